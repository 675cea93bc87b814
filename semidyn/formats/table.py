"""The one reader of users' tables: CSV in any dialect and encoding, .xlsx and Parquet."""

import io
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from semidyn.archive.packings import is_workbook
from semidyn.archive.unpack import Origin, read_raw, unpack_single
from semidyn.core.arrays import FloatArray, IntArray, TimeArray
from semidyn.core.assumptions import report_assumptions
from semidyn.core.errors import FormatError
from semidyn.formats.table_cells import Cells, split_parquet, split_text, split_workbook
from semidyn.formats.table_columns import (
    HEIGHT,
    LAT,
    LON,
    STATION,
    Column,
    HeadingMatcher,
    accepted_headings,
    heading_key,
    heading_offset,
)
from semidyn.formats.table_numbers import DecimalMark, decimal_mark, parse_numbers
from semidyn.formats.table_times import CLOCK_ONLY, parse_times, zone_named
from semidyn.formats.table_writer import (
    render_csv,
    restore_text,
    rewrite_csv,
    write_csv,
    write_table,
)
from semidyn.formats.text import decode_text

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "HEIGHT",
    "LAT",
    "LON",
    "STATION",
    "Column",
    "Table",
    "is_binary_table",
    "parse_table",
    "read_filled_table",
    "read_table",
    "render_csv",
    "rewrite_csv",
    "write_csv",
    "write_table",
]

BadCells = Literal["raise", "report"]
Values = list[str] | FloatArray | TimeArray

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_LOCAL_TIME_HEADING = re.compile(r"local|發震|地震時間|當地|[臺台][灣北]時間", re.IGNORECASE)
_SUMMARIES = ("TOTAL", "AVERAGE", "合計", "總計", "平均")
_DATE_HEADINGS = ("date", "day", "日期")
_CLOCK_HEADINGS = ("time", "clock", "時間", "時刻")


