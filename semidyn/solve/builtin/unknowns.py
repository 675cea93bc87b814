"""Where each unknown stands in the normal equations, and what is known of it beforehand."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.ellipsoid import to_geographic
from semidyn.solve.builtin.network import ArcTable, Network

_ZENITH_SPACING_S = 3600.0
_ZENITH_KNOTS_PER_GRADIENT = 4
_ZENITH_SIGMA_M = 0.3
_ZENITH_WALK_M = 0.02
_GRADIENT_SIGMA_M = 0.002
_GRADIENT_WALK_M = 0.0007
_AMBIGUITY_SIGMA_M = 10.0
_COORDINATE_SIGMA_M = 10.0


@dataclass(frozen=True, eq=False)
class Unknowns:
    """In order: troposphere, GLONASS ambiguities, those that can be fixed, and coordinates.

    A Cholesky factorisation then eliminates the nuisance parameters on its way to the last two.
    """

    zenith: IntArray
    """By [station, knot]."""
    gradients: IntArray
    """By [station, east or north, knot]."""
    ambiguity: IntArray
    """By arc."""
    complement_ambiguity: IntArray
    """By arc; -1 except at stations on short lines."""
    coordinates: IntArray
    """By [station, axis]."""
    first_fixable: int
    zenith_phase: FloatArray
    gradient_phase: FloatArray
    """By epoch: the knot before it, plus the share of the way to the next."""

    @property
    def count(self) -> int:
        return int(self.coordinates[-1, -1]) + 1


def lay_out(network: Network, arcs: ArcTable) -> Unknowns:
    stations, seconds = len(network.stations), network.sky.seconds
    span_s = seconds[-1] - seconds[0] + network.sky.interval_s
    intervals = max(round(span_s / _ZENITH_SPACING_S), 1)
    zenith_phase = intervals * (seconds - seconds[0]) / span_s
    gradient_knots = 2 + (intervals - 1) // _ZENITH_KNOTS_PER_GRADIENT
    troposphere = np.arange(stations * (intervals + 1 + 2 * gradient_knots)).reshape(stations, -1)

    clustered = np.isin(arcs.station, np.concatenate([np.zeros(0), *network.clusters]))
    is_float = network.sky.systems[arcs.satellite] == "R"
    is_float = np.concatenate([is_float, is_float[clustered]])
    places = troposphere.size + np.argsort(np.argsort(~is_float, kind="stable"))
    complement = np.full(arcs.station.size, -1)
    complement[clustered] = places[arcs.station.size :]
    return Unknowns(
        zenith=troposphere[:, : intervals + 1],
        gradients=troposphere[:, intervals + 1 :].reshape(stations, 2, -1),
        ambiguity=places[: arcs.station.size],
        complement_ambiguity=complement,
        coordinates=troposphere.size + places.size + np.arange(3 * stations).reshape(-1, 3),
        first_fixable=troposphere.size + int(is_float.sum()),
        zenith_phase=zenith_phase,
        gradient_phase=zenith_phase / _ZENITH_KNOTS_PER_GRADIENT,
    )


def prior_normal_matrix(network: Network, unknowns: Unknowns) -> FloatArray:
    sigmas_m = np.full(unknowns.count, _AMBIGUITY_SIGMA_M)
    sigmas_m[unknowns.zenith] = _ZENITH_SIGMA_M
    sigmas_m[unknowns.gradients] = _GRADIENT_SIGMA_M
    matrix = np.diag(sigmas_m**-2.0)
    first = unknowns.coordinates[0, 0]
    matrix[first:, first:] = coordinate_prior(network)
    _tie(matrix, unknowns.zenith[:, :-1], unknowns.zenith[:, 1:], _ZENITH_WALK_M)
    _tie(matrix, unknowns.gradients[..., :-1], unknowns.gradients[..., 1:], _GRADIENT_WALK_M)
    heights_m = to_geographic(network.xyz_m).height_m
    for cluster in network.clusters:
        for one, other in combinations(cluster, 2):
            # The a priori delay misjudges the layer between two heights by up to 0.05 mm a metre.
            sigma_m = 3e-4 + 1e-6 * network.distances_m[one, other]
            sigma_m += 5e-5 * abs(heights_m[one] - heights_m[other])
            _tie(matrix, unknowns.zenith[one], unknowns.zenith[other], sigma_m)
            _tie(matrix, unknowns.gradients[one], unknowns.gradients[other], sigma_m / 10)
    return matrix


def coordinate_prior(network: Network) -> FloatArray:
    """Places the network as a whole while it is screened and fixed; it is taken out afterwards."""
    weights = network.placement_weights / network.placement_sigma_m
    loose = np.eye(weights.size) / _COORDINATE_SIGMA_M**2
    return np.kron(np.outer(weights, weights) + loose, np.eye(3)).astype(np.float64)


def _tie(matrix: FloatArray, first: IntArray, second: IntArray, sigma_m: float) -> None:
    weight = sigma_m**-2
    matrix[first, first] += weight
    matrix[second, second] += weight
    matrix[first, second] -= weight
    matrix[second, first] -= weight
