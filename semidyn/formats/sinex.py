"""Reads SINEX: estimates, their spans, covariance, normal equations and discontinuities.

Fields are taken by column, since point codes and solution numbers may be blank. A block is parsed
only when asked for: a frame's covariance can run to gigabytes.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.formats.product_text import read_product_text

FULL_NAME_PREFIX = "NAME "
"""In a site's description, introduces a name that does not fit the four-character code."""

_REMEDY = "Fetch or write the SINEX file again."
_DECLARED_FRAME = re.compile(r"(?:LOCAL_GEODETIC_DATUM|REFERENCE FRAME) *: *(\S.*?) *$", re.M)
_MENTIONED_FRAME = re.compile(r"\b(IG[Sbc](?:00|05|08|14|[2-9]\d)|ITRF(?:\d{4}|9\d))(?!\d)")
_ANTENNA_MODEL = re.compile(r"igs(\d\d)[_.]", re.IGNORECASE)
_ONCE_A_SOLUTION = frozenset(kind + axis for kind in ("STA", "VEL") for axis in "XYZ")


@dataclass(frozen=True)
class Parameter:
    index: int
    """Counted from 0."""
    kind: str
    station: str
    point: str
    solution: str
    epoch: datetime | None
    value: float
    sigma: float


@dataclass(frozen=True)
class Span:
    """When one of a station's solutions holds. An open limit is None."""

    station: str
    point: str
    solution: str
    start: datetime | None
    end: datetime | None


@dataclass(frozen=True, eq=False)
class Matrix:
    kind: str
    """`COVA`, `CORR` or `INFO`."""
    values: FloatArray


