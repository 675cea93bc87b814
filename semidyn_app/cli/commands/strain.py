"""`semidyn strain`: strain and rotation rates on a grid."""

from pathlib import Path
from typing import Annotated

import typer

from semidyn_app.cli import model_inputs as inputs
from semidyn_app.cli.terminal import say, warn

app = typer.Typer()


@app.command()
def strain(
    context: typer.Context,
    out: Annotated[Path, typer.Option(help="The table to write: .csv or .parquet.")],
    velocities: Annotated[
        list[Path] | None, typer.Argument(help="Tables of velocities. [default: the model's]")
    ] = None,
    model: inputs.ModelOption = None,
    faults: inputs.FaultFiles = None,
    method: inputs.MethodOption = None,
    spacing: inputs.SpacingOption = None,
    keep: inputs.KeepOption = None,
    radius: Annotated[
        float | None,
        typer.Option(help="Km over which strain is averaged. [default: from the data]"),
    ] = None,
    significance: Annotated[float, typer.Option(help="The level of the tests.")] = 0.05,
) -> None:
    """Strain rates with sigmas and significance tests, wherever there are stations."""
    from semidyn.field import fit_field, screen_velocities, strain_grid
    from semidyn.field.vectors import StationVectors
    from semidyn.formats.table import write_table

    data = inputs.field_inputs(context, velocities, model, faults, method, keep, spacing)
    stations = StationVectors.from_velocities(data.velocities)
    levelled = stations.has_vertical & ~stations.has_horizontal & (stations.problem == "")
    stations = StationVectors.from_velocities(data.velocities[~levelled].assign(vu_mm_yr=None))
    screened = screen_velocities(stations, data.faults, data.options)
    for station, reason in screened.rejected.itertuples(index=False):
        warn(f"{station} was rejected: {reason}")
    field = fit_field(screened.kept, data.faults, data.options)
    table = strain_grid(field, spacing, radius, significance)
    write_table(table.round(6), out)
    peak = table.nsmallest(1, "least_ustrain_yr").iloc[0]
    say(
        f"{out}: {len(table)} nodes, {table['dilatation_significant'].mean():.0%} with significant "
        f"dilatation. The least principal rate is {peak['least_ustrain_yr']:.3g} ± "
        f"{peak['least_sigma_ustrain_yr']:.2g} µstrain/yr, at {peak['lon']:.2f}, {peak['lat']:.2f}."
    )
