"""The daily error that nearby stations share, from orbits, the frame and loading."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from semidyn.core.arrays import FloatArray
from semidyn.core.constants import SIGMA_PER_MEDIAN_DEVIATION
from semidyn.series.history import History
from semidyn.series.neighbours import nearest_stations
from semidyn.series.station_fit import Survey
from semidyn.series.terms import design_rows

_MOST_STATIONS = 80
_FEWEST_STATIONS = 4
_HALF_WEIGHT_KM = 80.0
_CLIP_SIGMAS = 5.0
_APART_DAYS = 10.0


def without_likely_steps(survey: Survey, days: Sequence[float]) -> Survey:
    """Take out a step at each of these days, significant or not.

    Left in the residuals, the small offsets of an earthquake would enter the common mode, and be
    subtracted from every station's offset.
    """
    fitted = [step.day for step in survey.steps]
    indices = []
    for day in days:
        index = int(np.searchsorted(survey.days, day))
        if 0 < index < len(survey.days) and all(abs(day - other) > _APART_DAYS for other in fitted):
            fitted.append(day)
            indices.append(index)
    if not indices:
        return survey
    chosen = np.unique(indices)
    steps_mm = (np.arange(len(survey.days))[:, None] >= chosen) @ survey.unfitted_step_mm[chosen]
    design = design_rows(survey.draft.terms, survey.days).T
    steps_mm -= design @ np.linalg.lstsq(design, steps_mm)[0]
    return replace(survey, residuals_mm=survey.residuals_mm - steps_mm)


def common_modes_mm(
    histories: Sequence[History], surveys: Sequence[Survey], radius_km: float
) -> list[FloatArray | None]:
    """For each station, the weighted mean residual of the others (Wdowinski et al. 1997).

    A station is no part of its own common mode, so its own steps survive the filter whole.
    """
    if sum(np.isfinite(history.lon_deg) for history in histories) <= _FEWEST_STATIONS:
        return [None] * len(histories)
    first = int(min(np.floor(history.days[0]) for history in histories))
    last = int(max(np.floor(history.days[-1]) for history in histories))
    columns = [np.floor(survey.days).astype(np.int64) - first for survey in surveys]
    wanted = [np.floor(history.days).astype(np.int64) - first for history in histories]
    nearness = _nearness(histories, radius_km)

    def spread(values: Sequence[FloatArray | float]) -> FloatArray:
        table = np.zeros((len(surveys), last - first + 1))
        for row, days, value in zip(table, columns, values, strict=True):
            row[days] = value
        return table

    enough = nearness.sign() @ spread([1.0] * len(surveys)) >= _FEWEST_STATIONS
    modes = [np.zeros((len(days), 3)) for days in wanted]
    for axis in range(3):
        residuals = [s.residuals_mm[:, axis] - np.median(s.residuals_mm[:, axis]) for s in surveys]
        sigmas = [
            max(SIGMA_PER_MEDIAN_DEVIATION * float(np.median(np.abs(r))), 0.1) for r in residuals
        ]
        weighted = [
            np.clip(values / sigma, -_CLIP_SIGMAS, _CLIP_SIGMAS) / sigma
            for values, sigma in zip(residuals, sigmas, strict=True)
        ]
        sums, weights = nearness @ spread(weighted), nearness @ spread([s**-2 for s in sigmas])
        means = np.divide(sums, weights, out=np.zeros_like(sums), where=enough)
        for mode, row, days in zip(modes, means, wanted, strict=True):
            mode[:, axis] = row[days]
    return [mode if mode.any() else None for mode in modes]


def _nearness(histories: Sequence[History], radius_km: float) -> csr_array:
    nearest = nearest_stations(histories, _MOST_STATIONS, radius_km)
    distances_km = np.concatenate([near.distances_km for near in nearest])
    others = np.concatenate([near.indices for near in nearest])
    starts = np.cumsum([0, *(len(near.indices) for near in nearest)])
    weights = 1 / (1 + (distances_km / _HALF_WEIGHT_KM) ** 2)
    return csr_array((weights, others, starts), shape=(len(histories), len(histories)))
