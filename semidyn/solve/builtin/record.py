"""What one station recorded in a session, cut into arcs and matched with its equipment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray, TimeArray
from semidyn.core.equipment import Equipment, EquipmentPeriod
from semidyn.core.errors import SemidynError
from semidyn.formats.antenna_name import NO_RADOME
from semidyn.formats.antex import Antex
from semidyn.formats.observation_edits import equipment_spans, select_epochs
from semidyn.formats.observations import Observations
from semidyn.rinex.equipment import apply_history
from semidyn.rinex.timing import seconds_since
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
    seconds = seconds_since(signals.gps_times, job.day)
    inside = np.flatnonzero((seconds > session.start_s - 0.5) & (seconds < session.end_s - 0.5))
    if not inside.size:
        first, last = signals.gps_times[[0, -1]].astype("datetime64[m]")
        cause = f"Its observations run from {first} to {last}, outside the session"
        raise UnusableStationError(cause, "Check the file's name against its content.")
    rows = slice(inside[0], inside[-1] + 1)
    signals = replace(
        signals,
        gps_times=signals.gps_times[rows],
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
    setups = [
        _calibrated(float(seconds[epoch]), equipment, antex, job, notes)
        for epoch, equipment in _antenna_setups(signals.files, station.equipment, signals.gps_times)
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


def _antenna_setups(
    files: Sequence[Observations], history: Sequence[EquipmentPeriod], times: TimeArray
) -> list[tuple[int, Equipment]]:
    """Each with its first epoch. As with the data, a later file wins for as long as it runs."""
    stated: list[Equipment] = []
    by_epoch = np.zeros(times.size, dtype=np.int64)
    for file in files:
        inside = np.flatnonzero((file.gps_times >= times[0]) & (file.gps_times <= times[-1]))
        if not inside.size:
            continue
        corrected, _ = apply_history(select_epochs(file, inside), history)
        if not corrected.header.has_eccentricity:
            cause = "Its header gives no antenna height"
            raise UnusableStationError(cause, "Give the station's equipment in a station.info.")
        rows = np.searchsorted(times, corrected.gps_times)
        for first, equipment in equipment_spans(corrected):
            by_epoch[rows[first] : rows[-1] + 1] = len(stated)
            stated.append(equipment)
    setups: list[tuple[int, Equipment]] = []
    for epoch in np.flatnonzero(np.diff(by_epoch, prepend=-1)).tolist():
        equipment = stated[by_epoch[epoch]]
        if not setups or equipment.antenna_setup != setups[-1][1].antenna_setup:
            setups.append((epoch, equipment))
    return setups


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
    if antenna.radome != (equipment.radome.upper() or NO_RADOME):
        notes.append(f"Its antenna, {name}, is calibrated only without the radome.")
    return Setup(from_s, equipment, antenna)
