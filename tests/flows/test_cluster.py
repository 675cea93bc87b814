"""Solving and fitting on a real Dask scheduler with two worker processes."""

import shutil
import sys
import threading
from contextlib import ExitStack

import pandas as pd
import pytest
from distributed import Client

from tests.support.programs import free_port, kill_tree, running, wait_until
from tests.support.simulated_network import BOTH_DAYS, write_history
from tests.support.workspaces import change_settings, read_store


@pytest.fixture
def cluster(prefect_api, tmp_path):
    port = free_port()
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    quiet = ["--host", "127.0.0.1", "--no-dashboard"]
    with ExitStack() as stack:
        scheduler = [*dask, "scheduler", "--port", str(port), "--dashboard-address", "127.0.0.1:0"]
        stack.enter_context(running([*scheduler, *quiet], tmp_path / "scheduler.log"))
        worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *quiet]
        workers = {
            name: stack.enter_context(running([*worker, "--name", name], tmp_path / f"{name}.log"))
            for name in ("one", "two")
        }
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield address, client, workers


def test_results_equal_the_local_ones_though_a_worker_is_killed(cli, workspace, cluster, tmp_path):
    address, client, workers = cluster
    # More stations than one batch of the fit holds.
    history = pd.read_csv(write_history(tmp_path / "history.csv", 1.1), dtype={"station": str})
    copies = [
        history.assign(station=history["station"] + tag, x_m=history["x_m"] + 9e3 * len(tag))
        for tag in ("X", "XX")
    ]
    pd.concat([history, *copies]).to_csv(tmp_path / "history.csv", index=False)
    cli("-w", workspace, "import", "series", tmp_path / "history.csv")
    local = shutil.copytree(workspace, tmp_path / "local")
    change_settings(workspace, compute={"dask_scheduler": address})

    def solving_worker():
        names = {at: facts["name"] for at, facts in client.scheduler_info()["workers"].items()}
        busy = (at for at, keys in client.processing().items() if "solve" in str(keys))
        return names.get(next(busy, None))

    killer = threading.Thread(
        target=lambda: kill_tree(workers[wait_until(solving_worker, "a solve")])
    )
    killer.start()
    result = cli("-w", workspace, "run", *BOTH_DAYS)
    killer.join()

    assert result.exit_code == 0, result.stderr
    assert sorted(worker.poll() is None for worker in workers.values()) == [False, True]
    assert cli("-w", local, "run", *BOTH_DAYS).exit_code == 0
    assert read_store(workspace).equals(read_store(local))
    velocities = [(folder / "results/velocities.csv").read_text() for folder in (workspace, local)]
    assert velocities[0] == velocities[1]
    assert velocities[0].count("\n") == 13
