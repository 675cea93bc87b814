"""Recognises a text that stops within its last line, as an interrupted copy does."""

import re

from semidyn.archive.unpack import Origin
from semidyn.core.errors import FormatError

CUT_REMEDY = "Copy the file again; if it is whole, end its last line with a line break."


def looks_cut(text: str, separator: str = " ") -> bool:
    """The last line has no line end, and falls short of a form that the two above it share.

    A missing line end alone proves nothing: many editors write none.
    """
    *above, last = text.rsplit("\n", 3)[-3:]
    if len(above) < 2 or not last.strip():
        return False
    (count, ending), second, (last_count, last_ending) = (
        _form(line, separator) for line in (*above, last)
    )
    if (count, ending) != second:
        return last_count < count == second[0]
    is_clipped = last_ending not in ("", ending) and ending.startswith(last_ending)
    return last_count < count or is_clipped


def check_not_cut(text: str, origin: Origin) -> None:
    if looks_cut(text):
        cause = "seems to be cut short in its last line"
        raise FormatError(cause, CUT_REMEDY, origin, text.count("\n") + 1)


def _form(line: str, separator: str) -> tuple[int, str]:
    """The number of cells, and the last one's pattern: `-12.345` and `6.789` are both `0.000`."""
    cells = line.split(None if separator == " " else separator) or [""]
    return len(cells), re.sub(r"\d", "0", re.sub(r"^[-+]?\d+", "0", cells[-1].strip()))
