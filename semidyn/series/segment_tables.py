"""Yu's cleaning of every station's X, Y and Z, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import SemidynError
from semidyn.core.local_axes import enu_rotation_at, from_enu
from semidyn.core.time import decimal_year, decimal_years
from semidyn.series.days import from_day, from_days, to_day
from semidyn.series.history import History, station_histories
from semidyn.series.segments import Segmentation, clean_segments
from semidyn.series.tables import COUNT, FLAG, NUMBER, TEXT, TIME, typed_table

_KEY = {"station": TEXT, "component": TEXT}
_SEGMENTS = {
    **_KEY,
    "first": TIME,
    "last": TIME,
    "days": COUNT,
    "outliers": COUNT,
    "steps": COUNT,
    **dict.fromkeys(["slope_mm_yr", "white_sigma_mm_yr", "sigma0"], NUMBER),
}
_TESTS = {
    **_KEY,
    "time": TIME,
    "merged": FLAG,
    **dict.fromkeys(["f_statistic", "f_critical", "t_statistic", "t_critical"], NUMBER),
}
_POSITIONS = {"station": TEXT, "epoch": TIME, "x_m": NUMBER, "y_m": NUMBER, "z_m": NUMBER}


@dataclass(frozen=True, eq=False)
class SegmentTables:
    segments: pd.DataFrame
    breaks: pd.DataFrame
    """Each with its merge test."""
    outliers: pd.DataFrame
    positions: pd.DataFrame
    skipped: pd.DataFrame


def segment_network(
    coordinates: pd.DataFrame,
    *,
    epochs: Sequence[datetime] = (),
    breaks: Sequence[datetime] | None = None,
    outlier_sigmas: float = 3.0,
    seasonal: bool = False,
    as_printed: bool = False,
) -> SegmentTables:
    """`breaks`, if given, replace those that would be found. Positions are given at `epochs`."""
    segments, tests, outliers, positions, skipped = [], [], [], [], []
    for history in station_histories(coordinates):
        used = ~history.excluded & (history.source_index == 0)
        days, station = history.days[used], history.station
        cuts = None if breaks is None else np.searchsorted(days, [to_day(b) for b in breaks])
        try:
            components = [
                clean_segments(
                    decimal_years(from_days(days)),
                    values_mm[used],
                    sigmas_mm[used],
                    breaks=None if cuts is None else cuts[(cuts > 0) & (cuts < len(days))].tolist(),
                    outlier_sigmas=outlier_sigmas,
                    seasonal=seasonal,
                    as_printed=as_printed,
                )
                for values_mm, sigmas_mm in zip(*_geocentric_mm(history), strict=True)
            ]
        except SemidynError as error:
            skipped.append((station, error.cause))
            continue
        if not used.all():
            skipped.append((station, f"{(~used).sum()} days of another place, source or frame"))
        for name, result in zip("XYZ", components, strict=True):
            segments += [[station, name, *row] for row in _segment_rows(days, result)]
            tests += [[station, name, *row] for row in _test_rows(days, result)]
            dropped = np.concatenate([segment.outliers for segment in result.segments])
            outliers += [[station, name, from_day(day)] for day in days[dropped]]
        for epoch in epochs:
            shift_mm = np.array([result.value_at(decimal_year(epoch)) for result in components])
            positions.append([station, epoch, *(history.origin_xyz_m + 1e-3 * shift_mm)])
    return SegmentTables(
        segments=typed_table(segments, _SEGMENTS),
        breaks=typed_table(tests, _TESTS),
        outliers=typed_table(outliers, _KEY | {"time": TIME}),
        positions=typed_table(positions, _POSITIONS),
        skipped=typed_table(skipped, {"station": TEXT, "reason": TEXT}),
    )


def _geocentric_mm(history: History) -> tuple[FloatArray, FloatArray]:
    """Without sigmas on every day, all days weigh as 1 mm, and sigma0 is the scatter in mm."""
    sigmas_mm = np.sqrt(history.sigma_mm**2 @ enu_rotation_at(history.origin_xyz_m) ** 2)
    if not (sigmas_mm > 0).all():
        sigmas_mm = np.ones_like(sigmas_mm)
    return from_enu(history.enu_mm, history.origin_xyz_m).T, sigmas_mm.T


def _segment_rows(days: FloatArray, result: Segmentation) -> list[list[object]]:
    return [
        [
            *(from_day(days[s.start]), from_day(days[s.stop - 1])),
            *(s.slope.days, s.outliers.sum(), len(s.steps), s.slope.value, s.slope.sigma, s.sigma0),
        ]
        for s in result.segments
    ]


def _test_rows(days: FloatArray, result: Segmentation) -> list[list[object]]:
    return [
        [from_day(days[n] // 1), t.merges, t.f_statistic, t.f_critical, t.t_statistic, t.t_critical]
        for n, t in result.tests.items()
    ]
