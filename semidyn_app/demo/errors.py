"""How far the demo's results lie from the truth that was planted."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import combinations

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.columns import XYZ
from semidyn.core.local_axes import to_enu
from semidyn.model import ModelStore
from semidyn.model.event_results import EventStore
from semidyn.simulate.series import PlantedMotion
from semidyn.store.coordinates import CoordinateStore
from semidyn.store.exports import stored_table
from semidyn.store.workspace import Workspace
from semidyn_app.demo.earthquake import planted_offsets_mm
from semidyn_app.demo.network import REFERENCE_STATION, true_xyz_m


def coordinate_errors_mm(
    workspace: Workspace, motions: Sequence[PlantedMotion], days: Sequence[date]
) -> FloatArray:
    """East, north and up for each solved station-day but the held station's."""
    truth = {motion.station: motion for motion in motions}
    rows = CoordinateStore(workspace).read(days[0], days[-1], truth.keys() - {REFERENCE_STATION})
    rows = rows[rows["date"].dt.date.isin(days)]
    pairs = zip(rows["station"], rows["date"], strict=True)
    true_m = np.array([true_xyz_m(truth[code], day.date()) for code, day in pairs])
    return 1e3 * to_enu(rows[XYZ].to_numpy() - true_m, true_m)


def velocity_errors_mm_yr(workspace: Workspace, motions: Sequence[PlantedMotion]) -> FloatArray:
    fitted = stored_table(workspace, "velocities").set_index("station")
    rates = fitted.loc[[motion.station for motion in motions], ["ve_mm_yr", "vn_mm_yr", "vu_mm_yr"]]
    return np.asarray(rates.to_numpy() - [motion.velocity_mm_yr for motion in motions])


def offset_errors_mm(workspace: Workspace) -> FloatArray:
    store = EventStore(workspace.earthquakes_dir)
    offsets = pd.read_csv(store.root / store.keys()[-1] / "offsets.csv")
    planted_mm = planted_offsets_mm(offsets["lon"], offsets["lat"])
    return np.asarray(offsets[["de_mm", "dn_mm", "du_mm"]].to_numpy() - planted_mm)


def grid_errors_mm(workspace: Workspace, time: datetime) -> FloatArray:
    """Of the newest model across the earthquake, halfway between every two stations."""
    version = ModelStore(workspace.models_dir).latest()
    assert version
    model, minute = version.load(), timedelta(minutes=1)
    pairs = list(combinations(model.stations[["lon", "lat"]].to_numpy(), 2))
    lon_deg, lat_deg = np.mean(pairs, axis=1).T
    moved = model.displacement_at(lon_deg, lat_deg, time - minute, time + minute)
    return moved.enu_mm - planted_offsets_mm(lon_deg, lat_deg)
