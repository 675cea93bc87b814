"""Antenna calibrations in the ANTEX format.

A full file holds hundreds of patterns and a job needs a few, so each is parsed when asked for.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.core.files import write_text
from semidyn.formats.product_text import kept_while_unchanged, read_product_text

_REMEDY = "Use a complete absolute ANTEX file, such as the IGS one that goes with the orbits."
_SATELLITE = re.compile(r"[A-Z]\d\d")


@dataclass(frozen=True, eq=False)
class Pattern:
    """One frequency's mean phase centre, and the variations about it."""

    offset_m: FloatArray
    """North, east and up for a receiver; body X, Y and Z for a satellite."""
    zenith_deg: FloatArray
    """Nadir angles for a satellite."""
    variation_m: FloatArray
    """By [azimuth, zenith], from 0° to 360° inclusive; one row if azimuth plays no part."""

    def variation_at(self, zenith_deg: FloatArray, azimuth_deg: FloatArray) -> FloatArray:
        """Bilinear; beyond the calibrated angles the last value holds."""
        rows, columns = self.variation_m.shape
        if rows == 1:
            return np.asarray(np.interp(zenith_deg, self.zenith_deg, self.variation_m[0]))
        across = np.interp(zenith_deg, self.zenith_deg, np.arange(columns))
        around = np.mod(azimuth_deg, 360) * (rows - 1) / 360
        column = np.minimum(across.astype(np.int64), columns - 2)
        row = np.minimum(around.astype(np.int64), rows - 2)
        across, around, grid = across - column, around - row, self.variation_m
        near = grid[row, column] * (1 - across) + grid[row, column + 1] * across
        far = grid[row + 1, column] * (1 - across) + grid[row + 1, column + 1] * across
        return np.asarray(near * (1 - around) + far * around)


@dataclass(frozen=True, eq=False)
class Antenna:
    antenna_type: str
    """For a satellite, its block."""
    radome: str
    serial: str
    """For a satellite, its code, such as `G05`."""
    patterns: Mapping[str, Pattern]
    """By ANTEX frequency, such as `G01`."""
    model: str = ""
    """The calibration set's SINEX code."""


class Antex:
    """A file of calibrations."""

    def __init__(self, path: Path, blocks: Sequence[str]) -> None:
        self.path = path
        self._parse = cache(self._parse_block)
        self._receivers: dict[tuple[str, str, str], str] = {}
        self._satellites: dict[str, list[str]] = {}
        for block in blocks:
            title = _labelled(block, "TYPE / SERIAL NO") or ""
            serial = title[20:40].strip()
            if _SATELLITE.fullmatch(serial) and "VALID FROM" in block:
                self._satellites.setdefault(serial, []).append(block)
            else:
                name = title[:16].strip().upper(), title[16:20].strip().upper() or "NONE"
                self._receivers[*name, serial] = block

    def receiver(self, antenna_type: str, radome: str = "NONE", serial: str = "") -> Antenna | None:
        """The individual calibration, else the type's, else the type's without a radome.

        The result's `radome` shows whether that last step was taken.
        """
        name, radome = antenna_type.strip().upper(), radome.strip().upper() or "NONE"
        for key in ((name, radome, serial.strip()), (name, radome, ""), (name, "NONE", "")):
            if key in self._receivers:
                return self._parse(self._receivers[key])
        return None

    def satellite(self, satellite: str, instant: datetime) -> Antenna | None:
        """The antenna of the spacecraft that used a code at an instant."""
        for block in reversed(self._satellites.get(satellite, [])):
            start, end = self._date(block, "VALID FROM"), self._date(block, "VALID UNTIL")
            if (start is None or start <= instant) and (end is None or instant <= end):
                return self._parse(block)
        return None

    def _date(self, block: str, label: str) -> datetime | None:
        line = _labelled(block, label)
        if line is None or not line.strip():
            return None
        try:
            year, month, day, hour, minute = map(int, line.split()[:5])
            return datetime(year, month, day, hour, minute, tzinfo=UTC)
        except ValueError as error:
            raise FormatError(f"{line.strip()!r} is no date", _REMEDY, self.path) from error

    def _parse_block(self, block: str) -> Antenna:
        title = _labelled(block, "TYPE / SERIAL NO") or ""
        try:
            first, last, step = map(float, (_labelled(block, "ZEN1 / ZEN2") or "").split())
            zenith_deg = np.linspace(first, last, round((last - first) / step) + 1)
            parts = block.split("START OF FREQUENCY")
            patterns = {
                before[before.rfind("\n") :].strip().replace(" ", "0"): _pattern(part, zenith_deg)
                for before, part in pairwise(parts)
            }
        except (ValueError, IndexError, ZeroDivisionError) as error:
            cause = f"the calibration of {' '.join(title[:40].split())} is damaged"
            raise FormatError(cause, _REMEDY, self.path) from error
        serial = title[20:40].strip()
        model = (_labelled(block, "SINEX CODE") or "").strip()
        if serial in self._satellites:
            return Antenna(title[:20].strip(), "", serial, patterns, model)
        return Antenna(title[:16].strip(), title[16:20].strip() or "NONE", serial, patterns, model)


