"""Motion measured at stations, and motion estimated at other places."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.errors import InputError


class TooFewStationsError(InputError):
    """Fewer usable stations than a field can be drawn through."""


@dataclass(frozen=True, eq=False)
class StationVectors:
    """Velocities in mm/yr or offsets in mm. NaN marks a component that was not measured."""

    station: NDArray[np.str_]
    lon_deg: FloatArray
    lat_deg: FloatArray
    enu_mm: FloatArray
    sigma_mm: FloatArray
    """Zero where unknown: the fitted local scatter then stands in for it."""
    survey: NDArray[np.str_]
    """Heights-only rows of one survey share an unknown offset, that of their benchmark."""
    problem: NDArray[np.str_]
    """What the table's reader found wrong with the row, if anything."""

    @classmethod
    def from_velocities(cls, table: pd.DataFrame) -> Self:
        return cls._from_table(table, "v{}_mm_yr", "s{}_mm_yr")

    @classmethod
    def from_offsets(cls, table: pd.DataFrame) -> Self:
        return cls._from_table(table, "d{}_mm", "s{}_mm")

    @classmethod
    def _from_table(cls, table: pd.DataFrame, value_name: str, sigma_name: str) -> Self:
        if missing := [name for name in ("station", "lon", "lat") if name not in table]:
            raise InputError(f"the table has no column {', '.join(missing)}", "Add it.")

        def numbers(pattern: str) -> FloatArray:
            columns = table.reindex(columns=[pattern.format(axis) for axis in "enu"])
            return columns.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)

        values = numbers(value_name)
        values[~np.isfinite(values)] = np.nan
        values[np.isnan(values[:, :2]).any(axis=1), :2] = np.nan
        texts = table.reindex(columns=["survey", "problem"]).astype(object).fillna("")
        return cls(
            np.array(table["station"], dtype=np.str_),
            table["lon"].to_numpy(dtype=np.float64, na_value=np.nan),
            table["lat"].to_numpy(dtype=np.float64, na_value=np.nan),
            values,
            np.nan_to_num(numbers(sigma_name), nan=0.0, posinf=np.inf),
            np.array(texts["survey"], dtype=np.str_),
            np.array(texts["problem"], dtype=np.str_),
        )

    def __len__(self) -> int:
        return len(self.station)

    def take(self, rows: BoolArray | IntArray) -> "StationVectors":
        return StationVectors(*(column[rows] for column in vars(self).values()))

    @property
    def has_horizontal(self) -> BoolArray:
        return np.isfinite(self.enu_mm[:, 0])

    @property
    def has_vertical(self) -> BoolArray:
        return np.isfinite(self.enu_mm[:, 2])


@dataclass(frozen=True, eq=False)
class Estimate:
    """Motion at some places, one row each, in the unit of the data. NaN where there is none."""

    enu_mm: FloatArray
    sigma_mm: FloatArray
    """Of a new mark's own motion, so it includes the scatter from mark to mark."""
    no_data: BoolArray
    """True far from every station, where the value is little more than the regional trend."""
