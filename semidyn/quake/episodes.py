"""Earthquakes that daily coordinates cannot tell apart, and so are modelled as one."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.bulletin import Bulletin
from semidyn.core.earthquake import Earthquake
from semidyn.core.ellipsoid import great_circle_km
from semidyn.quake.options import MagnitudeLaw
from semidyn.quake.scaling import expected_mm, moment_magnitude, reach_km

FELT_MM = 2.0
"""An expected displacement that a station could show."""

_LEAST_MAGNITUDE, _LEAST_MM = 4.5, 0.3
# A lesser event has under a tenth of the largest's moment, and gets no fault of its own.
_LESSER_BY = 0.7
_MOST_FAULTS = 3
_STEP_SLACK = timedelta(days=1.5)
_NAMED_SLACK_DAYS = 10.0


@dataclass(frozen=True)
class Episode:
    bulletins: tuple[Bulletin, ...]
    """Those that get a fault each, the largest first."""
    magnitudes: tuple[float, ...]
    lesser: tuple[Bulletin, ...] = ()

    @classmethod
    def of(cls, bulletins: Sequence[Bulletin], law: MagnitudeLaw | None = None) -> "Episode":
        ranked = sorted(bulletins, key=lambda each: -moment_magnitude(each.event, law))
        mw = [moment_magnitude(each.event, law) for each in ranked]
        count = min(sum(each >= mw[0] - _LESSER_BY for each in mw), _MOST_FAULTS)
        return cls(tuple(ranked[:count]), tuple(mw[:count]), tuple(ranked[count:]))

    @property
    def main(self) -> Earthquake:
        return self.bulletins[0].event

    @property
    def start(self) -> datetime:
        return min(each.event.time for each in self.bulletins)

    @property
    def end(self) -> datetime:
        return max(each.event.time for each in self.bulletins)

    @property
    def key(self) -> str:
        return f"{self.main.time:%Y%m%dT%H%M%SZ}"

    @property
    def name(self) -> str:
        in_order = sorted((each.event for each in self.bulletins), key=lambda event: event.time)
        return " and ".join(dict.fromkeys(event.name for event in in_order))

    @property
    def members(self) -> tuple[Bulletin, ...]:
        return self.bulletins + self.lesser

    @property
    def is_forced(self) -> bool:
        return any(each.model == "always" for each in self.members)

    def expected_mm(self, lon_deg: ArrayLike, lat_deg: ArrayLike) -> FloatArray:
        pairs = zip(self.bulletins, self.magnitudes, strict=True)
        return np.asarray(sum(expected_mm(each.event, mw, lon_deg, lat_deg) for each, mw in pairs))


def find_episodes(
    bulletins: Sequence[Bulletin], stations_deg: FloatArray, law: MagnitudeLaw | None = None
) -> list[Episode]:
    """In order of time, leaving out what could not move any of the stations.

    Largest first, each event takes those near it with no whole UTC day between them.
    """

    def counts(each: Bulletin) -> bool:
        if each.model or each.event.magnitude < _LEAST_MAGNITUDE:
            return each.model == "always"
        sizes_mm = expected_mm(each.event, moment_magnitude(each.event, law), *stations_deg.T)
        return bool(sizes_mm.max(initial=0) >= _LEAST_MM)

    left = sorted(filter(counts, bulletins), key=lambda each: -moment_magnitude(each.event, law))
    episodes = []
    while left:
        episode, left = Episode.of(left[:1], law), left[1:]
        while joining := [each for each in left if _belongs(each, episode, law)]:
            episode = Episode.of([*episode.members, *joining], law)
            left = [each for each in left if each not in joining]
        episodes.append(episode)
    return sorted(episodes, key=lambda episode: episode.start)


def _belongs(bulletin: Bulletin, episode: Episode, law: MagnitudeLaw | None) -> bool:
    event, main, day = bulletin.event, episode.main, timedelta(days=1)
    if not episode.start.date() - day <= event.time.date() <= episode.end.date() + day:
        return False
    magnitudes = episode.magnitudes[0], moment_magnitude(event, law)
    apart_km = great_circle_km(event.lon_deg, event.lat_deg, main.lon_deg, main.lat_deg)
    return bool(apart_km <= sum(reach_km(mw, FELT_MM) for mw in magnitudes))


def episode_of_rows(table: pd.DataFrame, episodes: Sequence[Episode]) -> IntArray:
    """For each of a fit's steps, offsets or decays, the index of its episode, or −1.

    A fit may be older than the catalogue, so a row that names no known event goes by its time.
    """
    owners, nearest_days = np.full(len(table), -1), np.full(len(table), np.inf)
    if not len(table):
        return owners
    known = {each.event.name for episode in episodes for each in episode.members}
    is_unnamed = ~table["event"].isin(known).to_numpy()
    slack_days = table.get("gap_days", pd.Series(0.0, table.index)).to_numpy() + _NAMED_SLACK_DAYS
    for index, episode in enumerate(episodes):
        apart = np.maximum(episode.start - table["time"], table["time"] - episode.end)
        days = (apart / timedelta(days=1)).to_numpy().clip(min=0)
        is_named = table["event"].isin({each.event.name for each in episode.members}).to_numpy()
        could_move = episode.expected_mm(table["lon"], table["lat"]) >= _LEAST_MM
        is_timely = is_unnamed & could_move & (days <= _STEP_SLACK / timedelta(days=1))
        own = (is_timely | (is_named & (days <= slack_days))) & (days < nearest_days)
        owners[own], nearest_days[own] = index, days[own]
    return owners
