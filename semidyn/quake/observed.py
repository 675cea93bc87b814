"""Stations' offsets on a flat map around the epicentre, as the inversion takes them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.field.plane import LocalPlane
from semidyn.field.vectors import StationVectors

UNMEASURED_MM2 = 1e10
VERTICAL_NOISE = np.array([1.0, 1.0, 3.0])
"""GNSS heights are this much noisier than positions."""


@dataclass(frozen=True, eq=False)
class Observed:
    places_km: FloatArray
    enu_mm: FloatArray
    """Along the map's axes, and zero where not measured."""
    variance_mm2: FloatArray
    shift_sigma_mm: FloatArray
    """Of a translation that all offsets share and that is no motion of the ground."""

    @classmethod
    def on_plane(cls, stations: StationVectors, plane: LocalPlane, shift_sigma_mm: float) -> Self:
        measured = np.isfinite(stations.enu_mm)
        turn = north_bearing(plane, stations.lon_deg, stations.lat_deg)
        return cls(
            plane.project_km(stations.lon_deg, stations.lat_deg),
            turned(np.nan_to_num(stations.enu_mm), turn),
            np.where(measured, np.minimum(stations.sigma_mm**2, UNMEASURED_MM2), UNMEASURED_MM2),
            max(shift_sigma_mm, 1e-3)
            * np.hypot(1, (VERTICAL_NOISE - 1) / (1 + shift_sigma_mm / 5)),
        )

    def __len__(self) -> int:
        return len(self.places_km)

    def take(self, rows: IntArray) -> "Observed":
        columns = ("places_km", "enu_mm", "variance_mm2")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})


def nearest_and_some(distances_km: FloatArray, count: int, nearest: int) -> IntArray:
    """The nearest places, and up to `count` in all with others evenly by rank."""
    order = np.argsort(distances_km, kind="stable")
    if len(order) <= count:
        return order
    others = np.linspace(nearest, len(order) - 1, count - nearest).round().astype(int)
    return np.asarray(np.r_[order[:nearest], order[others]])


def north_bearing(plane: LocalPlane, lon_deg: FloatArray, lat_deg: FloatArray) -> FloatArray:
    """Of true north on the map, in radians: degrees, at the ends of a great rupture."""
    north, south = (plane.project_km(lon_deg, lat_deg + step) for step in (1e-3, -1e-3))
    return np.asarray(np.arctan2(*(north - south).T))


def turned(enu: FloatArray, clockwise: FloatArray) -> FloatArray:
    east, north, up = enu.T
    sin, cos = np.sin(clockwise), np.cos(clockwise)
    return np.column_stack([east * cos + north * sin, north * cos - east * sin, up])
