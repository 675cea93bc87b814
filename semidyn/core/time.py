"""Instants, decimal years and the GPS calendar.

Every `datetime` in semidyn is timezone-aware UTC. Arrays of `datetime64` carry no scale, so their
names say it where it is not UTC (`gps_times`).
"""

import calendar
import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray, TimeArray
from semidyn.core.errors import InputError

GPS_ORIGIN = date(1980, 1, 6)
MJD_ORIGIN = date(1858, 11, 17)
SECONDS_PER_DAY = 86_400
DAYS_PER_YEAR = 365.25

_TAI_MINUS_GPS_S = 19.0
_PLAUSIBLE_YEARS = range(1900, 2201)
_TIME_FORMS = "Write it as 2016-02-05, 2016-02-05T19:57:27Z, 2016.097, 2016-036 or now."


def parse_time(text: str) -> datetime:
    """Read ISO 8601 (UTC unless it has an offset), a decimal year, `YYYY-DDD` or `now`."""
    word = text.strip()
    try:
        instant = _parse_time(word)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{text!r} is not a time", _TIME_FORMS) from error
    if instant.year not in _PLAUSIBLE_YEARS:
        raise InputError(f"{text!r} lies outside the years 1900 to 2200", _TIME_FORMS)
    return instant


def parse_day(text: str) -> date:
    """The UTC day of anything that `parse_time` reads."""
    return parse_time(text).date()


def optional_time(text: str | None) -> datetime | None:
    return parse_time(text) if text else None


def optional_day(text: str | None) -> date | None:
    return parse_day(text) if text else None


def _parse_time(word: str) -> datetime:
    if word.lower() == "now":
        return datetime.now(UTC)
    if re.fullmatch(r"\d{4}(\.\d*)?", word):
        return from_decimal_year(float(word))
    if ordinal := re.fullmatch(r"(\d{4})-(\d{3})", word):
        return start_of_day(from_day_of_year(int(ordinal[1]), int(ordinal[2])))
    return as_utc(datetime.fromisoformat(word.upper()))


def as_utc(instant: datetime) -> datetime:
    """The same instant in UTC; one without a zone is taken to be UTC already."""
    return instant.replace(tzinfo=UTC) if instant.tzinfo is None else instant.astimezone(UTC)


def format_time(instant: datetime) -> str:
    """ISO 8601 in UTC, to the second."""
    return as_utc(instant).strftime("%Y-%m-%dT%H:%M:%SZ")


def start_of_day(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)


def noon(day: date) -> datetime:
    """The epoch of a whole day's solution."""
    return datetime.combine(day, time(12), UTC)


def days_between(first: date, last: date) -> Iterator[date]:
    """Every day from `first` to `last`, both included."""
    return (first + timedelta(days=offset) for offset in range((last - first).days + 1))


def day_of_year(day: date) -> int:
    return day.timetuple().tm_yday


def from_day_of_year(year: int, day_number: int) -> date:
    """Raises `ValueError` for a day that the year does not have."""
    if not 1 <= day_number <= _days_in(year):
        raise ValueError(f"{year} has no day {day_number}")
    return date(year, 1, 1) + timedelta(days=day_number - 1)


def decimal_year(instant: datetime) -> float:
    """The year plus the elapsed share of that calendar year, as PROJ counts it."""
    instant = as_utc(instant)
    elapsed = instant - datetime(instant.year, 1, 1, tzinfo=UTC)
    return instant.year + elapsed / timedelta(days=_days_in(instant.year))


def from_decimal_year(year: float) -> datetime:
    """The inverse of `decimal_year`, rounded to the millisecond."""
    whole = int(year)
    elapsed_s = (year - whole) * _days_in(whole) * SECONDS_PER_DAY
    return datetime(whole, 1, 1, tzinfo=UTC) + timedelta(seconds=round(elapsed_s, 3))


def decimal_years(times: ArrayLike) -> FloatArray:
    """`decimal_year` for an array of `datetime64`; NaT gives NaN."""
    instants = np.asarray(times, dtype="datetime64[us]")
    years = instants.astype("datetime64[Y]")
    starts = years.astype("datetime64[us]")
    ends = (years + np.timedelta64(1, "Y")).astype("datetime64[us]")
    shares = (instants - starts) / (ends - starts)
    return np.asarray(1970 + years.astype(np.int64) + shares, dtype=np.float64)


def from_decimal_years(years: ArrayLike) -> TimeArray:
    """`from_decimal_year` for an array of finite years."""
    values = np.asarray(years, dtype=np.float64)
    whole = np.floor(values).astype(np.int64)
    starts = (whole - 1970).astype("datetime64[Y]").astype("datetime64[ms]")
    ends = (whole - 1969).astype("datetime64[Y]").astype("datetime64[ms]")
    elapsed_ms = np.rint((values - whole) * (ends - starts).astype(np.int64))
    return np.asarray(starts + elapsed_ms.astype("timedelta64[ms]"), dtype="datetime64[us]")


def to_datetime64(instant: datetime) -> np.datetime64:
    return np.datetime64(as_utc(instant).replace(tzinfo=None), "us")


def from_datetime64(instant: np.datetime64) -> datetime:
    microseconds = int(instant.astype("datetime64[us]").astype(np.int64))
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=microseconds)


def gps_week_and_day(day: date) -> tuple[int, int]:
    """The GPS week, and the day within it counted from Sunday as 0."""
    return divmod((day - GPS_ORIGIN).days, 7)


def gps_minus_utc_s(day: date) -> float:
    """The leap seconds that separate GPS time from UTC on a day."""
    import warnings

    import erfa

    with warnings.catch_warnings():
        # ERFA calls every year beyond its table dubious; no leap second is planned there.
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        return float(erfa.dat(day.year, day.month, day.day, 0.0)) - _TAI_MINUS_GPS_S


def _days_in(year: int) -> int:
    return 366 if calendar.isleap(year) else 365
