"""The real series and answers that the trajectory benchmarks and their tests share."""

import re
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from benchmarks.common import DATA
from semidyn.core.columns import XYZ
from semidyn.core.constants import SIGMA_PER_MEDIAN_DEVIATION
from semidyn.core.earthquake import Earthquake
from semidyn.core.local_axes import to_enu
from semidyn.formats.series import read_series
from semidyn.formats.series_files import read_series_files
from semidyn.series.noise import estimate_noise
from semidyn.series.regression import Observations, Regression
from semidyn.series.terms import Kind, Term, design_rows, secular_terms


def taiwan_files(data=DATA):
    return sorted((data / "series" / "taiwan-daily").glob("*.COR.gz"))


def taiwan_series(files, first_year=None, last_year=None):
    first = datetime(first_year, 1, 1, tzinfo=UTC) if first_year else None
    last = datetime(last_year, 12, 31, tzinfo=UTC) if last_year else None
    return read_series_files(files, "ITRF2008", first, last).coordinates


def tsai_table(data=DATA):
    """Tsai et al. (2015), in the columns of a velocity table."""
    path = data / "series" / "answers" / "tsai2015_itrf2008_2007-2013.csv"
    names = {f"{kind}{axis}": f"{kind}{axis}_mm_yr" for kind in "vs" for axis in "enu"}
    return pd.read_csv(path, dtype={"site": str}).rename(columns={"site": "station", **names})


def tsai_velocities(data=DATA):
    return tsai_table(data).set_index("station")[["ve_mm_yr", "vn_mm_yr", "vu_mm_yr"]]


def bats_earthquakes():
    """Every ML 6 event of the Broadband Array in Taiwan for Seismology."""
    path = DATA / "series" / "earthquake-catalogues" / "bats_cmt_M6_1996-2019.txt"
    events = []
    for line in re.findall(r"^\d{4}-.*", path.read_text("utf-8-sig"), re.M):
        day, clock, *numbers = line.split(",")[:6]
        lat, lon, depth_km, magnitude = map(float, numbers)
        time = datetime.fromisoformat(f"{day}T{clock[:5]}Z")
        events.append(Earthquake(f"{day} {clock[:5]}", time, lon, lat, depth_km, magnitude, "ML"))
    return events


def robust_scatter(differences):
    deviations = np.abs(differences - np.median(differences, axis=0))
    return SIGMA_PER_MEDIAN_DEVIATION * np.median(deviations, axis=0)


def producer_corrections(path, least_mm=10.0):
    """Where raw minus corrected changes from one day to the next, and what the raw series does.

    `lasts` is false for a day that the producer replaced and then undid. `in_raw` says whether the
    raw series moves by at least half of the correction, by medians of 30 days on each side.
    """
    rows = read_series(path).coordinates
    corrected_mm = np.loadtxt(path)[:, [5, 4, 6]]
    xyz_m = rows[XYZ].to_numpy()
    origin_m = np.median(xyz_m, axis=0)
    raw_mm = 1e3 * to_enu(xyz_m - origin_m, origin_m)
    correction_mm = raw_mm - corrected_mm
    days = (rows["date"] - rows["date"][0]).dt.days.to_numpy()
    found = []
    for index in np.flatnonzero(np.abs(np.diff(correction_mm, axis=0)).max(axis=1) > least_mm) + 1:
        jump_mm = correction_mm[index] - correction_mm[index - 1]
        axis = np.abs(jump_mm).argmax()

        def change(values, count, index=index):
            before, after = values[max(index - count, 0) : index], values[index : index + count]
            return np.median(after) - np.median(before)

        lag = min(365, len(days) // 2)
        rises_mm = corrected_mm[lag:, axis] - corrected_mm[:-lag, axis]
        level_mm = raw_mm[:, axis] - days * np.median(rises_mm / (days[lag:] - days[:-lag]))
        found.append(
            {
                "station": rows["station"][0],
                "time": rows["date"][index].tz_localize("UTC"),
                "size_mm": jump_mm[axis],
                "lasts": change(correction_mm[:, axis], 9) / jump_mm[axis] > 0.5,
                "in_raw": change(level_mm, 30) / jump_mm[axis] > 0.5,
            }
        )
    return found


class _SlowSlip(Term):
    def at(self, days):
        return (np.tanh((days - self.day) / self.scale_days) - 1) / 2


def hector_example(data=DATA):
    """Our rate, its sigma and the noise, for the terms that Hector's example lists."""
    path = data / "series" / "answers" / "hector-example" / "KTBW_2.mom"
    days, values_mm = np.loadtxt(path).T
    text = path.read_text()
    terms = secular_terms(days.mean())
    terms += [Term(Kind.STEP, float(day)) for day in re.findall(r"# offset (\S+)", text)]
    slips = re.findall(r"# tanh (\S+) +(\S+)", text)
    terms += [_SlowSlip(Kind.EXPONENTIAL, float(day), float(width)) for day, width in slips]
    ones = np.ones(len(days))
    noise = estimate_noise(days, values_mm, ones, design_rows(terms, days))
    thrice = np.tile(values_mm, (3, 1)), np.tile(ones, (3, 1)), [noise] * 3
    fit = Regression(Observations(days, *thrice, sees_seasons=True), terms)
    return fit.sizes[0, 1], np.sqrt(fit.covariance[0, 1, 1]), noise


def three(values, decimals=2):
    return " / ".join(f"{value:.{decimals}f}" for value in values)
