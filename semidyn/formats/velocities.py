"""The Velocities table: `station,lon,lat,ve_mm_yr,vn_mm_yr,vu_mm_yr` and their sigmas."""

from pathlib import Path

import pandas as pd

from semidyn.core.columns import VELOCITIES, VELOCITY_SIGMAS
from semidyn.core.errors import FormatError
from semidyn.formats.table import LAT, LON, STATION, Column, Table, read_table

_COLUMNS = (
    STATION,
    LON,
    LAT,
    *(Column(name, "number", required=False) for name in VELOCITIES),
    *(Column(name, "number", required=False, minimum=0) for name in VELOCITY_SIGMAS),
    *(Column(name, required=False) for name in ("survey", "frame", "relative_to")),
)


def read_velocities(path: Path) -> pd.DataFrame:
    """Every column of the table, NaN where a row lacks it.

    Levelling gives `vu_mm_yr` alone. Such rows' `survey` is the file's name unless they state one.
    A row with a bad cell says so in `problem`, and will be rejected for it.
    """
    table = read_table(path, _COLUMNS, bad_cells="report")
    _check(table, path)
    frame = table.frame()
    for name in (*VELOCITIES, *VELOCITY_SIGMAS):
        frame[name] = table.numbers(name)
    if "survey" not in table and "ve_mm_yr" not in table:
        frame["survey"] = path.name
    if table.problems:
        frame["problem"] = [_problem(table, row, path) for row in range(len(table))]
    return frame


def _problem(table: Table, row: int, path: Path) -> str:
    problem = table.problems.get(row)
    return f"{path.name}, line {table.lines[row]}: {problem}" if problem else ""


def _check(table: Table, path: Path) -> None:
    if table.problems and len(table.problems) == len(table):
        remedy = "Every row has a fault; correct them."
        raise FormatError(table.problems[0], remedy, path, int(table.lines[0]))
    east, north, up = (name in table for name in VELOCITIES)
    if east != north or not (east or up):
        cause = f"lacks ve_mm_yr or vn_mm_yr; its header is: {', '.join(table.headings.values())}"
        raise FormatError(cause, "Give both, in mm/yr; or vu_mm_yr alone for levelling.", path)
