"""Splits a text table or a workbook into cells, and finds its header row."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from itertools import repeat
from typing import Any

from semidyn.archive.unpack import LIMITS, Origin
from semidyn.core.errors import FormatError, SemidynError
from semidyn.formats.cut_short import looks_cut

SPACES = " "
"""As a separator: any run of blanks."""
_SEPARATORS = (",", ";", "\t", "|", "，", SPACES)
_HEADER_SEARCH_ROWS = 200
_MAX_SHEET_CELLS = 30_000_000
_QUOTED_OR_BARE = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
_DATE_THEN_CLOCK = re.compile(r"(\d[-/.]\d\d?[-/.]\d+) +(\d\d?:\d\d)")

Scorer = Callable[[Sequence[str]], float]
"""How well a row would serve as the header: 1 or more if it has every required column."""


@dataclass
class Cells:
    headings: list[str]
    columns: list[list[str]]
    lines: list[int]
    """Of each row in the file, counted from 1."""
    separator: str = ""
    problems: dict[int, str] = field(default_factory=dict)
    """By row: why its cells cannot be matched to the headings."""
    notes: list[str] = field(default_factory=list)


def split_text(text: str, score: Scorer, origin: Origin) -> Cells:
    lines = text.split("\n")
    try:
        header, separator = _find_header(lines, score)
        headings = _split_line(lines[header].lstrip("#"), separator)
        body = lines[header + 1 :]
        while body and not body[-1]:
            body.pop()
        cells = _split_regular(headings, body, header + 2, separator)
        cells = cells or _from_rows(headings, _rows(body, header + 2, separator), separator)
    except csv.Error as error:
        cause = f"cannot be split into cells ({error})"
        raise FormatError(cause, "Look for a quotation mark that is not closed.", origin) from error
    if cells.lines[-1:] == [len(lines)] and looks_cut(text, separator):
        cells.notes.append(f"line {len(lines)} is short and has no line end; the file may be cut")
    return cells


def _find_header(lines: Sequence[str], score: Scorer) -> tuple[int, str]:
    """The line and separator that name the most columns; the earliest of equals."""
    filled = [n for n, line in enumerate(lines[: 5 * _HEADER_SEARCH_ROWS]) if line.strip()]
    best, best_score = (filled[0] if filled else 0, ","), 0.0
    for number in filled[:_HEADER_SEARCH_ROWS]:
        line = lines[number][:20_000]
        present = [s for s in _SEPARATORS if s in line.strip(" ")] or [","]
        # A sentence or a comment may mention the columns; a true header is a better match.
        for separator in present:
            handicap = 0.001 * line.startswith("#") + 0.002 * (separator == SPACES)
            line_score = score(_split_line(line.lstrip("#"), separator)) - handicap
            if line_score > best_score:
                best, best_score = (number, separator), line_score
        if best_score >= 1 and number > best[0] + 10:
            break
    return best


def _split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [bare or quoted.replace('""', '"') for quoted, bare in _QUOTED_OR_BARE.findall(line)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _split_regular(
    headings: list[str], body: list[str], first: int, separator: str
) -> Cells | None:
    """The quick way, for a table with no quotes, comments, blank rows or ragged rows."""
    if separator == SPACES or len(headings) < 2 or not all(headings):
        return None
    if set(map(str.count, body, repeat(separator))) != {len(headings) - 1}:
        return None
    joined = separator.join(body)
    if '"' in joined or "#" in joined:
        return None
    flat = joined.split(separator)
    if not joined.isascii() or " " in joined or ("\t" in joined and separator != "\t"):
        flat = list(map(str.strip, flat))
    columns = [flat[position :: len(headings)] for position in range(len(headings))]
    if "" in columns[0] or headings[0] in columns[0]:
        return None
    return Cells(headings, columns, list(range(first, first + len(body))), separator)


def _rows(body: list[str], first: int, separator: str) -> list[tuple[int, list[str]]]:
    if separator == SPACES:
        joined = (_DATE_THEN_CLOCK.sub(r"\1T\2", line) for line in body)
        return [(n, _split_line(line, SPACES)) for n, line in enumerate(joined, first)]
    ended = (line + "\n" for line in body)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    rows, line = [], first
    for row in reader:
        if row and row[-1].endswith("\n") and reader.line_num + first - line > 1:
            raise csv.Error(f"the quotation that starts at line {line} never ends")
        rows.append((line, [cell.strip() for cell in row]))
        line = first + reader.line_num
    return rows


def _from_rows(headings: list[str], rows: list[tuple[int, list[str]]], separator: str) -> Cells:
    while headings and not headings[-1]:
        headings = headings[:-1]
    width = len(headings)
    cells = Cells(headings, [], [], separator)
    kept: list[list[str]] = []
    comments = 0
    for line, row in rows:
        if not any(row) or row[:width] == headings:
            continue
        # `#12,120.5,23.1` is a point; `# 12,120.5,23.1` and `#remark` are comments.
        if row[0].startswith("#") and (len(row) != width or row[0][1:2] in ("", " ", "#")):
            comments += 1
            continue
        if any(row[width:]) or (separator == SPACES and len(row) < width):
            cells.problems[len(kept)] = f"the row has {len(row)} cells but the header has {width}"
        kept.append(row if len(row) == width else (row + [""] * width)[:width])
        cells.lines.append(line)
    cells.columns = [[row[position] for row in kept] for position in range(width)]
    if comments:
        cells.notes.append(f"passed over {comments} line(s) that start with #")
    return cells


def split_workbook(content: bytes, score: Scorer, origin: Origin) -> Cells:
    """From the sheet whose header fits best."""
    import warnings

    import openpyxl

    try:
        _check_unpacked_size(content, origin)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {sheet.title: _sheet_rows(sheet, origin) for sheet in workbook.worksheets}
    except SemidynError:
        raise
    except Exception as error:  # openpyxl passes on the errors of zipfile and of the XML parser
        cause = f"is a damaged workbook ({error})"
        raise FormatError(cause, "Open it in a spreadsheet and save it again.", origin) from error
    candidates = [
        (score(row), title, index)
        for title, rows in sheets.items()
        for index, (_, row) in enumerate(rows[:_HEADER_SEARCH_ROWS])
    ]
    if not candidates:
        raise FormatError("is an empty workbook", "Fill in the table and save it.", origin)
    _, title, header = max(candidates, key=lambda candidate: candidate[0])
    cells = _from_rows(sheets[title][header][1], sheets[title][header + 1 :], "")
    if sum(map(bool, sheets.values())) > 1:
        cells.notes.append(f"only the sheet {title!r} was read")
    return cells


def _check_unpacked_size(content: bytes, origin: Origin) -> None:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        if sum(part.file_size for part in parts.infolist()) > LIMITS.size_bytes:
            cause = f"unpacks to more than the limit of {LIMITS.size_bytes >> 20} MB"
            raise FormatError(cause, "Save it as CSV.", origin)


def _sheet_rows(sheet: Any, origin: Origin) -> list[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some writers state a wrong size
    rows, count = [], 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        count += len(row) + 1
        if count > _MAX_SHEET_CELLS:
            cause = f"has more than the limit of {_MAX_SHEET_CELLS:,} cells"
            raise FormatError(cause, "Save it as CSV.", origin)
        texts = [_cell_text(cell.value, cell.number_format) for cell in row]
        if any(texts):
            rows.append((line, texts))
    return rows


def _cell_text(value: object, number_format: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and number_format and not number_format.strip("0"):
        return f"{value:0{len(number_format)}d}"  # a code such as 0214, as the sheet shows it
    return str(value).strip()


def split_parquet(file: io.BytesIO, origin: Origin) -> Cells:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(file).read()
        columns = [column.cast(pa.string()).fill_null("").to_pylist() for column in table.columns]
    except (pa.ArrowException, OSError) as error:
        cause = f"is not a Parquet file of plain columns ({error})"
        raise FormatError(cause, "Save it as CSV.", origin) from error
    return Cells(table.column_names, columns, list(range(1, len(table) + 1)))
