"""A workspace of format 1, which every later release must open whole.

`format_1.zip` is what `semidyn demo --to 2026-03-10` made, with its history cut to 1.25 years and
without its cache, report and simulated files. Never make it again: add another for a new format.
"""

import zipfile
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from semidyn.model import ModelStore
from semidyn.model.event_results import EventStore
from semidyn.store import CoordinateStore, Workspace
from semidyn.store.outcomes import OutcomeStore
from semidyn.store.quality import QualityStore
from semidyn.store.results import FitStore
from semidyn.store.runs import RunLog
from semidyn.store.solutions import DayFolder


@pytest.fixture
def workspace(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("format_1.zip")) as archive:
        archive.extractall(tmp_path)
    return Workspace.open(tmp_path)


def test_every_stored_value_is_read(workspace):
    stores = {"coordinates": CoordinateStore, "outcomes": OutcomeStore, "quality": QualityStore}
    for name, store in stores.items():
        stored = pd.read_parquet(workspace.root / name).drop(columns="year")
        assert len(stored) >= 36
        pd.testing.assert_frame_equal(store(workspace).read()[stored.columns], stored)
    assert workspace.settings.name == "Demo network"
    assert [run.flow for run in RunLog(workspace).latest(5)] == ["earthquake", "nightly"]
    assert len(FitStore(workspace).load().trajectories) == 12

    day = DayFolder(workspace, date(2026, 3, 10))
    assert len(day.subnetwork(day.record().subnetworks["all"]).equations.stations) == 12
    events = EventStore(workspace.root / "earthquakes")
    assert [events.load(key).record.status for key in events.keys()] == ["modelled"]  # noqa: SIM118
    versions = ModelStore(workspace.models_dir).versions()
    assert [len(version.load().components) for version in versions] == [1, 2]


def test_its_model_moves_a_point_as_it_did(cli, workspace, tmp_path):
    (tmp_path / "in.csv").write_text("id,lon,lat\nP,120.8,23.2\n")
    epochs = ["--from-epoch", "2025.5", "--to-epoch", "2026.5"]
    cli(
        "-w", workspace.root, "transform", tmp_path / "in.csv", *epochs, "--out", tmp_path / "p.csv"
    )
    moved = pd.read_csv(tmp_path / "p.csv").iloc[0]
    assert moved[["de_mm", "dn_mm", "du_mm"]].tolist() == pytest.approx(
        [-139.559, 65.585, -56.168], abs=1e-3
    )
    assert cli("-w", workspace.root, "status").exit_code == 0
