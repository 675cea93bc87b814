"""A small simulated network in Chile, for tests of how the flows behave."""

import shutil
from datetime import UTC, date, datetime, timedelta

import numpy as np

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.time import MJD_ORIGIN, gps_week_and_day
from semidyn.formats.table import write_csv, write_table
from semidyn.simulate import SimulatedStation, simulate_day
from semidyn.simulate.series import PlantedMotion, simulate_series
from tests.support.workspaces import write_settings

FIRST, SECOND = date(2024, 2, 29), date(2024, 3, 1)
BOTH_DAYS = ["--from", FIRST, "--to", SECOND]
PLACES = {
    "AAAA": to_geocentric(-71.5, -33.0, 50),
    "BBBB": to_geocentric(-70.6, -33.4, 600),
    "CCCC": to_geocentric(-71.1, -34.1, 200),
    "0214": to_geocentric(-70.8, -32.6, 900),
}


def simulate_archive(folder, days=(FIRST, SECOND)):
    stations = [SimulatedStation(code, xyz_m) for code, xyz_m in PLACES.items()]
    for day in days:
        simulate_day(stations, day, folder, interval_s=300)
        mjd = (day - MJD_ORIGIN).days + 0.5
        erp = folder / "igs{}{}.erp".format(*gps_week_and_day(day))
        erp.write_text(f"version 2\nMJD Xpole Ypole UT1-UTC\n{mjd} 95500 404100 0\n")
    held = [["AAAA", *PLACES["AAAA"], "IGS20"]]
    write_csv(folder / "reference.csv", ["station", "x_m", "y_m", "z_m", "frame"], held)
    return folder


def write_history(path, years=1.5):
    epoch = datetime(2024, 3, 1, tzinfo=UTC)
    rates = np.linspace([15, 12, 0], [25, 18, 2], len(PLACES))
    motions = [
        PlantedMotion(code, xyz_m, epoch, tuple(rate))
        for (code, xyz_m), rate in zip(PLACES.items(), rates, strict=True)
    ]
    first = FIRST - timedelta(days=round(365 * years))
    write_table(
        simulate_series(motions, first, FIRST - timedelta(days=1)).drop(columns="epoch"), path
    )
    return path


def workspace_with_archive(folder, archive, **sections):
    """The workspace gets its own copy of the files, in `archive/`."""
    shutil.copytree(archive, folder / "archive")
    source = {"sources": [{"url": "archive"}]}
    defaults = {
        "observations": source,
        "products": source | {"antex": "archive/simulated.atx"},
        "datum": {"reference_files": ["archive/reference.csv"]},
        "compute": {"workers": 1},
    }
    merged = {name: defaults.get(name, {}) | values for name, values in sections.items()}
    return write_settings(folder, **defaults | merged)
