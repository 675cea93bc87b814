"""Boxes and regular nodes in longitude and latitude."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray

_EDGE_TOLERANCE_DEG = 1e-9


class Extent(NamedTuple):
    """A box of longitude and latitude. Across 180°, `east_deg` is greater than 180."""

    west_deg: float
    south_deg: float
    east_deg: float
    north_deg: float

    @classmethod
    def around(cls, extents: Sequence["Extent"]) -> Self:
        west, south, east, north = zip(*(each.near(extents[0]) for each in extents), strict=True)
        return cls(min(west), min(south), max(east), max(north))

    @classmethod
    def shared_by(cls, extents: Sequence["Extent"]) -> Self:
        """Its edges are out of order if the extents do not overlap."""
        west, south, east, north = zip(*(each.near(extents[0]) for each in extents), strict=True)
        return cls(max(west), max(south), min(east), min(north))

    def near(self, other: "Extent") -> "Extent":
        """The same box, in the turn of longitude that the other is in."""
        turn = 360 * round((other.central_lon_deg - self.central_lon_deg) / 360)
        return self._replace(west_deg=self.west_deg + turn, east_deg=self.east_deg + turn)

    @property
    def central_lon_deg(self) -> float:
        return (self.west_deg + self.east_deg) / 2

    @property
    def area_deg2(self) -> float:
        return (self.east_deg - self.west_deg) * (self.north_deg - self.south_deg)

    def contains(self, lon_deg: FloatArray, lat_deg: FloatArray) -> BoolArray:
        """Longitudes must have been wrapped about `central_lon_deg`."""
        slack = _EDGE_TOLERANCE_DEG
        across = (lon_deg >= self.west_deg - slack) & (lon_deg <= self.east_deg + slack)
        return across & (lat_deg >= self.south_deg - slack) & (lat_deg <= self.north_deg + slack)

    def holds(self, other: "Extent") -> bool:
        return bool(self.contains(np.array(other[::2]), np.array(other[1::2])).all())


@dataclass(frozen=True)
class Lattice:
    """Regular nodes, counted from the south-west corner."""

    west_deg: float
    south_deg: float
    lon_step_deg: float
    lat_step_deg: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, extent: Extent, step_deg: float) -> Self:
        """The extent snapped outward to multiples of the step, but not past a pole."""
        steps = np.round(np.array(extent) / step_deg, 6)
        pole = np.floor(round(90 / step_deg, 6))
        west, south = np.floor(steps[0]), max(np.floor(steps[1]), -pole)
        east, north = np.ceil(steps[2]), min(np.ceil(steps[3]), pole)
        corner = (round(float(west * step_deg), 9), round(float(south * step_deg), 9))
        return cls(*corner, step_deg, step_deg, int(east - west) + 1, int(north - south) + 1)

    @property
    def extent(self) -> Extent:
        east_deg = self.west_deg + (self.columns - 1) * self.lon_step_deg
        north_deg = self.south_deg + (self.rows - 1) * self.lat_step_deg
        return Extent(self.west_deg, self.south_deg, east_deg, north_deg)

    def nodes(self) -> tuple[FloatArray, FloatArray]:
        """Longitudes and latitudes, row by row from the south."""
        lon_deg = self.west_deg + self.lon_step_deg * np.arange(self.columns)
        lat_deg = self.south_deg + self.lat_step_deg * np.arange(self.rows)
        return np.tile(lon_deg, self.rows), np.repeat(lat_deg, self.columns)

    def indices(self, lon_deg: FloatArray, lat_deg: FloatArray) -> tuple[IntArray, IntArray]:
        """The column and row of the cell that each place is in."""
        column = np.clip((lon_deg - self.west_deg) / self.lon_step_deg, 0, self.columns - 2)
        row = np.clip((lat_deg - self.south_deg) / self.lat_step_deg, 0, self.rows - 2)
        return column.astype(np.int64), row.astype(np.int64)

    def subdivided(self, rows: range, columns: range, division: int) -> "Lattice":
        """Some of the cells, each cut into `division` parts each way."""
        return Lattice(
            self.west_deg + columns.start * self.lon_step_deg,
            self.south_deg + rows.start * self.lat_step_deg,
            self.lon_step_deg / division,
            self.lat_step_deg / division,
            len(columns) * division + 1,
            len(rows) * division + 1,
        )
