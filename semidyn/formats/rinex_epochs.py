"""Finds the epochs and events in the body of a RINEX observation file.

Epoch lines are recognised by their shape, not by counting lines from the start, so damage costs
only the epoch that it touches.
"""

from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray, TimeArray
from semidyn.formats.observations import HeaderRecord
from semidyn.formats.rinex_fields import BLANK, Bytes, windows_of
from semidyn.formats.rinex_header import is_known, parse_record

PADDING = b" " * 96
"""Follows the text, so that a window at the last line stays within the buffer."""
POWER_FAILURE, START_MOVING, NEW_SITE, HEADER_FOLLOWS, EXTERNAL_EVENT, CYCLE_SLIPS = range(1, 7)


@dataclass(frozen=True)
class _EpochColumns:
    year: slice
    month: int
    """Day, hour and minute follow, three columns apart."""
    second: slice
    flag: int
    clock: slice


# | 15  7 30  0  0  0.0000000  0 11G 3G 8G14G16G19G21G22G23G26G27G32   -0.000123456|
_VERSION_2 = _EpochColumns(slice(1, 3), 4, slice(15, 26), 28, slice(68, 80))
# |> 2021 12 21 00 00  0.0000000  0 38      -0.000123456789|
_VERSION_3 = _EpochColumns(slice(2, 6), 7, slice(18, 29), 31, slice(41, 56))


@dataclass(frozen=True, eq=False)
class Lines:
    """Where each line lies in a text that ends with `PADDING`."""

    content: bytes
    starts: IntArray
    ends: IntArray
    numbers: IntArray
    """In the file, for messages."""

    @classmethod
    def index(cls, content: bytes, start: int, first_number: int, keep_empty: bool) -> "Lines":
        characters = np.frombuffer(content, dtype=np.uint8)
        block = 1 << 20  # small enough to stay in the processor's cache
        ends = np.concatenate(
            [
                np.flatnonzero(characters[offset : offset + block] == ord("\n")) + offset
                for offset in range(start, len(content), block)
            ]
        )
        starts = np.concatenate([[start], ends + 1])[:-1]
        kept = np.flatnonzero(keep_empty | (ends > starts))
        return cls(content, starts[kept], ends[kept], kept + first_number)

    def __len__(self) -> int:
        return len(self.starts)

    def with_blank_lines(self, count: int) -> "Lines":
        blanks = np.full(count, self.ends[-1])
        numbers = np.append(self.numbers, self.numbers[-1] + 1 + np.arange(count))
        starts, ends = np.append(self.starts, blanks), np.append(self.ends, blanks)
        return Lines(self.content, starts, ends, numbers)

    def text(self, line: int) -> bytes:
        return self.content[self.starts[line] : self.ends[line]]

    def columns(self, lines: IntArray | slice, first: int | IntArray, width: int) -> Bytes:
        """Characters [line, column]; blank beyond the end of a line."""
        starts, ends = self.starts[lines] + first, self.ends[lines]
        windows = windows_of(self.content, width)
        text: Bytes = windows[np.minimum(starts, ends)].view(np.uint8).reshape(-1, width)
        short = np.flatnonzero(ends - starts < width)
        is_within = np.arange(width) < (ends - starts)[short, None]
        text[short] = np.where(is_within, text[short], BLANK)
        return text


@dataclass(frozen=True)
class Event:
    line: int
    flag: int
    records: tuple[HeaderRecord, ...]


@dataclass(frozen=True, eq=False)
class EpochLines:
    """The epoch lines that announce observations, in the order of the file."""

    lines: IntArray
    lines_after: IntArray
    """How many lines lie between each and the next epoch or event."""
    times: TimeArray
    """NaT where unreadable."""
    counts: IntArray
    power_failures: BoolArray
    clock_s: FloatArray
    events: tuple[Event, ...]
    stray_lines: int
    """Lines with text that belong to no epoch and no event."""


def find_epochs(lines: Lines, version: float) -> EpochLines:
    layout = _VERSION_2 if version < 3 else _VERSION_3
    heads = _candidates(lines, version)
    text = lines.columns(heads, 0, layout.clock.stop)
    flags = _integers(text[:, layout.flag : layout.flag + 1])
    counts = _integers(text[:, layout.flag + 1 : layout.flag + 4])
    times = _times(text, layout)

    events, is_head = _read_events(lines, heads, flags, counts, times)
    lines_after = np.zeros_like(heads)
    lines_after[is_head] = np.diff(heads[is_head], append=len(lines)) - 1
    is_event = is_head & (flags >= START_MOVING) & (flags <= EXTERNAL_EVENT)
    stray = _count_data_lines(lines, 0, heads[0] if len(heads) else len(lines))
    for event, after in zip(events, lines_after[is_event], strict=True):
        stray += _count_data_lines(
            lines, event.line + 1 + len(event.records), event.line + 1 + after
        )

    times[(flags < 0) | (flags > CYCLE_SLIPS) | (counts < 0)] = np.datetime64("NaT")
    kept = is_head & ~is_event & (flags != CYCLE_SLIPS)
    return EpochLines(
        lines=heads[kept],
        lines_after=lines_after[kept],
        times=times[kept],
        counts=counts[kept],
        power_failures=flags[kept] == POWER_FAILURE,
        clock_s=_decimals(text[kept, layout.clock]),
        events=tuple(events),
        stray_lines=stray,
    )


