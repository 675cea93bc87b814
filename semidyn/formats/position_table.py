"""The Positions table: `station,x_m,y_m,z_m`, and any of epoch, frame, velocities and sigmas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray, TimeArray
from semidyn.core.columns import SIGMAS, VELOCITY_SIGMAS, XYZ
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.errors import FormatError
from semidyn.core.local_axes import covariance_from_enu
from semidyn.formats.table import STATION, Column, Table, read_filled_table

XYZ_SIGMAS = ["sx_m", "sy_m", "sz_m"]
XYZ_VELOCITIES = ["vx_m_yr", "vy_m_yr", "vz_m_yr"]
XYZ_VELOCITY_SIGMAS = ["svx_m_yr", "svy_m_yr", "svz_m_yr"]

_HIGHEST_M = 2e4
_FASTEST_M_YR = 2.0


def _optional(names: Sequence[str], *aliases: str, minimum: float | None = None) -> list[Column]:
    """`{}` in an alias stands for the axis."""
    return [
        Column(name, "number", tuple(a.format(axis) for a in aliases), False, True, minimum)
        for name, axis in zip(names, "xyz", strict=True)
    ]


VELOCITY_COLUMNS = _optional(XYZ_VELOCITIES, "v{}_m_per_yr")
_COLUMNS = (
    replace(STATION, aliases=("id",)),
    *(Column(name, "number") for name in XYZ),
    *VELOCITY_COLUMNS,
    *_optional(XYZ_SIGMAS, "sigma_{}_m", minimum=0),
    *_optional(SIGMAS, minimum=0),
    *_optional(XYZ_VELOCITY_SIGMAS, "sigma_v{}_m_yr", "sigma_v{}_m_per_yr", minimum=0),
    *_optional(VELOCITY_SIGMAS, minimum=0),
    Column("epoch", "time", required=False),
    Column("frame", required=False),
)


@dataclass(frozen=True, eq=False)
class PositionTable:
    """Geocentric. An unknown epoch is NaT, a velocity NaN, and a covariance zero."""

    stations: list[str]
    xyz_m: FloatArray
    epochs: TimeArray
    covariance_m2: FloatArray
    velocity_m_yr: FloatArray
    velocity_covariance: FloatArray
    frames: list[str]
    lines: IntArray


def read_position_table(path: Path) -> PositionTable:
    table = read_filled_table(path, _COLUMNS)
    xyz_m, velocity_m_yr = _triples(table, XYZ, path), _triples(table, XYZ_VELOCITIES, path)
    check_plausible(table.texts("station"), xyz_m, velocity_m_yr, path, table.lines)

    def covariances(geocentric: Sequence[str], local_mm: Sequence[str]) -> FloatArray:
        sigmas_m, sigmas_mm = (_triples(table, names, path) for names in (geocentric, local_mm))
        local = covariance_from_enu((sigmas_mm[:, None] / 1e3) ** 2 * np.eye(3), xyz_m)
        return np.nan_to_num(np.where(np.isnan(local), sigmas_m[:, None] ** 2 * np.eye(3), local))

    return PositionTable(
        table.texts("station"),
        xyz_m,
        table.times("epoch"),
        covariances(XYZ_SIGMAS, SIGMAS),
        velocity_m_yr,
        covariances(XYZ_VELOCITY_SIGMAS, VELOCITY_SIGMAS),
        table.texts("frame"),
        table.lines,
    )


def check_plausible(
    stations: Sequence[str],
    xyz_m: FloatArray,
    velocity_m_yr: FloatArray,
    path: Path,
    lines: IntArray | None = None,
) -> None:
    """Catches wrong units and geographic coordinates under geocentric names."""
    is_off = ~(np.abs(to_geographic(xyz_m).height_m) < _HIGHEST_M)
    is_fast = np.hypot.reduce(velocity_m_yr, axis=1) > _FASTEST_M_YR
    for bad, fault, remedy in (
        (is_off, "is off the Earth's surface", "Give geocentric X, Y and Z in metres."),
        (is_fast, "moves too fast", "Give velocities in metres a year."),
    ):
        for row in np.flatnonzero(bad)[:1]:
            line = None if lines is None else int(lines[row])
            raise FormatError(f"{stations[row]} {fault}", remedy, path, line)


def _triples(table: Table, names: Sequence[str], path: Path) -> FloatArray:
    values = np.column_stack([table.numbers(name) for name in names])
    for row in np.flatnonzero(np.isnan(values).sum(axis=1) % 3)[:1]:
        cause = f"{table.texts('station')[row]} has only some of {', '.join(names)}"
        raise FormatError(cause, "Give all three or none.", path, int(table.lines[row]))
    return values
