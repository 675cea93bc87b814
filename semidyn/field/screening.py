"""Tells blunders from real steps in a table of velocities.

A station is not wrong for being unlike the rest. It is wrong when near neighbours on its own side
of every fault agree with each other and none of them agrees with it. A station across a creeping
fault has a neighbour that moves with it, and one on an island has no near neighbour to accuse it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.field.fault_steps import FaultLines, lines_near_stations
from semidyn.field.options import GridOptions
from semidyn.field.plane import SAME_SITE_KM, LocalPlane, nearest_neighbours, usual_spacing_km
from semidyn.field.rigid_rotation import RigidRotation
from semidyn.field.vectors import StationVectors
from semidyn.formats.faults import Fault

_NEIGHBOURS = 8
_LEAST_WITNESSES = 3
_REACH_SPACINGS = 4.0
_ISLAND_SPACINGS = 2.0
# In units of the neighbours' disagreement. At a network's edge a real step is harder to rule out.
_LIMIT_WHEN_SURROUNDED = 5.0
_LIMIT_AT_EDGE = 10.0
_TWIN_PRECISION_RATIO = 5.0


@dataclass(frozen=True)
class _Direction:
    name: str
    axes: tuple[int, ...]
    fastest_mm_yr: float
    """Above the fastest ground known: the Tonga arc, and Mexico City's subsidence."""
    local_motion_mm_yr: float
    sigma_allowance: float
    chi_squared_99: float


_HORIZONTAL = _Direction("horizontal", (0, 1), 300.0, 1.0, 1.0, 9.21)
_VERTICAL = _Direction("vertical", (2,), 600.0, 4.0, 3.0, 6.63)


@dataclass(frozen=True, eq=False)
class Screened:
    kept: StationVectors
    rejected: pd.DataFrame
    """`station,reason`, indexed by row. One that loses only its vertical is in `kept` too."""


def screen_velocities(
    stations: StationVectors, faults: Sequence[Fault] = (), options: GridOptions | None = None
) -> Screened:
    options = options or GridOptions()
    reasons = _unusable_rows(stations)
    enu_mm = stations.enu_mm.copy()
    enu_mm[list(reasons)] = np.nan
    for direction in (_HORIZONTAL, _VERTICAL):
        found = _blunders(replace(stations, enu_mm=enu_mm), direction, faults, options)
        for row, reason in found.items():
            keeps_horizontal = direction is _VERTICAL and np.isfinite(enu_mm[row, 0])
            reasons[row] = f"vertical only: {reason}" if keeps_horizontal else reason
            enu_mm[row, 2 if keeps_horizontal else 0 :] = np.nan
    rows = sorted(reasons)
    rejected = pd.DataFrame(
        {"station": stations.station[rows], "reason": [reasons[row] for row in rows]},
        rows,
        dtype=str,
    )
    kept = replace(stations, enu_mm=enu_mm).take(np.flatnonzero(np.isfinite(enu_mm).any(axis=1)))
    return Screened(kept, rejected)


def _unusable_rows(stations: StationVectors) -> dict[int, str]:
    placed = (np.abs(stations.lat_deg) <= 90) & (np.abs(stations.lon_deg) <= 360)
    problems = {
        "it has a negative sigma": (stations.sigma_mm < 0).any(axis=1),
        "it has neither both horizontal velocities nor a vertical one": ~(
            stations.has_horizontal | stations.has_vertical
        ),
        "its longitude or latitude is missing or impossible": ~placed,
    }
    found = {int(row): why for why, rows in problems.items() for row in np.flatnonzero(rows)}
    return found | {row: str(problem) for row, problem in enumerate(stations.problem) if problem}


def _blunders(
    stations: StationVectors, direction: _Direction, faults: Sequence[Fault], options: GridOptions
) -> dict[int, str]:
    speeds = np.linalg.norm(stations.enu_mm[:, direction.axes], axis=1)
    sigmas = stations.sigma_mm[:, direction.axes].max(axis=1)
    sigma_limit = direction.sigma_allowance * options.max_sigma_mm_yr
    suspect = np.isfinite(speeds) & ~np.isin(stations.station, options.always_keep)
    reasons = {
        int(row): f"its {direction.name} sigma of {sigmas[row]:.1f} mm/yr is above {sigma_limit:g}"
        for row in np.flatnonzero(suspect & (sigmas > sigma_limit))
    } | {
        int(row): f"its {direction.name} speed of {speeds[row]:.0f} mm/yr is beyond any ground's"
        for row in np.flatnonzero(suspect & (speeds > direction.fastest_mm_yr))
    }
    # One blunder can shield another, so the test is repeated on those that remain.
    for _ in range(3 if options.reject_blunders else 0):
        rows = np.setdiff1d(np.flatnonzero(np.isfinite(speeds)), list(reasons))
        if len(rows) <= _LEAST_WITNESSES:
            break
        jury = _Jury(stations.take(rows), direction, faults)
        verdicts = {int(row): jury.verdict(i) for i, row in enumerate(rows) if suspect[row]}
        if not any(verdicts.values()):
            break
        reasons |= {row: verdict for row, verdict in verdicts.items() if verdict}
    return reasons


