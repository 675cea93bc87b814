"""Numbers and angles as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from semidyn.core.arrays import FloatArray

DecimalMark = Literal[".", ",", "?"]
"""`?` where nothing in the table tells."""

BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "–", "—"})
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_ONE_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?"),
}
_SEXAGESIMAL = re.compile(
    r"(?P<before>[-+NSEW]?) *(?P<degrees>\d{1,3}(?:\.\d+)?) *[°o度d:\- ]? *"
    r"(?:(?<!\d)(?P<minutes>\d\d?(?:\.\d+)?) *['′’分m:\- ]? *"
    r"(?:(?<!\d)(?P<seconds>\d\d?(?:\.\d+)?) *(?:[\"″”秒]|''|′′|(?<=\d)s(?= *[NSEW]?$))?)?)?"
    r" *(?P<after>[NSEW]?)"
)
# A minus that comes last, or an s that could be seconds or south.
_DANGLING = re.compile(r"[-:] *[NSEW]?$|^[^m]*s")


def decimal_mark(columns: Iterable[Sequence[str]]) -> DecimalMark:
    """The mark that a table's numbers use, judged from those that can be read in only one way."""
    columns = list(columns)
    if not any("," in "".join(column) for column in columns):
        return "."
    votes = {".": 0, ",": 0}
    for column in columns:
        for cell in map(_tidy, column[:10_000]):
            if _ONE_GROUP.fullmatch(cell):
                continue
            for mark, grouped in _GROUPED.items():
                is_plain = mark in cell and _PLAIN.fullmatch(cell.replace(mark, "."))
                is_grouped = grouped.fullmatch(cell) and ("." in cell or "," in cell)
                votes[mark] += bool(is_plain or is_grouped)
    if bool(votes["."]) == bool(votes[","]):
        return "?"
    return "." if votes["."] else ","


def parse_numbers(
    cells: Sequence[str], mark: DecimalMark, hemispheres: str | None
) -> tuple[FloatArray, dict[int, str]]:
    """The numbers, NaN where blank or bad, and each bad row's cause.

    `hemispheres` is None for plain numbers; for angles, the letters that they may carry.
    """
    joined = "\n".join(cells)
    if "_" not in joined and (mark == "." or (mark == "," and "." not in joined)):
        plain = joined.replace(",", ".").split("\n") if mark == "," else cells
        try:
            filled = [cell or "nan" for cell in plain] if "" in plain else plain
            numbers = np.fromiter(map(float, filled), dtype=np.float64, count=len(filled))
        except ValueError:
            pass
        else:
            if len(numbers) == len(cells) and not np.isinf(numbers).any():
                return numbers, {}
    numbers, problems = np.full(len(cells), np.nan), {}
    for row, cell in enumerate(cells):
        try:
            numbers[row] = _parse_cell(cell, mark, hemispheres)
        except ValueError as error:
            problems[row] = f"{cell!r} {error}"
    return numbers, problems


def _tidy(cell: str) -> str:
    if cell.isascii():
        return cell.removeprefix("'")
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")


def _parse_cell(cell: str, mark: DecimalMark, hemispheres: str | None) -> float:
    if cell.lower() in BLANKS:
        return math.nan
    text = _tidy(cell)
    if _ONE_GROUP.fullmatch(text) and mark not in text:
        if hemispheres is None and (mark == "," or "," in text) and mark != ".":
            raise ValueError("could have a decimal mark or a thousands mark")
        if hemispheres is not None:  # no angle reaches a thousand
            text = text.replace(",", ".")
    for own, grouped in _GROUPED.items():
        is_clear = not _ONE_GROUP.fullmatch(text) or (own == mark and hemispheres is None)
        if hemispheres is None and is_clear and grouped.fullmatch(text):
            text = re.sub(rf"[^-+\d{own}]", "", text)
            break
    text = text.replace(",", ".")
    if _PLAIN.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    if hemispheres is None:
        raise ValueError("is not a number")
    return _parse_angle(text, hemispheres)


def _parse_angle(text: str, hemispheres: str) -> float:
    match = _SEXAGESIMAL.fullmatch(text) if len(text) < 40 else None
    if not match or (match["before"] and match["after"]) or _DANGLING.search(text):
        raise ValueError("is not an angle in degrees")
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise ValueError("is not an angle in degrees, minutes and seconds")
    side = match["before"] or match["after"]
    if side.isalpha() and side not in hemispheres:
        raise ValueError("names the wrong hemisphere; latitude and longitude may be swapped")
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -size if side in ("-", "S", "W") else size
