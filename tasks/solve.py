"""Splits a day into subnetworks and solves those whose inputs have changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import describe_error
from semidyn.core.fingerprint import fingerprint
from semidyn.core.time import noon
from semidyn.rinex import PreparedDay
from semidyn.solve import (
    Engine,
    Products,
    SolveJob,
    StationInput,
    StationOutcome,
    Subnetwork,
    SubnetworkSolution,
    plan_subnetworks,
)
from semidyn.store.solutions import DayFolder
from tasks.crew import Perform
from tasks.fetch import DayFiles
from tasks.fingerprints import observations_fingerprint
from tasks.plan import Plan
from tasks.run import Run, step
from tasks.setup import Setup

_REFERENCE_GROUP = "reference"


@dataclass(frozen=True, eq=False)
class Assignment:
    job: SolveJob
    fingerprint: str
    notes: tuple[str, ...] = ()

    def between(self, start: datetime | None, end: datetime | None) -> "Assignment":
        """The same subnetwork for a part of the day."""
        job = replace(self.job, start=start, end=end)
        return replace(self, job=job, fingerprint=fingerprint(self.fingerprint, start, end))


@dataclass(frozen=True, eq=False)
class Solved:
    assignment: Assignment
    solution: SubnetworkSolution
    is_new: bool = True
    broke_off: bool = False
    """The engine gave no answer, so every outcome is that error and the next run tries again."""


def assign_subnetworks(
    run: Run, plan: Plan, setup: Setup, files: DayFiles, prepared: Mapping[str, PreparedDay]
) -> list[Assignment]:
    assert files.products
    assert files.products.antex
    found = files.products
    products = Products(
        found.orbits,
        files.products.antex,
        found.blq,
        (found.erp,) if found.erp else (),
        found.tier or "",
    )
    inputs = {
        code: StationInput(code, (each.path,), _position(each))
        for code, each in prepared.items()
        if each.path
    }
    assignments = []
    for subnetwork in _subnetworks(run, plan, inputs):
        known = (setup.reference_position(code, noon(files.day)) for code in subnetwork.stations)
        job = SolveJob(
            subnetwork.name,
            files.day,
            tuple(inputs[code] for code in subnetwork.stations),
            products,
            run.settings.solve,
            reference=tuple(position for position in known if position),
        )
        data = [observations_fingerprint(run, files, code) for code in subnetwork.stations]
        key = fingerprint(job.name, job.day, data, found.digest, setup.solving_fingerprint)
        assignments.append(Assignment(job, key, subnetwork.notes))
    return assignments


def solve_assignments(
    run: Run, engine: Engine, assignments: Sequence[Assignment], force: bool = False
) -> list[Solved]:
    """All at once, so that the crew stays busy. One that breaks off costs only its stations."""
    folders = [DayFolder(run.workspace, each.job.day) for each in assignments]
    stored = [
        None if force else folder.subnetwork(each.fingerprint)
        for each, folder in zip(assignments, folders, strict=True)
    ]
    futures = {
        index: run.crew.submit(
            solve_subnetwork, {"engine": engine, "assignment": each, "folder": folders[index]}
        )
        for index, each in enumerate(assignments)
        if stored[index] is None
    }
    results = []
    for index, each in enumerate(assignments):
        if solution := stored[index]:
            results.append(Solved(each, solution, is_new=False))
            continue
        try:
            results.append(Solved(each, futures[index].result()))
        except Exception as error:
            results.append(Solved(each, _unsolved(engine, each.job, error), broke_off=True))
    return results


@step("solve {assignment.job.day} {assignment.job.name}")
def solve_subnetwork(
    engine: Engine, assignment: Assignment, folder: DayFolder, perform: Perform
) -> SubnetworkSolution:
    solution = perform(engine.solve, assignment.job)
    folder.save_subnetwork(assignment.fingerprint, solution)
    return solution


def _position(prepared: PreparedDay) -> FloatArray | None:
    record = prepared.quality
    return None if record.x_m is None else np.array([record.x_m, record.y_m, record.z_m])


def _subnetworks(run: Run, plan: Plan, inputs: Mapping[str, StationInput]) -> Sequence[Subnetwork]:
    register, datum = run.register, run.settings.datum
    groups = {name: register.groups[name] for name in plan.groups or register.groups}
    if groups:
        # Distant reference stations get a subnetwork of their own, joined by the ties.
        listed = {code for members in groups.values() for code in members}
        outside = tuple(code for code in datum.reference_stations if code not in listed)
        groups.setdefault(_REFERENCE_GROUP, outside)
    ties = register.ties or datum.held_stations
    positions = {code: each.approximate_xyz_m for code, each in inputs.items()}
    return plan_subnetworks(positions, run.settings.solve, groups, ties)


def _unsolved(engine: Engine, job: SolveJob, error: Exception) -> SubnetworkSolution:
    reason = f"Subnetwork {job.name} could not be solved: {describe_error(error)}"
    return SubnetworkSolution(
        name=job.name,
        day=job.day,
        start=job.session_start,
        end=job.session_end,
        frame="",
        engine=engine.name,
        engine_version=engine.version,
        outcomes=tuple(StationOutcome(each.station, False, reason) for each in job.stations),
        equations=None,
    )
