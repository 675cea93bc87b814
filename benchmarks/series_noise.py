"""Whether velocity sigmas are honest: coverage on simulated noise, and Hector's example."""

import json
from datetime import UTC, date, datetime, timedelta

import numpy as np

from benchmarks import series_data as data
from benchmarks.common import DATA
from semidyn.core.ellipsoid import to_geocentric
from semidyn.series import fit_network, processes
from semidyn.simulate.series import PlantedMotion, SeriesNoise, simulate_series

VELOCITY_MM_YR = (20.0, -10.0, 2.0)
CASES = (
    ("1.5 years", 1.5, SeriesNoise(), 200),
    ("3 years, 30% missing", 3, SeriesNoise(missing_share=0.3), 200),
    ("5 years, strong flicker", 5, SeriesNoise(flicker_mm=(6, 6, 20)), 100),
    ("10 years", 10, SeriesNoise(), 60),
)


def errors_in_sigmas(years, noise, count, seed=0, spread=map):
    """Stations too far apart to share a common mode, so that each is a trial of its own."""
    random, start = np.random.default_rng(seed), date(2010, 1, 1)
    motions = [
        PlantedMotion(
            f"S{number:03}",
            to_geocentric(12.0 * (number % 30), 9.0 * (number // 30) - 30),
            datetime(2010, 1, 1, tzinfo=UTC),
            VELOCITY_MM_YR,
            annual_mm=(1.5, 1.5, 5.0),
            peak_day_of_year=random.uniform(0, 365),
        )
        for number in range(count)
    ]
    series = simulate_series(motions, start, start + timedelta(365.25 * years), noise, seed=seed)
    fit = fit_network(series, spread=spread)
    errors = fit.velocities[["ve_mm_yr", "vn_mm_yr", "vu_mm_yr"]].to_numpy() - VELOCITY_MM_YR
    return errors / fit.velocities[["se_mm_yr", "sn_mm_yr", "su_mm_yr"]].to_numpy(), len(fit.steps)


def main():
    with processes() as spread:
        for seed, (name, *case) in enumerate(CASES):
            errors, steps = errors_in_sigmas(*case, seed, spread)
            inside = np.mean(np.abs(errors) <= 1.96)
            print(f"{name:26} {inside:.1%} of {errors.size} inside 95%; {steps} false steps")
    answer = json.loads((DATA / "series/answers/hector-example/estimatetrend.json").read_text())
    rate, sigma, noise = data.hector_example()
    theirs = (answer["NoiseModel"][name]["sigma"] for name in ("White", "FlickerGGM"))
    line = "{:8} {:.3f} ± {:.3f} mm/yr, white {:.2f} mm, flicker {:.2f} mm/yr^0.25"
    print(line.format("Hector", answer["trend"], answer["trend_sigma"], *theirs))
    print(line.format("semidyn", rate, sigma, noise.white_mm, noise.flicker_mm))


if __name__ == "__main__":
    main()
