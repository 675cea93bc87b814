"""Reduces one station's record to observed minus computed, at the epochs of the adjustment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.constants import SPEED_OF_LIGHT_M_S
from semidyn.core.ellipsoid import to_geographic
from semidyn.solve.builtin.observation_model import Site, predict
from semidyn.solve.builtin.point_position import (
    CodeObservations,
    code_position,
    phase_position,
    receiver_clock_m,
)
from semidyn.solve.builtin.record import Record, UnusableStationError
from semidyn.solve.builtin.robust import median_along, median_of
from semidyn.solve.builtin.sky import Sky

_LATEST_TAG_S = 0.5
_WORST_CODE_M = 50.0
_PLAUSIBLE_HEIGHTS_M = (-1000.0, 9000.0)
# These form P2 from C1, so both of their codes carry its bias.
_CROSS_CORRELATING = ("ROGUE SNR-8", "ROGUE SNR-12", "AOA ICS-4000Z", "TRIMBLE 4000S")


@dataclass(frozen=True, eq=False)
class Samples:
    """A record's observations at the sky's epochs, as flat arrays."""

    index: IntArray
    """Into the record's arcs."""
    epoch: IntArray
    satellite: IntArray
    """Into the sky's satellites."""
    tag_late_s: FloatArray

    def take(self, keep: BoolArray) -> "Samples":
        return Samples(*(values[keep] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Reduced:
    """The grids are indexed [epoch, satellite]."""

    station: str
    xyz_m: FloatArray
    sigma_m: float
    """Of `xyz_m`, which comes from this station alone."""
    arc: IntArray
    """Grows with time for each satellite; -1 where there is no observation."""
    phase_m: FloatArray
    """Ionosphere-free."""
    complement_m: FloatArray
    wide_lane_cycles: FloatArray
    sin_elevation: FloatArray
    partials: FloatArray
    tracking: IntArray
    """By satellite."""
    whole_cycles: bool


def sample(record: Record, sky: Sky) -> Samples:
    arcs = record.arcs
    epoch = np.rint((arcs.seconds - sky.seconds[0]) / sky.interval_s).astype(np.int64)
    epoch = np.clip(epoch, 0, sky.seconds.size - 1)
    late_s = arcs.seconds - sky.seconds[epoch]
    satellite = _columns(record, sky)[arcs.satellite]
    samples = Samples(np.arange(epoch.size), epoch, satellite, late_s)
    samples = samples.take(np.abs(late_s) < _LATEST_TAG_S)
    if not samples.index.size:
        cause = "Its epochs do not fall on the whole half-minutes that the other stations share"
        raise UnusableStationError(cause, "Record at 30 s, or faster, on the GPS second.")
    samples = samples.take(samples.satellite >= 0)
    return samples.take(np.isfinite(sky.states.xyz_m[samples.epoch, samples.satellite, 0]))


def locate(record: Record, samples: Samples, sky: Sky) -> FloatArray:
    """The marker's position to a few metres."""
    found = code_position(sky, _code(record, samples, sky))
    if found is None:
        cause = "Too few of its observations are of satellites that have an orbit and a clock"
        raise UnusableStationError(cause, "Check that the orbits cover its session.")
    xyz_m, scatter_m = found
    height_m = to_geographic(xyz_m).height_m
    if not (
        scatter_m < _WORST_CODE_M and _PLAUSIBLE_HEIGHTS_M[0] < height_m < _PLAUSIBLE_HEIGHTS_M[1]
    ):
        cause = f"Its code observations fit no fixed position (they scatter by {scatter_m:.0f} m)"
        raise UnusableStationError(cause, "Check its dates and times, and that it stood still.")
    return xyz_m


def civil_code_biases_m(records: Sequence[Record]) -> dict[str, float]:
    """Each GPS satellite's C1 − P1, from the receivers that recorded both."""
    names = sorted({name for record in records for name in record.satellites})
    table = np.full((len(records), len(names)), np.nan)
    for row, record in zip(table, records, strict=True):
        row[[names.index(name) for name in record.satellites]] = record.civil_bias_m
    table -= median_along(table, 1)
    biases_m = np.nan_to_num(median_along(table, 0)[0])
    return dict(zip(names, biases_m.tolist(), strict=True))


def reduce_station(
    station: str,
    record: Record,
    samples: Samples,
    sky: Sky,
    site: Site,
    biases_m: Mapping[str, float],
    cutoff_deg: float,
) -> Reduced:
    clock_m = receiver_clock_m(sky, _code(record, samples, sky), site.xyz_m)
    samples = samples.take(np.isfinite(clock_m[samples.epoch]))
    epoch, satellite = samples.epoch, samples.satellite
    carriers = record.carriers.take(record.arcs.satellite[samples.index])
    late_s = samples.tag_late_s - clock_m[epoch] / SPEED_OF_LIGHT_M_S
    model = predict(sky, site, epoch, satellite, late_s, carriers)
    clocks_m = clock_m[epoch] - np.nan_to_num(sky.clock_m[epoch, satellite])
    misfit_m = record.arcs.phase_m[:, samples.index] - model.phase_m - clocks_m
    high = model.sin_elevation > np.sin(np.radians(cutoff_deg))

    def grid(values: FloatArray | IntArray, empty: float = 0.0) -> FloatArray:
        filled = np.full(sky.clock_m.shape + values.shape[1:], empty)
        filled[epoch[high], satellite[high]] = values[high]
        return filled

    arc = record.arcs.arc[samples.index] * len(site.setups) + site.setup_index(sky.seconds)[epoch]
    tracking = np.zeros(len(sky.satellites), dtype=np.int64)
    tracking[satellite] = record.tracking[record.arcs.satellite[samples.index]]
    reduced = Reduced(
        station,
        site.xyz_m,
        np.inf,
        grid(arc, -1).astype(np.int64),
        _without_system_biases(grid(carriers.ionosphere_free(*misfit_m), np.nan), sky),
        _without_system_biases(grid(carriers.complement(*misfit_m), np.nan), sky),
        grid(_wide_lane_means(record, samples, biases_m)),
        grid(model.sin_elevation, 1.0),
        grid(model.partials),
        tracking,
        record.whole_cycles,
    )
    return _at_own_position(reduced, sky)


def _columns(record: Record, sky: Sky) -> IntArray:
    column_of = {name: column for column, name in enumerate(sky.satellites)}
    return np.array([column_of.get(name, -1) for name in record.satellites], dtype=np.int64)


def _leading_system(sky: Sky, satellite: IntArray) -> BoolArray:
    """By satellite. Code biases between systems can be large, so one system sets the clock."""
    counts = {system: np.sum(sky.systems[satellite] == system) for system in "GER"}
    leader = next(system for system in "GER" if counts[system] >= max(counts.values()) / 2)
    return np.asarray(sky.systems == leader)


def _code(record: Record, samples: Samples, sky: Sky) -> CodeObservations:
    samples = samples.take(np.isfinite(sky.clock_m[samples.epoch, samples.satellite]))
    samples = samples.take(_leading_system(sky, samples.satellite)[samples.satellite])
    range_m = record.arcs.code_m[samples.index] + sky.clock_m[samples.epoch, samples.satellite]
    return CodeObservations(samples.epoch, samples.satellite, samples.tag_late_s, range_m)


def _wide_lane_means(record: Record, samples: Samples, biases_m: Mapping[str, float]) -> FloatArray:
    """For each sample, the mean from it to the next, so that the full rate's code is used."""
    arcs, carriers = record.arcs, record.carriers
    bias_m = record.civil_code * np.array([biases_m[name] for name in record.satellites])
    both = record.setups[0].equipment.receiver_type.startswith(_CROSS_CORRELATING)
    bias_cycles = carriers.narrow_lane_code(bias_m, both * bias_m) / carriers.wide_lane_m
    cycles = arcs.wide_lane_cycles + bias_cycles[arcs.satellite]
    first = samples.index
    arc_end = np.searchsorted(arcs.arc, arcs.arc[first], side="right")
    last = np.minimum(np.minimum(np.append(first[1:], arcs.arc.size), arc_end), first + 20)
    sums = np.concatenate([[0.0], np.cumsum(cycles)])
    return np.asarray((sums[last] - sums[first]) / (last - first))


def _without_system_biases(misfit_m: FloatArray, sky: Sky) -> FloatArray:
    """Keeps the ambiguities small. What is common to a system cancels between its satellites."""
    for system in set(sky.systems.tolist()):
        own = sky.systems == system
        misfit_m[:, own] -= median_of(misfit_m[:, own])
    return misfit_m


def _at_own_position(reduced: Reduced, sky: Sky) -> Reduced:
    leading = _leading_system(sky, np.nonzero(reduced.arc >= 0)[1])
    step_m, sigma_m = phase_position(
        sky,
        np.where(leading, reduced.phase_m, np.nan),
        reduced.arc,
        reduced.sin_elevation,
        reduced.partials,
    )
    change_m = reduced.partials[..., :3] @ step_m
    return replace(
        reduced,
        xyz_m=reduced.xyz_m + step_m,
        sigma_m=sigma_m,
        phase_m=np.nan_to_num(reduced.phase_m - change_m),
        complement_m=np.nan_to_num(reduced.complement_m - change_m),
    )
