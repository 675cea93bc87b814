"""A trend that turns block by block, in place of the whole network's one rotation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.field.blocks import block_of, count_sites, nearest_block
from semidyn.field.plane import LEAST_SITES
from semidyn.field.rigid_rotation import RigidRotation
from semidyn.field.vectors import StationVectors
from semidyn.formats.areas import Area
from semidyn.formats.faults import Fault


@dataclass(frozen=True, eq=False)
class BlockTrend:
    areas: tuple[Area, ...]
    rotations: tuple[RigidRotation, ...]
    """One for each area, and one more if enough stations lie outside them all."""

    def block_at(self, lon_deg: FloatArray, lat_deg: FloatArray) -> IntArray:
        """Where the outside has no rotation of its own, the nearest block extends over it."""
        own = block_of(self.areas, lon_deg, lat_deg)
        if len(self.rotations) > len(self.areas):
            return np.where(own < 0, len(self.areas), own)
        own[own < 0] = nearest_block(self.areas, lon_deg[own < 0], lat_deg[own < 0])
        return own

    def en_mm(self, lon_deg: ArrayLike, lat_deg: ArrayLike) -> FloatArray:
        lon, lat = np.asarray(lon_deg, np.float64), np.asarray(lat_deg, np.float64)
        own, en_mm = self.block_at(lon, lat), np.empty((*lon.shape, 2))
        for block, rotation in enumerate(self.rotations):
            en_mm[own == block] = rotation.en_mm(lon[own == block], lat[own == block])
        return en_mm


def fit_trend(stations: StationVectors, faults: Sequence[Fault]) -> RigidRotation | BlockTrend:
    """A block with too few stations counts as outside."""

    def rotation(rows: BoolArray) -> RigidRotation:
        own = stations.take(rows)
        return RigidRotation.fit(own.lon_deg, own.lat_deg, own.enu_mm[:, :2])

    areas = [Area.from_block(fault) for fault in faults if fault.is_block]
    own = block_of(areas, stations.lon_deg, stations.lat_deg)
    full = [n for n in range(len(areas)) if count_sites(stations.take(own == n)) >= LEAST_SITES]
    rest = ~np.isin(own, full)
    if not full:
        return rotation(rest)
    groups = [own == n for n in full] + [rest] * (count_sites(stations.take(rest)) >= LEAST_SITES)
    return BlockTrend(tuple(areas[n] for n in full), tuple(map(rotation, groups)))
