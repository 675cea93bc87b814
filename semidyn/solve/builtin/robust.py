"""Medians over masked arrays; NumPy's `nanmedian` is too slow for the nightly path."""

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.constants import SIGMA_PER_MEDIAN_DEVIATION


def median_along(values: FloatArray, axis: int) -> FloatArray:
    """Ignores NaN, gives NaN where there is nothing else, and keeps the axis."""
    if values.shape[axis] == 0:
        return np.full(values.sum(axis=axis, keepdims=True).shape, np.nan)
    ordered = np.sort(values, axis=axis)
    count = np.isfinite(values).sum(axis=axis, keepdims=True)
    lower = np.take_along_axis(ordered, np.maximum(count - 1, 0) // 2, axis)
    return (lower + np.take_along_axis(ordered, count // 2, axis)) / 2


def median_of(values: FloatArray) -> float:
    ordered = np.sort(values[np.isfinite(values)])
    count = ordered.size
    return float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2 if count else np.nan


def scatter_about_zero(values: FloatArray) -> float:
    return SIGMA_PER_MEDIAN_DEVIATION * median_of(np.abs(values))
