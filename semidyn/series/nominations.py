"""Days on which a step is to be expected, and why."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from itertools import pairwise

import numpy as np

from semidyn.core.constants import RIGIDITY_PA
from semidyn.core.earthquake import Earthquake
from semidyn.core.ellipsoid import great_circle_km
from semidyn.core.equipment import Equipment, EquipmentPeriod
from semidyn.formats.overrides import Action, Override
from semidyn.series.days import to_day

_SMALLEST_EXPECTED_MM = 0.1
_ANTENNA_STEP_MM = 4.0
_RECEIVER_STEP_MM = 1.0


class Cause(StrEnum):
    EARTHQUAKE = "earthquake"
    GROUND = "ground"
    """In no catalogue, but shared by the neighbours."""
    EQUIPMENT = "equipment"
    SOURCE = "source"
    """A change of frame or of producer."""
    RELOCATION = "relocation"
    """The positions move to another place altogether."""
    MANUAL = "manual"
    UNEXPLAINED = "unexplained"

    @property
    def is_ground_motion(self) -> bool:
        return self in (Cause.EARTHQUAKE, Cause.GROUND)


@dataclass(frozen=True)
class Nomination:
    day: float
    cause: Cause
    event: str = ""
    expected_mm: float = 0.0
    """The order of size to expect horizontally."""
    forced: bool = False


class Catalogue:
    """Earthquakes, arranged so that those near a station are found quickly."""

    def __init__(self, events: Sequence[Earthquake]) -> None:
        self._events = events
        facts = [(e.lon_deg, e.lat_deg, e.depth_km, e.magnitude, e.step_radius_km) for e in events]
        self._facts = np.array(facts, dtype=np.float64).reshape(-1, 5).T

    def nominate(self, lon_deg: float, lat_deg: float) -> list[Nomination]:
        """Events within their step radius that could move a station.

        The size expected is that of a point source, M0 / (4 pi mu r^2), with r reckoned from
        the nearest place that the rupture could have reached.
        """
        lon, lat, depth_km, magnitude, radius_km = self._facts
        distance_km = great_circle_km(lon_deg, lat_deg, lon, lat)
        beyond_rupture_km = np.maximum(distance_km - 10 ** (0.5 * magnitude - 2.1), 0)
        range_m = 1e3 * np.maximum(np.hypot(beyond_rupture_km, np.nan_to_num(depth_km)), 3)
        expected_mm = 1e3 * 10 ** (1.5 * magnitude + 9.1) / (4 * np.pi * RIGIDITY_PA * range_m**2)
        felt = (distance_km <= radius_km) & (expected_mm >= _SMALLEST_EXPECTED_MM)
        events = [
            (self._events[index], expected_mm[index]) for index in np.flatnonzero(felt).tolist()
        ]
        return [Nomination(to_day(e.time), Cause.EARTHQUAKE, e.name, float(mm)) for e, mm in events]


def nominate_equipment(periods: Sequence[EquipmentPeriod]) -> list[Nomination]:
    """From one station's history."""
    nominations = []
    for before, after in pairwise(sorted(periods, key=lambda period: period.start)):
        changed = [
            field.name
            for field in fields(Equipment)
            if getattr(before.equipment, field.name) != getattr(after.equipment, field.name)
        ]
        parts = dict.fromkeys(name.split("_")[0] for name in changed)
        if parts:
            expected_mm = _RECEIVER_STEP_MM if list(parts) == ["receiver"] else _ANTENNA_STEP_MM
            event = f"{' and '.join(parts)} changed"
            nominations.append(Nomination(to_day(after.start), Cause.EQUIPMENT, event, expected_mm))
    return nominations


def nominate_overrides(overrides: Sequence[Override]) -> list[Nomination]:
    causes = {Action.ADD_STEP: Cause.MANUAL, Action.ADD_GROUND_STEP: Cause.GROUND}
    return [
        Nomination(to_day(override.start), causes[override.action], override.note, forced=True)
        for override in overrides
        if override.action in causes and override.start
    ]
