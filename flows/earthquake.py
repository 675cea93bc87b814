"""From an earthquake's bulletin to a corrected model and a report."""

from datetime import datetime
from pathlib import Path
from typing import Literal

from prefect import flow

from flows.days import process_days
from flows.recording import final_state, recorded_run
from semidyn.archive.options import TierChoice
from semidyn.core.bulletin import Bulletin
from semidyn.core.earthquake import Earthquake
from semidyn.quake.assessment import bulletin_from
from semidyn.quake.episodes import Episode
from semidyn.store.runs import RunSummary
from tasks.earthquake import admit_earthquake, awaiting_the_flow, tell_result
from tasks.earthquake_days import plan_event_days, solve_part_days
from tasks.earthquake_models import Earthquakes, model_earthquakes
from tasks.model import latest_fit, make_candidate, modelling
from tasks.plan import Plan
from tasks.run import Run


@flow(
    name="earthquake",
    flow_run_name="{magnitude_type} {magnitude} of {time:%Y-%m-%d %H:%M}",
    persist_result=False,
)
def earthquake(
    workspace: Path,
    time: datetime,
    lat: float,
    lon: float,
    depth_km: float,
    magnitude: float,
    magnitude_type: Literal["ML", "Mw"] = "ML",
    name: str | None = None,
    strike: float | None = None,
    dip: float | None = None,
    rake: float | None = None,
    orbits: TierChoice | None = None,
    force: bool = False,
) -> RunSummary:
    """Measure and model an earthquake's offsets. Run it again as more days and better orbits come.

    Args:
        workspace: The folder that holds semidyn.toml.
        time: The origin time, to the minute at least. It is UTC unless it has an offset.
        lat: The epicentre's latitude in degrees, negative in the south.
        lon: The epicentre's longitude in degrees, negative in the west.
        depth_km: The hypocentre's depth in kilometres.
        magnitude: As the bulletin gives it.
        magnitude_type: ML for a local (Richter) magnitude, Mw for a moment magnitude.
        name: What to call it in reports and models. Leave it empty to name it by its time.
        strike: Of either nodal plane, in degrees. Leave strike, dip and rake empty if unknown.
        dip: Of the same plane, from 0 to 90 degrees.
        rake: Of the same plane, in degrees; 90 is a thrust.
        orbits: Which orbits to use. Leave it empty for the workspace's setting.
        force: Model it even if it is too small to matter.
    """
    with recorded_run(workspace, "earthquake") as run:
        hypocentre = lat, lon, depth_km
        bulletin = bulletin_from(
            time, hypocentre, magnitude, magnitude_type, name, (strike, dip, rake)
        )
        if episode := admit_earthquake(run, bulletin, force):
            _solve_days(run, episode, orbits)
            with run.stage("trajectories"):
                run.fit = latest_fit(run)
            tell_result(run, bulletin.event, _model(run, episode, orbits))
    return final_state(run)


def _solve_days(run: Run, episode: Episode, orbits: TierChoice | None) -> bool:
    plan = plan_event_days(run, episode, orbits)
    if plan is None:
        run.summary.note(
            "No observations were solved; the offsets come from the stored coordinates."
        )
        return False
    process_days(run, plan)
    with run.stage("split day"):
        solve_part_days(run, plan, episode)
    return True


def _model(run: Run, episode: Episode, orbits: TierChoice | None) -> Earthquakes:
    with modelling(run):
        earthquakes = model_earthquakes(run, run.fit)
        if earthquakes.held_station_moved:
            run.tell("A held station moved; tying the days to the frame again")
            run.summary.days_solved = run.summary.days_unchanged = 0
            if _solve_days(run, episode, orbits):
                earthquakes = model_earthquakes(run, run.fit)
        if run.fit is not None and len(run.fit.velocities):
            with run.stage("model"):
                make_candidate(run, run.fit, earthquakes)
    return earthquakes


def start_for_new_earthquakes(run: Run, plan: Plan) -> None:
    """Each is a run of its own, with its own record and notices."""
    waiting: list[Bulletin] = []
    with run.stage("earthquakes"):
        waiting = awaiting_the_flow(run, plan)
    for bulletin in waiting:
        run.summary.note(f"The earthquake flow was started for {bulletin.event.name}.")
        with run.stage("earthquakes", bulletin.event.name):
            _start(run.workspace.root, bulletin.event, plan.orbits)


def _start(workspace: Path, event: Earthquake, orbits: TierChoice | None) -> None:
    hypocentre = event.lat_deg, event.lon_deg, event.depth_km
    scale: Literal["ML", "Mw"] = "ML" if event.magnitude_type == "ML" else "Mw"
    earthquake(workspace, event.time, *hypocentre, event.magnitude, scale, orbits=orbits)
