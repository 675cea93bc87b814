"""Defines a solution's datum from the reference stations that it holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.local_axes import to_enu
from semidyn.core.position import StationPosition
from semidyn.solve.normal_equations import NormalEquations
from semidyn.solve.reference import ReferenceFrame, match_station

HOLD_SIGMA_M = 1e-4
"""Given to the datum itself, so that a held station's covariance can be inverted."""

_OTHER_SITE_M = 100.0
_SAME_FRAME_M = 0.15
_MISFIT_ENU_M = np.array([0.02, 0.02, 0.04])
_STALE = timedelta(days=31)


@dataclass(frozen=True, eq=False)
class FrameTie:
    xyz_m: FloatArray
    covariance_m2: FloatArray
    equations: NormalEquations
    """Referred to `xyz_m`."""
    held: tuple[str, ...]
    notes: tuple[str, ...]


def tie_to_frame(
    equations: NormalEquations,
    epoch: datetime,
    reference: ReferenceFrame | None,
    reference_stations: Sequence[str],
) -> FrameTie:
    """No net translation on the usable reference stations; with one, a minimal constraint.

    Holding a position that is out by d in the frame of the orbits bends a line of length L by about
    d L / 20,000 km. So a reference that lies further from the orbits' frame than we can tell is not
    held in the adjustment: the network is solved in place, and then shifted onto it.
    """
    free_xyz_m, covariance_m2 = equations.solve_in_place()
    free = dict(zip(equations.stations, free_xyz_m, strict=True))
    notes: list[str] = []
    known = _known_positions(free, epoch, reference, reference_stations, notes) if reference else []
    held = _consistent(known, free, equations.apriori_sigma_m, notes)
    if not held:
        sigma_m = equations.apriori_sigma_m
        notes.append(
            f"No reference station ties this solution: the orbits place it to {100 * sigma_m:.0f} "
            "cm. The lines between its stations are not affected."
        )
        covariance_m2 = with_translation_error(covariance_m2, sigma_m)
        return FrameTie(free_xyz_m, covariance_m2, equations.about(free_xyz_m), (), tuple(notes))

    stations = tuple(position.station for position in held)
    wanted_m = np.mean([position.xyz_m for position in held], axis=0)
    shift_m = wanted_m - np.mean([free[station] for station in stations], axis=0)
    distance_m = float(np.linalg.norm(shift_m))
    if distance_m > _SAME_FRAME_M + 3 * equations.apriori_sigma_m:
        equations = equations.moved(shift_m)
        notes.append(
            f"The reference lies {distance_m:.2f} m from where the observations put "
            f"{', '.join(stations)}; the network was solved in place and shifted onto it."
        )
    xyz_m, covariance_m2 = equations.solve(stations, wanted_m)
    covariance_m2 = with_translation_error(covariance_m2, HOLD_SIGMA_M)
    return FrameTie(xyz_m, covariance_m2, equations.about(xyz_m), stations, tuple(notes))


def with_translation_error(covariance_m2: FloatArray, sigma_m: float) -> FloatArray:
    count = covariance_m2.shape[0] // 3
    return np.asarray(covariance_m2 + sigma_m**2 * np.tile(np.eye(3), (count, count)))


def station_positions(
    stations: Sequence[str], epoch: datetime, frame: str, xyz_m: FloatArray, covariance: FloatArray
) -> tuple[StationPosition, ...]:
    blocks = np.einsum("iaib->iab", covariance.reshape(len(stations), 3, len(stations), 3))
    return tuple(
        StationPosition(station, epoch, frame, xyz, block.copy())
        for station, xyz, block in zip(stations, xyz_m, blocks, strict=True)
    )


def _known_positions(
    free: dict[str, FloatArray],
    epoch: datetime,
    reference: ReferenceFrame,
    wanted: Sequence[str],
    notes: list[str],
) -> list[StationPosition]:
    known: dict[str, StationPosition] = {}
    for name in wanted or [station for station in free if reference.holds(station)]:
        station = match_station(name, free)
        if station is None:
            notes.append(f"Reference station {name} was not solved.")
        elif (position := reference.position_at(station, epoch, free[station])) is None:
            notes.append(f"The reference gives no position of {name} that holds on this day.")
        elif (distance_m := np.linalg.norm(position.xyz_m - free[station])) > _OTHER_SITE_M:
            notes.append(
                f"The reference puts {name} {distance_m / 1e3:.1f} km from where it observed: "
                "it is another site, and is not used."
            )
        else:
            known[station] = position
            if abs(position.epoch - epoch) > _STALE:
                notes.append(
                    f"The reference gives {name} for {position.epoch:%Y-%m-%d} without a "
                    "velocity, so the coordinates leave out its motion since then."
                )
    return list(known.values())


def _consistent(
    known: list[StationPosition], free: dict[str, FloatArray], sigma_m: float, notes: list[str]
) -> list[StationPosition]:
    """Drop, worst first, the reference stations that the others contradict."""
    while len(known) > 1:
        offsets_m = np.array([free[each.station] - each.xyz_m for each in known])
        centre_m = np.median(offsets_m, axis=0)
        if len(known) == 2:
            # Only the orbits can break the tie; if they cannot, the first listed prevails.
            first_m, second_m = np.linalg.norm(offsets_m, axis=1)
            centre_m = offsets_m[int(first_m > second_m + 2 * sigma_m)]
        misfits_m = to_enu(offsets_m - centre_m, [each.xyz_m for each in known])
        # Poor orbits, which place the network poorly, also distort it.
        excess = np.max(np.abs(misfits_m) / (_MISFIT_ENU_M + 0.1 * sigma_m), axis=1)
        worst = int(excess.argmax())
        if excess[worst] <= 1:
            break
        east, north, up = 1e3 * misfits_m[worst]
        notes.append(
            f"Reference station {known[worst].station} is {east:.0f} mm east, {north:.0f} mm north "
            f"and {up:.0f} mm up of where the others put it, and does not define the datum."
        )
        known = known[:worst] + known[worst + 1 :]
    return known
