"""Picks, from all that a receiver recorded, one phase and one code on each of two frequencies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray, TimeArray
from semidyn.core.constants import SPEED_OF_LIGHT_M_S
from semidyn.core.errors import InputError
from semidyn.formats.observation_edits import select_epochs
from semidyn.formats.observations import Observations, SystemObservations
from semidyn.formats.rinex_observations import read_observations
from semidyn.solve.physics.carriers import GLONASS_L1_HZ, GLONASS_L1_STEP_HZ, Carriers

UNKNOWN_MODE = 0
MIXED_MODES = -1

# Each frequency's band and its tracking modes, best first.
_BANDS = {
    "G": (("1", "CWPYXLS"), ("2", "WPYDNXLSC")),
    "R": (("1", "CP"), ("2", "PC")),
    "E": (("1", "CXBZ"), ("5", "QXI")),
}
_PRECISE_MODES = "WPY"
_CODE_PREFIXES = ("L1", "L2", "C1", "C2", "C5", "P1", "P2")
_ENOUGH_COVERAGE = 0.8
_MAIN_OCCUPATION_SHARE = 0.9
_SAME_SITE_M = 1000.0
_PLAUSIBLE_RANGE_M = (1e6, 1e9)


@dataclass(frozen=True, eq=False)
class Signals:
    """The grids are indexed [frequency, epoch, satellite], NaN unless all four are there."""

    marker_name: str
    header_xyz_m: FloatArray | None
    gps_times: TimeArray
    satellites: tuple[str, ...]
    glonass_channels: dict[str, int]
    phase_cycles: FloatArray
    code_m: FloatArray
    lost_lock: BoolArray
    """By [epoch, satellite]."""
    tracking: IntArray
    """By satellite. Phases tracked in different modes may be a quarter of a cycle apart.
    RINEX 2 does not name the mode: there it is `UNKNOWN_MODE`. It is `MIXED_MODES` where a
    station's files differ."""
    civil_code: BoolArray
    """By satellite: the first code is GPS C/A, which is biased against the P code."""
    civil_bias_m: FloatArray
    """By satellite: C1 − P1, where the receiver recorded both."""
    on_l5: frozenset[str]
    """The GPS satellites heard on L5, which only those launched since 2010 send."""
    files: tuple[Observations, ...]
    """Without their values: each file's header, epochs and equipment, in order of their start."""
    whole_cycles: bool
    systems_offered: str
    notes: tuple[str, ...]


def read_signals(path: Path, systems: str) -> Signals:
    observations = read_observations(path, systems, _CODE_PREFIXES + ("L5",) * ("E" in systems))
    if observations.site_changes:
        observations = _static_occupation(observations, path)
    return select_signals(observations, systems)


def _static_occupation(observations: Observations, path: Path) -> Observations:
    """Field receivers often log a few epochs while they are being set up or taken down."""
    firsts = [0, *(change.first_epoch for change in observations.site_changes)]
    markers = [observations.header.marker_name, *(c.marker_name for c in observations.site_changes)]
    lengths = np.diff([*firsts, observations.gps_times.size])
    static = np.where([marker is not None for marker in markers], lengths, 0)
    longest = int(static.argmax())
    if static[longest] <= max(_MAIN_OCCUPATION_SHARE * static.sum(), lengths.sum() / 4):
        remedy = "Give each static occupation a file of its own."
        raise InputError("its antenna is moved, or set up on several markers", remedy, path)
    kept = select_epochs(observations, firsts[longest] + np.arange(lengths[longest]))
    if left_out := int(lengths.sum() - lengths[longest]):
        note = f"left out {left_out} epoch(s) outside its static occupation"
        kept = replace(kept, notes=(*kept.notes, note))
    return kept


