"""The standard names of RINEX observation files."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from semidyn.archive.cache import safe_name
from semidyn.archive.templates import without_packing
from semidyn.core.time import from_datetime64, from_day_of_year, start_of_day
from semidyn.formats.observations import Observations
from semidyn.rinex.timing import main_day, sampling_interval_s

_SHORT = re.compile(r"(\w{4})(\d{3})([a-x\d])(\d\d)?\.(\d\d)[ode]", re.IGNORECASE | re.ASCII)
_LONG = re.compile(
    r"(\w{4}\d\d[A-Z]{3})_([RSU])_(\d{4})(\d{3})(\d\d)(\d\d)_(\d\d)([MHDYU])(?:_\d\d[CZSMHDU])?_[A-Z]O.*",
    re.IGNORECASE | re.ASCII,
)
_LONG_MARKER = re.compile(r"\w{4}\d\d[A-Z]{3}", re.ASCII)
_UNITS_S = {"D": 86_400, "H": 3600, "M": 60, "S": 1}


@dataclass(frozen=True)
class FileName:
    """What a standard name says."""

    code: str
    start: datetime
    duration: timedelta | None
    session: str = ""
    """Of a short name."""
    long_name: str = ""
    source: str = "R"


def parse_name(name: str) -> FileName | None:
    name = without_packing(name)
    try:
        if short := _SHORT.fullmatch(name):
            return _short_name(*short.groups())
        if long := _LONG.fullmatch(name.upper()):
            year, day, hour, minute, count = map(int, long.group(3, 4, 5, 6, 7))
            start = start_of_day(from_day_of_year(year, day)) + timedelta(
                hours=hour, minutes=minute
            )
            duration = timedelta(seconds=count * _UNITS_S.get(long[8], 0)) or None
            return FileName(long[1][:4], start, duration, long_name=long[1], source=long[2])
    except (ValueError, OverflowError):
        pass  # no such day, so not a standard name
    return None


def _short_name(code: str, day: str, session: str, minute: str | None, year: str) -> FileName:
    full_year = int(year) + (2000 if int(year) < 80 else 1900)
    start, session = start_of_day(from_day_of_year(full_year, int(day))), session.lower()
    duration = timedelta(days=1) if session == "0" else None
    if session.isalpha():
        start += timedelta(hours=ord(session) - ord("a"), minutes=int(minute or 0))
        duration = None if minute else timedelta(hours=1)
    return FileName(code.upper(), start, duration, session + (minute or ""))


def standard_name(observations: Observations, code: str, given: FileName | None) -> str:
    """Long for RINEX 3 and 4 where the station's long name is known, else short.

    The date, the interval and the constellations come from the content.
    """
    day = main_day(observations)
    marker = observations.header.marker_name.upper()
    long_name = given.long_name if given else marker if _LONG_MARKER.fullmatch(marker) else ""
    if observations.header.version >= 3 and long_name.startswith(code):
        return _long_name(observations, long_name, given, day)
    session = given.session if given else ""
    if given and not session and given.duration and given.duration <= timedelta(hours=1):
        session = chr(ord("a") + given.start.hour) + f"{given.start:%M}" * bool(given.start.minute)
    return safe_name(f"{code.lower():_<4}{day:%j}{session or 0}.{day:%y}o")


def _long_name(
    observations: Observations, long_name: str, given: FileName | None, day: date
) -> str:
    if given and given.duration and given.start.date() == day:
        start, duration_s = given.start, given.duration.total_seconds()
    else:
        start, last = (from_datetime64(observations.gps_times[n]) for n in (0, -1))
        duration_s = (last - start).total_seconds() + (sampling_interval_s(observations) or 0)
    interval_s = sampling_interval_s(observations) or 0
    rate = f"{round(1 / interval_s):02d}Z" if 0.01 < interval_s < 1 else _period(interval_s)
    system = next(iter(observations.systems)) if len(observations.systems) == 1 else "M"
    source = given.source if given else "R"
    return f"{long_name}_{source}_{start:%Y%j%H%M}_{_period(duration_s)}_{rate}_{system}O.rnx"


def _period(seconds: float) -> str:
    """Two digits and a unit: the largest that divides it, else the smallest that holds it."""
    counts = {unit: seconds / size for unit, size in _UNITS_S.items() if 1 <= seconds / size < 99.5}
    if not counts:
        return "00U"
    unit = next((unit for unit, count in counts.items() if count.is_integer()), list(counts)[-1])
    return f"{round(counts[unit]):02d}{unit}"
