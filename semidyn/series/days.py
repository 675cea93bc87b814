"""The time axis of every fit: days since 2000-01-01 00:00 UTC, as floats."""

from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray, TimeArray
from semidyn.core.time import SECONDS_PER_DAY, as_utc

_ORIGIN = datetime(2000, 1, 1, tzinfo=UTC)
_ORIGIN_64 = np.datetime64("2000-01-01", "us")


def to_day(instant: datetime) -> float:
    return (as_utc(instant) - _ORIGIN) / timedelta(days=1)


def from_day(day: float) -> datetime:
    return _ORIGIN + timedelta(seconds=round(day * SECONDS_PER_DAY, 3))


def day_text(day: float) -> str:
    return from_day(day).date().isoformat()


def to_days(times: ArrayLike | datetime) -> FloatArray:
    """For one `datetime`, or for `datetime64` values or ISO dates in UTC."""
    if isinstance(times, datetime):
        return np.array([to_day(times)])
    elapsed = np.atleast_1d(np.asarray(times, dtype="datetime64[us]")) - _ORIGIN_64
    return np.asarray(elapsed / np.timedelta64(1, "D"), dtype=np.float64)


def from_days(days: ArrayLike) -> TimeArray:
    elapsed_ms = np.rint(np.asarray(days, dtype=np.float64) * SECONDS_PER_DAY * 1e3)
    return np.asarray(_ORIGIN_64 + elapsed_ms.astype("timedelta64[ms]"))
