"""Stacks a day's subnetworks into one solution, tied to a reference frame."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from semidyn.core.errors import InputError
from semidyn.solve.agreement import connected_sets, reconcile
from semidyn.solve.frame_tie import station_positions, tie_to_frame
from semidyn.solve.normal_equations import NormalEquations, stack
from semidyn.solve.reference import ReferenceFrame, match_station
from semidyn.solve.solution import DailySolution, StationOutcome, SubnetworkSolution

_TIERS_BEST_FIRST = ("", "final", "rapid", "ultra", "broadcast")


def combine_subnetworks(
    solutions: Sequence[SubnetworkSolution],
    reference: ReferenceFrame | None = None,
    reference_stations: Sequence[str] = (),
) -> DailySolution:
    """Without `reference_stations`, every solved station that the reference holds is one."""
    if len({solution.day for solution in solutions}) != 1:
        raise InputError("the subnetworks are not all of one day", "Combine one day at a time.")
    if len({solution.name for solution in solutions}) < len(solutions):
        raise InputError("two subnetworks have one name", "Give each job its own.")
    solutions = sorted(solutions, key=lambda solution: solution.name)
    systems = {each.name: each.equations for each in solutions if each.equations is not None}
    joined = largest_connected(systems, reference, reference_stations)
    used = [each for each in solutions if each.name in joined] or solutions
    daily = DailySolution(
        day=used[0].day,
        start=min(each.start for each in used),
        end=max(each.end for each in used),
        frame=used[0].frame,
        engine=used[0].engine,
        engine_version=used[0].engine_version,
        orbit_tier=max((each.orbit_tier for each in used), key=_tier_rank),
        outcomes=_merged_outcomes(solutions, joined),
        equations=None,
        lines=tuple(line for each in used for line in each.lines),
        notes=tuple(dict.fromkeys(note for each in solutions for note in each.notes)),
        positions=(),
        covariance_m2=np.zeros((0, 0)),
    )
    if not joined:
        return daily
    joined, disagreements = reconcile(joined)
    daily = replace(daily, notes=(*daily.notes, *(each.describe() for each in disagreements)))
    return with_datum(daily, stack(list(joined.values())), reference, reference_stations)


def with_datum(
    solution: DailySolution,
    equations: NormalEquations,
    reference: ReferenceFrame | None,
    reference_stations: Sequence[str],
) -> DailySolution:
    tie = tie_to_frame(equations, solution.epoch, reference, reference_stations)
    frame = (reference.name if reference and tie.held else "") or solution.frame
    return replace(
        solution,
        frame=frame,
        equations=tie.equations,
        positions=station_positions(
            equations.stations, solution.epoch, frame, tie.xyz_m, tie.covariance_m2
        ),
        covariance_m2=tie.covariance_m2,
        held=tie.held,
        notes=(*solution.notes, *tie.notes),
    )


def largest_connected(
    systems: Mapping[str, NormalEquations],
    reference: ReferenceFrame | None,
    reference_stations: Sequence[str],
) -> dict[str, NormalEquations]:
    """The largest set of systems joined by shared stations; one with a reference station wins."""

    def merit(names: list[str]) -> tuple[bool, int]:
        stations = {station for name in names for station in systems[name].stations}
        wanted = reference_stations or [s for s in stations if reference and reference.holds(s)]
        return any(match_station(name, stations) for name in wanted), len(stations)

    return {name: systems[name] for name in max(connected_sets(systems), key=merit, default=[])}


def _tier_rank(tier: str) -> int:
    return _TIERS_BEST_FIRST.index(tier) if tier in _TIERS_BEST_FIRST else 0


def _merged_outcomes(
    solutions: Sequence[SubnetworkSolution], joined: Mapping[str, NormalEquations]
) -> tuple[StationOutcome, ...]:
    merged: dict[str, StationOutcome] = {}
    for solution in solutions:
        for outcome in solution.outcomes:
            if outcome.solved and solution.name not in joined:
                reason = (
                    f"Its subnetwork, {solution.name}, shares no solved station with the rest of "
                    "the network. Name more tie stations."
                )
                outcome = replace(outcome, solved=False, reason=reason)
            earlier = merged.get(outcome.station)
            if earlier is None or (outcome.solved and not earlier.solved):
                merged[outcome.station] = outcome
    return tuple(merged[station] for station in sorted(merged))
