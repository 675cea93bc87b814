"""`semidyn demo`: the whole chain on a simulated network, offline."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from semidyn_app.cli.flow_runner import run_flow
from semidyn_app.cli.terminal import progress, say, say_table

app = typer.Typer()


@app.command()
def demo(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="The workspace to make.")] = Path(
        "semidyn-demo"
    ),
    last: Annotated[
        str | None, typer.Option("--to", help="The last simulated day. [default: yesterday]")
    ] = None,
) -> None:
    """Make a workspace with a simulated network, and run the whole chain on it, offline."""
    import numpy as np

    from flows.nightly import nightly
    from semidyn.core.time import days_between, parse_time
    from semidyn_app.demo import errors, network

    last_day = (parse_time(last) if last else datetime.now(UTC) - timedelta(days=1)).date()
    days = list(days_between(last_day - timedelta(days=network.OBSERVED_DAYS - 1), last_day))
    workspace, motions = network.demo_workspace(folder), network.planted_motions()
    progress(
        f"Simulating {len(motions)} stations: {network.HISTORY_YEARS} years of coordinates, "
        f"then {len(days)} days of RINEX and orbits."
    )
    network.plant_history(workspace, motions, days[0])
    network.plant_observations(workspace, motions, days)
    summary = run_flow(context, lambda: nightly(workspace.root, days[0], days[-1]))

    measured = {
        "daily coordinates (mm)": errors.coordinate_errors_mm(workspace, motions, days),
        "velocities (mm/yr)": errors.velocity_errors_mm_yr(workspace, motions),
    }
    say("\nThe data are SIMULATED: this shows that the parts fit. Only real data show accuracy.")
    say_table(
        ["RMS error against the planted truth", "east", "north", "up"],
        (
            [name, *(f"{rms:.2f}" for rms in np.sqrt(np.mean(values**2, axis=0)))]
            for name, values in measured.items()
        ),
    )
    say(f"\nOpen the report: {summary.report}")
