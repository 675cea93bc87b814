"""What the stations show of each earthquake: offsets, and the decay that followed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from semidyn.core.arrays import IntArray
from semidyn.core.columns import OFFSETS, SIGMAS
from semidyn.quake.decays import Decay, common_decay
from semidyn.quake.differences import WINDOW, difference_offsets
from semidyn.quake.episodes import FELT_MM, Episode, episode_of_rows
from semidyn.quake.options import EarthquakeOptions
from semidyn.series import NetworkFit, Trajectory
from semidyn.series.days import to_day

ACROSS_A_GAP = "across a gap"

# Across a longer gap, an offset also holds afterslip and whatever else happened.
_LONG_GAP_DAYS, _LONG_GAP_SHARE = 10.0, 0.3
_STILL_MM = 1.0
_SIGNIFICANT_CHI_SQUARE, _VERTICAL_OVER_HORIZONTAL = 16.0, 2.5
_LARGEST_OVER_EXPECTED = 10.0
# An event was seen if two stations moved, one of them by the second figure; or one by the third.
_MOVED_MM, _SEEN_BY_TWO_MM, _SEEN_BY_ONE_MM = 3.0, 5.0, 10.0
_WATCHING_MM = 10.0

Sessions = Callable[[datetime, datetime], tuple[pd.DataFrame, pd.DataFrame]]
"""Gives the whole days, and the parts of days, between two times."""


@dataclass(frozen=True, eq=False)
class Measurement:
    episode: Episode
    offsets: pd.DataFrame
    """The Offsets table; `basis` says what each row was taken from."""
    missing: Mapping[str, str] = field(default_factory=dict)
    shared_sigma_mm: float = 0.0
    decay: Decay | None = None

    @property
    def was_watched(self) -> bool:
        """Whether a station was recording where it could not have missed the event, or above it."""
        expected_mm = self.episode.expected_mm(self.offsets["lon"], self.offsets["lat"])
        above_mm = self.episode.expected_mm(self.episode.main.lon_deg, self.episode.main.lat_deg)
        return bool(expected_mm.max(initial=0) >= min(_WATCHING_MM, float(above_mm) / 2))

    @property
    def was_seen(self) -> bool:
        expected_mm = self.episode.expected_mm(self.offsets["lon"], self.offsets["lat"])
        enu_mm, sigma_mm = (self.offsets[names].to_numpy(float) for names in (OFFSETS, SIGMAS))
        if (still := expected_mm < _STILL_MM).sum() >= 3:
            enu_mm = enu_mm - np.median(enu_mm[still], axis=0)
        up_mm = np.abs(enu_mm[:, 2]) / _VERTICAL_OVER_HORIZONTAL
        sizes_mm = np.maximum(np.hypot(*enu_mm[:, :2].T), up_mm)
        moved = ((enu_mm / sigma_mm) ** 2).sum(axis=1) >= _SIGNIFICANT_CHI_SQUARE
        # Where the held station moved and nothing shows by how much, all the others seem to have.
        limit_mm = _LARGEST_OVER_EXPECTED * (
            expected_mm if still.sum() >= 3 else expected_mm.max(initial=0)
        )
        moved &= (sizes_mm >= _MOVED_MM) & (sizes_mm <= limit_mm)
        largest_mm = sizes_mm[moved].max(initial=0)
        return bool(largest_mm >= (_SEEN_BY_TWO_MM if moved.sum() > 1 else _SEEN_BY_ONE_MM))


@dataclass(frozen=True, eq=False)
class Evidence:
    """A network's records of its earthquakes."""

    episodes: Sequence[Episode]
    fit: NetworkFit | None
    sessions: Sessions
    places_deg: Mapping[str, tuple[float, float]]
    equipment_changes: Mapping[str, Sequence[datetime]]
    options: EarthquakeOptions

    def measure(self, episode: Episode) -> Measurement:
        """A trajectory gives the offset once it has a month of data after it, since it tells the
        offset from the decay. Until then, and for stations without one, days are differenced."""
        index, curves = self.episodes.index(episode), self.fit.trajectories if self.fit else {}
        days, part_days = self.sessions(episode.start - WINDOW, episode.end + WINDOW)
        found = difference_offsets(
            days, part_days, episode, curves, self._breaks(episode), self.options
        )
        counts = zip(found.offsets["before"], found.offsets["after"], strict=True)
        basis = [f"{before:.0f} session(s) before, {after:.0f} after" for before, after in counts]
        offsets = found.offsets.drop(columns=["before", "after"]).assign(basis=basis)
        if self.fit is None:
            return Measurement(episode, offsets, found.missing, found.shared_sigma_mm)
        fitted = _summed(self.fit.offsets[self._offset_owners == index])
        fitted = fitted[
            np.array([_is_settled(curves[s], episode) for s in fitted["station"]], bool)
        ]
        offsets = pd.concat([fitted, offsets[~offsets["station"].isin(fitted["station"])]])
        decays = self.fit.decays[(self._decay_owners == index) & self.fit.decays["ground_motion"]]
        return Measurement(
            episode,
            offsets.sort_values("station", ignore_index=True),
            {s: why for s, why in found.missing.items() if s not in set(fitted["station"])},
            found.shared_sigma_mm,
            common_decay(decays, fitted, curves, episode),
        )

    @cached_property
    def _offset_owners(self) -> IntArray:
        assert self.fit
        return episode_of_rows(self.fit.offsets, self.episodes)

    @cached_property
    def _decay_owners(self) -> IntArray:
        assert self.fit
        return episode_of_rows(self.fit.decays, self.episodes)

    def _breaks(self, episode: Episode) -> dict[str, list[datetime]]:
        breaks = {station: list(times) for station, times in self.equipment_changes.items()}
        places_deg = np.reshape(list(self.places_deg.values()), (-1, 2))
        for other in self.episodes:
            if other != episode and abs(other.start - episode.start) < 2 * WINDOW:
                # A small aftershock must not cost the main shock its days.
                least_mm = np.maximum(FELT_MM, 0.1 * episode.expected_mm(*places_deg.T))
                felt = other.expected_mm(*places_deg.T) >= least_mm
                for station in np.array(list(self.places_deg))[felt]:
                    breaks.setdefault(station, []).extend([other.start, other.end])
        return breaks


def _is_settled(curve: Trajectory, episode: Episode) -> bool:
    return bool(curve.days[~curve.outliers][-1] >= to_day(episode.end + WINDOW))


def _summed(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each station, whose trajectory may have a step for each of several events."""
    size_mm = np.hypot(rows["de_mm"].to_numpy(), rows["dn_mm"].to_numpy())
    is_late = (rows["gap_days"] > _LONG_GAP_DAYS).to_numpy()
    rows = rows.copy()
    rows[SIGMAS] = rows[SIGMAS] ** 2 + ((_LONG_GAP_SHARE * is_late * size_mm) ** 2)[:, None]
    rules = {"lon": "first", "lat": "first", "gap_days": "max"}
    table = rows.groupby("station", as_index=False).agg(
        rules | dict.fromkeys(OFFSETS + SIGMAS, "sum")
    )
    table[SIGMAS] = np.sqrt(table[SIGMAS])
    basis = [
        f"trajectory, {ACROSS_A_GAP} of {days:.0f} days" if days > _LONG_GAP_DAYS else "trajectory"
        for days in table["gap_days"]
    ]
    return table.drop(columns="gap_days").assign(basis=basis)
