"""The Nevada Geodetic Laboratory's tenv and tenv3 series. Neither names its frame."""

import re
from collections.abc import Callable

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import meridian_radius_m, prime_vertical_radius_m, to_geocentric
from semidyn.core.local_axes import from_enu
from semidyn.formats.series_rows import NumberedLines, SeriesRows, from_mjd, parse_lines

_ROW = re.compile(r"^ *\S+\s+\d\d[A-Za-z]{3}\d\d\s+\d{4}[.,]\d+\s+\d{5}\s.*$", re.M)
# Whole metres, then their fraction, for east, north and up. It tells a tenv3 that has lost columns.
_SPLIT_METRES = re.compile(r"(?:\s+-?\d+\s+-?\d[.,]\d+){3}\s")

# site date year MJD week day east north up antenna sigma_e sigma_n sigma_u, 3 correlations
_TENV_WIDTH = 16
_TENV_COLUMNS = (3, 6, 7, 8, 10, 11, 12)
# site date year MJD week day meridian e0 east n0 north u0 up antenna sigma_e sigma_n sigma_u, ...
_TENV3_WIDTH = 20
_TENV3_WIDTHS = (20, 23)  # later files add latitude, longitude and height
_TENV3_COLUMNS = (3, 6, 7, 8, 9, 10, 11, 12, 14, 15, 16)


def is_tenv(text: str) -> bool:
    return _width(text) >= _TENV_WIDTH and not is_tenv3(text)


def is_tenv3(text: str) -> bool:
    return _width(text) >= _TENV3_WIDTH or any(map(_SPLIT_METRES.search, _ROW.findall(text[:4000])))


def parse_tenv(text: str, origin_xyz_m: Callable[[str], FloatArray]) -> SeriesRows:
    """The format holds only displacements from the first day, so the caller places them."""
    parsed = parse_lines(text, _TENV_COLUMNS, _TENV_WIDTH, _is_header)
    origins = {word: origin_xyz_m(word.upper()) for word in set(parsed.first_words)}
    origins_m = np.array([origins[word] for word in parsed.first_words]).reshape(-1, 3)
    return _rows(parsed, origins_m + from_enu(parsed.values[:, 1:4], origins_m))


def parse_tenv3(text: str) -> SeriesRows:
    """Northing is the meridian arc from the equator; easting, the arc along the parallel."""
    parsed = parse_lines(text, _TENV3_COLUMNS, _TENV3_WIDTH, _is_header, _TENV3_WIDTHS)
    east_m, north_m, height_m = (parsed.values[:, 2:8:2] + parsed.values[:, 3:8:2]).T
    lat_deg = _latitude_deg(north_m)
    parallel_m = prime_vertical_radius_m(lat_deg) * np.cos(np.radians(lat_deg))
    lon_deg = parsed.values[:, 1] + np.degrees(east_m / parallel_m)
    return _rows(parsed, to_geocentric(lon_deg, lat_deg, height_m))


def _width(text: str) -> int:
    return max((len(row.split()) for row in _ROW.findall(text[:4000])), default=0)


def _is_header(_: int, line: str) -> bool:
    return "YYMMMDD" in line.upper()


def _rows(parsed: NumberedLines, xyz_m: FloatArray) -> SeriesRows:
    stations = [word.upper() for word in parsed.first_words]
    epochs = from_mjd(parsed.values[:, 0] + 0.5)
    sigma_mm = 1e3 * parsed.values[:, -3:]
    return SeriesRows(stations, epochs, xyz_m, parsed.lines, sigma_mm, left_out=parsed.left_out)


def _latitude_deg(arc_m: FloatArray) -> FloatArray:
    nodes, weights = np.polynomial.legendre.leggauss(12)
    lat_deg = np.degrees(arc_m / meridian_radius_m(45.0))
    for _ in range(4):
        mean_radius_m = meridian_radius_m(np.outer(lat_deg, nodes + 1) / 2) @ weights / 2
        short_m = arc_m - np.radians(lat_deg) * mean_radius_m
        lat_deg = lat_deg + np.degrees(short_m / meridian_radius_m(lat_deg))
    return np.where(np.abs(lat_deg) <= 90, lat_deg, np.nan)
