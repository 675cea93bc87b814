"""The posterior density of the covariance's parameters, and its gradient.

With K the data's covariance and α = K⁻¹y, the gradient of the negative log likelihood by any
parameter θ is Σ M ∘ ∂K/∂θ, where M = (K⁻¹ − ααᵀ)/2 (Rasmussen and Williams 2006, eq. 5.9). Large
networks are cut into compact blocks whose likelihoods are added, so the cost grows linearly.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.field.covariance import GroundSignal, Matern, RoughnessBasis, Trend
from semidyn.field.fault_steps import FaultLines
from semidyn.field.kriging import Samples

_BLOCK_STATIONS = 400
# Lengths are in units of the distance between stations, so that they suit any network.
_ROUGHNESS_WIDTH = 2.0
_SLIP_LENGTH = 8.0
# For each Matérn term, log sigma, log length, stretch and shear; then the logs of the scatter and
# of a factor on the stations' sigmas, which assume white noise and may be ten times too small.
_SHAPE_PRIOR_SIGMAS = np.array([1.5, 1.0, 1.0, 1.0, 1.5, 0.2, 1.0, 1.0, 1.5, 1.5])
_STRAY_DEGREES_OF_FREEDOM = 1.0
_SLIP_PENALTY = 1.0
# Parameters that the data fix tightly take smaller steps, which speeds the search.
_STEP = 0.3


@dataclass(frozen=True, eq=False)
class Parameters:
    """Views into one vector; also used to hold the gradient."""

    shape: FloatArray
    roughness: FloatArray
    stray: FloatArray
    """The log of each mark's own scatter variance over the usual one. Its inverse-gamma prior
    makes the scatter Student's t, so that a mark on a landslide does not drag the field."""
    slip: FloatArray
    """Each fault's sigma of slip."""


@dataclass(frozen=True, eq=False)
class _Block:
    rows: IntArray
    roughness_basis: FloatArray
    unit_steps: FloatArray
    fixed_covariance: FloatArray


