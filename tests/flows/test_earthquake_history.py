"""What `refit` makes of the earthquakes in imported history."""

import json
import shutil
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
import shapely

from semidyn.core.earthquake import Earthquake
from semidyn.core.ellipsoid import to_geocentric
from semidyn.formats.events import write_events
from semidyn.formats.table import write_table
from semidyn.model import ModelStore, transform_points
from semidyn.report.earthquakes import write_earthquakes
from semidyn.report.site import Site
from semidyn.report.subject import Subject
from semidyn.simulate.series import PlantedMotion, PlantedStep, SeriesNoise, simulate_series
from semidyn.store.runs import RunSummary
from semidyn.store.workspace import Workspace
from tests.support.earthquakes import THRUST, flags
from tests.support.workspaces import change_settings, write_settings

# Across 180°, where PROJ is particular about longitudes.
QUAKE = replace(THRUST, lon_deg=-179.95, lat_deg=-16.8, time=datetime(2021, 5, 3, 14, tzinfo=UTC))
UNSEEN = Earthquake("Unseen", datetime(2020, 6, 1, 3, tzinfo=UTC), 179.9, -16.7, 40, 5.6)
UNWATCHED = Earthquake("Unwatched", datetime(2012, 1, 5, 3, tzinfo=UTC), 179.9, -16.7, 10, 7)
CREEP = datetime(2022, 8, 1, tzinfo=UTC)
VELOCITY_MM_YR, DECAY_SHARE, TAU_DAYS = (20.0, 30.0, 0.0), 0.12, 20.0
LON, LAT = QUAKE.places_deg(22, 45, seed=3)
CREEPING = np.argsort(LON % 360 + LAT)[:4]
START, END = datetime(2020, 3, 1, tzinfo=UTC), datetime(2022, 3, 1, tzinfo=UTC)


