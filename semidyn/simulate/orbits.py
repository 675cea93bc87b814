"""Made-up constellations on Keplerian orbits, which join up from one day to the next."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from semidyn.core.constants import EARTH_ROTATION_RAD_S
from semidyn.core.time import GPS_ORIGIN, SECONDS_PER_DAY, gps_week_and_day
from semidyn.formats.sp3 import OrbitTable, write_sp3
from semidyn.solve.physics.sun_moon import turn_about_z

_FRAME = "IGS20"
_GRAVITY_M3_S2 = 3.986004418e14
_ECCENTRICITY = 0.005
_STEP_S = 900


@dataclass(frozen=True)
class _Constellation:
    satellites: int
    planes: int
    axis_m: float
    inclination_deg: float


_CONSTELLATIONS = {
    "E": _Constellation(24, 3, 29_600e3, 56.0),
    "G": _Constellation(30, 6, 26_560e3, 55.0),
    "R": _Constellation(24, 3, 25_510e3, 64.8),
}


def satellite_names(systems: str) -> tuple[str, ...]:
    return tuple(
        f"{system}{number + 1:02d}"
        for system in sorted(systems)
        for number in range(_CONSTELLATIONS[system].satellites)
    )


def orbit_table(day: date, systems: str = "G") -> OrbitTable:
    """From midnight to midnight, both included."""
    names = satellite_names(systems)
    kinds = [_CONSTELLATIONS[name[0]] for name in names]
    number = np.array([int(name[1:]) - 1 for name in names])
    count, planes, axis_m, inclination_deg = np.array([[*vars(k).values()] for k in kinds]).T
    day_s = _STEP_S * np.arange(SECONDS_PER_DAY // _STEP_S + 1)
    seconds = (SECONDS_PER_DAY * (day - GPS_ORIGIN).days + day_s)[:, None]

    mean = np.sqrt(_GRAVITY_M3_S2 / axis_m**3) * seconds % (2 * np.pi)
    mean = mean + 2 * np.pi * number / count + 0.2 * np.sin(number)
    anomaly = mean
    for _ in range(7):
        anomaly = mean + _ECCENTRICITY * np.sin(anomaly)
    x_m = axis_m * (np.cos(anomaly) - _ECCENTRICITY)
    y_m = axis_m * np.sqrt(1 - _ECCENTRICITY**2) * np.sin(anomaly)
    tilt = np.radians(inclination_deg)
    node = 2 * np.pi * (number % planes) / planes - EARTH_ROTATION_RAD_S * seconds % (2 * np.pi)
    xyz_m = turn_about_z(np.stack([x_m, y_m * np.cos(tilt), y_m * np.sin(tilt)], axis=-1), node)
    return OrbitTable(
        frame=_FRAME,
        gps_times=np.datetime64(day, "ns") + day_s * np.timedelta64(1, "s"),
        satellites=names,
        xyz_m=xyz_m,
        clock_s=3e-4 * np.sin(number + 1e-8 * seconds),
        predicted=np.zeros(mean.shape, dtype=bool),
    )


def write_orbits(day: date, folder: Path, systems: str = "G") -> Path:
    """Named like the final orbits of the IGS: `igsWWWWD.sp3`."""
    week, weekday = gps_week_and_day(day)
    path = folder / f"igs{week:04d}{weekday}.sp3"
    write_sp3(path, orbit_table(day, systems), "SIMULATED ORBITS")
    return path
