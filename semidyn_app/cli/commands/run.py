"""`semidyn run`, `backfill` and `refit`: the flows that an operator starts by hand."""

from typing import Annotated

import typer

from semidyn_app.cli.arguments import OrbitTier
from semidyn_app.cli.flow_runner import run_flow
from semidyn_app.cli.terminal import open_workspace

app = typer.Typer()

Groups = Annotated[
    list[str] | None, typer.Option("--group", help="Solve only this group. Repeatable.")
]
Force = Annotated[bool, typer.Option("--force", help="Solve unchanged days again.")]


@app.command()
def run(
    context: typer.Context,
    first: Annotated[str | None, typer.Option("--from", help="The first day.")] = None,
    last: Annotated[str | None, typer.Option("--to", help="The last day.")] = None,
    orbits: OrbitTier = None,
    groups: Groups = None,
    force: Force = False,
    campaign: Annotated[
        bool, typer.Option("--campaign", help="Absent stations and short files are normal.")
    ] = False,
) -> None:
    """Fetch, clean, solve, refit and report. Without dates, the look-back window."""
    from semidyn.core.time import optional_day

    workspace = open_workspace(context)
    first_day, last_day = optional_day(first), optional_day(last)

    from flows.nightly import nightly
    from tasks.plan import plan_days

    # A wrong call is refused here, before the wait for Prefect.
    plan_days(workspace, first_day, last_day, orbits, groups or ())
    run_flow(
        context,
        lambda: nightly(workspace.root, first_day, last_day, orbits, groups, force, campaign),
    )


@app.command()
def backfill(
    context: typer.Context,
    first: Annotated[str, typer.Option("--from", help="The first day.")],
    last: Annotated[str, typer.Option("--to", help="The last day.")],
    groups: Groups = None,
    force: Force = False,
    refit: Annotated[bool, typer.Option(help="Refit the trajectories afterwards.")] = True,
) -> None:
    """Solve a long range of days. Started again, it goes on where it stopped."""
    from semidyn.core.time import parse_day

    workspace = open_workspace(context)
    first_day, last_day = parse_day(first), parse_day(last)

    from flows.backfill import backfill as flow
    from tasks.plan import plan_days

    plan_days(workspace, first_day, last_day, None, groups or ())
    run_flow(context, lambda: flow(workspace.root, first_day, last_day, groups, force, refit))


@app.command()
def refit(context: typer.Context) -> None:
    """Trajectories, grids, a new model version and the report, from what is stored."""
    workspace = open_workspace(context)

    from flows.refit import refit as flow

    run_flow(context, lambda: flow(workspace.root))
