"""Reads the satellites' records of a run of epochs that share their observation types."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import BoolArray, IntArray
from semidyn.core.errors import FormatError
from semidyn.formats.observations import SystemObservations
from semidyn.formats.rinex_epochs import EpochLines, Lines, float_or_nan, is_data_line
from semidyn.formats.rinex_fields import BLANK, FIELD_WIDTH, Bytes, decode_fields
from semidyn.formats.rinex_header import ANY_SYSTEM, TypeList

FIELDS_PER_LINE_2 = 5
SATELLITES_PER_LINE_2 = 12
_BLOCK_RECORDS = 1 << 14  # keeps the decoder's arrays in the processor's cache
_MAX_CELLS = 500_000_000
_CELLS_PER_BYTE = 50


@dataclass(frozen=True, eq=False)
class Records:
    """One entry for each satellite at each epoch."""

    epochs: IntArray
    lines: IntArray
    """Where each record starts."""
    systems: Bytes
    """The system's letter; zero where the satellite's name is unreadable."""
    numbers: IntArray


def expected_lines(counts: IntArray, types: dict[str, TypeList]) -> IntArray:
    """How many lines should follow each epoch line."""
    if ANY_SYSTEM not in types:
        return counts
    return _continuation_lines(counts) + counts * _lines_per_record(types[ANY_SYSTEM])


def _continuation_lines(counts: IntArray) -> IntArray:
    return np.maximum(counts - 1, 0) // SATELLITES_PER_LINE_2


def _lines_per_record(types: TypeList) -> int:
    return -(-len(types.codes) // FIELDS_PER_LINE_2)


def whole_epochs(
    lines: Lines, epochs: EpochLines, chosen: IntArray, expected: IntArray
) -> BoolArray:
    """Which epochs have just the lines that they announce.

    One with more may have swallowed part of a later epoch, so only blanks and comments may follow.
    """
    heads, after = epochs.lines[chosen], epochs.lines_after[chosen]
    is_whole = after == expected
    for index in np.flatnonzero((after > expected) & (expected >= 0)):
        surplus = range(heads[index] + 1 + expected[index], heads[index] + 1 + after[index])
        is_whole[index] = not any(is_data_line(lines.text(line)) for line in surplus)
    return np.asarray(is_whole & ~np.isnat(epochs.times[chosen]))


def locate_records(
    lines: Lines, heads: IntArray, counts: IntArray, types: dict[str, TypeList], default_system: str
) -> Records:
    epochs = np.repeat(np.arange(len(heads)), counts)
    places = np.arange(len(epochs)) - np.repeat(np.cumsum(counts) - counts, counts)
    if ANY_SYSTEM in types:
        row, column = np.divmod(places, SATELLITES_PER_LINE_2)
        names = lines.columns(heads[epochs] + row, 32 + 3 * column, 3)
        firsts = heads + 1 + _continuation_lines(counts)
        starts = firsts[epochs] + places * _lines_per_record(types[ANY_SYSTEM])
    else:
        starts = heads[epochs] + 1 + places
        names = lines.columns(starts, 0, 3)
    letters = np.where(names[:, 0] == BLANK, np.uint8(ord(default_system)), names[:, 0])
    tens = np.where(names[:, 1] == BLANK, 0, names[:, 1].astype(np.int64) - ord("0"))
    units = names[:, 2].astype(np.int64) - ord("0")
    is_named = (tens >= 0) & (tens <= 9) & (units >= 0) & (units <= 9) & (tens + units > 0)
    is_named &= np.isin(letters, np.frombuffer(b"GRECJSI", dtype=np.uint8))
    return Records(epochs, starts, letters * is_named, tens * 10 + units)


@dataclass(frozen=True, eq=False)
class RecordReader:
    lines: Lines
    is_version_2: bool
    wants_code: Callable[[str], bool]
    verbatim: bool
    notes: list[str]

    def read_system(
        self, records: Records, system: str, types: TypeList, epoch_count: int
    ) -> SystemObservations | None:
        own = np.flatnonzero(records.systems == ord(system))
        columns = {code: n for n, code in enumerate(types.codes) if self.wants_code(code)}
        if self.verbatim and (dropped := [code for code in types.codes if code not in columns]):
            self.notes.append(f"dropped the {system} observables {' '.join(dropped)}")
        if not columns:
            return None
        self._check_width(records.lines[own], system, types)
        is_seen = np.bincount(records.numbers[own], minlength=100) > 0
        satellites = tuple(f"{system}{number:02d}" for number in np.flatnonzero(is_seen))
        shape = (len(columns), epoch_count, len(satellites))
        if np.prod(shape) > min(_MAX_CELLS, _CELLS_PER_BYTE * len(self.lines.content)):
            raise FormatError("would take too much memory to hold", "Split it into shorter files.")

        cells = (
            records.epochs[own] * len(satellites) + (np.cumsum(is_seen) - 1)[records.numbers[own]]
        )
        is_single = np.bincount(cells)[cells] == 1
        if not is_single.all():
            count = np.count_nonzero(~is_single)
            self.notes.append(f"left out {count} records of satellites named twice in one epoch")
        result = SystemObservations(
            codes=tuple(columns),
            satellites=satellites,
            values=np.full(shape, np.nan),
            loss_of_lock=np.zeros(shape, dtype=np.uint8),
            signal_strength=np.zeros(shape, dtype=np.uint8),
            written_zeros=np.zeros(shape, dtype=np.uint8) if self.verbatim else None,
        )
        self._fill(result, list(columns.values()), records.lines[own[is_single]], cells[is_single])
        return result

    def _field_places(self, record_lines: IntArray, column: int) -> tuple[IntArray, IntArray]:
        """Where one field of each record starts, and where its line ends."""
        row, place = divmod(column, FIELDS_PER_LINE_2) if self.is_version_2 else (0, column)
        offset = place * FIELD_WIDTH + (0 if self.is_version_2 else 3)
        lines = record_lines + row
        return self.lines.starts[lines] + offset, self.lines.ends[lines]

    def _fill(
        self,
        result: SystemObservations,
        columns: list[int],
        record_lines: IntArray,
        cells: IntArray,
    ) -> None:
        is_irregular = np.zeros((len(columns), len(cells)), dtype=np.bool_)
        for first in range(0, len(cells), _BLOCK_RECORDS):
            block = slice(first, first + _BLOCK_RECORDS)
            for row, column in enumerate(columns):
                fields = decode_fields(
                    self.lines.content, *self._field_places(record_lines[block], column)
                )
                result.values[row].ravel()[cells[block]] = fields.values
                result.loss_of_lock[row].ravel()[cells[block]] = fields.loss_of_lock
                result.signal_strength[row].ravel()[cells[block]] = fields.signal_strength
                if result.written_zeros is not None:
                    result.written_zeros[row].ravel()[cells[block]] = fields.written_zeros
                is_irregular[row, block] = fields.is_irregular
        for row in np.flatnonzero(is_irregular.any(axis=1)).tolist():
            odd = is_irregular[row]
            self._read_irregular(result, row, columns[row], record_lines[odd], cells[odd])

    def _read_irregular(
        self, result: SystemObservations, row: int, column: int, lines: IntArray, cells: IntArray
    ) -> None:
        """A few values out of shape are damage; a whole column is its writer's habit."""
        starts, ends = self._field_places(lines, column)
        ends = np.minimum(ends, starts + 14)
        words = [self.lines.content[start:end] for start, end in zip(starts, ends, strict=True)]
        numbers = np.array([float_or_nan(word) for word in words])
        is_lost = numbers != 0
        points = {word.find(b".") for word, lost in zip(words, is_lost, strict=True) if lost}
        is_flush_right = bool(np.all(ends - starts == 14)) and not any(
            w[-1:] == b" " for w in words
        )
        if len(points) == 1 and is_flush_right and np.isnan(result.values[row]).all():
            is_usable = is_lost & (np.abs(numbers) < 1e9)
            result.values[row].ravel()[cells[is_usable]] = numbers[is_usable]
            is_lost &= ~is_usable
        if is_lost.any():
            name = f"{result.satellites[0][0]} {result.codes[row]}"
            first = self.lines.numbers[lines[is_lost][0]]
            count = np.count_nonzero(is_lost)
            self.notes.append(f"left out {count} unreadable {name} value(s), first at line {first}")

    def _check_width(self, record_lines: IntArray, system: str, types: TypeList) -> None:
        """More columns than types means that the list cannot be matched to the data."""
        if self.is_version_2 and len(types.codes) % FIELDS_PER_LINE_2 == 0:
            return
        starts, ends = self._field_places(record_lines, len(types.codes))
        longer = np.flatnonzero(ends > starts + 10)
        surplus = decode_fields(self.lines.content, starts[longer], ends[longer])
        if np.count_nonzero(~np.isnan(surplus.values)) > len(record_lines) / 20 + 1:
            cause = (
                f"the {system} records have more columns than the {len(types.codes)} types listed"
            )
            raise FormatError(cause, "Correct the header's list of observation types.")
