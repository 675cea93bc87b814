"""`semidyn fitness`: where a static datum still holds, and where to resurvey."""

from pathlib import Path
from typing import Annotated

import typer

from semidyn_app.cli import model_inputs as inputs
from semidyn_app.cli.terminal import say, say_frame

app = typer.Typer()
_CELLS_SHOWN = 10


@app.command()
def fitness(
    context: typer.Context,
    model: inputs.ModelOption = None,
    year: Annotated[str, typer.Option(help="When to judge the datum.")] = "now",
    datum_epoch: Annotated[
        str | None, typer.Option(help="When it was fixed. [default: the model's reference epoch]")
    ] = None,
    areas: inputs.AreasOption = None,
    name_property: inputs.NamePropertyOption = None,
    tolerances: Annotated[
        Path | None, typer.Option(help="A table of name,constant_mm,ppm,root_mm.")
    ] = None,
    control: Annotated[
        Path | None, typer.Option(help="Control points, as lon,lat. [default: the stations]")
    ] = None,
    line_km: Annotated[float, typer.Option(help="The length of line that is judged.")] = 1.0,
    failing_share: Annotated[
        float, typer.Option(help="An area fails when more than this share of it does.")
    ] = 0.05,
    resurvey_above: Annotated[
        float, typer.Option(help="The strain rate, in µstrain/yr, that calls for resurvey.")
    ] = 2.0,
    out: Annotated[Path | None, typer.Option(help="A folder for the full tables.")] = None,
) -> None:
    """For each area and tolerance, whether a static datum holds, and when it fails."""
    from semidyn.core.time import optional_time, parse_time
    from semidyn.formats.table import LAT, LON, read_table, write_table
    from semidyn.model import FitnessRules, datum_fitness, read_tolerances

    result = datum_fitness(
        inputs.load_model(context, model),
        parse_time(year),
        inputs.load_areas(areas, name_property),
        optional_time(datum_epoch),
        read_tolerances(tolerances),
        read_table(control, [LON, LAT]).frame() if control else None,
        FitnessRules(line_km, failing_share, resurvey_ustrain_yr=resurvey_above),
    )
    if out:
        write_table(result.areas.round(3), out / "fitness.csv")
        write_table(result.resurvey.round(4), out / "resurvey.csv")
    shown = result.areas[["area", "tolerance", "allowed_mm", "change_mm", "verdict", "fails_in"]]
    say_frame(shown, "z.1f")
    say()
    if result.resurvey.empty:
        say(f"No cell strains faster than {resurvey_above:g} µstrain/yr.")
    else:
        say(f"Resurvey first (of {len(result.resurvey)} cells):")
        say_frame(result.resurvey.head(_CELLS_SHOWN))
