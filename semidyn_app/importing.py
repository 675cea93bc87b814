"""Brings other people's files into a workspace. A bad file costs only itself."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from semidyn.core.columns import XYZ
from semidyn.core.ellipsoid import great_circle_km
from semidyn.core.errors import InputError
from semidyn.core.files import files_in, keep_original
from semidyn.core.fingerprint import file_digest
from semidyn.formats.areas import read_areas
from semidyn.formats.catalogue import read_catalogue, write_catalogue
from semidyn.formats.equipment_tables import STATION_CODE
from semidyn.formats.faults import Fault, read_faults, render_faults, write_faults
from semidyn.formats.series import UNKNOWN_FRAME, read_series
from semidyn.quake.revisions import merge_bulletins
from semidyn.solve import read_sinex_positions
from semidyn.store.coordinates import (
    IMPORTED,
    CoordinateStore,
    position_rows,
    with_covariance_from_sigmas,
)
from semidyn.store.inputs import stored_bulletins, stored_faults
from semidyn.store.monthly_table import KEY
from semidyn.store.workspace import Workspace
from stations import Register, Station

_ROWS_AT_ONCE = 1_500_000
_OTHER_SITE_KM = 2.0


@dataclass
class Imported:
    result: str = ""
    notes: list[str] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)
    """Files that could not be read, when others could."""


Reader = Callable[[Path, Imported], pd.DataFrame]


def import_series(
    workspace: Workspace, paths: Sequence[Path], frame: str | None = None, source: str | None = None
) -> Imported:
    known = Register.load(workspace.register_dir).stations.values()
    positions = {each.code: np.array(each.xyz_m) for each in known if each.xyz_m}

    def read(path: Path, imported: Imported) -> pd.DataFrame:
        series = read_series(path, frame, positions_xyz_m=positions)
        imported.notes += [f"{path}: {note}" for note in series.notes]
        rows = with_covariance_from_sigmas(series.coordinates)
        return rows if "source" in rows else rows.assign(source=series.format)

    return _import_coordinates(workspace, paths, read, source)


def import_sinex(
    workspace: Workspace, paths: Sequence[Path], frame: str | None = None, source: str | None = None
) -> Imported:
    def read(path: Path, imported: Imported) -> pd.DataFrame:
        # The series reader screens the file; only the full covariances are taken from elsewhere.
        series = read_series(path, frame)
        if series.format != "SINEX":
            raise InputError(f"is {series.format}, not SINEX", "Use `semidyn import series`.", path)
        imported.notes += [f"{path}: {note}" for note in series.notes]
        rows = position_rows(read_sinex_positions(path)).drop_duplicates(KEY, keep="last")
        kept = series.coordinates[[*KEY, "frame"]].astype({"date": rows["date"].dtype})
        return rows.drop(columns="frame").merge(kept, on=KEY).assign(source=series.format)

    return _import_coordinates(workspace, paths, read, source)


def _import_coordinates(
    workspace: Workspace, paths: Sequence[Path], read: Reader, source: str | None
) -> Imported:
    imported, store = Imported(), CoordinateStore(workspace)
    count, outranked, added, has_unknown_frame = 0, 0, 0, False
    codes: set[str] = set()
    for rows in _batches(paths, read, imported):
        producer = rows["source"].fillna("table").str.removeprefix(IMPORTED)
        rows = rows.assign(source=IMPORTED + (source or producer), orbit_tier="unknown")
        rows = rows.assign(engine=rows["source"])
        if repeats := int(rows.duplicated([*KEY, "source"]).sum()):
            imported.notes.append(f"{repeats} station-days are given twice; the later is kept")
        outranked += store.add_imported(rows)
        added += _register(workspace, rows, imported)
        count += len(rows) - repeats
        codes |= set(rows["station"].unique())
        has_unknown_frame |= bool((rows["frame"] == UNKNOWN_FRAME).any())
    if not count:
        raise (
            imported.errors[0] if imported.errors else InputError("no file was found", "Name one.")
        )
    if outranked:
        imported.notes.append(f"{outranked} station-days were already solved here; ours are used")
    if has_unknown_frame:
        imported.notes.append("the files do not name their frame; give it with --frame if you can")
    imported.result = (
        f"Imported {count} station-days of {len(codes)} stations, {added} of them new to the "
        "register. Run `semidyn refit` next."
    )
    return imported


def _batches(paths: Sequence[Path], read: Reader, imported: Imported) -> Iterator[pd.DataFrame]:
    """Large, since storing rewrites every month that it touches."""
    tables: list[pd.DataFrame] = []
    for file in files_in(paths):
        try:
            tables.append(read(file, imported).assign(fingerprint=file_digest(file)))
        except InputError as error:
            imported.errors.append(error)
        if sum(map(len, tables)) >= _ROWS_AT_ONCE:
            yield pd.concat(tables, ignore_index=True)
            tables = []
    if tables:
        yield pd.concat(tables, ignore_index=True)


def _register(workspace: Workspace, rows: pd.DataFrame, imported: Imported) -> int:
    """Add the stations that the register lacks, and return how many."""
    medians = rows.groupby("station")[XYZ].median().itertuples(name=None)
    found = [Station(code).placed_at(xyz_m) for code, *xyz_m in medians]
    with workspace.writing():
        register = Register.load(workspace.register_dir)
        grown = register.with_stations(s for s in found if STATION_CODE.fullmatch(s.code))
        grown.save(workspace.register_dir)
    for station in found:
        if station.code not in grown.stations:
            imported.notes.append(f"{station.code!r} is stored, but is no code for the register")
        elif (apart_km := _apart_km(station, grown.stations[station.code])) > _OTHER_SITE_KM:
            imported.notes.append(
                f"{station.code} is stored, but lies {apart_km:.1f} km from the register's "
                f"{station.code}. Correct the register, or if they are two sites, rename one."
            )
    return len(grown.stations) - len(register.stations)


def _apart_km(first: Station, second: Station) -> float:
    places_deg = np.array([first.lon_deg, first.lat_deg, second.lon_deg, second.lat_deg], float)
    return float(great_circle_km(*places_deg))


def import_events(workspace: Workspace, paths: Sequence[Path]) -> Imported:
    imported, zone, given = Imported(), workspace.settings.time_zone, []
    for path in paths:
        try:
            catalogue = read_catalogue(path, zone)
        except InputError as error:
            imported.errors.append(error)
            continue
        given.append(catalogue.bulletins)
        imported.notes += [f"{path}: {note}" for note in catalogue.notes]
    if imported.errors and not given:
        raise imported.errors[0]
    added = revised = withdrawn = 0
    with workspace.writing():
        bulletins = stored_bulletins(workspace)
        # One file at a time, since two agencies' accounts of an event differ more than repeats do.
        for new in given:
            merged = merge_bulletins(bulletins, new)
            bulletins = merged.bulletins
            added, revised = added + len(merged.added), revised + len(merged.revised)
            withdrawn += len(merged.withdrawn)
            imported.notes += merged.notes
        write_catalogue(bulletins, workspace.events_file)
    imported.result = (
        f"Imported {sum(map(len, given))} earthquakes: {added} new, {revised} revised, "
        f"{withdrawn} withdrawn. Run `semidyn refit` next."
    )
    return imported


def import_blocks(workspace: Workspace, paths: Sequence[Path]) -> Imported:
    """They are kept with the faults, which is how models take them."""
    new = {area.name: area.as_block() for path in paths for area in read_areas(path)}
    return Imported(f"Imported {len(new)} blocks, replacing {_store_faults(workspace, new)}.")


def import_faults(workspace: Workspace, paths: Sequence[Path]) -> Imported:
    new = {}
    for path in paths:
        for fault in read_faults(path):
            # Numbered traces of different files are different faults.
            name = f"{path.stem} {fault.name}" if fault.name.startswith("trace ") else fault.name
            new[name] = replace(fault, name=name)
    return Imported(f"Imported {len(new)} faults, replacing {_store_faults(workspace, new)}.")


def _store_faults(workspace: Workspace, new: dict[str, Fault]) -> int:
    """Returns how many were replaced."""
    with workspace.writing():
        old = {fault.name: fault for fault in stored_faults(workspace)}
        path = workspace.faults_file
        if old and path.read_bytes() != render_faults(list(old.values())).encode():
            keep_original(path)
        write_faults(path, list((old | new).values()))
    return len(old.keys() & new.keys())
