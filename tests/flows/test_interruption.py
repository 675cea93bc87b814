"""A kill at any point, or a full disk, leaves the store readable, and the next run completes it."""

import random
import shutil
import signal
import subprocess
import sys

import pandas as pd
import pytest

from semidyn.model import ModelStore
from tests.support.simulated_network import workspace_with_archive, write_history
from tests.support.workspaces import read_store

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
TABLES = ("coordinates", "outcomes", "quality")


@pytest.fixture(scope="module")
def run(prefect_api, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runner")
    command = [sys.executable, "-m", "tests.flows.interrupted_runs", folder / "count"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, stderr=log, **pipes) as runner,
    ):

        def ask(workspace, fault="none", strike_at=0):
            print(workspace, fault, strike_at, file=runner.stdin, flush=True)
            return tuple(map(int, runner.stdout.readline().split()))

        yield ask


def contents(workspace):
    """Everything that a user would take from it, as comparable values."""
    stored = {name: read_store(workspace, name).to_csv() for name in TABLES}
    for pattern in ("register/*", "results/*.csv", "solutions/*/*/*.c*", "report/stations/*"):
        paths = (path for path in workspace.glob(pattern) if not path.name.startswith("."))
        stored |= {str(path.relative_to(workspace)): path.read_text("utf-8") for path in paths}
    models = ModelStore(workspace / "models").versions()
    return stored | {v.name: [part.fingerprint for part in v.load().components] for v in models}


def assert_readable(cli, workspace):
    for name in TABLES:
        if (workspace / name).exists():
            pd.read_parquet(workspace / name)
    assert cli("-w", workspace, "status").exit_code == 0


@pytest.mark.parametrize(
    ("has_history", "faults"), [(False, ["kill"] * 16 + ["full"] * 2), (True, ["kill"] * 4)]
)
def test_the_next_run_ends_with_the_same_store(cli, run, archive, tmp_path, has_history, faults):
    start = workspace_with_archive(tmp_path / "start", archive)
    if has_history:
        # The days are solved already, so that the kills fall in the fit, the model and the report.
        assert run(start)[0] == 0
        cli("-w", start, "import", "series", write_history(tmp_path / "history.csv"))
    undisturbed = shutil.copytree(start, tmp_path / "undisturbed")
    status, changes = run(undisturbed)
    assert status == 0
    assert ("v1" in contents(undisturbed)) == has_history
    # One point in each equal part of the run.
    chance, share = random.Random(20), (changes - 3) / len(faults)
    points = [1 + int(share * (part + chance.random())) for part in range(len(faults))]
    assert len(set(points)) == len(faults)

    for fault, point in zip(chance.sample(faults, len(faults)), points, strict=True):
        workspace = shutil.copytree(start, tmp_path / f"{fault}-{point}")
        assert run(workspace, fault, point)[0] == (-signal.SIGKILL if fault == "kill" else 1)
        assert_readable(cli, workspace)
        assert run(workspace)[0] == 0
        assert contents(workspace) == contents(undisturbed), f"after {fault} at change {point}"
