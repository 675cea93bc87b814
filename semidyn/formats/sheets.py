"""The points of digitised map sheets and of a field survey, and the conditions between them."""

from collections import defaultdict
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.errors import FormatError
from semidyn.core.time import decimal_years
from semidyn.formats.table import Column, read_filled_table
from semidyn.formats.table_columns import heading_key

POINT_COUNTS = {
    "point": (2,),
    "collinear": (3,),
    "distance": (2,),
    "offset": (3,),
    "azimuth": (2,),
    "angle": (3, 4),
    "perpendicular": (3, 4),
    "parallel": (4,),
    "straighten": (3,),
}
_VALUES = {
    "distance": "distance_m",
    "offset": "distance_m",
    "azimuth": "angle_deg",
    "angle": "angle_deg",
}
_MAP_IDS = tuple(f"map_id_{number}" for number in (1, 2, 3, 4))

EASTING, NORTHING = Column("easting", "number"), Column("northing", "number")
SHEET = Column("sheet", aliases=("block", "圖幅"), required=False)
_POINT_COLUMNS = (
    Column("id"),
    Column("frame"),
    EASTING,
    NORTHING,
    Column("sigma_m", "number", ("sigma_prior_m", "sigma"), required=False, minimum=0),
    SHEET,
    Column("epoch", "time", required=False),
)
_CONDITION_COLUMNS = (
    Column("type"),
    Column(_MAP_IDS[0]),
    *(Column(name, required=False) for name in (*_MAP_IDS[1:], "field_id")),
    Column("distance_m", "number", ("distance",), required=False, minimum=0),
    Column("angle_deg", "degrees", ("azimuth_deg", "angle", "azimuth"), required=False),
    SHEET,
)


@dataclass(frozen=True, eq=False)
class SheetPoints:
    id: NDArray[np.str_]
    on_map: BoolArray
    """False for a point surveyed in the field."""
    sheet: NDArray[np.str_]
    """Empty for field points, and where there is only one sheet."""
    en_m: FloatArray
    sigma_m: FloatArray
    """Of each axis; NaN where none is given."""
    year: FloatArray
    """When a field point was surveyed; NaN if its coordinates are the datum's already."""

    def __len__(self) -> int:
        return len(self.id)

    @property
    def sheets(self) -> list[str]:
        return list(dict.fromkeys(self.sheet[self.on_map].tolist()))

    def label(self, row: int | np.integer) -> str:
        return f"{self.sheet[row]}:{self.id[row]}" if self.sheet[row] else str(self.id[row])

    def take(self, rows: BoolArray | IntArray) -> "SheetPoints":
        return SheetPoints(*(getattr(self, field.name)[rows] for field in fields(self)))

    def with_sigmas(self, map_m: float | None, field_m: float | None) -> "SheetPoints":
        """For the points that have none."""
        given = np.array([field_m, map_m], dtype=np.float64)[self.on_map.astype(np.int64)]
        return replace(self, sigma_m=np.where(np.isnan(self.sigma_m), given, self.sigma_m))


@dataclass(frozen=True)
class Condition:
    kind: str
    """One of `POINT_COUNTS`."""
    points: tuple[int, ...]
    """Rows of the points: those on the map in their order, then the one in the field."""
    value: float = 0.0
    """Metres or degrees."""
    line: int = 0

    def describe(self, points: SheetPoints) -> str:
        place = f" (line {self.line})" if self.line else ""
        return f"{self.kind} {' '.join(map(points.label, self.points))}{place}"


class PointIndex:
    """Finds a map point by `sheet:id`, or by its id alone if no other sheet has it."""

    def __init__(self, points: SheetPoints) -> None:
        self._rows: dict[tuple[bool, str], list[int]] = defaultdict(list)
        for row, on_map in enumerate(points.on_map.tolist()):
            for name in {str(points.id[row]), points.label(row)}:
                self._rows[on_map, name].append(row)

    def find(self, name: str, on_map: bool, sheet: str, path: Path, line: int) -> int:
        rows = self._rows.get((on_map, f"{sheet}:{name}")) or self._rows.get((on_map, name))
        if not rows:
            cause = f"unknown id: no {'map' if on_map else 'field'} point is called {name}"
            raise FormatError(cause, "Correct the id, or add the point.", path, line)
        if len(rows) > 1:
            cause = f"several sheets have a point {name}"
            raise FormatError(cause, f"Write it as SHEET:{name}.", path, line)
        return rows[0]


