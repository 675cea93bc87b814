"""`semidyn rinex clean` and `semidyn rinex qc`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from semidyn.core.files import files_in
from semidyn_app.cli.terminal import progress, say, warn

app = typer.Typer(
    name="rinex", help="Clean and check RINEX observation files.", no_args_is_help=True
)

Files = Annotated[list[Path], typer.Argument(help="Observation files, in any packing.")]
StationFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--station-info",
        help="GAMIT station.info, site log, Bernese .STA, or a table of equipment or positions. "
        "May be repeated.",
    ),
]
Orbits = Annotated[
    list[Path] | None, typer.Option(help="SP3 orbits, to find the position from the data.")
]


@app.command()
def clean(
    files: Files,
    out: Annotated[Path, typer.Option(help="The folder for the clean files.")],
    station_info: StationFiles = None,
    interval: Annotated[float, typer.Option(help="Thin to this many seconds.")] = 0,
    systems: Annotated[str, typer.Option(help="The constellations to keep, such as GRE.")] = "",
    drop: Annotated[str, typer.Option(help="Observables to remove, such as D,L5.")] = "",
    max_comments: Annotated[int, typer.Option(help="How many header comments to keep.")] = 20,
    splice: Annotated[bool, typer.Option("--splice", help="Join each station's day.")] = False,
    crlf: Annotated[bool, typer.Option("--crlf", help="End lines as Windows does.")] = False,
    orbits: Orbits = None,
) -> None:
    """Write one plain, valid RINEX file for each input, and list what was done."""
    from semidyn.rinex import CleaningOptions, References, clean_files

    options = CleaningOptions.from_flags(
        interval_s=interval,
        systems=systems,
        drop_observables=drop.replace(",", " ").split(),
        max_comments=max_comments,
        crlf=crlf,
    )
    references = References.from_files(station_info or (), orbits or ())
    for note in references.notes:
        warn(note)
    failures = 0
    for result in clean_files(files_in(files), out, options, references, join=splice):
        if result.output:
            say(f"{' '.join(map(str, result.inputs))} -> {result.output}")
            for action in result.actions:
                say(f"  {action}")
        else:
            progress(f"Error: {result.error}")
            failures += 1
    if failures:
        raise typer.Exit(2)


@app.command()
def qc(
    files: Files,
    out: Annotated[Path, typer.Option(help="The table to write: .csv or .parquet.")],
    station_info: StationFiles = None,
    orbits: Orbits = None,
    antex: Annotated[Path | None, typer.Option(help="Calibrations to look antennas up in.")] = None,
    threshold: Annotated[
        list[str] | None,
        typer.Option(help="A [quality] setting, such as min_hours=6. May be repeated."),
    ] = None,
) -> None:
    """Measure each file and give it a verdict."""
    from semidyn.core.errors import InputError
    from semidyn.rinex import QualityOptions, References, check_files
    from semidyn.rinex.tables import write_quality

    files = files_in(files)
    if out.resolve() in {file.resolve() for file in files}:
        raise InputError("is one of the inputs", "Name another file with --out.", out)
    settings: dict[str, Any] = dict(text.partition("=")[::2] for text in threshold or ())
    if "reject" in settings:
        settings["reject"] = settings["reject"].replace(",", " ").split()
    options = QualityOptions.from_flags(**settings)
    references = References.from_files(station_info or (), orbits or (), antex)
    for note in references.notes:
        warn(note)
    records = []
    for record in check_files(files, options, references):
        records.append(record)
        if record.verdict == "unreadable":
            progress(f"Error: {record.reason}")
        else:
            say(f"{record.file}: {record.verdict}" + f" ({record.reason})" * bool(record.reason))
    write_quality(records, out)
    if any(record.verdict == "unreadable" for record in records):
        raise typer.Exit(2)
