"""Adjusts, looks at the residuals, and adjusts again: slips, outliers, noise and movement."""

from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.solve.builtin.adjustment import Adjustment, adjust
from semidyn.solve.builtin.network import ArcTable, Network, number_arcs
from semidyn.solve.builtin.robust import median_along, median_of, scatter_about_zero
from semidyn.solve.builtin.sky import length

# Multipath and turbulence change slowly: observations closer in time than this are not independent.
_CORRELATION_S = 600.0
_TYPICAL_NOISE_M = 0.004
_LEAST_NOISE_M = 0.001
_LEVEL_SHARE = 0.3
_OUTLIER_SIGMAS = 3.5
_JUMP_SIGMAS = 5.0
_LEAST_JUMP_M = 0.05
_LEAST_MOVE_M = 0.06
_MOST_ROUNDS = 6


@dataclass(frozen=True)
class Movement:
    station: int
    epoch: int
    """The first at the new position."""
    distance_m: float


@dataclass(frozen=True, eq=False)
class Screened:
    arcs: ArcTable
    adjustment: Adjustment
    noise_m: FloatArray
    """By station: the scatter of the ionosphere-free phase, scaled to the zenith."""
    movements: tuple[Movement, ...]


def screen(network: Network, labels: IntArray) -> Screened:
    """`labels` tell the arcs apart, by [station, epoch, satellite]."""
    sky, labels = network.sky, labels.copy()
    growth = _LEVEL_SHARE + (1 - _LEVEL_SHARE) / network.sin_elevation**2
    reach_m = length(network.xyz_m - np.median(network.xyz_m, axis=0))
    attitude_m2 = (reach_m[:, None, None] * sky.yaw_doubt_m / 1e7) ** 2
    independence = min(sky.interval_s / _CORRELATION_S, 1.0)
    noise_m = np.full(len(network.stations), _TYPICAL_NOISE_M)
    trust = np.ones(labels.shape)
    arcs = number_arcs(labels, sky.interval_s)
    movements: list[Movement] = []
    for round_number in range(_MOST_ROUNDS):
        weights = arcs.observed * trust / (noise_m[:, None, None] ** 2 * growth + attitude_m2)
        adjustment = adjust(network, arcs, independence * weights)
        scaled_m = adjustment.residual_m / np.sqrt(growth * _redundancy(weights))
        earlier_noise_m, noise_m = noise_m, _station_noise_m(scaled_m, arcs.observed)
        steps = _Steps.of(adjustment.residual_m, arcs, growth)
        movements += steps.movements(network)
        slips = steps.slips()
        settled = np.abs(np.log(noise_m / earlier_noise_m)).max() < 0.25
        few_slips = np.count_nonzero(slips) <= arcs.station.size // 500
        if (
            movements
            or round_number == _MOST_ROUNDS - 1
            or (round_number and settled and few_slips)
        ):
            break
        excess = np.abs(scaled_m) / (_OUTLIER_SIGMAS * noise_m[:, None, None])
        trust = np.maximum(excess, 1.0) ** -4.0 + 1e-8
        if slips.any():
            # A slip spoils its whole arc's residuals, which say nothing of the new arcs.
            trust[np.isin(arcs.number, arcs.number[slips])] = 1.0
            labels = np.where(arcs.observed, labels + np.cumsum(slips, axis=1), -1)
            split = number_arcs(labels, sky.interval_s)
            if not split.station.size:
                break
            arcs = split
    return Screened(arcs, adjustment, noise_m, tuple(movements))


def _redundancy(weights: FloatArray) -> FloatArray:
    """The share of an error that stays in its own residual, and does not go into the clocks."""
    of_satellite = weights / (weights.sum(axis=0) + 1e-30)
    of_receiver = weights / (weights.sum(axis=2, keepdims=True) + 1e-30)
    return np.asarray(np.maximum((1 - of_satellite) * (1 - of_receiver), 0.05))


def _station_noise_m(scaled_m: FloatArray, observed: BoolArray) -> FloatArray:
    pairs = zip(scaled_m, observed, strict=True)
    noise_m = np.array([scatter_about_zero(values[own]) for values, own in pairs])
    return np.asarray(np.fmax(noise_m, max(_LEAST_NOISE_M, 0.6 * median_of(noise_m))))


@dataclass(frozen=True, eq=False)
class _Steps:
    """Each observation's change since the one before it on its arc, less that of the clocks."""

    change_m: FloatArray
    jumped: BoolArray

    @classmethod
    def of(cls, residual_m: FloatArray, arcs: ArcTable, growth: FloatArray) -> "_Steps":
        change_m = np.full(residual_m.shape, np.nan)
        follows = arcs.observed[:, 1:] & (arcs.number[:, 1:] == arcs.number[:, :-1])
        change_m[:, 1:] = np.where(follows, np.diff(residual_m, axis=1), np.nan)
        # Medians, unlike means, leave a jump on the one observation that has it.
        for axis in (2, 0, 2, 0):
            change_m -= median_along(change_m, axis)
        witnesses = np.isfinite(change_m).sum(axis=0)
        change_m *= np.where(witnesses == 2, 2.0, 1.0)
        change_m[:, witnesses < 2] = np.nan
        score = change_m / np.sqrt(growth)
        # With an odd number of stations the middle one's change is zero by construction.
        noise_m = np.array([scatter_about_zero(own[np.abs(own) > 1e-9]) for own in score])
        limit_m = _JUMP_SIGMAS * noise_m[:, None, None] * np.sqrt(growth)
        return cls(change_m, np.abs(change_m) > np.fmax(limit_m, _LEAST_JUMP_M))

    def slips(self) -> BoolArray:
        """Jumps, less the pairs that only go out to one bad value and back."""
        before, after = self.change_m[:, :-1], self.change_m[:, 1:]
        spike = np.abs(before + after) < 0.4 * np.maximum(np.abs(before), np.abs(after))
        slips = self.jumped.copy()
        slips[:, :-1] &= ~spike
        slips[:, 1:] &= ~spike
        return slips

    def movements(self, network: Network) -> list[Movement]:
        """Epochs at which one displacement explains the jumps of many satellites, and lasts."""
        found = []
        for station, epoch in np.argwhere(self.jumped.sum(axis=2) >= 3).tolist():
            around = slice(max(epoch - 1, 0), epoch + 2)
            change_m = self.change_m[station, around].sum(axis=0)
            seen = np.flatnonzero(np.isfinite(change_m))
            if seen.size < 6:
                continue
            weights = network.sin_elevation[station, epoch, seen]
            design = np.column_stack(
                [network.partials[station, epoch, seen, :3], np.ones(seen.size)]
            )
            design, change_m = design * weights[:, None], change_m[seen] * weights
            step_m = np.linalg.lstsq(design, change_m)[0]
            left_m2 = np.sum((change_m - design @ step_m) ** 2) / (seen.size - 4)
            spread_m2 = np.sum(
                (change_m - weights * (weights @ change_m) / (weights @ weights)) ** 2
            )
            distance_m = float(length(step_m[:3]))
            if distance_m > _LEAST_MOVE_M and spread_m2 > 100 * max(left_m2, 0.005**2):
                found.append(Movement(station, epoch, distance_m))
        return found
