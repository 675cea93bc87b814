"""Ocean tide loading coefficients in the BLQ format."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.formats.cut_short import check_not_cut
from semidyn.formats.product_text import kept_while_unchanged, read_product_text

_REMEDY = "Each station needs a name line and six rows of eleven numbers."
_PLACE = re.compile(r"lon/lat:\s*(-?\d+\.?\d*)\s+(-?\d+\.?\d*)", re.IGNORECASE)
_AMPLITUDE = re.compile(r"0?[.,]\d*")
_LARGEST_AMPLITUDE_M = 1.0


@dataclass(frozen=True, eq=False)
class OceanLoading:
    """Rows: up, west, south. Columns: M2, S2, N2, K2, K1, O1, P1, Q1, Mf, Mm, Ssa."""

    station: str
    amplitude_m: FloatArray
    phase_lag_deg: FloatArray
    lon_deg: float | None = None
    lat_deg: float | None = None


@kept_while_unchanged(2)
def read_blq(path: Path) -> tuple[OceanLoading, ...]:
    stations = []
    name, place = "", None
    rows: list[list[float]] = []
    text = read_product_text(path)
    lines = text.split("\n")
    for number, line in enumerate(lines, start=1):
        words = line.partition("$$")[0].split()
        if not words:
            place = _PLACE.search(line) or place
        elif row := _numbers(words):
            if fault := _fault(name, row, is_phase=len(rows) >= 3):
                raise FormatError(fault, _REMEDY, path, number)
            rows.append(row)
        elif rows or (name and _AMPLITUDE.fullmatch(words[0])):
            raise FormatError(f"the entry of {name} is damaged", _REMEDY, path, number)
        else:
            name, place = words[0].upper(), None
        if len(rows) == 6:
            lon_deg, lat_deg = map(float, place.groups()) if place else (None, None)
            amplitude_m, phase_deg = np.array(rows[:3]), np.array(rows[3:])
            stations.append(OceanLoading(name, amplitude_m, phase_deg, lon_deg, lat_deg))
            name, rows = "", []
            if number == len(lines):
                check_not_cut(text, path)
    if rows:
        raise FormatError(f"stops in the entry of {name}", _REMEDY, path)
    if not stations:
        raise FormatError("holds no ocean loading coefficients", _REMEDY, path)
    return tuple(stations)


def _fault(name: str, row: list[float], is_phase: bool) -> str:
    if not name:
        return "has a row of numbers where a station's name belongs"
    if not all(abs(value) <= (360 if is_phase else _LARGEST_AMPLITUDE_M) for value in row):
        return f"{name} has an impossible {'phase' if is_phase else 'amplitude in metres'}"
    return ""


def _numbers(words: list[str]) -> list[float]:
    try:
        return [float(word) for word in words] if len(words) == 11 else []
    except ValueError:
        return []
