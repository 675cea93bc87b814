"""`semidyn admin`: who may sign in to the converter's administration."""

import sys
from typing import Annotated

import typer

from semidyn_app.cli.terminal import open_workspace, say

app = typer.Typer(name="admin", help="The converter's administrators.", no_args_is_help=True)
Name = Annotated[str, typer.Argument(help="The administrator's name.")]


@app.command()
def add(context: typer.Context, name: Name) -> None:
    """Add an administrator, or change a password. It is asked for, or read from standard input."""
    from semidyn_app.web.accounts import Accounts

    accounts = Accounts(open_workspace(context))
    if sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    accounts.set_password(name, password)
    say(f"{name} can now sign in at /admin.")


@app.command()
def remove(context: typer.Context, name: Name) -> None:
    """Remove an administrator. With none left, the administration is off."""
    from semidyn_app.web.accounts import Accounts

    Accounts(open_workspace(context)).remove(name)
    say(f"Removed {name}.")


@app.command("list")
def list_names(context: typer.Context) -> None:
    """The administrators' names."""
    from semidyn_app.web.accounts import Accounts

    say("\n".join(Accounts(open_workspace(context)).hashes()) or "None: the administration is off.")