class Sinex:
    def __init__(self, text: str, path: Path) -> None:
        if not is_sinex(text):
            raise FormatError("is not a SINEX file", "Its first line must start with %=SNX.", path)
        if not text.startswith("%=SNX"):
            raise FormatError("is a SINEX file whose letter case was changed", _REMEDY, path)
        if "\n%=SNX" in text:
            raise FormatError("joins several SINEX files", "Give each by itself.", path)
        self.path = path
        self._text = text
        self._full_names = {
            (line[1:5].strip().upper(), line[6:8].strip()): line[26:43].strip()
            for _, line in self._lines("SITE/ID")
            if line[21:].startswith(FULL_NAME_PREFIX)
        }

    @property
    def frame(self) -> str:
        """As declared, or as the comments or the antenna model imply; SINEX has no field for it."""
        comments = self._block("FILE/REFERENCE")[1] + self._block("FILE/COMMENT")[1]
        if found := _DECLARED_FRAME.search(comments) or _MENTIONED_FRAME.search(comments):
            return found[1]
        model = _ANTENNA_MODEL.search(self._block("SITE/GPS_PHASE_CENTER")[1])
        return f"IGS{model[1]}" if model else ""

    def statistic(self, name: str) -> float | None:
        for _, line in self._lines("SOLUTION/STATISTICS"):
            if line[1:31].strip() == name:
                try:
                    return _number(line[31:])
                except ValueError:
                    return None
        return None

    def parameters(self, block: str = "SOLUTION/ESTIMATE") -> list[Parameter]:
        """Also reads `SOLUTION/APRIORI` and `SOLUTION/NORMAL_EQUATION_VECTOR`."""
        #      1 STAX   ALBH  A    1 10:001:00000 m    2 -2.34133301679675e+06 5.37470e-04
        parameters = []
        values: dict[tuple[str, ...], float] = {}
        for offset, line in self._lines(block):
            point = line[19:21].strip()
            try:
                parameter = Parameter(
                    int(line[:6]) - 1,
                    line[7:13].strip(),
                    self._station(line[14:18], point),
                    point,
                    line[22:26].strip().lstrip("0"),
                    parse_epoch(line[27:39]),
                    _number(line[46:68]),
                    _number(line[68:80].strip(" *") or "0"),
                )
            except ValueError as error:
                raise self._damaged(block, offset) from error
            if parameter.index < 0 or parameter.sigma < 0:
                raise self._damaged(block, offset)
            if parameter.kind in _ONCE_A_SOLUTION:
                key = parameter.kind, parameter.station, point, parameter.solution, line[27:39]
                if values.setdefault(key, parameter.value) != parameter.value:
                    cause = f"gives {parameter.kind} of {parameter.station} two values"
                    raise FormatError(cause, _REMEDY, self.path, self._line_number(block, offset))
            parameters.append(parameter)
        return parameters

    def spans(self) -> list[Span]:
        """The data behind each solution."""
        return self._spans("SOLUTION/EPOCHS")

    def discontinuities(self) -> list[Span]:
        """The intervals between jumps in position; those of velocity follow from them."""
        return self._spans("SOLUTION/DISCONTINUITY", skipped="V")

    def matrix(self, block: str, size: int) -> Matrix | None:
        """A whole symmetric matrix from either triangle, or None if the block is absent."""
        values = np.zeros((size, size))
        empty = True
        for offset, line in self._lines(block):
            try:
                first, second, *numbers = line.replace("D", "E").split()
                row, column = int(first) - 1, int(second) - 1
                if row < 0 or column < 0:
                    raise IndexError(line)
                for step, number in enumerate(numbers[: size - column]):
                    if value := float(number):
                        if value - value:
                            raise ValueError(f"{number} is not finite")
                        values[row, column + step] = values[column + step, row] = value
            except (ValueError, IndexError) as error:
                raise self._damaged(block, offset) from error
            empty = False
        # Extracts without matrices are published with no last line; other files have been cut.
        if empty and "\n+SOLUTION/MATRIX" in self._text and "\n%ENDSNX" not in self._text:
            raise FormatError(f"stops short, with neither {block} nor %ENDSNX", _REMEDY, self.path)
        title = self._block(block)[1].partition("\n")[0]
        kind = next((kind for kind in ("CORR", "INFO") if kind in title), "COVA")
        return None if empty else Matrix(kind, values)

    def _spans(self, block: str, skipped: str | None = None) -> list[Span]:
        #  AB01  A    1 P 00:000:00000 11:245:39354 P - EQ M6.9
        spans = []
        for offset, line in self._lines(block):
            if line[42:43] == skipped:
                continue
            point, solution = line[6:8].strip(), line[9:13].strip().lstrip("0")
            try:
                start, end = parse_epoch(line[16:28]), parse_epoch(line[29:41])
            except ValueError as error:
                raise self._damaged(block, offset) from error
            spans.append(Span(self._station(line[1:5], point), point, solution, start, end))
        return spans

    def _station(self, code: str, point: str) -> str:
        code = code.strip().upper()
        return self._full_names.get((code, point), code)

    def _block(self, name: str) -> tuple[int, str]:
        start = self._text.find(f"\n+{name}") + 1
        if not start:
            return 0, ""
        end = self._text.find(f"\n-{name}", start)
        if end < 0 and name.startswith("SOLUTION/"):
            raise FormatError(f"stops before the end of {name}", _REMEDY, self.path)
        return start, self._text[start : end if end >= 0 else self._text.find("\n+", start)]

    def _lines(self, name: str) -> Iterator[tuple[int, str]]:
        """A block's data lines, each with its distance in lines from the block's title."""
        for offset, line in enumerate(self._block(name)[1].split("\n")):
            if offset and line.strip() and not line.startswith("*"):
                yield offset, line

    def _damaged(self, block: str, offset: int) -> FormatError:
        cause = f"a line of {block} is damaged or out of its columns"
        return FormatError(cause, _REMEDY, self.path, self._line_number(block, offset))

    def _line_number(self, block: str, offset: int) -> int:
        return self._text.count("\n", 0, self._block(block)[0]) + offset + 1


def is_sinex(text: str) -> bool:
    """Also one whose case was changed, so that it is not taken for a table."""
    return text[:5].upper() == "%=SNX"


def read_sinex(path: Path) -> Sinex:
    return Sinex(read_product_text(path), path)


@lru_cache(maxsize=4096)
def parse_epoch(text: str) -> datetime | None:
    """`YY:DDD:SSSSS`; all zeros mean an open limit."""
    if not text.strip(" -:"):
        return None
    year, day, second = map(int, text.split(":"))
    # The place of the colons shows a line that has slipped out of its columns.
    if text[2:7:4] != "::" or min(year, day, second) < 0 or day > 366:
        raise ValueError(f"{text!r} is not an epoch")
    if year == day == 0:
        return None
    century = 1900 if year > 50 else 2000
    return datetime(century + year, 1, 1, tzinfo=UTC) + timedelta(days=day - 1, seconds=second)


def _number(text: str) -> float:
    value = float(text.replace("D", "E").replace("d", "e"))
    if value - value:
        raise ValueError(f"{text} is not finite")
    return value
