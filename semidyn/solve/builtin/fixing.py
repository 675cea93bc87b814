"""Fixes ambiguities to integers, best first, each conditioned on those before it.

This is the bootstrapping of Dong and Bock (1989) and Blewitt (1989), J. Geophys. Res. 94. We depart
from them in judging each wide lane together with its narrow lane: a wide lane that is one cycle out
puts the narrow lane half a cycle from any integer, so the pair is surer than either.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.solve.builtin.adjustment import Adjustment
from semidyn.solve.builtin.double_differences import SIGNS, Line
from semidyn.solve.builtin.network import Network
from semidyn.solve.builtin.triangular import invert_lower
from semidyn.solve.physics.carriers import Carriers

_ODDS = 1000.0
# A wrong fix on a line that is still weak moves its station by centimetres and makes further wrong
# fixes look right. Once the line is firm, one more can do little harm.
_WIDEST_SIGMA_CYCLES = {"weak": 0.15, "firm": 0.2}
_FIRM_SHARE = 0.3
_LEAST_SIGMA_CYCLES = 0.05
_FARTHEST_CYCLES = 0.25
_FARTHEST_WIDE_LANE_SIGMAS = 3.5
_FARTHEST_COMPLEMENT_M = 0.03
_DETERMINED_M2 = 1e-9
_ORBIT_ERROR_M = {False: 0.03, True: 0.7}
_BATCH = 192
_MOST_SWEEPS = 4


@dataclass(frozen=True, eq=False)
class Fixes:
    """Conditions `SIGNS @ unknowns[places] = values_m`, counting from the first fixable unknown."""

    places: IntArray
    values_m: FloatArray
    fixed: Sequence[BoolArray]
    """For each line, which of its double differences are now known."""


@dataclass(frozen=True, slots=True)
class _Lanes:
    """A constellation's ionosphere-free ambiguity is `narrow_m * N1 + wide_m * (N1 - N2)`."""

    narrow_m: float
    wide_m: float
    carriers: Carriers

    @classmethod
    def of(cls, system: str) -> "_Lanes":
        carriers = Carriers.of([system])
        wide_m = carriers.ionosphere_free(0 * carriers.first_m, -carriers.second_m)
        return cls(carriers.narrow_lane_m.item(), wide_m.item(), carriers)


class _Candidates:
    def __init__(self, network: Network, adjustment: Adjustment, lines: Sequence[Line]) -> None:
        sizes = [len(line.arcs) for line in lines]
        self.arcs = np.concatenate([line.arcs for line in lines])
        self.places = adjustment.unknowns.ambiguity[self.arcs] - adjustment.unknowns.first_fixable
        self.wide_cycles = np.concatenate([line.wide_lane_cycles for line in lines])
        self.wide_sigma = np.concatenate([line.wide_lane_sigma for line in lines])
        lanes = {system: _Lanes.of(system) for system in "GE"}
        self.lanes = [lanes[line.system] for line in lines for _ in range(len(line.arcs))]
        lengths_m = np.repeat(
            [network.distances_m[each.first, each.second] for each in lines], sizes
        )
        self.orbit_m2 = (_ORBIT_ERROR_M[network.sky.broadcast] * lengths_m / 2e7) ** 2
        self.short = np.repeat([line.short for line in lines], sizes)
        self.edges = np.cumsum(sizes)[:-1]
        self.widest_sigma = np.full(len(self.arcs), _WIDEST_SIGMA_CYCLES["weak"])

    def relax_firm_lines(self, known: BoolArray) -> None:
        pairs = zip(
            np.split(self.widest_sigma, self.edges), np.split(known, self.edges), strict=True
        )
        for limits, own in pairs:
            if own.mean() > _FIRM_SHARE:
                limits[:] = _WIDEST_SIGMA_CYCLES["firm"]

    def integers(self, index: int, value_m: float, variance_m2: float) -> tuple[int, int] | None:
        """N1 and the wide lane, if no other pair comes near."""
        lanes = self.lanes[index]
        sigma = math.sqrt(max(variance_m2, 0.0) + self.orbit_m2[index]) / lanes.narrow_m
        if sigma > self.widest_sigma[index]:
            return None
        sigma = math.hypot(sigma, _LEAST_SIGMA_CYCLES)
        wide_cycles, wide_sigma = self.wide_cycles.item(index), self.wide_sigma.item(index)
        options = []
        for wide in range(round(wide_cycles) - 2, round(wide_cycles) + 3):
            cycles = (value_m - wide * lanes.wide_m) / lanes.narrow_m
            wide_cost = ((wide_cycles - wide) / wide_sigma) ** 2
            for first in (math.floor(cycles), math.floor(cycles) + 1):
                options.append((wide_cost + ((cycles - first) / sigma) ** 2, first, wide, cycles))
        (cost, first, wide, cycles), runner_up, *_ = sorted(options)
        near = abs(cycles - first) < _FARTHEST_CYCLES
        near &= abs(wide_cycles - wide) < _FARTHEST_WIDE_LANE_SIGMAS * wide_sigma
        return (first, wide) if near and runner_up[0] - cost > 2 * math.log(_ODDS) else None


