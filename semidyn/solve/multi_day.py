"""Stacks days into one solution at a chosen epoch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError, InputError
from semidyn.core.local_axes import to_enu
from semidyn.formats.positions import PositionRecord, sinex_positions
from semidyn.formats.sinex import read_sinex
from semidyn.solve.agreement import reconcile
from semidyn.solve.daily import largest_connected, with_datum
from semidyn.solve.from_sinex import sinex_equations
from semidyn.solve.normal_equations import NormalEquations, stack
from semidyn.solve.reference import YEAR, ReferenceFrame, match_station
from semidyn.solve.solution import DailySolution, StationOutcome

_LONGEST_WITHOUT_VELOCITY = timedelta(days=45)


@dataclass(frozen=True, eq=False)
class SessionEquations:
    """One day or session. The a priori positions must be close to its solution."""

    name: str
    epoch: datetime
    frame: str
    equations: NormalEquations

    @classmethod
    def from_sinex(cls, path: Path, sigma_scale: float = 1.0) -> "SessionEquations":
        sinex = read_sinex(path)
        block = "SOLUTION/ESTIMATE" if sinex.parameters() else "SOLUTION/APRIORI"
        epochs = sorted(record.epoch for record in sinex_positions(sinex, block) if record.epoch)
        if not epochs:
            raise FormatError("gives its coordinates no epoch", "Write the file again.", path)
        equations = sinex_equations(sinex, sigma_scale)
        return cls(str(path), epochs[len(epochs) // 2], sinex.frame, equations)


@dataclass(frozen=True, eq=False)
class Combination:
    solution: DailySolution
    residuals_enu_mm: Mapping[str, FloatArray]
    """By station, a row for each session used: the session less the combination."""


def combine_days(
    sessions: Sequence[SessionEquations],
    epoch: datetime | None = None,
    velocities_m_yr: Mapping[str, FloatArray] | None = None,
    reference: ReferenceFrame | None = None,
    reference_stations: Sequence[str] = (),
) -> Combination:
    """Each session is first carried to the epoch by its stations' geocentric velocities.

    Sessions give only their shape, so it does not matter which station each had held. A station
    that disagrees with its other sessions is left out of that session, with a note.
    """
    _check(sessions, reference)
    first, last = min(each.epoch for each in sessions), max(each.epoch for each in sessions)
    epoch = epoch or first + sum((each.epoch - first for each in sessions), timedelta()) / len(
        sessions
    )
    offered = sorted({station for each in sessions for station in each.equations.stations})
    velocities = _velocities(offered, velocities_m_yr or {})
    shapes = {each.name: _at_epoch(each, epoch, velocities) for each in sessions}
    usable = {name: shape for name, shape in shapes.items() if len(shape.stations) > 1}
    if not usable:
        cause = f"the sessions cannot be carried to {epoch:%Y-%m-%d} without velocities"
        raise InputError(cause, "Give velocities, or an epoch within 45 days of the sessions.")
    joined, disagreements = reconcile(largest_connected(usable, reference, reference_stations))
    total = _placed_like_the_sessions(stack(list(joined.values())), joined)
    notes = [each.describe() for each in disagreements]
    if velocities and (still := [each for each in total.stations if each not in velocities]):
        notes.append(f"Without a velocity, so moved like the nearest station: {', '.join(still)}.")
    blank = DailySolution(
        day=epoch.date(),
        start=first - timedelta(hours=12),
        end=last + timedelta(hours=12),
        chosen_epoch=epoch,
        frame=sessions[0].frame,
        engine="combination",
        engine_version="1",
        outcomes=tuple(_outcome(station, total, usable) for station in offered),
        equations=None,
        notes=tuple(notes),
        positions=(),
        covariance_m2=np.zeros((0, 0)),
    )
    if reference is None:
        solution = replace(with_datum(blank, total, _as_reference(total), ()), notes=blank.notes)
    else:
        solution = with_datum(blank, total, reference, reference_stations)
    return Combination(solution, _residuals_mm(total, joined))


def _check(sessions: Sequence[SessionEquations], reference: ReferenceFrame | None) -> None:
    seen: dict[tuple[datetime, tuple[str, ...]], str] = {}
    for each in sessions:
        if twin := seen.get(key := (each.epoch, each.equations.stations)):
            cause = f"{twin} and {each.name} are the same session, which would count twice"
            raise InputError(cause, "Give each session once: its .snx or its .neq file.")
        seen[key] = each.name
    frames = sorted({each.frame for each in sessions if each.frame})
    if len(frames) > 1 and reference is None:
        cause = f"the sessions are in different frames ({', '.join(frames)})"
        raise InputError(cause, "Give a reference and a station to hold.")


def _velocities(stations: Sequence[str], given: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
    matches = {station: match_station(station, given) for station in stations}
    return {station: given[name] for station, name in matches.items() if name}


def _at_epoch(
    session: SessionEquations, epoch: datetime, velocities: Mapping[str, FloatArray]
) -> NormalEquations:
    equations, elapsed = session.equations, epoch - session.epoch
    xyz_m = equations.solve_in_place()[0]
    known = np.array([station in velocities for station in equations.stations])
    if known.any():
        distances_m = np.linalg.norm(xyz_m[:, None] - xyz_m[known], axis=2)
        rates = np.array([velocities[each] for each in equations.stations if each in velocities])
        own = np.where(known, np.cumsum(known) - 1, distances_m.argmin(axis=1))
        xyz_m = xyz_m + rates[own] * (elapsed / YEAR)
    shape = equations.shape_only(xyz_m)
    if abs(elapsed) > _LONGEST_WITHOUT_VELOCITY:
        return shape.without({each for each in shape.stations if each not in velocities})
    return shape


def _offsets_m(total: NormalEquations, session: NormalEquations) -> FloatArray:
    combined_m = total.apriori_xyz_m.ravel()[total.rows_of(session.stations)].reshape(-1, 3)
    return np.asarray(session.apriori_xyz_m - combined_m)


def _placed_like_the_sessions(
    total: NormalEquations, sessions: Mapping[str, NormalEquations]
) -> NormalEquations:
    total = total.about(total.solve_in_place()[0])
    shifts_m = [_offsets_m(total, session).mean(axis=0) for session in sessions.values()]
    return total.moved(np.mean(shifts_m, axis=0))


def _as_reference(total: NormalEquations) -> ReferenceFrame:
    rows = zip(total.stations, total.apriori_xyz_m, strict=True)
    return ReferenceFrame(PositionRecord(station, xyz_m) for station, xyz_m in rows)


def _residuals_mm(
    total: NormalEquations, sessions: Mapping[str, NormalEquations]
) -> dict[str, FloatArray]:
    rows: dict[str, list[FloatArray]] = {station: [] for station in total.stations}
    for session in sessions.values():
        offsets_m = _offsets_m(total, session)
        local_mm = 1e3 * to_enu(offsets_m - offsets_m.mean(axis=0), session.apriori_xyz_m)
        for station, residual_mm in zip(session.stations, local_mm, strict=True):
            rows[station].append(residual_mm)
    return {station: np.array(own) for station, own in rows.items()}


def _outcome(
    station: str, total: NormalEquations, usable: Mapping[str, NormalEquations]
) -> StationOutcome:
    if station in total.stations:
        return StationOutcome(station, solved=True)
    if any(station in shape.stations for shape in usable.values()):
        reason = "Its sessions share no station with the others."
    else:
        reason = "It has no velocity to carry it to the epoch. Give one, or choose a nearer epoch."
    return StationOutcome(station, solved=False, reason=reason)
