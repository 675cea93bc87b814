"""Telling ground motion from a station's own trouble, by asking the stations around it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.series.days import day_text
from semidyn.series.history import History
from semidyn.series.nominations import Cause, Nomination
from semidyn.series.steps import Step

_CANDIDATES = 40
_WITNESSES = 8
_SHARE_NEEDED = 0.25
_SAME_TIME_DAYS = 2.0
_WELL_TIMED_DAYS = 4.0
_WATCHING_DAYS = 30.0
_VERTICAL_WEIGHT = np.array([1.0, 1.0, 1 / 3])
_MOST_UNLIKE = 0.75
_MAY_BE_GROUND = (Cause.EARTHQUAKE, Cause.GROUND, Cause.UNEXPLAINED)


@dataclass(frozen=True, eq=False)
class Nearest:
    indices: IntArray
    distances_km: FloatArray


def nearest_stations(histories: Sequence[History], most: int, radius_km: float) -> list[Nearest]:
    """For each station the others within reach, nearest first."""
    xyz_km = np.array([history.origin_xyz_m for history in histories]).reshape(-1, 3) / 1e3
    placed = np.flatnonzero(np.isfinite(xyz_km).all(axis=1))
    nearest = [Nearest(np.empty(0, np.int64), np.empty(0))] * len(histories)
    if len(placed) > 1:
        ranks = list(range(1, min(most + 1, len(placed)) + 1))
        found = KDTree(xyz_km[placed]).query(xyz_km[placed], ranks)
        distances_km, others = np.asarray(found[0]), placed[found[1]]
        for station, distances, indices in zip(placed, distances_km, others, strict=True):
            near = (distances <= radius_km) & (indices != station)
            nearest[station] = Nearest(indices[near], distances[near])
    return nearest


class Neighbourhood:
    def __init__(
        self, histories: Sequence[History], steps: Sequence[Sequence[Step]], radius_km: float
    ) -> None:
        self._days = [history.days[~history.excluded] for history in histories]
        self._steps = steps
        self._evidence = [
            [s for s in own if s.fitted and s.cause in _MAY_BE_GROUND] for own in steps
        ]
        self._nearest = nearest_stations(histories, _CANDIDATES, radius_km)

    def nominate(self, station: int) -> list[Nomination]:
        """Days on which enough of the neighbours stepped that this station may have too."""
        days = {
            step.day_after // 1
            for other in self._nearest[station].indices[: 2 * _WITNESSES]
            for step in self._evidence[other]
            if step.gap_days <= _WELL_TIMED_DAYS and step.cause is not Cause.EARTHQUAKE
        }
        nominations = []
        for day in sorted(days):
            witnesses = self._witnesses(station, day, day)
            stepped = [
                other
                for other in witnesses
                if any(abs(step.day - day) <= _SAME_TIME_DAYS for step in self._evidence[other])
            ]
            if _is_enough(len(stepped), len(witnesses)):
                nominations.append(Nomination(day, Cause.UNEXPLAINED))
        return nominations

    def judged_steps(self) -> list[list[Step]]:
        """Every station's steps, with those that the neighbours share made ground motion."""
        judged = [[self._judge(n, step) for step in own] for n, own in enumerate(self._steps)]
        shared_days = Counter(
            step.day
            for own in judged
            for step in own
            if step.cause is Cause.GROUND and step.gap_days <= _WELL_TIMED_DAYS
        )
        return [[_named(step, shared_days) for step in own] for own in judged]

    def _judge(self, station: int, step: Step) -> Step:
        witnesses = self._witnesses(station, step.day_before, step.day_after)
        alike = [[s for s in self._evidence[other] if _is_alike(step, s)] for other in witnesses]
        step = replace(step, neighbours=len(witnesses), shared_by=sum(map(bool, alike)))
        if step.cause is not Cause.UNEXPLAINED or not _is_enough(step.shared_by, step.neighbours):
            return step
        events = Counter(s.event for own in alike for s in own if s.cause is Cause.EARTHQUAKE)
        if events:
            return replace(step, cause=Cause.EARTHQUAKE, event=events.most_common(1)[0][0])
        return replace(step, cause=Cause.GROUND)

    def _witnesses(self, station: int, first: float, last: float) -> list[int]:
        """The nearest stations that have days shortly before and shortly after."""
        limits = [first - _WATCHING_DAYS, first + 0.1, last - 0.1, last + _WATCHING_DAYS]
        witnesses: list[int] = []
        for other in self._nearest[station].indices:
            counts = np.diff(np.searchsorted(self._days[other], limits))
            if counts[0] and counts[2] and len(witnesses) < _WITNESSES:
                witnesses.append(int(other))
        return witnesses


def _is_enough(sharing: int, asked: int) -> bool:
    """Two must agree, unless there are no more than two to ask."""
    return sharing >= max(_SHARE_NEEDED * asked, 2 if asked > 2 else 1)


def _is_alike(step: Step, other: Step) -> bool:
    if not (
        step.day_before - _SAME_TIME_DAYS < other.day_after - 0.5
        and other.day_before - _SAME_TIME_DAYS < step.day_after - 0.5
    ):
        return False
    own, theirs = step.enu_mm * _VERTICAL_WEIGHT, other.enu_mm * _VERTICAL_WEIGHT
    apart = np.linalg.norm(own - theirs)
    return bool(apart < _MOST_UNLIKE * (np.linalg.norm(own) + np.linalg.norm(theirs)))


def _named(step: Step, shared_days: Counter[float]) -> Step:
    """One name for one event, though stations see it on the day itself or on the next."""
    if step.cause is not Cause.GROUND or step.by_operator:
        return step
    near = [day for day in shared_days if step.day_before - 3 <= day <= step.day_after + 2]
    day = max(sorted(near), key=shared_days.__getitem__, default=step.day)
    return replace(step, event=f"unlisted {day_text(day)}")