def fix_ambiguities(network: Network, adjustment: Adjustment, lines: Sequence[Line]) -> Fixes:
    if not lines:
        return Fixes(np.zeros((0, 4), dtype=np.int64), np.zeros(0), [])
    candidates = _Candidates(network, adjustment, lines)
    inverse = invert_lower(adjustment.factor)
    covariance = inverse.T @ inverse
    solution = adjustment.solution[adjustment.unknowns.first_fixable :].copy()
    accepted: dict[int, float] = {}
    for _ in range(_MOST_SWEEPS):
        before = len(accepted)
        waiting = np.flatnonzero(np.isfinite(candidates.wide_sigma))
        while waiting.size:
            variance_m2 = _variances_m2(covariance, candidates.places[waiting])
            doubt = variance_m2 + candidates.orbit_m2[waiting]
            doubt += (0.01 * candidates.wide_sigma[waiting]) ** 2
            order = np.argsort(doubt, kind="stable")
            waiting = waiting[order[variance_m2[order] > _DETERMINED_M2]]
            accepted |= _fix_batch(candidates, waiting[:_BATCH], solution, covariance)
            waiting = waiting[_BATCH:]
        known = _variances_m2(covariance, candidates.places) <= _DETERMINED_M2
        candidates.relax_firm_lines(known)
        if len(accepted) == before:
            break
    places, values_m = list(candidates.places[list(accepted)]), list(accepted.values())
    for place, value_m in _complements(adjustment, candidates, solution, known):
        places.append(place)
        values_m.append(value_m)
    stacked = np.array(places, dtype=np.int64).reshape(-1, 4)
    return Fixes(stacked, np.array(values_m), np.split(known, candidates.edges))


def _variances_m2(covariance: FloatArray, places: IntArray) -> FloatArray:
    blocks = covariance.ravel().take(places[:, :, None] * len(covariance) + places[:, None, :])
    return np.asarray(blocks.reshape(-1, 16) @ np.outer(SIGNS, SIGNS).ravel())


def _fix_batch(
    candidates: _Candidates, batch: IntArray, solution: FloatArray, covariance: FloatArray
) -> dict[int, float]:
    """Bootstrap within a small matrix, then condition the whole solution on the result at once."""
    places = candidates.places[batch]
    rows = SIGNS @ covariance[places]
    small = rows[:, places] @ SIGNS
    values_m, variances_m2 = solution[places] @ SIGNS, np.diag(small).copy()
    factor = np.zeros_like(small)
    taken: list[int] = []
    targets_m = []
    for at, index in enumerate(batch.tolist()):
        if variances_m2[at] <= _DETERMINED_M2:
            continue
        if integers := candidates.integers(index, values_m.item(at), variances_m2.item(at)):
            lanes, count = candidates.lanes[index], len(taken)
            targets_m.append(integers[0] * lanes.narrow_m + integers[1] * lanes.wide_m)
            sigma_m = math.sqrt(variances_m2[at])
            factor[count] = (small[at] - factor[:count, at] @ factor[:count]) / sigma_m
            values_m += factor[count] * ((targets_m[-1] - values_m[at]) / sigma_m)
            variances_m2 -= factor[count] ** 2
            taken.append(at)
    if taken:
        whitener = invert_lower(np.tril(factor[: len(taken), taken].T))
        gain = whitener @ rows[taken]
        solution += (whitener @ (targets_m - solution[places[taken]] @ SIGNS)) @ gain
        covariance -= gain.T @ gain
    return dict(zip(batch[taken].tolist(), targets_m, strict=True))


def _complements(
    adjustment: Adjustment,
    candidates: _Candidates,
    solution: FloatArray,
    known: BoolArray,
) -> list[tuple[IntArray, float]]:
    """On short lines, the same integers also fix the second combination of L1 and L2."""
    places = adjustment.unknowns.complement_ambiguity[candidates.arcs]
    places = places - adjustment.unknowns.first_fixable
    short = known & candidates.short
    conditions = []
    for index in np.flatnonzero(short & np.isfinite(candidates.wide_sigma)).tolist():
        if integers := candidates.integers(index, solution[candidates.places[index]] @ SIGNS, 0.0):
            (first, wide), on = integers, candidates.lanes[index].carriers
            value_m = on.complement(first * on.first_m, (first - wide) * on.second_m).item()
            if abs(solution[places[index]] @ SIGNS - value_m) < _FARTHEST_COMPLEMENT_M:
                conditions.append((places[index], value_m))
    return conditions
