"""Step detection on the raw Taiwanese series: the producer's corrections, then planted steps.

Give it the `trajectories` folder of a `semidyn fit` of all the series to save fitting them again.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import series_data as data
from semidyn.core.local_axes import from_enu
from semidyn.series import NetworkFit, fit_network, processes

SIZES_MM = (3, 4, 5, 6, 8)
PERIOD = np.array(["2011-01-01", "2015-01-01"], dtype="datetime64[us]")


def is_near(steps, others):
    """For each step, whether the others hold one at its station within three days."""
    times = dict(list(others.groupby("station")["time"]))
    return np.array(
        [
            station in times and (abs(times[station] - time) <= pd.Timedelta(days=3)).any()
            for station, time in zip(steps["station"], steps["time"], strict=True)
        ],
        dtype=bool,
    )


def report_corrections(fit):
    key = pd.DataFrame([row for f in data.taiwan_files() for row in data.producer_corrections(f)])
    key["found"] = is_near(key, fit.steps)
    real = key[key["lasts"] & key["in_raw"]]
    for name, rows in (
        ("Changes over 10 mm in raw minus corrected", key),
        ("  that last (not one day replaced)", key[key["lasts"]]),
        ("  and that the raw series shows", real),
    ):
        print(
            f"{name:45} {rows['found'].sum():3} of {len(rows):3} found, {rows['found'].mean():.0%}"
        )
    for row in real[~real["found"]].itertuples():
        print(f"    missed: {row.station} {row.time:%Y-%m-%d} {row.size_mm:.0f} mm")
    unexplained = (fit.steps["cause"] == "unexplained").sum()
    years = fit.velocities["days"].sum() / 365.25
    print(
        f"Unshared steps in raw series, real or false: {10 * unexplained / years:.2f} in 10 years"
    )


def planted_in_residuals(fit, random):
    """Each station's real residuals, outliers and common mode included, with two steps added."""
    tables, planted = [], []
    for station, curve in fit.trajectories.items():
        chosen = ~curve.excluded & (curve.times >= PERIOD[0]) & (curve.times < PERIOD[1])
        if chosen.sum() < 1100:
            continue
        dates, enu_mm = curve.times[chosen].astype("datetime64[D]"), curve.residuals_mm[chosen]
        for shares in ((0.1, 0.45), (0.55, 0.9)):
            index = int(random.uniform(*shares) * len(dates))
            size_mm, angle = random.choice(SIZES_MM), random.uniform(0, 2 * np.pi)
            enu_mm[index:, :2] += size_mm * np.array([np.cos(angle), np.sin(angle)])
            planted.append((station, pd.Timestamp(dates[index], tz="UTC"), size_mm))
        table = pd.DataFrame({"date": dates, "station": station})
        table[data.XYZ] = curve.origin_xyz_m + 1e-3 * from_enu(enu_mm, curve.origin_xyz_m)
        tables.append(table)
    return pd.concat(tables), pd.DataFrame(planted, columns=["station", "time", "size_mm"])


def report_planted(fit, spread):
    coordinates, planted = planted_in_residuals(fit, np.random.default_rng(0))
    steps = fit_network(coordinates, spread=spread).steps
    planted["found"] = is_near(planted, steps)
    for size_mm, rows in planted.groupby("size_mm"):
        print(
            f"Planted {size_mm} mm: {rows['found'].mean():4.0%} of {len(rows)} found within 3 days"
        )
    false, years = (~is_near(steps, planted)).sum(), len(coordinates) / 365.25
    print(
        f"False or misdated: {false} in {years:.0f} station-years, {10 * false / years:.2f} in 10"
    )


def main():
    with processes() as spread:
        if sys.argv[1:]:
            fit = NetworkFit.load(Path(sys.argv[1]))
        else:
            fit = fit_network(data.taiwan_series(data.taiwan_files()), spread=spread)
        report_corrections(fit)
        report_planted(fit, spread)


if __name__ == "__main__":
    main()
