"""Best linear prediction from a covariance: the step that kriging and collocation share."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy.linalg import blas, cholesky, lapack

from semidyn.core.arrays import FloatArray

_ELEMENTS_AT_ONCE = 400_000


class Signal(Protocol):
    """The covariance of a random field on the local plane, in the data's unit squared."""

    def between(self, first_km: FloatArray, second_km: FloatArray) -> FloatArray:
        """Of the smooth part."""

    def variance(self, places_km: FloatArray) -> FloatArray:
        """The diagonal of `between`."""

    def modes(self, places_km: FloatArray) -> FloatArray:
        """Known shapes, such as a trend, each with an unknown coefficient of unit variance."""

    def scatter_variance(self, places_km: FloatArray) -> FloatArray:
        """Of the motion that a mark shares with no other: the nugget."""


@dataclass(frozen=True, eq=False)
class Samples:
    """Columns of values at the same places, which share one covariance."""

    places_km: FloatArray
    values: FloatArray
    noise_variance: FloatArray
    offsets: FloatArray
    """Like `Signal.modes`, but errors of the data: estimated, and left out of predictions."""


@dataclass(frozen=True, eq=False)
class Kriging:
    """ŝ = C_sl (C_ll + C_noise)⁻¹ l, and E = C_ss − C_sl (C_ll + C_noise)⁻¹ C_ls (Moritz 1980)."""

    signal: Signal
    places_km: FloatArray
    modes: FloatArray
    whitening: FloatArray
    """The inverse of the data covariance's lower Cholesky factor."""
    weights: FloatArray

    @classmethod
    def solve(cls, signal: Signal, samples: Samples, scatter_variance: FloatArray) -> Self:
        modes = signal.modes(samples.places_km)
        shapes = np.hstack([modes, samples.offsets])
        covariance = signal.between(samples.places_km, samples.places_km)
        covariance += shapes @ shapes.T
        diagonal = np.diag_indices_from(covariance)
        # The last term keeps exact data at one place from making the matrix singular.
        covariance[diagonal] += (
            scatter_variance + samples.noise_variance + 1e-10 * covariance[diagonal]
        )
        factor = cholesky(covariance, lower=True, overwrite_a=True)
        whitening = np.asarray(lapack.dtrtri(factor, lower=1, overwrite_c=1)[0])
        weights = whitening.T @ (whitening @ samples.values)
        return cls(signal, samples.places_km, modes, whitening, weights)

    @property
    def precision(self) -> FloatArray:
        """One over the variance of each sample given all the others."""
        return np.asarray(np.einsum("ij,ij->j", self.whitening, self.whitening))

    @property
    def left_out_errors(self) -> FloatArray:
        """Each sample less its prediction from all the others (Dubrule 1983)."""
        return self.weights / self.precision[:, None]

    def predict(self, places_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Values, and the variance of a new mark's true motion about them."""
        values = np.empty((len(places_km), self.weights.shape[1]))
        variance = np.empty(len(places_km))
        at_once = max(_ELEMENTS_AT_ONCE // len(self.places_km), 256)
        for first in range(0, len(places_km), at_once):
            rows = slice(first, first + at_once)
            part_km = places_km[rows]
            modes = self.signal.modes(part_km)
            cross = self._cross(part_km, modes)
            values[rows] = cross @ self.weights
            known = self._whiten(cross)
            unknown = self.signal.variance(part_km) + (modes**2).sum(axis=1)
            unknown -= np.einsum("ij,ij->j", known, known)
            variance[rows] = np.maximum(unknown, 0) + self.signal.scatter_variance(part_km)
        return values, variance

    def predict_jointly(self, places_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Values of the field at a few places, and the full covariance of their errors."""
        modes = self.signal.modes(places_km)
        cross = self._cross(places_km, modes)
        values = cross @ self.weights
        known = self._whiten(cross)
        prior = self.signal.between(places_km, places_km) + modes @ modes.T
        return values, prior - known.T @ known

    def _cross(self, places_km: FloatArray, modes: FloatArray) -> FloatArray:
        return self.signal.between(places_km, self.places_km) + modes @ self.modes.T

    def _whiten(self, cross: FloatArray) -> FloatArray:
        return np.asarray(blas.dtrmm(1.0, self.whitening, cross.T, lower=1))
