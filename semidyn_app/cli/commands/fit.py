"""`semidyn fit`: velocities and steps from coordinate series."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn_app.cli import series_arguments as shared
from semidyn_app.cli.arguments import EquipmentFile
from semidyn_app.cli.terminal import say, warn

if TYPE_CHECKING:
    from semidyn.series import NetworkFit

app = typer.Typer()


@app.command()
def fit(
    series: shared.Series,
    out: shared.OutFolder,
    events: shared.Events = None,
    first: shared.First = None,
    last: shared.Last = None,
    station_info: EquipmentFile = None,
    overrides: shared.Overrides = None,
    frame: shared.Frame = None,
    regions: Annotated[
        Path | None, typer.Option(help="A table of station,region for the precision statistics.")
    ] = None,
    min_span_years: Annotated[
        float | None, typer.Option(min=0.01, max=100, help="The shortest history to fit; 1 year.")
    ] = None,
    common_mode: Annotated[bool, typer.Option(help="Filter the error that stations share.")] = True,
    decay: Annotated[bool, typer.Option(help="Look for decay after steps.")] = True,
    rate_changes: Annotated[bool, typer.Option(help="Look for changes of rate.")] = True,
    workers: shared.Workers = None,
) -> None:
    """Fit each station's trajectory, and write velocities.csv, steps.csv and more."""
    from semidyn.core.errors import WorkError
    from semidyn.series import FitOptions

    options = FitOptions(
        common_mode=common_mode,
        decay=decay,
        rate_changes=rate_changes,
        min_span_years=min_span_years or FitOptions().min_span_years,
    )
    membership = _read_regions(regions) if regions else None
    with shared.coordinates_from(series, first, last, frame, allow_unplaced=True) as coordinates:
        result = shared.fitted(
            coordinates, options, events, station_info, overrides, workers, membership
        )
        result.write_csv(out)
        result.save(out / "trajectories")
        _summarise(result, out)
    if failures := result.skipped["failed"].sum():
        raise WorkError(f"the fit failed at {failures} stations", f"See {out / 'skipped.csv'}.")


def _read_regions(path: Path) -> dict[str, str]:
    from semidyn.formats.table import STATION, Column, read_table

    table = read_table(
        path, [STATION, Column("region", aliases=("group", "county"), blank_ok=True)]
    )
    return dict(zip(table.texts("station"), table.texts("region"), strict=True))


def _summarise(result: "NetworkFit", out: Path) -> None:
    velocities = result.velocities
    for station, message in zip(result.alerts["station"], result.alerts["message"], strict=True):
        warn(f"{station} {message}")
    if unplaced := list(velocities["station"][velocities["lon"].isna()]):
        warn(f"lon and lat are blank, and no earthquake was matched, for {', '.join(unplaced)}")
    if len(frames := sorted(velocities["frame"].unique())) > 1:
        warn(
            f"the velocities are in different frames ({', '.join(frames)}); see their column frame"
        )
    causes = ", ".join(f"{n} {cause}" for cause, n in result.steps["cause"].value_counts().items())
    say(f"Velocities: {len(velocities)}; stations without one: {len(result.skipped)}")
    say(f"Steps: {causes or 'none'}")
    say(f"MIDAS disagrees at: {velocities['flags'].str.contains('midas_disagrees').sum()}")
    say(f"Written to {out}")
