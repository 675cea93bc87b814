"""White plus flicker noise on any sampling, in time linear in the number of days.

Flicker noise has equal power in each decade of frequency, so it is the sum of Gauss-Markov
processes of equal variance whose correlation times lie a decade apart. Four of them follow the
1/f spectrum to 10% for periods from two days to twenty years. Their joint precision matrix is
banded whatever the gaps, so the likelihood costs one banded Cholesky factorisation.
Amplitudes follow Williams (2003) and Hector (Bos et al. 2013).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from semidyn.core.arrays import FloatArray
from semidyn.core.least_squares import UndeterminedError, invert_normals
from semidyn.core.time import DAYS_PER_YEAR

_CORRELATION_DAYS = np.array([2.5, 25.0, 250.0, 2500.0])
_STATES = len(_CORRELATION_DAYS)
_DAILY_DRIVE = DAYS_PER_YEAR**-0.5
_STATE_VARIANCE = _DAILY_DRIVE * np.log(10) / np.pi
# The flicker power that is faster than the fastest state looks white in daily data.
_FAST_VARIANCE = _DAILY_DRIVE * 0.36
_RATIO_BOUNDS = (0.05, 100.0)
_LOG_RATIO_STEP = 0.3
_SMALLEST_WHITE_MM = 0.01
USUAL_FLICKER_OVER_WHITE = 2.5


@dataclass(frozen=True)
class Noise:
    white_mm: float
    """On a day of typical quality."""
    flicker_mm: float
    """In mm/yr^0.25."""


class NoiseCovariance:
    """The covariance of one component, as an operator. `quality` scales each day's white sigma."""

    def __init__(self, days: FloatArray, quality: FloatArray, noise: Noise) -> None:
        self._days, self._quality, self._noise = days, quality, noise
        flicker_variance = noise.flicker_mm**2
        self._weights = 1 / ((noise.white_mm * quality) ** 2 + _FAST_VARIANCE * flicker_variance)
        memory = np.exp(-np.diff(days, prepend=-np.inf)[:, None] / _CORRELATION_DAYS)
        self._innovations = _STATE_VARIANCE * flicker_variance * (1 - memory**2)
        self._state_precisions = 1 / self._innovations
        self._state_precisions[:-1] += memory[1:] ** 2 / self._innovations[1:]

        band = np.zeros((len(days), _STATES, _STATES + 1))
        for state in range(_STATES):
            band[:, state, : _STATES - state] = self._weights[:, None]
        band[:, :, 0] += self._state_precisions
        band[:-1, :, _STATES] = -memory[1:] / self._innovations[1:]
        self._factor, failure = lapack.dpbtrf(
            band.reshape(-1, _STATES + 1).T, lower=1, overwrite_ab=1
        )
        if failure:
            raise UndeterminedError("the noise covariance is singular", "Check for equal epochs.")

    def log_determinant(self) -> float:
        return float(
            2 * np.log(self._factor[0]).sum()
            + np.log(self._innovations).sum()
            - np.log(self._weights).sum()
        )

    def solve(self, rows: FloatArray) -> FloatArray:
        """The inverse covariance applied to each row."""
        states, _ = lapack.dpbtrs(self._factor, self._spread(rows), lower=1, overwrite_b=1)
        smooth = states.T.reshape(len(rows), -1, _STATES) @ np.ones(_STATES)
        return np.asarray((rows - smooth) * self._weights)

    def gram(self, rows: FloatArray) -> FloatArray:
        """`rows @ solve(rows).T`, for half the work."""
        half = self._half_solve(rows)
        return np.asarray((rows * self._weights) @ rows.T - half.T @ half)

    def information(self, rows: FloatArray) -> FloatArray:
        """The diagonal of `gram`."""
        half = self._half_solve(rows).T
        return np.asarray(rows**2 @ self._weights - np.vecdot(half, half))

    def step_information(self) -> FloatArray:
        """hᵀC⁻¹h for the unit step h that starts at each day.

        Eliminating the states from both ends leaves a small system at the step, as in the
        smoother of de Jong and Penzer (1998), so all days together cost two factorisations.
        """
        backward = NoiseCovariance(-self._days[::-1], self._quality[::-1], self._noise)
        ones = backward._half_solve(np.ones((1, len(self._days)))).reshape(-1, _STATES)[::-1]
        before, after = self._diagonal_blocks(), backward._diagonal_blocks()[::-1]
        precision = before @ before.transpose(0, 2, 1) + after @ after.transpose(0, 2, 1)
        precision -= self._weights[:, None, None]
        precision[:, range(_STATES), range(_STATES)] -= self._state_precisions
        pull = after @ ones[:, :, None]
        at_step = (pull * np.linalg.solve(precision, pull)).sum(axis=(1, 2))
        squares = (ones**2).sum(axis=1)
        return np.asarray(np.cumsum((self._weights - squares)[::-1])[::-1] + squares - at_step)

    def _spread(self, rows: FloatArray) -> FloatArray:
        return np.repeat(rows * self._weights, _STATES, axis=1).T

    def _half_solve(self, rows: FloatArray) -> FloatArray:
        half, _ = lapack.dtbtrs(self._factor, self._spread(rows), uplo="L", overwrite_b=1)
        return np.asarray(half)

    def _diagonal_blocks(self) -> FloatArray:
        band = self._factor.T.reshape(-1, _STATES, _STATES + 1)
        blocks = np.zeros((len(band), _STATES, _STATES))
        for state in range(_STATES):
            blocks[:, state:, state] = band[:, state, : _STATES - state]
        return blocks


