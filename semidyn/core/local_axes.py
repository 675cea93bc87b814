"""East, north and up at a point. Every function broadcasts over leading axes."""

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import to_geographic


def enu_rotation(lon_deg: ArrayLike, lat_deg: ArrayLike) -> FloatArray:
    """The matrix whose rows are the east, north and up unit vectors in geocentric axes."""
    lon, lat = np.broadcast_arrays(np.radians(lon_deg), np.radians(lat_deg))
    east = [-np.sin(lon), np.cos(lon), np.zeros_like(lon)]
    north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    up = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.stack([np.stack(row, axis=-1) for row in (east, north, up)], axis=-2)


def enu_rotation_at(xyz_m: ArrayLike) -> FloatArray:
    place = to_geographic(xyz_m)
    return enu_rotation(place.lon_deg, place.lat_deg)


def to_enu(vector_xyz: ArrayLike, at_xyz_m: ArrayLike) -> FloatArray:
    """A geocentric vector in the local axes of a point, in the vector's own unit."""
    return np.asarray(
        np.einsum("...ij,...j->...i", enu_rotation_at(at_xyz_m), np.asarray(vector_xyz))
    )


def from_enu(vector_enu: ArrayLike, at_xyz_m: ArrayLike) -> FloatArray:
    return np.asarray(
        np.einsum("...ji,...j->...i", enu_rotation_at(at_xyz_m), np.asarray(vector_enu))
    )


def covariance_to_enu(covariance_xyz: ArrayLike, at_xyz_m: ArrayLike) -> FloatArray:
    rotation = enu_rotation_at(at_xyz_m)
    return np.asarray(rotation @ np.asarray(covariance_xyz) @ np.swapaxes(rotation, -1, -2))


def covariance_from_enu(covariance_enu: ArrayLike, at_xyz_m: ArrayLike) -> FloatArray:
    rotation = enu_rotation_at(at_xyz_m)
    return np.asarray(np.swapaxes(rotation, -1, -2) @ np.asarray(covariance_enu) @ rotation)


def sigmas_enu_mm(covariance_xyz_m2: ArrayLike, at_xyz_m: ArrayLike) -> FloatArray:
    variances_m2 = np.diagonal(covariance_to_enu(covariance_xyz_m2, at_xyz_m), axis1=-2, axis2=-1)
    return np.asarray(1e3 * np.sqrt(np.maximum(variances_m2, 0)))
