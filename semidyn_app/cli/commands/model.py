"""`semidyn model`: versions of the deformation model, and its exports."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn_app.cli import model_inputs as inputs
from semidyn_app.cli.terminal import open_workspace, progress, say, say_table, warn

if TYPE_CHECKING:
    from semidyn.model import DeformationModel

app = typer.Typer(
    name="model", help="List, compare, publish and export deformation models.", no_args_is_help=True
)
ModelArgument = Annotated[
    str | None, typer.Argument(help="A version or a model folder. [default: the current version]")
]
OrderOption = Annotated[
    str | None, typer.Option(help="The legacy grid's last four columns, such as vn,sn,ve,se.")
]
OutOption = Annotated[
    Path | None, typer.Option(help="A model folder. [default: a new candidate in the workspace]")
]


class Format(StrEnum):
    PROJ = "proj"
    NODES = "nodes"
    LEGACY = "legacy"
    STATIONS = "stations"
    VECTORS = "vectors"


@app.command("list")
def list_versions(context: typer.Context) -> None:
    """The workspace's versions, and whether the published one needs renewing."""
    from semidyn.core.time import format_time
    from semidyn.model import ModelStore

    workspace = open_workspace(context)
    store = ModelStore(workspace.models_dir)
    say_table(
        ["version", "made", "status", "inputs"],
        ([v.name, format_time(v.created), v.status, v.input_fingerprint] for v in store.versions()),
    )
    current = store.current()
    say(f"In use: {current.label if current else 'none'}.")
    if (renewal := store.renewal(workspace.settings.grid)).needed:
        say(f"It needs renewing: {'; '.join(renewal.reasons)}.")


@app.command()
def show(context: typer.Context, model: ModelArgument = None) -> None:
    """A model's frame, extent, components and notes."""
    from semidyn.core.time import format_time

    loaded = inputs.load_model(context, model)
    described = loaded.description
    say(f"{described.name} {loaded.version}".strip())
    say(described.summary)
    say(f"Datum: {described.datum_crs or 'none'}, at {format_time(described.reference_epoch)}.")
    say(f"West, south, east, north: {', '.join(f'{edge:g}' for edge in loaded.extent)}.")
    say(f"Stations: {len(loaded.stations)} used, {len(loaded.rejected)} with a rejection.")
    say_table(
        ["component", "grids", "name"],
        ([c.kind, len(c.grid.patches), " ".join(c.name.split())[:80]] for c in loaded.components),
    )
    for note in loaded.notes:
        say(note)


@app.command()
def compare(
    context: typer.Context,
    old: Annotated[str, typer.Argument(help="A version or a model folder.")],
    new: Annotated[str, typer.Argument(help="Another.")],
    from_epoch: Annotated[str | None, typer.Option(help="[default: the datum's epoch]")] = None,
    to_epoch: str = "now",
    out: Annotated[Path | None, typer.Option(help="A table of every difference.")] = None,
) -> None:
    """How differently two models move the stations between two epochs."""
    import pandas as pd

    from semidyn.core.time import parse_time
    from semidyn.formats.table import write_table
    from semidyn.model import compare_models

    before, after = inputs.load_model(context, old), inputs.load_model(context, new)
    start = parse_time(from_epoch) if from_epoch else before.description.reference_epoch
    end = parse_time(to_epoch)
    result = compare_models(before, after, start, end)
    if out:
        write_table(result.differences.round(7), out)
    say(f"Differences in mm, from {start:%Y-%m-%d} to {end:%Y-%m-%d}:")
    lengths = {"horizontal": pd.Series(result.horizontal_mm), "up": pd.Series(result.vertical_mm)}
    say_table(
        ["", "points", "median", "95%", "largest"],
        (
            [name, each.count(), *(f"{value:.1f}" for value in each.quantile([0.5, 0.95, 1]))]
            for name, each in lengths.items()
            if each.count()
        ),
    )
    for change in ("added", "removed", "changed"):
        for name in getattr(result, change):
            say(f"{change.capitalize()} {name}")


@app.command()
def publish(
    context: typer.Context,
    version: Annotated[str | None, typer.Argument(help="[default: the newest]")] = None,
) -> None:
    """Make a version the one in use."""
    from semidyn.core.errors import InputError
    from semidyn.model import ModelStore

    workspace = open_workspace(context)
    store = ModelStore(workspace.models_dir)
    with workspace.writing():
        chosen = store.get(version) if version else store.latest()
        if chosen is None:
            raise InputError("there is no model yet", "Run `semidyn refit`.", store.root)
        if chosen.status == "withdrawn" and not version:
            cause = f"the newest version, {chosen.name}, was withdrawn"
            raise InputError(cause, "Name it if you mean to publish it again.")
        say(f"In use: {store.publish(chosen.name).label}.")


