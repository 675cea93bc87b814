"""From stored coordinates to velocities, a candidate model and the report."""

from pathlib import Path

from prefect import flow

from flows.recording import final_state, recorded_run
from semidyn.store.runs import RunSummary
from tasks.alerts import tell_alerts
from tasks.analyses import update_analyses
from tasks.earthquake_models import Earthquakes, model_earthquakes
from tasks.model import make_candidate, modelling
from tasks.run import Run
from tasks.trajectories import fit_trajectories


@flow(name="refit", flow_run_name="refit", persist_result=False)
def refit(workspace: Path) -> RunSummary:
    """Refit the trajectories, and make a new candidate model and the report, from what is stored.

    Args:
        workspace: The folder that holds semidyn.toml.
    """
    with recorded_run(workspace, "refit") as run:
        refresh_results(run)
    return final_state(run)


def refresh_results(run: Run) -> None:
    with run.stage("trajectories"):
        run.fit = fit_trajectories(run)
    if run.fit is not None:
        earthquakes = Earthquakes((), ())
        with modelling(run), run.stage("model"):
            earthquakes = model_earthquakes(run, run.fit)
            if len(run.fit.velocities):
                make_candidate(run, run.fit, earthquakes)
        tell_alerts(run, run.fit, earthquakes.results)
        with run.stage("analyses"):
            update_analyses(run, run.fit)
