"""`semidyn demo`: the whole chain on a simulated network, offline."""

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

    from flows.earthquake import earthquake
    from flows.nightly import nightly
    from semidyn.core.time import optional_day
    from semidyn_app.demo import errors, network
    from semidyn_app.demo.earthquake import bulletin_on

    last_day = optional_day(last)
    workspace = network.demo_workspace(folder)
    days = network.observed_days(workspace, last_day)
    event = bulletin_on(days[1])
    motions = network.planted_motions(event.time)
    progress(
        f"Simulating {len(motions)} stations: {network.HISTORY_YEARS} years of coordinates, "
        f"then {len(days)} days of RINEX and orbits, with an earthquake on {days[1]}."
    )
    network.plant_history(workspace, motions, days[0])
    network.plant_observations(workspace, motions, days)
    run_flow(context, lambda: nightly(workspace.root, days[0], days[0]))
    progress("\nThe earthquake's bulletin arrives.")
    bulletin = event.time, event.lat_deg, event.lon_deg, event.depth_km, event.magnitude
    summary = run_flow(context, lambda: earthquake(workspace.root, *bulletin, "Mw", event.name))

    measured = {
        "daily coordinates (mm)": errors.coordinate_errors_mm(workspace, motions, days[::2]),
        "velocities (mm/yr)": errors.velocity_errors_mm_yr(workspace, motions),
        "earthquake offsets (mm)": errors.offset_errors_mm(workspace),
        "its grid between stations (mm)": errors.grid_errors_mm(workspace, event.time),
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