class Likelihood:
    """Samples are in units of their own spread."""

    def __init__(
        self, samples: Samples, trend: Trend, faults: FaultLines, spacing_km: float
    ) -> None:
        self.samples, self.trend, self.faults = samples, trend, faults
        self.basis = RoughnessBasis.over(samples.places_km, _ROUGHNESS_WIDTH * spacing_km)
        self.slip_modes = faults.slip_modes(_SLIP_LENGTH * spacing_km)
        self.blocks = [self._block(rows) for rows in _compact_groups(samples.places_km)]
        regional = [0.0, np.log(max(trend.radius_km, 4 * spacing_km)), 0.0, 0.0]
        local = [np.log(0.3), np.log(2 * spacing_km), 0.0, 0.0]
        self.prior_shape = np.array([*regional, *local, np.log(0.1), 0.0])
        sizes = [len(self.prior_shape), len(self.basis.knots_km), len(samples.values)]
        self._splits = np.cumsum(sizes)
        self.size = sum(sizes) + len(faults.names)

    def _block(self, rows: IntArray) -> _Block:
        places_km = self.samples.places_km[rows]
        shapes = np.hstack([self.trend.at(places_km), self.samples.offsets[rows]])
        fixed = shapes @ shapes.T + 1e-6 * np.eye(len(rows))
        return _Block(rows, self.basis.at(places_km), self.faults.unit_steps(places_km), fixed)

    def split(self, vector: FloatArray) -> Parameters:
        return Parameters(*np.split(vector, self._splits))

    def bounds(self, may_stray: BoolArray, may_slip: BoolArray) -> FloatArray:
        lower, upper = np.full(self.size, -12.0), np.full(self.size, 12.0)
        low, high = self.split(lower), self.split(upper)
        low.shape[-1] = 0
        low.roughness[:], high.roughness[:] = -4, 4
        low.stray[~may_stray] = high.stray[~may_stray] = 0
        low.slip[:], high.slip[:] = 0, 200 * may_slip
        return np.column_stack([lower, upper])

    def signal(self, vector: FloatArray, unit: float = 1.0) -> GroundSignal:
        """The covariance that a vector stands for, for samples whose spread is `unit`."""
        given = self.split(vector)
        shape = self.prior_shape + _STEP * given.shape
        regional, local = (
            Matern(unit * np.exp(term[0]), np.exp(term[1]), term[2], term[3])
            for term in (shape[:4], shape[4:8])
        )
        return GroundSignal(
            Trend(self.trend.centre_km, self.trend.radius_km, unit * self.trend.spread),
            regional,
            local,
            unit * np.exp(shape[8]),
            self.basis,
            given.roughness,
            self.faults,
            unit * _STEP * given.slip[self.faults.fault][:, None] * self.slip_modes,
        )

    def sigma_scale(self, vector: FloatArray) -> float:
        return float(np.exp(_STEP * self.split(vector).shape[-1]))

    def unstated_variance(self, vector: FloatArray) -> FloatArray:
        """The part of each sample's noise that its stated sigma leaves out."""
        return (self.sigma_scale(vector) ** 2 - 1) * self.samples.noise_variance

    def _fits(self, vector: FloatArray) -> Iterator["_BlockFit"]:
        signal, stray = self.signal(vector), self.split(vector).stray
        noise_variance = self.sigma_scale(vector) ** 2 * self.samples.noise_variance
        samples = replace(self.samples, noise_variance=noise_variance)
        return (_BlockFit(samples, block, signal, stray) for block in self.blocks)

    def cost(self, vector: FloatArray) -> tuple[float, FloatArray]:
        """The negative log posterior, and its gradient."""
        given, gradient = self.split(vector), np.zeros(self.size)
        slopes = self.split(gradient)
        shape_scores = _STEP * given.shape / _SHAPE_PRIOR_SIGMAS
        half_freedom = _STRAY_DEGREES_OF_FREEDOM / 2
        cost = (shape_scores @ shape_scores + given.roughness @ given.roughness) / 2
        cost += half_freedom * (given.stray + np.exp(-given.stray) - 1).sum()
        cost += _SLIP_PENALTY * _STEP * given.slip.sum()
        slopes.shape[:] = shape_scores / _SHAPE_PRIOR_SIGMAS
        slopes.roughness[:] = given.roughness
        slopes.stray[:] = half_freedom * (1 - np.exp(-given.stray))
        slopes.slip[:] = _SLIP_PENALTY
        cost += sum(self._add_block(fit, slopes) for fit in self._fits(vector))
        slopes.shape[:] *= _STEP
        slopes.slip[:] *= _STEP
        return float(cost), gradient

    def _add_block(self, fit: "_BlockFit", slopes: Parameters) -> float:
        block, weights = fit.block, fit.weights
        sensitivity = (weights.shape[1] * fit.inverse - weights @ weights.T) / 2
        by_regional, _ = fit.regional.slopes(sensitivity)
        by_local, by_local_sigma = fit.local.slopes(sensitivity)
        by_scatter = sensitivity.diagonal() * fit.scatter_variance
        by_noise = sensitivity.diagonal() @ fit.noise_variance
        slopes.shape[:] += [*by_regional, *by_local, 2 * by_scatter.sum(), 2 * by_noise]
        slopes.roughness[:] += block.roughness_basis.T @ (by_local_sigma + 2 * by_scatter)
        slopes.stray[block.rows] += by_scatter
        by_piece = (block.unit_steps.T @ (2 * sensitivity @ fit.steps) * self.slip_modes).sum(1)
        slopes.slip[:] += np.bincount(self.faults.fault, by_piece, len(slopes.slip))
        misfit = (weights * self.samples.values[block.rows]).sum()
        return float(misfit + weights.shape[1] * fit.log_determinant) / 2

    def left_out(self, vector: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each sample less its prediction from the rest of its block, and that error's variance."""
        errors, variances = np.empty_like(self.samples.values), np.empty(len(self.samples.values))
        for fit in self._fits(vector):
            variances[fit.block.rows] = 1 / fit.inverse.diagonal()
            errors[fit.block.rows] = fit.weights * variances[fit.block.rows, None]
        return errors, variances

    def without(self, withheld: BoolArray) -> "Likelihood":
        """The same parameters, judged by fewer samples."""
        reduced = copy(self)
        reduced.blocks = [self._block(block.rows[~withheld[block.rows]]) for block in self.blocks]
        return reduced


class _Term:
    """One Matérn term on one block, with what its derivatives need."""

    def __init__(self, matern: Matern, places_km: FloatArray, roughness: FloatArray) -> None:
        self.matern, self.places_km = matern, places_km - places_km.mean(axis=0)
        distances = matern.scaled_distances(places_km, places_km)
        self.decay = np.exp(-distances)
        self.decay *= np.outer(matern.sigma**2 * roughness, roughness)
        self.covariance = (1 + distances) * self.decay

    def slopes(self, sensitivity: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By log sigma, log length, stretch and shear; and by each station's log roughness."""
        matern, places_km = self.matern, self.places_km
        by_sigma = 2 * np.einsum("ij,ij->i", sensitivity, self.covariance)
        # ∂K/∂r² is −1.5 times the decay, and Σ wᵢⱼ dᵢⱼdᵢⱼᵀ is 2 Xᵀ(diag(Σw) − w)X.
        pairs = sensitivity * self.decay
        by_metric = -3 * places_km.T @ (pairs.sum(axis=1)[:, None] * places_km - pairs @ places_km)
        by_mean = np.trace(by_metric) / np.sqrt(1 + matern.stretch**2 + matern.shear**2)
        by_stretch = by_mean * matern.stretch + by_metric[0, 0] - by_metric[1, 1]
        by_shear = by_mean * matern.shear + 2 * by_metric[0, 1]
        by_length = -2 * (by_metric * matern.metric).sum()
        area_km2 = matern.length_km**2
        slopes = [by_sigma.sum(), by_length, by_stretch / area_km2, by_shear / area_km2]
        return np.array(slopes), by_sigma


class _BlockFit:
    """One block's covariance, inverted."""

    def __init__(
        self, samples: Samples, block: _Block, signal: GroundSignal, stray: FloatArray
    ) -> None:
        places_km = samples.places_km[block.rows]
        roughness = np.exp(block.roughness_basis @ signal.roughness_weights)
        self.block = block
        self.regional = _Term(signal.regional, places_km, np.ones(len(places_km)))
        self.local = _Term(signal.local, places_km, roughness)
        self.steps = block.unit_steps @ signal.slip_modes
        self.scatter_variance = (signal.scatter * roughness) ** 2 * np.exp(stray[block.rows])
        self.noise_variance = samples.noise_variance[block.rows]
        covariance = self.regional.covariance + self.local.covariance
        covariance += block.fixed_covariance
        covariance += self.steps @ self.steps.T
        diagonal = np.diag_indices_from(covariance)
        covariance[diagonal] += (
            self.scatter_variance + self.noise_variance + 1e-11 * covariance[diagonal]
        )
        factor = lapack.dpotrf(covariance.T, lower=1, overwrite_a=1)[0]
        self.log_determinant = 2 * np.log(factor.diagonal()).sum()
        lower = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
        self.inverse = lower + lower.T
        self.inverse[diagonal] /= 2
        self.weights = self.inverse @ samples.values[block.rows]


def _compact_groups(places_km: FloatArray, rows: IntArray | None = None) -> Iterator[IntArray]:
    rows = np.arange(len(places_km)) if rows is None else rows
    if len(rows) <= _BLOCK_STATIONS:
        yield rows
        return
    longer_axis = np.argmax(places_km[rows].std(axis=0))
    for half in np.array_split(rows[np.argsort(places_km[rows, longer_axis], kind="stable")], 2):
        yield from _compact_groups(places_km, half)
