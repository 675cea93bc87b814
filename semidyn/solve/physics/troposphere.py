"""The neutral atmosphere: a priori zenith delays, and their mapping to lower elevations."""

import numpy as np

from semidyn.core.arrays import FloatArray

# Niell (1996), J. Geophys. Res. 101, tables 3 and 4: a, b and c at five latitudes.
_LATITUDES_DEG = (15, 30, 45, 60, 75)
_HYDROSTATIC_MEAN = (
    (1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3),
    (2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3),
    (62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3),
)
_HYDROSTATIC_AMPLITUDE = (
    (0.0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5),
    (0.0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5),
    (0.0, 9.0128400e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5),
)
_HEIGHT_PER_KM = np.array([2.53e-5, 5.49e-3, 1.14e-3])
_WET = (
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)


def zenith_hydrostatic_m(lat_deg: float, height_m: float) -> float:
    """Saastamoinen's delay, as given by Davis et al. (1985), in a standard atmosphere."""
    pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
    gravity = 1 - 0.00266 * np.cos(2 * np.radians(lat_deg)) - 2.8e-7 * height_m
    return float(0.0022768 * pressure_hpa / gravity)


def zenith_wet_m(lat_deg: float, height_m: float) -> float:
    """A rough start for the estimate: moist in the tropics, dry at the poles and on mountains."""
    return float((0.05 + 0.2 * np.cos(np.radians(lat_deg)) ** 4) * np.exp(-height_m / 2000))


def hydrostatic_mapping(
    sin_elevation: FloatArray, lat_deg: float, height_m: float, day_of_year: int
) -> FloatArray:
    season = np.cos(2 * np.pi * (day_of_year - 28) / 365.25) * (1 if lat_deg >= 0 else -1)
    coefficients = _at(_HYDROSTATIC_MEAN, lat_deg) - season * _at(_HYDROSTATIC_AMPLITUDE, lat_deg)
    per_km = 1 / sin_elevation - _continued_fraction(sin_elevation, _HEIGHT_PER_KM)
    return _continued_fraction(sin_elevation, coefficients) + per_km * height_m / 1e3


def wet_mapping(sin_elevation: FloatArray, lat_deg: float) -> FloatArray:
    return _continued_fraction(sin_elevation, _at(_WET, lat_deg))


def gradient_mapping(sin_elevation: FloatArray) -> FloatArray:
    """Chen and Herring (1997)."""
    return np.asarray(1 / (sin_elevation**2 / np.sqrt(1 - sin_elevation**2 + 1e-12) + 0.0032))


def _at(table: tuple[tuple[float, ...], ...], lat_deg: float) -> FloatArray:
    return np.array([np.interp(abs(lat_deg), _LATITUDES_DEG, row) for row in table])


def _continued_fraction(sin_elevation: FloatArray, coefficients: FloatArray) -> FloatArray:
    a, b, c = coefficients
    below = sin_elevation + a / (sin_elevation + b / (sin_elevation + c))
    return np.asarray((1 + a / (1 + b / (1 + c))) / below)
