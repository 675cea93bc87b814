"""A station's fitted motion, which can be evaluated at any time and by part."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import BoolArray, FloatArray, TimeArray
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.local_axes import from_enu
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.series.days import from_days, to_days
from semidyn.series.terms import DECAYS, SEASONS, SOURCES, Kind, Term, design_rows

RATE = 1
"""The place of the rate among a trajectory's terms."""


class Part(StrEnum):
    """The parts add up to the whole trajectory, and no motion is in two of them."""

    TREND = "trend"
    RATE_CHANGES = "rate_changes"
    """The departure from the mean rate: zero on the first and the last day."""
    SEASONAL = "seasonal"
    GROUND_STEPS = "ground_steps"
    DECAY = "decay"
    MINOR_STEPS = "minor_steps"
    """Steps that count as part of the velocity, less the line that they add to the trend."""
    EQUIPMENT_STEPS = "equipment_steps"
    """Every other step that is not ground motion, and the differences between sources."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """East, north and up are the last axis of every array, in millimetres from the origin."""

    station: str
    frame: str
    origin_xyz_m: FloatArray
    terms: tuple[Term, ...]
    sizes: FloatArray
    covariance: FloatArray
    """Of the sizes: one matrix for each component."""
    ground_step_days: tuple[float, ...]
    minor_step_days: tuple[float, ...]
    white_mm: FloatArray
    flicker_mm: FloatArray
    """In mm/yr^0.25. Both amplitudes are of the series with its common mode removed."""
    days: FloatArray
    observed_mm: FloatArray
    common_mode_mm: FloatArray
    outliers: BoolArray
    """Days that took no part in the fit, the excluded ones among them."""
    excluded: BoolArray
    """Days left out by an override, for being of another place, or for holding an earthquake."""

    @property
    def lon_deg(self) -> float:
        return float(to_geographic(self.origin_xyz_m).lon_deg)

    @property
    def lat_deg(self) -> float:
        return float(to_geographic(self.origin_xyz_m).lat_deg)

    @property
    def height_m(self) -> float:
        return float(to_geographic(self.origin_xyz_m).height_m)

    @property
    def times(self) -> TimeArray:
        return from_days(self.days)

    @property
    def velocity_mm_yr(self) -> FloatArray:
        """The mean over the station's history, without seasons, decay and all but minor steps."""
        minor = [(n, self.line_of_step(self.terms[n].day)[1]) for n in self._minor_steps()]
        return np.asarray(self.sizes[RATE] + sum(rate * self.sizes[n] for n, rate in minor))

    @property
    def step_free_velocity_mm_yr(self) -> FloatArray:
        """The same without the minor steps too."""
        return np.asarray(self.sizes[RATE])

    @property
    def latest_velocity_mm_yr(self) -> FloatArray:
        """Since the last change of rate."""
        year_ahead = from_days(self.days[-1] + np.array([0, DAYS_PER_YEAR]))
        start_mm, end_mm = self.enu_mm(year_ahead, [Part.TREND, Part.RATE_CHANGES])
        return np.asarray(end_mm - start_mm)

    @property
    def sigmas(self) -> FloatArray:
        """Of the sizes."""
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2)).T

    @property
    def residuals_mm(self) -> FloatArray:
        """Observed minus fitted on every day, with the common mode still in."""
        return self.observed_mm - design_rows(self.terms, self.days).T @ self.sizes

    @property
    def source_offsets_mm(self) -> FloatArray:
        """On every day, how far its source lies from the trajectory's own."""
        seams = np.array([term.kind in SOURCES for term in self.terms])
        return np.asarray(design_rows(self.terms, self.days).T @ (self.sizes * seams[:, None]))

    def enu_mm(
        self, times: ArrayLike | datetime, parts: Collection[Part | str] = tuple(Part)
    ) -> FloatArray:
        """The sum of some parts, a row for each time (`datetime64` in UTC, or one `datetime`)."""
        return self._rows(times, parts).T @ self.sizes

    def sigma_mm(
        self, times: ArrayLike | datetime, parts: Collection[Part | str] = tuple(Part)
    ) -> FloatArray:
        """The uncertainty of `enu_mm`. A day's coordinate scatters about the curve by more."""
        rows = self._rows(times, parts)
        return np.asarray(np.sqrt(((self.covariance @ rows) * rows).sum(axis=1)).T)

    def xyz_m(
        self, times: ArrayLike | datetime, parts: Collection[Part | str] = tuple(Part)
    ) -> FloatArray:
        """Geocentric positions. With every part, they are in the frame of that time's source."""
        return self.origin_xyz_m + 1e-3 * from_enu(self.enu_mm(times, parts), self.origin_xyz_m)

    def _rows(self, times: ArrayLike | datetime, parts: Collection[Part | str]) -> FloatArray:
        wanted = {Part(part) for part in ([parts] if isinstance(parts, str) else parts)}
        chosen = np.array([self._part(term) in wanted for term in self.terms])
        days = to_days(times)
        rows = design_rows(self.terms, days) * chosen[:, None]
        share = (Part.TREND in wanted) - (Part.MINOR_STEPS in wanted)
        for index in self._minor_steps():
            mean, rate = self.line_of_step(self.terms[index].day)
            rows[index] += share * (mean + rate * (days - sum(self._span) / 2) / DAYS_PER_YEAR)
        return np.asarray(rows)

    def line_of_step(self, day: float) -> tuple[float, float]:
        """The least-squares line through a unit step: its mean, and its slope per year."""
        first, last = self._span
        after = (last - day) / (last - first)
        return after, 6 * after * (1 - after) * DAYS_PER_YEAR / (last - first)

    @property
    def _span(self) -> tuple[float, float]:
        first, last = self.days[~self.outliers][[0, -1]]
        return float(first), float(last)

    def _minor_steps(self) -> list[int]:
        return [n for n, term in enumerate(self.terms) if self._part(term) is Part.MINOR_STEPS]

    def _part(self, term: Term) -> Part:
        if term.kind in (Kind.POSITION, Kind.RATE):
            return Part.TREND
        if term.kind in SEASONS:
            return Part.SEASONAL
        if term.kind in DECAYS:
            return Part.DECAY
        if term.kind is Kind.RATE_CHANGE:
            return Part.RATE_CHANGES
        if term.kind is Kind.STEP and term.day in self.minor_step_days:
            return Part.MINOR_STEPS
        if term.kind is Kind.STEP and term.day in self.ground_step_days:
            return Part.GROUND_STEPS
        return Part.EQUIPMENT_STEPS
