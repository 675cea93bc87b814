"""The six-column text grid of older converters: longitude, latitude, two velocities, two sigmas.

It is documented as `Lon Lat Vn Ve Sn Se`, but real files run value, sigma, value, sigma.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import central_longitude, wrap_longitude
from semidyn.core.errors import FormatError, InputError
from semidyn.core.files import write_text
from semidyn.core.lattice import Lattice
from semidyn.formats.cut_short import check_not_cut
from semidyn.formats.geojson import checked_degrees
from semidyn.formats.text import read_text

AS_FOUND = "vn,sn,ve,se"
AS_DOCUMENTED = "vn,ve,sn,se"
_OUR_ORDER = ("ve", "vn", "se", "sn")
_NUMBER = re.compile(r'"?[-+−]?\d+([.,]\d*)?"?([\s,;]|$)')
_OFF_NODE_CELLS = 0.05
_LEAST_FILLED_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class LegacyGrid:
    lattice: Lattice
    values_mm_yr: FloatArray
    """For each of `lattice.nodes()`: east, north and their sigmas. NaN where the file has none."""
    notes: tuple[str, ...] = ()


def read_legacy_grid(path: Path, order: str | None = None) -> LegacyGrid:
    """`order` names the last four columns, like `vn,sn,ve,se`. The notes say what was assumed."""
    rows = _rows(read_text(path), path)
    checked_degrees(rows[:, :2], path)
    chosen, why = (order, "as stated") if order else _likely_order(rows)
    values = rows[:, 2:][:, [_names(chosen).index(name) for name in _OUR_ORDER]]
    if (values[:, 2:] < 0).any():
        cause = f"has negative sigmas when read as lon,lat,{chosen}"
        raise FormatError(cause, "State the order of its last four columns with --order.", path)
    lon_deg = wrap_longitude(rows[:, 0], central_longitude(rows[:, 0]) % 360)
    lon_deg -= 360 * (lon_deg.min() >= 180)
    (west, lon_step, column), (south, lat_step, row) = _axis(lon_deg, path), _axis(rows[:, 1], path)
    lattice = Lattice(west, south, lon_step, lat_step, int(column.max()) + 1, int(row.max()) + 1)
    nodes = (row * lattice.columns + column).astype(np.int64)
    if len(nodes) < _LEAST_FILLED_SHARE * lattice.columns * lattice.rows:
        raise FormatError("is scattered points, not a grid", "Use `semidyn grid` on them.", path)
    filled = np.full((lattice.rows * lattice.columns, 4), np.nan)
    filled[nodes] = values
    if not np.array_equal(filled[nodes], values, equal_nan=True):
        raise FormatError("gives one node two different values", "Keep one of them.", path)
    return LegacyGrid(lattice, filled, (f"Read as lon,lat,{chosen} in mm/yr, {why}.",))


def write_legacy_grid(path: Path, grid: LegacyGrid, order: str = AS_FOUND) -> None:
    values = grid.values_mm_yr[:, [_OUR_ORDER.index(name) for name in _names(order)]]
    rows = np.column_stack([*grid.lattice.nodes(), values])[np.isfinite(values).all(axis=1)]
    write_text(path, "".join(" ".join(f"{n:.6f}" for n in row) + "\n" for row in rows.tolist()))


def _names(order: str) -> list[str]:
    names = re.findall(r"[a-z]+", order.lower())
    if sorted(names) != sorted(_OUR_ORDER):
        remedy = f"Name ve, vn, se and sn once each, like {AS_FOUND}."
        raise InputError(f"{order!r} is not an order of columns", remedy)
    return names


def _likely_order(rows: FloatArray) -> tuple[str, str]:
    if (rows[:, 3] < 0).any():
        return AS_DOCUMENTED, "since the fourth column has negative values"
    if (rows[:, 4] < 0).any():
        return AS_FOUND, "since the fifth column has negative values"
    return AS_FOUND, f"which the file does not confirm; if it is {AS_DOCUMENTED}, give --order"


def _rows(text: str, path: Path) -> FloatArray:
    rows: list[list[float]] = []
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        words = re.split(r"[\s;]+", line.replace(", ", " "))
        words = line.split(",") if len(words) == 1 else [word.replace(",", ".") for word in words]
        # A first row with a damaged longitude is no heading.
        is_row = _NUMBER.match(line) or (len(words) == 6 and all(map(_NUMBER.match, words[1:])))
        is_heading = not rows and not is_row
        if is_heading or not line.strip(",; \t") or line.startswith("#"):
            continue
        try:
            rows.append([float(word.strip('"').replace("−", "-")) for word in words if word])
        except ValueError:
            rows.append([])
        if len(rows[-1]) != 6 or math.inf in map(abs, rows[-1]):
            raise FormatError(f"{line[:70]!r} is not six numbers", "Correct it.", path, number)
    if not rows:
        raise FormatError("has no row of six numbers", "Check that it is a legacy grid.", path)
    check_not_cut(text, path)
    return np.array(rows)


def _axis(degrees: FloatArray, path: Path) -> tuple[float, float, FloatArray]:
    """The first node, the step, and each value's number of steps."""
    distinct = np.unique(degrees.round(7))
    if len(distinct) < 2:
        raise FormatError("has only one row or column of nodes", "A grid needs two of each.", path)
    gaps = np.diff(distinct)
    step = (distinct[-1] - distinct[0]) / np.round(gaps / gaps.min()).sum()
    steps = (degrees - distinct[0]) / step
    if np.abs(steps - steps.round()).max() > _OFF_NODE_CELLS:
        raise FormatError("has unevenly spaced nodes", "Use `semidyn grid` on such points.", path)
    return float(distinct[0]), float(step), steps.round()
