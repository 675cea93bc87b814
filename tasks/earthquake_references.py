"""Reference stations that an earthquake has moved, and that must not be held where they were."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.columns import OFFSETS
from semidyn.core.fingerprint import file_digest
from semidyn.core.local_axes import from_enu
from semidyn.core.position import StationPosition
from semidyn.core.time import from_datetime64
from semidyn.formats.table import STATION, Column, read_table, write_csv
from semidyn.solve import ReferenceFrame
from semidyn.store.workspace import Workspace

_NUMBERS = (*OFFSETS, "listed_x_m", "listed_y_m", "listed_z_m")
_COLUMNS = (
    STATION,
    Column("time", "time"),
    Column("file"),
    Column("action"),
    *(Column(name, "number") for name in _NUMBERS),
)
_UNCHANGED_M = 0.001


@dataclass(frozen=True, eq=False)
class Move:
    station: str
    time: datetime
    file: str
    """`reference` or `official`: whose position of the station is out of date."""
    action: str
    """`drop` the station, or where nothing else ties the network, `shift` its position."""
    enu_mm: FloatArray
    listed_xyz_m: FloatArray
    """The file's position at that time. Once the file says otherwise, it has been corrected."""


class MovedStations:
    def __init__(self, workspace: Workspace) -> None:
        self.path: Path = workspace.earthquakes_dir / "moved_stations.csv"
        self.moves = _read(self.path) if self.path.exists() else []

    @property
    def fingerprints(self) -> list[str]:
        """None while no station has moved."""
        return [file_digest(self.path)] if self.moves else []

    def applied_to(self, frame: ReferenceFrame | None, file: str) -> ReferenceFrame | None:
        moves = [move for move in self.moves if move.file == file]
        return FrameAfterMoves(frame, moves) if frame and moves else frame

    def save(self, moves: Sequence[Move]) -> None:
        rows = [
            (m.station, m.time, m.file, m.action, *m.enu_mm.round(1), *m.listed_xyz_m.round(4))
            for m in sorted(moves, key=lambda move: (move.time, move.station, move.file))
        ]
        write_csv(self.path, [column.name for column in _COLUMNS], rows)


class FrameAfterMoves(ReferenceFrame):
    def __init__(self, frame: ReferenceFrame, moves: Sequence[Move] = ()) -> None:
        vars(self).update(vars(frame))
        self._moves = moves

    def position_at(
        self, station: str, epoch: datetime, near_xyz_m: FloatArray | None = None
    ) -> StationPosition | None:
        position = super().position_at(station, epoch, near_xyz_m)
        for move in self._moves:
            if position and move.station == station.upper() and epoch > move.time:
                listed_m = self.outdated_xyz_m(station, move.time, epoch)
                if listed_m is None or np.abs(listed_m - move.listed_xyz_m).max() > _UNCHANGED_M:
                    continue
                moved_m = position.xyz_m + 1e-3 * from_enu(move.enu_mm, position.xyz_m)
                position = None if move.action == "drop" else replace(position, xyz_m=moved_m)
        return position

    def outdated_xyz_m(self, station: str, time: datetime, epoch: datetime) -> FloatArray | None:
        """The position listed for `time`, if that for the later `epoch` rests on nothing newer."""
        record = self._record_at(station, epoch, None)
        if record is None or (record.end or record.epoch or time) > time:
            return None
        listed = super().position_at(station, time)
        return listed.xyz_m if listed else None


def _read(path: Path) -> list[Move]:
    table = read_table(path, _COLUMNS)
    numbers = np.column_stack([table.numbers(name) for name in _NUMBERS])
    texts = (table.texts(name) for name in ("station", "file", "action"))
    return [
        Move(station, from_datetime64(time), file, action, row[:3], row[3:])
        for station, file, action, time, row in zip(
            *texts, table.times("time"), numbers, strict=True
        )
    ]
