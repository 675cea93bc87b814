"""What became of every station-day, and why."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from enum import StrEnum

import pandas as pd
import pyarrow as pa

from semidyn.store.monthly_table import KEY_FIELDS, MonthlyTable
from semidyn.store.workspace import Workspace


class Status(StrEnum):
    SOLVED = "solved"
    ABSENT = "absent"
    """No source has a file."""
    WAITING = "waiting"
    """The file or the orbits are not due yet."""
    REJECTED = "rejected"
    """A quality check held the data back."""
    FAILED = "failed"
    """It should have been solved and was not."""


@dataclass(frozen=True)
class Outcome:
    station: str
    status: Status
    stage: str
    """The step that decided it: fetch, orbits, clean, solve or store."""
    reason: str
    has_data: bool = True
    group: str = ""
    fingerprint: str = ""

    @property
    def was_attempted(self) -> bool:
        """Whether the data were examined, so that the same inputs would end the same way."""
        return self.stage in ("clean", "solve")


_SCHEMA = pa.schema(
    [
        *KEY_FIELDS,
        *(pa.field(name, pa.string()) for name in ["status", "stage", "reason"]),
        pa.field("has_data", pa.bool_()),
        pa.field("group", pa.string()),
        pa.field("fingerprint", pa.string()),
    ]
)


class OutcomeStore:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._table = MonthlyTable(workspace.root / "outcomes", _SCHEMA)

    def read(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        return self._table.read(first, last)

    def months(self) -> list[date]:
        return self._table.months()

    def of_day(self, day: date) -> dict[str, Outcome]:
        rows = self.read(day, day).drop(columns="date").itertuples(index=False, name=None)
        return {station: Outcome(station, Status(status), *rest) for station, status, *rest in rows}

    def record(self, day: date, outcomes: Sequence[Outcome]) -> None:
        if outcomes:
            rows = pd.DataFrame(map(asdict, outcomes)).assign(date=pd.Timestamp(day))
            with self._workspace.writing():
                self._table.upsert(rows)
