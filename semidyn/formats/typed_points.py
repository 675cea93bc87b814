"""Points typed one a line, without a header: perhaps a name, the coordinates, perhaps a height."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from semidyn.formats.table_numbers import DecimalMark, parse_numbers

Form = Literal["degrees", "degrees-minutes", "degrees-minutes-seconds", "geocentric", "projected"]
AxisOrder = Literal["east-first", "north-first"]
Separator = Literal["auto", "space", "comma", "semicolon", "tab"]

_WORDS_PER_ANGLE = {"degrees": 1, "degrees-minutes": 2, "degrees-minutes-seconds": 3}
_SEPARATORS = {"auto": r"[\s,;，、；]+", "space": r"\s+", "comma": r"[\s,，]+"}
_SEPARATORS |= {"semicolon": r"[\s;；]+", "tab": r"\s+"}
_HEMISPHERE = re.compile(r"(?<=[\d°'\"′″])\s+([NSEW])(?![^\s,;])")
_MARK_AND_GAP = re.compile(r"([°'′度分])\s+(?=[\d.]+\s*['\"′″分秒])")
_NUMERIC = re.compile(
    r"[-+−]?[\d.,]+([eE][-+]?\d+)?[NSEW]?|[NSEW]?[-+−]?[\d.]+[°度:].*|[NSEW]\d+\.\d+"
)
_MARKED_ANGLE = re.compile(r"[°度:]")


@dataclass(frozen=True)
class Layout:
    form: Form = "degrees"
    order: AxisOrder = "east-first"
    separator: Separator = "auto"
    """With any but `auto` and `comma`, a comma is a decimal mark."""
    has_names: bool = False
    """Otherwise a first word is a name only if it is not a number."""

    @property
    def columns(self) -> tuple[str, ...]:
        if self.form == "geocentric":
            return "x_m", "y_m", "z_m"
        east, north = ("easting", "northing") if self.form == "projected" else ("lon", "lat")
        return (east, north, "h") if self.order == "east-first" else (north, east, "h")


@dataclass(frozen=True, eq=False)
class TypedPoints:
    points: pd.DataFrame
    """A point without a name gets its line's number as its `id`."""
    problems: dict[int, str]
    """By row."""


def parse_typed_points(text: str, layout: Layout) -> TypedPoints:
    names, problems = [], {}
    rows: list[tuple[str, str, str]] = []
    split = re.compile(_SEPARATORS[layout.separator]).split
    text = _HEMISPHERE.sub(r"\1", _MARK_AND_GAP.sub(r"\1", text.replace("\r\n", "\n")))
    for number, line in enumerate(text.splitlines(), start=1):
        words = [word for word in split(line) if word]
        if not words or words[0].startswith("#"):
            continue
        is_named = layout.has_names or not _NUMERIC.fullmatch(words[0])
        names.append(words.pop(0) if is_named else str(number))
        if (cells := _cells(words, layout)) is None:
            problems[len(rows)] = f"line {number} {_expected(layout)}"
        rows.append(cells or ("", "", ""))

    table = pd.DataFrame({"id": names}, dtype=str)
    has_decimal_commas = layout.separator not in ("auto", "comma") and "," in text
    for position, name in enumerate(layout.columns):
        column = [row[position] for row in rows]
        mark: DecimalMark = "," if has_decimal_commas and "." not in "".join(column) else "."
        numbers, faults = parse_numbers(column, mark, {"lon": "EW", "lat": "NS"}.get(name))
        problems = {row: f"{name}: {cause}" for row, cause in faults.items()} | problems
        if name != "h" or not np.isnan(numbers).all():
            table[name] = numbers
    return TypedPoints(table, problems)


def _cells(words: list[str], layout: Layout) -> tuple[str, str, str] | None:
    """The two coordinates and the height as text; None if the line has too few or too many."""
    is_marked = bool(words and _MARKED_ANGLE.search(words[0]))
    each = 1 if is_marked else _WORDS_PER_ANGLE.get(layout.form, 1)
    if len(words) != 2 * each + 1 and (len(words) != 2 * each or layout.form == "geocentric"):
        return None
    return " ".join(words[:each]), " ".join(words[each : 2 * each]), "".join(words[2 * each :])


def _expected(layout: Layout) -> str:
    if layout.form == "geocentric":
        return "does not hold 3 numbers"
    return (
        f"does not hold {2 * _WORDS_PER_ANGLE.get(layout.form, 1)} numbers, or one more for height"
    )
