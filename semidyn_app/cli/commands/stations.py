"""`semidyn stations list`, `check` and `adopt`."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

import typer

from semidyn_app.cli.terminal import open_workspace, say, say_table, warn

app = typer.Typer(name="stations", help="Look after the station register.", no_args_is_help=True)

_DAYS_SEARCHED = 7


@app.command("list")
def list_stations(context: typer.Context) -> None:
    """Show each station with its groups and its latest equipment."""
    from stations import Register

    register = Register.load(open_workspace(context).register_dir)
    latest = {p.station: p.equipment for p in sorted(register.equipment, key=lambda p: p.start)}
    rows = []
    for code, station in sorted(register.stations.items()):
        groups = [name for name, members in register.groups.items() if code in members]
        role = (
            "inactive"
            if not station.active
            else "tie"
            if code in register.ties
            else " ".join(groups)
        )
        place = ("" if d is None else f"{d:.4f}" for d in (station.lon_deg, station.lat_deg))
        equipment = latest.get(code)
        devices = (
            (equipment.receiver_type, f"{equipment.antenna_type} {equipment.radome}")
            if equipment
            else ("", "")
        )
        rows.append((code, *place, role, *devices, station.name))
    say_table(("station", "lon", "lat", "group", "receiver", "antenna", "name"), rows)


@app.command()
def check(context: typer.Context) -> None:
    """Report overlaps, gaps, unusable heights and stations that the files disagree about."""
    from stations import Register
    from stations.checking import check_register

    register = Register.load(open_workspace(context).register_dir)
    findings = list(check_register(register, datetime.now(UTC)))
    for finding in findings:
        say(f"{finding.level}: {finding.message}")
    say(f"Checked {len(register.stations)} stations and {len(register.equipment)} history entries.")
    if any(finding.level == "error" for finding in findings):
        raise typer.Exit(1)


@app.command()
def adopt(
    context: typer.Context,
    codes: Annotated[
        list[str] | None, typer.Argument(help="Without any: all that have data.")
    ] = None,
    day: Annotated[
        str | None,
        typer.Option(help="The day to look at. Else the last week, and the days last run."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list them.")] = False,
) -> None:
    """Register stations that appear in the data. The next run finds their positions."""
    from semidyn.core.time import parse_day
    from stations import Register
    from stations.adoption import find_strangers
    from tasks.sources import open_sources

    workspace = open_workspace(context)
    register = Register.load(workspace.register_dir)
    wanted = {code.upper() for code in codes or ()}
    with open_sources(workspace) as fetcher:
        recent = [datetime.now(UTC).date() - timedelta(days=n + 1) for n in range(_DAYS_SEARCHED)]
        days = [parse_day(day)] if day else recent + fetcher.cached_days()[-_DAYS_SEARCHED:]
        strangers = find_strangers(register, fetcher, days, wanted)
    for note in strangers.notes:
        warn(note)
    if strangers.stations and not dry_run:
        with workspace.writing():
            current = Register.load(workspace.register_dir)
            current.with_stations(strangers.stations).save(workspace.register_dir)
    for station in strangers.stations:
        named = " ".join(filter(None, (station.code, station.long_name, station.name)))
        say(f"{'Not in the register' if dry_run else 'Adopted'}: {named}")
    if not strangers.stations:
        say("No unregistered station has data on the days searched; name another with --day.")
    if wanted - register.stations.keys() - {station.code for station in strangers.stations}:
        raise typer.Exit(1)
