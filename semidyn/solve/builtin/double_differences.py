"""The double-difference ambiguities worth trying to fix, with their wide lanes."""

from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.solve.builtin.adjustment import Adjustment
from semidyn.solve.builtin.network import ArcTable, Network, components
from semidyn.solve.builtin.signals import MIXED_MODES, UNKNOWN_MODE
from semidyn.solve.physics.carriers import Carriers
from semidyn.solve.solution import LineStatistics

SIGNS = np.array([1.0, -1.0, -1.0, 1.0])

_NEIGHBOURS = 3
_PARTNERS = 4
_SHORTEST_OVERLAP_S = 600.0
_WIDE_LANE_NOISE_CYCLES = 0.12
_WIDE_LANE_CORRELATION_S = 300.0
_QUARTER_CYCLE_ALARM = 0.16


@dataclass(frozen=True, eq=False)
class Line:
    """The double differences of one constellation between two stations."""

    first: int
    second: int
    system: str
    in_tree: bool
    """One of the shortest lines that join all stations; these are the ones reported."""
    short: bool
    pairs: IntArray
    """By [double difference, 2]: which two single differences it takes."""
    arcs: IntArray
    """By [double difference, 4], to be added with `SIGNS`."""
    wide_lane_cycles: FloatArray
    wide_lane_sigma: FloatArray

    def statistics(self, network: Network, fixed: BoolArray) -> LineStatistics:
        return LineStatistics(
            network.stations[self.first].station,
            network.stations[self.second].station,
            round(float(network.distances_m[self.first, self.second]) / 1e3, 3),
            self.system,
            _rank(self.pairs),
            _rank(self.pairs[fixed]),
        )


def find_lines(network: Network, arcs: ArcTable, adjustment: Adjustment) -> list[Line]:
    from_code = _arc_wide_lanes(network, arcs)
    from_phase = _geometric_wide_lanes(network, arcs, adjustment), from_code[1] / 4
    tree = _shortest_tree(network.distances_m)
    nearest = np.argsort(network.distances_m, axis=1)[:, : _NEIGHBOURS + 1].tolist()
    joined = tree | {(min(a, b), max(a, b)) for a, own in enumerate(nearest) for b in own if a != b}
    system_of = network.sky.systems[arcs.satellite]
    lines = []
    for first, second in sorted(joined):
        if not (network.stations[first].whole_cycles and network.stations[second].whole_cycles):
            continue
        short = bool(network.cluster_of[first] == network.cluster_of[second] >= 0)
        cycles, variance = from_phase if short else from_code
        for system in "GE":
            one, other = (
                np.flatnonzero((arcs.station == at) & (system_of == system))
                for at in (first, second)
            )
            least_epochs = _SHORTEST_OVERLAP_S / network.sky.interval_s
            singles, pairs = _differences(arcs, one, other, least_epochs)
            if not pairs.size:
                continue
            single_cycles = cycles[singles[:, 0]] - cycles[singles[:, 1]]
            single_variance = variance[singles].sum(axis=1)
            modes = _modes(network, first, second, arcs.satellite[singles[:, 0]])
            family, scatter = _families(single_cycles, single_variance, modes)
            sigma = np.sqrt(single_variance[pairs].sum(axis=1) + 2 * scatter**2)
            sigma[family[pairs[:, 0]] != family[pairs[:, 1]]] = np.inf
            sigma[(modes[pairs] == MIXED_MODES).any(axis=1)] = np.inf
            difference = single_cycles[pairs[:, 0]] - single_cycles[pairs[:, 1]]
            in_tree, four = (first, second) in tree, singles[pairs].reshape(-1, 4)
            lines.append(
                Line(first, second, system, in_tree, short, pairs, four, difference, sigma)
            )
    return lines


def _arc_wide_lanes(network: Network, arcs: ArcTable) -> tuple[FloatArray, FloatArray]:
    weights = network.sin_elevation
    total = arcs.sums(weights)
    grid = np.array([station.wide_lane_cycles for station in network.stations])
    independence = min(network.sky.interval_s / _WIDE_LANE_CORRELATION_S, 1.0)
    return arcs.sums(weights * grid) / total, _WIDE_LANE_NOISE_CYCLES**2 / (independence * total)


