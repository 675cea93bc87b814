"""Joins orbit files, and interpolates them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.errors import FormatError
from semidyn.formats.navigation import is_navigation, parse_navigation
from semidyn.formats.product_text import kept_while_unchanged, read_product_text
from semidyn.formats.sp3 import OrbitTable, is_sp3, parse_sp3
from semidyn.solve.physics.broadcast import tabulate

_POINTS = 10
_FEWEST_POINTS = 8
_LONGEST_STEP_S = 1800.0
_MARGIN_S = 3 * 3600.0
_REACH_S = 2.0


@dataclass(frozen=True, eq=False)
class _Track:
    seconds: FloatArray
    xyz_m: FloatArray
    clock_s: FloatArray
    predicted: BoolArray


@dataclass(frozen=True, eq=False)
class SatelliteStates:
    """Earth-fixed, by [epoch, satellite]; NaN where the orbits do not reach."""

    xyz_m: FloatArray
    velocity_m_s: FloatArray
    acceleration_m_s2: FloatArray
    clock_s: FloatArray
    clock_age_s: FloatArray
    """The time to the nearest tabulated clock value."""
    predicted: BoolArray


class Orbits:
    """The orbits about one day. Times are GPS seconds from its start."""

    def __init__(self, tables: Sequence[OrbitTable], day: date, systems: str) -> None:
        midnight = np.datetime64(day, "ns")
        timed = [(each, (each.gps_times - midnight) / np.timedelta64(1, "s")) for each in tables]
        on_day = [pair for pair in timed if ((pair[1] > 0) & (pair[1] < 86_400)).any()]
        self.broadcast = bool(on_day) and all(table.broadcast for table, _ in on_day)
        # The two kinds refer to different points of a satellite, so they are never mixed.
        on_day = [pair for pair in on_day if pair[0].broadcast == self.broadcast]
        others = [pair for pair in timed if not any(pair is used for used in on_day)]
        timed = on_day + [
            (table, seconds)
            for table, seconds in others
            if table.broadcast == self.broadcast
            and (np.abs(seconds - 43_200) <= 43_200 + _MARGIN_S).any()
        ]
        self.frame = on_day[0][0].frame if on_day else ""
        self.notes = tuple(note for table, _ in timed for note in table.notes)
        offered = {satellite for table, _ in on_day for satellite in table.satellites}
        self.satellites = tuple(sorted(name for name in offered if name[0] in systems))
        self._tracks = [_join(timed, satellite) for satellite in self.satellites]

    @classmethod
    def from_files(cls, paths: Sequence[Path], day: date, systems: str) -> "Orbits":
        return cls([read_orbit_file(path) for path in paths], day, systems)

    def states(self, seconds: FloatArray) -> SatelliteStates:
        """Lagrange interpolation within each unbroken stretch; never extrapolation."""
        shape = seconds.size, len(self.satellites)
        motion = np.full((3, *shape, 3), np.nan)
        clock_s, clock_age_s = np.full((2, *shape), np.nan)
        predicted = np.zeros(shape, dtype=bool)
        operators: dict[bytes, FloatArray] = {}
        for column, track in enumerate(self._tracks):
            for run in _unbroken_runs(track):
                nodes = track.seconds[run]
                inside = (seconds >= nodes[0] - _REACH_S) & (seconds <= nodes[-1] + _REACH_S)
                if (key := nodes.tobytes()) not in operators:
                    operators[key] = _lagrange_operators(nodes, seconds[inside])
                motion[:, inside, column] = operators[key] @ track.xyz_m[run]
                predicted[:, column] = np.interp(seconds, track.seconds, track.predicted) > 0.5
            if (known := np.isfinite(track.clock_s)).any():
                nodes = track.seconds[known]
                clock_s[:, column] = np.interp(seconds, nodes, track.clock_s[known])
                nearest = np.rint(np.interp(seconds, nodes, np.arange(nodes.size))).astype(int)
                clock_age_s[:, column] = np.abs(seconds - nodes[nearest])
        return SatelliteStates(motion[0], motion[1], motion[2], clock_s, clock_age_s, predicted)


@kept_while_unchanged(40)
def read_orbit_file(path: Path) -> OrbitTable:
    """SP3 or RINEX navigation, told apart by content."""
    text = read_product_text(path)
    if is_sp3(text):
        return parse_sp3(text, path)
    if is_navigation(text):
        return tabulate(parse_navigation(text, path))
    raise FormatError("is not an orbit file", "Give SP3 orbits or a RINEX navigation file.", path)


def _join(timed: Sequence[tuple[OrbitTable, FloatArray]], satellite: str) -> _Track:
    """Observed orbits before predicted ones, then in the order given; a span has one source."""
    pieces = []
    spans: list[tuple[float, float]] = []
    for wanted_prediction in (False, True):
        for table, seconds in timed:
            if satellite not in table.satellites:
                continue
            column = table.satellites.index(satellite)
            rows = (seconds >= -_MARGIN_S) & (seconds <= 86_400 + _MARGIN_S)
            rows &= table.predicted[:, column] == wanted_prediction
            present = rows & np.isfinite(table.xyz_m[:, column, 0])
            if not present.any():
                continue
            span = seconds[present].min(), seconds[present].max()
            rows &= (seconds >= span[0]) & (seconds <= span[1])
            for first, last in spans:
                rows &= (seconds < first) | (seconds > last)
            spans.append(span)
            values = table.xyz_m, table.clock_s, table.predicted
            pieces.append((seconds[rows], *(array[rows, column] for array in values)))
    if not pieces:
        return _Track(np.zeros(0), np.zeros((0, 3)), np.zeros(0), np.zeros(0, dtype=bool))
    joined = [np.concatenate(arrays) for arrays in zip(*pieces, strict=True)]
    order = np.argsort(joined[0])
    return _Track(*(array[order] for array in joined))


def _unbroken_runs(track: _Track) -> list[IntArray]:
    rows = np.flatnonzero(np.isfinite(track.xyz_m[:, 0]))
    broken = (np.diff(rows) > 1) | (np.diff(track.seconds[rows]) >= _LONGEST_STEP_S)
    return [run for run in np.split(rows, np.flatnonzero(broken) + 1) if run.size >= _FEWEST_POINTS]


def _lagrange_operators(nodes: FloatArray, seconds: FloatArray) -> FloatArray:
    """Three matrices that turn the values at the nodes into position, velocity and acceleration."""
    points = min(_POINTS, nodes.size)
    first = np.clip(np.searchsorted(nodes, seconds) - points // 2, 0, nodes.size - points)
    window = first[:, None] + np.arange(points)
    own = np.eye(points, dtype=bool)
    gaps = np.where(own, 1.0, nodes[window][:, :, None] - nodes[window][:, None, :]).prod(axis=2)
    weights = []
    for step_s in (-1.0, 0.0, 1.0):
        distances = (seconds + step_s)[:, None] - nodes[window]
        weights.append(np.where(own, 1.0, distances[:, None, :]).prod(axis=2) / gaps)
    before, now, after = weights
    operators = np.zeros((3, seconds.size, nodes.size))
    rows = np.arange(seconds.size)[:, None]
    operators[:, rows, window] = now, (after - before) / 2, after - 2 * now + before
    return operators
