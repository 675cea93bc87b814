"""Where each unknown stands in the normal equations, and what is known of it beforehand."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.local_axes import covariance_from_enu
from semidyn.solve.builtin.network import ArcTable, Network

_ZENITH_SPACING_S = 3600.0
_ZENITH_KNOTS_PER_GRADIENT = 4
_ZENITH_SIGMA_M = 0.3
_ZENITH_WALK_M = 0.02
_GRADIENT_SIGMA_M = 0.002
_GRADIENT_WALK_M = 0.0007
_AMBIGUITY_SIGMA_M = 10.0
_COORDINATE_SIGMA_M = 10.0
# A monument's own multipath shifts each combination of frequencies, and the apparent zenith delay,
# by a different few millimetres that no calibration holds. Allowing for that keeps a whole day's
# coordinates close to the ionosphere-free ones, whether or not a neighbour observed, while a short
# session gets the full strength of L1 and L2.
_SITE_SHIFT_ENU_M = np.array([0.0015, 0.0015, 0.006])
_SITE_DELAY_M = 0.004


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
    complement_coordinates: IntArray
    """By [station, axis]; -1 except at stations on short lines."""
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

    on_short_lines = np.flatnonzero(network.cluster_of >= 0)
    complement_xyz = np.full((stations, 3), -1)
    first_ambiguity = troposphere.size + 3 * on_short_lines.size
    complement_xyz[on_short_lines] = np.arange(troposphere.size, first_ambiguity).reshape(-1, 3)

    clustered = network.cluster_of[arcs.station] >= 0
    is_float = network.sky.systems[arcs.satellite] == "R"
    is_float = np.concatenate([is_float, is_float[clustered]])
    places = first_ambiguity + np.argsort(np.argsort(~is_float, kind="stable"))
    complement = np.full(arcs.station.size, -1)
    complement[clustered] = places[arcs.station.size :]
    return Unknowns(
        zenith=troposphere[:, : intervals + 1],
        gradients=troposphere[:, intervals + 1 :].reshape(stations, 2, -1),
        ambiguity=places[: arcs.station.size],
        complement_ambiguity=complement,
        coordinates=first_ambiguity + places.size + np.arange(3 * stations).reshape(-1, 3),
        complement_coordinates=complement_xyz,
        first_fixable=first_ambiguity + int(is_float.sum()),
        zenith_phase=zenith_phase,
        gradient_phase=zenith_phase / _ZENITH_KNOTS_PER_GRADIENT,
    )


def prior_normal_matrix(network: Network, unknowns: Unknowns) -> FloatArray:
    sigmas_m = np.full(unknowns.count, _AMBIGUITY_SIGMA_M)
    sigmas_m[unknowns.zenith] = _ZENITH_SIGMA_M
    sigmas_m[unknowns.gradients] = _GRADIENT_SIGMA_M
    sigmas_m[unknowns.complement_coordinates[network.cluster_of >= 0]] = np.inf
    matrix = np.diag(sigmas_m**-2.0)
    first = unknowns.coordinates[0, 0]
    matrix[first:, first:] = coordinate_prior(network)
    _tie(matrix, unknowns.zenith[:, :-1], unknowns.zenith[:, 1:], _ZENITH_WALK_M)
    _tie(matrix, unknowns.gradients[..., :-1], unknowns.gradients[..., 1:], _GRADIENT_WALK_M)
    for cluster in network.clusters:
        _tie_cluster(matrix, network, unknowns, cluster)
    return matrix


def _tie_cluster(
    matrix: FloatArray, network: Network, unknowns: Unknowns, cluster: IntArray
) -> None:
    heights_m = to_geographic(network.xyz_m[cluster]).height_m
    # The a priori delay misjudges the air between two heights by up to 0.05 mm a metre.
    layer_m = 5e-5 * float(np.ptp(heights_m))
    shift_m2 = np.diag(_SITE_SHIFT_ENU_M**2 + [0, 0, (3 * layer_m) ** 2])
    for at in cluster:
        covariance_m2 = covariance_from_enu(shift_m2, network.xyz_m[at])
        _tie_sets(
            matrix, unknowns.coordinates[at], unknowns.complement_coordinates[at], covariance_m2
        )
    for one, other in combinations(cluster, 2):
        # Every pair is tied, so each tie is loosened by their number.
        weather_m = 3e-4 + 1e-6 * network.distances_m[one, other]
        covariance_m2 = weather_m**2 * np.eye(unknowns.zenith.shape[1])
        covariance_m2 += 2 * _SITE_DELAY_M**2 + layer_m**2
        covariance_m2 *= cluster.size / 2
        _tie_sets(matrix, unknowns.zenith[one], unknowns.zenith[other], covariance_m2)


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


def _tie_sets(
    matrix: FloatArray, first: IntArray, second: IntArray, covariance_m2: FloatArray
) -> None:
    both = np.concatenate([first, second])
    matrix[np.ix_(both, both)] += np.kron([[1, -1], [-1, 1]], np.linalg.inv(covariance_m2))
