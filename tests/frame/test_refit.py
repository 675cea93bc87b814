import json
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.local_axes import to_enu
from semidyn.frame.from_trajectories import latest_positions
from semidyn.frame.live import NetworkAnalyses, analyse_network
from semidyn.report.network import write_network
from semidyn.report.site import Site
from semidyn.report.subject import Subject
from semidyn.series import fit_network
from semidyn.simulate.series import PlantedMotion, PlantedStep, SeriesNoise, simulate_series
from semidyn.solve import ReferenceFrame
from semidyn.store.results import FitStore
from semidyn.store.runs import RunSummary
from semidyn.store.workspace import Workspace
from tasks.analyses import update_analyses
from tasks.run import Run
from tests.support.docs import demo_workspace
from tests.support.workspaces import change_settings, write_settings

EPOCH, FIRST, LAST = datetime(2022, 1, 1, tzinfo=UTC), date(2021, 7, 1), date(2024, 1, 1)
STEP = PlantedStep(datetime(2023, 11, 1, tzinfo=UTC), (40, 0, 0))
# Nine stations 50 km apart that close up eastward by 200 ppb a year. One has a new antenna.
MOTIONS = [
    PlantedMotion(
        f"0{column}{row}0",
        to_geocentric(-71 + 0.535 * column, -33 + 0.45 * (row - 1), 400 * ((row + 2 * column) % 4)),
        EPOCH,
        (20 - 10 * column, 12, 0),
        steps=[STEP] * (column == row == 1),
    )
    for column in range(3)
    for row in range(3)
]


@pytest.fixture(scope="module")
def series():
    return simulate_series(MOTIONS, FIRST, LAST, SeriesNoise((1, 1, 3), (0.1, 0.1, 0.3), 0, 0))


def analyse(root):
    """The step of `refit`, and its page."""
    workspace = Workspace.open(root)
    run = Run(workspace, RunSummary(flow="refit"), None)
    update_analyses.fn(run, FitStore(workspace).load())
    site = Site(workspace.report_dir, "Test", simulated=True)
    write_network(site, Subject(workspace, None, None, {}, {}, ()))
    site.close()


def test_the_analyses_are_stored_and_drawn_once(cli, series, tmp_path):
    workspace = write_settings(tmp_path, analyses={"min_span_years": 2, "variation_years": 2})
    FitStore(Workspace.open(workspace)).save(fit_network(series), "first")
    analyse(workspace)

    results = workspace / "results"
    affine = pd.read_csv(results / "frame_variation.csv").set_index("model").loc["affine"]
    assert affine["least_horizontal_ppb"] == pytest.approx(-400, abs=15)
    assert affine["least_horizontal_azimuth_deg"] == pytest.approx(90, abs=3)
    assert affine["centre_dn_mm"] == pytest.approx(24, abs=1)
    sensitivity = pd.read_csv(results / "sensitivity.csv")
    assert sensitivity["vertical_mm"].median() == pytest.approx(
        4.13 * np.sqrt(2 * 9 / 8) * 3, rel=0.15
    )
    frame, later = (
        ReferenceFrame.from_files([results / "reference_stations.csv"]),
        datetime(2024, 7, 1, tzinfo=UTC),
    )
    assert len(frame.stations) >= 7
    for motion in (each for each in MOTIONS if frame.holds(each.station)):
        truth_m = motion.xyz_at(np.array(["2024-07-01"], "datetime64[us]"))[0]
        error_mm = 1e3 * to_enu(frame.position_at(motion.station, later).xyz_m - truth_m, truth_m)
        assert_allclose(error_mm, 0, atol=2)
    assert "Frame variation from 2022.00 to 2024.00" in (
        workspace / "report/network.html"
    ).read_text("utf-8")

    written = (results / "sensitivity.csv").stat().st_mtime_ns
    analyse(workspace)
    assert (results / "sensitivity.csv").stat().st_mtime_ns == written

    selected = json.loads(cli("-w", workspace, "frame", "select", "--json").stdout)["selected"]
    assert tuple(selected) == frame.stations
    again = cli(
        "-w",
        workspace,
        "frame",
        "fit",
        "--from",
        "2022.0",
        "--to",
        "2024.0",
        "--model",
        "affine",
        "--json",
    )
    assert json.loads(again.stdout)["least_horizontal_ppb"] == pytest.approx(-400, abs=15)
    change_settings(workspace, analyses={"two_epochs": False})
    once = json.loads(cli("-w", workspace, "network", "sensitivity", "--json").stdout)[
        "sensitivity"
    ]
    assert_allclose(
        [row["best_mm"] * np.sqrt(2) for row in once], sensitivity["best_mm"], rtol=1e-5
    )


def test_a_reference_position_follows_a_change_of_antenna(series):
    curve = fit_network(series[series["station"] == "0110"]).trajectories["0110"]
    truth_m = MOTIONS[4].xyz_at(np.array([LAST], "datetime64[us]"))
    assert_allclose(latest_positions([curve]).xyz_m, truth_m, atol=0.002, rtol=0)


def test_campaign_marks_have_no_sensitivity_and_that_is_a_note(series):
    analyses = analyse_network(
        fit_network(series[pd.to_datetime(series["date"]).dt.day_of_year % 60 == 0])
    )
    assert "frame_variation" in analyses.tables
    assert "No sensitivity: too few stations" in analyses.notes[-1]


def test_too_few_stations_is_a_note_and_leaves_no_old_tables(series, tmp_path):
    (tmp_path / "sensitivity.csv").write_text("old")
    analyse_network(fit_network(series[series["station"] == "0000"])).save(tmp_path)
    assert "need 8 working stations" in NetworkAnalyses.load(tmp_path).notes[0]
    assert not list(tmp_path.glob("*.csv"))


def test_a_run_of_four_stations_says_so_in_its_report(prefect_api, tmp_path):
    page = demo_workspace(tmp_path / "network") / "report/network.html"
    assert "need 8 working stations" in page.read_text("utf-8")
