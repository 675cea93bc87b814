"""Geocentric and geographic coordinates on GRS80, the ellipsoid of the ITRF."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray

SEMI_MAJOR_AXIS_M = 6_378_137.0
FLATTENING = 1 / 298.257222101
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
MEAN_RADIUS_M = 6_371_008.8


class Geographic(NamedTuple):
    lon_deg: FloatArray
    lat_deg: FloatArray
    height_m: FloatArray


def prime_vertical_radius_m(lat_deg: ArrayLike) -> FloatArray:
    sin_lat = np.sin(np.radians(lat_deg))
    return np.asarray(SEMI_MAJOR_AXIS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * sin_lat**2))


def meridian_radius_m(lat_deg: ArrayLike) -> FloatArray:
    cubed = prime_vertical_radius_m(lat_deg) ** 3
    return np.asarray(cubed * (1 - ECCENTRICITY_SQUARED) / SEMI_MAJOR_AXIS_M**2)


def to_geocentric(lon_deg: ArrayLike, lat_deg: ArrayLike, height_m: ArrayLike = 0.0) -> FloatArray:
    """X, Y and Z in metres, along a new last axis."""
    lon, lat, height = np.radians(lon_deg), np.radians(lat_deg), np.asarray(height_m)
    radius_m = prime_vertical_radius_m(lat_deg)
    from_axis_m = (radius_m + height) * np.cos(lat)
    z_m = (radius_m * (1 - ECCENTRICITY_SQUARED) + height) * np.sin(lat)
    xyz_m = np.broadcast_arrays(from_axis_m * np.cos(lon), from_axis_m * np.sin(lon), z_m)
    return np.stack(xyz_m, axis=-1)


def to_geographic(xyz_m: ArrayLike) -> Geographic:
    """Bowring's (1976) formula, applied twice: exact to rounding from the ground to orbit."""
    x_m, y_m, z_m = np.moveaxis(np.asarray(xyz_m, dtype=np.float64), -1, 0)
    from_axis_m = np.hypot(x_m, y_m)
    focal_m = ECCENTRICITY_SQUARED * SEMI_MAJOR_AXIS_M
    lat = np.arctan2(z_m, from_axis_m * (1 - ECCENTRICITY_SQUARED))
    for _ in range(2):
        reduced_lat = np.arctan2((1 - FLATTENING) * np.sin(lat), np.cos(lat))
        lat = np.arctan2(
            z_m + focal_m / (1 - FLATTENING) * np.sin(reduced_lat) ** 3,
            from_axis_m - focal_m * np.cos(reduced_lat) ** 3,
        )
    surface_m = SEMI_MAJOR_AXIS_M * np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    height_m = from_axis_m * np.cos(lat) + z_m * np.sin(lat) - surface_m
    return Geographic(np.degrees(np.arctan2(y_m, x_m)), np.degrees(lat), height_m)


def wrap_longitude(lon_deg: ArrayLike, centre_deg: float = 0.0) -> FloatArray:
    """Longitudes within half a turn of a centre, so that a region across 180° stays whole."""
    lon = np.asarray(lon_deg, dtype=np.float64)
    return np.asarray(lon - 360 * np.floor((lon - centre_deg + 180) / 360))


def central_longitude(lon_deg: ArrayLike) -> float:
    """The circular mean, which is right on both sides of 180°."""
    return float(np.degrees(np.angle(np.exp(1j * np.radians(lon_deg)).sum())))


def great_circle_km(
    lon1_deg: ArrayLike, lat1_deg: ArrayLike, lon2_deg: ArrayLike, lat2_deg: ArrayLike
) -> FloatArray:
    """Distance on the mean sphere, good to 0.5%. The arguments broadcast."""
    lat1, lat2 = np.radians(lat1_deg), np.radians(lat2_deg)
    half_lon = (np.radians(lon2_deg) - np.radians(lon1_deg)) / 2
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin(half_lon) ** 2
    return np.asarray(2e-3 * MEAN_RADIUS_M * np.arcsin(np.sqrt(np.minimum(haversine, 1))))
