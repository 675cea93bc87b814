"""A flat map of a network, on which covariances and fault geometry are worked out."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.ellipsoid import MEAN_RADIUS_M
from semidyn.core.local_axes import enu_rotation

EARTH_RADIUS_KM = MEAN_RADIUS_M / 1e3
KM_PER_DEGREE = float(np.radians(EARTH_RADIUS_KM))
LEAST_SITES = 3  # for any surface, rotation or fault to be fitted
SAME_SITE_KM = 0.2


@dataclass(frozen=True)
class LocalPlane:
    """An azimuthal equidistant projection: distances are within 2% out to 2,000 km."""

    lon_deg: float
    lat_deg: float

    @classmethod
    def around(cls, lon_deg: ArrayLike, lat_deg: ArrayLike) -> Self:
        x, y, z = unit_vectors(lon_deg, lat_deg).sum(axis=0)
        return cls(np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y))))

    def project_km(self, lon_deg: ArrayLike, lat_deg: ArrayLike) -> FloatArray:
        local = unit_vectors(lon_deg, lat_deg) @ enu_rotation(self.lon_deg, self.lat_deg).T
        angle = np.arctan2(np.hypot(local[:, 0], local[:, 1]), local[:, 2])
        return np.asarray(EARTH_RADIUS_KM * local[:, :2] / np.sinc(angle / np.pi)[:, None])

    def unproject(self, places_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Longitudes and latitudes."""
        angle = np.hypot(places_km[:, :1], places_km[:, 1:]) / EARTH_RADIUS_KM
        local = np.hstack([places_km / EARTH_RADIUS_KM * np.sinc(angle / np.pi), np.cos(angle)])
        x, y, z = (local @ enu_rotation(self.lon_deg, self.lat_deg)).T
        return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def unit_vectors(lon_deg: ArrayLike, lat_deg: ArrayLike) -> FloatArray:
    lon, lat = np.radians(np.ravel(lon_deg)), np.radians(np.ravel(lat_deg))
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def thinned(places_km: FloatArray, apart_km: float) -> FloatArray:
    """Some of the places, no two of them within `apart_km`."""
    tree, free = KDTree(places_km), np.ones(len(places_km), dtype=bool)
    kept = []
    for index in np.lexsort(places_km.T):
        if free[index]:
            kept.append(index)
            free[tree.query_ball_point(places_km[index], apart_km)] = False
    return places_km[kept]


def distinct_sites(places_km: FloatArray) -> FloatArray:
    """One place for each site, however many marks stand on it."""
    return thinned(places_km, SAME_SITE_KM)


def site_count(places_km: FloatArray) -> int:
    return len(distinct_sites(places_km)) if len(places_km) else 0


def nearest_neighbours(places_km: FloatArray, count: int) -> tuple[FloatArray, IntArray]:
    """Distances to each place's nearest others, and their indices; fewer if there are fewer."""
    ranks = list(range(1, min(count + 1, len(places_km)) + 1))
    distances_km, nearest = map(np.asarray, KDTree(places_km).query(places_km, ranks))
    # Of two marks at one place either may come first, so the place itself is found by index.
    order = np.argsort(nearest != np.arange(len(places_km))[:, None], axis=1, kind="stable")[:, 1:]
    return np.take_along_axis(distances_km, order, 1), np.take_along_axis(nearest, order, 1)


def usual_spacing_km(places_km: FloatArray, neighbour: int = 3) -> float:
    """The median distance from a site to its n-th nearest neighbour."""
    sites_km = distinct_sites(places_km)
    distances_km, _ = KDTree(sites_km).query(sites_km, [min(neighbour + 1, len(sites_km))])
    return max(float(np.median(distances_km)), SAME_SITE_KM)
