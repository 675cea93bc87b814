"""Bernese coordinate files (`.CRD`)."""

import re
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from semidyn.core.errors import FormatError
from semidyn.core.files import write_text
from semidyn.core.position import StationPosition
from semidyn.formats.cut_short import CUT_REMEDY
from semidyn.formats.product_text import read_product_text

_REMEDY = "Use a coordinate file as Bernese writes it."
_HEADING_CHARACTERS = 1000
_DATUM = re.compile(r"LOCAL GEODETIC DATUM: *(.*?) *EPOCH: *(\d{4}-\d\d-\d\d) +(\d+):(\d+):(\d+)")
#   1  0194 21752S001    -3766965.4504   3211877.1442   4008334.3092    ITR08
_ROW = re.compile(r" *\d+ +(\S+).*?" + r" +(-?\d+\.\d+)" * 3 + r"(?: +(\S+).*)? *")


def is_crd(text: str) -> bool:
    """Also one whose case or spacing was changed, so that it is not taken for a table."""
    return _has_headings(" ".join(text[:_HEADING_CHARACTERS].upper().split()))


def _has_headings(start: str) -> bool:
    return "LOCAL GEODETIC DATUM:" in start and "STATION NAME" in start


def read_crd(path: Path, flagged_only: bool = False) -> tuple[StationPosition, ...]:
    """A row without a flag was not estimated but carried along. The format has no covariance."""
    text = read_product_text(path)
    if is_crd(text) and not _has_headings(text[:_HEADING_CHARACTERS]):
        cause = "is a Bernese coordinate file whose letter case or spacing was changed"
        raise FormatError(cause, _REMEDY, path)
    heading = _DATUM.search(text)
    if heading is None or not is_crd(text):
        raise FormatError("is not a Bernese coordinate file with an epoch", _REMEDY, path)
    hour, minute, second = map(int, heading.groups()[2:])
    try:
        epoch = datetime.fromisoformat(f"{heading[2]}T{hour:02d}:{minute:02d}:{second:02d}Z")
    except ValueError as error:
        raise FormatError("has an impossible epoch", _REMEDY, path) from error
    lines = text.split("\n")
    first = 1 + next(index for index, line in enumerate(lines) if "STATION NAME" in line)
    positions = []
    for row in _rows(lines, first, path):
        if row[5] or not flagged_only:
            xyz_m = np.array(row.groups()[1:4], dtype=np.float64)
            station = row[1].upper()
            positions.append(StationPosition(station, epoch, heading[1], xyz_m, np.zeros((3, 3))))
    return tuple(positions)


def _rows(lines: list[str], first: int, path: Path) -> list[re.Match[str]]:
    rows: list[re.Match[str]] = []
    legend = 0
    for number, line in enumerate(lines[first:], start=first + 1):
        row = _ROW.fullmatch(line.expandtabs())
        if not line.strip():
            continue
        if "LOCAL GEODETIC DATUM:" in line:
            raise FormatError(
                "joins several coordinate files", "Give each by itself.", path, number
            )
        if row and not legend:
            rows.append(row)
        elif row or not (legend or (rows and _starts_legend(lines, number))):
            raise FormatError("holds a row that is no coordinate", _REMEDY, path, legend or number)
        else:
            legend = legend or number
    if not rows:
        raise FormatError("holds no coordinates", _REMEDY, path)
    x, _, z = (len(value.partition(".")[2]) for value in rows[-1].groups()[1:4])
    if z < x and lines[-1].endswith(rows[-1][4]):
        raise FormatError("is cut short in its last number", CUT_REMEDY, path, len(lines))
    return rows


def _starts_legend(lines: list[str], number: int) -> bool:
    """A legend may follow the rows, after a blank line. A damaged row has its running number."""
    return not lines[number - 2].strip() and not lines[number - 1].lstrip()[0].isdigit()


def write_crd(
    path: Path, positions: Sequence[StationPosition], title: str = "", held: Collection[str] = ()
) -> None:
    """The frame and epoch are the first position's. Held stations are flagged W, the others A."""
    first = positions[0]
    lines = [
        f"{title:80.80}",
        "-" * 80,
        f"LOCAL GEODETIC DATUM: {first.frame:16.16}  "
        f"EPOCH: {first.epoch.astimezone(UTC):%Y-%m-%d %H:%M:%S}",
        "",
        "NUM  STATION NAME           X (M)          Y (M)          Z (M)     FLAG",
        "",
    ]
    for index, position in enumerate(positions):
        xyz = "".join(f"{value:15.5f}" for value in position.xyz_m)
        flag = "W" if position.station in held else "A"
        lines.append(f"{index % 999 + 1:3d}  {position.station:16.16}{xyz}    {flag}")
    write_text(path, "\n".join([*lines, "", ""]))
