"""The covariance that kriging fits to a field of ground motion.

It is the sum of a trend, a regional and a local anisotropic Matérn field, steps across faults, and
scatter from mark to mark. A plate boundary is rough where a plate's interior is smooth, so the
local field and the scatter are multiplied by a roughness that varies over the map.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from semidyn.core.arrays import FloatArray
from semidyn.field.fault_steps import FaultLines
from semidyn.field.plane import thinned

_LOG_ROUGHNESS_SIGMA = 1.0
_ROUGHNESS_FADE = 0.3
# Prior sigmas of the mean and the tilt, in units of the data's spread: wide, so nearly free.
_TREND_SIGMAS = np.array([5.0, 2.0, 2.0])


@dataclass(frozen=True)
class Matern:
    """σ²(1 + √3 r) exp(−√3 r), with r the distance in lengths, measured in an ellipse."""

    sigma: float
    length_km: float
    stretch: float = 0.0
    shear: float = 0.0

    @property
    def metric(self) -> FloatArray:
        """r² = dᵀ M d. Stretch and shear keep the ellipse's area, and any values are valid."""
        mean = np.sqrt(1 + self.stretch**2 + self.shear**2)
        rows = [[mean + self.stretch, self.shear], [self.shear, mean - self.stretch]]
        return np.asarray(np.array(rows) / self.length_km**2)

    def scaled_distances(self, first_km: FloatArray, second_km: FloatArray) -> FloatArray:
        """√3 r for every pair."""
        root = np.linalg.cholesky(3 * self.metric)
        return np.asarray(cdist(first_km @ root, second_km @ root))

    def between(self, first_km: FloatArray, second_km: FloatArray) -> FloatArray:
        distances = self.scaled_distances(first_km, second_km)
        return np.asarray((1 + distances) * np.exp(2 * np.log(self.sigma) - distances))


@dataclass(frozen=True, eq=False)
class RoughnessBasis:
    """Overlapping bumps; a unit random sum of them is the logarithm of the roughness."""

    knots_km: FloatArray
    width_km: float

    @classmethod
    def over(cls, places_km: FloatArray, width_km: float) -> Self:
        return cls(thinned(places_km, 0.7 * width_km), width_km)

    def at(self, places_km: FloatArray) -> FloatArray:
        exponents = cdist(places_km, self.knots_km, "sqeuclidean") / (2 * self.width_km**2)
        bumps = np.exp(-np.minimum(exponents, 30))
        norms = np.sqrt((bumps**2).sum(axis=1, keepdims=True) + _ROUGHNESS_FADE)
        return np.asarray(_LOG_ROUGHNESS_SIGMA * bumps / norms)


@dataclass(frozen=True, eq=False)
class Trend:
    """A mean and a tilt. With no spread, the field returns to zero away from the data."""

    centre_km: FloatArray
    radius_km: float
    spread: float

    @classmethod
    def over(cls, places_km: FloatArray, spread: float) -> Self:
        radius_km = float(np.sqrt(places_km.var(axis=0).sum()))
        return cls(places_km.mean(axis=0), max(radius_km, 0.1), spread)

    def at(self, places_km: FloatArray) -> FloatArray:
        tilts = (places_km - self.centre_km) / self.radius_km
        return np.asarray(self.spread * _TREND_SIGMAS * np.insert(tilts, 0, 1.0, axis=1))


@dataclass(frozen=True, eq=False)
class GroundSignal:
    trend: Trend
    regional: Matern
    local: Matern
    scatter: float
    roughness_basis: RoughnessBasis
    roughness_weights: FloatArray
    faults: FaultLines
    slip_modes: FloatArray

    def roughness(self, places_km: FloatArray) -> FloatArray:
        return np.exp(self.roughness_basis.at(places_km) @ self.roughness_weights)

    def between(self, first_km: FloatArray, second_km: FloatArray) -> FloatArray:
        covariance = self.local.between(first_km, second_km)
        covariance *= self.roughness(first_km)[:, None]
        covariance *= self.roughness(second_km)
        covariance += self.regional.between(first_km, second_km)
        return covariance

    def variance(self, places_km: FloatArray) -> FloatArray:
        return self.regional.sigma**2 + (self.local.sigma * self.roughness(places_km)) ** 2

    def modes(self, places_km: FloatArray) -> FloatArray:
        """The trend's columns, then the faults'."""
        return np.hstack([self.trend.at(places_km), self.faults.steps(places_km, self.slip_modes)])

    def scatter_variance(self, places_km: FloatArray) -> FloatArray:
        return (self.scatter * self.roughness(places_km)) ** 2
