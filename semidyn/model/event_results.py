"""Each earthquake's result, in a folder of its own, so that it is modelled once and not nightly."""

import json
import shutil
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from semidyn.core.bulletin import Bulletin
from semidyn.core.errors import SemidynError
from semidyn.core.files import atomic_path, write_bytes
from semidyn.field.grid import VectorGrid
from semidyn.formats.table import write_table
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.folder import read_model, write_model
from semidyn.quake.assessment import Assessment
from semidyn.quake.decays import DecayLaw
from semidyn.quake.inversion import FitSummary
from semidyn.quake.measurement import ACROSS_A_GAP

_RECORD_NAME = "event.json"
_KEY_PATTERN = "[0-9]" * 8 + "T*Z"
TABLES = ("measured", "decay", "stations", "slip")

Status = Literal["modelled", "offsets only", "not seen", "not measured"]


@dataclass(frozen=True)
class EventRecord:
    key: str
    name: str
    bulletins: tuple[Bulletin, ...]
    """The largest first."""
    status: Status
    assessment: Assessment
    settings_fingerprint: str
    """Of all that the result depends on but the measurements."""
    fingerprint: str
    made: datetime
    fit: FitSummary | None = None
    decay: DecayLaw | None = None
    missing: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def time(self) -> datetime:
        return self.bulletins[0].event.time

    @property
    def is_notable(self) -> bool:
        """Whether it deserves a report of its own."""
        is_forced = any(each.model == "always" for each in self.bulletins)
        return (
            self.status in ("modelled", "offsets only") or self.assessment.needs_model or is_forced
        )

    @property
    def title(self) -> str:
        day = f"{self.time:%Y-%m-%d}"
        return self.name if day in self.name else f"{self.name} {day}"


_RECORD = TypeAdapter(EventRecord)


@dataclass(frozen=True, eq=False)
class EventResult:
    record: EventRecord
    tables: dict[str, pd.DataFrame]
    """`measured` and `stations` always; `decay` and `slip` where there are any."""
    model: DeformationModel | None = None
    """Of this event alone."""

    @cached_property
    def grids(self) -> dict[str, VectorGrid]:
        """By kind of component."""
        return {part.kind: part.grid for part in self.model.components} if self.model else {}

    @property
    def largest_offset(self) -> tuple[str, float] | None:
        """The station and its horizontal offset in mm, of those that can be trusted."""
        table = self.tables["stations"]
        trusted = ~table["basis"].astype(str).str.contains(ACROSS_A_GAP)
        table = table[trusted & (table["rejected"] == "") if self.model else trusted]
        sizes_mm = np.hypot(table["de_mm"].to_numpy(), table["dn_mm"].to_numpy())
        return (table["station"].iloc[sizes_mm.argmax()], sizes_mm.max()) if len(table) else None


@dataclass(frozen=True)
class EventStore:
    """All of it can be made again, so what cannot be read is simply absent. Writers take turns."""

    root: Path

    def keys(self) -> list[str]:
        return sorted(path.name for path in self.root.glob(_KEY_PATTERN))

    def record(self, key: str) -> EventRecord | None:
        try:
            return _RECORD.validate_python(
                json.loads((self.root / key / _RECORD_NAME).read_bytes())
            )
        except (OSError, ValueError):
            return None

    def load(self, key: str) -> EventResult | None:
        folder, record = self.root / key, self.record(key)
        if record is None:
            return None
        try:
            paths = {name: folder / f"{name}.parquet" for name in TABLES}
            tables = {name: pd.read_parquet(path) for name, path in paths.items() if path.exists()}
            model = read_model(folder / "model") if record.status == "modelled" else None
        except (OSError, ValueError, SemidynError):
            return None
        return (
            EventResult(record, tables, model) if {"measured", "stations"} <= set(tables) else None
        )

    def save(self, result: EventResult) -> EventResult:
        """Returns it as the files hold it, so that a later run builds the very same model."""
        key = result.record.key
        with atomic_path(self.root / key) as staging:
            for name, table in result.tables.items():
                write_table(table, staging / f"{name}.parquet")
            write_table(result.tables["stations"].round(6), staging / "offsets.csv")
            if result.model:
                write_model(result.model, staging / "model")
            write_bytes(staging / _RECORD_NAME, _RECORD.dump_json(result.record, indent=2) + b"\n")
            self.remove(key)
        return self.load(key) or result

    def remove(self, key: str) -> None:
        (self.root / key / _RECORD_NAME).unlink(missing_ok=True)
        shutil.rmtree(self.root / key, ignore_errors=True)
