"""`semidyn transform`: points from one epoch to another."""

from pathlib import Path
from typing import Annotated

import typer

from semidyn_app.cli import model_inputs as inputs
from semidyn_app.cli.terminal import say, warn

app = typer.Typer()


@app.command()
def transform(
    context: typer.Context,
    points: Annotated[Path, typer.Argument(help="A table of points.")],
    out: Annotated[Path, typer.Option(help="The table to write: .csv or .parquet.")],
    from_epoch: Annotated[
        str | None, typer.Option(help="For rows with no epoch of their own: a time, or `datum`.")
    ] = None,
    to_epoch: Annotated[str | None, typer.Option(help="A time, or `datum`.")] = None,
    model: inputs.ModelOption = None,
    from_crs: Annotated[
        str | None, typer.Option(help="An EPSG code or ITRF name. [default: the model's frame]")
    ] = None,
    to_crs: Annotated[str | None, typer.Option(help="[default: as --from-crs]")] = None,
) -> None:
    """Move points between epochs and frames. A row that cannot be moved gets a note instead."""
    from semidyn.core.errors import InputError
    from semidyn.formats.points import read_points
    from semidyn.formats.table import write_table
    from semidyn.model import transform_points

    table = read_points(points)
    if not len(table):
        raise InputError("has no points", "Add a row for each point under the header.", points)
    loaded = inputs.load_model(context, model)
    moved = transform_points(
        loaded, table.frame(), from_epoch, to_epoch, from_crs, to_crs, table.problems
    )
    write_table(moved.rounded(), out)
    for note in moved.notes:
        warn(note)
    counts = moved.points["note"][moved.points["note"] != ""].value_counts()
    for text, count in counts.head(5).items():
        warn(f"{count} of {len(table)} points: {text}")
    say(f"{out}: {len(table) - moved.failures} of {len(table)} points moved.")
