"""Daily coordinates: exactly one row for each station and day."""

from collections.abc import Collection, Sequence
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from semidyn.core.arrays import FloatArray
from semidyn.core.columns import SIGMAS, XYZ
from semidyn.core.local_axes import covariance_from_enu, sigmas_enu_mm
from semidyn.core.position import StationPosition
from semidyn.store.monthly_table import KEY, KEY_FIELDS, MonthlyTable, by_month
from semidyn.store.workspace import Workspace

COVARIANCE = ["cxx_m2", "cxy_m2", "cxz_m2", "cyy_m2", "cyz_m2", "czz_m2"]
DATUM_XYZ = ["datum_x_m", "datum_y_m", "datum_z_m"]
IMPORTED = "import:"
"""How the `source` of an imported row begins."""

_UPPER = np.triu_indices(3)
_SCHEMA = pa.schema(
    [
        *KEY_FIELDS,
        *(pa.field(name, pa.float64()) for name in [*XYZ, *SIGMAS]),
        pa.field("epoch", pa.timestamp("ms", "UTC")),
        pa.field("frame", pa.string()),
        *(pa.field(name, pa.float64()) for name in COVARIANCE),
        *(
            pa.field(name, pa.string())
            for name in ["orbit_tier", "engine", "source", "fingerprint"]
        ),
        pa.field("datum", pa.string()),
        pa.field("datum_held", pa.string()),
        *(pa.field(name, pa.float64()) for name in DATUM_XYZ),
    ]
)


class CoordinateStore:
    """Our own solution of a station-day outranks an import, and a later import an earlier one.

    An outranked import moves to `superseded/`, and returns if the solution is withdrawn.
    """

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._current = MonthlyTable(workspace.root / "coordinates", _SCHEMA)
        self._superseded = MonthlyTable(workspace.root / "superseded", _SCHEMA)

    def read(
        self,
        first: date | None = None,
        last: date | None = None,
        stations: Collection[str] | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        return self._current.read(first, last, stations, columns)

    def months(self) -> list[date]:
        return self._current.months()

    def digest(self) -> str:
        return self._current.digest()

    def replace_day(self, day: date, rows: pd.DataFrame, withdrawn: Collection[str] = ()) -> None:
        """Store a day's solution, and take back our earlier one for the `withdrawn` stations."""
        month = day.replace(day=1)
        with self._workspace.writing():
            stored = self._current.read_month(month)
            of_day = (stored["date"] == pd.Timestamp(day)) & ~is_imported(stored)
            kept = stored[~(of_day & stored["station"].isin(withdrawn))]
            if len(rows) or len(kept) < len(stored):
                self._merge(month, kept, self._current.conform(rows))

    def add_imported(self, rows: pd.DataFrame) -> int:
        """Store history. Returns how many of its rows our own solutions outrank."""
        outranked = 0
        for month, new in by_month(self._current.conform(rows)):
            with self._workspace.writing():
                stored = self._current.read_month(month)
                outranked += len(new[KEY].merge(stored.loc[~is_imported(stored), KEY]))
                self._merge(month, stored, new)
        return outranked

    def _merge(self, month: date, stored: pd.DataFrame, new: pd.DataFrame) -> None:
        superseded = self._superseded.read_month(month)
        rows = pd.concat([superseded, stored, new], ignore_index=True)
        rows = rows.drop_duplicates([*KEY, "source"], keep="last")
        rows = rows.iloc[np.argsort(~is_imported(rows).to_numpy(), kind="stable")]
        outranked = rows.duplicated(KEY, keep="last")
        set_aside = rows[outranked & is_imported(rows)]
        if len(set_aside):
            # Written first and only ever added to, so a crash between the files loses nothing.
            both = pd.concat([superseded, set_aside], ignore_index=True)
            self._superseded.write_month(month, both.drop_duplicates([*KEY, "source"], keep="last"))
        self._current.write_month(month, rows[~outranked])


def position_rows(positions: Sequence[StationPosition]) -> pd.DataFrame:
    """The columns that positions fix; the caller adds where they came from."""
    xyz_m = np.array([position.xyz_m for position in positions]).reshape(-1, 3)
    covariance_m2 = np.array([position.covariance_m2 for position in positions]).reshape(-1, 3, 3)
    epochs = pd.to_datetime([position.epoch for position in positions], utc=True)
    rows = pd.DataFrame(
        {
            "date": epochs.tz_localize(None).normalize(),
            "station": [position.station for position in positions],
            "epoch": epochs,
            "frame": [position.frame for position in positions],
        }
    )
    rows[XYZ] = xyz_m
    rows[SIGMAS] = sigmas_enu_mm(covariance_m2, xyz_m)
    rows[COVARIANCE] = covariance_m2[:, _UPPER[0], _UPPER[1]]
    return rows


def with_covariance_from_sigmas(rows: pd.DataFrame) -> pd.DataFrame:
    """Series files give at most east, north and up sigmas; take them as uncorrelated."""
    variances_m2 = (1e-3 * rows[SIGMAS].to_numpy(np.float64)) ** 2
    known = np.isfinite(variances_m2).all(axis=1)
    covariance_m2 = np.full((len(rows), len(COVARIANCE)), np.nan)
    covariance_m2[known] = covariance_from_enu(
        variances_m2[known, :, None] * np.eye(3), rows[XYZ].to_numpy(np.float64)[known]
    )[:, _UPPER[0], _UPPER[1]]
    return rows.assign(**dict(zip(COVARIANCE, covariance_m2.T, strict=True)))


def covariances_m2(rows: pd.DataFrame) -> FloatArray:
    """Each row's geocentric covariance as a 3 by 3 matrix."""
    matrices = np.empty((len(rows), 3, 3))
    matrices[:, _UPPER[0], _UPPER[1]] = matrices[:, _UPPER[1], _UPPER[0]] = rows[COVARIANCE]
    return matrices


def is_imported(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["source"].str.startswith(IMPORTED, na=False)
