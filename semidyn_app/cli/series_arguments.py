"""The arguments that `fit` and the `series` commands share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn_app.cli.arguments import load_equipment
from semidyn_app.cli.terminal import progress, warn

if TYPE_CHECKING:
    import pandas as pd

    from semidyn.series import FitOptions, NetworkFit

Series = Annotated[
    list[Path],
    typer.Argument(help="Files or folders: .COR, tenv, tenv3, PBO pos, CRD, SINEX or tables."),
]
OutFolder = Annotated[Path, typer.Option("--out", help="The folder for the results.")]
First = Annotated[str | None, typer.Option("--from", help="The first day to use.")]
Last = Annotated[str | None, typer.Option("--to", help="The last day to use.")]
Frame = Annotated[str | None, typer.Option(help="The frame, where the files do not name it.")]
Events = Annotated[Path | None, typer.Option(help="A table of earthquakes.")]
Overrides = Annotated[Path | None, typer.Option(help="A table of steps and periods to overrule.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Processes; by default one a core.")]


@contextmanager
def coordinates_from(
    paths: Sequence[Path],
    first: str | None = None,
    last: str | None = None,
    frame: str | None = None,
    allow_unplaced: bool = False,
) -> Iterator["pd.DataFrame"]:
    """The work goes ahead without an unreadable file, and the command then exits with 1."""
    from semidyn.core.errors import WorkError
    from semidyn.core.time import optional_time
    from semidyn.formats.series_files import read_series_files

    start, end = optional_time(first), optional_time(last)
    files = read_series_files(paths, frame, start, end, allow_unplaced)
    for message in (*files.notes, *files.unreadable):
        warn(str(message))
    yield files.coordinates
    if count := len(files.unreadable):
        cause = f"{count} of the files could not be read; the results are those of the rest"
        raise WorkError(cause, "See the warnings above.")


def fitted(
    coordinates: "pd.DataFrame",
    options: "FitOptions",
    events: Path | None,
    station_info: Path | None,
    overrides: Path | None,
    workers: int | None,
    regions: dict[str, str] | None = None,
) -> "NetworkFit":
    from semidyn.formats.events import read_events
    from semidyn.formats.overrides import read_overrides
    from semidyn.series import fit_network, processes

    earthquakes = read_events(events) if events else []
    corrections = read_overrides(overrides) if overrides else []
    periods = load_equipment(station_info)
    progress(f"Fitting {len(coordinates):,} days of {coordinates['station'].nunique()} stations.")
    with processes(workers) as spread:
        fit = fit_network(coordinates, earthquakes, periods, corrections, options, spread, regions)
    for table, column in ((fit.notes, "note"), (fit.skipped, "reason")):
        for station, text in zip(table["station"], table[column], strict=True):
            warn(f"{station}: {text}")
    return fit
