"""What every reader of a coordinate series returns, and the parsing that they share."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray, TimeArray
from semidyn.core.time import MJD_ORIGIN

PLAUSIBLE_MJD = (15_020, 125_000)


@dataclass(eq=False)
class SeriesRows:
    stations: Sequence[str] | str
    epochs: TimeArray
    xyz_m: FloatArray
    lines: IntArray | None = None
    sigma_enu_mm: FloatArray | None = None
    frames: Sequence[str] | str = ""
    sources: Sequence[str] | None = None
    left_out: dict[int, str] = field(default_factory=dict)
    """The cause, by line number."""
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class NumberedLines:
    first_words: list[str]
    values: FloatArray
    lines: IntArray
    left_out: dict[int, str]


def parse_lines(
    text: str,
    columns: Sequence[int],
    width: int,
    is_header: Callable[[int, str], bool],
    mixed_widths: Collection[int] = (),
) -> NumberedLines:
    """Some columns, as numbers, of every line that has at least `width` words.

    A word lost or split shifts the columns after it, so a line must also have as many words as
    most do, or one of `mixed_widths`.
    """
    rows = {
        number: (line if "." in line else line.replace(",", ".")).split()
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip() and not line.lstrip().startswith("#") and not is_header(number, line)
    }
    counts = Counter(len(words) for words in rows.values() if len(words) >= width)
    usual = max(counts, key=counts.__getitem__, default=width)
    first_words, values, lines, left_out = [], [], [], {}
    for number, words in rows.items():
        if len(words) < width:
            left_out[number] = f"fewer than {width} columns"
            continue
        if len(words) != usual and len(words) not in mixed_widths:
            left_out[number] = f"not the {usual} columns of the other lines"
            continue
        try:
            values.append([float(words[column]) for column in columns])
        except ValueError:
            left_out[number] = "text where a number belongs"
        else:
            first_words.append(words[0])
            lines.append(number)
    table = np.array(values, dtype=np.float64).reshape(-1, len(columns))
    table[~np.isfinite(table)] = np.nan
    return NumberedLines(first_words, table, np.array(lines, dtype=np.int64), left_out)


def from_mjd(mjd: FloatArray) -> TimeArray:
    """To the second; NaT outside the years 1900 to 2200."""
    plausible = (mjd > PLAUSIBLE_MJD[0]) & (mjd < PLAUSIBLE_MJD[1])
    seconds = np.rint(np.where(plausible, mjd, 0) * 86_400).astype("timedelta64[s]")
    return np.where(plausible, np.datetime64(MJD_ORIGIN, "ms") + seconds, np.datetime64("NaT"))


def station_from_name(path: Path) -> str:
    return re.split(r"[. ]", path.name.lstrip(". "))[0].upper()
