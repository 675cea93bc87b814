"""Finding bad days without a model: by running medians, which pass over steps unharmed."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.time import DAYS_PER_YEAR

USUAL_WHITE_MM = np.array([2.0, 2.0, 6.0])
FEWEST_DAYS_FOR_NOISE = 30

_LEVEL_DAYS = 11
_SCATTER_DAYS = 61
_SMALLEST_SCATTER_MM = 0.02
_QUALITY_BOUNDS = (0.6, 1000.0)
# From a first difference's mean absolute value to the sigma of a single day.
_MEAN_DIFFERENCE_TO_SIGMA = np.sqrt(np.pi) / 2


def rough_rate_mm_day(days: FloatArray, enu_mm: FloatArray) -> FloatArray:
    """The median slope over about a year, or over a third of a shorter series."""
    lag_days = min(DAYS_PER_YEAR, (days[-1] - days[0]) / 3)
    late = np.searchsorted(days, days + lag_days, "right")
    early = np.flatnonzero(late < len(days))
    if not len(early):
        return np.zeros(3)
    rises = enu_mm[:, late[early]] - enu_mm[:, early]
    return np.asarray(np.median(rises / (days[late[early]] - days[early]), axis=1))


def daily_scatter_mm(residuals_mm: FloatArray) -> FloatArray:
    """Each day's sigma, from the day-to-day changes in the two months about it.

    Wet seasons and early years are often twice as noisy as the rest; with one sigma for all,
    they would be where the false steps and outliers are found.
    """
    count = residuals_mm.shape[1]
    if count < FEWEST_DAYS_FOR_NOISE:
        return np.repeat(2 * USUAL_WHITE_MM[:, None], count, axis=1)
    changes = np.abs(np.diff(residuals_mm, axis=1))
    changes = np.c_[changes[:, :1], changes]
    overall = np.maximum(np.median(changes, axis=1, keepdims=True), _SMALLEST_SCATTER_MM)
    local = np.maximum(running_median(changes, _SCATTER_DAYS), overall)
    mean = uniform_filter1d(np.minimum(changes, 5 * local), _SCATTER_DAYS, axis=1)
    low, high = _QUALITY_BOUNDS
    return np.asarray(np.clip(_MEAN_DIFFERENCE_TO_SIGMA * mean, low * overall, high * overall))


def find_outliers(
    residuals_mm: FloatArray, scatter_mm: FloatArray, limit_sigmas: float, breaks: IntArray
) -> BoolArray:
    """Days that stand apart from those around them, judged separately between `breaks`."""
    edges = np.unique(np.r_[0, breaks, residuals_mm.shape[1]])
    levels = [running_median(residuals_mm[:, a:b], _LEVEL_DAYS) for a, b in pairwise(edges)]
    distances = np.abs(residuals_mm - np.hstack(levels))
    return np.asarray((distances > limit_sigmas * scatter_mm).any(axis=0))


def running_median(values: FloatArray, window: int) -> FloatArray:
    """Near the ends the window stops moving, so that no end day is judged by itself."""
    if values.shape[1] <= window:
        return np.repeat(np.median(values, axis=1, keepdims=True), values.shape[1], axis=1)
    medians = np.array([median_filter(row, window) for row in values])
    half = window // 2
    return np.pad(medians[:, half:-half], ((0, 0), (half, half)), mode="edge")
