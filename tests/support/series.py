"""Small simulated networks for the trajectory tests."""

from datetime import UTC, date, datetime

import numpy as np
import pandas as pd

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.local_axes import from_enu
from semidyn.simulate.series import PlantedMotion, SeriesNoise, simulate_series

VELOCITY = (20.0, -10.0, 3.0)
XYZ = ["x_m", "y_m", "z_m"]
V = ["ve_mm_yr", "vn_mm_yr", "vu_mm_yr"]
SV = ["se_mm_yr", "sn_mm_yr", "su_mm_yr"]
D = ["de_mm", "dn_mm", "du_mm"]
S = ["se_mm", "sn_mm", "su_mm"]
QUIET = SeriesNoise(white_mm=(1, 1, 3), flicker_mm=(1.5, 1.5, 4))


def utc(*fields):
    return datetime(*fields, tzinfo=UTC)


def motion(station="SANT", lon=-70.7, lat=-33.2, steps=(), **more):
    more = {"velocity_mm_yr": VELOCITY, "annual_mm": (2, 1, 5)} | more
    return PlantedMotion(
        station, to_geocentric(lon, lat, 700), utc(2010, 1, 1), steps=steps, **more
    )


def series(*motions, years=4, noise=QUIET, seed=1):
    return simulate_series(motions, date(2010, 1, 1), date(2009 + years, 12, 31), noise, seed=seed)


def shifted(table, rows, enu_mm):
    table = table.copy()
    xyz_m = table.loc[rows, XYZ].to_numpy()
    table.loc[rows, XYZ] = xyz_m + 1e-3 * from_enu(np.asarray(enu_mm, float), xyz_m)
    return table


def between(table, first, last):
    return table["date"].between(pd.Timestamp(first), pd.Timestamp(last))


def assert_velocity(fit, truth=VELOCITY, largest_sigma=2.0):
    """Within three sigmas, which must themselves be small enough to mean something."""
    errors = fit.velocities[V].to_numpy() - truth
    sigmas = fit.velocities[SV].to_numpy()
    assert len(errors)
    assert (np.abs(errors) < 3 * sigmas).all(), (errors, sigmas)
    assert (sigmas < largest_sigma * np.array([1, 1, 3])).all(), sigmas


def days_of(table):
    return list(table["time"].dt.strftime("%Y-%m-%d"))
