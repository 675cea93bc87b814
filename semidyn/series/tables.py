"""The results of a network's fit as tables. Each has its columns and their types even if empty."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from semidyn.core.time import DAYS_PER_YEAR
from semidyn.series.days import from_day
from semidyn.series.station_fit import Skipped, StationFit
from semidyn.series.steps import Step
from semidyn.series.terms import DECAYS, Kind

TEXT, NUMBER, COUNT, FLAG, TIME = "str", "float64", "int64", "bool", "datetime64[us, UTC]"

_SHORT_YEARS = 2.5
"""Below this, seasonal motion biases a rate (Blewitt and Lavallée 2002)."""
_MIDAS_LIMIT_SIGMAS = 2.0
_RECENT_ITRF = re.compile(r"(ITRF?|IG[SBC])\W?(20)?(05|08|14|20)(\W?U\d+)?", re.IGNORECASE)


def numbers(pattern: str) -> dict[str, str]:
    """`v{}_mm_yr` stands for its east, north and up columns."""
    return {pattern.format(axis): NUMBER for axis in "enu"}


def typed_table(rows: Iterable[Sequence[object]], columns: Mapping[str, str]) -> pd.DataFrame:
    return pd.DataFrame(list(map(list, rows)), columns=list(columns)).astype(dict(columns))


_PLACE = {"station": TEXT, "lon": NUMBER, "lat": NUMBER}
_SIZE = numbers("d{}_mm") | numbers("s{}_mm")
_VELOCITIES = {
    **_PLACE,
    **numbers("v{}_mm_yr"),
    **numbers("s{}_mm_yr"),
    "h": NUMBER,
    "frame": TEXT,
    "first": TIME,
    "last": TIME,
    "span_years": NUMBER,
    "days": COUNT,
    "outliers": COUNT,
    "steps": COUNT,
    "flags": TEXT,
    **numbers("scatter_{}_mm"),
    **numbers("white_{}_mm"),
    **numbers("flicker_{}_mm_yr025"),
    **numbers("filtered_s{}_mm_yr"),
    **numbers("step_free_v{}_mm_yr"),
    **numbers("latest_v{}_mm_yr"),
    **numbers("midas_v{}_mm_yr"),
    **numbers("midas_s{}_mm_yr"),
}


def velocity_table(fits: Sequence[StationFit]) -> pd.DataFrame:
    frames = Counter(fit.trajectory.frame for fit in fits)
    rows = []
    for fit in fits:
        curve = fit.trajectory
        used = ~curve.outliers
        first, last = curve.days[used][[0, -1]]
        span_years = (last - first) / DAYS_PER_YEAR
        flags = _flags(fit, span_years, frames.most_common(1)[0][0])
        rows.append(
            [
                *(curve.station, curve.lon_deg, curve.lat_deg),
                *curve.velocity_mm_yr,
                *fit.velocity_sigma_mm_yr,
                *(curve.height_m, curve.frame, from_day(first), from_day(last), span_years),
                *(used.sum(), (curve.outliers & ~curve.excluded).sum()),
                *(sum(step.fitted for step in fit.steps), " ".join(flags)),
                *curve.residuals_mm[used].std(axis=0),
                *curve.white_mm,
                *curve.flicker_mm,
                *fit.filtered_sigma_mm_yr,
                *curve.step_free_velocity_mm_yr,
                *curve.latest_velocity_mm_yr,
                *fit.midas.enu_mm_yr,
                *fit.midas.sigma_mm_yr,
            ]
        )
    return typed_table(rows, _VELOCITIES)


def _flags(fit: StationFit, span_years: float, usual_frame: str) -> list[str]:
    curve = fit.trajectory
    kinds = {term.kind for term in curve.terms}
    limit_mm_yr = _MIDAS_LIMIT_SIGMAS * np.hypot(fit.velocity_sigma_mm_yr, fit.midas.sigma_mm_yr)
    flags = {
        "short": span_years < _SHORT_YEARS,
        "sparse": span_years >= _SHORT_YEARS and not fit.continuous,
        "midas_disagrees": (np.abs(curve.velocity_mm_yr - fit.midas.enu_mm_yr) > limit_mm_yr).any(),
        "rate_changes": Kind.RATE_CHANGE in kinds,
        "decay": bool(kinds.intersection(DECAYS)),
        "other_frame": _family(curve.frame) != _family(usual_frame),
    }
    return [flag for flag, raised in flags.items() if raised]


def _family(frame: str) -> str:
    """Realisations of the ITRF since 2005 agree in rate to about 0.3 mm/yr."""
    return "ITRF" if _RECENT_ITRF.fullmatch(frame) else frame


def step_table(fits: Sequence[StationFit]) -> pd.DataFrame:
    columns = {
        "station": TEXT,
        "time": TIME,
        "cause": TEXT,
        **_SIZE,
        "event": TEXT,
        "ground_motion": FLAG,
        "lon": NUMBER,
        "lat": NUMBER,
        "gap_days": NUMBER,
        "also": TEXT,
        "neighbours": COUNT,
        "shared_by": COUNT,
        "by_operator": FLAG,
        "in_velocity": FLAG,
    }
    rows = (
        [
            *(fit.trajectory.station, from_day(step.day), str(step.cause)),
            *step.enu_mm,
            *step.sigma_mm,
            *(step.event, step.cause.is_ground_motion, *_place(fit)[1:]),
            *(step.gap_days, "; ".join(step.also), step.neighbours, step.shared_by),
            *(step.by_operator, _in_velocity(step, fit)),
        ]
        for fit in fits
        for step in fit.steps
        if step.fitted
    )
    return typed_table(rows, columns)


def offset_table(fits: Sequence[StationFit]) -> pd.DataFrame:
    """Every ground step, and every earthquake's insignificant offsets too."""
    columns = {**_PLACE, **_SIZE, "event": TEXT, "time": TIME, "significant": FLAG}
    rows = (
        [
            *_place(fit),
            *step.enu_mm,
            *step.sigma_mm,
            *(step.event, from_day(step.day), step.fitted, step.gap_days, "; ".join(step.also)),
            _in_velocity(step, fit),
        ]
        for fit in fits
        for step in fit.steps
        if step.cause.is_ground_motion
    )
    return typed_table(rows, columns | {"gap_days": NUMBER, "also": TEXT, "in_velocity": FLAG})


