"""A network's stations and lines, real or planned."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import FormatError
from semidyn.core.names import check_unrepeated
from semidyn.formats.position_sets import PositionSet, read_position_set
from semidyn.formats.table import HEIGHT, LAT, LON, STATION, Column, read_filled_table

_STATIONS = (
    replace(STATION, aliases=("id",)),
    replace(LON, required=False),
    replace(LAT, required=False),
    HEIGHT,
)
_LINES = (
    Column("from", "code", ("station_1", "起點")),
    Column("to", "code", ("station_2", "終點")),
)


def read_places(path: Path) -> PositionSet:
    """`station,lon,lat[,h]`, or else a Positions table."""
    table = read_filled_table(path, _STATIONS)
    if "lon" not in table:
        return read_position_set(path)
    names, lon_deg, lat_deg = table.texts("station"), table.numbers("lon"), table.numbers("lat")
    check_unrepeated(names, path)
    for row in np.flatnonzero(np.isnan(lon_deg + lat_deg))[:1]:
        raise FormatError(f"{names[row]} has no position", "Give one.", path, int(table.lines[row]))
    return PositionSet.of(names, to_geocentric(lon_deg, lat_deg, np.nan_to_num(table.numbers("h"))))


def read_lines(path: Path) -> list[tuple[str, str]]:
    """`from,to`."""
    table = read_filled_table(path, _LINES)
    return list(zip(table.texts("from"), table.texts("to"), strict=True))
