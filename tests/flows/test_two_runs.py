import threading
from contextvars import copy_context

from flows.backfill import backfill
from semidyn.solve import BuiltinEngine
from tests.support.simulated_network import FIRST, SECOND
from tests.support.workspaces import read_store


def test_an_earthquake_run_does_not_wait_for_a_backfill_of_the_same_days(
    cli, workspace, monkeypatch
):
    reached, may_go_on = threading.Event(), threading.Event()
    solve, summaries = BuiltinEngine.solve, []

    def hold_the_first_job(engine, job):
        if not reached.is_set():
            reached.set()
            assert may_go_on.wait(300)
        return solve(engine, job)

    monkeypatch.setattr(BuiltinEngine, "solve", hold_the_first_job)
    slow = threading.Thread(
        target=copy_context().run,
        args=[lambda: summaries.append(backfill(workspace, FIRST, SECOND))],
    )
    slow.start()
    try:
        assert reached.wait(300)
        bulletin = ["--time", "2024-03-01T12:00", "--lat", -33.5, "--lon", -71, "--depth", 20]
        result = cli("-w", workspace, "earthquake", *bulletin, "--mw", 5, "--force")
        assert result.exit_code == 0, result.stderr
        assert "Backfill running" in cli("-w", workspace, "status").stdout
        first_stored = read_store(workspace)
    finally:
        may_go_on.set()
        slow.join()

    assert summaries[0].station_days == {"solved": 8}
    assert len(first_stored) == 8
    assert read_store(workspace).equals(first_stored)
