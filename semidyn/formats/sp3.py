"""Precise orbits and clocks in the SP3 format, versions a to d."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from semidyn.core.arrays import BoolArray, FloatArray, TimeArray
from semidyn.core.errors import FormatError
from semidyn.core.files import write_text
from semidyn.core.time import MJD_ORIGIN, from_datetime64, gps_minus_utc_s, gps_week_and_day
from semidyn.formats.product_text import read_product_text

_REMEDY = "Fetch the orbit file again."
_MISSING_CLOCK_US = 999_999.0
_ORBIT_RADII_M = (1.5e7, 5e7)
_GPS_MINUS_SCALE_S = {"TAI": -19.0, "BDT": 14.0}

# PG01 -11744.886319  19719.931226 -13302.231563    234.329309  8  7  5 195 EP  MP
_SATELLITE = slice(1, 4)
_NUMBERS = slice(4, 60)
_MANOEUVRE = 78
_PREDICTED = 79

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class OrbitTable:
    """Satellite positions at regular times. The arrays are indexed [epoch, satellite]."""

    frame: str
    gps_times: TimeArray
    satellites: tuple[str, ...]
    xyz_m: FloatArray
    """Earth-fixed. NaN where a satellite is missing or flagged as manoeuvring."""
    clock_s: FloatArray
    """Without the periodic relativistic term. NaN where missing."""
    predicted: BoolArray
    broadcast: bool = False
    """Broadcast orbits give the antenna's position, precise ones the centre of mass."""
    notes: tuple[str, ...] = ()


def is_sp3(text: str) -> bool:
    return text[:1] == "#" and text[1:2] in "abcd " and text[3:7].strip().isdigit()


def read_sp3(path: Path) -> OrbitTable:
    return parse_sp3(read_product_text(path), path)


def parse_sp3(text: str, path: Path) -> OrbitTable:
    """Records are keyed by epoch and satellite; the header's counts and lists are not trusted."""
    if not is_sp3(text):
        raise FormatError("is not an SP3 orbit file", _REMEDY, path)
    lines = text.split("\n")
    notes = []
    if not any(line.startswith("EOF") for line in lines[-50:]) and lines[-1].strip():
        lines.pop()
        notes.append(f"{path.name} stops short; its whole records are used.")
    starts = [number for number, line in enumerate(lines) if line.startswith("* ")]
    numbers = [number for number, line in enumerate(lines) if line.startswith("P")]
    numbers = [number for number in numbers if starts and number > starts[0]]
    if not numbers:
        raise FormatError("holds no orbit positions", _REMEDY, path)
    times = _decoded(_parse_epochs, lines, starts, path)
    records = _decoded(_parse_records, lines, numbers, path)
    satellites, columns = np.unique(records.names, return_inverse=True)
    gps_times, row_of_epoch = np.unique(times, return_inverse=True)
    rows = row_of_epoch[np.searchsorted(starts, numbers) - 1]
    values = np.full((gps_times.size, satellites.size, 4), np.nan)
    values[rows, columns] = records.values
    predicted = np.zeros(values.shape[:2], dtype=bool)
    predicted[rows, columns] = records.predicted
    xyz_m, clock_us = 1e3 * values[..., :3], values[..., 3]
    radius_m = np.linalg.norm(xyz_m, axis=-1)
    xyz_m[~((radius_m > _ORBIT_RADII_M[0]) & (radius_m < _ORBIT_RADII_M[1]))] = np.nan
    return OrbitTable(
        frame=lines[0][46:51].strip(),
        gps_times=gps_times + _offset_to_gps(lines, gps_times[0]),
        satellites=tuple(satellites.tolist()),
        xyz_m=xyz_m,
        clock_s=np.where(np.abs(clock_us) < _MISSING_CLOCK_US, 1e-6 * clock_us, np.nan),
        predicted=predicted,
        notes=tuple(notes),
    )


@dataclass(frozen=True, eq=False)
class _Records:
    names: NDArray[np.str_]
    values: FloatArray
    predicted: BoolArray


def _decoded(
    decode: Callable[[list[str]], _T], lines: list[str], numbers: list[int], path: Path
) -> _T:
    """Decode lines all at once; on failure, one by one to find the damaged one."""
    try:
        return decode([lines[number] for number in numbers])
    except ValueError as error:
        if len(numbers) > 1:
            for number in numbers:
                _decoded(decode, lines, [number], path)
        raise FormatError("holds a damaged orbit record", _REMEDY, path, numbers[0] + 1) from error


