"""`semidyn earthquake`: from a bulletin to a corrected model."""

from typing import Annotated

import typer

from semidyn_app.cli import quake_arguments as quake
from semidyn_app.cli.arguments import OrbitTier
from semidyn_app.cli.flow_runner import run_flow
from semidyn_app.cli.terminal import open_workspace

app = typer.Typer()


@app.command()
def earthquake(
    context: typer.Context,
    time: quake.Time,
    lat: quake.Lat,
    lon: quake.Lon,
    depth: quake.Depth,
    ml: quake.Ml = None,
    mw: quake.Mw = None,
    name: quake.Name = None,
    strike: quake.Strike = None,
    dip: quake.Dip = None,
    rake: quake.Rake = None,
    orbits: OrbitTier = None,
    force: Annotated[
        bool, typer.Option("--force", help="Model it even if it is too small.")
    ] = False,
) -> None:
    """Solve the days around an earthquake, and make a candidate model and an event report."""
    workspace = open_workspace(context)
    event = quake.typed_bulletin(time, (lat, lon, depth), (ml, mw), (strike, dip, rake)).event

    from flows.earthquake import earthquake as flow
    from tasks.earthquake import check_reported

    check_reported(event)
    bulletin = event.time, lat, lon, depth, event.magnitude
    run_flow(
        context,
        lambda: flow(
            workspace.root,
            *bulletin,
            "Mw" if ml is None else "ML",
            name,
            strike,
            dip,
            rake,
            orbits,
            force,
        ),
    )
