"""Reads a coordinate series in any known format, recognised from its content."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.columns import SIGMAS, XYZ
from semidyn.core.ellipsoid import to_geocentric, to_geographic
from semidyn.core.errors import FormatError, InputError
from semidyn.formats.bernese_crd import is_crd
from semidyn.formats.cor import is_cor, parse_cor
from semidyn.formats.pbo_pos import is_pbo_pos, parse_pbo_pos
from semidyn.formats.product_text import read_product_text
from semidyn.formats.series_rows import SeriesRows
from semidyn.formats.series_solutions import parse_sinex_rows, read_crd_rows
from semidyn.formats.series_table import read_series_table
from semidyn.formats.sinex import is_sinex
from semidyn.formats.tenv import is_tenv, is_tenv3, parse_tenv, parse_tenv3

UNKNOWN_FRAME = "unknown"

_HEIGHT_BOUNDS_M = (-12_000.0, 12_000.0)
_FORMATS = "Series are read from .COR, tenv, tenv3, PBO pos, Bernese CRD, SINEX and tables."
_LINES_NAMED = 8


@dataclass(frozen=True, eq=False)
class SeriesFile:
    coordinates: pd.DataFrame
    """`date, epoch, station, x_m, y_m, z_m, se_mm, sn_mm, su_mm, frame`, a row a station-day.

    A table's own `source` column is kept.
    """
    format: str
    notes: tuple[str, ...]


def read_series(
    path: Path,
    frame: str | None = None,
    *,
    positions_xyz_m: Mapping[str, FloatArray] | None = None,
    allow_unplaced: bool = False,
) -> SeriesFile:
    """Read a series. A bad line is left out with a note; `frame` outranks the file's own.

    A tenv file holds no position, so it takes its station's from `positions_xyz_m`. Failing that,
    `allow_unplaced` puts it at 0° N 0° E, with a column `placed` that is False.
    """
    path, unplaced = Path(path), set()

    def origin_xyz_m(station: str) -> FloatArray:
        if positions_xyz_m and station in positions_xyz_m:
            return positions_xyz_m[station]
        if not allow_unplaced:
            cause = f"is a tenv file, which does not say where {station} is"
            raise InputError(cause, "Use its tenv3 file, or give the station's position.", path)
        unplaced.add(station)
        return to_geocentric(0.0, 0.0)

    text = read_product_text(path)
    if is_sinex(text):
        name, rows = "SINEX", parse_sinex_rows(text, path)
    elif is_crd(text):
        name, rows = "Bernese CRD", read_crd_rows(path)
    elif is_pbo_pos(text):
        name, rows = "PBO pos", parse_pbo_pos(text, path)
    elif is_tenv3(text):
        name, rows = "tenv3", parse_tenv3(text)
    elif is_tenv(text):
        name, rows = "tenv", parse_tenv(text, origin_xyz_m)
        rows.notes.append("tenv holds only displacements: its positions are as rough as the origin")
    elif is_cor(text):
        name, rows = "COR", parse_cor(text, path)
    else:
        name, rows = "table", _table_rows(path)
    coordinates = _coordinates(rows, frame)
    if coordinates.empty:
        cause = "; ".join(["holds no usable position", *_line_notes(rows.left_out)])
        raise FormatError(cause, "Check the columns and their units.", path)
    if unplaced:
        coordinates["placed"] = ~coordinates["station"].isin(unplaced)
    return SeriesFile(coordinates, name, (*rows.notes, *_line_notes(rows.left_out)))


def _table_rows(path: Path) -> SeriesRows:
    try:
        return read_series_table(path)
    except FormatError as error:
        if not error.cause.startswith("has no column"):
            raise
        raise FormatError(error.cause, f"{error.remedy} {_FORMATS}", path) from error


def _coordinates(rows: SeriesRows, frame: str | None) -> pd.DataFrame:
    epochs = pd.DatetimeIndex(rows.epochs.astype("datetime64[us]")).round("s")
    table = pd.DataFrame(
        {"date": epochs.normalize(), "epoch": epochs.tz_localize("UTC"), "station": rows.stations}
    )
    table[XYZ] = rows.xyz_m
    sigma_mm = np.full((len(table), 3), np.nan) if rows.sigma_enu_mm is None else rows.sigma_enu_mm
    table[SIGMAS] = np.where(sigma_mm > 0, sigma_mm, np.nan)
    table["frame"] = pd.Series(rows.frames, table.index, dtype=str).replace("", UNKNOWN_FRAME)
    if frame:
        if stated := sorted(set(table["frame"].unique()) - {frame, UNKNOWN_FRAME}):
            rows.notes.append(f"the file says {', '.join(stated)}; recorded as {frame}, as asked")
        table["frame"] = frame
    if rows.sources is not None:
        table["source"] = list(rows.sources)

    height_m = to_geographic(rows.xyz_m).height_m
    kept = np.ones(len(table), dtype=bool)
    if rows.lines is not None:
        kept &= ~np.isin(rows.lines, list(rows.left_out))
    _leave_out(rows, kept, np.isnat(rows.epochs), "an impossible date")
    _leave_out(rows, kept, np.isnan(height_m), "no position")
    on_ground = (height_m > _HEIGHT_BOUNDS_M[0]) & (height_m < _HEIGHT_BOUNDS_M[1])
    _leave_out(rows, kept, ~on_ground, "a position, read in metres, far from the Earth's surface")
    key = ["station", "date", "frame", *(["source"] if "source" in table else [])]
    repeated = np.zeros_like(kept)
    repeated[kept] = table[kept].duplicated(key, keep="last").to_numpy()
    _leave_out(rows, kept, repeated, "a station and day that the file gives again later")
    return table[kept].reset_index(drop=True)


def _leave_out(rows: SeriesRows, kept: BoolArray, bad: BoolArray, cause: str) -> None:
    newly = np.flatnonzero(kept & bad)
    kept[newly] = False
    if rows.lines is not None:
        rows.left_out.update(dict.fromkeys(rows.lines[newly].tolist(), cause))
    elif len(newly):
        rows.notes.append(
            f"left out for {cause}: {', '.join(rows.stations[n] for n in newly.tolist())}"
        )


def _line_notes(left_out: Mapping[int, str]) -> list[str]:
    by_cause: dict[str, list[int]] = {}
    for line, cause in sorted(left_out.items()):
        by_cause.setdefault(cause, []).append(line)
    notes = []
    for cause, lines in by_cause.items():
        named = ", ".join(map(str, lines[:_LINES_NAMED]))
        more = f" and {len(lines) - _LINES_NAMED} more" if len(lines) > _LINES_NAMED else ""
        notes.append(f"line{'s' * (len(lines) > 1)} {named}{more} left out: {cause}")
    if len(notes) > _LINES_NAMED:
        rest = sum(map(len, list(by_cause.values())[_LINES_NAMED:]))
        notes[_LINES_NAMED:] = [f"{rest} more lines were left out for other faults"]
    return notes
