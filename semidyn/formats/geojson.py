"""Named shapes from GeoJSON or TopoJSON, and features written as GeoJSON."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.core.files import write_text
from semidyn.formats.json_text import parse_json

MALFORMED = (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)
"""What walking a document of the wrong structure raises."""
_LONGITUDE_LATITUDE = "Give coordinates as longitude then latitude, in degrees."


@dataclass(frozen=True, eq=False)
class Shape:
    name: str
    """Empty when the file gives none."""
    lines_deg: tuple[FloatArray, ...]
    polygons_deg: tuple[tuple[FloatArray, ...], ...]
    """Each is its outline and then its holes."""
    properties: Mapping[str, object] = field(default_factory=dict)


def parse_shapes(text: str, path: Path, name_property: str | None = None) -> list[Shape]:
    """Without `name_property`, the name is the first property whose key contains `name`."""
    document = parse_json(text, path, "Export it again as GeoJSON.")
    try:
        arcs = _topology_arcs(document) if document["type"] == "Topology" else None
        return [
            replace(
                _shape(_name(feature, name_property), feature.get("geometry", feature), arcs, path),
                properties=dict(feature.get("properties") or {}),
            )
            for feature in _features(document)
        ]
    except MALFORMED as error:
        cause = f"is not GeoJSON or TopoJSON, or lacks something ({type(error).__name__}: {error})"
        raise FormatError(cause, "Export it again, and check the name property.", path) from error


def checked_degrees(vertices: FloatArray, path: Path) -> FloatArray:
    if not (np.abs(vertices) <= [360, 90]).all():
        x, y = vertices[np.argmin((np.abs(vertices) <= [360, 90]).all(axis=1))]
        raise FormatError(f"has a vertex at {x:g}, {y:g}", _LONGITUDE_LATITUDE, path)
    return vertices


def _features(document: Any) -> Iterator[Any]:
    if document["type"] == "Topology":
        for layer in document["objects"].values():
            yield from layer.get("geometries", [layer])
    else:
        yield from document["features"] if document["type"] == "FeatureCollection" else [document]


def _name(feature: Any, name_property: str | None) -> str:
    properties = feature.get("properties") or {}
    if name_property:
        return str(properties[name_property] or "").strip()
    keys = [key for key in properties if "name" in key.lower() or "名" in key]
    keys.sort(key=lambda key: key.lower() != "name")
    return str(next((properties[key] for key in keys if properties[key]), "")).strip()


def _topology_arcs(document: Any) -> list[FloatArray]:
    arcs = [np.array([vertex[:2] for vertex in arc], dtype=np.float64) for arc in document["arcs"]]
    if quantised := document.get("transform"):
        return [arc.cumsum(axis=0) * quantised["scale"] + quantised["translate"] for arc in arcs]
    return arcs


def _shape(name: str, geometry: Any, arcs: list[FloatArray] | None, path: Path) -> Shape:
    def vertices(line: Any) -> FloatArray:
        if arcs is not None:
            line = np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in line])
        rows = np.array([vertex[:2] for vertex in line], dtype=np.float64).reshape(len(line), 2)
        return checked_degrees(rows, path)

    kind = geometry["type"] if geometry else None
    if kind == "GeometryCollection":
        shapes = [_shape(name, member, arcs, path) for member in geometry["geometries"]]
        lines = tuple(line for shape in shapes for line in shape.lines_deg)
        return Shape(name, lines, tuple(each for shape in shapes for each in shape.polygons_deg))
    if kind in (None, "Point", "MultiPoint", "Feature"):
        return Shape(name, (), ())
    if kind not in ("LineString", "MultiLineString", "Polygon", "MultiPolygon"):
        cause = f"has a geometry of the unknown type {kind!r}"
        raise FormatError(cause, "Spell it as GeoJSON does, like LineString or Polygon.", path)
    content = geometry["coordinates" if arcs is None else "arcs"]
    parts = content if kind.startswith("Multi") else [content]
    if kind.endswith("LineString"):
        return Shape(name, tuple(map(vertices, parts)), ())
    return Shape(name, (), tuple(tuple(map(vertices, rings)) for rings in parts if rings))


def feature(kind: str, coordinates: object, properties: Mapping[str, object]) -> dict[str, object]:
    """NaN, which JSON lacks, becomes null."""
    values = {key: None if value != value else value for key, value in properties.items()}
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": values, "geometry": geometry}


def write_features(path: Path, features: Iterable[Mapping[str, object]]) -> None:
    write_text(path, render_features(features))


def render_features(features: Iterable[Mapping[str, object]]) -> str:
    collection = {"type": "FeatureCollection", "features": list(features)}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n"
