"""`semidyn series`: conversion, filtering, segments, singular spectra and relative velocities."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn_app.cli import series_arguments as shared
from semidyn_app.cli.arguments import EquipmentFile, OutFile
from semidyn_app.cli.terminal import say, say_table, warn

if TYPE_CHECKING:
    import pandas as pd

    from semidyn.series import NetworkFit

app = typer.Typer(name="series", help="Convert, filter and analyse coordinate series.")

_SHORTEST_BORROWER_YEARS = 0.25


@app.command()
def convert(
    series: shared.Series,
    out: OutFile,
    first: shared.First = None,
    last: shared.Last = None,
    frame: shared.Frame = None,
) -> None:
    """Write series of any format as one table."""
    from semidyn.formats.table import write_table

    with shared.coordinates_from(series, first, last, frame) as coordinates:
        write_table(coordinates.assign(date=coordinates["date"].dt.date), out)
        say(f"Wrote {len(coordinates):,} station-days to {out}")


@app.command("filter")
def filter_common_mode(
    series: shared.Series,
    out: OutFile,
    events: shared.Events = None,
    first: shared.First = None,
    last: shared.Last = None,
    station_info: EquipmentFile = None,
    overrides: shared.Overrides = None,
    workers: shared.Workers = None,
) -> None:
    """Write the series without outliers and without the error that stations share."""
    from semidyn.formats.table import write_table
    from semidyn.series import FitOptions

    with shared.coordinates_from(series, first, last) as coordinates:
        fit = shared.fitted(coordinates, FitOptions(), events, station_info, overrides, workers)
        if alone := [name for name, t in fit.trajectories.items() if not t.common_mode_mm.any()]:
            warn(f"too few neighbours for a common mode at {', '.join(alone)}")
        write_table(fit.filtered_coordinates(), out)
        say(f"Wrote {len(fit.trajectories)} stations to {out}")


@app.command()
def relative(
    velocities: Annotated[Path, typer.Argument(help="A table of velocities.")],
    out: OutFile,
    station: Annotated[str | None, typer.Option(help="The station to hold still.")] = None,
    plate: Annotated[str | None, typer.Option(help="A plate of ITRF2020, such as EURA.")] = None,
    pole: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="LON LAT DEG_PER_MYR", help="An Euler pole."),
    ] = None,
) -> None:
    """Write velocities relative to a station, a plate or a pole."""
    from semidyn.core.errors import InputError
    from semidyn.formats.table import write_table
    from semidyn.formats.velocities import read_velocities
    from semidyn.series import relative_to_plate, relative_to_pole, relative_to_station

    table = read_velocities(velocities)
    if station and not (plate or pole):
        result = relative_to_station(table, station)
    elif plate and not (station or pole):
        result = relative_to_plate(table, plate)
    elif pole and not (station or plate):
        result = relative_to_pole(table, *pole)
    else:
        raise InputError("one reference is needed", "Give --station, --plate or --pole.")
    write_table(result.round(8), out)
    say(f"Wrote {len(result)} velocities to {out}")


@app.command()
def segments(
    series: shared.Series,
    out: shared.OutFolder,
    first: shared.First = None,
    last: shared.Last = None,
    at: Annotated[list[str] | None, typer.Option(help="An epoch for positions.csv.")] = None,
    breaks: Annotated[
        list[str] | None, typer.Option("--break", help="A break, in place of those found.")
    ] = None,
    outlier_sigmas: Annotated[float, typer.Option(min=1, help="Yu's k.")] = 3.0,
    seasonal: Annotated[bool, typer.Option(help="Fit annual and semi-annual terms.")] = False,
    as_printed: Annotated[
        bool, typer.Option("--as-printed", help="Use the thesis's t statistic, which is inflated.")
    ] = False,
) -> None:
    """Cut X, Y and Z at breaks, clean each segment, and test which merge (Yu 2009)."""
    from semidyn.core.time import parse_time
    from semidyn.formats.table import write_table
    from semidyn.series import segment_network

    with shared.coordinates_from(series, first, last) as coordinates:
        result = segment_network(
            coordinates,
            epochs=[parse_time(text) for text in at or []],
            breaks=[parse_time(text) for text in breaks] if breaks else None,
            outlier_sigmas=outlier_sigmas,
            seasonal=seasonal,
            as_printed=as_printed,
        )
        for name, table in vars(result).items():
            write_table(table, out / f"{name}.csv")
        for station, reason in result.skipped.to_numpy():
            warn(f"{station}: left out: {reason}")
        merged = result.breaks["merged"].sum()
        say(f"Breaks: {len(result.breaks)}; merged: {merged}; outliers: {len(result.outliers)}")
        say(f"Written to {out}")


@app.command()
def ssa(
    series: shared.Series,
    out: OutFile,
    window: Annotated[int, typer.Option(min=4, help="In weeks.")] = 104,
    components: Annotated[int, typer.Option(min=1, help="How many to keep.")] = 6,
    forecast_weeks: Annotated[int, typer.Option(min=0, max=520, help="Weeks to forecast.")] = 0,
    borrow_from: Annotated[
        str | None, typer.Option(help="Fit the others with this station's oscillation.")
    ] = None,
    events: shared.Events = None,
    first: shared.First = None,
    last: shared.Last = None,
    station_info: EquipmentFile = None,
    overrides: shared.Overrides = None,
    workers: shared.Workers = None,
) -> None:
    """Fit, fill and forecast weekly means by singular spectrum analysis."""
    import pandas as pd

    from semidyn.core.errors import InputError
    from semidyn.formats.table import write_table
    from semidyn.series import FitOptions

    if borrow_from and forecast_weeks:
        raise InputError("a borrowed signal has no forecast", "Leave out --forecast-weeks.")
    options = FitOptions(min_span_years=_SHORTEST_BORROWER_YEARS)
    with shared.coordinates_from(series, first, last, allow_unplaced=True) as coordinates:
        fit = shared.fitted(coordinates, options, events, station_info, overrides, workers)
        if borrow_from:
            tables = _borrowed(fit, borrow_from.upper(), window, components)
        else:
            tables = _analysed(fit, window, components, forecast_weeks)
        if not tables:
            raise InputError("no station could be analysed", "See the warnings above.")
        weeks = pd.concat(tables)
        write_table(weeks.round(dict.fromkeys(weeks.select_dtypes("float"), 3)), out)


def _analysed(fit: "NetworkFit", window: int, components: int, ahead: int) -> list["pd.DataFrame"]:
    from semidyn.core.errors import SemidynError
    from semidyn.series import station_ssa

    tables, rows = [], []
    for station, trajectory in fit.trajectories.items():
        try:
            result = station_ssa(trajectory, window, components)
            tables.append(table := result.table(ahead))
        except SemidynError as error:
            warn(f"{station}: {error}")
            continue
        counts = ((table["kind"] == kind).sum() for kind in ("observed", "filled", "outlier"))
        rows.append([station, *counts, _three(*result.scatter_mm)])
    say_table(["station", "weeks", "filled", "outliers", "scatter e/n/u (mm)"], rows)
    return tables


def _borrowed(fit: "NetworkFit", lender: str, window: int, components: int) -> list["pd.DataFrame"]:
    from semidyn.core.errors import InputError
    from semidyn.series import borrow_signal, station_ssa

    if lender not in fit.trajectories:
        raise InputError(f"{lender} has no trajectory to lend", "Give its series too.")
    signal = station_ssa(fit.trajectories[lender], window, components)
    tables, rows = [], []
    for station in sorted(fit.trajectories.keys() - {lender}):
        try:
            result = borrow_signal(fit.trajectories[station], signal)
        except InputError as error:
            warn(f"{station}: {error}")
            continue
        tables.append(result.table)
        figures = result.velocity_mm_yr, result.scatter_mm, result.line_scatter_mm
        rows.append([station, f"{result.distance_km:.0f}", *(_three(*enu) for enu in figures)])
    say_table(["station", "km", "e/n/u (mm/yr)", "scatter (mm)", "about a bare line (mm)"], rows)
    return tables


def _three(*values: float) -> str:
    return "/".join(f"{value:.1f}" for value in values)