def select_signals(observations: Observations, systems: str) -> Signals:
    header, times = observations.header, observations.gps_times
    chosen = [letter for letter in sorted(systems) if letter in observations.systems]
    parts = [_select(letter, observations.systems[letter]) for letter in chosen]
    satellites = [name for letter in chosen for name in observations.systems[letter].satellites]
    values = np.concatenate([np.zeros((4, times.size, 0)), *(p.values for p in parts)], axis=2)
    lost = np.concatenate([np.zeros((times.size, 0), bool), *(p.lost_lock for p in parts)], axis=1)
    if observations.power_failures is not None:
        lost |= observations.power_failures[:, None]
    plausible = (values[2:] > _PLAUSIBLE_RANGE_M[0]) & (values[2:] < _PLAUSIBLE_RANGE_M[1])
    values[:, ~(plausible.all(axis=0) & np.isfinite(values[:2]).all(axis=0))] = np.nan
    return Signals(
        marker_name=header.marker_name,
        header_xyz_m=header.approximate_xyz_m,
        gps_times=times,
        satellites=tuple(satellites),
        glonass_channels=header.glonass_channels | _glonass_channels(satellites, values),
        phase_cycles=values[:2],
        code_m=values[2:],
        lost_lock=lost,
        tracking=np.array([mode for part in parts for mode in part.tracking], dtype=np.int64),
        civil_code=np.array([civil for part in parts for civil in part.civil_code], dtype=bool),
        civil_bias_m=np.array([bias for part in parts for bias in part.civil_bias_m]),
        on_l5=_heard_on_l5(observations.systems.get("G")),
        files=(replace(observations, systems={}),),
        whole_cycles=2 not in header.wavelength_factors,
        systems_offered=systems_in_order(observations.recorded_systems + "".join(chosen)),
        notes=observations.notes,
    )


def _heard_on_l5(gps: SystemObservations | None) -> frozenset[str]:
    if gps is None:
        return frozenset()
    rows = [row for row, code in enumerate(gps.codes) if code.startswith("C5")]
    counts = np.isfinite(gps.values[rows]).sum(axis=(0, 1))
    return frozenset(name for name, count in zip(gps.satellites, counts, strict=True) if count > 20)


def systems_in_order(letters: str) -> str:
    return "".join(letter for letter in "GRECJIS" if letter in letters)


@dataclass(frozen=True, eq=False)
class _Selection:
    values: FloatArray
    """Both phases, then both codes."""
    lost_lock: BoolArray
    tracking: IntArray
    civil_code: BoolArray
    civil_bias_m: FloatArray


def _select(system: str, recorded: SystemObservations) -> _Selection:
    _, epochs, count = recorded.values.shape
    coverage = np.isfinite(recorded.values).sum(axis=1)
    wishes = [[f"L{band}", *(f"L{band}{mode}" for mode in modes)] for band, modes in _BANDS[system]]
    for band, modes in _BANDS[system]:
        precise_first = sorted(modes, key=lambda mode: mode not in _PRECISE_MODES)
        wishes.append([f"P{band}", f"C{band}", *(f"C{band}{mode}" for mode in precise_first)])
    values = np.full((4, epochs, count), np.nan)
    lost_lock = np.zeros((epochs, count), dtype=bool)
    choices = np.zeros((4, count), dtype=np.int64)
    for slot, wish in enumerate(wishes):
        rows = np.array([recorded.codes.index(code) for code in wish if code in recorded.codes])
        if rows.size and count:
            enough = coverage[rows] >= _ENOUGH_COVERAGE * coverage[rows].max(axis=0)
            choices[slot] = rows[enough.argmax(axis=0)]
            values[slot] = recorded.values[choices[slot], :, np.arange(count)].T
            if slot < 2:
                lost_lock |= (recorded.loss_of_lock[choices[slot], :, np.arange(count)].T & 1) > 0
    civil_rows = [row for row, code in enumerate(recorded.codes) if code in ("C1", "C1C")]
    civil_code = np.isin(choices[2], civil_rows) & (system == "G")
    civil_bias_m = np.full(count, np.nan)
    if civil_rows and system == "G":
        difference_m = recorded.values[civil_rows[0]] - values[2]
        usable = np.abs(difference_m) < 5
        # Some converters fill P1 with a copy of C1.
        civil_code |= usable.any(axis=0) & ~(usable & (difference_m != 0)).any(axis=0)
        known = (usable.sum(axis=0) >= 30) & ~civil_code
        civil_bias_m[known] = difference_m[:, known].mean(axis=0, where=usable[:, known])
    tracking = np.full(count, UNKNOWN_MODE)
    if recorded.codes and all(len(code) == 3 for code in recorded.codes):
        letters = np.array([ord(code[2]) for code in recorded.codes])
        tracking = 128 * letters[choices[0]] + letters[choices[1]]
    return _Selection(values, lost_lock, tracking, civil_code, civil_bias_m)