def _candidates(lines: Lines, version: float) -> IntArray:
    characters = np.frombuffer(lines.content, dtype=np.uint8)
    if version >= 3:
        return np.flatnonzero(characters[lines.starts] == ord(">"))
    # An observation line has a point in column 27, or blanks up to column 30.
    maybe = np.flatnonzero(
        (characters[lines.starts + 26] == BLANK) & (lines.ends - lines.starts > 28)
    )
    text = lines.columns(maybe, 0, 32)
    has_flag = (text[:, 27] == BLANK) & _is_digit(text[:, 28])
    has_time = (text[:, 10] != ord(".")) & (text[:, [3, 6, 9, 12]] == BLANK).all(axis=1)
    return np.asarray(maybe[has_flag & has_time & (_integers(text[:, 29:32]) >= 0)])


def _read_events(
    lines: Lines, heads: IntArray, flags: IntArray, counts: IntArray, times: TimeArray
) -> tuple[list[Event], BoolArray]:
    """The events, and which candidates are true heads and not text within an event."""
    events = []
    is_head = np.ones(len(heads), dtype=np.bool_)
    dated = np.append(heads[~np.isnat(times)], len(lines))
    for index in np.flatnonzero((flags >= START_MOVING) & (flags <= EXTERNAL_EVENT)):
        if not is_head[index]:
            continue
        line = int(heads[index])
        next_dated = dated[np.searchsorted(dated, line, side="right")]
        records: list[HeaderRecord] = []
        for following in range(line + 1, len(lines)):
            record = parse_record(lines.text(following))
            # The count is often wrong; a label is the better sign.
            is_counted = len(records) < counts[index] and following < next_dated
            if not (is_known(record) or is_counted):
                break
            records.append(record)
        is_head[index + 1 : np.searchsorted(heads, line + len(records), side="right")] = False
        events.append(Event(line, int(flags[index]), tuple(records)))
    return events, is_head


def _count_data_lines(lines: Lines, first: int, stop: int) -> int:
    return sum(is_data_line(lines.text(line)) for line in range(first, stop))


def is_data_line(line: bytes) -> bool:
    """Neither blank nor a header record."""
    return bool(line.strip()) and not (line[-1:] > b"9" or b"COMMENT" in line)


def _is_digit(characters: Bytes) -> BoolArray:
    return (characters - np.uint8(ord("0"))) < 10


def _integers(text: Bytes) -> IntArray:
    """Rows of digits and blanks as numbers; -1 for any other row."""
    numbers = np.zeros(len(text), dtype=np.int64)
    is_valid = np.ones(len(text), dtype=np.bool_)
    for column in text.T:
        is_digit = _is_digit(column)
        numbers = np.where(is_digit, numbers * 10 + (column & 0x0F), numbers)
        is_valid &= is_digit | (column == BLANK)
    return np.where(is_valid, numbers, -1)


def _decimals(text: Bytes) -> FloatArray:
    """Rows of text as numbers; NaN where blank or unreadable."""
    numbers = np.full(len(text), np.nan)
    filled = np.flatnonzero((text != BLANK).any(axis=1))
    words = np.ascontiguousarray(text[filled]).view(f"S{text.shape[1]}").ravel()
    try:
        numbers[filled] = words.astype(np.float64)
    except ValueError:
        numbers[filled] = [float_or_nan(word) for word in words]
    return np.where(np.isfinite(numbers), numbers, np.nan)


def float_or_nan(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def _times(text: Bytes, layout: _EpochColumns) -> TimeArray:
    year = _integers(text[:, layout.year])
    if layout is _VERSION_2:
        year = np.where(year < 0, year, np.where(year < 80, 2000, 1900) + year)
    month, day, hour, minute = (
        _integers(text[:, start : start + 2]) for start in range(layout.month, layout.month + 12, 3)
    )
    second = _decimals(text[:, layout.second])
    is_valid = (year >= 1980) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    is_valid &= (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute <= 60)
    is_valid &= (second >= 0) & (second < 61)

    months = np.where(is_valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    is_valid &= days.astype("datetime64[M]") == months
    nanoseconds = np.rint(np.where(is_valid, second, 0) * 1e9).astype(np.int64)
    nanoseconds += (hour * 60 + minute) * 60 * 10**9
    times = days.astype("datetime64[ns]") + nanoseconds.astype("timedelta64[ns]")
    return np.where(is_valid, times, np.datetime64("NaT"))
