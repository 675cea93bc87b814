"""Least squares on undifferenced phase, with every clock eliminated epoch by epoch.

That is equivalent to double differences with all their correlations (Schaffrin and Grafarend, 1986,
Manuscr. Geod. 11), but needs no tree of baselines and no reference satellite, and so depends on
neither.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.solve.builtin.network import ArcTable, Network
from semidyn.solve.builtin.triangular import solve_factored
from semidyn.solve.builtin.unknowns import Unknowns, lay_out, prior_normal_matrix

# Makes the clocks' normal matrix regular: a constraint of a kilometre.
_CLOCK_WEIGHT = 1e-6
# Of the ionosphere-free noise; a quarter in theory, but multipath and ionosphere do not shrink so.
_COMPLEMENT_NOISE = 0.4
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Adjustment:
    unknowns: Unknowns
    solution: FloatArray
    factor: FloatArray
    """The Cholesky factor of the normal matrix, from the first fixable ambiguity on."""
    residual_m: FloatArray
    """Of the ionosphere-free phase, by [station, epoch, satellite]."""


@dataclass(frozen=True, eq=False)
class _Layer:
    """Observations that share their clocks, by [station, epoch, satellite]."""

    stations: IntArray
    observed_m: FloatArray
    weights: FloatArray
    partials: FloatArray
    ambiguity: IntArray
    coordinates: IntArray


def adjust(network: Network, arcs: ArcTable, weights: FloatArray) -> Adjustment:
    unknowns = lay_out(network, arcs)
    matrix, vector = prior_normal_matrix(network, unknowns), np.zeros(unknowns.count)
    ambiguity = unknowns.ambiguity[arcs.number]
    everyone = np.arange(len(network.stations))
    layers = [
        _Layer(
            everyone, network.phase_m, weights, network.partials, ambiguity, unknowns.coordinates
        )
    ]
    # A cluster's own "satellite clocks" in the complement absorb the atmosphere that it shares.
    layers += [
        _Layer(
            cluster,
            np.array([network.stations[index].complement_m for index in cluster]),
            weights[cluster] / _COMPLEMENT_NOISE**2,
            network.partials[cluster] * [1, 1, 1, 0, 0, 0],
            unknowns.complement_ambiguity[arcs.number[cluster]],
            unknowns.complement_coordinates[cluster],
        )
        for cluster in network.clusters
    ]
    edges = np.searchsorted(unknowns.zenith_phase, np.arange(unknowns.zenith.shape[1]))
    stretches = [slice(start, stop) for start, stop in pairwise(edges)]
    for layer in layers:
        for stretch in stretches:
            _accumulate(layer, stretch, unknowns, matrix, vector)
    factor = np.linalg.cholesky(matrix).astype(np.float64, copy=False)
    solution = solve_factored(factor, vector)
    misfit_m = network.phase_m - solution[ambiguity] - _modelled_m(network, unknowns, solution)
    misfit_m *= arcs.observed
    residual_m = np.zeros_like(misfit_m)
    for stretch in stretches:
        seen = np.flatnonzero(weights[:, stretch].any(axis=(0, 1)))
        cells = np.s_[:, stretch, seen]
        residual_m[cells] = _without_clocks(misfit_m[cells], weights[cells])
    fixable = slice(unknowns.first_fixable, None)
    residual_m *= arcs.observed
    return Adjustment(unknowns, solution, factor[fixable, fixable].copy(), residual_m)


def _accumulate(
    layer: _Layer, stretch: slice, unknowns: Unknowns, matrix: FloatArray, vector: FloatArray
) -> None:
    """Add the epochs between two knots of the zenith delay."""
    seen = np.flatnonzero(layer.weights[:, stretch].any(axis=(0, 1)))
    if not seen.size:
        return
    weights = layer.weights[:, stretch, seen]
    design, index = _design(layer, stretch, seen, unknowns)
    stations, epochs, satellites, width = design.shape

    # Receiver clocks: centre each station's epoch on its weighted mean.
    shares = weights / (weights.sum(axis=2, keepdims=True) + _TINY)
    design -= shares[:, :, None, :] @ design
    weighted = design * weights[..., None]
    own = weighted.reshape(stations, -1, width).mT @ design.reshape(stations, -1, width)

    # Satellite clocks: they alone couple the stations.
    station, column = np.nonzero(index >= 0)
    used = station * width + column
    coupling = weighted.transpose(1, 2, 0, 3).reshape(epochs, satellites, -1)
    coupling = np.concatenate([coupling[..., used], weighted[..., -1:].sum(axis=0)], axis=2)
    whitener = np.linalg.inv(np.linalg.cholesky(_satellite_clock_normals(weights, shares)))
    whitened = (whitener @ coupling).reshape(epochs * satellites, -1)
    shared = whitened.T @ whitened

    local = -shared[:-1, :-1]
    row_at, column_at = np.nonzero(station[:, None] == station)
    local[row_at, column_at] += own[station[row_at], column[row_at], column[column_at]]
    places = index[station, column]
    matrix.ravel()[(places[:, None] * len(matrix) + places).ravel()] += local.ravel()
    vector[places] += own[station, column, -1] - shared[:-1, -1]


def _design(
    layer: _Layer, stretch: slice, seen: IntArray, unknowns: Unknowns
) -> tuple[FloatArray, IntArray]:
    """Each station's own few columns, with the observations last; and their places, or -1."""
    weights, partials = layer.weights[:, stretch, seen], layer.partials[:, stretch, seen]
    station, epoch, satellite = np.nonzero(weights)
    ambiguity = layer.ambiguity[:, stretch, seen][station, epoch, satellite]
    keys, which = np.unique(station * unknowns.count + ambiguity, return_inverse=True)
    owner = keys // unknowns.count
    slot = 9 + np.arange(keys.size) - np.searchsorted(owner, owner)

    zenith_knot, later = np.divmod(unknowns.zenith_phase[stretch], 1)
    gradient_knot, gradient_later = np.divmod(unknowns.gradient_phase[stretch], 1)
    zenith_tent = np.column_stack([1 - later, later])[:, None]
    gradient_tent = np.column_stack([1 - gradient_later, gradient_later])[:, None]
    design = np.zeros((*weights.shape, slot.max() + 2))
    design[..., :3] = partials[..., :3]
    design[..., 3:5] = partials[..., 3:4] * zenith_tent
    design[..., 5:7] = partials[..., 4:5] * gradient_tent
    design[..., 7:9] = partials[..., 5:6] * gradient_tent
    design[station, epoch, satellite, slot[which]] = 1.0
    design[..., -1] = _about_satellite_means(layer.observed_m[:, stretch, seen], weights)

    index = np.full((len(layer.stations), slot.max() + 1), -1)
    index[:, :3] = layer.coordinates
    index[:, 3:5] = unknowns.zenith[layer.stations][:, int(zenith_knot[0]) :][:, :2]
    knots = unknowns.gradients[layer.stations][..., int(gradient_knot[0]) :][..., :2]
    index[:, 5:9] = knots.reshape(-1, 4)
    index[owner, slot] = keys % unknowns.count
    return design, index


