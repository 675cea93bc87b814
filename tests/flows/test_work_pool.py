"""deployments/prefect.yaml, with a real server and a real worker."""

import os
import subprocess
import sys
from pathlib import Path

import httpx

from tests.support.simulated_network import FIRST
from tests.support.workspaces import read_store

DEPLOYMENTS = Path(__file__).parents[2] / "deployments"


def test_a_worker_runs_the_nightly_deployment(prefect_api, workspace):
    def prefect(*arguments):
        command = [sys.executable, "-m", "prefect", "--no-prompt", *arguments]
        environment = os.environ | {"SEMIDYN_WORKSPACE": str(workspace)}
        done = subprocess.run(
            command, cwd=DEPLOYMENTS, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr

    prefect("work-pool", "create", "semidyn", "--type", "process", "--overwrite")
    prefect("deploy", "--all")
    with httpx.Client(base_url=prefect_api) as api:
        nightly = api.get("/deployments/name/nightly/semidyn").json()
        assert len(nightly["schedules"]) == 2
        for flow in ("backfill", "refit", "earthquake"):
            assert api.get(f"/deployments/name/{flow}/semidyn").is_success
        days = {"parameters": {"first_day": str(FIRST), "last_day": str(FIRST)}}
        run = api.post(f"/deployments/{nightly['id']}/create_flow_run", json=days).json()

        prefect("worker", "start", "--pool", "semidyn", "--run-once")

        assert api.get(f"/flow_runs/{run['id']}").json()["state_type"] == "COMPLETED"
    assert len(read_store(workspace)) == 4