def decay_table(fits: Sequence[StationFit]) -> pd.DataFrame:
    columns = {**_PLACE, "time": TIME, "event": TEXT, "ground_motion": FLAG, "form": TEXT}
    rows = []
    for fit in fits:
        curve = fit.trajectory
        steps: dict[float, Step] = {step.day: step for step in fit.steps if step.fitted}
        for term, size_mm, sigma_mm in zip(curve.terms, curve.sizes, curve.sigmas, strict=True):
            if term.kind in DECAYS:
                event = steps[term.day].event if term.day in steps else ""
                when = from_day(term.day), event, term.day in curve.ground_step_days
                form = str(term.kind), term.scale_days
                rows.append([*_place(fit), *when, *form, *size_mm, *sigma_mm])
    return typed_table(rows, columns | {"tau_days": NUMBER} | numbers("a{}_mm") | numbers("s{}_mm"))


def rate_change_table(fits: Sequence[StationFit]) -> pd.DataFrame:
    rows = (
        [*_place(fit), from_day(term.day), *fit.trajectory.sizes[n], *fit.trajectory.sigmas[n]]
        for fit in fits
        for n, term in sorted(enumerate(fit.trajectory.terms), key=lambda pair: pair[1].day)
        if term.kind is Kind.RATE_CHANGE
    )
    columns = _PLACE | {"time": TIME} | numbers("dv{}_mm_yr") | numbers("s{}_mm_yr")
    return typed_table(rows, columns)


def skipped_table(skipped: Sequence[Skipped]) -> pd.DataFrame:
    rows = sorted((skip.station, skip.reason, skip.failed) for skip in skipped)
    return typed_table(rows, {"station": TEXT, "reason": TEXT, "failed": FLAG})


def _in_velocity(step: Step, fit: StationFit) -> bool:
    return not step.fitted or step.day in fit.trajectory.minor_step_days


def _place(fit: StationFit) -> tuple[str, float, float]:
    return fit.trajectory.station, fit.trajectory.lon_deg, fit.trajectory.lat_deg
