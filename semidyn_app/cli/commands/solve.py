"""`semidyn solve` and `semidyn combine`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn_app.cli.arguments import EquipmentFile, load_equipment
from semidyn_app.cli.terminal import progress, say, say_table, warn

if TYPE_CHECKING:
    from semidyn.solve.solution import DailySolution

app = typer.Typer()

_Out = Annotated[Path, typer.Option(help="The folder for the results.")]
_Reference = Annotated[
    list[Path] | None,
    typer.Option(help="Known positions: SINEX, Bernese CRD or a table. May be repeated."),
]
_Fix = Annotated[
    list[str] | None,
    typer.Option(help="The station to hold. Several give no net translation. Default: all known."),
]
_Discontinuities = Annotated[Path | None, typer.Option(help="The reference's discontinuity list.")]
_Postseismic = Annotated[Path | None, typer.Option(help="The reference's post-seismic terms.")]


@app.command()
def solve(
    observations: Annotated[list[Path], typer.Argument(help="RINEX observation files.")],
    orbits: Annotated[list[Path], typer.Option(help="SP3 or navigation files. May be repeated.")],
    antex: Annotated[Path, typer.Option(help="Antenna calibrations.")],
    out: _Out,
    reference: _Reference = None,
    fix: _Fix = None,
    blq: Annotated[Path | None, typer.Option(help="Ocean loading coefficients.")] = None,
    erp: Annotated[list[Path] | None, typer.Option(help="The pole, for the pole tide.")] = None,
    systems: Annotated[str, typer.Option(help="G for GPS, R GLONASS, E Galileo.")] = "GRE",
    station_info: EquipmentFile = None,
    discontinuities: _Discontinuities = None,
    postseismic: _Postseismic = None,
    start: Annotated[str | None, typer.Option("--from", help="Use no earlier data.")] = None,
    end: Annotated[str | None, typer.Option("--to", help="Use no data from this time on.")] = None,
    split: Annotated[list[str] | None, typer.Option(help="Solve each side of this time.")] = None,
    groups: Annotated[Path | None, typer.Option(help="A table of group,station.")] = None,
    subnetwork_size: Annotated[int, typer.Option(help="The most stations solved at once.")] = 30,
    cutoff: Annotated[float, typer.Option(help="The lowest elevation, in degrees.")] = 7.0,
    short_line_km: Annotated[float, typer.Option(help="Use L1 and L2 within this.")] = 0.5,
    float_ambiguities: Annotated[bool, typer.Option("--float", help="Fix no ambiguity.")] = False,
    allow_uncalibrated: Annotated[
        bool, typer.Option("--allow-uncalibrated", help="Accept antennas that ANTEX lacks.")
    ] = False,
    workers: Annotated[int, typer.Option(min=0, help="Processes; 0 chooses up to four.")] = 0,
) -> None:
    """Solve daily coordinates from GNSS observations."""
    from semidyn.core.time import optional_time, parse_time
    from semidyn.solve.job import Products
    from semidyn.solve.options import SolveOptions
    from semidyn.solve.outputs import write_batch
    from semidyn.solve.request import Request, read_groups, read_reference
    from semidyn.solve.standalone import solve_files

    request = Request(
        observations,
        Products(tuple(orbits), antex, blq, tuple(erp or ())),
        SolveOptions.from_flags(
            systems=systems,
            cutoff_deg=cutoff,
            subnetwork_size=subnetwork_size,
            short_line_km=short_line_km,
            fix_ambiguities=not float_ambiguities,
            allow_uncalibrated_antennas=allow_uncalibrated,
        ),
        read_reference(reference or (), discontinuities, postseismic),
        _names(fix),
        load_equipment(station_info),
        read_groups(groups),
        optional_time(start),
        optional_time(end),
        [parse_time(instant) for instant in split or ()],
        workers,
    )
    told: set[str] = set()
    batch = solve_files(request, lambda solution: _report(solution, told))
    for error in batch.unreadable:
        if not any(str(error) in message for message in told):
            warn(str(error))
    write_batch(batch.solutions, out)
    _show(batch.solutions, out)
    if batch.unreadable or not all(solution.positions for solution in batch.solutions):
        progress(f"Error: some of the work failed; {out / 'outcomes.csv'} gives the reasons.")
        raise typer.Exit(1)


@app.command()
def combine(
    sinex: Annotated[list[Path], typer.Argument(help="Each day's SINEX, or normal equations.")],
    out: _Out,
    epoch: Annotated[str | None, typer.Option(help="Default: the mean of the days.")] = None,
    velocities: Annotated[
        Path | None, typer.Option(help="A table of velocities or positions, or SINEX.")
    ] = None,
    reference: _Reference = None,
    fix: _Fix = None,
    discontinuities: _Discontinuities = None,
    postseismic: _Postseismic = None,
    sigma_scale: Annotated[
        float, typer.Option(min=1e-3, max=1e3, help="Multiplies the files' sigmas.")
    ] = 1.0,
) -> None:
    """Stack days into one solution at a chosen epoch."""
    from semidyn.core.time import optional_time
    from semidyn.solve.multi_day import SessionEquations, combine_days
    from semidyn.solve.outputs import write_combination
    from semidyn.solve.request import check_held_stations, read_reference, read_station_velocities
    from semidyn.solve.standalone import refuse_untied

    frame = read_reference(reference or (), discontinuities, postseismic)
    check_held_stations(frame, _names(fix))
    sessions = [SessionEquations.from_sinex(path, sigma_scale) for path in sinex]
    rates = read_station_velocities(velocities, sessions[0].epoch) if velocities else None
    result = combine_days(sessions, optional_time(epoch), rates, frame, _names(fix))
    solution = refuse_untied(result.solution)
    _report(solution, set())
    write_combination(solution, result.residuals_enu_mm, out)
    _show([solution], out)
    if not solution.positions:
        raise typer.Exit(1)


def _names(words: list[str] | None) -> list[str]:
    return [
        name.strip().upper() for word in words or () for name in word.split(",") if name.strip()
    ]


def _report(solution: "DailySolution", told: set[str]) -> None:
    messages = list(solution.notes)
    for outcome in solution.outcomes:
        messages += [f"{outcome.station}: {note}" for note in outcome.notes]
        if not outcome.solved:
            messages.append(f"{outcome.station} is not solved on {solution.day}. {outcome.reason}")
    for message in messages:
        if message not in told:
            told.add(message)
            warn(message)


def _show(solutions: Sequence["DailySolution"], out: Path) -> None:
    rows = []
    for solution in solutions:
        ambiguities = sum(line.ambiguities for line in solution.lines)
        fixed = sum(line.fixed for line in solution.lines)
        offered = "".join(outcome.systems_offered for outcome in solution.outcomes)
        used = "".join(outcome.systems_used for outcome in solution.outcomes)
        rows.append(
            [
                f"{solution.epoch:%Y-%m-%d %H:%M}",
                f"{len(solution.positions)} of {len(solution.outcomes)}",
                f"{''.join(dict.fromkeys(used))} of {''.join(dict.fromkeys(offered))}"
                if used
                else "-",
                f"{fixed / ambiguities:.0%}" if ambiguities else "-",
                solution.frame or "-",
                " ".join(solution.held) if 0 < len(solution.held) < 5 else len(solution.held),
            ]
        )
    say_table(["epoch", "stations", "systems", "fixed", "frame", "held"], rows)
    say(f"Wrote {out / 'coordinates.csv'}")
