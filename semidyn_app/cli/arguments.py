"""Flags that commands on different subjects share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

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
