"""Cuts a receiver's phase into arcs free of cycle slips, at the full rate and without orbits.

The geometry-free and Melbourne–Wübbena tests follow Blewitt (1990), Geophys. Res. Lett. 17, with
thresholds that adapt to the local noise: an equatorial ionosphere must not shred the arcs. What
slips through shows in the residuals later.
"""

from dataclasses import dataclass, replace

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.constants import SPEED_OF_LIGHT_M_S
from semidyn.solve.builtin.robust import median_along, median_of
from semidyn.solve.builtin.signals import Signals, carriers_of
from semidyn.solve.physics.carriers import Carriers

_LONGEST_GAP_S = 130.0
_GEOMETRY_FREE_LIMITS_M = (0.035, 0.25)
_WIDE_LANE_STEP_CYCLES = 1.5
_WIDE_LANE_LEAP_CYCLES = 12.0
_WINDOW = 10
_CLOCK_JUMP_M = 20.0
_MILLISECOND_M = SPEED_OF_LIGHT_M_S / 1e3
_KEPT_INTERVAL_S = 30


@dataclass(frozen=True, eq=False)
class Arcs:
    """Clean observations, satellite after satellite and each in time order, as flat arrays.

    Whole cycles have been taken off each arc's phases to bring them near the code.
    """

    seconds: FloatArray
    """Time tags, in GPS seconds from the start of the day."""
    satellite: IntArray
    """Into the satellites of the signals."""
    arc: IntArray
    phase_m: FloatArray
    """By [frequency, observation]."""
    code_m: FloatArray
    """Ionosphere-free."""
    wide_lane_cycles: FloatArray

    def take(self, keep: BoolArray | IntArray) -> "Arcs":
        return Arcs(
            self.seconds[keep],
            self.satellite[keep],
            self.arc[keep],
            self.phase_m[:, keep],
            self.code_m[keep],
            self.wide_lane_cycles[keep],
        )


def sampling_interval_s(seconds: FloatArray) -> float:
    return median_of(np.diff(seconds)) if seconds.size > 1 else 30.0


def thinned_interval_s(interval_s: float) -> float:
    return _KEPT_INTERVAL_S if interval_s < _KEPT_INTERVAL_S / 3 else interval_s


def find_arcs(signals: Signals, seconds: FloatArray, wanted: BoolArray) -> Arcs:
    """`wanted` is by satellite. High-rate data are thinned once they are screened."""
    carriers = carriers_of(signals)
    phase_m = signals.phase_cycles * np.array([carriers.first_m, carriers.second_m])[:, None]
    wide_m = carriers.wide_lane_m * (signals.phase_cycles[0] - signals.phase_cycles[1])
    wide_m -= carriers.narrow_lane_code(*signals.code_m)
    jumps_m = _clock_jumps_m(wide_m)
    satellite, epoch = np.nonzero((wanted & np.isfinite(wide_m)).T)
    carriers = carriers.take(satellite)
    code_m = signals.code_m[:, epoch, satellite]
    arcs = Arcs(
        seconds[epoch],
        satellite,
        np.zeros_like(satellite),
        phase_m[:, epoch, satellite] - jumps_m[epoch],
        carriers.ionosphere_free(*code_m),
        (wide_m[epoch, satellite] - jumps_m[epoch]) / carriers.wide_lane_m,
    )
    if epoch.size < 2 * _WINDOW:
        return arcs.take(np.zeros(epoch.size, dtype=bool))
    interval_s = sampling_interval_s(seconds)
    starts = _changes(satellite) | (_steps(arcs.seconds) > max(_LONGEST_GAP_S, 1.5 * interval_s))
    flagged = np.cumsum(signals.lost_lock, axis=0, dtype=np.int64)[epoch, satellite]
    # A few receivers raise the flag all the time.
    if (lost := _changes(flagged)).mean() < 0.2:
        starts |= lost
    starts |= _geometry_free_slips(arcs, starts)
    wide_lane_cycles = _without_spikes(arcs.wide_lane_cycles)
    starts |= _wide_lane_slips(wide_lane_cycles, starts)
    arcs = replace(arcs, arc=np.cumsum(starts) - 1, wide_lane_cycles=wide_lane_cycles)
    arcs = _levelled(arcs, code_m, carriers)
    if thinned_interval_s(interval_s) > interval_s:
        off_s = arcs.seconds - _KEPT_INTERVAL_S * np.rint(arcs.seconds / _KEPT_INTERVAL_S)
        arcs = arcs.take(np.abs(off_s) < min(interval_s / 2, 0.5))
    return arcs


def _steps(values: FloatArray) -> FloatArray:
    return np.diff(values, prepend=values[0])


def _changes(labels: IntArray) -> BoolArray:
    return np.asarray(np.diff(labels, prepend=labels[0] - 1) != 0)


