"""`semidyn network`: what a real or planned network can detect."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from semidyn_app.cli import analysis_output as output
from semidyn_app.cli import model_inputs as inputs
from semidyn_app.cli.arguments import AsJson
from semidyn_app.cli.terminal import say, say_frame, say_json

if TYPE_CHECKING:
    from semidyn.frame import LinePrecision, Sensitivity
    from semidyn.frame.networks import Network
    from semidyn.series import NetworkFit

app = typer.Typer(name="network", help="Judge a network's design.")

_ROWS_SHOWN = 10


@app.command()
def sensitivity(
    context: typer.Context,
    stations: Annotated[
        Path | None,
        typer.Argument(help="A table of stations, or a solution's SINEX. [default: the workspace]"),
    ] = None,
    lines: Annotated[
        Path | None, typer.Option(help="A table from,to. [default: a table's triangles]")
    ] = None,
    kind: Annotated[
        Literal["baseline", "distance"], typer.Option(help="What a line measures.")
    ] = "baseline",
    sigma_mm: Annotated[float, typer.Option(help="A line's constant error.")] = 3.0,
    ppm: Annotated[float, typer.Option(help="Its error in proportion to length.")] = 0.1,
    vertical_factor: Annotated[float, typer.Option(help="A baseline's, over horizontal.")] = 3.0,
    velocities: Annotated[Path | None, typer.Option(help="The observed motion.")] = None,
    keep_rotation: Annotated[
        bool, typer.Option("--keep-rotation", help="Take the velocities as they are.")
    ] = False,
    lose: Annotated[
        list[str] | None, typer.Option(help="A station to do without. Repeatable.")
    ] = None,
    suggest: Annotated[int | None, typer.Option(help="How many lines. [default: 10]")] = None,
    one_epoch: Annotated[
        bool, typer.Option("--one-epoch", help="Compare with known positions, not a second epoch.")
    ] = False,
    significance: Annotated[float | None, typer.Option(help="[default: 0.001]")] = None,
    power: Annotated[float | None, typer.Option(help="[default: 0.8]")] = None,
    out: output.OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Each station's least detectable displacement, the cost of losing one, and lines to add."""
    import numpy as np
    import pandas as pd

    from semidyn.frame import LinePrecision, network_sensitivity

    workspace, stored = (None, None) if stations else output.stored_fit(context, "Or name a table.")
    options = output.analysis_options(
        workspace, significance=significance, power=power, lines_to_add=suggest,
        two_epochs=False if one_epoch else None,
    )  # fmt: skip
    precision = LinePrecision(kind, sigma_mm, ppm, vertical_factor)
    motion = (
        inputs.load_velocities([velocities])
        if velocities
        else stored.velocities
        if stored
        else None
    )
    with output.warned_notes() as notes:
        network = _network(stations, stored, lines, precision)
        network = network.without([code.upper() for code in lose or ()])
        found = network_sensitivity(network, motion, options, precision, not keep_rotation)
        if motion is not None and (unknown := found.stations["motion_mm_yr"].isna().sum()):
            notes.append(f"{unknown} stations have no velocity to be compared with.")
    tables = {
        "sensitivity": found.stations,
        "station_losses": found.losses,
        "lines_to_add": found.new_lines,
    }
    summary: dict[str, object] = {
        "assumptions": found.assumptions,
        "agreeing_share": found.agreeing_share,
    }
    summary |= {name: table.to_dict("records") for name, table in tables.items()}
    if out:
        from semidyn.report.frame_maps import sensitivity_maps

        used = pd.DataFrame(np.array(network.stations)[network.lines], columns=["from", "to"])
        picture = sensitivity_maps(found.stations, found.new_lines, used)
        tables |= {"lines_used": used} if len(used) else {}
        output.write_results(context, out, "sensitivity", summary, tables, picture)
    if as_json:
        say_json(summary)
    else:
        _say(found)


def _network(
    path: Path | None,
    stored: "NetworkFit | None",
    lines: Path | None,
    precision: "LinePrecision",
) -> "Network":
    from semidyn.formats.network_plan import read_lines, read_places
    from semidyn.formats.product_text import read_product_text
    from semidyn.formats.sinex import is_sinex
    from semidyn.frame import LineNetwork, SolvedNetwork
    from semidyn.frame.from_trajectories import scatter_network
    from semidyn.solve import equations_from_sinex

    pairs = read_lines(lines) if lines else None
    real: Network
    if stored:
        real = scatter_network(stored)
    elif path and is_sinex(read_product_text(path)):
        real = SolvedNetwork.from_equations(equations_from_sinex(path))
    else:
        places = read_places(path or Path())
        return LineNetwork.planned(places.station.tolist(), places.xyz_m, pairs, precision)
    return LineNetwork.planned(real.stations, real.xyz_m, pairs, precision) if pairs else real


def _say(found: "Sensitivity") -> None:
    table, sizes = found.stations, ["horizontal_best_mm", "horizontal_worst_mm", "vertical_mm"]
    best, worst, up = table[sizes].median()
    say(found.assumptions)
    say(
        f"The median of {len(table)} stations detects {best:.1f} to {worst:.1f} mm "
        f"horizontally and {up:.1f} mm up."
    )
    if found.agreeing_share >= 0:
        verdict = "suits" if found.agreeing_share > 0.5 else "does not suit"
        share = f"{found.agreeing_share:.0%} are most sensitive within 45° of their motion"
        say(f"{share}, so the network {verdict} it.")
    weakest = table.nlargest(_ROWS_SHOWN, "horizontal_worst_mm")
    for title, rows in (
        ("The least sensitive", weakest[["station", *sizes, "horizontal_best_azimuth_deg"]]),
        ("The costliest to lose", found.losses.head(_ROWS_SHOWN)),
        ("Lines worth adding", found.new_lines),
    ):
        say(f"\n{title}:")
        say_frame(rows)
