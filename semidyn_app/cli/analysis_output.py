"""What the commands `frame`, `network` and `cadastre` share."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semidyn.core.assumptions import hear_assumptions
from semidyn_app.cli.terminal import open_workspace, warn

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from semidyn.frame import AnalysisOptions
    from semidyn.series import NetworkFit
    from semidyn.store.workspace import Workspace

OutFolder = Annotated[
    Path | None, typer.Option("--out", help="A folder for the tables, the summary and a picture.")
]
Belts = Annotated[Path | None, typer.Option(help="Polygons of deforming belts, to leave out.")]


@contextmanager
def warned_notes() -> Iterator[list[str]]:
    """For a summary; they include what the readers assumed.

    They are told even when the work then fails, as they may be why.
    """
    notes: list[str] = []
    try:
        with hear_assumptions(notes.append):
            yield notes
    finally:
        for note in dict.fromkeys(notes):
            warn(note)


def spare_inputs(context: typer.Context, outputs: Iterable[Path]) -> None:
    from semidyn.core.errors import InputError

    given = {Path(v).resolve() for v in context.params.values() if isinstance(v, str | Path)}
    for path in outputs:
        if path.resolve() in given:
            raise InputError("is an input, and would be replaced", "Choose another --out.", path)


def write_results(
    context: typer.Context,
    folder: Path,
    name: str,
    summary: Mapping[str, object],
    tables: "Mapping[str, pd.DataFrame]",
    figure: "Figure",
) -> None:
    from io import BytesIO

    from semidyn.core.files import write_bytes, write_text
    from semidyn.formats.summary import render_json
    from semidyn.formats.table import write_table

    spare_inputs(context, [folder / f"{name}.json", *(folder / f"{stem}.csv" for stem in tables)])
    for stem, table in tables.items():
        write_table(table.round(10), folder / f"{stem}.csv")
    write_text(folder / f"{name}.json", render_json(summary))
    figure.savefig(picture := BytesIO(), format="png", dpi=130)
    write_bytes(folder / f"{name}.png", picture.getvalue())


def stored_fit(context: typer.Context, otherwise: str) -> "tuple[Workspace, NetworkFit]":
    from semidyn.core.errors import InputError
    from semidyn.store.results import FitStore

    try:
        workspace = open_workspace(context)
    except InputError as error:
        raise InputError(error.cause, f"{otherwise} {error.remedy}", error.path) from error
    fit = FitStore(workspace).load()
    if fit is None or fit.velocities.empty:
        raise InputError(
            "has no velocities yet", f"Run `semidyn refit`. {otherwise}", workspace.root
        )
    return workspace, fit


def analysis_options(workspace: "Workspace | None", **given: object) -> "AnalysisOptions":
    """The workspace's settings, overruled by the flags that were given."""
    from semidyn.frame import AnalysisOptions

    settings = dict(workspace.settings.analyses.located_in(workspace.root)) if workspace else {}
    flags = {name: value for name, value in given.items() if value is not None}
    return AnalysisOptions.from_flags(**settings | flags)


def year_of(text: str) -> float:
    from semidyn.core.time import decimal_year, parse_time

    return round(decimal_year(parse_time(text)), 8)
