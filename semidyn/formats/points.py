"""The Points table: `id` with `lon,lat[,h]`, `x_m,y_m,z_m` or `easting,northing[,h]`."""

from dataclasses import replace
from pathlib import Path

from semidyn.core.columns import SIGMAS, XYZ
from semidyn.formats.table import HEIGHT, LAT, LON, Column, Table, parse_table, read_table

_COLUMNS = (
    Column("id", required=False),
    replace(LON, required=False),
    replace(LAT, required=False),
    HEIGHT,
    *(Column(n, "number", required=False) for n in (*XYZ, "easting", "northing")),
    *(Column(name, "number", required=False, minimum=0) for name in SIGMAS),
    Column("epoch", "time", required=False),
    Column("to_epoch", "time", required=False),
)


def read_points(path: Path) -> Table:
    """A bad cell spoils only its own row, and is listed in the table's `problems`."""
    return read_table(path, _COLUMNS, bad_cells="report")


def parse_points(content: bytes, source: Path | str = "points") -> Table:
    """`read_points` for content in memory, such as an upload."""
    return parse_table(content, _COLUMNS, source, bad_cells="report")
