"""The earthquake flow from RINEX, and what the nightly run makes of its result."""

import shutil
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from semidyn.core.columns import XYZ
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.local_axes import from_enu, to_enu
from semidyn.formats.table import write_csv, write_table
from semidyn.model import ModelStore
from semidyn.simulate import SimulatedStation, simulate_day
from semidyn.simulate.series import PlantedMotion, simulate_series
from tests.support.earthquakes import OFFSETS, THRUST, feed_server, flags, usgs_reply
from tests.support.simulated_network import workspace_with_archive
from tests.support.workspaces import change_settings, read_store, write_settings

QUAKE = replace(THRUST, time=datetime(2024, 3, 5, 20, 0, tzinfo=UTC))
EVE, DAY, MORROW = (date(2024, 3, day) for day in (4, 5, 6))
KEY = "20240305T200000Z"
PLACES_KM = {
    "WEST": (-18, 3),
    "NEAR": (20, -4),
    "NRTH": (4, 19),
    "SOUT": (-3, -20),
    "MIDL": (2, 1),
    "FARA": (60, 260),
    "FARB": (220, -150),
    "FARC": (-20, -300),
}
LON, LAT = QUAKE.plane.unproject(np.array(list(PLACES_KM.values()), float))
XYZ_M = dict(zip(PLACES_KM, to_geocentric(LON, LAT, 100), strict=True))
TRUE_MM = dict(zip(PLACES_KM, QUAKE.offsets_mm(LON, LAT), strict=True))


@pytest.fixture(scope="module")
def quake_archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quake")
    stations = [SimulatedStation(c, XYZ_M[c], QUAKE.time, tuple(TRUE_MM[c] / 1e3)) for c in XYZ_M]
    for day in (EVE, DAY, MORROW):
        simulate_day(stations, day, folder, interval_s=300)
    return folder


def make_workspace(folder, archive, references, **earthquakes):
    options = {"days_before": 1, "days_after": 1} | earthquakes
    workspace = workspace_with_archive(folder, archive, earthquakes=options)
    rows = [[code, *XYZ_M[code], "IGS20"] for code in references]
    write_csv(workspace / "archive/reference.csv", ["station", *XYZ, "frame"], rows)
    return workspace


def list_with_an_old_uplift(workspace, code):
    """The reference position is 50 mm low, and a decay that ended long ago makes up for it."""
    low_m = XYZ_M[code] - from_enu(np.array([0, 0, 0.05]), XYZ_M[code])
    header = ["station", *XYZ, "vx_m_yr", "vy_m_yr", "vz_m_yr", "epoch", "frame"]
    write_csv(workspace / "archive/reference.csv", header, [[code, *low_m, 0, 0, 0, 2010, "IGS20"]])
    terms = [
        f"{n:6} {kind} {code}  A ---- 10:058:23656 {unit:4} 2 {value:21.14e} 1.00000e-03"
        for n, kind, unit, value in ((1, "AEXP_U", "m", 0.05), (2, "TEXP_U", "y", 0.1))
    ]
    start = "%=SNX 2.02 IGN 22:100:00000 IGN 00:000:00000 00:000:00000 P 00002 2 S"
    lines = [start, "+SOLUTION/ESTIMATE", *terms, "-SOLUTION/ESTIMATE", "%ENDSNX", ""]
    (workspace / "psd.snx").write_text("\n".join(lines))
    change_settings(workspace, datum={"postseismic": "psd.snx"})


def offset_errors_mm(workspace):
    offsets = pd.read_csv(workspace / "earthquakes" / KEY / "offsets.csv", index_col="station")
    assert set(offsets.index) == set(TRUE_MM)
    return offsets, offsets[OFFSETS].to_numpy() - [TRUE_MM[code] for code in offsets.index]


def stored_motion_errors_mm(workspace):
    after = read_store(workspace).loc[str(MORROW)]
    return np.array(
        [
            1e3 * to_enu(after.loc[c, XYZ].to_numpy(float) - XYZ_M[c], XYZ_M[c]) - TRUE_MM[c]
            for c in XYZ_M
        ]
    )


def succeeds(result):
    assert result.exit_code == 0, result.stderr
    return result


def test_a_first_result_from_hours_is_replaced_and_then_kept(
    cli, quake_archive, prefect_api, tmp_path, monkeypatch
):
    """The only reference station is one that moves, and it has a post-seismic term."""
    monkeypatch.setattr("flows.recording.write_reports", lambda run: None)
    workspace = make_workspace(tmp_path / "w", quake_archive, [])
    list_with_an_old_uplift(workspace, "NEAR")
    motions = [PlantedMotion(code, xyz_m, QUAKE.time) for code, xyz_m in XYZ_M.items()]
    history = simulate_series(motions, EVE - timedelta(days=400), EVE - timedelta(days=1))
    write_table(history.drop(columns="epoch"), tmp_path / "history.csv")
    succeeds(cli("-w", workspace, "import", "series", tmp_path / "history.csv"))
    late = list((workspace / "archive").glob(f"*{MORROW:%j}0.24o"))
    for path in late:
        path.unlink()
    command = "-w", workspace, "earthquake", *flags(QUAKE.bulletin()), "--name", "Santiago"

    first = succeeds(cli(*command))

    assert "NEAR: This station of the reference coordinates moved" in first.stderr
    early, errors_mm = offset_errors_mm(workspace)
    assert np.hypot(*TRUE_MM["NEAR"][:2]) > 20
    assert (np.abs(errors_mm) < [5, 5, 15]).all()

    for path in late:
        shutil.copy(quake_archive / path.name, path)
    succeeds(cli(*command))

    later, errors_mm = offset_errors_mm(workspace)
    assert (np.abs(errors_mm) < [3, 3, 9]).all()
    assert (later["se_mm"] < early["se_mm"]).all()
    assert (np.abs(stored_motion_errors_mm(workspace)) < [4, 4, 12]).all()
    store = ModelStore(workspace / "models")
    assert [version.name for version in store.versions()] == ["v1", "v2"]
    made = (workspace / "earthquakes" / KEY / "event.json").read_bytes()

    night = succeeds(cli("-w", workspace, "run", "--from", EVE, "--to", MORROW))

    assert "Modelling" not in night.stderr
    assert "may need an earthquake grid" not in night.stderr
    assert "The grid of Santiago 2024-03-05 holds the jump of" in night.stdout
    assert (workspace / "earthquakes" / KEY / "event.json").read_bytes() == made
    model = store.latest().load()
    assert [(part.kind, part.name) for part in model.components[1:]] == [
        ("coseismic", "Santiago 2024-03-05")
    ]
    assert not model.description.unmodelled_events
    moved = model.displacement_at(LON, LAT, QUAKE.time - timedelta(1), QUAKE.time + timedelta(1))
    assert moved.enu_mm[:, :2] == pytest.approx(np.array(list(TRUE_MM.values()))[:, :2], abs=6)