def _glonass_channels(satellites: Sequence[str], values: FloatArray) -> dict[str, int]:
    """Measured as cycles per metre of range: RINEX 2 has no list, and others can be out of date."""
    channels = {}
    for column, satellite in enumerate(satellites):
        if satellite[0] != "R":
            continue
        cycles, range_m = values[0, :, column], values[2, :, column]
        lag = max(1, np.isfinite(cycles).sum() // 50)
        cycles, range_m = cycles[lag:] - cycles[:-lag], range_m[lag:] - range_m[:-lag]
        moving = np.abs(range_m) > 5e3
        if moving.sum() >= 5:
            frequency_hz = SPEED_OF_LIGHT_M_S * np.median(cycles[moving] / range_m[moving])
            channel = (frequency_hz - GLONASS_L1_HZ) / GLONASS_L1_STEP_HZ
            if -7.2 < channel < 13.2 and abs(channel - round(channel)) < 0.2:
                channels[satellite] = round(channel)
    return channels


def carriers_of(signals: Signals) -> Carriers:
    return Carriers.of(signals.satellites, signals.glonass_channels)


def splice(parts: Sequence[Signals]) -> Signals:
    """Join one station's files. Where they overlap, the one that starts later is used."""
    parts = sorted(parts, key=lambda part: (part.gps_times[0], part.gps_times.size))
    if len(parts) == 1:
        return parts[0]
    places_m = np.array([part.header_xyz_m for part in parts if part.header_xyz_m is not None])
    if places_m.size and (apart_m := np.ptp(places_m, axis=0).max()) > _SAME_SITE_M:
        cause = f"Its files are of different sites, {apart_m / 1e3:.0f} km or more apart"
        raise InputError(cause, "Give each site its own code.")
    times = np.unique(np.concatenate([part.gps_times for part in parts]))
    satellites = sorted({satellite for part in parts for satellite in part.satellites})
    count = len(satellites)
    whole = replace(
        parts[0],
        gps_times=times,
        satellites=tuple(satellites),
        glonass_channels={name: k for part in parts for name, k in part.glonass_channels.items()},
        phase_cycles=np.full((2, times.size, count), np.nan),
        code_m=np.full((2, times.size, count), np.nan),
        lost_lock=np.zeros((times.size, count), dtype=bool),
        tracking=_joint_tracking(parts, satellites),
        civil_code=np.zeros(count, dtype=bool),
        civil_bias_m=np.full(count, np.nan),
        on_l5=frozenset().union(*(part.on_l5 for part in parts)),
        files=tuple(file for part in parts for file in part.files),
        whole_cycles=all(part.whole_cycles for part in parts),
        systems_offered=systems_in_order("".join(part.systems_offered for part in parts)),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )
    for part in parts:
        rows = np.searchsorted(times, part.gps_times)[:, None]
        columns = np.array([satellites.index(name) for name in part.satellites], dtype=np.int64)
        whole.phase_cycles[:, rows, columns] = part.phase_cycles
        whole.code_m[:, rows, columns] = part.code_m
        whole.lost_lock[rows, columns] = part.lost_lock
        seen = np.isfinite(part.code_m[0]).any(axis=0)
        whole.civil_code[columns[seen]] = part.civil_code[seen]
        known = np.isfinite(part.civil_bias_m)
        whole.civil_bias_m[columns[known]] = part.civil_bias_m[known]
    return whole


def _joint_tracking(parts: Sequence[Signals], satellites: Sequence[str]) -> IntArray:
    modes: dict[str, set[int]] = {name: set() for name in satellites}
    for part in parts:
        for column in np.flatnonzero(np.isfinite(part.code_m[0]).any(axis=0)):
            modes[part.satellites[column]].add(int(part.tracking[column]))
    return np.array(
        [MIXED_MODES if len(own) > 1 else min(own, default=UNKNOWN_MODE) for own in modes.values()],
        dtype=np.int64,
    )
