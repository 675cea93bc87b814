"""`semidyn export`: the workspace's tables as CSV or Parquet."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from semidyn_app.cli.terminal import open_workspace, say, warn

app = typer.Typer()


@app.command()
def export(
    context: typer.Context,
    table: Annotated[
        Literal["coordinates", "velocities", "steps", "outcomes", "quality"], typer.Argument()
    ],
    out: Annotated[Path, typer.Option(help="The file to write: .csv or .parquet.")],
    first: Annotated[str | None, typer.Option("--from", help="The first day.")] = None,
    last: Annotated[str | None, typer.Option("--to", help="The last day.")] = None,
    stations: Annotated[
        list[str] | None, typer.Option("--station", help="Only this station. Repeatable.")
    ] = None,
) -> None:
    """Write daily coordinates, velocities, steps, outcomes or quality figures to a file."""
    from semidyn.core.time import optional_day
    from semidyn.formats.table import write_table
    from semidyn.store.exports import stored_table

    first_day, last_day = optional_day(first), optional_day(last)
    rows = stored_table(open_workspace(context), table, first_day, last_day)
    if stations:
        wanted = {code.upper() for code in stations}
        rows = rows[rows["station"].isin(wanted)]
        if absent := sorted(wanted - set(rows["station"].unique())):
            warn(f"there are no {table} of {', '.join(absent)}")
    write_table(rows, out)
    say(f"{out}: {len(rows)} rows.")
