"""The rotation about the Earth's centre that carries a network as a whole."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.local_axes import enu_rotation

_ROBUST_PASSES = 20
_LEAST_SCATTER_MM = 0.1


@dataclass(frozen=True, eq=False)
class RigidRotation:
    omega_rad: FloatArray
    """The Euler vector in geocentric axes; per year when fitted to velocities."""

    @classmethod
    def fit(cls, lon_deg: FloatArray, lat_deg: FloatArray, en_mm: FloatArray) -> Self:
        """Least squares with Huber's weights, so that a minority on another plate does not pull."""
        design = _design_mm(lon_deg, lat_deg)
        weights = np.ones(len(en_mm))
        for _ in range(_ROBUST_PASSES):
            rows = (design * weights[:, None, None]).reshape(-1, 3)
            omega_rad = np.linalg.lstsq(rows, (en_mm * weights[:, None]).ravel())[0]
            misfit_mm = np.linalg.norm(en_mm - design @ omega_rad, axis=1)
            limit_mm = 1.5 * max(float(np.median(misfit_mm)), _LEAST_SCATTER_MM)
            weights = np.sqrt(limit_mm / np.maximum(misfit_mm, limit_mm))
        return cls(np.asarray(omega_rad, dtype=np.float64))

    def en_mm(self, lon_deg: ArrayLike, lat_deg: ArrayLike) -> FloatArray:
        return _design_mm(lon_deg, lat_deg) @ self.omega_rad


def _design_mm(lon_deg: ArrayLike, lat_deg: ArrayLike) -> FloatArray:
    """e·(ω × r) = ω·(r × e), for the east and north axes e."""
    position_mm = 1e3 * to_geocentric(lon_deg, lat_deg)
    axes = enu_rotation(lon_deg, lat_deg)[..., :2, :]
    return np.asarray(np.cross(position_mm[..., None, :], axes), dtype=np.float64)
