"""The front page: the verdict, what needs attention, and the day-by-station matrix."""

import os
from dataclasses import dataclass

import pandas as pd

from semidyn.formats.table import render_csv
from semidyn.model import ModelStore
from semidyn.report.site import Site
from semidyn.report.subject import Subject
from semidyn.store.coordinates import CoordinateStore, is_imported
from semidyn.store.outcomes import Status
from semidyn.store.runs import RunLog

_RUNS_SHOWN = 10
_IMPORTED = "imported"


@dataclass(frozen=True)
class Cell:
    status: str = ""
    reason: str = ""
    has_data: bool = False

    @property
    def legacy_mark(self) -> str:
        """`#` for data, then `V` for solved or `F` for failed."""
        is_solved = self.status in (Status.SOLVED, _IMPORTED)
        has_failed = self.status in (Status.FAILED, Status.REJECTED)
        return "#" * self.has_data + "V" * is_solved + "F" * has_failed


@dataclass(frozen=True)
class MatrixRow:
    station: str
    group: str
    cells: list[Cell]

    @property
    def has_trouble(self) -> bool:
        return any(c.status in (Status.FAILED, Status.REJECTED, Status.ABSENT) for c in self.cells)


def write_overview(site: Site, subject: Subject) -> None:
    rows = _matrix(subject)
    site.write("tables/matrix.csv", _legacy_csv(subject, rows).encode())
    earlier = RunLog(subject.workspace).latest(_RUNS_SHOWN)
    runs = [subject.run, *(run for run in earlier if run.id != subject.run.id)]
    site.page(
        "index.html",
        "overview.html",
        run=subject.run,
        # A refit or an earthquake run must not hide how the last night went.
        night=next((run for run in runs if run.flow == "nightly"), subject.run),
        runs=runs,
        # The pages may be copied elsewhere, where the workspace's own place means nothing.
        notes=[note.replace(f"{subject.workspace.root}{os.sep}", "") for note in subject.run.notes],
        days=subject.days,
        matrix=rows,
        codes=set(subject.codes),
        velocity_count=len(subject.fit.velocities) if subject.fit else 0,
        model=ModelStore(subject.workspace.models_dir).current(),
    )


def _matrix(subject: Subject) -> list[MatrixRow]:
    if not subject.days:
        return []
    stored = CoordinateStore(subject.workspace).read(subject.days[0], columns=["source"])
    imported = stored[is_imported(stored)]
    cells = dict.fromkeys(zip(imported["station"], imported["date"], strict=True), Cell(_IMPORTED))
    known = subject.outcomes[["station", "date", "status", "reason", "has_data"]]
    for station, day, *outcome in known.itertuples(index=False, name=None):
        if outcome[2] or (station, day) not in cells:
            cells[station, day] = Cell(*outcome)
    days, blank = [pd.Timestamp(day) for day in subject.days], Cell()
    codes = sorted({code for code, _ in cells}, key=lambda c: (subject.group_of.get(c, "~"), c))
    return [
        MatrixRow(code, subject.group_of.get(code, ""), [cells.get((code, d), blank) for d in days])
        for code in codes
    ]


def _legacy_csv(subject: Subject, rows: list[MatrixRow]) -> str:
    """The marks are joined by hand: the table writer would guard a lone `#` as a comment."""
    lines = [render_csv(["station", "group", *map(str, subject.days)], [])]
    for row in rows:
        names = render_csv([row.station, row.group], []).removesuffix("\n")
        lines.append(",".join([names, *(cell.legacy_mark for cell in row.cells)]) + "\n")
    return "".join(lines)
