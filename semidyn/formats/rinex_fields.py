"""The 16-column observation field of RINEX (F14.3, I1, I1), a whole column of them at a time.

    ` 118434211.79307`  ten columns of integer part, a point, three decimals, two flags

A field is handled as two little-endian 64-bit words, so that each NumPy operation works on eight
characters of every field. Digits are combined by the pairwise multiplication of Lemire (2021).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from semidyn.core.arrays import BoolArray, FloatArray, IntArray

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]

FIELD_WIDTH = 16
BLANK = ord(" ")

# Each character becomes its class in the upper half of a byte and its value in the lower half.
_DIGIT, _MINUS, _POINT, _OTHER = 0x10, 0x20, 0x40, 0x80
_KNOWN = {" ": 0, "-": _MINUS, ".": _POINT} | {str(n): _DIGIT | n for n in range(10)}
_CLASSES = bytes(_KNOWN.get(chr(code), _OTHER) for code in range(256))

_EACH = 0x0101010101010101
_FIRST_BYTES = np.array([(1 << 8 * min(n, 8)) - 1 for n in range(17)], dtype=np.uint64)
_SECOND_BYTES = np.array([(1 << 8 * max(n - 8, 0)) - 1 for n in range(17)], dtype=np.uint64)
_VALUE_BYTES = 0x0000FFFFFFFFFFFF
_FRACTION_CLASSES = 0x0000F0F0F0F00000
_POINT_AND_DECIMALS = 0x0000101010400000


@dataclass(frozen=True, eq=False)
class Fields:
    values: FloatArray
    """NaN where blank, zero or irregular."""
    loss_of_lock: Bytes
    signal_strength: Bytes
    written_zeros: Bytes
    is_irregular: BoolArray
    """Neither blank nor F14.3. A character lost in transit shows up here."""


def windows_of(content: bytes, width: int) -> NDArray[np.void]:
    """A view of the text with an item of `width` characters at every offset."""
    return np.ndarray((len(content) - width + 1,), f"V{width}", content, strides=(1,))


def decode_fields(content: bytes, starts: IntArray, line_ends: IntArray) -> Fields:
    """Read the fields at `starts`; what lies beyond the end of a line is blank."""
    starts = np.minimum(starts, line_ends)
    widths = np.minimum(line_ends - starts, FIELD_WIDTH)
    text = windows_of(content, FIELD_WIDTH)[starts].tobytes()
    words = np.frombuffer(text.translate(_CLASSES), dtype="<u8")
    first = words[0::2] & _FIRST_BYTES[widths]
    second = words[1::2] & _SECOND_BYTES[widths]
    lock, strength = (second >> 48).astype(np.uint8), (second >> 56).astype(np.uint8)
    second &= _VALUE_BYTES

    is_written = (first | second) != 0
    is_regular = _is_regular(first, second)
    last_five = ((second & 0x0F0F) << 24) | ((second & 0x0F0F0F000000) << 16)
    thousandths = _eight_digits(first & 0x0F * _EACH) * 100_000 + _eight_digits(last_five)
    values = thousandths.view(np.int64) / 1000.0
    np.negative(values, out=values, where=((first | second) & _MINUS * _EACH) != 0)
    values[~is_regular | (thousandths == 0)] = np.nan

    written = is_regular.view(np.uint8) | ((lock & _DIGIT) >> 3) | ((strength & _DIGIT) >> 2)
    return Fields(values, lock & 0x0F, strength & 0x0F, written, is_written & ~is_regular)


def _is_regular(first: Words, second: Words) -> BoolArray:
    """Blanks, perhaps a minus, digits; then the point and three digits."""
    units = second & 0xFFFF
    faults = (first | units) & (_POINT | _OTHER) * _EACH
    filled = (first | first >> 1) & _DIGIT * _EACH
    faults |= (filled << 8) & ~first
    filled_before_units = (filled >> 56) | (((units | units >> 1) & _DIGIT) << 8)
    faults |= filled_before_units & ~units
    faults |= (second & _FRACTION_CLASSES) ^ _POINT_AND_DECIMALS
    return np.asarray(faults == 0)


def _eight_digits(digits: Words) -> Words:
    pairs = (digits * (1 + (10 << 8)) >> 8) & 0x00FF00FF00FF00FF
    fours = (pairs * (1 + (100 << 16)) >> 16) & 0x0000FFFF0000FFFF
    return np.asarray(fours * (1 + (10_000 << 32)) >> 32, dtype=np.uint64)


def fits_field(values: FloatArray) -> bool:
    return not bool(np.any((values >= 9_999_999_999.9995) | (values <= -999_999_999.9995)))


def encode_fields(values: FloatArray, lock: Bytes, strength: Bytes, written: Bytes) -> Bytes:
    """The characters [field, column]."""
    is_blank = np.isnan(values)
    thousandths = np.rint(np.abs(np.where(is_blank, 0.0, values)) * 1000).astype(np.int64)
    is_blank &= (written & 1) == 0
    upper = thousandths // 100_000
    lower = thousandths - upper * 100_000
    top, tenths = upper // 10_000, lower // 100

    groups, around_point, last_two = _digit_tables()
    words = np.empty((len(values), 4), dtype="<u4")
    words[:, 0] = groups[top + 10_000]
    words[:, 1] = groups[upper - top * 10_000 + 10_000 * (top == 0)]
    words[:, 2] = around_point[np.where(is_blank, -1, tenths + 1000 * (upper == 0))]
    words[:, 3] = last_two[np.where(is_blank, -1, lower - tenths * 100)]
    text = words.view(np.uint8)
    text[:, 14] = BLANK + (16 + lock) * ((lock | (written & 2)) != 0)
    text[:, 15] = BLANK + (16 + strength) * ((strength | (written & 4)) != 0)

    negative = np.flatnonzero(values < 0)
    more_digits = np.searchsorted(10 ** np.arange(4, 13), thousandths[negative], side="right")
    text[negative, 8 - more_digits] = ord("-")
    return text


@cache
def _digit_tables() -> tuple[NDArray[np.uint32], ...]:
    """Four characters by number: with leading zeros, then with leading blanks; last, all blank."""
    groups = [f"{n:04d}" for n in range(10_000)] + [f"{n or '':>4}" for n in range(10_000)]
    around_point = [f"{n / 10:04.1f}" for n in range(1000)] + [
        f"{n / 10:4.1f}" for n in range(1000)
    ]
    last_two = [f"{n:02d}  " for n in range(100)]
    return tuple(
        np.frombuffer("".join([*table, "    "]).encode(), dtype="<u4")
        for table in (groups, around_point, last_two)
    )
