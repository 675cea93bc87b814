"""`semidyn frame`: transformations, reference stations and block motion."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from semidyn_app.cli import analysis_output as output
from semidyn_app.cli import model_inputs as inputs
from semidyn_app.cli.arguments import AsJson, OutFile
from semidyn_app.cli.terminal import say, say_frame, say_json

if TYPE_CHECKING:
    import pandas as pd

    from semidyn.formats.position_sets import PositionSet
    from semidyn.frame import FrameFit

app = typer.Typer(name="frame", help="Fit transformations, choose references, model blocks.")

Positions = Annotated[Path, typer.Argument(help="Positions: a table, SINEX or Bernese CRD.")]
Velocities = Annotated[
    Path | None, typer.Argument(help="A table of velocities. [default: the workspace's]")
]
Blocks = Annotated[Path, typer.Option("--blocks", help="The blocks' polygons, as GeoJSON.")]


@app.command()
def fit(
    context: typer.Context,
    source: Annotated[Path | None, typer.Argument(help="Positions: a table, SINEX or CRD.")] = None,
    target: Annotated[Path | None, typer.Argument(help="The same stations, elsewhere.")] = None,
    model: Annotated[
        Literal["similarity", "affine", "auto"], typer.Option(help="auto: by the F test.")
    ] = "similarity",
    equal_weights: Annotated[bool, typer.Option("--equal-weights", help="Ignore sigmas.")] = False,
    epoch: Annotated[str | None, typer.Option(help="First move both sets to this epoch.")] = None,
    first: Annotated[
        str | None, typer.Option("--from", help="Without files: the workspace at this time...")
    ] = None,
    last: Annotated[str | None, typer.Option("--to", help="...against itself at this.")] = None,
    exclude: Annotated[list[str] | None, typer.Option(help="A station. Repeatable.")] = None,
    remove_outliers: Annotated[
        bool, typer.Option("--remove-outliers", help="Remove stations that fail their test.")
    ] = False,
    zones: Annotated[Path | None, typer.Option(help="Polygons to fit separately too.")] = None,
    name_property: inputs.NamePropertyOption = None,
    significance: Annotated[float, typer.Option(help="The level of the tests.")] = 0.05,
    out: output.OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Fit a similarity or affine transformation, with rates if both sets have velocities."""
    from semidyn.frame import FitRules, fit_frames, fit_zones

    excluded = {code.upper() for code in exclude or ()}
    rules = FitRules(model, equal_weights, excluded, remove_outliers, significance)
    areas = inputs.load_areas(zones, name_property)
    with output.warned_notes() as notes:
        before, after = _two_sets(context, (source, target), (first, last))
        if epoch:
            before, after = (each.at(output.year_of(epoch)) for each in (before, after))
        whole = fit_frames(before, after, rules)
        notes += whole.notes
        parts = fit_zones(before, after, areas, rules, notes)
    summary = whole.summary()
    if areas:
        summary["zones"] = {name: part.summary() for name, part in parts.items()}
    if out:
        import pandas as pd

        from semidyn.report.frame_maps import residual_maps

        fits = [("all", whole), *parts.items()]
        tables = {
            "parameters": pd.concat(each.parameter_table().assign(zone=z) for z, each in fits),
            "residuals": pd.concat(each.residuals.assign(zone=z) for z, each in fits),
        }
        maps = {f"Residuals: RMS {1e3 * whole.rms_m:.1f} mm": whole.residuals}
        if parts:
            maps["Zone by zone"] = pd.concat(part.residuals for part in parts.values())
        output.write_results(
            context, out, "transformation", summary, tables, residual_maps(maps, areas)
        )
    if as_json:
        say_json(summary)
        return
    _say_fit(whole)
    for name, part in parts.items():
        say(f"\nZone {name}")
        _say_fit(part)


def _two_sets(
    context: typer.Context,
    paths: tuple[Path | None, Path | None],
    times: tuple[str | None, str | None],
) -> "list[PositionSet]":
    from semidyn.core.errors import InputError
    from semidyn.formats.position_sets import read_position_set

    if all(paths) and not any(times):
        return [read_position_set(path) for path in paths if path]
    if any(paths) or not all(times):
        remedy = "Name SOURCE and TARGET, or give --from and --to in a workspace."
        raise InputError("two sets of positions are needed", remedy)
    from semidyn.frame.from_trajectories import covering, ground_positions, in_usual_frame

    years = [output.year_of(time) for time in times if time]
    curves = covering(in_usual_frame(output.stored_fit(context, "Or name two files.")[1]), *years)
    return [ground_positions(curves, year) for year in years]