@dataclass(frozen=True, eq=False)
class Table:
    values: dict[str, Values]
    """In the file's order: declared columns under their names, the others as text."""
    cells: dict[str, list[str]]
    """The same columns as they were written."""
    headings: dict[str, str]
    """What the file calls each column."""
    lines: IntArray
    """Of each row in the file, counted from 1."""
    problems: dict[int, str]
    """By row, when bad cells are reported. A bad number is NaN and a bad time NaT."""
    notes: tuple[str, ...]
    """What had to be assumed."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    @property
    def names(self) -> list[str]:
        return list(self.values)

    def numbers(self, name: str) -> FloatArray:
        """NaN where blank, and throughout if the table lacks the column."""
        return (
            np.asarray(self.values[name], np.float64)
            if name in self
            else np.full(len(self), np.nan)
        )

    def times(self, name: str) -> TimeArray:
        """UTC. NaT where blank, and throughout if the table lacks the column."""
        return np.asarray(
            self.values[name] if name in self else ["NaT"] * len(self), "datetime64[us]"
        )

    def texts(self, name: str) -> list[str]:
        """Empty where blank, and throughout if the table lacks the column."""
        values = self.values[name] if name in self else [""] * len(self)
        return values if isinstance(values, list) else self.cells[name]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.values)


def read_table(
    path: Path,
    columns: Sequence[Column],
    *,
    bad_cells: BadCells = "raise",
    time_zone: str | None = None,
) -> Table:
    """Read the declared columns, and keep the others as text.

    `time_zone` applies to clock times that name no offset, which are otherwise UTC. The table's
    notes are reported as assumptions.
    """
    table = parse_table(read_raw(path), columns, path, bad_cells=bad_cells, time_zone=time_zone)
    report_assumptions(path, *table.notes)
    return table


def read_filled_table(path: Path, columns: Sequence[Column]) -> Table:
    """`read_table` for a table that must have rows."""
    table = read_table(path, columns)
    if not len(table):
        raise FormatError("has no rows", "Add them under the header.", path)
    return table


def parse_table(
    content: bytes,
    columns: Sequence[Column],
    source: Origin = "table",
    *,
    bad_cells: BadCells = "raise",
    time_zone: str | None = None,
) -> Table:
    """`read_table` for content in memory; messages call it `source`. Nothing is reported."""
    matcher = HeadingMatcher(columns)
    cells = _split(unpack_single(content, source), columns, matcher, source)
    positions = _positions(cells, columns, matcher, source)
    _join_date_and_clock(cells, positions)
    mark = decimal_mark(
        cells.columns[n] for column, n in positions.items() if column.kind in ("number", "degrees")
    )
    values: dict[Column, Values] = {}
    problems = dict(cells.problems)
    for column, position in positions.items():
        heading = cells.headings[position]
        values[column], bad = _convert(column, heading, cells.columns[position], mark, time_zone)
        problems = {row: f"{heading}: {cause}" for row, cause in bad.items()} | problems
    _unswap(values, cells.notes)
    for column, position in positions.items():
        bad = _out_of_bounds(column, values[column])
        problems = {row: f"{cells.headings[position]} {why}" for row, why in bad.items()} | problems
        if not isinstance(converted := values[column], list):
            converted[list(cells.problems)] = None
    if problems and bad_cells == "raise":
        row = min(problems)
        others = f" ({len(problems) - 1} more rows have faults)" if len(problems) > 1 else ""
        raise FormatError(problems[row] + others, "Correct the row.", source, cells.lines[row])
    return _assemble(cells, positions, values, dict(sorted(problems.items())))


def is_binary_table(content: bytes) -> bool:
    return is_workbook(content) or _is_parquet(content)


def _is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and content.endswith(b"PAR1")


def _split(
    content: bytes, columns: Sequence[Column], matcher: HeadingMatcher, source: Origin
) -> Cells:
    def score(headings: Sequence[str]) -> float:
        found = matcher.match(headings)
        is_complete = found and all(column in found for column in columns if column.required)
        return bool(is_complete) + len(found) / (len(columns) + 1)

    if content.startswith(_OLD_WORKBOOK):
        raise FormatError("is an old or protected Excel file", "Save it as .xlsx or CSV.", source)
    if is_workbook(content):
        return split_workbook(content, score, source)
    if _is_parquet(content):
        return split_parquet(io.BytesIO(content), source)
    words = [word for c in columns for word in accepted_headings(c) if not word.isascii()]
    decoded = decode_text(content, source, words)
    cells = split_text(decoded.text, score, source)
    if decoded.note:
        cells.notes.append(decoded.note)
    return cells


def _positions(
    cells: Cells, columns: Sequence[Column], matcher: HeadingMatcher, source: Origin
) -> dict[Column, int]:
    found = matcher.match(cells.headings)
    if missing := [column.name for column in columns if column.required and column not in found]:
        seen = ", ".join(cells.headings)[:200] or "empty"
        cause = f"has no column {', '.join(missing)}; its header row is: {seen}"
        needed = ",".join(column.name for column in columns if column.required)
        raise FormatError(cause, f"Start the table with a row that names {needed}.", source)
    for column, positions in found.items():
        if any(cells.columns[other] != cells.columns[positions[0]] for other in positions[1:]):
            cause = f"has {len(positions)} different columns for {column.name}"
            raise FormatError(cause, "Rename or remove all but one.", source)
    return {column: found[column][0] for column in columns if column in found}


def _join_date_and_clock(cells: Cells, positions: dict[Column, int]) -> None:
    """Where the date and the time of day have a column each, read them together."""
    keys = [heading_key(heading) for heading in cells.headings]
    dates = [n for n, key in enumerate(keys) if key.startswith(_DATE_HEADINGS) or "日期" in key]
    clocks = [n for n, key in enumerate(keys) if any(word in key for word in _CLOCK_HEADINGS)]
    clocks = [n for n in clocks if any(map(CLOCK_ONLY.fullmatch, cells.columns[n][:100]))]
    for column, position in positions.items():
        if column.kind == "time" and dates and clocks and position in (dates[0], clocks[0]):
            days = [day.removesuffix("T00:00:00") for day in cells.columns[dates[0]]]
            pairs = zip(days, cells.columns[clocks[0]], strict=True)
            cells.columns[position] = [f"{day} {clock}".strip() for day, clock in pairs]
            cells.headings[position] = cells.headings[clocks[0]]


def _convert(
    column: Column, heading: str, cells: list[str], mark: DecimalMark, time_zone: str | None
) -> tuple[Values, dict[int, str]]:
    if column.kind == "time":
        zone = heading_offset(heading) or time_zone
        looks_local = bool(_LOCAL_TIME_HEADING.search(heading))
        return parse_times(cells, zone_named(zone) if zone else None, looks_local)
    if column.kind == "number":
        return parse_numbers(cells, mark, None)
    if column.kind == "degrees":
        return parse_numbers(cells, mark, {"lon": "EW", "lat": "NS"}.get(column.name, "NSEW"))
    if column.kind == "code":
        codes = {cell: _code(cell) for cell in set(cells)}
        values = list(map(codes.__getitem__, cells))
        odd = {code for code in codes.values() if not code.isprintable() or code in _SUMMARIES}
        return values, {
            n: f"{c!r} is not a code" for n, c in enumerate(values) if c in odd
        } if odd else {}
    return _restored(cells), {}


def _code(cell: str) -> str:
    """Spreadsheet users guard a leading zero as `'0214` or `="0214"`."""
    guarded = re.fullmatch(r"""'(\d+)|="(\w+)\"""", cell)
    code = guarded[1] or guarded[2] if guarded else restore_text(cell)
    return unicodedata.normalize("NFKC", code).upper()


