"""The workspace's tables in the form in which users take them away."""

from datetime import date

import pandas as pd

from semidyn.core.columns import XYZ
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.errors import InputError
from semidyn.store.coordinates import CoordinateStore
from semidyn.store.outcomes import OutcomeStore
from semidyn.store.quality import QualityStore
from semidyn.store.results import FitStore
from semidyn.store.workspace import Workspace


def stored_table(
    workspace: Workspace, name: str, first: date | None = None, last: date | None = None
) -> pd.DataFrame:
    if name in ("velocities", "steps"):
        return _fitted_table(workspace, name, first, last)
    if name == "coordinates":
        rows = CoordinateStore(workspace).read(first, last)
        lon_deg, lat_deg, height_m = to_geographic(rows[XYZ].to_numpy())
        rows = rows.assign(lon=lon_deg.round(11), lat=lat_deg.round(11), h=height_m.round(6))
    else:
        rows = (OutcomeStore if name == "outcomes" else QualityStore)(workspace).read(first, last)
    return rows.assign(date=rows["date"].astype("date32[pyarrow]"))


def _fitted_table(
    workspace: Workspace, name: str, first: date | None, last: date | None
) -> pd.DataFrame:
    rows = FitStore(workspace).table(name)
    if rows is None:
        raise InputError("no trajectories have been fitted", "Run `semidyn refit`.", workspace.root)
    if name == "steps":
        within = [(first or date.min) <= time.date() <= (last or date.max) for time in rows["time"]]
        return rows.loc[within]
    if first or last:
        remedy = "For a period, export the coordinates and run `semidyn fit --from --to`."
        raise InputError("stored velocities cover each station's whole history", remedy)
    return rows
