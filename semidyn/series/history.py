"""From a table of daily coordinates to each station's east, north and up history."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.columns import SIGMAS, XYZ
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.errors import InputError
from semidyn.core.local_axes import to_enu
from semidyn.formats.overrides import Action, Override
from semidyn.series.days import day_text, to_day, to_days

_FARTHEST_FRAME_M = 1500.0
"""Classical datums differ from the ITRF by up to a kilometre."""
_SHORTEST_FILLED_GAP_DAYS = 30


@dataclass(frozen=True)
class Source:
    label: str
    frame: str

    def __str__(self) -> str:
        return f"{self.label} ({self.frame})" if self.label else self.frame


@dataclass(frozen=True, eq=False)
class History:
    """At most one position a day, in time order."""

    station: str
    origin_xyz_m: FloatArray
    """NaN for a series of displacements that does not say where it is."""
    lon_deg: float
    lat_deg: float
    days: FloatArray
    enu_mm: FloatArray
    """A row for each day, from the origin."""
    sigma_mm: FloatArray
    source_index: IntArray
    sources: tuple[Source, ...]
    """The first defines the station's position and velocity; the others get offsets."""
    excluded: BoolArray
    elsewhere: BoolArray
    """The excluded days that are of another place."""
    notes: tuple[str, ...]


def station_histories(
    coordinates: pd.DataFrame, overrides: Sequence[Override] = (), max_step_m: float = 50.0
) -> Iterator[History]:
    if missing := [name for name in ["date", "station", *XYZ] if name not in coordinates]:
        raise InputError(f"the coordinates lack {', '.join(missing)}", "See read_series.")
    days = _days(coordinates)
    xyz_m = coordinates[XYZ].to_numpy(np.float64)
    sigma_mm = coordinates.reindex(columns=SIGMAS).to_numpy(np.float64)
    placed = coordinates.reindex(columns=["placed"])["placed"].ne(False).to_numpy()
    codes, sources = _sources(coordinates)
    stations, names = pd.factorize(coordinates["station"].astype(str), sort=True)
    order = np.lexsort((days, stations))
    order = order[(np.isfinite(days) & np.isfinite(xyz_m).all(axis=1) & (stations >= 0))[order]]
    bounds = np.searchsorted(stations[order], np.arange(len(names) + 1))
    totals = np.bincount(stations[stations >= 0], minlength=len(names))
    for name, total, (start, stop) in zip(names, totals, pairwise(bounds), strict=True):
        if start == stop:
            continue
        rows = order[start:stop]
        notes = [f"{total - len(rows)} rows lack a date or a position"] if total > len(rows) else []
        by_operator = _excluded_by_operator(name, days[rows], overrides)
        elsewhere = _elsewhere(xyz_m[rows], codes[rows], by_operator, max_step_m)
        notes += _describe_elsewhere(days[rows], elsewhere, max_step_m)
        excluded = by_operator | elsewhere
        kept = _one_a_day(days[rows], codes[rows], excluded)
        if not kept.all():
            notes.append(f"{(~kept).sum()} rows gave way to other solutions of the same days")
        rows, excluded = rows[kept], excluded[kept]
        usable = rows if excluded.all() else rows[~excluded]
        ranked = _rank_sources(codes[usable], codes[rows], sources)
        origin_m = np.median(xyz_m[usable[codes[usable] == ranked[0]]], axis=0)
        stated_origin_m = origin_m if placed[usable].all() else np.full(3, np.nan)
        place = to_geographic(stated_origin_m)
        places = np.zeros(len(sources), dtype=np.int64)
        places[ranked] = np.arange(len(ranked))
        yield History(
            station=name,
            origin_xyz_m=stated_origin_m,
            lon_deg=float(place.lon_deg),
            lat_deg=float(place.lat_deg),
            days=days[rows],
            enu_mm=1e3 * to_enu(xyz_m[rows] - origin_m, origin_m),
            sigma_mm=sigma_mm[rows],
            source_index=places[codes[rows]],
            sources=tuple(sources[code] for code in ranked),
            excluded=excluded,
            elsewhere=elsewhere[kept],
            notes=tuple(notes),
        )


def _days(coordinates: pd.DataFrame) -> FloatArray:
    def column(name: str) -> FloatArray:
        return to_days(pd.to_datetime(coordinates[name], utc=True).dt.tz_localize(None).to_numpy())

    dates = np.floor(column("date"))
    epochs = column("epoch") if "epoch" in coordinates else dates + 0.5
    return np.where(np.floor(epochs) == dates, epochs, dates + 0.5)