def _restored(cells: list[str]) -> list[str]:
    return list(map(restore_text, cells)) if "'" in "".join(cells) else cells


def _unswap(values: dict[Column, Values], notes: list[str]) -> None:
    """Exchange latitude and longitude where every row shows that they are swapped."""
    named = {column.name: column for column in values if column.kind in ("degrees", "number")}
    if "lon" in named and "lat" in named:
        lon, lat = (np.asarray(values[named[name]], dtype=np.float64) for name in ("lon", "lat"))
        given = np.isfinite(lon + lat)
        if given.any() and np.all(
            (abs(lat[given]) > 90) & (abs(lat[given]) <= 360) & (abs(lon[given]) <= 90)
        ):
            values[named["lon"]], values[named["lat"]] = lat, lon
            notes.append("latitude and longitude were swapped in every row, and were exchanged")


def _out_of_bounds(column: Column, values: Values) -> dict[int, str]:
    """Rows that are blank or out of range; the latter become NaN."""
    bad: dict[int, str] = {}
    if column.required and not column.blank_ok:
        if not isinstance(values, list):
            bad = dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), "is blank")
        elif "" in values:
            bad = {row: "is blank" for row, text in enumerate(values) if not text}
    if column.kind in ("number", "degrees"):
        numbers = np.asarray(values, dtype=np.float64)
        least = -np.inf if column.minimum is None else column.minimum
        most = np.inf if column.maximum is None else column.maximum
        hint = "; latitude and longitude may be swapped" if column.name == "lat" else ""
        for row in np.flatnonzero((numbers < least) | (numbers > most)).tolist():
            bad[row] = f"is {numbers[row]:.10g}, outside {least:g} to {most:g}{hint}"
            numbers[row] = np.nan
    return bad


def _assemble(
    cells: Cells,
    positions: dict[Column, int],
    values: dict[Column, Values],
    problems: dict[int, str],
) -> Table:
    declared = {position: column for column, position in positions.items()}
    taken = {column.name for column in positions}
    table = Table({}, {}, {}, np.array(cells.lines, dtype=np.int64), problems, tuple(cells.notes))
    for position, (heading, texts) in enumerate(zip(cells.headings, cells.columns, strict=True)):
        if column := declared.get(position):
            name = column.name
        elif not heading and not any(texts):
            continue
        else:
            name = restore_text(heading) or f"column_{position + 1}"
            while name in taken:
                name += f"_{position + 1}"
            taken.add(name)
        table.values[name] = values[column] if column else _restored(texts)
        table.cells[name] = texts
        table.headings[name] = heading
    return table
