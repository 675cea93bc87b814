"""A sheet's plane transformation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray

Model = Literal["similarity", "affine"]

COEFFICIENTS: Mapping[Model, FloatArray] = {
    "affine": np.eye(6),
    "similarity": np.array(
        [[1.0, 0, 0, 0], [0, -1, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1]]
    ),
}
"""From a model's parameters to the coefficients a to f."""


@dataclass(frozen=True, eq=False)
class SheetTransform:
    """E = a x + b y + c and N = d x + e y + f, with x and y counted from `origin_m` on the map."""

    origin_m: FloatArray
    coefficients: FloatArray
    """Two rows of three."""
    covariance: FloatArray

    @property
    def matrix(self) -> FloatArray:
        return self.coefficients[:, :2]

    def to_field(self, map_en_m: ArrayLike) -> FloatArray:
        centred_m = np.asarray(map_en_m, dtype=np.float64) - self.origin_m
        return centred_m @ self.matrix.T + self.coefficients[:, 2]

    def to_map(self, field_en_m: ArrayLike) -> FloatArray:
        centred_m = np.subtract(field_en_m, self.coefficients[:, 2])
        return np.asarray(centred_m @ np.linalg.inv(self.matrix).T + self.origin_m)

    def sigmas_m(self, map_en_m: FloatArray) -> FloatArray:
        """What the parameters' errors do to the east and north of transformed points."""
        terms = np.column_stack([map_en_m - self.origin_m, np.ones(len(map_en_m))])
        blocks = self.covariance[:3, :3], self.covariance[3:, 3:]
        variances_m2 = [(terms @ block * terms).sum(axis=1) for block in blocks]
        return np.asarray(np.sqrt(np.column_stack(variances_m2)))

    def summary(self) -> dict[str, float]:
        names = ("a", "b", "c_m", "d", "e", "f_m")
        sigmas = np.sqrt(np.diagonal(self.covariance))
        (a, b), (d, e) = self.matrix
        return {
            **dict(zip(names, self.coefficients.ravel(), strict=True)),
            **{f"sigma_{name}": sigma for name, sigma in zip(names, sigmas, strict=True)},
            "map_origin_e_m": self.origin_m[0],
            "map_origin_n_m": self.origin_m[1],
            "scale_e": np.hypot(a, d),
            "scale_n": np.hypot(b, e),
            "rotation_deg": np.degrees(np.arctan2(d - b, a + e)),
        }
