"""Linear least squares with the statistics that an adjustment is judged by.

The notation and tests are those of Koch (1999), Parameter Estimation and Hypothesis Testing in
Linear Models. A non-linear or Gauss-Helmert model calls `adjust` once for each iteration.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import WorkError

_SMALLEST_SINGULAR_SHARE = 1e-12
_NO_REDUNDANCY = 1e-12


class UndeterminedError(WorkError):
    """The observations do not fix every parameter."""


@dataclass(frozen=True, eq=False)
class Adjustment:
    parameters: FloatArray
    cofactor: FloatArray
    """The parameters' covariance if the observations' stated precision is right."""
    residuals: FloatArray
    """Observed minus fitted."""
    residual_cofactors: FloatArray
    """Each residual's variance if the stated precision is right."""
    weighted_square_sum: float
    redundancy: int
    condition: float
    """Of the weighted design with its columns scaled to unit length."""

    @property
    def variance_factor(self) -> float:
        """The a posteriori variance of unit weight; NaN when nothing is redundant."""
        return self.weighted_square_sum / self.redundancy if self.redundancy else float("nan")

    @property
    def covariance(self) -> FloatArray:
        """The cofactor matrix scaled by the variance factor."""
        return self.variance_factor * self.cofactor

    @property
    def sigmas(self) -> FloatArray:
        return np.sqrt(np.diagonal(self.covariance))

    @property
    def studentised_residuals(self) -> FloatArray:
        """Residuals in units of their own sigma (Pope's tau); zero where nothing checks one."""
        variances = self.variance_factor * self.residual_cofactors
        checked = variances > 0
        return np.where(checked, self.residuals / np.sqrt(np.where(checked, variances, 1)), 0.0)


def adjust(
    design: ArrayLike,
    observations: ArrayLike,
    *,
    sigmas: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
) -> Adjustment:
    """Fit `design @ parameters` to observations with these sigmas, or this full covariance.

    It works on the singular values of the scaled design, not on normal equations, so columns as
    unlike as metres and radians times an Earth radius lose no digits.
    """
    matrix = np.asarray(design, dtype=np.float64)
    observed = np.asarray(observations, dtype=np.float64)
    root = _covariance_root(len(observed), sigmas, covariance)
    weighted, weighted_observed = _whiten(root, matrix), _whiten(root, observed[:, None])[:, 0]
    if not (np.isfinite(weighted).all() and np.isfinite(weighted_observed).all()):
        raise ValueError("the design and the observations must be finite")
    lengths = np.linalg.norm(weighted, axis=0)
    lengths[lengths == 0] = 1
    left, singular, right = np.linalg.svd(weighted / lengths, full_matrices=False)
    count = matrix.shape[1]
    if len(singular) < count or singular[-1] <= _SMALLEST_SINGULAR_SHARE * singular[0]:
        raise UndeterminedError(
            f"{len(observed)} observations do not determine these {count} parameters",
            "Add observations that are better spread, or choose a simpler model.",
        )
    cofactor_root = right.T / singular / lengths[:, None]
    parameters = cofactor_root @ (left.T @ weighted_observed)
    variances = root**2 if root.ndim == 1 else (root**2).sum(axis=1)
    left_over = variances - ((matrix @ cofactor_root) ** 2).sum(axis=1)
    return Adjustment(
        parameters=parameters,
        cofactor=cofactor_root @ cofactor_root.T,
        residuals=observed - matrix @ parameters,
        residual_cofactors=np.where(left_over > _NO_REDUNDANCY * variances, left_over, 0.0),
        weighted_square_sum=float(((weighted_observed - weighted @ parameters) ** 2).sum()),
        redundancy=len(observed) - count,
        condition=float(singular[0] / singular[-1]),
    )


def invert_normals(normals: FloatArray) -> FloatArray:
    """The cofactor matrix of a normal matrix, or of each in a stack of them.

    For weights that are only known as an operator, where `adjust` cannot be used.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 1 / np.sqrt(np.diagonal(normals, axis1=-2, axis2=-1))
        scales = scale[..., :, None] * scale[..., None, :]
        scaled = normals * scales
    try:
        root = np.linalg.inv(np.linalg.cholesky(scaled))
    except np.linalg.LinAlgError:
        root = np.full_like(normals, np.nan)
    if not np.isfinite(root).all():
        raise UndeterminedError(
            "the observations do not determine every parameter", "Choose a simpler model."
        )
    return np.asarray(np.swapaxes(root, -1, -2) @ root * scales)


def _covariance_root(
    count: int, sigmas: ArrayLike | None, covariance: ArrayLike | None
) -> FloatArray:
    if covariance is not None:
        if sigmas is not None:
            raise ValueError("give sigmas or a covariance, not both")
        return np.asarray(np.linalg.cholesky(np.asarray(covariance, dtype=np.float64)), float)
    root = np.broadcast_to(np.asarray(1.0 if sigmas is None else sigmas, np.float64), count)
    if not (root > 0).all():
        raise ValueError("every sigma must be positive")
    return root


def _whiten(root: FloatArray, columns: FloatArray) -> FloatArray:
    if root.ndim == 1:
        return columns / root[:, None]
    return np.asarray(np.linalg.solve(root, columns), dtype=np.float64)
