"""Ten-fold cross-validation of velocity grids, beside PyKrige and Verde.

python -m benchmarks.model_cross_validation
"""

import time
import warnings

import numpy as np

from benchmarks.common import DATA
from benchmarks.series_data import tsai_table
from semidyn.field import GridOptions
from semidyn.field.plane import LocalPlane
from semidyn.formats.faults import read_faults
from semidyn.formats.velocities import read_velocities
from semidyn.model import cross_validate

HORIZONTAL = ["ve_mm_yr", "vn_mm_yr"]
FOLDS = 10


def nlsc_velocities():
    return read_velocities(DATA.parent / "tables" / "nlsc2017_velocities.csv")


def taiwan_faults():
    return read_faults(DATA / "series" / "taiwan-geography" / "CGS_fault.gmt")


def main_island(table):
    return table.query("lon > 120 and lat < 25.4 and se_mm_yr < 5").reset_index(drop=True)


def pykrige(known, values, wanted):
    from pykrige.ok import OrdinaryKriging

    kriging = OrdinaryKriging(*known.T, values, variogram_model="spherical")
    predicted, variance = kriging.execute("points", *wanted.T)
    return predicted, np.sqrt(np.maximum(variance, 1e-12))


def verde(known, values, wanted):
    from verde import Spline

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        spline = Spline(damping=1e-8).fit(tuple(1e3 * known.T), values)
        return spline.predict(tuple(1e3 * wanted.T)), np.nan


def peer_errors(peer, table):
    places = LocalPlane.around(table.lon, table.lat).project_km(table.lon, table.lat)
    values = table[HORIZONTAL].to_numpy()
    errors, sigmas = np.empty((2, *values.shape))
    for fold in range(FOLDS):
        out = np.arange(len(table)) % FOLDS == fold
        for axis in range(2):
            predicted, sigmas[out, axis] = peer(places[~out], values[~out, axis], places[out])
            errors[out, axis] = values[out, axis] - predicted
    return errors, sigmas


def our_errors(table, faults=(), method="kriging"):
    level = table.drop(columns="vu_mm_yr")
    errors = cross_validate(level, faults, GridOptions(method=method), FOLDS).errors
    return errors[["de_mm_yr", "dn_mm_yr"]].to_numpy(), errors[["se_mm_yr", "sn_mm_yr"]].to_numpy()


def report(name, run):
    start = time.process_time()
    errors, sigmas = run()
    lengths, scores = np.hypot(*errors.T), errors / sigmas
    inside = [np.mean(np.hypot(*scores.T) <= 2.4477), np.mean(np.abs(scores) <= 1.96)]
    shares = "".join(f"{'-' if np.isnan(scores).all() else f'{s:.1%}':>10}" for s in inside)
    print(
        f"{name:28}{np.median(lengths):8.2f}{np.percentile(lengths, 90):8.2f}"
        f"{np.sqrt(np.mean(lengths**2)):8.2f}{shares}{time.process_time() - start:8.1f}",
        flush=True,
    )


def compare(title, table):
    faults = taiwan_faults()
    print(f"\n{title}, {len(table)} stations; horizontal errors in mm/yr")
    print(f"{'':28}{'median':>8}{'90%':>8}{'RMS':>8}{'in circle':>10}{'by axis':>10}{'CPU s':>8}")
    report("semidyn, with faults", lambda: our_errors(table, faults))
    report("semidyn, no faults", lambda: our_errors(table))
    report("semidyn, collocation", lambda: our_errors(table, method="collocation"))
    report("PyKrige, spherical", lambda: peer_errors(pykrige, table))
    report("Verde, spline", lambda: peer_errors(verde, table))


if __name__ == "__main__":
    compare("Chen et al. (2017)", main_island(nlsc_velocities()))
    compare("Tsai et al. (2015)", main_island(tsai_table()))