def _say_fit(fit: "FrameFit") -> None:
    say(
        f"{fit.transformation.model.capitalize()} fit of {len(fit.used)} stations, with "
        f"coordinate-frame rotations: RMS {1e3 * fit.rms_m:.1f} mm, redundancy {fit.redundancy}"
        + f", variance factor {fit.variance_factor:.3g}"
        * fit.weighted
    )
    table = fit.parameter_table()
    marks = table["significant"].map({True: "yes", False: ""})
    say_frame(table.drop(columns="p_value").assign(significant=marks), "z.4f")
    if (level := fit.strains(horizontal=True)) and level.azimuths_deg[0] >= 0:
        azimuth = f"{level.azimuths_deg[0]:.0f}° ± {level.axis_sigmas_deg[0]:.0f}°"
        say(f"The least horizontal strain lies along azimuth {azimuth}.")
    if test := fit.model_test:
        say(
            f"F = {test.statistic:.2f} (p = {test.p_value:.2g}) prefers the {test.preferred} model."
        )
    for station, reason in fit.residuals[["station", "removed"]].to_numpy():
        if reason:
            say(f"Left out: {station}, {reason}")


@app.command()
def apply(
    points: Positions,
    transformation: Annotated[Path, typer.Option(help="The JSON that `frame fit` wrote.")],
    out: OutFile,
    zone: Annotated[str | None, typer.Option(help="Use this zone's parameters.")] = None,
    inverse: Annotated[bool, typer.Option("--inverse", help="From target to source.")] = False,
) -> None:
    """Carry positions and velocities through a fitted or published transformation."""
    from semidyn.formats.position_sets import read_position_set
    from semidyn.formats.table import write_table
    from semidyn.frame import Transformation

    loaded = Transformation.from_json(transformation, zone)
    with output.warned_notes() as notes:
        given = read_position_set(points)
        notes += loaded.cautions(given, inverse)
    write_table(loaded.apply(given, inverse).table(), out)
    say(f"{out}: {len(given)} stations transformed.")


