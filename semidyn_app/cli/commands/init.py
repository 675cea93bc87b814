"""`semidyn init`: a new workspace."""

from pathlib import Path
from typing import Annotated

import typer

from semidyn_app.cli.terminal import say

app = typer.Typer()


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The workspace to make.")],
    preset: Annotated[
        str | None, typer.Option(help="Start from a known network, such as taiwan.")
    ] = None,
) -> None:
    """Make a workspace with a commented semidyn.toml and an empty or preset register."""
    from semidyn_app.new_workspace import create_workspace

    workspace = create_workspace(folder, preset)
    say(f"Made the workspace {workspace.root}")
    say(
        "Next, name your sources and reference frame in its semidyn.toml, and run `semidyn doctor`."
    )
