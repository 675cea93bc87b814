"""The Offsets table: `station,lon,lat,de_mm,dn_mm,du_mm` and their sigmas."""

from pathlib import Path

import pandas as pd

from semidyn.core.columns import SIGMAS
from semidyn.core.errors import FormatError
from semidyn.formats.table import LAT, LON, STATION, Column, read_table

_COLUMNS = (
    STATION,
    LON,
    LAT,
    *(Column(name, "number", blank_ok=True) for name in ("de_mm", "dn_mm")),
    Column("du_mm", "number", required=False),
    *(Column(name, "number", required=False, minimum=0) for name in SIGMAS),
    Column("event", required=False),
    Column("time", "time", required=False),
)


def read_offsets(path: Path) -> pd.DataFrame:
    """A row with a bad cell says so in `problem`."""
    table = read_table(path, _COLUMNS, bad_cells="report")
    if len(table.problems) == len(table) > 0:
        remedy = "No row can be read; correct them."
        raise FormatError(table.problems[0], remedy, path, int(table.lines[0]))
    problems = {row: f"line {table.lines[row]}: {why}" for row, why in table.problems.items()}
    offsets = table.frame().assign(problem=[problems.get(row, "") for row in range(len(table))])
    offsets["station"] = offsets["station"].replace("", "?")
    return offsets
