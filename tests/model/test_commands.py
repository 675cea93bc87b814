import json

import numpy as np
import pandas as pd
import pytest

from semidyn.formats.faults import write_faults
from semidyn.model import read_model, transform_points, write_model
from semidyn.store.workspace import Workspace
from tests.support.velocity_fields import creeping, fault, network, planted_model

POINTS = "id,lon,lat,h\n007,121,23.5,10\n=1+1,100,23.5,10\nC,121,north,10\n"
EPOCHS = ["--from-epoch", "2010", "--to-epoch", "2020-01-01"]


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SEMIDYN_WORKSPACE", raising=False)
    (tmp_path / "points.csv").write_text(POINTS)
    network(count=25).to_csv("velocities.csv", index=False)
    write_model(planted_model(), tmp_path / "planted")


def test_grid_writes_a_model_and_names_what_it_rejected(cli, tmp_path):
    table = network(creeping, 40).assign(frame="IGS20")
    table = table.astype({"vu_mm_yr": object})
    table.loc[3, "ve_mm_yr"], table.loc[5, "vu_mm_yr"] = 900, "1.2?"
    table.to_csv("velocities.csv", index=False)
    write_faults(tmp_path / "faults.json", [fault("creeping", (0, -70), (0, 70))])
    bounds = ["--bounds", "-71.63", "-33.5", "-70.4", "-32.5", "--spacing", "0.1"]
    result = cli("grid", "velocities.csv", "--faults", "faults.json", *bounds, "--out", "m")
    assert result.exit_code == 0
    assert "snapped outward to whole cells: -71.7, -33.5, -70.4, -32.5" in result.stderr
    assert pd.read_csv("m/rejected.csv").station.tolist() == ["S003", "S005"]
    assert "S005 was rejected: velocities.csv, line 7" in result.stderr
    model = read_model(tmp_path / "m")
    assert (model.description.frame, model.inputs["faults_kept"]) == ("IGS20", ["creeping"])


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("grid points.csv --out m", "no column station"),
        ("grid velocities.csv --spacing 0 --out m", "spacing_deg"),
        ("grid velocities.csv --datum-crs nowhere --out m", "no coordinate system"),
        ("transform points.csv --model planted --to-epoch 2020 --out o.csv", "--from-epoch"),
        ("transform points.csv --from-epoch 2010 --to-epoch 2020 --out o.csv", "--model"),
        ("transform points.csv --model planted --from-crs 3826 --out o.csv", "easting,northing"),
        ("transform points.csv --model velocities.csv --out o.csv", "not a PROJ deformation"),
        ("fitness --model planted --year 2005", "not after the datum's epoch"),
        ("model export planted --format vectors --out v.json", "no stations"),
    ],
)
def test_unusable_input_exits_with_2_and_the_cause(cli, command, cause):
    result = cli(*command.split())
    assert result.exit_code == 2
    assert cause in result.stderr


def test_transform_moves_the_good_rows_and_explains_the_others(cli):
    result = cli("transform", "points.csv", "--model", "planted", *EPOCHS, "--out", "o.csv")
    table = pd.read_csv("o.csv", dtype={"id": str})
    assert result.exit_code == 0
    assert ",".join(table) == "id,lon,lat,h,de_mm,dn_mm,du_mm,se_mm,sn_mm,su_mm,note"
    assert table.id.tolist() == ["007", "'=1+1", "C"]
    assert table.de_mm.tolist() == pytest.approx([300, np.nan, np.nan], nan_ok=True)
    assert table.note[1] == "outside the model"
    assert "north" in table.note[2]


