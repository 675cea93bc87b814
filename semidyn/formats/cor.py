"""Academia Sinica's .COR series. The station is named by the file."""

import re
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray, TimeArray
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.time import from_decimal_years
from semidyn.formats.series_rows import SeriesRows, parse_lines, station_from_name

# year       latitude       longitude       height    north     east      up       flag
# 2010.00137 23.5000000000  121.0000000000  100.0000  1.0000    -2.0000   3.0000   0
_ROW = re.compile(r"^\s*(19|20)\d\d[.,]\d+(\s+-?\d{1,3}[.,]\d{6,}){2}(\s+-?[\d.,]+){5}\s*$", re.M)
_RAW_COLUMNS = (0, 1, 2, 3)


def is_cor(text: str) -> bool:
    return bool(_ROW.search(text[:4000]))


def parse_cor(text: str, path: Path) -> SeriesRows:
    """The raw positions; north, east and up have had the producer's corrections applied."""
    parsed = parse_lines(text, _RAW_COLUMNS, 7, lambda number, line: False)
    years, lat_deg, lon_deg, height_m = parsed.values.T
    xyz_m = to_geocentric(lon_deg, np.where(np.abs(lat_deg) <= 90, lat_deg, np.nan), height_m)
    rows = SeriesRows(station_from_name(path), _epochs(years), xyz_m, parsed.lines)
    swapped = "a latitude beyond 90°; latitude and longitude may be swapped"
    beyond = parsed.lines[np.abs(lat_deg) > 90].tolist()
    rows.left_out = parsed.left_out | dict.fromkeys(beyond, swapped)
    return rows


def _epochs(years: FloatArray) -> TimeArray:
    """The producer writes (day of year - 0.5) / 366 in every year, leap or not.

    Read as true decimal years, the second half of a common year would fall a day early.
    """
    plausible = (years >= 1900) & (years < 2200)
    years = np.where(plausible, years, 2000.0)
    elapsed_days = years % 1 * 366
    at_noon = plausible & (np.abs(elapsed_days % 1 - 0.5) < 0.03)
    if at_noon.sum() > 0.9 * plausible.sum():
        hours = (24 * np.floor(elapsed_days) + 12).astype("timedelta64[h]")
        epochs = from_decimal_years(np.floor(years)) + hours
    else:
        epochs = from_decimal_years(years)
    return np.where(plausible, epochs, np.datetime64("NaT"))