@app.command()
def rollback(context: typer.Context) -> None:
    """Withdraw the published version, and go back to the one published before it."""
    from semidyn.model import ModelStore

    workspace = open_workspace(context)
    with workspace.writing():
        current = ModelStore(workspace.models_dir).roll_back()
    say(f"In use: {current.label if current else 'none'}.")


@app.command()
def withdraw(context: typer.Context, version: str) -> None:
    """Take a version, published or not, out of use. Its files are kept."""
    from semidyn.model import ModelStore

    workspace = open_workspace(context)
    with workspace.writing():
        current = ModelStore(workspace.models_dir).withdraw(version)
    say(f"In use: {current.label if current else 'none'}.")


@app.command()
def export(
    context: typer.Context,
    out: Annotated[Path, typer.Option(help="A folder for proj, else a file.")],
    model: ModelArgument = None,
    form: Annotated[Format, typer.Option("--format")] = Format.PROJ,
    spacing: inputs.SpacingOption = None,
    from_epoch: Annotated[
        str | None, typer.Option(help="With --to-epoch, nodes hold displacements.")
    ] = None,
    to_epoch: str | None = None,
    order: OrderOption = None,
) -> None:
    """Write a model for PROJ, as a node table, as a legacy grid, or as GeoJSON."""
    from semidyn import model as library
    from semidyn.core.errors import InputError
    from semidyn.core.time import parse_time
    from semidyn.formats.table import write_table

    epochs = (parse_time(from_epoch), parse_time(to_epoch)) if from_epoch and to_epoch else None
    if (from_epoch or to_epoch) and not (epochs and form is Format.NODES):
        raise InputError("epochs come as a pair, for --format nodes", "Give both, or neither.")
    loaded = inputs.load_model(context, model)
    if form is Format.PROJ:
        library.write_model(loaded, out)
    elif form is Format.NODES:
        write_table(library.node_table(loaded, spacing, epochs), out)
    elif form is Format.LEGACY:
        for note in library.export_legacy_grid(loaded, out, spacing, order):
            progress(note)
    else:
        (library.export_stations if form is Format.STATIONS else library.export_vectors)(
            loaded, out
        )
    say(f"Wrote {out}.")


@app.command()
def add(context: typer.Context, folder: Annotated[Path, typer.Argument(help="A model.")]) -> None:
    """Copy a model into the workspace as a new candidate."""
    from semidyn.model import read_model

    _keep(context, read_model(folder), None)


@app.command("import-legacy")
def import_legacy(
    context: typer.Context,
    grid: Annotated[Path, typer.Argument(help="A six-column grid, in mm/yr.")],
    out: OutOption = None,
    order: OrderOption = None,
    frame: Annotated[str | None, typer.Option(help="Of the velocities, such as IGS14.")] = None,
    relative_to: Annotated[str | None, typer.Option(help="Their reference station.")] = None,
    reference_epoch: Annotated[str, typer.Option(help="The datum's epoch.")] = "2020.0",
) -> None:
    """Make a model from a legacy grid."""
    from semidyn.core.time import parse_time
    from semidyn.model import ModelDescription, import_legacy_grid

    description = ModelDescription(grid.stem, parse_time(reference_epoch), frame, relative_to)
    model = import_legacy_grid(grid, description, order)
    for note in model.notes:
        warn(note)
    _keep(context, model, out)


@app.command()
def join(
    context: typer.Context,
    models: Annotated[list[str], typer.Argument(help="A model for each period, oldest first.")],
    at: Annotated[list[str], typer.Option(help="When one period gives way to the next.")],
    out: OutOption = None,
) -> None:
    """Make one model whose velocities change from period to period."""
    from semidyn.core.time import parse_time
    from semidyn.model import join_periods

    periods = [inputs.load_model(context, name) for name in models]
    _keep(context, join_periods(periods, [parse_time(time) for time in at]), out)


def _keep(context: typer.Context, model: "DeformationModel", out: Path | None) -> None:
    from semidyn.model import ModelStore, write_model

    if out:
        write_model(model, out)
        say(f"Wrote {out}.")
        return
    workspace = open_workspace(context)
    with workspace.writing():
        say(f"Stored as {ModelStore(workspace.models_dir).add(model).label}.")
