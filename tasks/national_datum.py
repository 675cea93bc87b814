"""Shifts a day to the national datum, recalling from the store where the stand-ins last were."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.columns import VELOCITIES, XYZ
from semidyn.core.ellipsoid import great_circle_km, to_geographic
from semidyn.core.local_axes import from_enu
from semidyn.core.position import StationPosition
from semidyn.solve import DailySolution, ReferenceFrame, StandIn, shift_to_datum
from semidyn.store.coordinates import DATUM_XYZ, CoordinateStore
from semidyn.store.inputs import stored_events
from semidyn.store.results import FitStore
from tasks.run import Run

_LONGEST_CARRY = timedelta(days=730)


def in_national_datum(run: Run, daily: DailySolution, official: ReferenceFrame) -> DailySolution:
    options = run.settings.datum
    needs_stand_in = options.constraint == "minimal" and not daily.position_of(
        options.held_stations[0]
    )
    stand_ins = dict(_stand_ins(run, daily.day)) if needs_stand_in else {}
    return shift_to_datum(daily, official, options, stand_ins)


def _stand_ins(run: Run, day: date) -> Iterator[tuple[str, StandIn]]:
    options = run.settings.datum
    first, *others = options.held_stations
    store = CoordinateStore(run.workspace)
    rows = store.read(day - _LONGEST_CARRY, day - timedelta(days=1), options.held_stations)
    tied = rows[(rows["datum_held"] == first) & (rows["datum"] == options.name)]
    latest = tied.drop_duplicates("station", keep="last").set_index("station")
    places = {str(code): row[XYZ].to_numpy(np.float64) for code, row in latest.iterrows()}
    for code in others:
        if code not in places:
            continue
        row = latest.loc[[code]].iloc[0]
        xyz_m = row[DATUM_XYZ].to_numpy(np.float64)
        known = StationPosition(code, row["epoch"].to_pydatetime(), options.name, xyz_m, np.eye(3))
        own, held = (_velocity_m_yr(run, each, places) for each in (code, first))
        velocity = None if own is None or held is None else own - held
        yield code, StandIn(known, velocity, tuple(_possible_jumps(run, code, xyz_m)))


def _velocity_m_yr(run: Run, code: str, places: dict[str, FloatArray]) -> FloatArray | None:
    velocities = FitStore(run.workspace).table("velocities")
    if velocities is None or code not in places or not (own := velocities["station"] == code).any():
        return None
    return 1e-3 * from_enu(velocities.loc[own, VELOCITIES].to_numpy(np.float64)[0], places[code])


def _possible_jumps(run: Run, code: str, xyz_m: FloatArray) -> Iterator[datetime]:
    """Earthquakes within reach, changes of antenna, and the steps that its trajectory shows."""
    lon_deg, lat_deg, _ = to_geographic(xyz_m)
    for event in stored_events(run.workspace):
        if great_circle_km(lon_deg, lat_deg, event.lon_deg, event.lat_deg) < event.step_radius_km:
            yield event.time
    yield from run.register.antenna_changes(code)
    if (steps := FitStore(run.workspace).table("steps")) is not None:
        yield from pd.DatetimeIndex(steps.loc[steps["station"] == code, "time"]).to_pydatetime()
