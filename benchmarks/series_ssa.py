"""Singular spectrum analysis of real weekly series, beside a line with two sinusoids.

As in Cheng et al. (2020), 31 stations train on 468 weeks and are tested on the next 52. Give it
the `trajectories` folder of a `semidyn fit` of all the series to save fitting them again.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks import series_data as data
from semidyn.series import NetworkFit, fit_network, fit_ssa, processes
from semidyn.series.ssa import WEEKS_PER_YEAR, harmonic_fit
from semidyn.series.weekly import weekly_means

TRAINING_WEEKS, TEST_WEEKS, STATIONS = 468, 52, 31
LIMITS_MM = {"fit": (3, 2, 5)}
TASKS = ("fit", "30% of weeks filled", "30-week gap filled", "year's forecast")


def fullest_series(fit):
    """The ten years with the fewest gaps, of the stations with the fewest."""
    total, candidates = TRAINING_WEEKS + TEST_WEEKS, []
    for curve in fit.trajectories.values():
        enu_mm = weekly_means(curve).enu_mm[-total:]
        if len(enu_mm) == total:
            candidates.append(enu_mm)
    return sorted(candidates, key=lambda enu_mm: np.isnan(enu_mm).sum())[:STATIONS]


def errors_mm(values_mm, hidden_weeks):
    """For each task, the RMS error of singular spectrum analysis and of the sinusoids."""
    training_mm, weeks = values_mm[:TRAINING_WEEKS], np.arange(float(len(values_mm)))

    def both(given_mm):
        ssa = fit_ssa(given_mm)
        sinusoids_mm = harmonic_fit(given_mm, weeks, WEEKS_PER_YEAR)
        return np.array([np.r_[ssa.fitted_mm, ssa.forecast_mm(TEST_WEEKS)], sinusoids_mm])

    whole_mm = both(training_mm)
    trials = [(whole_mm, slice(TRAINING_WEEKS))]
    for hidden in hidden_weeks:
        given_mm = training_mm.copy()
        given_mm[hidden] = np.nan
        trials.append((both(given_mm), hidden))
    trials.append((whole_mm, slice(TRAINING_WEEKS, None)))
    return [np.sqrt(np.nanmean((mm - values_mm)[:, where] ** 2, axis=1)) for mm, where in trials]


def main():
    if sys.argv[1:]:
        fit = NetworkFit.load(Path(sys.argv[1]))
    else:
        with processes() as spread:
            fit = fit_network(data.taiwan_series(data.taiwan_files()), spread=spread)
    random, errors = np.random.default_rng(0), []
    for enu_mm in fullest_series(fit):
        scattered = random.choice(TRAINING_WEEKS, int(0.3 * TRAINING_WEEKS), replace=False)
        gap = random.integers(52, TRAINING_WEEKS - 82) + np.arange(30)
        errors.append([errors_mm(values_mm, (scattered, gap)) for values_mm in enu_mm.T])
    print(f"{'Median RMS e/n/u, mm':22} {'SSA':>16} {'sinusoids':>16}   stations within Cheng's")
    for task, by_method in zip(TASKS, np.transpose(errors, (2, 3, 0, 1)), strict=True):
        limits = LIMITS_MM.get(task, (5, 5, 10))
        medians = (f"{data.three(np.median(rms, axis=0), 1):>16}" for rms in by_method)
        within = " and ".join(str((rms <= limits).all(axis=1).sum()) for rms in by_method)
        print(f"{task:22}", *medians, f"  {within} of {len(errors)} ({data.three(limits, 0)})")


if __name__ == "__main__":
    main()
