"""Offsets as the difference of a few sessions after an earthquake and a few before it.

Each station's trajectory, where it has one, takes out the steady and the seasonal motion. What all
stations share in a session is taken out too, so that sessions tied to the frame in different ways,
or not at all, can be averaged, and a station's sigma is its own.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.columns import SIGMAS, XYZ
from semidyn.core.constants import SIGMA_PER_MEDIAN_DEVIATION
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.local_axes import to_enu
from semidyn.core.time import DAYS_PER_YEAR, start_of_day
from semidyn.quake.episodes import Episode
from semidyn.quake.options import EarthquakeOptions
from semidyn.series import Part, Trajectory
from semidyn.series.days import from_days, to_day, to_days
from semidyn.series.terms import DECAYS, Kind

WINDOW = timedelta(days=30)
"""Coordinates this far on either side of an event are of use."""
SESSION_COLUMNS = ["station", "epoch", *XYZ, *SIGMAS, "source"]

SLIVER = timedelta(minutes=20)
"""A day with no more than this on the other side of the event counts as a whole day on its own."""

_ENOUGH_WHOLE_DAYS = 2
_USUAL_SCATTER_MM = np.array([2.0, 2.0, 6.0])
_LEAST_SCATTER_MM = np.array([0.8, 0.8, 2.5])
_PRIOR_DAYS = 4
# Flicker noise does not average away: this share of a day's scatter stays in a difference.
_LASTING_SHARE = 0.5
_UNKNOWN_RATE_MM_YR = 50.0
_BETWEEN_SOURCES_MM = np.array([3.0, 3.0, 10.0])
_OUTLIER_SIGMAS = 5.0
_OWN_STEP_DAYS = 2.0


@dataclass(frozen=True, eq=False)
class Differences:
    offsets: pd.DataFrame
    """The Offsets table, and how many sessions lie `before` and `after`."""
    missing: dict[str, str]
    """Stations that have coordinates about then but no offset, and why."""
    shared_sigma_mm: float = 0.0
    """Of the error that all of the offsets share, as far as the solutions state it."""


def difference_offsets(
    days: pd.DataFrame,
    part_days: pd.DataFrame,
    episode: Episode,
    trajectories: Mapping[str, Trajectory],
    breaks: Mapping[str, Sequence[datetime]],
    options: EarthquakeOptions,
) -> Differences:
    """`days` and `part_days` have the `SESSION_COLUMNS`; the latter also a `start` and an
    `end`. No difference is taken across one of a station's `breaks`, such as a new antenna."""
    sessions = _Sessions(_beside(days, part_days, episode), episode)
    for column, station in enumerate(sessions.stations):
        curve = trajectories.get(station)
        sessions.cut(column, [*map(to_day, breaks.get(station, ())), *_other_steps(curve, episode)])
        if curve:
            sessions.enu_mm[:, column] -= _smooth_motion_mm(curve, sessions.days, episode)
    with warnings.catch_warnings():
        # A station may have no session on one side; its offset is then NaN, and it is listed.
        warnings.simplefilter("ignore", RuntimeWarning)
        return _differences(sessions, trajectories, options)


def _beside(days: pd.DataFrame, part_days: pd.DataFrame, episode: Episode) -> pd.DataFrame:
    """Leaves out the sessions that hold the event, and so lie between before and after."""
    first = start_of_day((episode.start + SLIVER).date())
    last = start_of_day((episode.end - SLIVER).date()) + timedelta(days=1)
    whole = days[(days["epoch"] < first) | (days["epoch"] >= last)].assign(whole=True)
    # Sessions narrow to their data, so a day's stations may differ in epoch.
    whole["epoch"] = whole["epoch"].dt.floor("D") + timedelta(hours=12)
    rows = whole
    if len(part_days):
        is_beside = (part_days["end"] <= episode.start) | (part_days["start"] >= episode.end)
        rows = pd.concat([whole, part_days[is_beside].assign(whole=False)], ignore_index=True)
    return rows[rows["epoch"].between(episode.start - WINDOW, episode.end + WINDOW)]