def test_a_workspace_uses_its_candidate_until_a_version_is_published(cli, tmp_path):
    def transform():
        result = cli("-w", "w", "transform", "points.csv", *EPOCHS, "--out", "o.csv")
        return result.stderr.splitlines()[0], pd.read_csv("o.csv").de_mm[0]

    Workspace.create(tmp_path / "w")
    write_model(planted_model((35, -10, 2)), tmp_path / "faster")
    for folder in ("planted", "faster"):
        cli("-w", "w", "model", "add", folder)
    assert transform() == ("Using model v2 (the newest candidate; nothing is published).", 350)
    cli("-w", "w", "model", "publish", "v1")
    assert transform() == ("Using model v1 (published).", 300)
    assert "needs renewing" in cli("-w", "w", "model", "list").stdout
    assert "50.0" in cli("-w", "w", "model", "compare", "v1", "v2", *EPOCHS).stdout
    cli("-w", "w", "model", "publish")
    assert cli("-w", "w", "model", "rollback").stdout == "In use: v1 (published).\n"
    assert cli("-w", "w", "model", "withdraw", "v2").stdout == "In use: v1 (published).\n"
    assert "Ground motion in ITRF2014" in cli("-w", "w", "model", "show").stdout


def test_every_export_holds_the_models_numbers(cli, tmp_path):
    cli("grid", "velocities.csv", "--out", "m")
    for form in ("proj", "nodes", "legacy", "stations", "vectors"):
        assert cli("model", "export", "m", "--format", form, "--out", form).exit_code == 0
    cli("model", "import-legacy", "legacy", "--out", "old")
    cli("model", "join", "old", "proj", "--at", "2015", "--out", "joined")
    nodes = pd.read_csv("nodes")
    for name in ("m", "old", "joined"):
        east = read_model(tmp_path / name).velocity_at(nodes.lon, nodes.lat).enu_mm[:, 0]
        assert east == pytest.approx(nodes.ve_mm_yr.to_numpy(), abs=1e-4)
    station, arrow = (
        json.loads((tmp_path / n).read_text())["features"][0] for n in ("stations", "vectors")
    )
    start, end = arrow["geometry"]["coordinates"]
    assert start == pytest.approx(station["geometry"]["coordinates"])
    north_m = station["properties"]["vn_mm_yr"] * arrow["properties"]["exaggeration"] / 1e3
    assert (end[1] - start[1]) * 110_900 == pytest.approx(north_m, rel=1e-3)
    cli("model", "export", "planted", "--format", "nodes", *EPOCHS, "--out", "moved.csv")
    assert set(pd.read_csv("moved.csv").de_mm) == {300}


def test_validate_gives_the_shares_of_check_points_within_2_and_6_cm(cli):
    first = pd.DataFrame({"id": list("ABCD"), "lon": 121.0, "lat": 23.5, "h": 0.0})
    second = transform_points(planted_model(), first, 2010, 2020).points[list(first)]
    second["lat"] += np.array([5, 15, 40, 100]) / 110_750e3
    first.to_csv("first.csv", index=False)
    second[::-1].to_csv("second.csv", index=False)
    result = cli(
        "validate", "--check", "first.csv", "second.csv", "--model", "planted", *EPOCHS, "--json"
    )
    figures = json.loads(result.stdout)
    assert (figures["within_20_mm"], figures["within_60_mm"]) == (0.5, 0.75)
    assert figures["horizontal"]["median"] == pytest.approx(27.5, abs=0.05)


def test_validate_cross_validates_and_describes_the_network(cli):
    result = cli("validate", "velocities.csv", "--folds", "3", "--out", "v")
    errors = pd.read_csv("v/errors.csv")
    assert "whole network" in result.stdout
    assert errors.fold.tolist()[:4] == [0, 1, 2, 0]
    assert 0.1 < errors.de_mm_yr.abs().median() < 0.6
    assert pd.read_csv("v/coverage.csv").sites[0] == 25


def test_strain_and_fitness_work_from_a_model(cli):
    network(lambda x, y: (-3 * x, 0 * x, 0 * x), 25).to_csv("velocities.csv", index=False)
    cli("grid", "velocities.csv", "--reference-epoch", "2010", "--out", "m")
    assert cli("strain", "--model", "m", "--spacing", "0.25", "--out", "s.csv").exit_code == 0
    assert pd.read_csv("s.csv").east_ustrain_yr.median() == pytest.approx(-3, abs=0.1)
    assert "Resurvey first" in cli("fitness", "--model", "m", "--year", "2020", "--out", "f").stdout
    assert pd.read_csv("f/fitness.csv").fails_in[0] == pytest.approx(2014, abs=0.2)
