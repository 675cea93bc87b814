"""Singular spectrum analysis of an evenly sampled series, after Cheng et al. (2020).

Unlike fixed sinusoids, it follows a seasonal signal whose amplitude and phase change. Gaps are
filled as by Kondrashov and Ghil (2006); the forecast is the linear recurrence of Golyandina et
al. (2001). Values are in millimetres and free of steps.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import eigh

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.errors import InputError, WorkError
from semidyn.core.least_squares import adjust
from semidyn.core.time import DAYS_PER_YEAR

WEEKS_PER_YEAR = DAYS_PER_YEAR / 7

_SETTLED_MM = 0.01
_MOST_ITERATIONS = 60
_OUTLIER_IQRS = 3.0
_LEAST_SHARE_PRESENT = 0.5


@dataclass(frozen=True, eq=False)
class SsaFit:
    trend_mm: FloatArray
    oscillation_mm: FloatArray
    outliers: BoolArray
    basis: FloatArray
    """The leading eigenvectors, as columns."""

    @property
    def fitted_mm(self) -> FloatArray:
        """At every sample, gaps included."""
        return self.trend_mm + self.oscillation_mm

    def forecast_mm(self, count: int) -> FloatArray:
        """The next `count` samples."""
        last_row, rest = self.basis[-1], self.basis[:-1]
        if (verticality := last_row @ last_row) >= 1 - 1e-9:
            raise WorkError("these components define no forecast", "Keep fewer components.")
        recurrence = rest @ last_row / (1 - verticality)
        values = np.r_[self.oscillation_mm[-len(rest) :], np.zeros(count)]
        for index in range(count):
            values[len(rest) + index] = recurrence @ values[index : len(rest) + index]
        slope_mm = self.trend_mm[-1] - self.trend_mm[-2]
        trend_mm = self.trend_mm[-1] + slope_mm * np.arange(1, count + 1)
        return np.asarray(values[len(rest) :] + trend_mm)


def fit_ssa(
    values_mm: FloatArray,
    window: int = 104,
    components: int = 6,
    samples_per_year: float = WEEKS_PER_YEAR,
) -> SsaFit:
    """Fill the gaps (NaN), set outliers aside as gaps, and reconstruct."""
    _check(~np.isfinite(values_mm), window, components)
    fit = _fit(
        values_mm, np.zeros(len(values_mm), dtype=bool), window, components, samples_per_year
    )
    # A large outlier drags its neighbours' residuals with it, so they get a second hearing.
    for _ in range(2):
        residuals_mm = values_mm - fit.fitted_mm
        low, middle, high = np.nanpercentile(residuals_mm, [25, 50, 75])
        outliers = np.abs(residuals_mm - middle) > max(_OUTLIER_IQRS * (high - low), _SETTLED_MM)
        if (outliers == fit.outliers).all():
            break
        fit = _fit(values_mm, outliers, window, components, samples_per_year)
    return fit


def _fit(
    values_mm: FloatArray, outliers: BoolArray, window: int, components: int, per_year: float
) -> SsaFit:
    missing = outliers | ~np.isfinite(values_mm)
    samples = np.arange(float(len(values_mm)))
    trend_mm = harmonic_fit(np.where(missing, np.nan, values_mm), samples, per_year, line_only=True)
    detrended = np.where(missing, 0.0, values_mm - trend_mm)
    for count in range(1, components + 1):
        detrended = _fill(detrended, missing, window, count)
    basis = _basis(detrended, window, components)
    padded = _with_pseudo_data(detrended, window, per_year)
    return SsaFit(trend_mm, _reconstruct(padded, basis)[window:-window], outliers, basis)


def _check(missing: BoolArray, window: int, components: int) -> None:
    if not 1 <= components < window:
        raise InputError(f"{components} components do not fit a window of {window}", "Keep fewer.")
    if len(missing) < 2 * window:
        cause = f"{len(missing)} samples are fewer than twice the window of {window}"
        raise InputError(cause, "Shorten the window, or borrow a neighbour's signal.")
    if 1 - missing.mean() < _LEAST_SHARE_PRESENT:
        raise InputError(f"{missing.mean():.0%} of the samples are missing", "Use a fuller period.")


def _basis(values: FloatArray, window: int, components: int) -> FloatArray:
    lagged = np.ascontiguousarray(sliding_window_view(values, window))
    leading = window - components, window - 1
    return np.asarray(eigh(lagged.T @ lagged, subset_by_index=leading, check_finite=False)[1])


def _reconstruct(values: FloatArray, basis: FloatArray) -> FloatArray:
    """Averaging the anti-diagonals of a rank-one matrix is a convolution."""
    window = len(basis)
    total = sum(np.convolve(np.correlate(values, vector), vector) for vector in basis.T)
    return np.asarray(total / np.convolve(np.ones(len(values) - window + 1), np.ones(window)))


def _fill(values: FloatArray, missing: BoolArray, window: int, components: int) -> FloatArray:
    values = values.copy()
    for _ in range(_MOST_ITERATIONS if missing.any() else 0):
        filled = _reconstruct(values, _basis(values, window, components))[missing]
        change_mm = np.abs(filled - values[missing]).max()
        values[missing] = filled
        if change_mm < _SETTLED_MM:
            break
    return values


def _with_pseudo_data(values: FloatArray, window: int, samples_per_year: float) -> FloatArray:
    """The ends are averaged over few windows, which shifts their phase unless they are padded."""
    before = harmonic_fit(values[:window], np.arange(-window, 0.0), samples_per_year)
    after = harmonic_fit(values[-window:], np.arange(window, 2.0 * window), samples_per_year)
    return np.concatenate([before, values, after])


def harmonic_fit(
    values: FloatArray, at: FloatArray, samples_per_year: float, line_only: bool = False
) -> FloatArray:
    """A line with annual and semi-annual terms, fitted to the values and evaluated elsewhere."""

    def design(samples: FloatArray) -> FloatArray:
        years = samples / samples_per_year
        waves = [wave(turns * np.pi * years) for turns in (2, 4) for wave in (np.cos, np.sin)]
        seen = waves if len(values) >= samples_per_year else []
        return np.column_stack([np.ones(len(years)), years, *seen])

    present = np.isfinite(values)
    sizes = adjust(design(np.flatnonzero(present).astype(np.float64)), values[present]).parameters
    return np.asarray(design(at)[:, :2] @ sizes[:2] if line_only else design(at) @ sizes)