def _parse_records(lines: list[str]) -> _Records:
    cells = np.array(lines, dtype="S80").view(np.uint8).reshape(-1, 80)
    fields = np.maximum(cells[:, _NUMBERS], ord(" ")).view("S14")
    values = np.where(fields == b" " * 14, b"nan", fields).astype(np.float64)
    values[cells[:, _MANOEUVRE] == ord("M")] = np.nan
    # Version a writes GPS satellites without a letter.
    names = np.where(cells[:, _SATELLITE] == ord(" "), [*b"G00"], cells[:, _SATELLITE])
    names = names.astype(np.uint8).view("S3")[:, 0].astype(np.str_)
    return _Records(names, values, cells[:, _PREDICTED] == ord("P"))


def _parse_epochs(lines: list[str]) -> TimeArray:
    return np.array([_parse_epoch(line) for line in lines])


def _parse_epoch(line: str) -> np.datetime64:
    year, month, day, hour, minute, second = line[1:].split()[:6]
    seconds = 3600 * int(hour) + 60 * int(minute) + float(second)
    midnight = np.datetime64(date(int(year), int(month), int(day)), "ns")
    return midnight + np.timedelta64(round(1e9 * seconds), "ns")


def _offset_to_gps(lines: list[str], first: np.datetime64) -> np.timedelta64:
    scale = next((line[9:12] for line in lines[:60] if line.startswith("%c")), "GPS")
    offset_s = _GPS_MINUS_SCALE_S.get(scale, 0.0)
    if scale in ("UTC", "GLO"):
        offset_s = gps_minus_utc_s(from_datetime64(first).date())
    return np.timedelta64(round(offset_s), "s")


def write_sp3(path: Path, table: OrbitTable, comment: str = "") -> None:
    """Write version c, which holds up to 85 satellites."""
    lines = _header(table, comment)
    xyz_km = np.nan_to_num(table.xyz_m / 1e3)
    clock_us = np.nan_to_num(table.clock_s * 1e6, nan=999_999.999999)
    for time, positions, clocks in zip(table.gps_times, xyz_km, clock_us, strict=True):
        lines.append(f"*  {_format_epoch(time)}")
        lines += [
            f"P{satellite}{x:14.6f}{y:14.6f}{z:14.6f}{clock:14.6f}"
            for satellite, (x, y, z), clock in zip(table.satellites, positions, clocks, strict=True)
        ]
    write_text(path, "\n".join([*lines, "EOF", ""]))


def _format_epoch(time: np.datetime64) -> str:
    at = from_datetime64(time)
    return f"{at.year:4d} {at.month:2d} {at.day:2d} {at.hour:2d} {at.minute:2d} {at.second:11.8f}"


def _header(table: OrbitTable, comment: str) -> list[str]:
    first = from_datetime64(table.gps_times[0])
    week, weekday = gps_week_and_day(first.date())
    second = 3600 * first.hour + 60 * first.minute + first.second
    step_s = (table.gps_times[1] - table.gps_times[0]) / np.timedelta64(1, "s")
    slots = "".join(table.satellites) + "  0" * (85 - len(table.satellites))
    systems = {satellite[0] for satellite in table.satellites}
    return [
        f"#cP{_format_epoch(table.gps_times[0])} {table.gps_times.size:7d} ORBIT "
        f"{table.frame:5.5s} FIT  SDN",
        f"## {week:4d} {86400 * weekday + second:15.8f} {step_s:14.8f} "
        f"{(first.date() - MJD_ORIGIN).days:5d} {second / 86400:15.13f}",
        f"+   {len(table.satellites):2d}   {slots[:51]}",
        *(f"+        {slots[start : start + 51]}" for start in range(51, 255, 51)),
        *["++       " + "  0" * 17] * 5,
        f"%c {systems.pop() if len(systems) == 1 else 'M'}  cc GPS ccc"
        + " cccc" * 4
        + " ccccc" * 4,
        "%c cc cc ccc ccc" + " cccc" * 4 + " ccccc" * 4,
        *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
        f"/* {comment:57.57s}",
        *["/* " + " " * 57] * 3,
    ]