class _Sessions:
    """Arrays by session, station and axis, with NaN where a station has no position."""

    def __init__(self, rows: pd.DataFrame, episode: Episode) -> None:
        columns, stations = pd.factorize(rows["station"], sort=True)
        keys = np.column_stack([to_days(rows["epoch"].dt.tz_localize(None)), rows["whole"]])
        sessions, lines = np.unique(keys, axis=0, return_inverse=True)
        self.stations: list[str] = list(stations)
        self.days, self.is_whole = sessions[:, 0], sessions[:, 1] > 0
        self.event_day = to_day(episode.main.time)
        self.is_after = self.days > self.event_day
        xyz_m = rows[["x_m", "y_m", "z_m"]].to_numpy(float)
        self.origins_m = pd.DataFrame(xyz_m).groupby(columns).median().to_numpy().reshape(-1, 3)
        self.enu_mm, self.variance_mm2 = np.full((2, len(sessions), len(stations), 3), np.nan)
        origins_m = self.origins_m[columns]
        self.enu_mm[lines, columns] = 1e3 * to_enu(xyz_m - origins_m, origins_m)
        self.variance_mm2[lines, columns] = rows[["se_mm", "sn_mm", "su_mm"]].to_numpy(float) ** 2
        self.sources = np.full((len(sessions), len(stations)), -1)
        self.sources[lines, columns] = pd.factorize(rows["source"])[0]
        self.was_cut = np.zeros(len(stations), bool)

    @property
    def present(self) -> BoolArray:
        return np.asarray(np.isfinite(self.enu_mm[..., 0]))

    def cut(self, column: int, break_days: Sequence[float]) -> None:
        """Drop the sessions that a break separates from the event."""
        for day in break_days:
            beyond = self.days > day - 0.5 if day > self.event_day else self.days < day + 0.5
            self.was_cut[column] |= self.present[beyond, column].any()
            self.enu_mm[beyond, column] = np.nan

    def keep_one_source(self) -> BoolArray:
        """That of the first session after, if it has any before. Returns where it has none."""
        after = self.is_after[:, None]
        first = (self.present & after).argmax(axis=0)
        same = self.sources == self.sources[first, np.arange(len(self.stations))]
        is_mixed = ~(same & self.present & ~after).any(axis=0)
        self.enu_mm[~same & (after | ~is_mixed)] = np.nan
        return np.asarray(is_mixed)


def _other_steps(curve: Trajectory | None, episode: Episode) -> list[float]:
    first, last = to_day(episode.start) - _OWN_STEP_DAYS, to_day(episode.end) + _OWN_STEP_DAYS
    steps = [term.day for term in curve.terms if term.kind is Kind.STEP] if curve else []
    return [day for day in steps if not first <= day <= last]


def _smooth_motion_mm(curve: Trajectory, days: FloatArray, episode: Episode) -> FloatArray:
    """Earlier earthquakes' decay is part of it; this one's is not."""
    motion_mm = curve.enu_mm(from_days(days), [Part.TREND, Part.RATE_CHANGES, Part.SEASONAL])
    for term, size_mm in zip(curve.terms, curve.sizes, strict=True):
        if term.kind in DECAYS and term.day < to_day(episode.start) - _OWN_STEP_DAYS:
            motion_mm += np.outer(term.at(days), size_mm)
    return motion_mm


@dataclass(frozen=True, eq=False)
class _Side:
    mean_mm: FloatArray
    variance_mm2: FloatArray
    count: FloatArray
    day: FloatArray
    shared_mm2: float


def _differences(
    sessions: _Sessions, trajectories: Mapping[str, Trajectory], options: EarthquakeOptions
) -> Differences:
    columns = ["station", "lon", "lat", "de_mm", "dn_mm", "du_mm", "se_mm", "sn_mm", "su_mm"]
    earlier, later = np.flatnonzero(~sessions.is_after)[::-1], np.flatnonzero(sessions.is_after)
    if not (len(earlier) and len(later)):
        why = f"it has no coordinates {'after' if len(earlier) else 'before'} the earthquake"
        empty = pd.DataFrame(columns=[*columns, "before", "after"], dtype=float)
        return Differences(empty.astype({"station": str}), dict.fromkeys(sessions.stations, why))
    scatter_mm = _scatter_mm(sessions.enu_mm[earlier[sessions.is_whole[earlier]]])
    is_mixed = sessions.keep_one_source()
    before = _side(sessions, earlier, options.days_before, scatter_mm)
    after = _side(sessions, later, options.days_after, scatter_mm)

    drifts = np.array([station not in trajectories for station in sessions.stations])
    drift_mm = drifts * _UNKNOWN_RATE_MM_YR * (after.day - before.day) / DAYS_PER_YEAR
    variance_mm2 = before.variance_mm2 + after.variance_mm2 + (_LASTING_SHARE * scatter_mm) ** 2
    variance_mm2 += drift_mm[:, None] ** 2 + is_mixed[:, None] * _BETWEEN_SOURCES_MM**2
    lon_deg, lat_deg, _ = to_geographic(sessions.origins_m)
    numbers = lon_deg, lat_deg, *(after.mean_mm - before.mean_mm).T, *np.sqrt(variance_mm2).T
    table = pd.DataFrame(dict(zip(columns, (sessions.stations, *numbers), strict=True)))
    table["before"], table["after"] = before.count, after.count
    is_measured = (before.count > 0) & (after.count > 0)
    missing = {
        sessions.stations[column]: "a change of equipment or another step is too close in time"
        if sessions.was_cut[column]
        else f"it has no coordinates {'after' if before.count[column] else 'before'} the earthquake"
        for column in np.flatnonzero(~is_measured)
    }
    shared_mm2 = before.shared_mm2 + after.shared_mm2
    shared_mm2 += is_mixed[is_measured].any() * _BETWEEN_SOURCES_MM[2] ** 2
    return Differences(table[is_measured], missing, float(np.sqrt(shared_mm2)))