def _geometric_wide_lanes(network: Network, arcs: ArcTable, adjustment: Adjustment) -> FloatArray:
    """From the two float ambiguities of an arc on a short line; no code, so no code biases."""
    on, unknowns = Carriers.of(network.sky.satellites).take(arcs.satellite), adjustment.unknowns
    free_m = adjustment.solution[unknowns.ambiguity]
    complement_m = adjustment.solution[unknowns.complement_ambiguity]
    first_m, second_m = on.separate(free_m, complement_m)
    return first_m / on.first_m - second_m / on.second_m


def _shortest_tree(distances_m: FloatArray) -> set[tuple[int, int]]:
    """Prim's algorithm."""
    inside = np.arange(len(distances_m)) == 0
    tree = set()
    while not inside.all():
        crossing_m = np.where(inside[:, None] & ~inside, distances_m, np.inf)
        old, new = divmod(int(crossing_m.argmin()), inside.size)
        tree.add((min(old, new), max(old, new)))
        inside[new] = True
    return tree


def _differences(
    arcs: ArcTable, first: IntArray, second: IntArray, least_epochs: float
) -> tuple[IntArray, IntArray]:
    """Pairs of arcs of one satellite; then, for each, the other pairs that it overlaps longest."""
    start = np.maximum(arcs.first_epoch[first, None], arcs.first_epoch[second])
    end = np.minimum(arcs.last_epoch[first, None], arcs.last_epoch[second])
    same = arcs.satellite[first, None] == arcs.satellite[second]
    one, other = np.nonzero(same & (end - start >= least_epochs))
    start, end = start[one, other], end[one, other]
    overlap = np.minimum(end[:, None], end) - np.maximum(start[:, None], start)
    np.fill_diagonal(overlap, -1)
    linked = np.zeros(overlap.shape, dtype=bool)
    longest = np.argsort(-overlap, axis=1, kind="stable")[:, :_PARTNERS]
    np.put_along_axis(linked, longest, True, axis=1)
    # Each also joins the longest-lived that was there before it, which chains the whole day.
    earlier = np.lexsort((np.arange(start.size), start)).argsort()
    if start.size:
        chain = np.where(earlier < earlier[:, None], overlap, -1).argmax(axis=1)
        linked[np.arange(start.size), chain] = True
    linked = (linked | linked.T) & (overlap >= least_epochs)
    return np.column_stack([first[one], second[other]]), np.argwhere(np.triu(linked))


def _modes(network: Network, first: int, second: int, satellites: IntArray) -> IntArray:
    one, other = (network.stations[index].tracking[satellites] for index in (first, second))
    unknown = (one == UNKNOWN_MODE) | (other == UNKNOWN_MODE)
    maybe_civil = unknown & network.sky.has_civil_l2[satellites]
    is_mixed = (one == MIXED_MODES) | (other == MIXED_MODES)
    return np.where(is_mixed, MIXED_MODES, 2 * (100_000 * one + other) + maybe_civil)


def _families(cycles: FloatArray, variance: FloatArray, modes: IntArray) -> tuple[IntArray, float]:
    """Which single differences share a fractional bias, and how widely they scatter about it.

    A receiver that takes L2 from the civil signal where there is one may put those phases a quarter
    of a cycle from the rest. Fixing across that divide would pass every test and be 13 mm wrong.
    """
    turns = np.exp(2j * np.pi * cycles) / (variance + 0.05**2)
    _, family, sizes = np.unique(modes, return_inverse=True, return_counts=True)
    sums = np.array([turns[family == index].sum() for index in range(sizes.size)])
    apart = np.abs(np.angle(sums / sums[sizes.argmax()])) / (2 * np.pi)
    family = np.where(apart[family] > _QUARTER_CYCLE_ALARM, family, sizes.argmax())
    agreement = sum(abs(turns[family == index].sum()) for index in set(family.tolist()))
    # The variance of a wrapped normal distribution, less the part that noise explains.
    excess = -np.log(agreement / np.abs(turns).sum()) / (2 * np.pi**2)
    excess -= np.average(variance, weights=np.abs(turns))
    return family, float(np.clip(1.3 * np.sqrt(max(excess, 0.0)), 0.06, 0.3))


def _rank(pairs: IntArray) -> int:
    """How many of the double differences are independent."""
    if not pairs.size:
        return 0
    linked = np.zeros((pairs.max() + 1,) * 2, dtype=bool)
    linked[pairs[:, 0], pairs[:, 1]] = linked[pairs[:, 1], pairs[:, 0]] = True
    return int(np.count_nonzero(components(linked) != np.arange(len(linked))))