def test_the_nightly_run_starts_the_flow_for_a_feeds_event(
    cli, quake_archive, prefect_api, tmp_path
):
    """With no history there is no model version, but there are offsets and a report."""
    event = QUAKE.bulletin("12 km N of <Santiago>").event
    write_csv(
        tmp_path / "points.csv", ["id", "lon", "lat"], [["=P1", LON[1], LAT[1]], ["P2", -70, -31]]
    )
    with feed_server(lambda *_: (200, usgs_reply(event))) as (url, queries):
        options = {"feeds": [{"kind": "usgs", "url": url}], "control_points": "../points.csv"}
        workspace = make_workspace(tmp_path / "w", quake_archive, ["NEAR", "FARA"], **options)
        command = "-w", workspace, "run", "--from", EVE, "--to", MORROW
        first, second = succeeds(cli(*command)), succeeds(cli(*command))

    assert len(queries) == 2
    assert "The earthquake flow was started for 12 km N of" in first.stdout
    assert "earthquake flow" not in second.stdout
    assert ",us1,usgs:127.0.0.1" in (workspace / "events.csv").read_text()
    assert (np.abs(offset_errors_mm(workspace)[1]) < [3, 3, 9]).all()
    assert ",reference,drop," in (workspace / "earthquakes/moved_stations.csv").read_text()
    assert (np.abs(stored_motion_errors_mm(workspace)) < [3, 3, 9]).all()
    assert not ModelStore(workspace / "models").versions()
    page = (workspace / "report/earthquakes" / f"{KEY}.html").read_text("utf-8")
    assert "Coordinates changed" in page
    assert "&lt;Santiago&gt;" in page
    due = pd.read_csv(workspace / f"report/tables/earthquake-{KEY}-resurvey.csv")
    assert due[["id", "action"]].to_numpy().tolist() == [["'=P1", "resurvey"]]
    assert f"earthquakes/{KEY}.html" in (workspace / "report/earthquakes.html").read_text("utf-8")


def test_a_small_event_says_so_and_stops(cli, workspace):
    small = (
        "--time",
        "2024-02-29T10:00+08:00",
        "--lat",
        -33.2,
        "--lon",
        -71,
        "--depth",
        30,
        "--ml",
        4.8,
    )
    result = succeeds(cli("-w", workspace, "earthquake", *small))
    assert "2024-02-29T02:00:00Z. No new grid is needed" in result.stdout
    assert not (workspace / "events.csv").exists()
    assert not (workspace / "coordinates").exists()


def test_a_time_in_the_future_is_refused(cli, workspace):
    tomorrow = replace(QUAKE, time=datetime.now(UTC) + timedelta(hours=8))
    result = cli("-w", workspace, "earthquake", *flags(tomorrow.bulletin()))
    assert result.exit_code == 2
    assert "needs its offset" in result.stderr


def test_the_real_tohoku_earthquake_from_one_day_and_broadcast_orbits(
    cli, shared_data, prefect_api, tmp_path
):
    files = shared_data / "gnss/tohoku-2011-070"
    antex = str(shared_data / "gnss/common/antex/igs05_1627.atx.gz")
    workspace = write_settings(
        tmp_path,
        observations={"sources": [{"url": str(files / "obs")}]},
        products={"sources": [{"url": str(files / "products")}], "antex": antex},
        earthquakes={"days_before": 1, "days_after": 1},
        compute={"workers": 1},
    )
    bulletin = "--time", "2011-03-11T14:46:24+09:00", "--lat", 38.3, "--lon", 142.37, "--depth", 29
    result = succeeds(cli("-w", workspace, "earthquake", *bulletin, "--mw", 9))

    assert "3 or more sites" in result.stderr
    offsets = pd.read_csv(workspace / "earthquakes/20110311T054624Z/offsets.csv")
    near, far = (to_geocentric(*row) for row in offsets[["lon", "lat"]].to_numpy())
    near_mm, far_mm = offsets[OFFSETS].to_numpy()
    change_mm = to_enu(from_enu(near_mm, near) - from_enu(far_mm, far), far)
    # RTKLIB's answer, which has float ambiguities.
    assert change_mm == pytest.approx([1440, -200, -510], abs=80)
    # Nothing ties the two to a frame, and the sigmas must not hide that.
    assert (offsets["se_mm"] > 500).all()
    assert "Stations moved" in (workspace / "report/earthquakes/20110311T054624Z.html").read_text(
        "utf-8"
    )