def estimate_noise(
    days: FloatArray,
    residuals_mm: FloatArray,
    quality: FloatArray,
    design_rows: FloatArray | None = None,
    prior_precisions: FloatArray | None = None,
    guess: Noise | None = None,
) -> Noise:
    """Maximum-likelihood amplitudes; the scale has a closed form, so only the ratio is searched.

    With a design (a row for each parameter) the likelihood is the restricted one, which allows
    for the slow noise that the fit has absorbed. Without, flicker comes out a little low.
    `prior_precisions`, in units of the white variance, steady parameters that are barely seen.
    """
    design = np.empty((0, len(days))) if design_rows is None else design_rows
    rows = np.vstack([residuals_mm, design])
    priors = np.diag(np.zeros(len(design)) if prior_precisions is None else prior_precisions)
    freedom = max(len(days) - len(design), 1)
    white_variances: dict[float, float] = {}

    def deviance(log_ratio: float) -> float:
        covariance = NoiseCovariance(days, quality, Noise(1.0, float(np.exp(log_ratio))))
        gram = covariance.gram(rows)
        normals, right = gram[1:, 1:] + priors, gram[1:, 0]
        square_sum = gram[0, 0] - (right @ invert_normals(normals) @ right if len(right) else 0)
        variance = white_variances[log_ratio] = max(square_sum / freedom, _SMALLEST_WHITE_MM**2)
        determinants = covariance.log_determinant() + np.linalg.slogdet(normals).logabsdet
        return float(freedom * np.log(variance) + determinants)

    ratio = guess.flicker_mm / guess.white_mm if guess else USUAL_FLICKER_OVER_WHITE
    best = _descend(deviance, float(np.log(ratio)))
    tried, variances = np.array(sorted(white_variances.items())).T
    white_mm = float(np.exp(np.interp(best, tried, np.log(variances)) / 2))
    return Noise(white_mm, white_mm * float(np.exp(best)))


def _descend(function: Callable[[float], float], start: float) -> float:
    """Walk downhill to a bracket and take its parabola's vertex: three calls from a good start."""
    low, high = np.log(_RATIO_BOUNDS)
    start = float(np.clip(start, low, high))
    points = [start - _LOG_RATIO_STEP, start, start + _LOG_RATIO_STEP]
    values = [function(point) for point in points]
    if values[0] < values[2]:
        points.reverse()
        values.reverse()
    while values[2] < values[1]:
        if not low < points[2] < high or values[1] - values[2] < 0.01:
            return points[2]
        points = [*points[1:], points[2] + 1.3 * (points[2] - points[1])]
        values = [*values[1:], function(points[2])]
    curvature, slope, _ = np.polyfit(np.subtract(points, points[1]), values, 2)
    return points[1] - float(slope / (2 * curvature)) if curvature > 1e-9 else points[1]
