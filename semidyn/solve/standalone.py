"""Solves observation files without a workspace."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from semidyn.core.errors import InputError
from semidyn.core.names import some
from semidyn.core.parallel import processes, usable_cores
from semidyn.core.time import start_of_day
from semidyn.formats.antex import read_antex
from semidyn.solve.builtin.engine import BuiltinEngine
from semidyn.solve.daily import combine_subnetworks
from semidyn.solve.job import SolveJob, StationInput
from semidyn.solve.physics.orbits import read_orbit_file
from semidyn.solve.reference import match_station
from semidyn.solve.request import Request, check_held_stations
from semidyn.solve.solution import DailySolution
from semidyn.solve.subnetworks import plan_subnetworks
from semidyn.solve.survey import SignalSpool, SurveyedFile, station_names, survey_file

# For fewer, starting another process costs more than it saves.
_FILES_WORTH_A_PROCESS = 32


@dataclass(frozen=True)
class Batch:
    solutions: Sequence[DailySolution]
    """In time order; a split day has several."""
    unreadable: Sequence[InputError]


def solve_files(request: Request, report: Callable[[DailySolution], None]) -> Batch:
    """`report` is called with each solution as soon as it is ready."""
    check_held_stations(request.reference, request.held)
    read_antex(request.products.antex)
    tables = [read_orbit_file(path) for path in request.products.orbits]
    in_orbits = {satellite[0] for table in tables for satellite in table.satellites}
    systems = "".join(letter for letter in request.options.systems if letter in in_orbits)
    if not systems:
        cause = f"the orbit files hold no satellite of the systems {request.options.systems}"
        raise InputError(cause, "Give other orbits, or choose other systems.")
    paths = list({path.resolve(): path for path in request.files}.values())
    workers = request.workers or min(usable_cores(), 4, 1 + len(paths) // _FILES_WORTH_A_PROCESS)
    with tempfile.TemporaryDirectory(prefix="semidyn-") as folder, processes(workers) as each:
        spool = SignalSpool(Path(folder))
        files = list(each(partial(survey_file, systems=systems, spool=spool), paths))
        sessions = _plan(request, files)
        solved = iter(each(BuiltinEngine(spool).solve, [job for own in sessions for job in own]))
        solutions = []
        for jobs in sessions:
            parts = [next(solved) for _ in jobs]
            solution = combine_subnetworks(parts, request.reference, request.held)
            solutions.append(refuse_untied(solution) if request.reference else solution)
            report(solutions[-1])
    return Batch(solutions, [file.error for file in files if file.error])


def refuse_untied(solution: DailySolution) -> DailySolution:
    """Coordinates that were asked for in a reference's frame must not come in another."""
    if solution.held or not solution.positions:
        return solution
    reason = "No station of the reference could be held in this solution; see the warnings."
    return replace(
        solution,
        equations=None,
        positions=(),
        covariance_m2=np.zeros((0, 0)),
        outcomes=tuple(
            replace(outcome, solved=False, reason=reason) if outcome.solved else outcome
            for outcome in solution.outcomes
        ),
        notes=solution.notes[:-1],
    )


def _plan(request: Request, files: Sequence[SurveyedFile]) -> list[list[SolveJob]]:
    """The jobs of each session."""
    if all(file.error for file in files):
        raise next(file.error for file in files if file.error)
    names = station_names(files)
    if request.held and not any(match_station(each, set(names.values())) for each in request.held):
        cause = f"none of the observation files is of {', '.join(request.held)}"
        raise InputError(cause, f"They are of {some(sorted(set(names.values())))}.")
    by_day: dict[date, dict[str, list[SurveyedFile]]] = defaultdict(lambda: defaultdict(list))
    for file in files:
        for day in file.days:
            by_day[day][names[file.site]].append(file)
    sessions = [
        [replace(job, start=start, end=end) for job in _jobs(request, day, by_day[day])]
        for day in sorted(by_day)
        for start, end in _sessions(request, day)
    ]
    if not sessions:
        cause = f"the observations, of {min(by_day)} to {max(by_day)}, are outside the times given"
        raise InputError(cause, "Check --from and --to.")
    for instant in request.splits:
        if instant.date() not in by_day:
            raise InputError(f"no observations are of {instant.date()}", "Check --split.")
    return sessions


def _sessions(request: Request, day: date) -> list[tuple[datetime, datetime]]:
    midnight = start_of_day(day)
    start = max(midnight, request.start or midnight)
    end = min(midnight + timedelta(days=1), request.end or midnight + timedelta(days=1))
    inside = sorted({instant for instant in request.splits if start < instant < end})
    return list(pairwise([start, *inside, end])) if start < end else []


def _jobs(request: Request, day: date, files: Mapping[str, list[SurveyedFile]]) -> list[SolveJob]:
    histories = defaultdict(list)
    for period in request.equipment:
        histories[period.station].append(period)
    stations = {
        name: StationInput(
            name,
            tuple(file.path for file in own),
            equipment=tuple(histories.get(match_station(name, histories) or "", ())),
        )
        for name, own in files.items()
    }

    def present(names: Iterable[str]) -> list[str]:
        return [match_station(name, files) or name for name in names]

    plan = plan_subnetworks(
        {name: own[0].header_xyz_m for name, own in files.items()},
        request.options,
        {group: present(members) for group, members in request.groups.items()},
        present(request.held),
    )
    return [
        SolveJob(
            part.name,
            day,
            tuple(stations[name] for name in part.stations),
            request.products,
            request.options,
        )
        for part in plan
    ]
