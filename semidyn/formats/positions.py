"""Station positions with optional velocities, from a user's table or from SINEX."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.core.local_axes import covariance_from_enu
from semidyn.core.time import from_datetime64
from semidyn.formats.sinex import Parameter, Sinex
from semidyn.formats.table import STATION, Column, Table, read_table

_XYZ = ("x_m", "y_m", "z_m")
_VELOCITY = ("vx_m_yr", "vy_m_yr", "vz_m_yr")
_SIGMA_XYZ = ("sx_m", "sy_m", "sz_m")
_SIGMA_ENU = ("se_mm", "sn_mm", "su_mm")
_EARTH_RADII_M = (6.3e6, 6.4e6)
_FASTEST_M_YR = 2.0
_COLUMNS = (
    STATION,
    *(Column(name, "number") for name in _XYZ),
    *(
        Column(name, "number", required=False, blank_ok=True)
        for name in (*_VELOCITY, *_SIGMA_XYZ, *_SIGMA_ENU)
    ),
    Column("epoch", "time", required=False, blank_ok=True),
    Column("frame", "text", required=False, blank_ok=True),
)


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
    table = read_table(path, _COLUMNS)
    if not len(table):
        raise FormatError("holds no positions", "Give each station a row.", path)
    epochs = table.times("epoch") if "epoch" in table else np.full(len(table), "NaT", "M8[us]")
    frames = table.texts("frame") if "frame" in table else [""] * len(table)
    xyz_m, velocities = _triples(table, _XYZ, path), _triples(table, _VELOCITY, path)
    sigmas_m, sigmas_mm = _triples(table, _SIGMA_XYZ, path), _triples(table, _SIGMA_ENU, path)
    records: dict[tuple[str, datetime | None], PositionRecord] = {}
    for row, station in enumerate(table.texts("station")):
        covariance_m2 = np.diag(np.nan_to_num(sigmas_m[row]) ** 2)
        if np.isfinite(sigmas_mm[row]).all():
            covariance_m2 = covariance_from_enu(np.diag((sigmas_mm[row] / 1e3) ** 2), xyz_m[row])
        record = PositionRecord(
            station,
            xyz_m[row],
            None if np.isnat(epochs[row]) else from_datetime64(epochs[row]),
            None if np.isnan(velocities[row]).all() else velocities[row],
            covariance_m2,
            frames[row],
        )
        _check(record, path, int(table.lines[row]))
        if (records.setdefault((station, record.epoch), record).xyz_m != record.xyz_m).any():
            cause = f"gives {station} two positions for one epoch"
            raise FormatError(cause, "Keep one row.", path, int(table.lines[row]))
    return list(records.values())


def _triples(table: Table, names: tuple[str, ...], path: Path) -> FloatArray:
    absent = [name for name in names if name not in table]
    if len(absent) == len(names):
        return np.full((len(table), 3), np.nan)
    if absent:
        raise FormatError(f"has no column {absent[0]}", f"Give all of {', '.join(names)}.", path)
    return np.column_stack([table.numbers(name) for name in names])


def _check(record: PositionRecord, path: Path, line: int) -> None:
    if not _EARTH_RADII_M[0] < np.linalg.norm(record.xyz_m) < _EARTH_RADII_M[1]:
        cause = f"{record.station} is not on the Earth's surface"
        raise FormatError(cause, "Give geocentric X, Y and Z in metres.", path, line)
    if record.velocity_m_yr is None:
        return
    if not np.linalg.norm(record.velocity_m_yr) < _FASTEST_M_YR:
        cause = f"the velocity of {record.station} is incomplete or too large"
        raise FormatError(cause, "Give all three components in metres a year.", path, line)
    if record.epoch is None and record.velocity_m_yr.any():
        cause = f"{record.station} has a velocity but no epoch"
        raise FormatError(cause, "Add the column epoch.", path, line)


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
