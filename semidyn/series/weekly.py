"""Singular spectrum analysis of stations' weekly means, and borrowing a neighbour's signal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.ellipsoid import great_circle_km
from semidyn.core.errors import InputError
from semidyn.core.least_squares import adjust
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.series.days import from_days
from semidyn.series.ssa import SsaFit, fit_ssa
from semidyn.series.trajectory import Part, Trajectory

_FIRST_SUNDAY = 1
"""2000-01-02, so that the weeks are GPS weeks."""
_OFFSETS = (Part.GROUND_STEPS, Part.MINOR_STEPS, Part.EQUIPMENT_STEPS, Part.DECAY)
_FARTHEST_LENDER_KM = 500.0
_FEWEST_SHARED_WEEKS = 12


@dataclass(frozen=True, eq=False)
class WeeklySeries:
    trajectory: Trajectory
    weeks: IntArray
    enu_mm: FloatArray
    """Means without steps and decay; NaN in a week with no day."""


@dataclass(frozen=True, eq=False)
class StationSsa:
    weekly: WeeklySeries
    fits: tuple[SsaFit, ...]
    """East, north and up."""

    @property
    def scatter_mm(self) -> FloatArray:
        """Of the weeks about the fit, outliers apart."""
        pairs = zip(self.weekly.enu_mm.T, self.fits, strict=True)
        return np.array([np.nanstd((mm - fit.fitted_mm)[~fit.outliers]) for mm, fit in pairs])

    def table(self, forecast_weeks: int = 0) -> pd.DataFrame:
        """A row a week, with the steps and decay put back."""
        weekly, ahead = self.weekly, ((0, forecast_weeks), (0, 0))
        weeks = weekly.weeks[0] + np.arange(len(weekly.weeks) + forecast_weeks)
        observed_mm = np.pad(weekly.enu_mm, ahead, constant_values=np.nan)
        fitted_mm = [np.r_[fit.fitted_mm, fit.forecast_mm(forecast_weeks)] for fit in self.fits]
        table = _weekly_table(weekly.trajectory, weeks, observed_mm, np.transpose(fitted_mm))
        outliers = np.pad(np.transpose([fit.outliers for fit in self.fits]), ahead).any(axis=1)
        cases = [weeks > weekly.weeks[-1], np.isnan(observed_mm[:, 0]), outliers]
        return table.assign(kind=np.select(cases, ["forecast", "filled", "outlier"], "observed"))


@dataclass(frozen=True, eq=False)
class BorrowedSignal:
    velocity_mm_yr: FloatArray
    """Of the line that is fitted together with the lender's oscillation."""
    scatter_mm: FloatArray
    line_scatter_mm: FloatArray
    """About a bare line. Where this is the smaller, the two stations do not move alike."""
    distance_km: float
    table: pd.DataFrame


def weekly_means(trajectory: Trajectory) -> WeeklySeries:
    used = ~trajectory.outliers
    weeks = ((trajectory.days[used] - _FIRST_SUNDAY) // 7).astype(np.int64)
    times = trajectory.times[used]
    # The trend is taken to mid-week, or a week with only its first day would sit off the line.
    moved_mm = np.outer(_middle_days(weeks) - trajectory.days[used], trajectory.velocity_mm_yr)
    enu_mm = trajectory.observed_mm[used] - trajectory.enu_mm(times, _OFFSETS)
    enu_mm += moved_mm / DAYS_PER_YEAR
    counts = np.bincount(weeks - weeks[0])
    sums_mm = np.transpose([np.bincount(weeks - weeks[0], values) for values in enu_mm.T])
    means_mm = sums_mm / np.where(counts > 0, counts, np.nan)[:, None]
    return WeeklySeries(trajectory, weeks[0] + np.arange(len(counts)), means_mm)


def station_ssa(trajectory: Trajectory, window: int = 104, components: int = 6) -> StationSsa:
    weekly = weekly_means(trajectory)
    return StationSsa(weekly, tuple(fit_ssa(mm, window, components) for mm in weekly.enu_mm.T))


def borrow_signal(trajectory: Trajectory, lender: StationSsa) -> BorrowedSignal:
    """Fit a short record as a line plus the oscillation of a long one on the same block."""
    weekly, other = weekly_means(trajectory), lender.weekly.trajectory
    places = trajectory.lon_deg, trajectory.lat_deg, other.lon_deg, other.lat_deg
    distance_km = float(great_circle_km(*places))
    if not distance_km <= _FARTHEST_LENDER_KM:
        cause = f"{other.station} is {distance_km:.0f} km away, too far to share its seasons"
        raise InputError(cause, f"Borrow from a station within {_FARTHEST_LENDER_KM:.0f} km.")
    weeks, own, lent = np.intersect1d(weekly.weeks, lender.weekly.weeks, return_indices=True)
    observed_mm = weekly.enu_mm[own]
    present = np.isfinite(observed_mm[:, 0])
    if present.sum() < _FEWEST_SHARED_WEEKS:
        cause = f"it has only {present.sum()} weeks within the record of {other.station}"
        raise InputError(cause, "Borrow from a station that was observing at the same time.")
    signal_mm = np.transpose([fit.oscillation_mm[lent] for fit in lender.fits])
    design = np.c_[np.ones(len(weeks)), (weeks - weeks.mean()) * 7 / DAYS_PER_YEAR]
    lines = [adjust(design[present], mm[present]) for mm in (observed_mm - signal_mm).T]
    bare = [adjust(design[present], mm[present]) for mm in observed_mm.T]
    sizes = np.transpose([line.parameters for line in lines])
    return BorrowedSignal(
        velocity_mm_yr=sizes[1],
        scatter_mm=np.sqrt([line.variance_factor for line in lines]),
        line_scatter_mm=np.sqrt([line.variance_factor for line in bare]),
        distance_km=distance_km,
        table=_weekly_table(trajectory, weeks, observed_mm, design @ sizes + signal_mm),
    )


def _middle_days(weeks: IntArray) -> FloatArray:
    return np.asarray(7 * weeks + _FIRST_SUNDAY + 3.5, dtype=np.float64)


def _weekly_table(
    trajectory: Trajectory, weeks: IntArray, observed_mm: FloatArray, fitted_mm: FloatArray
) -> pd.DataFrame:
    times = from_days(_middle_days(weeks))
    offsets_mm = trajectory.enu_mm(times, _OFFSETS)
    table = pd.DataFrame({"station": trajectory.station, "time": pd.to_datetime(times, utc=True)})
    table[["e_mm", "n_mm", "u_mm"]] = observed_mm + offsets_mm
    table[["fit_e_mm", "fit_n_mm", "fit_u_mm"]] = fitted_mm + offsets_mm
    return table
