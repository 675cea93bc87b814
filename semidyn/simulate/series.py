"""Daily coordinates from a planted truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray, TimeArray
from semidyn.core.local_axes import from_enu
from semidyn.core.time import DAYS_PER_YEAR, to_datetime64

Enu = tuple[float, float, float]
_NONE: Enu = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class PlantedStep:
    time: datetime
    enu_mm: Enu
    decay_mm: Enu = _NONE
    tau_days: float = 30.0
    logarithmic: bool = True
    rate_change_mm_yr: Enu = _NONE


@dataclass(frozen=True, eq=False)
class PlantedMotion:
    station: str
    xyz_m: FloatArray
    """At `epoch`, apart from the seasons and the steps."""
    epoch: datetime
    velocity_mm_yr: Enu = _NONE
    annual_mm: Enu = _NONE
    peak_day_of_year: float = 0.0
    steps: Sequence[PlantedStep] = ()

    def xyz_at(self, times: TimeArray) -> FloatArray:
        """The true positions, a row for each time."""

        def years_since(start: np.datetime64) -> FloatArray:
            return np.asarray((times - start) / np.timedelta64(1, "D") / DAYS_PER_YEAR)[:, None]

        turns = years_since(np.datetime64("2000-01-01")) - self.peak_day_of_year / DAYS_PER_YEAR
        enu_mm = years_since(to_datetime64(self.epoch)) * self.velocity_mm_yr
        enu_mm += np.cos(2 * np.pi * turns) * self.annual_mm
        for step in self.steps:
            years = years_since(to_datetime64(step.time))
            ratio = np.maximum(years, 0) * DAYS_PER_YEAR / step.tau_days
            enu_mm += (years >= 0) * (years * step.rate_change_mm_yr + step.enu_mm)
            enu_mm += (np.log1p(ratio) if step.logarithmic else -np.expm1(-ratio)) * step.decay_mm
        return self.xyz_m + 1e-3 * from_enu(enu_mm, self.xyz_m)


@dataclass(frozen=True)
class SeriesNoise:
    white_mm: Enu = (1.2, 1.2, 4.0)
    flicker_mm: Enu = (3.0, 3.0, 10.0)
    """In mm/yr^0.25."""
    common_share: float = 0.0
    """Of the variance, the part that every station has in common."""
    missing_share: float = 0.0


def simulate_series(
    motions: Sequence[PlantedMotion],
    first: date,
    last: date,
    noise: SeriesNoise | None = None,
    frame: str = "IGS20",
    seed: int = 0,
) -> pd.DataFrame:
    """A position at noon of each day, in the columns that `read_series` gives."""
    noise, random = noise or SeriesNoise(), np.random.default_rng(seed)
    dates = pd.date_range(first, last, unit="us")
    epochs = dates + pd.Timedelta(hours=12)
    common_mm = np.sqrt(noise.common_share) * _noise_mm(len(dates), noise, random)
    tables = []
    for motion in motions:
        error_mm = common_mm + np.sqrt(1 - noise.common_share) * _noise_mm(
            len(dates), noise, random
        )
        table = pd.DataFrame(
            {"date": dates, "epoch": epochs.tz_localize("UTC"), "station": motion.station}
        )
        true_m = motion.xyz_at(epochs.to_numpy())
        table[["x_m", "y_m", "z_m"]] = true_m + 1e-3 * from_enu(error_mm, motion.xyz_m)
        table[["se_mm", "sn_mm", "su_mm"]] = np.tile(noise.white_mm, (len(dates), 1))
        tables.append(table.assign(frame=frame)[random.random(len(dates)) >= noise.missing_share])
    return pd.concat(tables, ignore_index=True)


def _noise_mm(count: int, noise: SeriesNoise, random: np.random.Generator) -> FloatArray:
    """Flicker as white noise integrated by half an order (Hosking 1981), unlike the fit's."""
    order = np.arange(1, count)
    response = np.cumprod(np.r_[1, (order - 0.5) / order])
    drive = np.fft.rfft(random.standard_normal((count, 3)), 2 * count, axis=0)
    flicker = np.fft.irfft(drive * np.fft.rfft(response, 2 * count)[:, None], axis=0)[:count]
    white = random.standard_normal((count, 3))
    return np.asarray(flicker * DAYS_PER_YEAR**-0.25 * noise.flicker_mm + white * noise.white_mm)