@kept_while_unchanged(2)
def read_antex(path: Path) -> Antex:
    header, *blocks = read_product_text(path).split("START OF ANTENNA")
    if "ANTEX VERSION" not in header or not blocks:
        raise FormatError("is not an ANTEX file of antenna calibrations", _REMEDY, path)
    if (_labelled(header, "PCV TYPE") or "A").startswith("R"):
        raise FormatError("holds relative calibrations", _REMEDY, path)
    if "END OF ANTENNA" not in blocks[-1]:
        raise FormatError("stops in the middle of an antenna", _REMEDY, path)
    return Antex(path, blocks)


def _labelled(block: str, label: str) -> str | None:
    """The data columns of the first line that carries a label."""
    at = block.find(label)
    while at >= 0:
        start = block.rfind("\n", 0, at) + 1
        if at - start >= 59:
            return block[start:at]
        at = block.find(label, at + 1)
    return None


def _pattern(text: str, zenith_deg: FloatArray) -> Pattern:
    lines = [line for line in text[: text.index("END OF FREQUENCY")].split("\n") if line.strip()]
    offset_mm = np.array(lines[0][:60].split(), dtype=np.float64).reshape(3)
    rows = lines[2:-1] or lines[1:2]
    starts = range(8, 8 + 8 * zenith_deg.size, 8)
    variation_mm = np.array([[float(row[start : start + 8]) for start in starts] for row in rows])
    return Pattern(offset_mm / 1e3, zenith_deg, variation_mm / 1e3)


def write_antex(path: Path, antennas: Sequence[Antenna], comment: str = "") -> None:
    """Satellites are written as valid since the start of GPS."""
    lines = [
        f"{'     1.4            M':60}ANTEX VERSION / SYST",
        f"{'A':60}PCV TYPE / REFANT",
        f"{comment:60.60}COMMENT",
        f"{'':60}END OF HEADER",
    ]
    for antenna in antennas:
        lines += _antenna_lines(antenna)
    write_text(path, "\n".join([*lines, ""]))


def _antenna_lines(antenna: Antenna) -> list[str]:
    sample = next(iter(antenna.patterns.values()))
    zenith, rows = sample.zenith_deg, sample.variation_m.shape[0]
    step_deg = 360 / (rows - 1) if rows > 1 else 0.0
    name = f"{antenna.antenna_type:16}{antenna.radome}".rstrip()
    lines = [
        f"{'':60}START OF ANTENNA",
        f"{name:20}{antenna.serial:40}TYPE / SERIAL NO",
        f"{'':60}METH / BY / # / DATE",
        f"{step_deg:8.1f}{'':52}DAZI",
        f"{zenith[0]:8.1f}{zenith[-1]:6.1f}{zenith[1] - zenith[0]:6.1f}{'':40}ZEN1 / ZEN2 / DZEN",
        f"{len(antenna.patterns):6d}{'':54}# OF FREQUENCIES",
    ]
    if not antenna.radome:
        lines.append(f"{'  1980     1     6     0     0    0.0000000':60}VALID FROM")
    lines.append(f"{antenna.model:60}SINEX CODE")
    for frequency, pattern in antenna.patterns.items():
        grid_mm = 1e3 * pattern.variation_m
        labelled = [("NOAZI", grid_mm[: max(rows - 1, 1)].mean(axis=0))]
        labelled += [(f"{step_deg * index:.1f}", row) for index, row in enumerate(grid_mm)]
        offset = "".join(f"{1e3 * value:10.2f}" for value in pattern.offset_m)
        lines += [f"   {frequency:57}START OF FREQUENCY", f"{offset:60}NORTH / EAST / UP"]
        lines += [
            f"{label:>8}" + "".join(f"{value:8.2f}" for value in row)
            for label, row in (labelled if rows > 1 else labelled[:1])
        ]
        lines.append(f"   {frequency:57}END OF FREQUENCY")
    return [*lines, f"{'':60}END OF ANTENNA"]
