"""Functions that jump across a fault's trace and are smooth everywhere else.

The angle that a piece of line subtends at a point, over 2π, rises by exactly one as the point
crosses the line, and fades round its ends: it is the displacement of a screw dislocation, or the
potential of a double layer. Summed over a trace with weights that vary slowly along it, it gives a
step of any size and needs neither closed blocks nor traces that meet.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.field.plane import LocalPlane, thinned, usual_spacing_km
from semidyn.formats.faults import Fault

_TRACE_TOLERANCE_KM = 0.03
_PLACES_AT_ONCE = 64
_REACH_SPACINGS = 10.0
_SAMPLES_PER_PIECE = 8


@dataclass(frozen=True, eq=False)
class FaultLines:
    """Straight pieces of fault on the local plane."""

    names: tuple[str, ...]
    starts_km: FloatArray
    ends_km: FloatArray
    fault: IntArray
    """Which name each piece belongs to."""
    normals: FloatArray
    """For each piece, the unit vector to the left of its whole trace."""

    @classmethod
    def from_faults(
        cls, faults: Sequence[Fault], plane: LocalPlane, longest_km: float
    ) -> "FaultLines":
        pieces = [np.empty((0, 7))]
        for index, fault in enumerate(faults):
            traces = [plane.project_km(*trace.T) for trace in fault.traces_deg if len(trace) > 1]
            merged = shapely.line_merge(shapely.MultiLineString(traces))
            for line in shapely.get_parts(merged.simplify(_TRACE_TOLERANCE_KM)):
                pieces.append(_pieces(shapely.get_coordinates(line.segmentize(longest_km)), index))
        table = np.concatenate(pieces)
        names = tuple(fault.name for fault in faults)
        return cls(names, table[:, :2], table[:, 2:4], table[:, 4].astype(np.int64), table[:, 5:])

    def __len__(self) -> int:
        return len(self.fault)

    def take(self, pieces: BoolArray) -> "FaultLines":
        starts_km, ends_km = self.starts_km[pieces], self.ends_km[pieces]
        return FaultLines(self.names, starts_km, ends_km, self.fault[pieces], self.normals[pieces])

    @property
    def middles_km(self) -> FloatArray:
        return (self.starts_km + self.ends_km) / 2

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(
            np.asarray(shapely.linestrings(np.stack([self.starts_km, self.ends_km], 1)))
        )

    @cached_property
    def _sample_tree(self) -> KDTree:
        return KDTree(self.samples_km())

    def samples_km(self, count: int = _SAMPLES_PER_PIECE) -> FloatArray:
        """Evenly spaced places, `count` on each piece."""
        shares = (np.arange(count)[:, None] + 0.5) / count
        along_km = self.starts_km[:, None] + shares * (self.ends_km - self.starts_km)[:, None]
        return np.asarray(along_km.reshape(-1, 2))

    def nearest(self, places_km: FloatArray) -> tuple[FloatArray, IntArray]:
        """The distance from each place to the nearest piece, and which piece that is."""
        piece = np.asarray(self._sample_tree.query(places_km)[1]) // _SAMPLES_PER_PIECE
        along_km = self.ends_km[piece] - self.starts_km[piece]
        from_start_km = places_km - self.starts_km[piece]
        shares = (from_start_km * along_km).sum(axis=1) / ((along_km**2).sum(axis=1) + 1e-12)
        return np.hypot(*(from_start_km - np.clip(shares, 0, 1)[:, None] * along_km).T), piece

    def separate(self, places_km: FloatArray, neighbours: IntArray) -> BoolArray:
        """Whether a fault lies between each place and each of its row of neighbours."""
        crossed = np.zeros(neighbours.size, dtype=bool)
        if len(self) and neighbours.size:
            ends_km = np.stack(np.broadcast_arrays(places_km[:, None], places_km[neighbours]), 2)
            paths = np.asarray(shapely.linestrings(ends_km.reshape(-1, 2, 2)))
            crossed[self._tree.query(paths, predicate="intersects")[0]] = True
        return crossed.reshape(neighbours.shape)

    def steps(self, places_km: FloatArray, slip: FloatArray) -> FloatArray:
        """The motion at each place when each piece slips by its row of `slip`."""
        motion = np.zeros((len(places_km), slip.shape[1]))
        for first in range(0, len(places_km) if len(self) else 0, _PLACES_AT_ONCE):
            rows = slice(first, first + _PLACES_AT_ONCE)
            motion[rows] = self.unit_steps(places_km[rows]) @ slip
        return motion

    def unit_steps(self, places_km: FloatArray) -> FloatArray:
        """By place and piece. Single precision is several times faster, and good to 0.1 m."""
        x, y = np.hsplit(places_km.astype(np.float32), 2)
        starts, ends = (
            np.array(e.T, np.float32, order="C") for e in (self.starts_km, self.ends_km)
        )
        x1, y1, x2, y2 = starts[0] - x, starts[1] - y, ends[0] - x, ends[1] - y
        angles = np.arctan2(x1 * y2 - y1 * x2, x1 * x2 + y1 * y2)
        return np.asarray(angles / (2 * np.pi), dtype=np.float64)

    def slip_modes(self, length_km: float) -> FloatArray:
        """Columns whose unit random combinations are slip that varies over about `length_km`.

        Slip is a smooth random vector dotted with the trace's normal. So it does not matter in
        which direction a trace was drawn, and faults that continue one another slip alike.
        """
        if not len(self):
            return np.empty((0, 0))
        knots_km = thinned(self.middles_km, length_km / 2)
        bumps = np.exp(-cdist(self.middles_km, knots_km, "sqeuclidean") / length_km**2)
        bumps /= np.linalg.norm(bumps, axis=1, keepdims=True)
        return np.hstack([bumps * self.normals[:, :1], bumps * self.normals[:, 1:]])


def lines_near_stations(
    faults: Sequence[Fault], plane: LocalPlane, stations_km: FloatArray
) -> FaultLines:
    """The pieces that the stations could say anything about."""
    spacing_km = usual_spacing_km(stations_km)
    lines = FaultLines.from_faults(faults, plane, longest_km=spacing_km / 3)
    distances_km, _ = KDTree(stations_km).query(lines.middles_km)
    return lines.take(np.asarray(distances_km) < _REACH_SPACINGS * spacing_km)


def _pieces(vertices_km: FloatArray, fault: int) -> FloatArray:
    chord_km = vertices_km[-1] - vertices_km[0]
    if not chord_km.any():  # A closed ring has one inside, so any one direction will do.
        chord_km = np.array([1.0, 0.0])
    normal = np.array([-chord_km[1], chord_km[0]]) / np.hypot(*chord_km)
    labels = np.tile([fault, *normal], (len(vertices_km) - 1, 1))
    return np.hstack([vertices_km[:-1], vertices_km[1:], labels])
