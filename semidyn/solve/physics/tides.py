"""How the tides move a station, after the IERS Conventions (2010), chapter 7.

Each function returns east, north and up in metres, one row for each epoch. The permanent tide is
left in the model, so coordinates are conventional tide-free, like the ITRF.
"""

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.local_axes import enu_rotation, to_enu
from semidyn.formats.blq import OceanLoading
from semidyn.solve.physics.sun_moon import SunMoon

_EARTH_RADIUS_M = 6_378_136.6
_SUN_TO_EARTH_MASS = 332_946.0482
_MOON_TO_EARTH_MASS = 0.0123000371

# Tables 7.3a and 7.3b: Doodson multipliers, then the radial and transverse corrections in mm,
# each in phase and out of phase.
_DIURNAL = np.array(
    [
        [1, -2, 0, 1, 0, 0, -0.08, 0.00, -0.01, 0.01],
        [1, -1, 0, 0, -1, 0, -0.10, 0.00, 0.00, 0.00],
        [1, -1, 0, 0, 0, 0, -0.51, 0.00, -0.02, 0.03],
        [1, 0, 0, 1, 0, 0, 0.06, 0.00, 0.00, 0.00],
        [1, 1, -3, 0, 0, 1, -0.06, 0.00, 0.00, 0.00],
        [1, 1, -2, 0, 0, 0, -1.23, -0.07, 0.06, 0.01],
        [1, 1, 0, 0, -1, 0, -0.22, 0.01, 0.01, 0.00],
        [1, 1, 0, 0, 0, 0, 12.00, -0.78, -0.67, -0.03],
        [1, 1, 0, 0, 1, 0, 1.73, -0.12, -0.10, 0.00],
        [1, 1, 1, 0, 0, -1, -0.50, -0.01, 0.03, 0.00],
        [1, 1, 2, 0, 0, 0, -0.11, 0.01, 0.01, 0.00],
    ]
)
_LONG_PERIOD = np.array(
    [
        [0, 0, 0, 0, 1, 0, 0.47, 0.16, 0.23, 0.07],
        [0, 0, 2, 0, 0, 0, -0.20, -0.11, -0.12, -0.05],
        [0, 1, 0, -1, 0, 0, -0.11, -0.09, -0.08, -0.04],
        [0, 2, 0, 0, 0, 0, -0.13, -0.15, -0.11, -0.07],
        [0, 2, 0, 0, 1, 0, -0.05, -0.06, -0.05, -0.03],
    ]
)
# The waves of a BLQ file: multipliers of τ, s, h and p; Schwiderski's phase in degrees; then the
# 18.6-year modulation as f = f0 + f1 cos N and u = u1 sin N in degrees (Doodson, 1928).
_OCEAN_WAVES = np.array(
    [
        [2, 0, 0, 0, 0, 1.000, -0.037, -2.1],
        [2, 2, -2, 0, 0, 1.000, 0.000, 0.0],
        [2, -1, 0, 1, 0, 1.000, -0.037, -2.1],
        [2, 2, 0, 0, 0, 1.024, 0.286, -17.7],
        [1, 1, 0, 0, 90, 1.006, 0.115, -8.9],
        [1, -1, 0, 0, -90, 1.009, 0.187, 10.8],
        [1, 1, -2, 0, -90, 1.000, 0.000, 0.0],
        [1, -2, 0, 1, -90, 1.009, 0.187, 10.8],
        [0, 2, 0, 0, 0, 1.043, 0.414, -23.7],
        [0, 1, 0, -1, 0, 1.000, -0.130, 0.0],
        [0, 0, 2, 0, 0, 1.000, 0.000, 0.0],
    ]
)


def solid_tide_enu_m(xyz_m: FloatArray, sky: SunMoon) -> FloatArray:
    lon, lat = np.arctan2(xyz_m[1], xyz_m[0]), np.arcsin(xyz_m[2] / np.linalg.norm(xyz_m))
    spherical_axes = enu_rotation(np.degrees(lon), np.degrees(lat))
    spherical_m = _frequency_corrections_m(sky.doodson_rad, lon, lat)
    for body_m, mass in (sky.sun_xyz_m, _SUN_TO_EARTH_MASS), (sky.moon_xyz_m, _MOON_TO_EARTH_MASS):
        distance_m = np.linalg.norm(body_m, axis=1, keepdims=True)
        toward, parallax = body_m / distance_m, _EARTH_RADIUS_M / distance_m
        response = _elastic(toward @ spherical_axes.T, parallax, lat) + _anelastic(toward, lon, lat)
        spherical_m += mass * _EARTH_RADIUS_M * parallax**3 * response
    return to_enu(spherical_m @ spherical_axes, xyz_m)


