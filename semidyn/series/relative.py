"""Velocities relative to a station, a plate or an Euler pole."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.columns import VELOCITIES, VELOCITY_SIGMAS
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import InputError
from semidyn.core.local_axes import to_enu

_PLATE_MODEL = "ITRF2020"


def relative_to_station(velocities: pd.DataFrame, station: str) -> pd.DataFrame:
    """Subtract one station's east, north and up. The sigmas add as if independent."""
    chosen = (velocities["station"].str.upper() == station.upper()).to_numpy()
    if chosen.sum() != 1:
        cause = f"{station} has {'several velocities' if chosen.any() else 'no velocity'}"
        raise InputError(cause, "Choose a station that has exactly one.")
    result = _less(velocities, velocities.loc[chosen, VELOCITIES].to_numpy(), station.upper())
    sigmas = result[VELOCITY_SIGMAS].to_numpy()
    result[VELOCITY_SIGMAS] = np.hypot(sigmas, sigmas[chosen]) * ~chosen[:, None]
    return result


def relative_to_plate(velocities: pd.DataFrame, plate: str) -> pd.DataFrame:
    """Subtract a plate of ITRF2020-PMM (Altamimi et al. 2023) from velocities in the ITRF.

    The model's origin rate is applied to the horizontal only, like its rotation.
    """
    import pyproj

    model = Path(pyproj.datadir.get_data_dir(), _PLATE_MODEL)
    plates = re.findall(r"^<(\w+)_T>", model.read_text() if model.is_file() else "", re.M)
    if plate.upper() not in plates:
        remedy = f"Use one of {', '.join(plates)}, or a pole." if plates else "Give its pole."
        raise InputError(f"PROJ's {_PLATE_MODEL} model has no plate {plate}", remedy)
    motion = pyproj.Transformer.from_pipeline(f"+init={_PLATE_MODEL}:{plate.upper()}_T")
    xyz_m = _positions_m(velocities)
    x_m, y_m, z_m = xyz_m.T
    after_a_year_m = np.column_stack(motion.transform(x_m, y_m, z_m, np.ones(len(xyz_m)))[:3])
    return _less_horizontal(velocities, after_a_year_m - xyz_m, plate.upper())


def relative_to_pole(
    velocities: pd.DataFrame, lon_deg: float, lat_deg: float, rate_deg_myr: float
) -> pd.DataFrame:
    """Subtract a rotation that is anticlockwise seen from above its pole."""
    if not (abs(lat_deg) <= 90 and np.isfinite(lon_deg + rate_deg_myr)):
        raise InputError("the pole is not on the Earth", "Give longitude, latitude and rate.")
    lon, lat = np.radians([lon_deg, lat_deg])
    axis = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    motion_m_yr = np.cross(axis * np.radians(rate_deg_myr) * 1e-6, _positions_m(velocities))
    name = f"pole {lon_deg:g} {lat_deg:g} {rate_deg_myr:g}"
    return _less_horizontal(velocities, motion_m_yr, name)


def _positions_m(velocities: pd.DataFrame) -> FloatArray:
    return to_geocentric(velocities["lon"].to_numpy(), velocities["lat"].to_numpy())


def _less_horizontal(velocities: pd.DataFrame, motion_m_yr: FloatArray, name: str) -> pd.DataFrame:
    held = velocities.reindex(columns=["relative_to"])["relative_to"].dropna()
    if (held != "").any():
        cause = f"the velocities are already relative to {held[held != ''].iloc[0]}"
        raise InputError(cause, "Start from those in the global frame.")
    enu_mm_yr = 1e3 * to_enu(motion_m_yr, _positions_m(velocities))
    enu_mm_yr[:, 2] = 0
    return _less(velocities, enu_mm_yr, name)


def _less(velocities: pd.DataFrame, enu_mm_yr: FloatArray, name: str) -> pd.DataFrame:
    """Other columns are dropped: any velocity among them would still be in the old frame."""
    result = velocities.reindex(columns=["station", "lon", "lat", *VELOCITIES, *VELOCITY_SIGMAS])
    result[VELOCITIES] = result[VELOCITIES].to_numpy() - enu_mm_yr
    return result.assign(relative_to=name)
