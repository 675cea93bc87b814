"""What has lately happened to a station that an operator should look at."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.constants import SIGMA_PER_MEDIAN_DEVIATION
from semidyn.series.days import day_text, from_day
from semidyn.series.history import History
from semidyn.series.nominations import Cause
from semidyn.series.precision import DETECTION_SIGMAS
from semidyn.series.station_fit import StationFit
from semidyn.series.steps import Step
from semidyn.series.tables import TEXT, TIME, numbers, typed_table

_SUDDEN_DAYS = 2
_SUDDEN_SIGMAS = 5.0
_SLOW_DAYS = 14
_SLIDE_DAYS = 180
_USUAL_DAYS = 730
_FEWEST_DAYS = 30
_ADVICE = {
    Cause.EARTHQUAKE: "the ground moved, so the model may need an earthquake grid",
    Cause.GROUND: "its neighbours moved too; add the event to the catalogue",
    Cause.EQUIPMENT: "check the antenna type and height in the register",
    Cause.RELOCATION: "check that the files are of this station",
    Cause.UNEXPLAINED: "check the antenna, the monument and the equipment history",
}


def alert_table(
    histories: Sequence[History], fits: Sequence[StationFit], since_day: float
) -> pd.DataFrame:
    rows: list[list[object]] = []
    for history, fit in zip(histories, fits, strict=True):
        jumps = [s for s in fit.steps if s.fitted and s.day > since_day and s.cause in _ADVICE]
        rows += [[history.station, from_day(s.day), "jump", *s.enu_mm, _jump(s)] for s in jumps]
        if departure := _departure(history, fit, since_day):
            day, size_mm = departure
            if not any(step.cause is Cause.RELOCATION for step in jumps):
                message = (
                    f"has lain {_size(size_mm)} from its trajectory since {day_text(day)}; "
                    f"{_ADVICE[Cause.UNEXPLAINED]}"
                )
                rows.append([history.station, from_day(day), "departure", *size_mm, message])
    columns = {"station": TEXT, "time": TIME, "kind": TEXT, **numbers("d{}_mm"), "message": TEXT}
    return typed_table(rows, columns)


def _jump(step: Step) -> str:
    why = f"{step.cause}: {step.event}" if step.event else step.cause
    return f"jumped {_size(step.enu_mm)} on {day_text(step.day)} ({why}); {_ADVICE[step.cause]}"


def _size(enu_mm: FloatArray) -> str:
    return "{:+.0f} mm east, {:+.0f} north, {:+.0f} up".format(*enu_mm)


def _departure(
    history: History, fit: StationFit, since_day: float
) -> tuple[float, FloatArray] | None:
    """The last days all far off on one side, or the last fortnight beyond the detection limit.

    Outliers count: a jump too new to fit is a run of them. So does the common mode, since a
    whole network leaving its trajectories matters most of all.
    """
    curve = fit.trajectory
    seen = ~curve.excluded | history.elsewhere
    days, residuals_mm = curve.days[seen], curve.residuals_mm
    if (~curve.outliers).sum() < _FEWEST_DAYS or days[-_SUDDEN_DAYS] <= since_day:
        return None
    usual_mm = residuals_mm[~curve.outliers][-_USUAL_DAYS:]
    level_mm = np.median(usual_mm, axis=0)
    sigma_mm = np.maximum(
        SIGMA_PER_MEDIAN_DEVIATION * np.median(np.abs(usual_mm - level_mm), axis=0), 0.2
    )
    residuals_mm = residuals_mm[seen] - level_mm
    off = residuals_mm * np.sign(residuals_mm[-1]) > _SUDDEN_SIGMAS * sigma_mm
    run = int(np.cumprod(off[::-1], axis=0).sum(axis=0).max())
    if run >= _SUDDEN_DAYS:
        return float(days[-run]), np.median(residuals_mm[-run:], axis=0)
    recent = days > max(days[-1] - _SLOW_DAYS, since_day)
    size_mm = np.median(residuals_mm[recent], axis=0)
    # A slide is partly fitted as small steps, which would hide it.
    slid_mm = sum(
        step.enu_mm
        for step in fit.steps
        if step.cause is Cause.UNEXPLAINED
        and step.day in curve.minor_step_days
        and days[-1] - _SLIDE_DAYS < step.day <= since_day
    )
    still_going = (np.abs(size_mm) > sigma_mm) & (size_mm * slid_mm > 0)
    size_mm = size_mm + slid_mm * still_going
    beyond = np.abs(size_mm) > DETECTION_SIGMAS * sigma_mm
    return (float(days[recent][0]), size_mm) if recent.sum() >= 5 and beyond.any() else None
