"""Gathers the commands, and turns errors into messages and exit codes."""

import glob
import importlib
import io
import pkgutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from semidyn import __version__
from semidyn.core.assumptions import hear_assumptions
from semidyn.core.errors import InputError, describe_error
from semidyn_app.cli import commands
from semidyn_app.cli.terminal import GlobalOptions, progress, say, warn

app = typer.Typer(
    help="Keep a national geodetic datum: GNSS solutions, velocities and a deformation model.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in pkgutil.iter_modules(commands.__path__, f"{commands.__name__}."):
    app.add_typer(importlib.import_module(module.name).app)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"semidyn {__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    context: typer.Context,
    workspace: Annotated[
        Path,
        typer.Option("--workspace", "-w", envvar="SEMIDYN_WORKSPACE", help="The workspace folder."),
    ] = Path(),
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks.")] = False,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    options = context.ensure_object(GlobalOptions)
    options.workspace = workspace
    options.debug |= debug


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0, 1 when work failed, or 2 for a wrong call or unusable input."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    # People add --debug to the end of the command that just failed.
    options = GlobalOptions(debug="--debug" in words)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if sys.platform == "win32" and arguments is None:
        # Its shells leave wildcards to the program.
        words = [found for word in words for found in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
    try:
        with hear_assumptions(warn):
            app([word for word in words if word != "--debug"], prog_name="semidyn", obj=options)
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(bool(stop.code))
    except Exception as error:
        if options.debug:
            raise
        progress(f"Error: {describe_error(error)}")
        return 2 if isinstance(error, InputError) else 1
    return 0
