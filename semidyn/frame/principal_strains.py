"""The axes of a strain tensor and the strains along them, with first-order errors."""

from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.frame.transformation import STRAIN, STRAIN_BASIS, Estimates

# Beyond this, two strains cannot be told apart and their axes could lie anywhere.
_UNDEFINED_AXIS_DEG = 45.0


@dataclass(frozen=True, eq=False)
class PrincipalStrains:
    """Ascending, so the greatest shortening comes first."""

    strains_ppb: FloatArray
    sigmas_ppb: FloatArray
    axes: FloatArray
    """A unit vector in each row; NaN where the axis is undefined."""
    axis_sigmas_deg: FloatArray

    @property
    def azimuths_deg(self) -> FloatArray:
        """From 0 to 180, where the first two components are east and north."""
        return np.degrees(np.arctan2(self.axes[:, 0], self.axes[:, 1])) % 180


def principal_strains(affine: Estimates, directions: FloatArray) -> PrincipalStrains:
    """Within the space spanned by the rows of `directions`, and in their terms.

    A change dE turns axis i towards axis j by u_j·dE·u_i / (λ_i - λ_j) (Han et al. 2007).
    """
    basis = directions @ STRAIN_BASIS @ directions.T
    strains, columns = np.linalg.eigh(np.tensordot(affine.values[STRAIN], basis, 1))
    partials = columns.T @ basis @ columns
    variances = np.einsum("kij,kl,lij->ij", partials, affine.covariance[STRAIN, STRAIN], partials)
    variances = np.maximum(variances, 0)
    gaps = strains[:, None] - strains + np.diag(np.full(len(strains), np.inf))
    with np.errstate(divide="ignore", invalid="ignore"):
        turns_deg = np.degrees(np.sqrt((variances / gaps**2).sum(axis=1)))
    axes = np.where((turns_deg > _UNDEFINED_AXIS_DEG)[:, None], np.nan, columns.T)
    return PrincipalStrains(strains, np.sqrt(np.diagonal(variances)), axes, turns_deg)
