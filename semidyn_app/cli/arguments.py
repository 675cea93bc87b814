"""Flags that commands on different subjects share, and how they are read."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.errors import InputError
from semidyn_app.cli.terminal import warn

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
OutFile = Annotated[Path, typer.Option("--out", help="The table to write: .csv or .parquet.")]
OrbitTier = Annotated[
    Literal["auto", "final", "rapid", "ultra", "broadcast"] | None,
    typer.Option(help="Which orbits to use, if not as in the settings."),
]
EquipmentFile = Annotated[
    Path | None,
    typer.Option(
        "--station-info", help="Equipment history: station.info, a site log, .STA or a table."
    ),
]


def load_equipment(path: Path | None) -> tuple[EquipmentPeriod, ...]:
    if path is None:
        return ()
    from semidyn.formats.equipment_files import read_equipment

    history = read_equipment(path)
    if not history.periods:
        remedy = "A table needs the columns station, start, antenna_type and up_m."
        raise InputError("holds no equipment history", remedy, path)
    for note in history.notes:
        warn(f"{path.name}: {note}")
    return history.periods
