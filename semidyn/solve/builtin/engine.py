"""Runs a job through the built-in engine, and gives every station an outcome."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import InputError, SemidynError
from semidyn.core.time import SECONDS_PER_DAY, gps_minus_utc_s, start_of_day
from semidyn.formats.antex import Antex, read_antex
from semidyn.formats.blq import read_blq
from semidyn.solve.builtin.network_solution import NetworkResult, solve_network
from semidyn.solve.builtin.observation_model import Site
from semidyn.solve.builtin.record import Record, Session, UnusableStationError, make_record
from semidyn.solve.builtin.reduction import (
    Reduced,
    civil_code_biases_m,
    locate,
    reduce_station,
    sample,
)
from semidyn.solve.builtin.signals import Signals, read_signals, splice, systems_in_order
from semidyn.solve.builtin.sky import Sky, build_sky, patterns_for
from semidyn.solve.builtin.tables import LoadingTable, pole_arcsec
from semidyn.solve.job import SolveJob, StationInput
from semidyn.solve.options import SYSTEM_NAMES
from semidyn.solve.physics.orbits import Orbits
from semidyn.solve.solution import StationOutcome, SubnetworkSolution

_MOST_EPOCHS = 480
_INTERVALS_S = (30, 60, 120, 180, 300)
_MISPLACED_M = 100.0


@dataclass
class _Progress:
    """One station on its way through a job."""

    offered: StationInput
    notes: list[str] = field(default_factory=list)
    reason: str = ""
    systems_offered: str = ""
    record: Record | None = None


class BuiltinEngine:
    name = "builtin"
    version = "2"

    def __init__(self, read: Callable[[Path, str], Signals] = read_signals) -> None:
        self._read = read

    def solve(self, job: SolveJob) -> SubnetworkSolution:
        if len({each.station for each in job.stations}) < len(job.stations):
            raise InputError("a station is listed twice", "Give all its files in one entry.")
        orbits = Orbits.from_files(job.products.orbits, job.day, job.options.systems)
        antex = read_antex(job.products.antex)
        systems = systems_in_order("".join(satellite[0] for satellite in orbits.satellites))
        stations = [_Progress(each) for each in sorted(job.stations, key=lambda s: s.station)]
        session = _session(job)
        for station in stations:
            with _outcome_of_failure(station):
                if not systems:
                    wanted = ", ".join(SYSTEM_NAMES[letter] for letter in job.options.systems)
                    cause = f"The orbit files hold no orbits of {job.day} for {wanted}"
                    raise UnusableStationError(cause, "Give that day's orbits.")
                station.record = self._record(job, station, systems, session, antex)
        notes = list(orbits.notes)
        result = NetworkResult()
        if records := [station.record for station in stations if station.record]:
            on_l5 = {satellite for record in records for satellite in record.on_l5}
            sky = build_sky(orbits, antex, job.day, _epochs_s(records), on_l5)
            reduced = _reduce_all(job, stations, sky, notes)
            result = solve_network(sky, reduced, job.options)
            notes += _orbit_notes(sky, reduced, antex)
            if result.equations:
                job = _narrowed(job, sky)
        return SubnetworkSolution(
            name=job.name,
            day=job.day,
            start=job.session_start,
            end=job.session_end,
            frame=orbits.frame,
            engine=self.name,
            engine_version=self.version,
            orbit_tier=job.products.tier or ("broadcast" if orbits.broadcast else ""),
            outcomes=tuple(_outcome(station, result) for station in stations),
            equations=result.equations,
            lines=result.lines,
            notes=tuple(notes),
        )

    def _record(
        self, job: SolveJob, station: _Progress, systems: str, session: Session, antex: Antex
    ) -> Record:
        parts, failures = [], []
        for path in station.offered.files:
            try:
                parts.append(self._read(path, systems))
            except InputError as error:
                failures.append(error)
        if not parts:
            raise failures[0] if failures else UnusableStationError("It has no observation file")
        signals = splice(parts)
        station.systems_offered = signals.systems_offered
        station.notes += [str(error) for error in failures]
        station.notes += [f"{note[:1].upper()}{note[1:].rstrip('.')}." for note in signals.notes]
        return make_record(job, station.offered, signals, session, antex, station.notes)


@contextmanager
def _outcome_of_failure(station: _Progress) -> Iterator[None]:
    try:
        yield
    except SemidynError as error:
        station.reason, station.record = str(error), None
    except (ArithmeticError, LookupError, ValueError) as error:
        station.record = None
        station.reason = (
            f"Its observations could not be processed ({type(error).__name__}: {error}). "
            "Please report this, with the file."
        )


def _session(job: SolveJob) -> Session:
    """A whole day is the GPS day, as the files have it; other limits are instants in UTC."""
    if job.session_end <= job.session_start:
        raise InputError("the session ends before it starts", "Check its limits.")
    midnight, leap_s = start_of_day(job.day), gps_minus_utc_s(job.day)
    start_s, end_s = (
        (at - midnight).total_seconds() for at in (job.session_start, job.session_end)
    )
    return Session(
        start_s + leap_s if start_s > 0 else 0.0,
        end_s + leap_s if end_s < SECONDS_PER_DAY else SECONDS_PER_DAY,
    )


def _epochs_s(records: Sequence[Record]) -> FloatArray:
    """The adjustment's epochs: as dense as is useful, and at times that every receiver has."""
    first_s = min(record.arcs.seconds.min() for record in records)
    last_s = max(record.arcs.seconds.max() for record in records)
    own_s = {round(record.interval_s) for record in records}
    common_s = math.lcm(*(each for each in own_s if each and 600 % each == 0))
    wanted_s = (last_s - first_s) / _MOST_EPOCHS
    fitting_s = (each for each in _INTERVALS_S if each >= wanted_s and each % common_s == 0)
    interval_s = next(fitting_s, max(common_s, _INTERVALS_S[-1]))
    first = math.ceil((first_s - 0.5) / interval_s)
    last = max(math.floor((last_s + 0.5) / interval_s), first + 2)
    return interval_s * np.arange(first, last + 1, dtype=np.float64)


