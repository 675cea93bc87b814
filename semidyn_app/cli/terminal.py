"""What commands share: results on standard output, everything else on standard error."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    import pandas as pd

    from semidyn.store.workspace import Workspace


@dataclass
class GlobalOptions:
    workspace: Path = Path()
    debug: bool = False


def open_workspace(context: typer.Context) -> "Workspace":
    """The workspace named by `-w`, else by `SEMIDYN_WORKSPACE`, else the current folder."""
    from semidyn.store.workspace import Workspace

    return Workspace.open(context.ensure_object(GlobalOptions).workspace)


def say(message: str = "") -> None:
    print(_printable(message), flush=True)


def progress(message: str) -> None:
    print(_printable(message), file=sys.stderr)


def warn(message: str) -> None:
    progress(f"Warning: {message}")


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned plain text, which stays readable in a log or a pipe."""
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def say_frame(table: "pd.DataFrame", form: str = "z.2f") -> None:
    """`form` formats the floating-point cells; one that is missing is left blank."""

    def cell(value: object) -> object:
        return format(value, form) if isinstance(value, float) else value

    rows = table.astype(object).fillna("").itertuples(index=False)
    say_table(list(table.columns), ([*map(cell, row)] for row in rows))


def say_json(summary: Mapping[str, object]) -> None:
    from semidyn.formats.summary import render_json

    say(render_json(summary).rstrip())


def _printable(message: str) -> str:
    """Names from users' files must not steer the terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in message)
