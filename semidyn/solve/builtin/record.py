"""What one station recorded in a session, cut into arcs and matched with its equipment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.equipment import Equipment
from semidyn.core.errors import SemidynError
from semidyn.core.time import start_of_day
from semidyn.formats.antex import Antex
from semidyn.solve.builtin.arcs import Arcs, find_arcs, sampling_interval_s, thinned_interval_s
from semidyn.solve.builtin.observation_model import Setup
from semidyn.solve.builtin.signals import Signals, carriers_of
from semidyn.solve.builtin.sky import patterns_for
from semidyn.solve.job import SolveJob, StationInput
from semidyn.solve.physics.carriers import Carriers


class UnusableStationError(SemidynError):
    """Ends one station's part in a job, and becomes its reason."""


@dataclass(frozen=True, eq=False)
class Session:
    """In GPS seconds from the start of the day."""

    start_s: float
    end_s: float


@dataclass(frozen=True, eq=False)
class Record:
    """The arrays of one value a satellite follow `satellites`."""

    arcs: Arcs
    interval_s: float
    setups: tuple[Setup, ...]
    satellites: tuple[str, ...]
    carriers: Carriers
    tracking: IntArray
    civil_code: BoolArray
    civil_bias_m: FloatArray
    whole_cycles: bool
    on_l5: frozenset[str]


def make_record(
    job: SolveJob,
    station: StationInput,
    signals: Signals,
    session: Session,
    antex: Antex,
    notes: list[str],
) -> Record:
    midnight = np.datetime64(job.day, "ns")
    seconds = (signals.gps_times - midnight) / np.timedelta64(1, "s")
    inside = np.flatnonzero((seconds > session.start_s - 0.5) & (seconds < session.end_s - 0.5))
    if not inside.size:
        first, last = signals.gps_times[[0, -1]].astype("datetime64[m]")
        cause = f"Its observations run from {first} to {last}, outside the session"
        raise UnusableStationError(cause, "Check the file's name against its content.")
    rows = slice(inside[0], inside[-1] + 1)
    signals = replace(
        signals,
        phase_cycles=signals.phase_cycles[:, rows],
        code_m=signals.code_m[:, rows],
        lost_lock=signals.lost_lock[rows],
    )
    seconds = seconds[rows]
    known = [name[0] != "R" or name in signals.glonass_channels for name in signals.satellites]
    arcs = find_arcs(signals, seconds, np.array(known, dtype=bool))
    if not arcs.seconds.size:
        cause = "It has no phase and code on two frequencies for the constellations in use"
        raise UnusableStationError(cause, "Single-frequency data cannot be solved.")
    from_headers = [
        ((at - midnight) / np.timedelta64(1, "s"), kit) for at, kit in signals.equipment
    ]
    setups = [
        _calibrated(from_s, equipment, antex, job, notes)
        for from_s, equipment in _equipment_timeline(job, station, from_headers, seconds)
    ]
    if len(setups) > 1:
        notes.append("Its antenna or height changes during the session; each part has its own.")
    return Record(
        arcs,
        thinned_interval_s(sampling_interval_s(seconds)),
        tuple(setups),
        signals.satellites,
        carriers_of(signals),
        signals.tracking,
        signals.civil_code,
        signals.civil_bias_m,
        signals.whole_cycles,
        signals.on_l5,
    )


def _equipment_timeline(
    job: SolveJob,
    station: StationInput,
    from_headers: Sequence[tuple[float, Equipment | None]],
    seconds: FloatArray,
) -> list[tuple[float, Equipment]]:
    midnight = start_of_day(job.day)
    limits = [at for period in station.equipment for at in (period.start, period.end) if at]
    changes_s = [(at - midnight).total_seconds() for at in limits] + [at for at, _ in from_headers]
    # A history's periods often end a second or a minute before the next begins.
    first_epochs = np.unique(np.searchsorted(seconds + 0.5, [seconds[0], *changes_s]))
    timeline: list[tuple[float, Equipment]] = []
    for from_s in seconds[first_epochs[first_epochs < seconds.size]].tolist():
        instant = midnight + timedelta(seconds=from_s + 0.5)
        period = next((each for each in reversed(station.equipment) if each.covers(instant)), None)
        if period and period.height_code != "DHARP":
            cause = f"Its antenna height is measured as {period.height_code}"
            raise UnusableStationError(cause, "Give the vertical height to the ARP (DHARP).")
        in_header = [equipment for at, equipment in from_headers if at <= from_s + 0.5]
        equipment = period.equipment if period else in_header[-1]
        if equipment is None:
            cause = "Its header gives no antenna height"
            raise UnusableStationError(cause, "Give the station's equipment in a station.info.")
        if not timeline or _geometry(equipment) != _geometry(timeline[-1][1]):
            timeline.append((from_s, equipment))
    return timeline


def _geometry(equipment: Equipment) -> Equipment:
    return replace(equipment, receiver_type="", receiver_serial="", receiver_firmware="")


def _calibrated(
    from_s: float, equipment: Equipment, antex: Antex, job: SolveJob, notes: list[str]
) -> Setup:
    antenna = antex.receiver(equipment.antenna_type, equipment.radome, equipment.antenna_serial)
    name = f"{equipment.antenna_type or '(unnamed)'} {equipment.radome}"
    if antenna is None or patterns_for(antenna, "G") is None:
        cause = f"Its antenna, {name}, has no calibration in {antex.path.name}"
        if not job.options.allow_uncalibrated_antennas:
            remedy = "Correct the name, use a newer ANTEX file, or allow uncalibrated antennas."
            raise UnusableStationError(cause, remedy)
        notes.append(f"{cause}: its height may be 10 cm wrong.")
        return Setup(from_s, equipment, None)
    if antenna.radome != (equipment.radome.upper() or "NONE"):
        notes.append(f"Its antenna, {name}, is calibrated only without the radome.")
    return Setup(from_s, equipment, antenna)
