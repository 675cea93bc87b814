"""Many series files as one table, where a bad file costs only itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd

from semidyn.core.errors import InputError
from semidyn.core.files import files_in
from semidyn.core.time import to_datetime64
from semidyn.formats.series import read_series


@dataclass(frozen=True, eq=False)
class SeriesFiles:
    coordinates: pd.DataFrame
    notes: tuple[str, ...]
    unreadable: tuple[InputError, ...]


def read_series_files(
    paths: Sequence[Path],
    frame: str | None = None,
    first: datetime | None = None,
    last: datetime | None = None,
    allow_unplaced: bool = False,
) -> SeriesFiles:
    """Files, or folders of them, from the day of `first` to that of `last`.

    A file's format stands for its source, unless it is a table that names one.
    """
    if first and last and last < first:
        raise InputError("the period ends before it starts", "Exchange its two times.")
    tables, notes, unreadable = [], [], []
    for path in files_in(paths):
        try:
            series = read_series(path, frame, allow_unplaced=allow_unplaced)
        except InputError as error:
            unreadable.append(error)
            continue
        table = series.coordinates
        tables.append(table if "source" in table else table.assign(source=series.format))
        notes += [f"{path}: {note}" for note in series.notes]
    if not tables:
        raise unreadable[0] if unreadable else InputError("there are no files", "Name a series.")
    coordinates = pd.concat(tables, ignore_index=True)
    start, end = (to_datetime64(t).astype("datetime64[D]") if t else None for t in (first, last))
    dates = coordinates["date"]
    within = dates.between(
        dates.min() if start is None else start, dates.max() if end is None else end
    )
    if not within.any():
        cause = f"the series run from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}"
        raise InputError(f"no day lies in the period asked for; {cause}", "Widen the period.")
    if outside := sorted(
        set(coordinates["station"].unique()) - set(coordinates["station"][within].unique())
    ):
        notes.append(f"no day in the period asked for: {', '.join(outside)}")
    return SeriesFiles(coordinates[within], tuple(notes), tuple(unreadable))
