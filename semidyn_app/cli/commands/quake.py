"""`semidyn quake`: earthquakes without a workspace."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn_app.cli import quake_arguments as quake
from semidyn_app.cli.arguments import AsJson
from semidyn_app.cli.terminal import progress, say, say_json, say_table, warn

if TYPE_CHECKING:
    from datetime import datetime

    import pandas as pd

app = typer.Typer(name="quake", help="Assess an earthquake, or model its offsets.")


@app.command()
def assess(
    time: quake.Time,
    lat: quake.Lat,
    lon: quake.Lon,
    depth: quake.Depth,
    ml: quake.Ml = None,
    mw: quake.Mw = None,
    strike: quake.Strike = None,
    dip: quake.Dip = None,
    rake: quake.Rake = None,
    preset: quake.Preset = None,
    threshold: quake.Threshold = None,
    as_json: AsJson = False,
) -> None:
    """Say from a bulletin whether a new grid is needed, and over what area."""
    from dataclasses import asdict

    from semidyn.quake import assess_earthquake

    bulletin = quake.typed_bulletin(time, (lat, lon, depth), (ml, mw), (strike, dip, rake))
    options = quake.quake_options(preset, threshold)
    found = assess_earthquake(bulletin.event, options, bulletin.mechanism)
    if as_json:
        say_json(asdict(found))
        return
    size = found.rupture
    say(found.verdict)
    if found.bounds_deg:
        say("West, south, east, north: " + ", ".join(f"{edge:.2f}" for edge in found.bounds_deg))
    say(
        f"Taken as Mw {found.moment_magnitude:g}: a fault {size.length_km:.0f} by "
        f"{size.width_km:.0f} km that slipped {size.slip_m:.2f} m."
    )


@app.command()
def fit(
    offsets: Annotated[Path, typer.Argument(help="A table of the stations' offsets.")],
    time: quake.Time,
    lat: quake.Lat,
    lon: quake.Lon,
    depth: quake.Depth,
    out: Annotated[Path, typer.Option(help="The model folder to write.")],
    ml: quake.Ml = None,
    mw: quake.Mw = None,
    name: quake.Name = None,
    strike: quake.Strike = None,
    dip: quake.Dip = None,
    rake: quake.Rake = None,
    preset: quake.Preset = None,
    threshold: quake.Threshold = None,
    shift: Annotated[
        float,
        typer.Option(
            metavar="MM", min=0, max=5000, help="How far the offsets' reference may have moved."
        ),
    ] = 0.0,
) -> None:
    """Make a model of one earthquake from its offsets."""
    from semidyn.formats.offsets import read_offsets
    from semidyn.formats.table import write_table
    from semidyn.model import write_model
    from semidyn.model.event_fit import event_model
    from semidyn.quake import fit_offsets
    from semidyn.quake.resurvey import resurvey_area

    bulletin = quake.typed_bulletin(time, (lat, lon, depth), (ml, mw), (strike, dip, rake), name)
    options, table = quake.quake_options(preset, threshold), read_offsets(offsets)
    table = _of_one_event(table, bulletin.event.time, offsets)
    fitted = fit_offsets(table, [bulletin], options, shift)
    model = event_model(bulletin.event.name, bulletin.event.time, fitted)
    write_model(model, out)
    area = resurvey_area(model.components[0].grid, options.threshold_mm)
    area.write(out / "resurvey.geojson")
    # Not offsets.csv: that may be the input.
    write_table(fitted.stations.round(6), out / "misfits.csv")
    write_table(fitted.slip, out / "slip.csv")

    for station, reason in model.rejected.itertuples(index=False):
        warn(f"{station} was rejected: {reason}")
    for note in fitted.summary.notes:
        warn(note)
    scores, patch = fitted.summary.scores, fitted.summary.patches[0]
    say_table(
        ["method", "mean error when left out (mm)", "log density"],
        ([each.method, f"{each.mean_error_mm:.2f}", f"{each.log_density:.1f}"] for each in scores),
    )
    say(
        f"Chosen: {fitted.summary.method}. Mw {patch.moment_magnitude:.2f}, strike "
        f"{patch.strike_deg:.0f}°, dip {patch.dip_deg:.0f}°, rake {patch.rake_deg:.0f}°, centred "
        f"{patch.depth_km:.0f} km deep. {area.land_km2:,.0f} km² of land moved by more than "
        f"{area.threshold_mm:g} mm."
    )
    say(f"{out}: {len(table)} stations, {len(model.rejected)} in rejected.csv; checked with PROJ.")


def _of_one_event(table: "pd.DataFrame", time: "datetime", path: Path) -> "pd.DataFrame":
    """`semidyn fit` writes the offsets of all its earthquakes to one table."""
    from datetime import timedelta

    from semidyn.core.errors import InputError
    from semidyn.core.time import to_datetime64

    if "time" not in table or table["time"].isna().all():
        return table
    own = table[~((table["time"] - to_datetime64(time)).abs() > timedelta(days=2))]
    if own.empty:
        raise InputError("has no row within two days of that time", "Check --time.", path)
    if len(own) < len(table):
        progress(f"{path}: {len(table) - len(own)} rows are of other times, and are not used")
    return own


@app.command()
def thresholds(
    bounds: Annotated[
        tuple[float, float, float, float], typer.Option(help="West south east north.")
    ],
    out: Annotated[Path, typer.Option(help="The table to write: lon,lat,depth_km,least_ml.")],
    depths: Annotated[
        list[float] | None,
        typer.Option("--depth", min=0, max=800, help="In km. Repeatable. [default: 10, 25]"),
    ] = None,
    spacing: Annotated[float, typer.Option(min=0.01, max=10, help="In degrees.")] = 0.1,
    catalogue: Annotated[
        Path | None, typer.Option(help="Map only where these earthquakes show that any happen.")
    ] = None,
    figure: Annotated[Path | None, typer.Option(help="Draw the maps as PNG or SVG too.")] = None,
    preset: quake.Preset = None,
    threshold: quake.Threshold = None,
) -> None:
    """Map the least magnitude that calls for a new grid, by position and depth."""
    from semidyn.core.errors import InputError
    from semidyn.core.files import atomic_path
    from semidyn.core.lattice import Extent
    from semidyn.formats.catalogue import read_catalogue
    from semidyn.formats.table import write_table
    from semidyn.quake import threshold_map

    west, south, east, north = bounds
    if not (-90 <= south < north <= 90 and abs(west) <= 360 and abs(east) <= 360 and west != east):
        raise InputError("the bounds enclose nothing", "Give west, south, east and north.")
    if figure and figure.suffix.lower() not in (".png", ".svg"):
        raise InputError("is no name for a figure", "End it in .png or .svg.", figure)
    events = [each.event for each in read_catalogue(catalogue).bulletins] if catalogue else []
    region = Extent(west, south, east + 360 * (east < west), north)
    options = quake.quake_options(preset, threshold)
    table = threshold_map(region, sorted(set(depths or (10, 25))), options, spacing, events)
    if table.empty:
        raise InputError("has no earthquake over ML 4 at those places and depths", "", catalogue)
    write_table(table, out)
    if figure:
        from semidyn.report.earthquake_maps import threshold_maps

        with atomic_path(figure) as temporary:
            threshold_maps(table).savefig(temporary, dpi=130)
    least = table.groupby("depth_km")["least_ml"].min()
    rows = (
        [f"{depth_km:g}", f"{ml:.1f}" if ml <= 8 else "over 8"] for depth_km, ml in least.items()
    )
    say_table(["depth (km)", "least ML anywhere"], rows)
