"""One position for each station, with velocities and the errors of both, as arrays."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.errors import FormatError, InputError
from semidyn.core.local_axes import covariance_from_enu
from semidyn.core.time import decimal_year, decimal_years
from semidyn.formats.bernese_crd import is_crd, read_crd
from semidyn.formats.positions import PositionRecord, sinex_positions
from semidyn.formats.product_text import read_product_text
from semidyn.formats.sinex import Sinex, is_sinex
from semidyn.formats.table import STATION, Column, Table, read_noting

_HIGHEST_M = 2e4
_FASTEST_M_YR = 2.0


def _triple(
    name: str, axes: str, *aliases: str, minimum: float | None = None
) -> tuple[Column, ...]:
    return tuple(
        Column(
            name.format(axis),
            "number",
            tuple(a.format(axis) for a in aliases),
            False,
            True,
            minimum,
        )
        for axis in axes
    )


_XYZ = tuple(Column(f"{axis}_m", "number") for axis in "xyz")
_VELOCITY = _triple("v{}_m_yr", "xyz", "v{}_m_per_yr")
_SIGMA_XYZ = _triple("s{}_m", "xyz", "sigma_{}_m", minimum=0)
_SIGMA_ENU = _triple("s{}_mm", "enu", minimum=0)
_RATE_SIGMA_XYZ = _triple("sv{}_m_yr", "xyz", "sigma_v{}_m_yr", "sigma_v{}_m_per_yr", minimum=0)
_RATE_SIGMA_ENU = _triple("s{}_mm_yr", "enu", minimum=0)
_COLUMNS = (
    replace(STATION, aliases=("id",)),
    *_XYZ, *_VELOCITY, *_SIGMA_XYZ, *_SIGMA_ENU, *_RATE_SIGMA_XYZ, *_RATE_SIGMA_ENU,
    Column("epoch", "time", required=False),
    Column("frame", required=False),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class PositionSet:
    """Geocentric. An unknown epoch or velocity is NaN, and an unknown covariance is zero."""

    station: NDArray[np.str_]
    xyz_m: FloatArray
    year: FloatArray
    covariance_m2: FloatArray
    velocity_m_yr: FloatArray
    velocity_covariance: FloatArray
    frame: NDArray[np.str_]

    @classmethod
    def of(
        cls,
        station: Sequence[str],
        xyz_m: ArrayLike,
        year: ArrayLike = np.nan,
        covariance_m2: ArrayLike = 0.0,
        velocity_m_yr: ArrayLike = np.nan,
        velocity_covariance: ArrayLike = 0.0,
        frame: ArrayLike = "",
    ) -> Self:
        """What all stations share may be given once."""
        check_unrepeated(station)

        def each(values: ArrayLike, *shape: int) -> FloatArray:
            return np.broadcast_to(np.asarray(values, np.float64), (len(station), *shape)).copy()

        return cls(
            np.array(station, dtype=np.str_),
            each(np.reshape(xyz_m, (-1, 3)), 3),
            each(year),
            each(covariance_m2, 3, 3),
            each(velocity_m_yr, 3),
            each(velocity_covariance, 3, 3),
            np.broadcast_to(np.asarray(frame, np.str_), len(station)),
        )

    @classmethod
    def joined(cls, sets: Sequence["PositionSet"]) -> Self:
        parts = [cls.of([], []), *sets]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.station)

    @property
    def has_velocity(self) -> BoolArray:
        return np.isfinite(self.velocity_m_yr[:, 0])

    def take(self, rows: BoolArray | IntArray) -> "PositionSet":
        return PositionSet(*(getattr(self, field.name)[rows] for field in fields(self)))

    def named(self, stations: Iterable[str]) -> "PositionSet":
        rows = {name: row for row, name in enumerate(self.station)}
        return self.take(np.array([rows[name] for name in stations], dtype=np.int64))

    def at(self, year: float) -> "PositionSet":
        """Moved along the velocities."""
        elapsed_yr = year - self.year
        still = np.abs(elapsed_yr) < 1e-6
        if (stuck := ~still & (np.isnan(elapsed_yr) | ~self.has_velocity)).any():
            cause = f"{some(self.station[stuck])} cannot be moved to {year:g}"
            raise InputError(cause, "Give each station an epoch and a velocity.")
        return replace(
            self,
            xyz_m=self.xyz_m + np.nan_to_num(self.velocity_m_yr) * elapsed_yr[:, None],
            year=np.full(len(self), year),
            covariance_m2=self.covariance_m2
            + self.velocity_covariance * elapsed_yr[:, None, None] ** 2,
        )

    def table(self) -> pd.DataFrame:
        """A Positions table, to a micrometre, without the columns of which nothing is known."""
        columns = {"station": self.station} | dict(zip(_names(_XYZ), self.xyz_m.T, strict=True))
        optional = {"epoch": self.year}
        for triple, values in (
            (_SIGMA_XYZ, _sigmas(self.covariance_m2)),
            (_VELOCITY, self.velocity_m_yr),
            (_RATE_SIGMA_XYZ, _sigmas(self.velocity_covariance)),
        ):
            optional |= dict(zip(_names(triple), values.T, strict=True))
        table = pd.DataFrame(columns | {k: v for k, v in optional.items() if np.isfinite(v).any()})
        return table.round(6).assign(frame=self.frame) if any(self.frame) else table.round(6)


def some(names: Iterable[str], most: int = 5) -> str:
    """The first few, for a message."""
    listed = list(names)
    return ", ".join(listed[:most]) + f" and {len(listed) - most} more" * (len(listed) > most)


def check_unrepeated(names: Iterable[str], path: Path | None = None) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{some(repeated)} is repeated", "Keep one row for each name.", path)


def read_position_set(path: Path, notes: list[str] | None = None) -> PositionSet:
    """A Positions table, SINEX or Bernese CRD. What had to be assumed is added to `notes`."""
    notes = [] if notes is None else notes
    text = read_product_text(path)
    if is_sinex(text):
        return _checked(_from_sinex(Sinex(text, path), path, notes), path)
    if is_crd(text):
        return _checked(_from_crd(path, notes), path)
    table = read_noting(path, _COLUMNS, notes)
    check_unrepeated(table.texts("station"), path)
    xyz_m, velocity_m_yr = _values(table, _XYZ, path), _values(table, _VELOCITY, path)
    _checked(
        PositionSet.of(table.texts("station"), xyz_m, velocity_m_yr=velocity_m_yr), path, table
    )
    epochs = table.times("epoch")
    years = np.full(len(table), np.nan)
    years[~np.isnat(epochs)] = decimal_years(epochs[~np.isnat(epochs)])
    return PositionSet.of(
        table.texts("station"),
        xyz_m,
        years,
        _covariances(_values(table, _SIGMA_XYZ, path), _values(table, _SIGMA_ENU, path), xyz_m),
        velocity_m_yr,
        _covariances(
            _values(table, _RATE_SIGMA_XYZ, path), _values(table, _RATE_SIGMA_ENU, path), xyz_m
        ),
        table.texts("frame"),
    )


def _checked(points: PositionSet, path: Path, table: Table | None = None) -> PositionSet:
    height_m = to_geographic(points.xyz_m).height_m
    for bad, fault, unit in (
        (~(np.abs(height_m) < _HIGHEST_M), "is off the Earth's surface", "m"),
        (np.hypot.reduce(points.velocity_m_yr, axis=1) > _FASTEST_M_YR, "moves too fast", "m/yr"),
    ):
        for row in np.flatnonzero(bad)[:1]:
            cause, line = f"{points.station[row]} {fault}", int(table.lines[row]) if table else None
            raise FormatError(cause, f"Give X, Y and Z in {unit}.", path, line)
    return points


def _from_crd(path: Path, notes: list[str]) -> PositionSet:
    rows = read_crd(path)
    check_unrepeated((row.station for row in rows), path)
    solved = {row.station for row in read_crd(path, flagged_only=True)}
    if solved and (others := [row.station for row in rows if row.station not in solved]):
        notes.append(f"{path.name}: without a flag, so carried along, not solved: {some(others)}")
    return _from_records(
        [PositionRecord(row.station, row.xyz_m, row.epoch, frame=row.frame) for row in rows]
    )


def _from_sinex(sinex: Sinex, path: Path, notes: list[str]) -> PositionSet:
    records = sinex_positions(sinex)
    in_time = sorted(records, key=lambda record: record.end.timestamp() if record.end else 0)
    latest = {record.station: record for record in in_time}
    if len(latest) < len(records):
        notes.append(f"{path.name}: of a station's several solutions, the latest is used")
    sigmas = {(p.station, p.point, p.solution, p.kind): p.sigma for p in sinex.parameters()}
    listed = {station for station, _, _, kind in sigmas if kind in ("STAX", "STAY", "STAZ")}
    if partial := sorted(listed - set(latest)):
        notes.append(f"{path.name}: left out for lack of a coordinate: {some(partial)}")
    chosen = [latest[name] for name in sorted(latest)]
    rate_sigmas = np.array(
        [
            [sigmas.get((r.station, r.point, r.solution, f"VEL{a}"), 0) for a in "XYZ"]
            for r in chosen
        ]
    )
    return replace(_from_records(chosen), velocity_covariance=rate_sigmas[:, None] ** 2 * np.eye(3))


def _from_records(records: Sequence[PositionRecord]) -> PositionSet:
    return PositionSet.of(
        [record.station for record in records],
        [record.xyz_m for record in records],
        [decimal_year(record.epoch) if record.epoch else np.nan for record in records],
        [record.covariance_m2 for record in records],
        [np.full(3, np.nan) if r.velocity_m_yr is None else r.velocity_m_yr for r in records],
        frame=[record.frame for record in records],
    )


def _values(table: Table, triple: Sequence[Column], path: Path) -> FloatArray:
    values = np.column_stack([table.numbers(name) for name in _names(triple)])
    for row in np.flatnonzero(np.isnan(values).sum(axis=1) % 3)[:1]:
        cause = f"{table.texts('station')[row]} has only some of {', '.join(_names(triple))}"
        raise FormatError(cause, "Give all three or none.", path, int(table.lines[row]))
    return values


def _covariances(
    sigma_xyz_m: FloatArray, sigma_enu_mm: FloatArray, xyz_m: FloatArray
) -> FloatArray:
    local = covariance_from_enu((sigma_enu_mm[:, None] / 1e3) ** 2 * np.eye(3), xyz_m)
    return np.nan_to_num(np.where(np.isnan(local), sigma_xyz_m[:, None] ** 2 * np.eye(3), local))


def _sigmas(covariances: FloatArray) -> FloatArray:
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    return np.sqrt(np.where(variances.any(axis=1, keepdims=True), variances, np.nan))


def _names(columns: Sequence[Column]) -> list[str]:
    return [column.name for column in columns]