@pytest.fixture(scope="module")
def refitted(cli, prefect_api, tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    motions = []
    for n, enu_mm in enumerate(QUAKE.offsets_mm(LON, LAT)):
        steps = [PlantedStep(QUAKE.time, tuple(enu_mm), tuple(DECAY_SHARE * enu_mm), TAU_DAYS)]
        steps += [PlantedStep(CREEP, (15, -10, 0))] * int(n in CREEPING)
        xyz_m = to_geocentric(LON[n], LAT[n])
        motions.append(PlantedMotion(f"S{n:03}", xyz_m, START, VELOCITY_MM_YR, steps=steps))
    noise = SeriesNoise((0.8, 0.8, 2.5), (1, 1, 3))
    series = simulate_series(motions, date(2020, 1, 1), date(2022, 12, 31), noise)
    write_table(series.drop(columns="epoch"), folder / "series.parquet")
    write_events([UNWATCHED, UNSEEN, QUAKE.bulletin().event], folder / "events.csv")
    workspace = write_settings(folder / "w", compute={"workers": 1})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("flows.recording.write_reports", lambda run: None)
        for kind, name in (("series", "series.parquet"), ("events", "events.csv")):
            assert cli("-w", workspace, "import", kind, folder / name).exit_code == 0
        result = cli("-w", workspace, "refit")
        assert result.exit_code == 0, result.stderr
        yield workspace


def latest(workspace):
    return ModelStore(workspace / "models").latest()


def test_each_motion_is_in_the_model_once(refitted):
    model = latest(refitted).load()
    assert [part.kind for part in model.components] == ["velocity", "coseismic", "postseismic"]
    lon_deg, lat_deg = QUAKE.places_deg(200, 35, seed=4)
    decay = DECAY_SHARE * np.log1p((END - QUAKE.time).days / TAU_DAYS)
    true_mm = 2 * np.array(VELOCITY_MM_YR) + (1 + decay) * QUAKE.offsets_mm(lon_deg, lat_deg)
    moved = model.displacement_at(lon_deg, lat_deg, START, END)
    errors_mm = np.hypot(*(moved.enu_mm - true_mm)[:, :2].T)
    assert np.hypot(*(true_mm[:, :2] - (40, 60)).T).mean() > 30
    assert errors_mm.mean() < 5
    velocity_errors = model.velocity_at(lon_deg, lat_deg).enu_mm[:, :2] - VELOCITY_MM_YR[:2]
    assert np.abs(velocity_errors).mean() < 1


def test_points_are_warned_of_missing_motion_but_not_of_an_event_that_moved_nothing(refitted):
    model = latest(refitted).load()
    assert [event.name for event in model.description.unmodelled_events] == [
        "Unwatched",
        "unlisted 2022-08-01",
    ]
    points = pd.DataFrame({"id": ["P"], "lon": LON[CREEPING[:1]], "lat": LAT[CREEPING[:1]]})
    assert transform_points(model, points, START, END).points["note"][0] == ""
    note = transform_points(model, points, START, datetime(2022, 12, 1, tzinfo=UTC)).points["note"][
        0
    ]
    assert "lacks the earthquake unlisted 2022-08-01" in note


def test_the_report_tells_what_became_of_each_event(refitted, tmp_path):
    run = RunSummary(flow="refit")
    write_earthquakes(
        Site(tmp_path, "Fiji", False), Subject(Workspace.open(refitted), run, None, {}, {}, ())
    )
    listing = (tmp_path / "earthquakes.html").read_text("utf-8")
    assert all(word in listing for word in ("not measured", "not seen", "logarithmic, τ = 16 days"))
    pages = [path.read_text("utf-8") for path in sorted(tmp_path.glob("earthquakes/*.html"))]
    assert ["No station near it has data" in page for page in pages] == [True, False]
    (area,) = json.loads(next(tmp_path.glob("tables/*-area.geojson")).read_bytes())["features"]
    lon_deg, lat_deg = QUAKE.places_deg(200, 40)
    inside = shapely.contains_xy(shapely.geometry.shape(area["geometry"]), lon_deg % 360, lat_deg)
    assert (inside == (np.hypot(*QUAKE.offsets_mm(lon_deg, lat_deg)[:, :2].T) > 20)).mean() > 0.9


def test_nothing_is_redone_when_nothing_changed(cli, refitted):
    before = latest(refitted).name
    for command in (["refit"], ["earthquake", *flags(QUAKE.bulletin())]):
        result = cli("-w", refitted, *command)
        assert result.exit_code == 0, result.stderr
        assert "Modelling" not in result.stderr
    assert latest(refitted).name == before


def test_the_model_can_be_relative_to_a_station(cli, refitted, tmp_path):
    workspace = shutil.copytree(refitted, tmp_path / "w")
    change_settings(workspace, model={"relative_to": "s010"})
    result = cli("-w", workspace, "refit")
    assert result.exit_code == 0, result.stderr
    model = latest(workspace).load()
    assert model.description.reference == "relative to S010"
    assert model.description.data_end.date() == date(2022, 12, 31)
    assert np.abs(model.velocity_at(LON, LAT).enu_mm[:, :2]).mean() < 1


def test_a_forced_event_stays_until_the_operator_rules_it_out(cli, refitted):
    def events():
        return {part.name for part in latest(refitted).load().components} - {"velocities"}

    place = "--lat", UNSEEN.lat_deg, "--lon", UNSEEN.lon_deg, "--depth", 40, "--mw", 5.6
    result = cli("-w", refitted, "earthquake", "--time", UNSEEN.time.isoformat(), *place, "--force")
    assert result.exit_code == 0, result.stderr
    assert events() == {"Unseen 2020-06-01", "Planted 2021-05-03"}
    table = refitted / "events.csv"
    assert "always" in table.read_text()
    table.write_text(table.read_text().replace("always", "never"))
    assert cli("-w", refitted, "refit").exit_code == 0
    assert events() == {"Planted 2021-05-03"}
