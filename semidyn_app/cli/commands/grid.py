"""`semidyn grid`: a deformation model from tables of velocities."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn_app.cli import model_inputs as inputs
from semidyn_app.cli.terminal import progress, say, warn

if TYPE_CHECKING:
    import pandas as pd

    from semidyn.model import UnmodelledEvent

app = typer.Typer()


@app.command()
def grid(
    velocities: inputs.VelocityFiles,
    out: Annotated[Path, typer.Option(help="The model folder to write.")],
    faults: inputs.FaultFiles = None,
    blocks: Annotated[
        Path | None, typer.Option(help="Polygons of rigid blocks, whose rotations are the trend.")
    ] = None,
    method: inputs.MethodOption = None,
    spacing: inputs.SpacingOption = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None, typer.Option(help="West south east north.")
    ] = None,
    keep: inputs.KeepOption = None,
    name: Annotated[str | None, typer.Option(help="The model's name.")] = None,
    frame: Annotated[str | None, typer.Option(help="Of the velocities, such as IGS20.")] = None,
    relative_to: Annotated[
        str | None, typer.Option(help="The station or plate that the velocities are relative to.")
    ] = None,
    reference_epoch: Annotated[str, typer.Option(help="The datum's epoch.")] = "2020.0",
    datum_crs: Annotated[str | None, typer.Option(help="The datum, such as EPSG:3823.")] = None,
    datum_frame: Annotated[
        str | None, typer.Option(help="The ITRF that the datum is defined in.")
    ] = None,
    data_from: Annotated[str | None, typer.Option(help="When the data start.")] = None,
    data_to: Annotated[str | None, typer.Option(help="When the data end.")] = None,
    events: Annotated[
        Path | None, typer.Option(help="Earthquakes; points moved across one get a note.")
    ] = None,
) -> None:
    """Make a velocity grid, as a deformation model that PROJ reads."""
    from semidyn.core.time import optional_time, parse_time
    from semidyn.model import ModelDescription, build_model, write_model

    options = inputs.grid_options(method, keep, spacing_deg=spacing, bounds_deg=bounds)
    table = inputs.load_velocities(velocities)
    description = ModelDescription(
        name or velocities[0].stem,
        parse_time(reference_epoch),
        frame or _stated(table, "frame"),
        relative_to or _stated(table, "relative_to"),
        optional_time(data_from),
        optional_time(data_to),
        datum_crs,
        datum_frame,
        _unmodelled(events),
    )
    outlines = [area.as_block() for area in inputs.load_areas(blocks, None)]
    model = build_model(table, description, [*inputs.load_faults(faults), *outlines], options)
    write_model(model, out)
    for station, reason in model.rejected.itertuples(index=False):
        warn(f"{station} was rejected: {reason}")
    for note in model.notes:
        progress(note)
    base = model.components[0].grid.patches[0].lattice
    say(
        f"{out}: {len(model.stations)} stations used, {len(model.rejected)} in rejected.csv; "
        f"{base.columns} by {base.rows} nodes, {base.lon_step_deg:g}° apart; checked with PROJ."
    )


def _stated(table: "pd.DataFrame", column: str) -> str | None:
    """What the tables themselves say, which must be one thing."""
    from semidyn.core.errors import InputError
    from semidyn.model.frames import frame_key

    given = set(table[column].dropna()) - {""} if column in table else set()
    if len(set(map(frame_key, given))) > 1:
        cause = f"the velocities differ in {column}: {', '.join(sorted(given))}"
        raise InputError(cause, "Bring them to one reference first.")
    return str(max(given)) if given else None


def _unmodelled(path: Path | None) -> "tuple[UnmodelledEvent, ...]":
    from semidyn.formats.events import read_events
    from semidyn.model import UnmodelledEvent

    return tuple(map(UnmodelledEvent.from_earthquake, read_events(path))) if path else ()
