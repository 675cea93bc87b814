"""Parcels in plane coordinates, as GeoJSON polygons or as a table with a row for each corner."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.core.files import write_text
from semidyn.core.names import check_unrepeated
from semidyn.formats.geojson import MALFORMED, feature
from semidyn.formats.json_text import finite_number, looks_like_json, parse_json
from semidyn.formats.product_text import read_product_text
from semidyn.formats.sheets import EASTING, NORTHING, SHEET, PointIndex, SheetPoints
from semidyn.formats.table import Column, read_filled_table, write_csv
from semidyn.formats.table_numbers import BLANKS
from semidyn.formats.text import read_text

_AREA = "registered_area_m2"
_NAME_KEYS = ("parcel", "parcel_id", "地號", "id", "name")
_COLUMNS = (
    Column("parcel", aliases=("parcel_id", "地號")),
    Column("id", aliases=("map_id",), required=False),
    replace(EASTING, required=False),
    replace(NORTHING, required=False),
    Column(_AREA, "number", ("area_m2", "登記面積"), required=False, minimum=0),
    Column("part", required=False),
    Column("ring", required=False),
    SHEET,
)


@dataclass(frozen=True, eq=False)
class Parcel:
    name: str
    parts_m: tuple[tuple[FloatArray, ...], ...]
    """Each part is its outline and then its holes, with no corner repeated to close them."""
    sheet: str = ""
    registered_area_m2: float = np.nan
    properties: Mapping[str, object] = field(default_factory=dict)

    @property
    def rings_m(self) -> list[FloatArray]:
        return [ring for part in self.parts_m for ring in part]

    @property
    def area_m2(self) -> float:
        areas = [[abs(_signed_area_m2(ring)) for ring in part] for part in self.parts_m]
        return sum(outline - sum(holes) for outline, *holes in areas)


def read_parcels(path: Path, points: SheetPoints) -> list[Parcel]:
    """A table's corner is the `id` of a map point, or else its `easting` and `northing`."""
    if looks_like_json(read_product_text(path)):
        parcels = _from_geojson(read_text(path), path)
    else:
        parcels = _from_table(path, points)
    check_unrepeated((f"{p.sheet}:{p.name}".lstrip(":") for p in parcels), path)
    for parcel in parcels:
        rings_m = parcel.rings_m
        if not (rings_m and all(parcel.parts_m)) or any(
            len(r) < 3 or not np.isfinite(r).all() for r in rings_m
        ):
            cause = f"parcel {parcel.name} has fewer than three corners, or one without coordinates"
            raise FormatError(cause, "Give each corner an id, or an easting and a northing.", path)
    return parcels