def read_sheet_points(path: Path) -> SheetPoints:
    """`id,frame,E_m,N_m`, where frame is map or field; optional `sigma_m`, `sheet` and `epoch`."""
    table = read_filled_table(path, _POINT_COLUMNS)
    frames = [heading_key(text) for text in table.texts("frame")]
    sheets = [s * (f == "map") for s, f in zip(table.texts("sheet"), frames, strict=True)]
    has_sheets = any(sheets)
    seen: dict[tuple[str, str, str], int] = {}
    for frame, sheet, name, line in zip(
        frames, sheets, table.texts("id"), table.lines.tolist(), strict=True
    ):
        if frame not in ("map", "field"):
            raise FormatError(f"the frame of {name} is {frame}", "Write map or field.", path, line)
        if frame == "map" and has_sheets and not sheet:
            raise FormatError(f"{name} has no sheet, though others have", "Name it.", path, line)
        if (first := seen.setdefault((frame, sheet, name), line)) != line:
            cause = f"repeated id: the {frame} point {name} is on line {first} too"
            raise FormatError(cause, "Give each point one row and an id of its own.", path, line)
    return SheetPoints(
        np.array(table.texts("id"), dtype=np.str_),
        np.array(frames, dtype=np.str_) == "map",
        np.array(sheets, dtype=np.str_),
        np.column_stack([table.numbers("easting"), table.numbers("northing")]),
        table.numbers("sigma_m"),
        decimal_years(table.times("epoch")),
    )


def read_conditions(path: Path, points: SheetPoints) -> list[Condition]:
    """`type,map_id_1` and, as needed, `map_id_2` to `_4`, `field_id`, `distance_m`, `angle_deg`."""
    table, index = read_filled_table(path, _CONDITION_COLUMNS), PointIndex(points)
    ids = [(table.texts(name), name != "field_id") for name in (*_MAP_IDS, "field_id")]
    values = {kind: table.numbers(column) for kind, column in _VALUES.items()}
    sheets, kinds, conditions = table.texts("sheet"), map(heading_key, table.texts("type")), []
    for row, (kind, line) in enumerate(zip(kinds, table.lines.tolist(), strict=True)):
        rows = tuple(
            index.find(names[row], on_map, sheets[row], path, line)
            for names, on_map in ids
            if names[row]
        )
        value = float(values[kind][row]) if kind in values else 0.0
        conditions.append(Condition(kind, rows, value, line))
        _check(conditions[-1], points, path)
    return conditions


def _check(condition: Condition, points: SheetPoints, path: Path) -> None:
    kind, rows, line = condition.kind, condition.points, condition.line
    if kind not in POINT_COUNTS:
        remedy = f"Use one of {', '.join(POINT_COUNTS)}."
        raise FormatError(f"{kind} is not a type of condition", remedy, path, line)
    if len(rows) not in POINT_COUNTS[kind]:
        needed = " or ".join(map(str, POINT_COUNTS[kind]))
        cause = f"a {kind} condition needs {needed} points, and has {len(rows)}"
        raise FormatError(cause, "Correct the row.", path, line)
    for repeated in {row for row in rows if rows.count(row) > 1}:
        cause = f"repeated id: the condition names {points.label(repeated)} twice"
        raise FormatError(cause, "Name each point once.", path, line)
    if np.isnan(condition.value):
        raise FormatError(f"a {kind} condition needs {_VALUES[kind]}", "Give it.", path, line)
    if kind == "straighten" and not points.on_map[rows[-1]]:
        raise FormatError("only a map point can be straightened", "Use map_id_3.", path, line)
