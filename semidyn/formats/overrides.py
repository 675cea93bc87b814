"""An operator's corrections to the automatic fit: a table of `station,action,start,end,note`."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from pathlib import Path

import numpy as np

from semidyn.core.errors import FormatError
from semidyn.core.time import from_datetime64
from semidyn.formats.table import STATION, Column, read_table

_COLUMNS = (
    STATION,
    Column("action"),
    Column("start", "time", ("time", "date", "from"), required=False),
    Column("end", "time", ("to",), required=False),
    Column("note", aliases=("reason", "comment"), required=False),
)


class Action(StrEnum):
    ADD_STEP = "add_step"
    ADD_GROUND_STEP = "add_ground_step"
    REMOVE_STEP = "remove_step"
    ADD_RATE_CHANGE = "add_rate_change"
    EXCLUDE = "exclude"


@dataclass(frozen=True)
class Override:
    station: str
    """A code, or `*` for every station."""
    action: Action
    start: datetime | None = None
    end: datetime | None = None
    """The last day excluded. An exclusion with neither `start` nor `end` is of the station."""
    note: str = ""

    def applies_to(self, station: str) -> bool:
        return self.station == "*" or self.station.upper() == station.upper()


def read_overrides(path: Path) -> list[Override]:
    """Any fault stops the reading: an override passed over would go unnoticed for years."""
    table = read_table(path, _COLUMNS)
    starts, ends = (
        [None if np.isnat(time) else from_datetime64(time) for time in table.times(name)]
        for name in ("start", "end")
    )
    texts = (table.texts(name) for name in ("station", "action", "note"))
    overrides = []
    for line, start, end, station, word, note in zip(
        table.lines, starts, ends, *texts, strict=True
    ):
        try:
            action = Action("_".join(word.lower().replace("-", " ").split()))
        except ValueError:
            remedy = f"Use one of {', '.join(Action)}."
            raise FormatError(f"{word!r} is not an action", remedy, path, int(line)) from None
        override = Override(station, action, start, end, note)
        if fault := _fault(override):
            raise FormatError(fault, "Correct the row.", path, int(line))
        overrides.append(override)
    return overrides


def _fault(override: Override) -> str:
    if override.action is Action.EXCLUDE:
        if override.start and override.end and override.end < override.start:
            return "the period ends before it starts"
        return ""
    if override.start is None:
        return f"{override.action} needs its time in the column start"
    return f"{override.action} takes no end" if override.end else ""