def write_parcels(parcels: Sequence[Parcel], path: Path, epsg: int | None = None) -> None:
    """CSV if the name ends so. GeoJSON names its grid in a `crs` member, which GDAL reads."""
    if path.suffix.lower() == ".csv":
        rows = (
            [parcel.name, parcel.sheet, part, ring, *corner, parcel.registered_area_m2]
            for parcel in parcels
            for part, rings in enumerate(parcel.parts_m)
            for ring, corners in enumerate(rings)
            for corner in corners.round(4).tolist()
        )
        write_csv(path, ["parcel", "sheet", "part", "ring", "easting", "northing", _AREA], rows)
        return
    collection: dict[str, object] = {"type": "FeatureCollection"}
    if epsg:
        collection["crs"] = {
            "type": "name",
            "properties": {"name": f"urn:ogc:def:crs:EPSG::{epsg}"},
        }
    collection["features"] = [_feature(parcel) for parcel in parcels]
    write_text(path, json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n")


def _feature(parcel: Parcel) -> dict[str, object]:
    def closed(ring: FloatArray, is_outline: bool) -> object:
        corners = np.vstack([ring, ring[:1]]).round(4)
        return corners[:: 1 if (_signed_area_m2(ring) > 0) == is_outline else -1].tolist()

    parts = [[closed(ring, n == 0) for n, ring in enumerate(part)] for part in parcel.parts_m]
    own = {"parcel": parcel.name, "sheet": parcel.sheet, _AREA: parcel.registered_area_m2}
    if len(parts) == 1:
        return feature("Polygon", parts[0], {**parcel.properties, **own})
    return feature("MultiPolygon", parts, {**parcel.properties, **own})


def _from_geojson(text: str, path: Path) -> list[Parcel]:
    remedy = "Correct it, or export the parcels again."
    document = parse_json(text, path, remedy)
    try:
        if not (features := document.get("features", [document])):
            raise FormatError("holds no parcel", remedy, path)
        return [_from_feature(each, number) for number, each in enumerate(features, start=1)]
    except MALFORMED as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise FormatError(f"is not GeoJSON of parcels: {fault}", remedy, path) from error


def _from_feature(given: Mapping[str, Any], number: int) -> Parcel:
    properties, geometry = given.get("properties") or {}, given["geometry"]
    if not geometry or geometry["type"] not in ("Polygon", "MultiPolygon"):
        raise ValueError(f"feature {number} is not a polygon")
    known = {key.strip().lower(): value for key, value in properties.items() if _is_given(value)}
    parts = geometry["coordinates"] if geometry["type"] != "Polygon" else [geometry["coordinates"]]
    name = next((known[key] for key in _NAME_KEYS if key in known), given.get("id", number))
    stated = known.get(_AREA, known.get("登記面積"))
    area_m2 = np.nan if stated is None else finite_number(stated, f"the area of {name}")
    if area_m2 < 0:
        raise ValueError(f"the area of {name} is negative")
    return Parcel(
        str(name).strip(),
        tuple(tuple(_opened([corner[:2] for corner in ring]) for ring in part) for part in parts),
        str(known.get("sheet", known.get("圖幅", ""))).strip(),
        area_m2,
        properties,
    )


def _is_given(value: object) -> bool:
    return str(value).strip().lower() not in BLANKS


def _from_table(path: Path, points: SheetPoints) -> list[Parcel]:
    table, index = read_filled_table(path, _COLUMNS), PointIndex(points)
    names, sheets, ids, parts, rings = map(table.texts, ("parcel", "sheet", "id", "part", "ring"))
    corners_m = np.column_stack([table.numbers("easting"), table.numbers("northing")])
    areas_m2, parcels = table.numbers(_AREA), []
    for (name, sheet), group in groupby(range(len(table)), lambda row: (names[row], sheets[row])):
        rows = list(group)
        named = [row for row in rows if ids[row]]
        found = [index.find(ids[row], True, sheet, path, int(table.lines[row])) for row in named]
        corners_m[named] = points.en_m[found]
        own_sheets = set(points.sheet[found].tolist()) or {sheet}
        stated_m2 = {area for area in areas_m2[rows].tolist() if np.isfinite(area)} or {np.nan}
        if len(own_sheets) > 1 or len(stated_m2) > 1:
            cause = f"parcel {name} has corners on several sheets, or several registered areas"
            raise FormatError(cause, "Give it one of each.", path, int(table.lines[rows[0]]))
        outlines = tuple(
            tuple(_opened(corners_m[list(ring)]) for _, ring in groupby(part, rings.__getitem__))
            for _, part in groupby(rows, parts.__getitem__)
        )
        parcels.append(Parcel(name, outlines, own_sheets.pop(), stated_m2.pop()))
    return parcels


def _opened(corners: Any) -> FloatArray:
    ring = np.array(corners, dtype=np.float64).reshape(len(corners), 2)
    return ring[:-1] if len(ring) > 1 and (ring[0] == ring[-1]).all() else ring


def _signed_area_m2(ring: FloatArray) -> float:
    east, north = (ring - ring[0]).T
    return float(east[:-1] @ north[1:] - east[1:] @ north[:-1]) / 2
