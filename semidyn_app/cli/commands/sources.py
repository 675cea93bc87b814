"""`semidyn sources test`."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

import typer

from semidyn_app.cli.terminal import open_workspace, progress, say

app = typer.Typer(name="sources", help="Try the sources of data.", no_args_is_help=True)

_USUAL_DELAY = timedelta(days=2)


@app.command("test")
def try_sources(
    context: typer.Context,
    day: Annotated[str | None, typer.Option(help="The day to ask for. Else two days ago.")] = None,
    station: Annotated[
        list[str] | None, typer.Option(help="May be repeated. Else three from each source.")
    ] = None,
    observations: Annotated[bool, typer.Option(help="Try the observation sources.")] = True,
    products: Annotated[bool, typer.Option(help="Try the product sources.")] = True,
) -> None:
    """Show the names that each source resolves to, and whether sound files are there."""
    from itertools import chain

    from semidyn.archive.survey import survey_observations, survey_products
    from semidyn.core.time import optional_day
    from stations import Register
    from tasks.sources import source_secrets

    workspace = open_workspace(context)
    settings, register = workspace.settings, Register.load(workspace.register_dir)
    date = optional_day(day) or (datetime.now(UTC) - _USUAL_DELAY).date()
    codes = [code.upper() for code in station or register.active]
    long_names = {code: register.long_names.get(code, "") for code in codes}
    progress(f"Asking the sources for {date} (day {date:%j}).")
    read_block = source_secrets(settings)
    surveys = []
    if observations:
        if not settings.observations.sources:
            say("No observation source is set; add [[observations.sources]] to semidyn.toml.")
        surveys.append(
            survey_observations(
                settings.observations,
                date,
                long_names,
                sample=not station,
                base_dir=workspace.root,
                read_block=read_block,
            )
        )
    if products:
        surveys.append(
            survey_products(settings.products, date, base_dir=workspace.root, read_block=read_block)
        )
    has_fault = False
    for finding in chain(*surveys):
        say(f"{finding.item:<10} {finding.status:<9}  {finding.detail}")
        has_fault |= finding.status in ("failed", "corrupt")
    if has_fault:
        raise typer.Exit(1)
