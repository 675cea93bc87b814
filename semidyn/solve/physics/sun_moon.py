"""The Sun, the Moon and the angles of the tides."""

from dataclasses import dataclass
from datetime import date

import erfa
import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.time import SECONDS_PER_DAY, gps_minus_utc_s

_TT_MINUS_GPS_S = 51.184
_J2000_DAY = date(2000, 1, 1)
_NODE_SPACING_S = 7200.0


@dataclass(frozen=True, eq=False)
class SunMoon:
    """One row for each epoch."""

    sun_xyz_m: FloatArray
    moon_xyz_m: FloatArray
    """Earth-fixed, like the Sun."""
    doodson_rad: FloatArray
    """Doodson's six arguments: τ, s, h, p, N′ and p₁."""
    mjd: FloatArray


def sun_and_moon(day: date, gps_seconds: FloatArray) -> SunMoon:
    """From ERFA. UT1 is taken as UTC, which moves the solid tide by under 0.1 mm."""
    noon_days = (day - _J2000_DAY).days - 0.5
    ut_days = noon_days + (gps_seconds - gps_minus_utc_s(day)) / SECONDS_PER_DAY
    tt_days = noon_days + (gps_seconds + _TT_MINUS_GPS_S) / SECONDS_PER_DAY
    node_count = 2 + int(np.ptp(gps_seconds) // _NODE_SPACING_S)
    nodes = np.linspace(tt_days.min(), tt_days.max() + 1e-6, node_count)
    to_intermediate = erfa.c2i00b(erfa.DJ00, nodes)
    rotation_rad = erfa.era00(erfa.DJ00, ut_days)

    def earth_fixed(celestial_au: FloatArray) -> FloatArray:
        slow_m = erfa.DAU * np.einsum("nij,nj->in", to_intermediate, celestial_au)
        slow_xyz_m = np.column_stack([np.interp(tt_days, nodes, axis) for axis in slow_m])
        return turn_about_z(slow_xyz_m, -rotation_rad)

    return SunMoon(
        earth_fixed(-erfa.epv00(erfa.DJ00, nodes)[0]["p"]),
        earth_fixed(erfa.moon98(erfa.DJ00, nodes)["p"]),
        _doodson_arguments(ut_days, tt_days),
        ut_days + erfa.DJ00 - erfa.DJM0,
    )


def turn_about_z(xyz: FloatArray, angle_rad: FloatArray) -> FloatArray:
    """Turn vectors anticlockwise, seen from the north."""
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    x, y = xyz[..., 0], xyz[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y, xyz[..., 2]], axis=-1)


def _doodson_arguments(ut_days: FloatArray, tt_days: FloatArray) -> FloatArray:
    centuries = tt_days / erfa.DJC
    node = erfa.faom03(centuries)
    moon = erfa.faf03(centuries) + node
    sun = moon - erfa.fad03(centuries)
    lunar_time = erfa.gmst00(erfa.DJ00, ut_days, erfa.DJ00, tt_days) + np.pi - moon
    perigee, perihelion = moon - erfa.fal03(centuries), sun - erfa.falp03(centuries)
    return np.column_stack([lunar_time, moon, sun, perigee, -node, perihelion])
