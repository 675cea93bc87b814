"""Station positions with optional velocities, from a user's table, SINEX or Bernese CRD."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.core.time import from_datetime64
from semidyn.formats.bernese_crd import read_crd
from semidyn.formats.position_table import read_position_table
from semidyn.formats.sinex import Parameter, Sinex


@dataclass(frozen=True, eq=False)
class PositionRecord:
    station: str
    xyz_m: FloatArray
    epoch: datetime | None = None
    velocity_m_yr: FloatArray | None = None
    covariance_m2: FloatArray = field(default_factory=lambda: np.zeros((3, 3)))
    frame: str = ""
    start: datetime | None = None
    end: datetime | None = None
    """With `start`, the span of the data behind it, where the file says."""
    point: str = ""
    solution: str = ""
    sinex_rows: tuple[int, ...] = ()
    """Where X, Y and Z stand in a SINEX file's matrices."""


def read_positions(path: Path) -> list[PositionRecord]:
    """A Positions table. A station may have several rows only at different epochs."""
    table = read_position_table(path)
    records: dict[tuple[str, datetime | None], PositionRecord] = {}
    for row, (station, line) in enumerate(zip(table.stations, table.lines.tolist(), strict=True)):
        epoch, velocity_m_yr = table.epochs[row], table.velocity_m_yr[row]
        if np.isnat(epoch) and np.nan_to_num(velocity_m_yr).any():
            cause = f"{station} has a velocity but no epoch"
            raise FormatError(cause, "Add the column epoch.", path, line)
        record = PositionRecord(
            station,
            table.xyz_m[row],
            None if np.isnat(epoch) else from_datetime64(epoch),
            None if np.isnan(velocity_m_yr).any() else velocity_m_yr,
            table.covariance_m2[row],
            table.frames[row],
        )
        if (records.setdefault((station, record.epoch), record).xyz_m != record.xyz_m).any():
            cause = f"gives {station} two positions for one epoch"
            raise FormatError(cause, "Keep one row.", path, line)
    return list(records.values())


def crd_positions(path: Path) -> list[PositionRecord]:
    return [PositionRecord(r.station, r.xyz_m, r.epoch, frame=r.frame) for r in read_crd(path)]


def sinex_positions(sinex: Sinex, block: str = "SOLUTION/ESTIMATE") -> list[PositionRecord]:
    """One record for each solution of each station, in the file's order."""
    grouped: dict[tuple[str, str, str], dict[str, Parameter]] = defaultdict(dict)
    for parameter in sinex.parameters(block):
        grouped[parameter.station, parameter.point, parameter.solution][parameter.kind] = parameter
    spans = {(span.station, span.point, span.solution): span for span in sinex.spans()}
    frame = sinex.frame
    records = []
    for (station, point, solution), own in grouped.items():
        position = [own[kind] for kind in ("STAX", "STAY", "STAZ") if kind in own]
        velocity = [own[kind].value for kind in ("VELX", "VELY", "VELZ") if kind in own]
        if len(position) < 3:
            continue
        span = spans.get((station, point, solution))
        records.append(
            PositionRecord(
                station,
                np.array([axis.value for axis in position]),
                position[0].epoch,
                np.array(velocity) if len(velocity) == 3 else None,
                np.diag([axis.sigma**2 for axis in position]),
                frame,
                span.start if span else None,
                span.end if span else None,
                point,
                solution,
                tuple(axis.index for axis in position),
            )
        )
    if not records:
        remedy = f"It needs STAX, STAY and STAZ in a {block} block."
        raise FormatError("holds no station positions", remedy, sinex.path)
    return records