def _shared_mm(enu_mm: FloatArray) -> FloatArray:
    """What each session's stations have in common, by median polish (Tukey 1977)."""
    shared_mm = np.zeros((len(enu_mm), 1, 3))
    for _ in range(3):
        own_mm = np.nanmedian(enu_mm - shared_mm, axis=0)
        shared_mm = np.nan_to_num(np.nanmedian(enu_mm - own_mm, axis=1, keepdims=True))
    return shared_mm


def _scatter_mm(enu_mm: FloatArray) -> FloatArray:
    """Of a whole day, from those before the event; a few days lean on the network's usual."""
    if not len(enu_mm):
        return np.tile(_USUAL_SCATTER_MM, (enu_mm.shape[1], 1))
    own_mm = enu_mm - _shared_mm(enu_mm) * (enu_mm.shape[1] > 4)
    deviations_mm = np.abs(own_mm - np.nanmedian(own_mm, axis=0))
    spread_mm = SIGMA_PER_MEDIAN_DEVIATION * np.nanmedian(deviations_mm, axis=0)
    freedom = np.maximum(np.isfinite(own_mm).sum(axis=0) - 2, 0)
    is_known = freedom[:, 0] >= 2 * _PRIOR_DAYS
    usual_mm = np.median(spread_mm[is_known], axis=0) if is_known.any() else _USUAL_SCATTER_MM
    squares_mm2 = freedom * np.nan_to_num(spread_mm) ** 2 + _PRIOR_DAYS * usual_mm**2
    return np.asarray(np.maximum(np.sqrt(squares_mm2 / (freedom + _PRIOR_DAYS)), _LEAST_SCATTER_MM))


def _side(
    sessions: _Sessions, outward: "np.typing.NDArray[np.intp]", most: int, scatter_mm: FloatArray
) -> _Side:
    present, is_whole = sessions.present[outward], sessions.is_whole[outward, None]
    whole_so_far = np.cumsum(present & is_whole, axis=0)
    used = present & np.where(is_whole, whole_so_far <= most, whole_so_far[-1] < _ENOUGH_WHOLE_DAYS)
    enu_mm = np.where(used[..., None], sessions.enu_mm[outward], np.nan)

    # The best station's variance is that of the tie to the frame; the rest is each one's own.
    stated_mm2 = np.where(used[..., None], sessions.variance_mm2[outward], np.nan)
    tie_mm2 = np.nan_to_num(np.nanmin(stated_mm2, axis=1, keepdims=True))
    own_mm2 = np.fmax(stated_mm2, np.nanmedian(stated_mm2, axis=1, keepdims=True)) - tie_mm2
    variance_mm2 = np.fmax(own_mm2, scatter_mm**2)
    say = used.sum(axis=1)[:, None, None] / (tie_mm2 + _USUAL_SCATTER_MM**2)
    shared_mm = _shared_mm(enu_mm)
    enu_mm -= shared_mm - (say * shared_mm).sum(axis=0) / say.sum(axis=0)

    is_wild = np.abs(enu_mm - np.nanmedian(enu_mm, axis=0)) > _OUTLIER_SIGMAS * np.sqrt(
        variance_mm2
    )
    # Two sessions that disagree cannot say which is wrong; their spread widens the sigma instead.
    agreeing = used & ~is_wild.any(axis=-1)
    used = np.where(agreeing.sum(axis=0) >= 2, agreeing, used)
    weights = used[..., None] / variance_mm2
    mean_mm = np.nansum(weights * enu_mm, axis=0) / weights.sum(axis=0)
    count = used.sum(axis=0)
    misfit = (
        np.nansum(weights * (enu_mm - mean_mm) ** 2, axis=0) / np.maximum(count - 1, 1)[:, None]
    )
    day = sessions.days[outward] @ used / count
    shared_mm2 = np.nan_to_num(((say / say.sum(axis=0)) ** 2 * tie_mm2).sum(axis=0).max())
    return _Side(
        mean_mm, np.maximum(misfit, 1) / weights.sum(axis=0), count, day, float(shared_mm2)
    )