def _elastic(toward_enu: FloatArray, parallax: FloatArray, lat: float) -> FloatArray:
    """Equations 7.5 and 7.6: degrees 2 and 3."""
    legendre = 1.5 * np.sin(lat) ** 2 - 0.5
    love, shida = 0.6078 - 0.0006 * legendre, 0.0847 + 0.0002 * legendre
    cos = toward_enu[:, 2:]
    radial = love * (1.5 * cos**2 - 0.5) + parallax * 0.292 * (2.5 * cos**3 - 1.5 * cos)
    transverse = 3 * shida * cos + parallax * 0.015 * (7.5 * cos**2 - 1.5)
    return np.hstack([transverse * toward_enu[:, :2], radial])


def _anelastic(toward: FloatArray, lon: float, lat: float) -> FloatArray:
    """Equations 7.8 to 7.11: the l⁽¹⁾ terms and those out of phase."""
    hour = lon - np.arctan2(toward[:, 1], toward[:, 0])
    cos2_declination = 1 - toward[:, 2] ** 2
    daily = 2 * toward[:, 2] * np.sqrt(cos2_declination) * np.exp(1j * hour)
    twice = cos2_declination * np.exp(2j * hour)
    sin, cos = np.sin(lat), np.cos(lat)
    sin_double, cos_double = np.sin(2 * lat), np.cos(2 * lat)
    east = 0.00105 * (sin * daily.real + cos * twice.real)
    east += 0.0018 * sin * cos_double * daily.imag - 0.0036 * sin**2 * cos * twice.imag
    north = 0.00105 * cos_double * daily.imag - 0.000525 * sin_double * twice.imag
    north -= 0.0018 * sin**2 * daily.real + 0.0036 * sin * cos * twice.real
    up = 0.001875 * sin_double * daily.imag + 0.00165 * cos**2 * twice.imag
    return np.column_stack([east, north, up])


def _frequency_corrections_m(doodson_rad: FloatArray, lon: float, lat: float) -> FloatArray:
    """Equations 7.12 and 7.13."""
    daily = np.exp(1j * (doodson_rad @ _DIURNAL[:, :6].T + lon))
    radial = daily @ (_DIURNAL[:, 6] + 1j * _DIURNAL[:, 7])
    transverse = daily @ (_DIURNAL[:, 8] + 1j * _DIURNAL[:, 9])
    slow = np.exp(1j * (doodson_rad @ _LONG_PERIOD[:, :6].T))
    slow_radial = (slow @ (_LONG_PERIOD[:, 6] - 1j * _LONG_PERIOD[:, 7])).real
    slow_north = (slow @ (_LONG_PERIOD[:, 8] - 1j * _LONG_PERIOD[:, 9])).real
    east = transverse.real * np.sin(lat)
    north = transverse.imag * np.cos(2 * lat) + slow_north * np.sin(2 * lat)
    up = radial.imag * np.sin(2 * lat) + slow_radial * (1.5 * np.sin(lat) ** 2 - 0.5)
    return np.asarray(np.column_stack([east, north, up]) / 1e3)


def ocean_loading_enu_m(loading: OceanLoading, sky: SunMoon) -> FloatArray:
    """Equation 7.16 with the eleven main waves; the minor ones left out are a few percent."""
    node = -sky.doodson_rad[:, 4:5]
    phase_deg = _OCEAN_WAVES[:, 4] + _OCEAN_WAVES[:, 7] * np.sin(node)
    angle = sky.doodson_rad[:, :4] @ _OCEAN_WAVES[:, :4].T + np.radians(phase_deg)
    waves = (_OCEAN_WAVES[:, 5] + _OCEAN_WAVES[:, 6] * np.cos(node)) * np.exp(1j * angle)
    response_m = loading.amplitude_m * np.exp(-1j * np.radians(loading.phase_lag_deg))
    up, west, south = (response_m @ waves.T).real
    return np.column_stack([-west, -south, up])


def pole_tide_enu_m(xyz_m: FloatArray, mjd: float, x_arcsec: float, y_arcsec: float) -> FloatArray:
    """Equation 7.26, about the secular pole adopted in 2018. One vector serves a whole day."""
    years = (mjd - 51_544.5) / 365.25
    wobble_1 = x_arcsec - (0.0550 + 0.001677 * years)
    wobble_2 = (0.3205 + 0.003460 * years) - y_arcsec
    lon, colatitude = np.arctan2(xyz_m[1], xyz_m[0]), np.arccos(xyz_m[2] / np.linalg.norm(xyz_m))
    along = wobble_1 * np.cos(lon) + wobble_2 * np.sin(lon)
    across = wobble_1 * np.sin(lon) - wobble_2 * np.cos(lon)
    east, north = 9 * np.cos(colatitude) * across, 9 * np.cos(2 * colatitude) * along
    return np.asarray([east, north, -33 * np.sin(2 * colatitude) * along], np.float64) * 1e-3
