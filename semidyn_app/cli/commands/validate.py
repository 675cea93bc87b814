"""`semidyn validate`: cross-validation, check points, and how the stations are spread."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn_app.cli import model_inputs as inputs
from semidyn_app.cli.arguments import AsJson
from semidyn_app.cli.terminal import progress, say, say_frame, say_json, say_table, warn

if TYPE_CHECKING:
    import pandas as pd

    from semidyn.model import Validation

app = typer.Typer()
_CHECK_LIMITS_MM = (20, 60)


@app.command()
def validate(
    context: typer.Context,
    velocities: Annotated[
        list[Path] | None, typer.Argument(help="Tables to cross-validate. [default: the model's]")
    ] = None,
    faults: inputs.FaultFiles = None,
    method: inputs.MethodOption = None,
    spacing: inputs.SpacingOption = None,
    keep: inputs.KeepOption = None,
    folds: Annotated[int, typer.Option(min=2)] = 10,
    check: Annotated[
        tuple[Path, Path] | None,
        typer.Option(help="Instead, test the model on two surveys of the same points."),
    ] = None,
    model: inputs.ModelOption = None,
    from_epoch: Annotated[str | None, typer.Option(help="Of the first survey.")] = None,
    to_epoch: Annotated[str | None, typer.Option(help="Of the second survey.")] = None,
    crs: Annotated[str | None, typer.Option(help="Of both surveys.")] = None,
    areas: inputs.AreasOption = None,
    name_property: inputs.NamePropertyOption = None,
    out: Annotated[Path | None, typer.Option(help="A folder for the tables.")] = None,
    as_json: AsJson = False,
) -> None:
    """Measure a model's errors at places that it has not seen."""
    from semidyn.core.errors import InputError
    from semidyn.field import station_coverage
    from semidyn.formats.table import write_table
    from semidyn.model import check_points, cross_validate

    named_areas = inputs.load_areas(areas, name_property)
    if check and velocities:
        raise InputError("--check tests a model, not velocities", "Name it with --model.")
    if check:
        loaded = inputs.load_model(context, model)
        before, after = (inputs.load_sound_points(path) for path in check)
        result, places = (
            check_points(loaded, before, after, from_epoch, to_epoch, crs),
            loaded.stations,
        )
    else:
        data = inputs.field_inputs(context, velocities, model, faults, method, keep, spacing)
        progress(f"Making {folds} grids...")
        result = cross_validate(data.velocities, data.faults, data.options, folds)
        places = result.errors[~result.errors["note"].str.startswith("rejected")]
    coverage = station_coverage(places["lon"], places["lat"], named_areas) if len(places) else None
    for note in result.notes:
        warn(note)
    if out:
        write_table(result.errors.round(7), out / "errors.csv")
        if coverage is not None:
            write_table(coverage.round(3), out / "coverage.csv")
    (_say_json if as_json else _say_tables)(result, coverage)


def _figures(result: "Validation") -> dict[str, dict[str, float]]:
    """Over every point; and again without the noted ones, if there are any."""
    from dataclasses import asdict

    groups = {"": result}
    if len((unnoted := result.without_noted()).errors) < len(result.errors):
        groups["_without_noted"] = unnoted
    return {
        direction + suffix: asdict(summary)
        for suffix, each in groups.items()
        for direction, summary in (("horizontal", each.horizontal), ("vertical", each.vertical))
        if summary
    }


def _shares(result: "Validation") -> dict[str, float]:
    limits = _CHECK_LIMITS_MM if result.unit == "mm" else ()
    return {f"within_{limit}_mm": result.share_within(limit) for limit in limits}


def _say_json(result: "Validation", coverage: "pd.DataFrame | None") -> None:
    document = {"unit": result.unit, **_figures(result), **_shares(result)}
    document["coverage"] = [] if coverage is None else coverage.to_dict("records")
    say_json(document)


def _say_tables(result: "Validation", coverage: "pd.DataFrame | None") -> None:
    say_table(
        [
            f"errors, {result.unit.replace('_', '/')}",
            "points",
            "median",
            "90%",
            "RMS",
            "inside 95%",
        ],
        (
            [
                name.replace("_", " "),
                row["count"],
                *(f"{row[key]:.2f}" for key in ("median", "centile_90", "rms")),
                f"{row['inside_95']:.1%}",
            ]
            for name, row in _figures(result).items()
        ),
    )
    for name, share in _shares(result).items():
        say(f"{share:.1%} {name.replace('_', ' ')} horizontally")
    noted = result.errors[result.errors["note"] != ""]
    for name, note in zip(noted.iloc[:10, 0], noted["note"], strict=False):
        warn(f"{name}: {note}")
    if len(noted) > 10:
        warn(f"{len(noted) - 10} more points have notes; --out writes them all.")
    if coverage is not None:
        say()
        say_frame(coverage)
