"""Fault traces, from GeoJSON, TopoJSON or GMT's multi-segment text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.core.files import write_text
from semidyn.formats.cut_short import check_not_cut
from semidyn.formats.geojson import Shape, checked_degrees, feature, parse_shapes, render_features
from semidyn.formats.json_text import looks_like_json
from semidyn.formats.text import read_text

_BLOCK = "rigid_block"
_ENDS_LIKE_A_PROGRAM = re.compile(r"[.,]\d{4,}\n[-+ \t]*\d.*\Z")
_GMT_REMEDY = (
    "Give `longitude latitude` on each line, and a line starting with > before each trace."
)


@dataclass(frozen=True, eq=False)
class Fault:
    name: str
    traces_deg: tuple[FloatArray, ...]
    """One array of longitude and latitude rows for each mapped piece."""
    is_block: bool = False
    """The traces are closed, and the ground within them turns as one."""


def read_faults(path: Path) -> list[Fault]:
    """Traces that share a name are one fault. A polygon's outline counts as a trace."""
    text = read_text(path)
    shapes = parse_shapes(text, path) if looks_like_json(text) else list(_gmt_shapes(text, path))
    traces: dict[str, list[FloatArray]] = {}
    for number, shape in enumerate(shapes, start=1):
        for line in (*shape.lines_deg, *(ring for rings in shape.polygons_deg for ring in rings)):
            if len(line) > 1:
                traces.setdefault(shape.name or f"trace {number}", []).append(line)
    if not traces and (shapes or not looks_like_json(text)):
        raise FormatError("holds no line of two or more vertices", _GMT_REMEDY, path)
    blocks = {shape.name for shape in shapes if _is_block(shape)}
    return [Fault(name, tuple(lines), name in blocks) for name, lines in traces.items()]


def write_faults(path: Path, faults: Sequence[Fault]) -> None:
    write_text(path, render_faults(faults))


def render_faults(faults: Sequence[Fault]) -> str:
    return render_features(
        feature(
            "MultiLineString",
            [line.tolist() for line in f.traces_deg],
            {"name": f.name} | ({_BLOCK: True} if f.is_block else {}),
        )
        for f in faults
    )


def _is_block(shape: Shape) -> bool:
    """A shapefile has no booleans, so a GIS may hand back 1 or text."""
    return str(shape.properties.get(_BLOCK)).strip().lower() in ("true", "t", "yes", "1", "1.0")


def _gmt_shapes(text: str, path: Path) -> Iterable[Shape]:
    # Traces typed by hand have few decimals, and no fixed number of them.
    if _ENDS_LIKE_A_PROGRAM.search(text[-200:]):
        check_not_cut(text, path)
    for name, rows in _gmt_segments(text, path):
        if rows:
            yield Shape(name, (checked_degrees(np.array(rows), path),), ())


def _gmt_segments(text: str, path: Path) -> Iterator[tuple[str, list[tuple[float, float]]]]:
    name = ""
    rows: list[tuple[float, float]] = []
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if line.startswith(">") or re.match(r"nan\b", line, re.IGNORECASE):
            yield name, rows
            name, rows = _header_name(line[1:]) if line[0] == ">" else "", []
        elif line.startswith("# @D"):  # OGR's attributes, of which the first quoted is the name
            name = quoted[1] if (quoted := re.search(r'"([^"]+)"', line)) else name
        elif line and not line.startswith("#"):
            rows.append(_vertex(line, path, number))
    yield name, rows


def _header_name(header: str) -> str:
    if label := re.search(r'-L(?:"([^"]+)"|(\S+))', header):
        return label[1] or label[2]
    words = [word for word in header.split() if not re.match(r"-[A-Za-z]", word)]
    # Numbers before the name are codes of the piece, which must not split one fault into many.
    first = next((n for n, word in enumerate(words) if any(map(str.isalpha, word))), 0)
    return " ".join(words[first:])


def _vertex(line: str, path: Path, number: int) -> tuple[float, float]:
    words = re.split(r"[\s;]+", line.replace(", ", " "))
    # One word is `120.5,23.1`; in two, a comma is the decimal mark.
    words = words[0].split(",") if len(words) == 1 else [word.replace(",", ".") for word in words]
    try:
        return float(words[0]), float(words[1])
    except (ValueError, IndexError) as error:
        cause = f"{line[:60]!r} is not a longitude and a latitude"
        raise FormatError(cause, _GMT_REMEDY, path, number) from error
