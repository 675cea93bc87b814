"""`semidyn import`: history and reference files from elsewhere."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn_app.cli.terminal import open_workspace, progress, say, warn

if TYPE_CHECKING:
    from semidyn_app.importing import Imported

app = typer.Typer(
    name="import", help="Bring history or reference files into the workspace.", no_args_is_help=True
)

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files, packed or not.")]
Frame = Annotated[
    str | None, typer.Option(help="Their frame, such as ITRF2014, if they do not say or are wrong.")
]
Source = Annotated[
    str | None,
    typer.Option(
        help="Who produced them. The fit gives each source its own offset. [default: the format]"
    ),
]


@app.command()
def series(
    context: typer.Context, files: Files, frame: Frame = None, source: Source = None
) -> None:
    """Daily positions: .COR, tenv, tenv3, PBO pos, Bernese CRD, SINEX or a table; or folders."""
    from semidyn_app.importing import import_series

    _show(import_series(open_workspace(context), files, frame, source))


@app.command()
def sinex(context: typer.Context, files: Files, frame: Frame = None, source: Source = None) -> None:
    """Other software's daily or weekly solutions, with each station's covariance."""
    from semidyn_app.importing import import_sinex

    _show(import_sinex(open_workspace(context), files, frame, source))


@app.command()
def stations(
    context: typer.Context,
    files: Files,
    only_registered: Annotated[
        bool, typer.Option("--only-registered", help="Pass over stations not in the register.")
    ] = False,
) -> None:
    """Stations, groups and equipment: station.info, site logs, Bernese .STA or tables."""
    from stations import Register, merge_files

    workspace = open_workspace(context)
    with workspace.writing():
        register = Register.load(workspace.register_dir)
        merge = merge_files(register, files, register.stations if only_registered else None)
        merge.register.save(workspace.register_dir)
    for note in merge.notes:
        warn(note)
    say(f"Imported {len(merge.added)} new stations and {merge.periods} equipment entries.")


@app.command()
def events(context: typer.Context, files: Files) -> None:
    """Earthquakes, from a table. One that is already listed is replaced."""
    from semidyn_app.importing import import_events

    _show(import_events(open_workspace(context), files))


@app.command()
def faults(context: typer.Context, files: Files) -> None:
    """Fault traces, as GeoJSON or GMT. One of the same name is replaced."""
    from semidyn_app.importing import import_faults

    _show(import_faults(open_workspace(context), files))


@app.command()
def blocks(context: typer.Context, files: Files) -> None:
    """Polygons of rigid blocks, whose rotations become the velocity grid's trend."""
    from semidyn_app.importing import import_blocks

    _show(import_blocks(open_workspace(context), files))


def _show(imported: "Imported") -> None:
    for note in imported.notes:
        warn(note)
    for error in imported.errors:
        progress(f"Error: {error}")
    say(imported.result)
    if imported.errors:
        raise typer.Exit(1)