def _clock_jumps_m(wide_m: FloatArray) -> FloatArray:
    """By epoch, the sum of the clock resets that went into the code or the phase but not both."""
    steps_m = np.diff(wide_m, axis=0, prepend=wide_m[:1])
    jumps_m = np.zeros(len(wide_m))
    rows = np.flatnonzero((np.abs(steps_m) > _CLOCK_JUMP_M).sum(axis=1) >= 3)
    common_m = median_along(steps_m[rows], 1)
    agreed = median_along(np.abs(steps_m[rows] - common_m), 1) < _CLOCK_JUMP_M / 4
    is_jump = agreed & (np.abs(common_m) > _CLOCK_JUMP_M)
    milliseconds_m = _MILLISECOND_M * np.rint(common_m / _MILLISECOND_M)
    exact_m = np.where(np.abs(common_m - milliseconds_m) < _CLOCK_JUMP_M, milliseconds_m, common_m)
    jumps_m[rows] = np.where(is_jump, exact_m, 0.0)[:, 0]
    return np.cumsum(jumps_m)


def _local_mean(values: FloatArray) -> FloatArray:
    """Of the neighbours on both sides, without the value itself."""
    kernel = np.ones(2 * _WINDOW + 1) / (2 * _WINDOW)
    kernel[_WINDOW] = 0
    return np.convolve(np.pad(values, _WINDOW, mode="reflect"), kernel, "valid").astype(np.float64)


def _geometry_free_slips(arcs: Arcs, starts: BoolArray) -> BoolArray:
    elapsed_s = np.where(starts, 1.0, _steps(arcs.seconds))
    change_m = np.where(starts, 0.0, _steps(arcs.phase_m[0] - arcs.phase_m[1]))
    rates = np.pad(change_m / elapsed_s, 2)
    first, second, third, fourth = rates[:-4], rates[1:-3], rates[3:-1], rates[4:]
    lower = np.maximum(np.minimum(first, second), np.minimum(third, fourth))
    upper = np.minimum(np.maximum(first, second), np.maximum(third, fourth))
    surprise_m = np.abs(change_m - elapsed_s * (lower + upper) / 2)
    noise_m = _local_mean(np.minimum(surprise_m, 0.1))
    return np.asarray(surprise_m > np.clip(7 * noise_m, *_GEOMETRY_FREE_LIMITS_M))


def _without_spikes(cycles: FloatArray) -> FloatArray:
    """A lone bad code value is no slip: it takes the value before it."""
    before, after = np.roll(cycles, 1), np.roll(cycles, -1)
    spike = (np.abs(cycles - before) > 5) & (np.abs(cycles - after) > 5)
    return np.where(spike & (np.abs(before - after) < 5), before, cycles)


def _wide_lane_slips(cycles: FloatArray, starts: BoolArray) -> BoolArray:
    """Leaps, and smaller steps between the means of the windows before and after each point."""
    change = np.where(starts, 0.0, _steps(cycles))
    starts = starts | (np.abs(change) > _WIDE_LANE_LEAP_CYCLES)
    change[starts] = 0.0
    edges = np.append(np.flatnonzero(starts), cycles.size)
    arc, index = np.cumsum(starts) - 1, np.arange(cycles.size)
    sums = np.concatenate([[0.0], np.cumsum(cycles - cycles[edges[arc]])])
    before = np.clip(index - edges[arc], 1, _WINDOW)
    after = np.minimum(edges[arc + 1] - index, _WINDOW)
    step = (sums[index + after] - sums[index]) / after - (
        sums[index] - sums[index - before]
    ) / before
    noise = _local_mean(np.minimum(np.abs(change), 2.0)) + 0.02
    score = np.where(starts, 0.0, np.abs(step) / np.sqrt(1 / before + 1 / after))
    for at in np.flatnonzero((score > 7 * noise) & (np.abs(step) > _WIDE_LANE_STEP_CYCLES)):
        starts[at] |= score[at] == score[max(at - _WINDOW, 0) : at + _WINDOW].max()
    return starts


def _levelled(arcs: Arcs, code_m: FloatArray, carriers: Carriers) -> Arcs:
    def whole_mean(cycles: FloatArray) -> FloatArray:
        return np.asarray(np.rint(np.bincount(arcs.arc, cycles) / np.bincount(arcs.arc))[arcs.arc])

    ionosphere_m = code_m[0] - arcs.code_m
    first = whole_mean((arcs.phase_m[0] - code_m[0] + 2 * ionosphere_m) / carriers.first_m)
    wide = whole_mean(arcs.wide_lane_cycles)
    taken_m = np.array([first * carriers.first_m, (first - wide) * carriers.second_m])
    return replace(
        arcs, phase_m=arcs.phase_m - taken_m, wide_lane_cycles=arcs.wide_lane_cycles - wide
    )
