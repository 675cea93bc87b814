"""Least-squares collocation with a covariance function fitted to binned products (Hsu 2001)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist, pdist

from semidyn.core.arrays import FloatArray
from semidyn.field.covariance import Trend
from semidyn.field.fault_steps import FaultLines
from semidyn.field.kriging import Kriging, Samples
from semidyn.field.plane import usual_spacing_km
from semidyn.field.surface import LEAST_SPREAD_MM, Surface, variance_factors

Shape = Literal["Gaussian", "exponential"]
_SHAPES: tuple[Shape, ...] = ("Gaussian", "exponential")
# A Gaussian covariance with no scatter swings wildly between stations that are close together.
_LEAST_SCATTER_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class IsotropicSignal:
    trend: Trend
    shape: Shape
    signal_variance: float
    length_km: float
    scatter: float

    def between(self, first_km: FloatArray, second_km: FloatArray) -> FloatArray:
        lengths = cdist(first_km, second_km) / self.length_km
        return self.signal_variance * _correlation(self.shape, lengths)

    def variance(self, places_km: FloatArray) -> FloatArray:
        return np.full(len(places_km), self.signal_variance)

    def modes(self, places_km: FloatArray) -> FloatArray:
        return self.trend.at(places_km)

    def scatter_variance(self, places_km: FloatArray) -> FloatArray:
        return np.full(len(places_km), self.scatter**2)


@dataclass(frozen=True, eq=False)
class BinnedCovariance:
    distances_km: FloatArray
    covariances: FloatArray
    pairs: FloatArray


def collocate(
    samples: Samples, no_faults: FaultLines, bin_km: float | None, trend: bool
) -> Surface:
    """Fit one component: the better of a Gaussian and an exponential function is kept."""
    mean = np.median(samples.values, axis=0) * trend
    samples = replace(samples, values=samples.values - mean)
    spread = max(float(np.sqrt(np.mean(samples.values**2))), LEAST_SPREAD_MM)
    plane = Trend.over(samples.places_km, spread * trend)
    design = np.hstack([plane.at(samples.places_km), samples.offsets])
    residuals = samples.values[:, 0] - design @ np.linalg.lstsq(design, samples.values[:, 0])[0]
    noise = float(np.median(samples.noise_variance))
    total = max(float(np.mean(residuals**2)) - noise, LEAST_SPREAD_MM**2)
    bin_km = bin_km or usual_spacing_km(samples.places_km)
    signal = _best_function(binned_covariance(samples.places_km, residuals, bin_km), plane, total)
    kriging = Kriging.solve(signal, samples, signal.scatter_variance(samples.places_km))
    factors = variance_factors(kriging.left_out_errors * np.sqrt(kriging.precision)[:, None])
    summary = (
        f"{signal.shape} covariance, length {signal.length_km:.3g} km, "
        f"sigma {np.sqrt(signal.signal_variance):.2g}, scatter {signal.scatter:.2g}"
    )
    return Surface(kriging, mean, factors, no_faults, np.empty((0, 1)), summary)


def binned_covariance(places_km: FloatArray, values: FloatArray, bin_km: float) -> BinnedCovariance:
    """Mean products by distance, out to the first bin that is not positive."""
    distances_km = pdist(places_km)
    first, second = np.triu_indices(len(values), 1)
    bins = (distances_km / bin_km).astype(np.int64)
    pairs = np.bincount(bins).astype(np.float64)
    filled = pairs > 0
    covariances = np.bincount(bins, values[first] * values[second])[filled] / pairs[filled]
    means_km = np.bincount(bins, distances_km)[filled] / pairs[filled]
    used = slice(int(np.argmax(np.append(covariances, 0) <= 0)) + 1)
    return BinnedCovariance(means_km[used], covariances[used], pairs[filled][used])


def _best_function(binned: BinnedCovariance, trend: Trend, total: float) -> IsotropicSignal:
    """Each bin is weighted by its pairs over its distance squared: prediction needs the near."""
    distances_km = np.maximum(binned.distances_km, 0.01)
    weights = binned.pairs / np.maximum(distances_km, distances_km[:2].mean()) ** 2
    lengths_km = np.geomspace(distances_km[0] / 2, 5 * distances_km[-1], 200)
    fits = []
    for shape in _SHAPES:
        curves = _correlation(shape, distances_km / lengths_km[:, None])
        variances = curves @ (weights * binned.covariances) / (curves**2 @ weights)
        variances = np.clip(variances, 0, (1 - _LEAST_SCATTER_SHARE) * total)
        misfits = (variances[:, None] * curves - binned.covariances) ** 2 @ weights
        best = np.argmin(misfits)
        scatter = np.sqrt(total - variances[best])
        signal = IsotropicSignal(trend, shape, variances[best], lengths_km[best], scatter)
        fits.append((float(misfits[best]), signal))
    return min(fits, key=lambda fit: fit[0])[1]


def _correlation(shape: Shape, lengths: FloatArray) -> FloatArray:
    return np.asarray(np.exp(-np.minimum(lengths**2 if shape == "Gaussian" else lengths, 60)))
