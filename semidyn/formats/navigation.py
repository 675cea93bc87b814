"""Broadcast ephemerides of GPS, GLONASS and Galileo, read through georinex."""

import io
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray, TimeArray
from semidyn.core.errors import FormatError

_REMEDY = "Fetch the navigation file again, or use SP3 orbits."
_RECORD_LINES = {"G": 8, "E": 8, "R": 4}
_RINEX_2_SYSTEM = {"N": "G", "G": "R", "E": "E"}
_RINEX_4_MESSAGES = re.compile(r"^> EPH (?:G.. LNAV|R.. FDMA|E.. [IF]NAV) *\n([^>]*)", re.M)


@dataclass(frozen=True, eq=False)
class Ephemerides:
    """One satellite's messages."""

    satellite: str
    clock_times: TimeArray
    """In the system's own time: UTC for GLONASS."""
    fields: Mapping[str, FloatArray]
    """Under georinex's names, in metres, seconds and radians."""


def is_navigation(text: str) -> bool:
    return "RINEX VERSION" in text[:100] and text[20] in _RINEX_2_SYSTEM


def parse_navigation(text: str, path: Path) -> list[Ephemerides]:
    import georinex

    try:
        with warnings.catch_warnings():
            # It merges its tables in a way that xarray warns about, once for every satellite.
            warnings.simplefilter("ignore")
            table = georinex.rinexnav(io.StringIO(_plain_records(text)))
    except (ValueError, LookupError, TypeError, AssertionError) as error:
        raise FormatError(f"is a damaged navigation file ({error})", _REMEDY, path) from error
    grids = {str(name): np.asarray(grid, np.float64) for name, grid in table.data_vars.items()}
    found = []
    for column, satellite in enumerate(table.sv.values.tolist()):
        rows = np.flatnonzero(np.isfinite(grids["SVclockBias"][:, column]))
        if rows.size:
            fields = {name: grid[rows, column] for name, grid in grids.items()}
            found.append(Ephemerides(satellite, table.time.values[rows], fields))
    if not found:
        raise FormatError("holds no ephemerides of GPS, GLONASS or Galileo", _REMEDY, path)
    return found


def _plain_records(text: str) -> str:
    """One whole record for each satellite and time, in RINEX 2 or 3.

    georinex knows no RINEX 4, and drops a RINEX 2 satellite altogether if a record is repeated.
    """
    version, body = float(text[:9]), text.partition("END OF HEADER")[2].partition("\n")[2]
    if version >= 4:
        body = "".join(_RINEX_4_MESSAGES.findall(body))
    records = {}
    for record in re.split(r"\n(?= ?\S)", body):
        lines = [line.rstrip() for line in record.split("\n") if line.strip()]
        system = record[:1] if version >= 3 else _RINEX_2_SYSTEM[text[20]]
        count = _RECORD_LINES.get(system)
        if count and len(lines) >= count:
            width = 80 if version >= 3 else 79
            records[record[: width - 57]] = [_filled(line, width) for line in lines[:count]]
    first = text.partition("\n")[0] if version < 4 else f"{3.04:9.2f}" + text.partition("\n")[0][9:]
    lines = [first, f"{'':60}END OF HEADER", *(line for own in records.values() for line in own)]
    return "\n".join([*lines, ""])


def _filled(line: str, width: int) -> str:
    """Spare fields may be left blank."""
    fields = [line[start : start + 19] for start in range(width - 76, width, 19)]
    return line[: width - 76] + "".join(f"{field if field.strip() else 0:>19}" for field in fields)