@app.command()
def select(
    context: typer.Context,
    velocities: Velocities = None,
    positions: Annotated[
        Path | None, typer.Option(help="Positions with epochs, to make a reference file from.")
    ] = None,
    plates: Annotated[Path | None, typer.Option(help="Polygons. [default: one plate]")] = None,
    plate_model: Annotated[Path | None, typer.Option(help="Their published vectors.")] = None,
    belts: output.Belts = None,
    max_sigma: Annotated[float | None, typer.Option(help="mm/yr. [default: 3]")] = None,
    min_years: Annotated[float | None, typer.Option(help="[default: 5]")] = None,
    cell: Annotated[float | None, typer.Option(help="Degrees. [default: from the data]")] = None,
    per_cell: Annotated[int | None, typer.Option(help="[default: the cells' mean]")] = None,
    out: output.OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Choose reference stations by screening and thinning, with a reason for each rejection."""
    from semidyn.formats.position_sets import read_position_set
    from semidyn.frame import Tectonics, reference_positions, select_references
    from semidyn.frame.live import selected_positions

    workspace, stored = (
        (None, None) if velocities else output.stored_fit(context, "Or name a table.")
    )
    options = output.analysis_options(
        workspace, plates=plates, plate_model=plate_model, belts=belts, max_sigma_mm_yr=max_sigma,
        min_span_years=min_years, cell_deg=cell, stations_per_cell=per_cell,
    )  # fmt: skip
    table = stored.velocities if stored else _velocities(context, velocities)
    with output.warned_notes() as notes:
        tectonics = Tectonics.from_options(options)
        selection = select_references(table, options, tectonics, notes)
        chosen, tables = selection[selection["selected"]], {"reference_selection": selection}
        if positions:
            given = read_position_set(positions)
            tables["reference_stations"] = reference_positions(selection, given).table()
        elif stored:
            tables["reference_stations"] = selected_positions(stored, selection)
        elif out:
            notes.append(
                "Velocities hold no precise positions: a reference file needs --positions."
            )
    rejected = selection[~selection["selected"]]
    reasons = dict(zip(rejected["station"], rejected["reason"], strict=True))
    summary = {"selected": list(chosen["station"]), "rejected": reasons, "notes": notes}
    if out:
        from semidyn.report.frame_maps import selection_map

        picture = selection_map(selection, tectonics.plates)
        output.write_results(context, out, "reference_selection", summary, tables, picture)
    if as_json:
        say_json(summary)
    else:
        say_frame(rejected[["station", "reason"]])
        say(f"Selected {len(chosen)} of {len(selection)}: {' '.join(chosen['station'])}")
    if chosen.empty:
        from semidyn.core.errors import WorkError

        raise WorkError(
            "no station qualifies", "See the reasons, and ease the limits if they allow."
        )


@app.command("blocks")
def fit_block_motion(
    context: typer.Context,
    blocks: Blocks,
    velocities: Velocities = None,
    belts: output.Belts = None,
    name_property: inputs.NamePropertyOption = None,
    out: output.OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Fit an Euler vector to the stations of each polygon, rejecting outliers."""
    from semidyn.field.blocks import fit_blocks

    table, areas = _velocities(context, velocities), inputs.load_areas(blocks, name_property)
    with output.warned_notes() as notes:
        fitted = fit_blocks(table, areas, inputs.load_areas(belts, None))
        notes += fitted.notes
    summary = {"blocks": fitted.blocks.to_dict("records"), "notes": notes}
    if out:
        from semidyn.report.frame_maps import block_maps

        tables = {"euler_vectors": fitted.blocks, "block_stations": fitted.stations}
        output.write_results(
            context, out, "block_motion", summary, tables, block_maps(fitted.stations, areas)
        )
    if as_json:
        say_json(summary)
        return
    pole = [
        f"{prefix}{n}"
        for n in ("pole_lon", "pole_lat", "rate_deg_myr")
        for prefix in ("", "sigma_")
    ]
    say_frame(fitted.blocks[["block", "stations", "rms_mm_yr", *pole]], "z.3f")
    odd = fitted.stations[(fitted.stations[["reason", "better_block"]] != "").any(axis=1)]
    if len(odd):
        say()
        say_frame(odd[["station", "block", "better_block", "reason"]])


@app.command()
def reduce(
    points: Positions,
    blocks: Blocks,
    vectors: Annotated[Path, typer.Option(help="Euler vectors, as `frame blocks` writes them.")],
    to_epoch: Annotated[str, typer.Option(help="The datum's epoch.")],
    out: OutFile,
    from_epoch: Annotated[str | None, typer.Option(help="For rows with no epoch.")] = None,
    from_frame: Annotated[str | None, typer.Option(help="For rows with no frame.")] = None,
    to_frame: Annotated[str | None, typer.Option(help="The datum's ITRF.")] = None,
    name_property: inputs.NamePropertyOption = None,
) -> None:
    """Reduce positions to the datum's epoch by their block's rotation, and then to its frame."""
    from dataclasses import replace

    import numpy as np

    from semidyn.formats.euler_vectors import read_euler_vectors
    from semidyn.formats.position_sets import read_position_set
    from semidyn.formats.table import write_table
    from semidyn.frame import reduce_to_datum

    with output.warned_notes() as notes:
        given = read_position_set(points)
        years = np.nan_to_num(given.year, nan=output.year_of(from_epoch) if from_epoch else np.nan)
        frames = np.where(given.frame == "", from_frame or "", given.frame)
        table = reduce_to_datum(
            replace(given, year=years, frame=frames),
            inputs.load_areas(blocks, name_property),
            read_euler_vectors(vectors),
            output.year_of(to_epoch),
            to_frame,
        )
        failures = table.loc[table["note"] != "", "note"].value_counts()
        notes += [f"{count} of {len(table)} points: {why}" for why, count in failures.items()]
    write_table(table.round(6), out)
    say(
        f"{out}: {len(table) - failures.sum()} of {len(table)} points reduced, without earthquakes."
    )


def _velocities(context: typer.Context, path: Path | None) -> "pd.DataFrame":
    if path:
        return inputs.load_velocities([path])
    return output.stored_fit(context, "Or name a table.")[1].velocities