def _sources(coordinates: pd.DataFrame) -> tuple[IntArray, list[Source]]:
    """Each row's source, numbered so that those in the commonest frame come first."""

    def labels(name: str, absent: str) -> tuple[IntArray, list[str]]:
        if name not in coordinates:
            return np.zeros(len(coordinates), dtype=np.int64), [absent]
        codes, names = pd.factorize(coordinates[name], use_na_sentinel=False)
        return codes.astype(np.int64), [absent if pd.isna(name) else str(name) for name in names]

    frame_codes, frames = labels("frame", "unknown")
    label_codes, names = labels("source", "")
    by_use = np.argsort(-np.bincount(frame_codes), kind="stable")
    pairs, codes = np.unique(
        np.argsort(by_use)[frame_codes] * len(names) + label_codes, return_inverse=True
    )
    return codes, [Source(names[p % len(names)], frames[by_use[p // len(names)]]) for p in pairs]


def _rank_sources(usable: IntArray, present: IntArray, sources: Sequence[Source]) -> list[int]:
    """The fullest source first, or one in the network's commonest frame that is nearly as full."""
    counts = np.bincount(usable, minlength=len(sources))

    def merit(code: int) -> int:
        return int(counts[code]) * (4 if sources[code].frame == sources[0].frame else 1)

    return sorted(np.unique(present).tolist(), key=merit, reverse=True)


def _excluded_by_operator(
    station: str, days: FloatArray, overrides: Sequence[Override]
) -> BoolArray:
    excluded = np.zeros(len(days), dtype=bool)
    for override in overrides:
        if override.action is Action.EXCLUDE and override.applies_to(station):
            first = np.floor(to_day(override.start)) if override.start else -np.inf
            last = np.floor(to_day(override.end)) if override.end else np.inf
            excluded |= (days >= first) & (days < last + 1)
    return excluded


def _elsewhere(
    xyz_m: FloatArray, codes: IntArray, ignored: BoolArray, max_step_m: float
) -> BoolArray:
    """Positions of another site, or of a failed solution, filed under this station's code."""

    def far(rows: BoolArray, limit_m: float) -> BoolArray:
        # A median that is one of the values, so that two equal halves do not both lose.
        candidates = xyz_m[rows]
        widest = np.argmax(np.ptp(candidates, axis=0))
        middle_m = candidates[np.argsort(candidates[:, widest])[len(candidates) // 2]]
        if np.linalg.norm(middle_m - (median_m := np.median(candidates, axis=0))) > limit_m:
            close = np.linalg.norm(candidates - median_m, axis=1) <= limit_m
            middle_m = median_m if close.any() else middle_m
        return np.asarray(rows & (np.linalg.norm(xyz_m - middle_m, axis=1) > limit_m))

    if ignored.all():
        return ~ignored
    elsewhere = far(~ignored, max(_FARTHEST_FRAME_M, max_step_m))
    for code in np.unique(codes[~ignored & ~elsewhere]):
        elsewhere |= far((codes == code) & ~ignored & ~elsewhere, max_step_m)
    return elsewhere


def _describe_elsewhere(days: FloatArray, elsewhere: BoolArray, max_step_m: float) -> list[str]:
    if not elsewhere.any():
        return []
    first, last = (day_text(day) for day in days[elsewhere][[0, -1]])
    return [
        f"positions over {max_step_m:g} m from the rest were left out ({elsewhere.sum()} from "
        f"{first} to {last}); another site may share the code"
    ]


def _one_a_day(days: FloatArray, codes: IntArray, excluded: BoolArray) -> BoolArray:
    """Where sources overlap, the one that runs latest is kept, and its short gaps stay gaps.

    Filling them from another source would add little but a seam on each side.
    """
    dates = np.floor(days)
    kept = np.zeros(len(days), dtype=bool)
    usable_codes = np.unique(codes[~excluded])
    for code in sorted(usable_codes, key=lambda code: -days[(codes == code) & ~excluded][-1]):
        rows = np.flatnonzero((codes == code) & ~excluded)
        rows = rows[np.diff(dates[rows], append=np.inf) > 0]
        taken = np.r_[-np.inf, dates[kept], np.inf]
        after = np.searchsorted(taken, dates[rows])
        in_long_gap = taken[after] - taken[after - 1] > _SHORTEST_FILLED_GAP_DAYS
        kept[rows[in_long_gap & (taken[after] != dates[rows])]] = True
    rows = np.flatnonzero(excluded & ~np.isin(dates, dates[kept]))
    kept[rows[np.diff(dates[rows], append=np.inf) > 0]] = True
    return kept