def _narrowed(job: SolveJob, sky: Sky) -> SolveJob:
    """The limits of the data, so that a short session gets its own epoch."""
    first_s, last_s = sky.seconds[0], sky.seconds[-1] + sky.interval_s
    midnight = start_of_day(job.day)
    start, end = (midnight + timedelta(seconds=float(at)) for at in (first_s, last_s))
    slack = timedelta(minutes=30)
    return replace(
        job,
        start=start if start - job.session_start > slack else job.start,
        end=end if job.session_end - end > slack else job.end,
    )


def _reduce_all(
    job: SolveJob, stations: Sequence[_Progress], sky: Sky, notes: list[str]
) -> list[Reduced]:
    loading = LoadingTable(read_blq(job.products.blq)) if job.products.blq else None
    pole = pole_arcsec(job.products.erp, job.day)
    if job.products.erp and pole is None:
        notes.append(f"The ERP files do not reach {job.day}, so the pole tide is left out.")
    biases_m = civil_code_biases_m([station.record for station in stations if station.record])
    reduced = []
    for station in stations:
        if (record := station.record) is None:
            continue
        with _outcome_of_failure(station):
            name, samples = station.offered.station, sample(record, sky)
            site = Site(locate(record, samples, sky), record.setups, pole_arcsec=pole)
            _check_place(station, site.xyz_m)
            if loading:
                site = replace(site, loading=loading.find(name, site.xyz_m))
                if site.loading is None:
                    station.notes.append("The BLQ file has no ocean loading for it.")
            cutoff_deg = job.options.cutoff_deg
            reduced.append(reduce_station(name, record, samples, sky, site, biases_m, cutoff_deg))
    return reduced


def _check_place(station: _Progress, xyz_m: FloatArray) -> None:
    expected_m = station.offered.approximate_xyz_m
    if expected_m is not None and (distance_m := np.linalg.norm(xyz_m - expected_m)) > _MISPLACED_M:
        station.notes.append(f"It observed {distance_m / 1e3:.1f} km from its listed position.")


def _orbit_notes(sky: Sky, stations: Sequence[Reduced], antex: Antex) -> list[str]:
    notes = []
    observed = np.zeros(sky.clock_m.shape, dtype=bool)
    for station in stations:
        observed |= station.arc >= 0
    used = {sky.satellites[column] for column in np.flatnonzero(observed.any(axis=0))}
    if missing := [name for name in sky.uncalibrated if name in used]:
        notes.append(
            f"{antex.path.name} has no antenna for {', '.join(missing)}; typical offsets are used."
        )
    if sky.replaced:
        notes.append(
            f"{antex.path.name} is out of date: newer spacecraft fly as {', '.join(sky.replaced)}. "
            "Typical offsets are used; get a current ANTEX file."
        )
    uncovered_s = sky.interval_s * np.isnan(sky.states.xyz_m[..., 0]).all(axis=1).sum()
    if uncovered_s:
        notes.append(
            f"The orbits of {sky.day} do not cover {uncovered_s / 60:.0f} minutes of the "
            "observations, which are left out. Give the neighbouring days' orbits too."
        )
    if (observed & sky.states.predicted).sum() > 0.05 * observed.sum():
        notes.append(f"Part of {sky.day} is solved with predicted orbits.")
    return notes


def _outcome(station: _Progress, result: NetworkResult) -> StationOutcome:
    name = station.offered.station
    outcome = result.outcomes.get(name, StationOutcome(name, solved=False, reason=station.reason))
    notes = tuple(dict.fromkeys([*station.notes, *result.notes.get(name, [])]))
    outcome = replace(outcome, notes=notes, systems_offered=station.systems_offered)
    if station.record is None:
        return outcome
    setup = station.record.setups[-1]
    outcome = replace(outcome, equipment=setup.equipment)
    if setup.antenna and (patterns := patterns_for(setup.antenna, "G")):
        centres_m = tuple(float(each.offset_m[axis]) for each in patterns for axis in (1, 0, 2))
        outcome = replace(outcome, phase_centres_enu_m=centres_m, antenna_model=setup.antenna.model)
    return outcome
