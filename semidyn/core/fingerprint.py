"""Short digests of a result's inputs, by which a run tells what has changed."""

import hashlib
import json
from dataclasses import asdict, is_dataclass
from datetime import date
from pathlib import Path

import numpy as np

_DIGITS = 20


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGITS]


def bytes_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGITS]


def fingerprint(*inputs: object) -> str:
    """A digest of JSON values, dates, arrays and dataclasses that is the same on every machine."""
    return bytes_digest(json.dumps(inputs, sort_keys=True, default=_as_json).encode())


def _as_json(value: object) -> object:
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    # A path is refused: it says where an input lies, not what it holds.
    raise TypeError(f"{type(value).__name__} has no stable fingerprint")
