"""`semidyn status`: the last runs, and what is missing and why."""

from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn_app.cli.terminal import open_workspace, say, say_table

if TYPE_CHECKING:
    from semidyn.store.workspace import Workspace

app = typer.Typer()
_RUNS_SHOWN = 5


@app.command()
def status(
    context: typer.Context,
    first: Annotated[str | None, typer.Option("--from", help="The first day to explain.")] = None,
    last: Annotated[str | None, typer.Option("--to", help="The last day to explain.")] = None,
) -> None:
    """The last runs, what is stored, and why each missing station-day is missing."""
    from semidyn.core.time import optional_day

    workspace = open_workspace(context)
    first_day, last_day = optional_day(first), optional_day(last)
    say(f"{workspace.settings.name}, in {workspace.root}")
    _show_store(workspace)
    _show_runs(workspace)
    _show_missing(workspace, first_day, last_day)


def _show_store(workspace: "Workspace") -> None:
    from semidyn.model import ModelStore
    from semidyn.store.coordinates import CoordinateStore

    rows = CoordinateStore(workspace).read(columns=["station"])
    span = f", {rows['date'].min():%Y-%m-%d} to {rows['date'].max():%Y-%m-%d}" if len(rows) else ""
    say(f"Coordinates: {len(rows)} station-days of {rows['station'].nunique()} stations{span}")
    version = ModelStore(workspace.models_dir).current()
    say(f"Model in use: {version.label if version else 'none'}")


def _show_runs(workspace: "Workspace") -> None:
    from semidyn.store.runs import RunLog

    runs = RunLog(workspace).latest(_RUNS_SHOWN)
    say()
    if not runs:
        say("Nothing has been run yet.")
        return
    say_table(
        ["started (UTC)", "result"], ([f"{r.started:%Y-%m-%d %H:%M}", r.headline] for r in runs)
    )
    if runs[0].findings:
        say("\nFrom the last run:")
    for finding in runs[0].worst_first:
        say(f"  {finding}")


def _show_missing(workspace: "Workspace", first: date | None, last: date | None) -> None:
    from semidyn.store.outcomes import OutcomeStore, Status

    store = OutcomeStore(workspace)
    if not (months := store.months()):
        return
    last = last or store.read(months[-1])["date"].max().date()
    first = first or last - timedelta(days=workspace.settings.nightly.look_back_days - 1)
    rows = store.read(first, last)
    missing = rows[rows["status"] != Status.SOLVED]
    say(f"\nFrom {first} to {last}, {len(missing)} of {len(rows)} station-days are not solved.")
    if missing.empty:
        return
    # A day without orbits is one line, not one for each station.
    missing = missing.assign(station=missing["station"].where(missing["stage"] != "orbits", "all"))
    shown = missing[["date", "station", "status", "reason"]].drop_duplicates()
    say_table(list(shown.columns), ([f"{day:%Y-%m-%d}", *rest] for day, *rest in shown.to_numpy()))
