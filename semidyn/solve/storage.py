"""Keeps a subnetwork's solution on disk, so that only changed subnetworks are solved again."""

import json
import zipfile
from dataclasses import asdict, fields
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from semidyn.core.equipment import Equipment
from semidyn.core.errors import FormatError
from semidyn.core.files import atomic_path
from semidyn.solve.normal_equations import NormalEquations
from semidyn.solve.solution import LineStatistics, StationOutcome, SubnetworkSolution

_FORMAT_VERSION = 1
_ARRAYS = ("apriori_xyz_m", "matrix", "vector")


def save_subnetwork(solution: SubnetworkSolution, path: Path) -> None:
    """A NumPy archive of the equations, with everything else as JSON inside it."""
    record = asdict(solution)
    arrays = {name: record["equations"].pop(name) for name in _ARRAYS if record["equations"]}
    text = json.dumps({"format": _FORMAT_VERSION, **record}, default=lambda at: at.isoformat())
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, record=np.frombuffer(text.encode(), dtype=np.uint8), **arrays)


def load_subnetwork(path: Path) -> SubnetworkSolution:
    try:
        with np.load(path, allow_pickle=False) as archive:
            record = json.loads(archive["record"].tobytes())
            if record.pop("format") > _FORMAT_VERSION:
                raise FormatError("was written by a newer semidyn", "Upgrade semidyn.", path)
            if equations := record["equations"]:
                arrays = {name: archive[name] for name in _ARRAYS}
                record["equations"] = _build(NormalEquations, equations | arrays)
        for outcome in record["outcomes"]:
            outcome["equipment"] = outcome["equipment"] and _build(Equipment, outcome["equipment"])
        record |= {
            "day": date.fromisoformat(record["day"]),
            "start": datetime.fromisoformat(record["start"]),
            "end": datetime.fromisoformat(record["end"]),
            "outcomes": [_build(StationOutcome, outcome) for outcome in record["outcomes"]],
            "lines": [_build(LineStatistics, line) for line in record["lines"]],
        }
        solution: SubnetworkSolution = _build(SubnetworkSolution, record)
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        cause = f"is not a readable subnetwork solution ({error})"
        raise FormatError(cause, "Solve the day again.", path) from error
    return solution


def _build(kind: Any, record: dict[str, Any]) -> Any:
    """JSON has lists where the dataclasses have tuples."""
    values = {field.name: record[field.name] for field in fields(kind) if field.name in record}
    return kind(**{key: tuple(v) if isinstance(v, list) else v for key, v in values.items()})
