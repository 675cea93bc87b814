"""The nightly run: everything whose inputs have changed, from the archives to the report."""

from datetime import UTC, date, datetime
from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from flows.days import process_days
from flows.earthquake import start_for_new_earthquakes
from flows.recording import final_state, recorded_run
from flows.refit import refresh_results
from semidyn.archive.options import TierChoice
from semidyn.store.runs import RunSummary
from tasks.earthquake_catalogue import check_feeds
from tasks.plan import plan_days


def _run_name() -> str:
    first, last = (flow_run.get_parameters().get(name) for name in ("first_day", "last_day"))
    if first or last:
        return f"days {first or '...'} to {last or 'yesterday'}"
    return f"night of {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"


@flow(name="nightly", flow_run_name=_run_name, persist_result=False)
def nightly(
    workspace: Path,
    first_day: date | None = None,
    last_day: date | None = None,
    orbits: TierChoice | None = None,
    groups: list[str] | None = None,
    force: bool = False,
    campaign: bool = False,
) -> RunSummary:
    """Fetch, clean and solve the days that are new or changed; then refit and report.

    Args:
        workspace: The folder that holds semidyn.toml.
        first_day: The first UTC day. Leave both days empty for the look-back window.
        last_day: The last UTC day.
        orbits: Which orbits to use. Leave it empty for the workspace's setting.
        groups: Solve only these groups of the register.
        force: Solve unchanged days again.
        campaign: Stations are occupied for hours at a time, so absent and short files are normal.
    """
    with recorded_run(workspace, "nightly") as run:
        plan = plan_days(run.workspace, first_day, last_day, orbits, groups or (), force, campaign)
        if run.settings.earthquakes.feeds:
            with run.stage("earthquakes"):
                check_feeds(run, plan)
        process_days(run, plan)
        start_for_new_earthquakes(run, plan)
        refresh_results(run)
    return final_state(run)
