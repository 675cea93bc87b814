"""The stations of a job side by side, and the numbering of their arcs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.solve.builtin.reduction import Reduced
from semidyn.solve.builtin.sky import Sky, length

_SHORTEST_ARC_S = (600.0, 1200.0)


@dataclass(frozen=True, eq=False)
class Network:
    """The grids are indexed [station, epoch, satellite]."""

    sky: Sky
    stations: Sequence[Reduced]
    short_line_m: float

    @cached_property
    def xyz_m(self) -> FloatArray:
        return np.array([station.xyz_m for station in self.stations])

    @cached_property
    def phase_m(self) -> FloatArray:
        return np.array([station.phase_m for station in self.stations])

    @cached_property
    def sin_elevation(self) -> FloatArray:
        return np.array([station.sin_elevation for station in self.stations])

    @cached_property
    def partials(self) -> FloatArray:
        return np.array([station.partials for station in self.stations])

    @cached_property
    def distances_m(self) -> FloatArray:
        return length(self.xyz_m[:, None] - self.xyz_m)

    @cached_property
    def placement_weights(self) -> FloatArray:
        """Each station's share in placing the network in the frame of the orbits."""
        weights = np.array([station.sigma_m**-2 for station in self.stations])
        return np.asarray(weights / weights.sum())

    @property
    def placement_sigma_m(self) -> float:
        """The errors of neighbouring point positions are mostly shared, and do not average out."""
        return min(station.sigma_m for station in self.stations)

    @cached_property
    def cluster_of(self) -> IntArray:
        """By station: a label shared by those close enough to have one ionosphere, or -1."""
        labels = components(self.distances_m < self.short_line_m)
        return np.where(np.bincount(labels)[labels] > 1, labels, -1)

    @property
    def clusters(self) -> list[IntArray]:
        labels = sorted(set(self.cluster_of.tolist()) - {-1})
        return [np.flatnonzero(self.cluster_of == label) for label in labels]


@dataclass(frozen=True, eq=False)
class ArcTable:
    """One ambiguity for each arc. The flat arrays are by arc."""

    number: IntArray
    """By [station, epoch, satellite]; -1 where there is no observation."""
    station: IntArray
    satellite: IntArray
    first_epoch: IntArray
    last_epoch: IntArray

    @cached_property
    def observed(self) -> BoolArray:
        return self.number >= 0

    def sums(self, grid: FloatArray) -> FloatArray:
        totals = np.bincount(self.number[self.observed], grid[self.observed], self.station.size)
        return totals.astype(np.float64)


def components(linked: BoolArray) -> IntArray:
    """For each node of a symmetric graph, the lowest node that it is connected with."""
    labels = np.arange(len(linked))
    while True:
        lowest = np.minimum(labels, np.where(linked, labels, len(linked)).min(axis=1))
        if (lowest == labels).all():
            return labels
        labels = lowest[lowest]


def number_arcs(labels: IntArray, interval_s: float) -> ArcTable:
    """Drop what tells nothing once the clocks are gone, and short arcs; number the rest."""
    observed = labels >= 0
    # A long session can spare its scraps at the horizon; a short one cannot.
    fewest = max(3, np.clip(labels.shape[1] * interval_s / 20, *_SHORTEST_ARC_S) / interval_s)
    for _ in range(2):
        observed &= observed.sum(axis=0) > 1
        observed &= observed.sum(axis=2, keepdims=True) > 1
        station, satellite, epoch = np.nonzero(observed.transpose(0, 2, 1))
        keys = np.array([station, satellite, labels[station, epoch, satellite]])
        starts = np.asarray(np.diff(keys, axis=1, prepend=-1).any(axis=0))
        sizes = np.diff(np.append(np.flatnonzero(starts), starts.size))
        kept = np.repeat(sizes >= fewest, sizes)
        observed[station[~kept], epoch[~kept], satellite[~kept]] = False
    station, satellite, epoch, starts = station[kept], satellite[kept], epoch[kept], starts[kept]
    number = np.full(labels.shape, -1, dtype=np.int64)
    number[station, epoch, satellite] = np.cumsum(starts) - 1
    ends = np.roll(starts, -1)
    return ArcTable(number, station[starts], satellite[starts], epoch[starts], epoch[ends])
