"""What a network's observations tell about each station while the others stand still.

That is the station's 3 × 3 block on the diagonal of the normal matrix, in 1/m².
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy.spatial import Delaunay, QhullError

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.errors import InputError
from semidyn.core.local_axes import covariance_from_enu
from semidyn.core.names import check_unrepeated, some
from semidyn.field.plane import LocalPlane
from semidyn.solve import NormalEquations

_SHORTEST_LINE_M = 0.001


@dataclass(frozen=True)
class LinePrecision:
    """σ² = a² + (b L)², for a distance or for each horizontal component of a baseline vector."""

    kind: Literal["baseline", "distance"] = "baseline"
    constant_mm: float = 3.0
    ppm: float = 0.1
    vertical_factor: float = 3.0

    def __post_init__(self) -> None:
        if not (self.constant_mm > 0 and self.ppm >= 0 and self.vertical_factor > 0):
            raise InputError("a line's sigma must be above zero", "Correct the precision.")

    def weights(self, starts_m: FloatArray, ends_m: FloatArray) -> FloatArray:
        lines_m = ends_m - starts_m
        squares_m2 = (lines_m**2).sum(axis=1)[:, None, None]
        variances_m2 = (self.constant_mm / 1e3) ** 2 + (self.ppm / 1e6) ** 2 * squares_m2
        if self.kind == "distance":
            return np.asarray(lines_m[:, :, None] * lines_m[:, None] / squares_m2 / variances_m2)
        local = np.diag([1, 1, self.vertical_factor**-2])
        return np.asarray(covariance_from_enu(local, (starts_m + ends_m) / 2) / variances_m2)


@dataclass(frozen=True, eq=False)
class Network(ABC):
    stations: tuple[str, ...]
    xyz_m: FloatArray

    def __post_init__(self) -> None:
        check_unrepeated(self.stations)
        if len(self.stations) < 2:
            cause = f"too few stations: a network needs two, and has {len(self.stations)}"
            raise InputError(cause, "Add stations.")

    @property
    @abstractmethod
    def basis(self) -> str:
        """What the figures rest on, in words."""

    @property
    def lines(self) -> IntArray:
        """Pairs of stations, where the observations are separate lines."""
        return np.empty((0, 2), dtype=np.int64)

    @abstractmethod
    def blocks(self, lost: int | None = None) -> FloatArray:
        """One for each station; that of a lost one means nothing."""

    @abstractmethod
    def _keeping(self, kept: BoolArray, stations: tuple[str, ...]) -> Self: ...

    def without(self, lost: Collection[str]) -> Self:
        if unknown := sorted(set(lost) - set(self.stations)):
            raise InputError(f"unknown station {some(unknown)}", "Check the spelling.")
        stations = tuple(name for name in self.stations if name not in lost)
        return self._keeping(np.isin(self.stations, stations), stations) if lost else self


@dataclass(frozen=True, eq=False)
class LineNetwork(Network):
    """Distances or baseline vectors, observed or only planned, each independent of the rest."""

    ends: IntArray
    precision: LinePrecision

    @classmethod
    def planned(
        cls,
        stations: Sequence[str],
        xyz_m: FloatArray,
        lines: Sequence[tuple[str, str]] | None = None,
        precision: LinePrecision | None = None,
    ) -> Self:
        """Without `lines`, the sides of Delaunay's triangles. A line listed twice counts twice."""
        rows = {name: row for row, name in enumerate(stations)}
        if unknown := sorted({name for line in lines or () for name in line} - rows.keys()):
            raise InputError(f"unknown station {some(unknown)} in the lines", "Give its position.")
        network = cls(
            tuple(stations), xyz_m, np.empty((0, 2), np.int64), precision or LinePrecision()
        )
        ends = np.array([[rows[a], rows[b]] for a, b in lines]) if lines else _triangulated(xyz_m)
        for a, b in ends[np.linalg.norm(np.subtract(*xyz_m[ends.T]), axis=1) < _SHORTEST_LINE_M][
            :1
        ]:
            cause = f"the line from {stations[a]} to {stations[b]} has no length"
            raise InputError(cause, "Join two stations that lie apart.")
        return replace(network, ends=ends)

    @property
    def basis(self) -> str:
        own = self.precision
        sigma = f"{own.constant_mm:g} mm and {own.ppm:g} ppm"
        return f"{len(self.ends)} independent {own.kind}s of {sigma}"

    @property
    def lines(self) -> IntArray:
        return self.ends

    @cached_property
    def _weights(self) -> FloatArray:
        return self.precision.weights(*self.xyz_m[self.ends.T])

    def blocks(self, lost: int | None = None) -> FloatArray:
        kept, blocks = (self.ends != lost).all(axis=1), np.zeros((len(self.stations), 3, 3))
        for end in self.ends[kept].T:
            np.add.at(blocks, end, self._weights[kept])
        return blocks

    def _keeping(self, kept: BoolArray, stations: tuple[str, ...]) -> Self:
        ends = (np.cumsum(kept) - 1)[self.ends[kept[self.ends].all(axis=1)]]
        return replace(self, stations=stations, xyz_m=self.xyz_m[kept], ends=ends)


@dataclass(frozen=True, eq=False)
class SolvedNetwork(Network):
    """A GNSS solution. Losing a station eliminates it from the normal equations."""

    equations: NormalEquations

    @classmethod
    def from_equations(cls, equations: NormalEquations) -> Self:
        return cls(equations.stations, equations.apriori_xyz_m, equations)

    @property
    def basis(self) -> str:
        return "the solution's normal equations"

    def blocks(self, lost: int | None = None) -> FloatArray:
        matrix = self.equations.matrix.reshape(len(self.stations), 3, -1, 3)
        blocks = np.array(np.einsum("iaib->iab", matrix))
        if lost is not None:
            coupling = matrix[:, :, lost]
            blocks -= coupling @ np.linalg.pinv(blocks[lost]) @ coupling.transpose(0, 2, 1)
        return blocks

    def _keeping(self, kept: BoolArray, stations: tuple[str, ...]) -> Self:
        return self.from_equations(self.equations.without(set(self.stations) - set(stations)))


@dataclass(frozen=True, eq=False)
class ScatterNetwork(Network):
    """Stations with daily errors of their own, and an unknown shift that they all share."""

    weights: FloatArray

    @property
    def basis(self) -> str:
        return "each station's measured daily scatter"

    def blocks(self, lost: int | None = None) -> FloatArray:
        total = self.weights.sum(axis=0) - (0 if lost is None else self.weights[lost])
        return np.asarray(self.weights - self.weights @ np.linalg.inv(total) @ self.weights)

    def _keeping(self, kept: BoolArray, stations: tuple[str, ...]) -> Self:
        return replace(self, stations=stations, xyz_m=self.xyz_m[kept], weights=self.weights[kept])


def _triangulated(xyz_m: FloatArray) -> IntArray:
    lon_deg, lat_deg, _ = to_geographic(xyz_m)
    places_km = LocalPlane.around(lon_deg, lat_deg).project_km(lon_deg, lat_deg)
    try:
        mesh = Delaunay(places_km)
    except QhullError:
        cause = "the stations are too few or collinear, and make no triangle"
        raise InputError(cause, "List the lines with --lines.") from None
    sides = mesh.simplices[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)
    # A second mark on one spot is left out of the mesh, and takes its twin's lines.
    twins = [
        np.where(sides == twin, own, sides)[(sides == twin).any(axis=1)]
        for own, _, twin in mesh.coplanar
    ]
    return np.unique(np.sort(np.vstack([sides, *twins]), axis=1), axis=0).astype(np.int64)
