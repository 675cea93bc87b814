"""Shifts a solution from its global frame to the national datum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import WorkError
from semidyn.core.position import StationPosition
from semidyn.solve.frame_tie import HOLD_SIGMA_M, station_positions, with_translation_error
from semidyn.solve.options import DatumOptions
from semidyn.solve.reference import YEAR, ReferenceFrame
from semidyn.solve.solution import DailySolution

_LONGEST_WITHOUT_VELOCITY = timedelta(days=31)
_OTHER_SITE_M = 100.0


@dataclass(frozen=True, eq=False)
class StandIn:
    """What is known of a station that may be held in place of the first."""

    position: StationPosition
    """In the datum, from a day on which the first station was held."""
    velocity_m_yr: FloatArray | None = None
    """Geocentric, and relative to the first station."""
    steps: tuple[datetime, ...] = ()
    """Earthquakes and other jumps, across which the position cannot be carried."""


class _CannotHoldError(Exception):
    pass


def shift_to_datum(
    solution: DailySolution,
    official: ReferenceFrame,
    options: DatumOptions,
    stand_ins: Mapping[str, StandIn] | None = None,
) -> DailySolution:
    """A pure translation, after Chen et al. (2017); the lines between stations do not change.

    A stand-in is never held at its own official coordinates: it has moved against the first station
    since they were published, and the whole network would jump by that much.
    """
    minimal = options.constraint == "minimal"
    solved = [position.station for position in solution.positions]
    candidates = options.held_stations or [each for each in solved if official.holds(each)]
    shifts_m: dict[str, FloatArray] = {}
    notes = []
    for rank, station in enumerate(candidates):
        try:
            position = solution.position_of(station)
            if position is None:
                raise _CannotHoldError("it was not solved")
            if minimal and rank:
                held_xyz_m = _carried_forward((stand_ins or {}).get(station), solution)
            else:
                held_xyz_m = _official_xyz_m(official, position)
        except _CannotHoldError as reason:
            notes.append(f"{station} cannot be held: {reason}.")
            continue
        shifts_m[station] = held_xyz_m - position.xyz_m
        if minimal:
            break
    if not shifts_m or solution.equations is None:
        cause = " ".join([f"no station ties {solution.day} to the datum {options.name}.", *notes])
        raise WorkError(cause, "Add stations to held_stations under [datum].")

    shift_m = np.mean(list(shifts_m.values()), axis=0)
    xyz_m = np.array([position.xyz_m for position in solution.positions]) + shift_m
    covariance_m2 = _relative_to(solution.covariance_m2, [solved.index(s) for s in shifts_m])
    return replace(
        solution,
        frame=options.name,
        equations=solution.equations.moved(shift_m),
        positions=station_positions(solved, solution.epoch, options.name, xyz_m, covariance_m2),
        covariance_m2=covariance_m2,
        held=tuple(shifts_m),
        notes=(*solution.notes, *notes),
    )


def _official_xyz_m(official: ReferenceFrame, solved: StationPosition) -> FloatArray:
    published = official.position_at(solved.station, solved.epoch, solved.xyz_m)
    if published is None:
        raise _CannotHoldError("it has no official coordinates")
    if (distance_m := np.linalg.norm(published.xyz_m - solved.xyz_m)) > _OTHER_SITE_M:
        raise _CannotHoldError(f"its official coordinates are {distance_m / 1e3:.1f} km away")
    return published.xyz_m


def _carried_forward(stand_in: StandIn | None, solution: DailySolution) -> FloatArray:
    if stand_in is None:
        raise _CannotHoldError("it has not yet been solved together with the first held station")
    known = stand_in.position
    # The known position is a mean over its whole day.
    half_day = timedelta(hours=12)
    first = min(known.epoch - half_day, solution.start)
    last = max(known.epoch + half_day, solution.end)
    if step := next((step for step in stand_in.steps if first < step < last), None):
        raise _CannotHoldError(f"it may have jumped on {step:%Y-%m-%d}, since it was last tied")
    elapsed = solution.epoch - known.epoch
    if stand_in.velocity_m_yr is not None:
        return known.xyz_m + stand_in.velocity_m_yr * (elapsed / YEAR)
    if abs(elapsed) > _LONGEST_WITHOUT_VELOCITY:
        raise _CannotHoldError(f"it was last tied on {known.epoch:%Y-%m-%d} and has no velocity")
    return known.xyz_m


def _relative_to(covariance_m2: FloatArray, held: list[int]) -> FloatArray:
    """Baarda's S-transformation to the mean of some stations."""
    count = covariance_m2.shape[0] // 3
    blocks = covariance_m2.reshape(count, 3, count, 3)
    blocks = blocks - blocks[held].mean(axis=0, keepdims=True)
    blocks = blocks - blocks[:, :, held].mean(axis=2, keepdims=True)
    return with_translation_error(blocks.reshape(covariance_m2.shape), HOLD_SIGMA_M)
