"""Writes tables that spreadsheets open safely and that `read_table` reads back unchanged."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from semidyn.core.errors import InputError
from semidyn.core.files import atomic_path, keep_original, write_text
from semidyn.core.time import as_utc, from_datetime64

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*(?:[=+\-@\t\r]|# |#$|##)")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def restore_text(cell: str) -> str:
    """Undo the apostrophe that a writer put before text that looks like a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """UTF-8. None and NaN are blank, times are ISO 8601 in UTC, and floats keep every digit."""
    write_text(path, render_csv(header, rows))


def rewrite_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """`write_csv` for a table that its owner edits too. One with more than plain rows is kept."""
    if path.exists() and not _is_plain(path.read_bytes(), header):
        keep_original(path)
    write_csv(path, header, rows)


def _is_plain(content: bytes, header: Sequence[str]) -> bool:
    """UTF-8 that starts with some of these headings, and has no comment."""
    try:
        first, *others = content.decode("utf-8-sig").splitlines() or [""]
    except UnicodeDecodeError:
        return False
    is_ours = set(first.split(",")) <= set(render_csv(header, []).rstrip("\n").split(","))
    return is_ours and not any(line.lstrip().startswith("#") for line in others)


def render_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(",".join(map(_cell, row)) + "\n" for row in [header, *rows])


def write_table(frame: "pd.DataFrame", path: Path) -> None:
    """Parquet if the name ends in `.parquet`, else CSV. The index is not written."""
    suffix = path.suffix.lower()
    if suffix in (".parquet", ".pq"):
        with atomic_path(path) as temporary:
            frame.to_parquet(temporary, index=False)
    elif suffix in (".xlsx", ".xls", ".ods", ".json", ".gz", ".zip"):
        raise InputError(
            f"cannot be written as {suffix}", "End the name in .csv or .parquet.", path
        )
    else:
        write_text(path, render_table(frame))


def render_table(frame: "pd.DataFrame") -> str:
    """The CSV text that `write_table` writes."""
    columns = [_column_cells(column) for _, column in frame.items()]
    lines = [",".join(map(_cell, frame.columns)), *map(",".join, zip(*columns, strict=True))]
    return "\n".join(lines) + "\n"


def _column_cells(column: "pd.Series[Any]") -> list[str]:
    import pandas as pd
    import pyarrow as pa

    if column.dtype.kind in "fiu":  # Arrow prints numbers several times faster than Python
        texts = pa.array(column, from_pandas=True).cast(pa.string()).fill_null("")
        return list(texts.to_numpy(zero_copy_only=False))
    if column.dtype == object:  # may hold values that are equal but print differently, or lists
        return ["" if value is pd.NA or value is pd.NaT else _cell(value) for value in column]
    positions, distinct = pd.factorize(column)
    cells = np.array([*map(_cell, distinct.tolist()), ""], dtype=object)
    return list(cells[positions])


def _cell(value: object) -> str:
    if isinstance(value, str):
        if _FORMULA.match(value) and not _NUMBER.fullmatch(value):
            value = f"'{value}"
        return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value
    if isinstance(value, np.datetime64):
        is_day = value.dtype == "datetime64[D]"
        value = None if np.isnat(value) else value.item() if is_day else from_datetime64(value)
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return ""
    if isinstance(value, datetime):
        return as_utc(value).isoformat().replace("+00:00", "Z")
    if isinstance(value, date | int | float | np.number | np.bool_):
        return str(value)
    return _cell(str(value))
