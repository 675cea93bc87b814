"""A series as a user's table: `date,station,x_m,y_m,z_m` or `date,station,lon,lat,h`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from semidyn.core.arrays import TimeArray
from semidyn.core.columns import SIGMAS, XYZ
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import FormatError
from semidyn.formats.series_rows import SeriesRows
from semidyn.formats.table import HEIGHT, LAT, LON, STATION, Column, Table, read_table

_GEOGRAPHIC = ("lon", "lat", "h")
_COLUMNS = (
    Column("date", "time"),
    STATION,
    *(Column(name, "number", required=False) for name in (*XYZ, *SIGMAS)),
    *(replace(column, required=False) for column in (LON, LAT, HEIGHT)),
    Column("epoch", "time", required=False),
    Column("frame", required=False),
    Column("source", required=False),
)


def read_series_table(path: Path) -> SeriesRows:
    table = read_table(path, _COLUMNS, bad_cells="report")
    if all(name in table for name in XYZ):
        xyz_m = np.column_stack([table.numbers(name) for name in XYZ])
    elif all(name in table for name in _GEOGRAPHIC):
        xyz_m = to_geocentric(*(table.numbers(name) for name in _GEOGRAPHIC))
    else:
        cause = f"has no positions; its columns are {', '.join(table.headings.values())}"
        raise FormatError(cause, "Give x_m,y_m,z_m or lon,lat,h.", path)
    return SeriesRows(
        stations=table.texts("station"),
        epochs=_epochs(table),
        xyz_m=xyz_m,
        lines=table.lines,
        sigma_enu_mm=np.column_stack([table.numbers(name) for name in SIGMAS]),
        frames=table.texts("frame"),
        sources=table.texts("source") if "source" in table else None,
        left_out={int(table.lines[row]): cause for row, cause in table.problems.items()},
    )


def _epochs(table: Table) -> TimeArray:
    """A bare date stands for the whole day, whose middle is noon."""
    dates, epochs = table.times("date"), table.times("epoch")
    days = dates.astype("datetime64[D]")
    dates = np.where(dates == days, dates + np.timedelta64(12, "h"), dates)
    return np.where(epochs.astype("datetime64[D]") == days, epochs, dates)
