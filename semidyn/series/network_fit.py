"""The result of fitting a network, and its folder on disk."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from semidyn.core.errors import FormatError, InputError
from semidyn.core.files import write_text
from semidyn.core.local_axes import from_enu
from semidyn.formats.table import write_table
from semidyn.series.terms import Kind, Term
from semidyn.series.trajectory import Trajectory

_FORMAT = 1
_INDEX = "trajectories.json"
_DAILY = "daily.parquet"
_MODEL_ARRAYS = ("origin_xyz_m", "sizes", "covariance", "white_mm", "flicker_mm")
_OBSERVED = ["e_mm", "n_mm", "u_mm"]
_COMMON_MODE = ["common_e_mm", "common_n_mm", "common_u_mm"]
_FILTERED = ["date", "station", "x_m", "y_m", "z_m", "frame", *_COMMON_MODE]
_CSV_DECIMALS = 4


@dataclass(frozen=True, eq=False)
class NetworkFit:
    velocities: pd.DataFrame
    steps: pd.DataFrame
    offsets: pd.DataFrame
    """Ground steps, and the insignificant offsets of earthquakes, which no trajectory holds."""
    decays: pd.DataFrame
    rate_changes: pd.DataFrame
    skipped: pd.DataFrame
    alerts: pd.DataFrame
    precision: pd.DataFrame
    regions: pd.DataFrame
    notes: pd.DataFrame
    trajectories: Mapping[str, Trajectory]

    def filtered_coordinates(self) -> pd.DataFrame:
        """The days that were used, as a series table, with the common mode taken out."""
        tables = [_filtered_table(curve) for curve in self.trajectories.values()]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_FILTERED)

    def write_csv(self, folder: Path) -> None:
        """Every table, for people."""
        for name in _TABLES:
            table = getattr(self, name)
            decimals = dict.fromkeys(table.select_dtypes("float"), _CSV_DECIMALS)
            write_table(table.round(decimals | {"lon": 8, "lat": 8}), folder / f"{name}.csv")

    def save(self, folder: Path) -> None:
        """Everything, exactly. The index is written last, so a broken save cannot be loaded."""
        (folder / _INDEX).unlink(missing_ok=True)
        for name in _TABLES:
            write_table(getattr(self, name), folder / f"{name}.parquet")
        curves = list(self.trajectories.values())
        daily = [_daily_table(curve) for curve in curves] or [pd.DataFrame(columns=["station"])]
        write_table(pd.concat(daily, ignore_index=True), folder / _DAILY)
        index = {"format": _FORMAT, "stations": [_model_record(curve) for curve in curves]}
        write_text(folder / _INDEX, json.dumps(index))

    @classmethod
    def load(cls, folder: Path) -> Self:
        if not (folder / _INDEX).is_file():
            raise InputError("holds no saved fit", "Fit the series again.", folder)
        try:
            index = json.loads((folder / _INDEX).read_bytes())
            if index["format"] > _FORMAT:
                raise FormatError("was saved by a newer semidyn", "Upgrade semidyn.", folder)
            tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in _TABLES}
            daily = dict(list(pd.read_parquet(folder / _DAILY).groupby("station")))
            curves = [_trajectory(record, daily[record["station"]]) for record in index["stations"]]
        except (OSError, KeyError, TypeError, ValueError) as error:
            raise FormatError(f"is damaged ({error})", "Fit the series again.", folder) from error
        return cls(**tables, trajectories={curve.station: curve for curve in curves})


_TABLES = [field.name for field in fields(NetworkFit) if field.name != "trajectories"]


def _daily_table(curve: Trajectory) -> pd.DataFrame:
    table = pd.DataFrame({"station": curve.station, "days_since_2000": curve.days})
    table[_OBSERVED + _COMMON_MODE] = np.c_[curve.observed_mm, curve.common_mode_mm]
    return table.assign(outlier=curve.outliers, excluded=curve.excluded)


def _filtered_table(curve: Trajectory) -> pd.DataFrame:
    """In the trajectory's frame: a table without sources must hold no seams between them."""
    enu_mm = curve.observed_mm - curve.common_mode_mm - curve.source_offsets_mm
    xyz_m = curve.origin_xyz_m + 1e-3 * from_enu(enu_mm, curve.origin_xyz_m)
    dates = np.datetime_as_string(curve.times, "D")
    columns = dates, curve.station, *xyz_m.T.round(5), curve.frame, *curve.common_mode_mm.T.round(2)
    return pd.DataFrame(dict(zip(_FILTERED, columns, strict=True)))[~curve.outliers]


def _model_record(curve: Trajectory) -> dict[str, object]:
    return {
        "station": curve.station,
        "frame": curve.frame,
        "terms": [asdict(term) for term in curve.terms],
        "ground_step_days": curve.ground_step_days,
        "minor_step_days": curve.minor_step_days,
        **{name: getattr(curve, name).tolist() for name in _MODEL_ARRAYS},
    }


def _trajectory(record: Mapping[str, Any], daily: pd.DataFrame) -> Trajectory:
    return Trajectory(
        station=record["station"],
        frame=record["frame"],
        terms=tuple(
            Term(Kind(term["kind"]), term["day"], term["scale_days"], tuple(term["edges"]))
            for term in record["terms"]
        ),
        ground_step_days=tuple(record["ground_step_days"]),
        minor_step_days=tuple(record["minor_step_days"]),
        **{name: np.array(record[name]) for name in _MODEL_ARRAYS},
        days=daily["days_since_2000"].to_numpy(),
        observed_mm=daily[_OBSERVED].to_numpy(),
        common_mode_mm=daily[_COMMON_MODE].to_numpy(),
        outliers=daily["outlier"].to_numpy(),
        excluded=daily["excluded"].to_numpy(),
    )