class _Jury:
    """Every station's near neighbours on its own side of the faults."""

    def __init__(
        self, stations: StationVectors, direction: _Direction, faults: Sequence[Fault]
    ) -> None:
        lon_deg, lat_deg = stations.lon_deg, stations.lat_deg
        plane = LocalPlane.around(lon_deg, lat_deg)
        self.names, self.direction = stations.station, direction
        self.places_km = plane.project_km(lon_deg, lat_deg)
        self.spacing_km = usual_spacing_km(self.places_km)
        self.sigmas = stations.sigma_mm[:, direction.axes]
        self.values = stations.enu_mm[:, direction.axes]
        if direction is _HORIZONTAL:
            rotation = RigidRotation.fit(lon_deg, lat_deg, self.values)
            self.values = self.values - rotation.en_mm(lon_deg, lat_deg)
        # Levelled rates are relative to their own benchmark, so they judge only each other.
        self.surveys = np.where(stations.has_horizontal, "", stations.survey)
        self.witnesses = self._witnesses(lines_near_stations(faults, plane, self.places_km))

    def _witnesses(self, lines: FaultLines) -> list[IntArray]:
        distances_km, nearest = nearest_neighbours(self.places_km, _NEIGHBOURS)
        heard = ~lines.separate(self.places_km, nearest)
        heard &= distances_km <= _REACH_SPACINGS * self.spacing_km
        heard &= self.surveys[nearest] == self.surveys[:, None]
        return [row[usable] for row, usable in zip(nearest, heard, strict=True)]

    def verdict(self, row: int) -> str:
        """Why the station is a blunder, or nothing."""
        others = self.witnesses[row]
        if len(others) < _LEAST_WITNESSES:
            return ""
        towards_km = self.places_km[others] - self.places_km[row]
        nearest_km = float(np.hypot(*towards_km[0]))
        if nearest_km > _ISLAND_SPACINGS * self.spacing_km:
            return ""
        usual = np.median(self.values[others], axis=0)
        departure = np.linalg.norm(self.values[row] - usual)
        departures = np.linalg.norm(self.values[others] - usual, axis=1)
        if nearest_km < SAME_SITE_KM and departure > departures[0] and self._twin_differs(row):
            difference = np.linalg.norm(self.values[row] - self.values[others[0]])
            return (
                f"it differs by {difference:.1f} mm/yr from {self.names[others[0]]}, "
                "a far more precise station on the same site"
            )
        spread = float(np.median(departures))
        allowed = np.linalg.norm(
            [spread, self.sigmas[row].max(), self.direction.local_motion_mm_yr]
        )
        limit = _LIMIT_WHEN_SURROUNDED if _surround(towards_km) else _LIMIT_AT_EDGE
        if np.linalg.norm(self.values[others] - self.values[row], axis=1).min() <= limit * allowed:
            return ""
        return (
            f"its {self.direction.name} velocity is {departure:.1f} mm/yr from that of "
            f"{len(others)} neighbours ({', '.join(self.names[others[:3]])}...) which agree within "
            f"{spread:.1f}, and no given fault lies between"
        )

    def _twin_differs(self, row: int) -> bool:
        twin = self.witnesses[row][0]
        if not self.sigmas[row].max() > _TWIN_PRECISION_RATIO * self.sigmas[twin].max() > 0:
            return False
        difference = self.values[row] - self.values[twin]
        local_mm_yr = self.direction.local_motion_mm_yr
        squares = difference**2 / (self.sigmas[row] ** 2 + local_mm_yr**2)
        is_large = np.linalg.norm(difference) > _LIMIT_WHEN_SURROUNDED * local_mm_yr
        return bool(is_large and squares.sum() > self.direction.chi_squared_99)


def _surround(towards_km: FloatArray) -> bool:
    """Whether no straight line, such as an unmapped fault, could part the station from them all."""
    azimuths = np.sort(np.arctan2(towards_km[:, 0], towards_km[:, 1]))
    return bool(np.diff(azimuths, append=azimuths[0] + 2 * np.pi).max() < np.pi)
