"""Velocities from the raw Taiwanese series of 2007-2013, against Tsai et al. (2015)."""

import numpy as np

from benchmarks import series_data as data
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.series import fit_network, processes


def plain_least_squares(fit):
    """A straight line through every day, as it stands."""
    curves = fit.trajectories.values()
    return np.array([np.polyfit(c.days / DAYS_PER_YEAR, c.observed_mm, 1)[0] for c in curves])


def report(name, velocities, stations, answers):
    differences = velocities - answers.reindex(stations).to_numpy()
    differences = differences[np.isfinite(differences).all(axis=1)]
    horizontal = np.hypot(*differences.T[:2])
    print(
        f"{name:42} {len(differences):8} {data.three(data.robust_scatter(differences)):>22}"
        f" {np.percentile(horizontal, 90):8.2f} {np.mean(horizontal <= 2.2):11.0%}"
    )


def main():
    coordinates = data.taiwan_series(data.taiwan_files(), 2007, 2013)
    answers = data.tsai_velocities()
    print(f"{'mm/yr':42} stations  robust scatter e/n/u      90%  within 2.2")
    with processes() as spread:
        for name, events in (("no catalogue", []), ("BATS catalogue", data.bats_earthquakes())):
            fit = fit_network(coordinates, events, spread=spread)
            table = fit.velocities.set_index("station")

            def columns(prefix, table=table):
                return table[[f"{prefix}v{axis}_mm_yr" for axis in "enu"]].to_numpy()

            report(f"semidyn, {name}", columns(""), table.index, answers)
            report("  with minor steps taken out too", columns("step_free_"), table.index, answers)
    report("MIDAS", columns("midas_"), table.index, answers)
    report("Plain least squares", plain_least_squares(fit), table.index, answers)


if __name__ == "__main__":
    main()
