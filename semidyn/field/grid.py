"""Values on regular nodes, with finer patches nested inside, read by bilinear interpolation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.ellipsoid import wrap_longitude
from semidyn.core.errors import InputError
from semidyn.core.lattice import Extent, Lattice
from semidyn.field.vectors import Estimate

MOTION = slice(0, 3)
SIGMA = slice(3, 6)
NO_DATA = 6
BANDS = 7


@dataclass(frozen=True, eq=False)
class Patch:
    lattice: Lattice
    values: FloatArray
    """Rows from the south, columns from the west, then the bands: east, north and up in mm, their
    sigmas, and 1 where there is no data."""
    parent: int | None = None
    """The earlier patch that this one lies within and overrides."""


@dataclass(frozen=True, eq=False)
class VectorGrid:
    """Motion in mm, or mm/yr. A direction that is absent holds zeros; an unknown sigma is NaN."""

    patches: tuple[Patch, ...]
    has_horizontal: bool = True
    has_vertical: bool = True

    @classmethod
    def from_estimate(cls, lattice: Lattice, estimate: Estimate) -> Self:
        """A plain grid from values at `lattice.nodes()`. Heights that are all NaN are absent."""
        has_vertical = bool(np.isfinite(estimate.enu_mm[:, 2]).any())
        patch = Patch(lattice, as_bands(estimate, lattice, has_vertical))
        if not np.isfinite(patch.values[..., MOTION]).all():
            raise InputError("some of the grid's nodes have no value", "Fill every node.")
        return cls((patch,), True, has_vertical)

    @cached_property
    def extent(self) -> Extent:
        return Extent.around([patch.lattice.extent for patch in self.patches])

    @cached_property
    def _reader(self) -> "_Reader":
        return _Reader(self.patches)

    def bands_at(self, lon_deg: FloatArray, lat_deg: FloatArray) -> FloatArray:
        """All the bands for places inside the extent, with longitudes in the extent's own range."""
        return self._reader.read(lon_deg, lat_deg)

    def read(self, lon_deg: ArrayLike, lat_deg: ArrayLike) -> Estimate:
        """NaN outside the grid and for a direction that it lacks."""
        lon = wrap_longitude(np.ravel(lon_deg), self.extent.central_lon_deg)
        lat = np.ravel(lat_deg).astype(np.float64)
        inside = self.extent.contains(lon, lat)
        bands = np.full((len(lon), BANDS), np.nan)
        bands[inside] = self.bands_at(lon[inside], lat[inside])
        absent = ~np.array([self.has_horizontal, self.has_horizontal, self.has_vertical] * 2)
        bands[:, np.flatnonzero(absent)] = np.nan
        return Estimate(bands[:, MOTION], bands[:, SIGMA], ~(bands[:, NO_DATA] <= 0.5))


def as_bands(estimate: Estimate, lattice: Lattice, has_vertical: bool) -> FloatArray:
    bands = np.column_stack([estimate.enu_mm, estimate.sigma_mm, estimate.no_data])
    if not has_vertical:
        bands[:, [2, 5]] = 0.0
    return bands.reshape(lattice.rows, lattice.columns, BANDS)


class _Reader:
    """All patches in one table, so that hundreds of them are read as fast as one."""

    def __init__(self, patches: tuple[Patch, ...]) -> None:
        lattices = [patch.lattice for patch in patches]
        self.nodes = np.concatenate([patch.values.reshape(-1, BANDS) for patch in patches])
        self.first_nodes = np.cumsum([0] + [each.rows * each.columns for each in lattices[:-1]])
        self.west_deg = np.array([each.west_deg for each in lattices])
        self.south_deg = np.array([each.south_deg for each in lattices])
        self.lon_step_deg = np.array([each.lon_step_deg for each in lattices])
        self.lat_step_deg = np.array([each.lat_step_deg for each in lattices])
        self.rows = np.array([each.rows for each in lattices])
        self.columns = np.array([each.columns for each in lattices])
        # The patches' edges cut the map into rectangles, each wholly in one finest patch.
        edges = np.round([each.extent for each in lattices], 10)
        self.lon_edges, self.lat_edges = np.unique(edges[:, ::2]), np.unique(edges[:, 1::2])
        self.finest = np.full((len(self.lat_edges) - 1, len(self.lon_edges) - 1), -1)
        for index in _painting_order(patches):
            west, east = np.searchsorted(self.lon_edges, edges[index, ::2])
            south, north = np.searchsorted(self.lat_edges, edges[index, 1::2])
            self.finest[south:north, west:east] = index

    def _patch_at(self, lon_deg: FloatArray, lat_deg: FloatArray) -> IntArray:
        if self.finest.size == 1:
            return np.asarray(self.finest[0])
        rows = np.searchsorted(self.lat_edges[1:-1], lat_deg)
        return np.asarray(self.finest[rows, np.searchsorted(self.lon_edges[1:-1], lon_deg)])

    def read(self, lon_deg: FloatArray, lat_deg: FloatArray) -> FloatArray:
        patch = self._patch_at(lon_deg, lat_deg)
        columns = self.columns[patch]
        x = (lon_deg - self.west_deg[patch]) / self.lon_step_deg[patch]
        y = (lat_deg - self.south_deg[patch]) / self.lat_step_deg[patch]
        column = np.clip(x.astype(np.int64), 0, columns - 2)
        row = np.clip(y.astype(np.int64), 0, self.rows[patch] - 2)
        x -= column
        y -= row
        corner = self.first_nodes[patch] + row * columns + column
        corners = np.stack([corner, corner + 1, corner + columns, corner + columns + 1], axis=1)
        weights = np.stack([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y], axis=1)
        bands = (weights[:, None, :] @ self.nodes.take(corners, axis=0))[:, 0]
        if (patch < 0).any():
            bands[patch < 0] = np.nan
        return np.asarray(bands)


def _painting_order(patches: tuple[Patch, ...]) -> list[int]:
    """Parents before children; of overlapping siblings, PROJ reads the first, so it goes last."""
    depths: list[int] = []
    for patch in patches:
        depths.append(0 if patch.parent is None else depths[patch.parent] + 1)
    return sorted(range(len(patches)), key=lambda index: (depths[index], -index))
