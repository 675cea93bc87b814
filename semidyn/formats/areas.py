"""Named areas, such as counties, from GeoJSON or TopoJSON."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.ellipsoid import central_longitude, wrap_longitude
from semidyn.core.errors import FormatError
from semidyn.formats.faults import Fault
from semidyn.formats.geojson import parse_shapes
from semidyn.formats.text import read_text


@dataclass(frozen=True, eq=False)
class Area:
    name: str
    outline: BaseGeometry
    """In degrees, with longitudes that run on across 180°."""

    def contains(self, lon_deg: FloatArray, lat_deg: FloatArray) -> BoolArray:
        west, _, east, _ = self.outline.bounds
        lon = wrap_longitude(lon_deg, (west + east) / 2)
        return np.asarray(shapely.intersects_xy(self.outline, lon, lat_deg))

    def as_block(self) -> Fault:
        """The form in which grids and models take a rigid block."""
        rings = shapely.get_rings(shapely.get_parts(self.outline))
        return Fault(self.name, tuple(map(shapely.get_coordinates, rings)), is_block=True)

    @classmethod
    def from_block(cls, block: Fault) -> "Area":
        """A ring within another is a hole."""
        rings = [shapely.make_valid(shapely.Polygon(t)) for t in block.traces_deg if len(t) > 3]
        outline: BaseGeometry = shapely.Polygon()
        for ring in rings:
            outline = outline.symmetric_difference(ring)
        shapely.prepare(outline)
        return cls(block.name, outline)


def read_areas(path: Path, name_property: str | None = None) -> list[Area]:
    """Polygons that share a name are one area."""
    text = read_text(path)
    polygons: dict[str, list[list[FloatArray]]] = {}
    for number, shape in enumerate(parse_shapes(text, path, name_property), start=1):
        for rings in shape.polygons_deg:
            if len(rings[0]) >= 3:
                usable = [ring for ring in rings if len(ring) >= 3]
                polygons.setdefault(shape.name or f"area {number}", []).append(usable)
    if not polygons:
        raise FormatError("holds no polygon", "Give the areas as GeoJSON polygons.", path)
    return [Area(name, _outline(parts)) for name, parts in polygons.items()]


def _outline(polygons: list[list[FloatArray]]) -> BaseGeometry:
    centre_deg = central_longitude(np.concatenate([rings[0][:, 0] for rings in polygons]))
    parts = []
    for rings in polygons:
        shell, *holes = (
            np.column_stack([wrap_longitude(ring[:, 0], centre_deg), ring[:, 1]]) for ring in rings
        )
        parts.append(shapely.make_valid(shapely.Polygon(shell, holes)))
    outline = shapely.union_all(parts)
    shapely.prepare(outline)
    return outline
