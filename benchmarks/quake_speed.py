"""From stored coordinates of 400 simulated stations to an earthquake's model and report.

python -m benchmarks.quake_speed

The network has a model and a report already, as after any night; then five days with an earthquake
are stored, and the command is timed in a process of its own.
"""

import tempfile
from datetime import timedelta
from pathlib import Path

import numpy as np

from benchmarks.common import SEMIDYN, run_timed
from semidyn.core.ellipsoid import to_geocentric
from semidyn.formats.table import write_table
from semidyn.simulate.series import PlantedMotion, PlantedStep, simulate_series
from tests.support.earthquakes import THRUST, TIME, flags

STATIONS, HISTORY_DAYS, DAYS_AFTER = 400, 400, 5


def timed(label, *words):
    run = run_timed(*SEMIDYN, *words)
    print(f"{label:42} {run.wall_s:6.0f} s {run.processor_s:6.0f} s of processor")
    return run.stdout


def main():
    lon_deg, lat_deg = THRUST.places_deg(STATIONS, 100)
    rates = np.column_stack([20 + 8 * (lon_deg + 71), 15 + 5 * (lat_deg + 33), 0 * lon_deg])
    places = zip(
        to_geocentric(lon_deg, lat_deg), rates, THRUST.offsets_mm(lon_deg, lat_deg), strict=True
    )
    motions = [
        PlantedMotion(f"S{n:03}", xyz_m, TIME, rate, steps=[PlantedStep(TIME, enu_mm)])
        for n, (xyz_m, rate, enu_mm) in enumerate(places)
    ]
    day = TIME.date()
    series = simulate_series(motions, day - timedelta(HISTORY_DAYS), day + timedelta(DAYS_AFTER))
    is_history = series["date"].dt.date < day
    with tempfile.TemporaryDirectory() as scratch:
        workspace, path = Path(scratch, "network"), Path(scratch, "series.parquet")

        def store(rows):
            write_table(rows.drop(columns="epoch"), path)
            timed("import series", "-w", workspace, "import", "series", path)

        timed("init", "init", workspace)
        store(series[is_history])
        timed("refit, before the earthquake", "-w", workspace, "refit")
        store(series[~is_history])
        words = "-w", workspace, "earthquake", *flags(THRUST.bulletin())
        print(timed("earthquake: model and report", *words))


if __name__ == "__main__":
    main()
