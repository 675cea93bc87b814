"""`semidyn.json`: what a model folder knows that PROJ's master file has no place for."""

import json
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from semidyn.archive.unpack import read_raw
from semidyn.core.errors import FormatError
from semidyn.core.files import write_bytes
from semidyn.model.components import Kind
from semidyn.model.description import ModelDescription

RECORD_NAME = "semidyn.json"
RECORD_FORMAT = 1


@dataclass(frozen=True)
class ComponentRecord:
    kind: Kind
    event_time: datetime | None


@dataclass(frozen=True)
class ModelRecord:
    format: int
    made_by: str
    created: datetime
    version: str
    input_fingerprint: str
    description: ModelDescription
    components: tuple[ComponentRecord, ...]
    notes: tuple[str, ...]
    inputs: dict[str, Any]
    master_digest: str
    has_own_bounds: bool
    """Whether the master file's extent was given, not worked out from the components."""


_ADAPTER = TypeAdapter(ModelRecord)


def write_record(folder: Path, record: ModelRecord) -> None:
    write_bytes(folder / RECORD_NAME, _ADAPTER.dump_json(record, indent=2) + b"\n")


def read_record(folder: Path) -> ModelRecord:
    path = folder / RECORD_NAME
    try:
        document = json.loads(read_raw(path))
        if document["format"] > RECORD_FORMAT:
            raise FormatError("was written by a newer semidyn", "Upgrade semidyn.", path)
        return _ADAPTER.validate_python(document)
    except (ValueError, LookupError, TypeError) as error:
        raise FormatError("is damaged", "Restore it, or make the model again.", path) from error
