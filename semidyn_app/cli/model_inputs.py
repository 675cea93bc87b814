"""Arguments that the commands for grids and models share, and how they are read."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn_app.cli.terminal import open_workspace, progress, warn

if TYPE_CHECKING:
    import pandas as pd

    from semidyn.field import GridOptions
    from semidyn.formats.areas import Area
    from semidyn.formats.faults import Fault
    from semidyn.model import DeformationModel


class Method(StrEnum):
    KRIGING = "kriging"
    COLLOCATION = "collocation"


VelocityFiles = Annotated[
    list[Path], typer.Argument(help="Tables of velocities: continuous, campaign or levelling.")
]
FaultFiles = Annotated[
    list[Path] | None, typer.Option("--faults", help="Fault traces, as GeoJSON or GMT. Repeatable.")
]
MethodOption = Annotated[Method | None, typer.Option(help="How to interpolate. [default: kriging]")]
AreasOption = Annotated[
    Path | None, typer.Option("--areas", help="Polygons, as GeoJSON or TopoJSON.")
]
NamePropertyOption = Annotated[
    str | None, typer.Option("--name-property", help="The property that names each polygon.")
]
SpacingOption = Annotated[
    float | None, typer.Option("--spacing", help="Degrees between nodes. [default: from the data]")
]
KeepOption = Annotated[
    list[str] | None, typer.Option("--keep", help="A station never to reject. Repeatable.")
]
ModelOption = Annotated[
    str | None,
    typer.Option(
        "--model",
        help="A model folder, a PROJ master file, or a version such as v3. "
        "[default: the workspace's current version]",
    ),
]


def load_velocities(paths: Sequence[Path]) -> "pd.DataFrame":
    import pandas as pd

    from semidyn.formats.velocities import read_velocities

    return pd.concat(map(read_velocities, paths), ignore_index=True)


def load_faults(paths: Sequence[Path] | None) -> "list[Fault]":
    from semidyn.formats.faults import read_faults

    return [fault for path in paths or () for fault in read_faults(path)]


def load_sound_points(path: Path) -> "pd.DataFrame":
    """Without the rows that have a bad cell, each of which is told."""
    from semidyn.formats.points import read_points

    table = read_points(path)
    for row, problem in table.problems.items():
        warn(f"{path.name}, line {table.lines[row]} was left out: {problem}")
    return table.frame().drop(index=list(table.problems))


def load_areas(path: Path | None, name_property: str | None) -> "list[Area]":
    from semidyn.formats.areas import read_areas

    return read_areas(path, name_property) if path else []


@dataclass(frozen=True)
class FieldInputs:
    velocities: "pd.DataFrame"
    faults: "Sequence[Fault]"
    options: "GridOptions"


def field_inputs(
    context: typer.Context,
    velocities: Sequence[Path] | None,
    model: str | None,
    faults: Sequence[Path] | None,
    method: Method | None,
    keep: Sequence[str] | None,
    spacing: float | None,
) -> FieldInputs:
    """From the files named; without them, what a model was made from."""
    from semidyn.core.errors import InputError

    if velocities and model:
        raise InputError("both velocities and --model were given", "Give one or the other.")
    if velocities:
        options = grid_options(method, keep, spacing_deg=spacing)
        return FieldInputs(load_velocities(velocities), load_faults(faults), options)
    loaded = load_model(context, model)
    if loaded.stations.empty:
        raise InputError("the model records no stations", "Name a table of velocities.")
    recorded = loaded.inputs.get("settings")
    settings = dict(recorded) if isinstance(recorded, dict) else {}
    settings |= {"spacing_deg": spacing} if spacing else {}
    options = grid_options(method, keep, **settings)
    return FieldInputs(loaded.stations, load_faults(faults) or loaded.faults, options)


def grid_options(
    method: str | None, keep: Sequence[str] | None, /, **given: object
) -> "GridOptions":
    from semidyn.field import GridOptions

    given |= {"method": str(method)} if method else {}
    given |= {"always_keep": keep} if keep else {}
    return GridOptions.from_flags(**given)


def load_model(context: typer.Context, name: str | None) -> "DeformationModel":
    """A path if there is one of that name, else a version in the workspace."""
    import re

    from semidyn.core.errors import InputError
    from semidyn.model import ModelStore, read_model

    if name and (Path(name).exists() or not re.fullmatch(r"[vV]?\d+", name)):
        return read_model(Path(name))
    try:
        store = ModelStore(open_workspace(context).models_dir)
    except InputError as error:
        remedy = f"Name a model with --model. {error.remedy}"
        raise InputError(error.cause, remedy, error.path) from error
    version = store.get(name) if name else store.current()
    if version is None:
        remedy = "Run `semidyn refit`, publish a version, or name a model with --model."
        raise InputError("the workspace has no model in use", remedy, store.root)
    progress(f"Using model {version.label}.")
    return version.load()