def _about_satellite_means(values_m: FloatArray, weights: FloatArray) -> FloatArray:
    """The clocks absorb the change; it keeps the numbers small when a satellite has no clock."""
    return np.asarray(values_m - (values_m * weights).sum(axis=0) / (weights.sum(axis=0) + _TINY))


def _satellite_clock_normals(weights: FloatArray, shares: FloatArray) -> FloatArray:
    """One matrix for each epoch, after the receiver clocks are eliminated."""
    normals = -(weights.transpose(1, 2, 0) @ shares.transpose(1, 0, 2))
    diagonal = np.arange(weights.shape[2])
    normals[:, diagonal, diagonal] += weights.sum(axis=0) + _CLOCK_WEIGHT
    return normals


def _without_clocks(misfit_m: FloatArray, weights: FloatArray) -> FloatArray:
    shares = weights / (weights.sum(axis=2, keepdims=True) + _TINY)

    def centred(values_m: FloatArray) -> FloatArray:
        return np.asarray(values_m - (shares * values_m).sum(axis=2, keepdims=True))

    misfit_m = centred(_about_satellite_means(misfit_m, weights))
    right_side = (weights * misfit_m).sum(axis=0)[..., None]
    clocks_m = np.linalg.solve(_satellite_clock_normals(weights, shares), right_side)[..., 0]
    return centred(misfit_m - clocks_m)


def _modelled_m(network: Network, unknowns: Unknowns, solution: FloatArray) -> FloatArray:
    def along(knots: IntArray, phase: FloatArray) -> FloatArray:
        tents = np.maximum(1 - np.abs(phase - np.arange(knots.shape[-1])[:, None]), 0)
        return np.asarray(solution[knots] @ tents)

    values = np.empty((*network.partials.shape[:2], 6))
    values[..., :3] = solution[unknowns.coordinates][:, None]
    values[..., 3] = along(unknowns.zenith, unknowns.zenith_phase)
    values[..., 4:] = along(unknowns.gradients, unknowns.gradient_phase).mT
    return np.asarray((network.partials @ values[..., None])[..., 0])
