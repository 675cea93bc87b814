"""One position for each station, with velocities and the errors of both, as arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.assumptions import report_assumptions
from semidyn.core.columns import XYZ
from semidyn.core.errors import InputError
from semidyn.core.names import check_unrepeated, some
from semidyn.core.time import decimal_year, decimal_years
from semidyn.formats.bernese_crd import is_crd, read_crd
from semidyn.formats.position_table import (
    XYZ_SIGMAS,
    XYZ_VELOCITIES,
    XYZ_VELOCITY_SIGMAS,
    check_plausible,
    read_position_table,
)
from semidyn.formats.positions import PositionRecord, crd_positions, sinex_positions
from semidyn.formats.product_text import read_product_text
from semidyn.formats.sinex import Sinex, is_sinex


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
        columns = {"station": self.station} | dict(zip(XYZ, self.xyz_m.T, strict=True))
        optional = {"epoch": self.year}
        for triple, values in (
            (XYZ_SIGMAS, _sigmas(self.covariance_m2)),
            (XYZ_VELOCITIES, self.velocity_m_yr),
            (XYZ_VELOCITY_SIGMAS, _sigmas(self.velocity_covariance)),
        ):
            optional |= dict(zip(triple, values.T, strict=True))
        table = pd.DataFrame(columns | {k: v for k, v in optional.items() if np.isfinite(v).any()})
        return table.round(6).assign(frame=self.frame) if any(self.frame) else table.round(6)


def read_position_set(path: Path) -> PositionSet:
    """A Positions table, SINEX or Bernese CRD."""
    text = read_product_text(path)
    if not (is_sinex(text) or is_crd(text)):
        return _from_table(path)
    points = _from_sinex(Sinex(text, path), path) if is_sinex(text) else _from_crd(path)
    check_plausible(points.station.tolist(), points.xyz_m, points.velocity_m_yr, path)
    return points


def _from_table(path: Path) -> PositionSet:
    table = read_position_table(path)
    check_unrepeated(table.stations, path)
    return PositionSet.of(
        table.stations,
        table.xyz_m,
        decimal_years(table.epochs),
        table.covariance_m2,
        table.velocity_m_yr,
        table.velocity_covariance,
        table.frames,
    )


def _from_crd(path: Path) -> PositionSet:
    records = crd_positions(path)
    check_unrepeated((record.station for record in records), path)
    solved = {row.station for row in read_crd(path, flagged_only=True)}
    if solved and (others := [each.station for each in records if each.station not in solved]):
        report_assumptions(path, f"without a flag, so carried along, not solved: {some(others)}")
    return _from_records(records)


def _from_sinex(sinex: Sinex, path: Path) -> PositionSet:
    records = sinex_positions(sinex)
    in_time = sorted(records, key=lambda record: record.end.timestamp() if record.end else 0)
    latest = {record.station: record for record in in_time}
    if len(latest) < len(records):
        report_assumptions(path, "of a station's several solutions, the latest is used")
    sigmas = {(p.station, p.point, p.solution, p.kind): p.sigma for p in sinex.parameters()}
    listed = {station for station, _, _, kind in sigmas if kind in ("STAX", "STAY", "STAZ")}
    if partial := sorted(listed - set(latest)):
        report_assumptions(path, f"left out for lack of a coordinate: {some(partial)}")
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


def _sigmas(covariances: FloatArray) -> FloatArray:
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    return np.sqrt(np.where(variances.any(axis=1, keepdims=True), variances, np.nan))
