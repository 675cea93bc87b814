"""Sampling: the interval of a record, the day that it belongs to, and thinning."""

from dataclasses import replace
from datetime import date

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray, TimeArray
from semidyn.core.time import SECONDS_PER_DAY
from semidyn.formats.observation_edits import select_epochs
from semidyn.formats.observations import Observations, SystemObservations

_CLOCK_TOLERANCE_S = 0.5


def seconds_since(times: TimeArray, day: date) -> FloatArray:
    return np.asarray((times - np.datetime64(day)) / np.timedelta64(1, "s"))


def main_day(observations: Observations) -> date:
    """The day of the middle epoch."""
    middle = observations.gps_times[len(observations.gps_times) // 2]
    day: date = (middle + np.timedelta64(500, "ms")).astype("datetime64[D]").item()
    return day


def sampling_interval_s(observations: Observations) -> float | None:
    """The commonest step between epochs. The header is believed only if there is one epoch."""
    steps_s = np.diff(observations.gps_times) / np.timedelta64(1, "s")
    if not len(steps_s):
        return observations.header.interval_s
    steps_s = np.where(steps_s > 0.9, np.round(steps_s, 1), np.round(steps_s, 2))
    values, counts = np.unique(steps_s, return_counts=True)
    return float(values[np.argmax(counts)]) or None


def tolerance_s(observations: Observations) -> float:
    """How far a free-running receiver clock may put a time tag from its nominal epoch."""
    return min(_CLOCK_TOLERANCE_S, (sampling_interval_s(observations) or 1) / 2)


def epochs_with_data(observations: Observations) -> BoolArray:
    has_data = np.zeros(len(observations.gps_times), dtype=np.bool_)
    for system in observations.systems.values():
        has_data |= ~np.isnan(system.values).all(axis=(0, 2))
    return has_data


def epochs_of_day(observations: Observations, day: date) -> IntArray:
    """A tag of 23:59:59.999 is the next midnight's epoch, and so belongs to the next day."""
    nominal_s = seconds_since(observations.gps_times, day) + tolerance_s(observations)
    return np.flatnonzero((nominal_s >= 0) & (nominal_s < SECONDS_PER_DAY))


def resample(observations: Observations, interval_s: float, actions: list[str]) -> Observations:
    """Keep the epochs at whole multiples of the interval. Nothing is interpolated."""
    own_s = sampling_interval_s(observations)
    if own_s is None or own_s >= interval_s:
        if own_s and own_s > interval_s:
            actions.append(f"not resampled: the data are at {own_s:g} s")
        return observations
    seconds = seconds_since(observations.gps_times, main_day(observations))
    nodes = np.rint(seconds / interval_s)
    misses_s = np.abs(seconds - nodes * interval_s)
    near = np.flatnonzero(misses_s <= tolerance_s(observations))
    near = near[np.lexsort((misses_s[near], nodes[near]))]
    kept = near[np.diff(nodes[near], prepend=-np.inf) > 0]
    if not len(kept):
        actions.append(f"not resampled: no epoch falls on a multiple of {interval_s:g} s")
        return observations

    thinned = thin(observations, kept)
    result_s = sampling_interval_s(
        replace(thinned, header=replace(thinned.header, interval_s=interval_s))
    )
    actions.append(f"resampled from {own_s:g} s to {result_s:g} s ({len(kept)} epochs)")
    return thinned


def thin(observations: Observations, kept: IntArray) -> Observations:
    """The given epochs, with the breaks in tracking that the others flagged."""
    thinned = select_epochs(observations, kept)
    for letter, system in observations.systems.items():
        _carry_lost_lock(system, thinned.systems[letter], kept)
    if observations.power_failures is None:
        return thinned
    failures_so_far = np.cumsum(observations.power_failures)[kept]
    return replace(thinned, power_failures=np.diff(failures_so_far, prepend=0) > 0)


def _carry_lost_lock(full: SystemObservations, thinned: SystemObservations, kept: IntArray) -> None:
    """A slip at a dropped epoch is flagged at the next phase that is kept, or it would be lost."""
    for row, code in enumerate(full.codes):
        if not code.startswith("L"):
            continue
        slips_so_far = np.cumsum(full.loss_of_lock[row] & 1, axis=0, dtype=np.int32)[kept]
        is_observed = ~np.isnan(thinned.values[row])
        reported = np.maximum.accumulate(np.where(is_observed, slips_so_far, 0), axis=0)
        thinned.loss_of_lock[row] |= np.diff(reported, axis=0, prepend=0) > 0
