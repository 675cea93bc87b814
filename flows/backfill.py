"""Solves years of past days. Stopped at any point, it goes on from there when started again."""

from datetime import date
from pathlib import Path

from prefect import flow

from flows.days import process_days
from flows.recording import final_state, recorded_run
from flows.refit import refresh_results
from semidyn.store.runs import RunSummary
from tasks.plan import plan_days


@flow(name="backfill", flow_run_name="backfill {first_day} to {last_day}", persist_result=False)
def backfill(
    workspace: Path,
    first_day: date,
    last_day: date,
    groups: list[str] | None = None,
    force: bool = False,
    refit: bool = True,
) -> RunSummary:
    """Solve a long range of days, a week at a time. Days that are already stored are passed over.

    Args:
        workspace: The folder that holds semidyn.toml.
        first_day: The first UTC day.
        last_day: The last UTC day.
        groups: Solve only these groups of the register.
        force: Solve stored days again.
        refit: Afterwards, refit the trajectories and make a candidate model.
    """
    with recorded_run(workspace, "backfill") as run:
        process_days(run, plan_days(run.workspace, first_day, last_day, None, groups or (), force))
        if refit:
            refresh_results(run)
    return final_state(run)
