"""Dates and times as people write them. What could mean two instants is refused."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal

import numpy as np

from semidyn.core.arrays import TimeArray
from semidyn.core.errors import InputError
from semidyn.core.time import parse_time
from semidyn.formats.table_numbers import BLANKS

DayOrder = Literal["day first", "month first", "unknown"]

_MINGUO_YEAR_ZERO = 1911
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_CLOCK = (
    r"(?P<lead>上午|下午)?\s*(?P<hour>\d\d?)[:時时](?P<minute>\d\d?)"
    r"(?:[:分](?P<second>\d\d?(?:[.,]\d+)?)?秒?)?\s*(?P<half>[ap]\.?m\.?)?"
    r"\s*(?P<zone>z|(?:utc|gmt)?\s*[-+]\d\d?(?::?\d\d)?|utc|gmt)?"
)
CLOCK_ONLY = re.compile(_CLOCK, re.IGNORECASE)
_DATE_AND_CLOCK = re.compile(rf"(?P<date>.*?[\d日])(?:(?:[t_\s,]+|(?<=日)){_CLOCK})?")
_NUMERIC_DATE = re.compile(r"(民國)?\s*(\d{1,4})\s*([-/.年])\s*(\d\d?)\s*[-/.月]\s*(\d{1,4})日?")
_NAMED_MONTH = re.compile(r"(\d\d?)?[-\s]*([a-z]{3})[a-z]*\.?[-\s]*(?:(\d\d?),?\s+)?(\d{4})")
_CORE_FORMS = re.compile(r"\d{4}(\.\d*|-\d{3})?|\d{8}(t[\d:.+\-z]+)?")
_ISO = "write it as 2016-02-05 or 2016-02-05T19:57:27Z"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NOT_A_TIME = np.iinfo(np.int64).min


@dataclass(frozen=True)
class _Conventions:
    zone: tzinfo | None
    """Of clock times that name none."""
    looks_local: bool
    order: DayOrder


def zone_named(name: str) -> tzinfo:
    """An offset such as `+8` or `UTC-03:30`, or an IANA name such as `America/Santiago`."""
    if match := re.fullmatch(
        r"(?:utc|gmt|z)?\s*(?:([-+])([01]?\d)(?::?([0-5]\d))?)?", name.lower()
    ):
        offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        remedy = "Give an offset such as +08:00, or a name such as America/Santiago."
        raise InputError(f"{name!r} is not a time zone", remedy) from error


def parse_times(
    cells: Sequence[str], zone: tzinfo | None, looks_local: bool
) -> tuple[TimeArray, dict[int, str]]:
    """UTC instants, NaT where blank or bad, and each bad row's cause.

    A clock time without an offset is in `zone`, else UTC; but where the table `looks_local` and
    no zone is given, it is refused. A date alone is that day in UTC.
    """
    distinct = dict.fromkeys(cells, _NOT_A_TIME)
    conventions = _Conventions(zone, looks_local, _day_order(list(distinct)))
    causes = {}
    for cell in distinct:
        if cell.lower() in BLANKS:
            continue
        try:
            distinct[cell] = (_parse_cell(cell, conventions) - _EPOCH) // timedelta(microseconds=1)
        except (ValueError, OverflowError) as error:
            causes[cell] = f"{cell!r} is not a usable time: {error}"
        except InputError:
            causes[cell] = f"{cell!r} is not a usable time: {_ISO}"
    times = np.fromiter(map(distinct.__getitem__, cells), dtype=np.int64).view("datetime64[us]")
    return times, {row: causes[c] for row, c in enumerate(cells) if c in causes} if causes else {}


def _day_order(cells: Sequence[str]) -> DayOrder:
    orders: set[DayOrder] = set()
    for cell in cells:
        if cell[:4].isdigit() or not (match := _NUMERIC_DATE.match(cell)) or len(match[5]) != 4:
            continue
        if int(match[2]) > 12:
            orders.add("day first")
        elif int(match[4]) > 12:
            orders.add("month first")
    return orders.pop() if len(orders) == 1 else "unknown"


def _parse_cell(cell: str, conventions: _Conventions) -> datetime:
    text = unicodedata.normalize("NFKC", cell).lower().removeprefix("'")
    if text == "now" or _CORE_FORMS.fullmatch(decimal := text.replace(",", ".")):
        return parse_time(text if text == "now" else decimal)
    parts = _DATE_AND_CLOCK.fullmatch(text) if len(text) < 80 else None
    if not parts:
        raise ValueError(_ISO)
    day, is_minguo = _parse_date(parts["date"], conventions.order)
    if not 1900 <= day.year <= 2200:
        raise ValueError("it lies outside the years 1900 to 2200")
    if parts["hour"] is None:
        return day
    zone = zone_named(parts["zone"]) if parts["zone"] else conventions.zone
    if zone is None and (conventions.looks_local or is_minguo or parts["lead"]):
        raise ValueError(
            "it looks like local time; add its offset, or head the column time (UTC+8)"
        )
    return day.replace(tzinfo=zone or UTC) + _time_of_day(parts)


def _parse_date(text: str, order: DayOrder) -> tuple[datetime, bool]:
    """The day's start in UTC, and whether its year was of the Republic of China's calendar."""
    if (named := _NAMED_MONTH.fullmatch(text)) and named[2] in _MONTHS.split():
        month = _MONTHS.split().index(named[2]) + 1
        return datetime(int(named[4]), month, int(named[1] or named[3] or 0), tzinfo=UTC), False
    if not (match := _NUMERIC_DATE.fullmatch(text)):
        raise ValueError(_ISO)
    era, first, separator, second, third = match.groups()
    is_minguo = len(first) == 3 or (len(first) < 3 and bool(era))
    if len(first) == 4 or is_minguo:
        year = int(first) + _MINGUO_YEAR_ZERO * is_minguo
        return datetime(year, int(second), int(third), tzinfo=UTC), is_minguo
    if len(third) != 4:
        raise ValueError(f"its year is unclear; {_ISO}")
    day, month = int(first), int(second)
    if month > 12 or (day <= 12 and order == "month first"):
        day, month = month, day
    elif day <= 12 and day != month and order == "unknown" and separator != ".":
        raise ValueError(f"the day or the month could come first; {_ISO}")
    return datetime(int(third), month, day, tzinfo=UTC), False


def _time_of_day(parts: re.Match[str]) -> timedelta:
    hour, minute = int(parts["hour"]), int(parts["minute"])
    second = float((parts["second"] or "0").replace(",", "."))
    if (half := parts["half"] or parts["lead"]) and hour <= 12:
        hour = hour % 12 + 12 * half.startswith(("p", "下"))
    if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        raise ValueError("no clock shows it")
    return timedelta(hours=hour, minutes=minute, seconds=second)
