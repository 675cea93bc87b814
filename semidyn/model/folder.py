"""A model folder: `model.json` and its grids for PROJ, and beside them our record and tables."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from semidyn import __version__
from semidyn.archive.unpack import read_raw
from semidyn.core.errors import FormatError, InputError, SemidynError
from semidyn.core.files import atomic_path, write_bytes, write_text
from semidyn.core.fingerprint import fingerprint
from semidyn.formats.faults import read_faults, write_faults
from semidyn.formats.proj_master import MasterComponent, MasterFile, read_master, render_master
from semidyn.formats.proj_time_functions import ReverseStep, Step, Velocity
from semidyn.formats.table import Column, read_table, write_table
from semidyn.model.components import Component
from semidyn.model.coordinates import UNKNOWN_DATUM, Datum, parse_crs
from semidyn.model.deformation_model import STATION_COLUMNS, DeformationModel
from semidyn.model.description import ModelDescription
from semidyn.model.frames import itrf_code, itrf_name
from semidyn.model.grid_files import decode_grid, displacement_type, encode_grid
from semidyn.model.proj_check import check_with_proj
from semidyn.model.record import (
    RECORD_FORMAT,
    RECORD_NAME,
    ComponentRecord,
    ModelRecord,
    read_record,
    write_record,
)

MASTER_NAME = "model.json"
_STATIONS_NAME, _REJECTED_NAME = "stations.csv", "rejected.csv"
_FAULTS_NAME = "model-faults.geojson"
_RESTORE = "Restore the folder from a backup, or make the model again."


def write_model(model: DeformationModel, folder: Path) -> None:
    """Write a model, and accept it only once PROJ reads from it what the model says.

    An earlier model in the folder is replaced, unless it is a numbered version or not ours.
    """
    folder = folder.resolve()
    earlier_grids = _replaceable_grids(folder)
    with _staged(folder) as staging:
        master = _write_files(model, staging)
        check_with_proj(model, staging / MASTER_NAME)
    for name in earlier_grids - {component.filename for component in master.components}:
        (folder / name).unlink(missing_ok=True)


def _replaceable_grids(folder: Path) -> set[str]:
    if folder.is_file():
        raise InputError("is a file", "Name a folder for the model.", folder)
    if (folder / RECORD_NAME).exists():
        if version := read_record(folder).version:
            cause = f"holds version {version}, and versions never change"
            raise InputError(cause, "Choose another folder.", folder)
        with suppress(SemidynError):
            components = read_master(folder / MASTER_NAME).components
            return {Path(component.filename).name for component in components}
        return set()
    for name in (MASTER_NAME, _STATIONS_NAME, _REJECTED_NAME):
        if (folder / name).exists():
            cause = f"holds a {name} that is not part of a semidyn model, and would be overwritten"
            raise InputError(cause, "Choose another folder.", folder)
    return set()


@contextmanager
def _staged(folder: Path) -> Iterator[Path]:
    """A new folder appears whole. In an old one, the grids arrive before the file naming them."""
    if not folder.exists():
        with atomic_path(folder) as staging:
            yield staging
        return
    staging = folder / f".partial-{datetime.now(UTC):%H%M%S%f}"
    try:
        yield staging
        for path in sorted(staging.iterdir(), key=lambda each: each.suffix == ".json"):
            path.replace(folder / path.name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _write_files(model: DeformationModel, folder: Path) -> MasterFile:
    description = model.description
    itrf = None if description.relative_to else itrf_name(description.frame)
    datum_crs = _datum_code(description.datum_crs) if description.datum_crs else None
    target_crs = itrf_code(itrf) if itrf else UNKNOWN_DATUM
    source_crs = datum_crs or target_crs
    epsg = int(source_crs.removeprefix("EPSG:"))
    master = MasterFile(
        description.name,
        model.version,
        description.summary,
        source_crs,
        target_crs,
        description.reference_epoch,
        model.extent,
        model.first_epoch,
        model.last_epoch,
        tuple(_write_grid(component, epsg, folder) for component in model.components),
    )
    write_text(folder / MASTER_NAME, render_master(master))
    write_table(model.rejected, folder / _REJECTED_NAME)
    write_table(model.stations.reindex(columns=STATION_COLUMNS), folder / _STATIONS_NAME)
    write_faults(folder / _FAULTS_NAME, model.faults)
    record = ModelRecord(
        RECORD_FORMAT,
        f"semidyn {__version__}",
        datetime.now(UTC).replace(microsecond=0),
        model.version,
        model.input_fingerprint,
        description,
        tuple(ComponentRecord(part.kind, part.event_time) for part in model.components),
        model.notes,
        dict(model.inputs),
        _master_digest(folder / MASTER_NAME),
        model.bounds is not None,
    )
    write_record(folder, record)
    return master


def _datum_code(name: str) -> str:
    """PROJ wants a geographic system, whichever of the datum's systems was named."""
    geographic = Datum.of(parse_crs(name)).geographic
    code = geographic.to_epsg(25) or geographic.to_2d().to_epsg(25)
    return f"EPSG:{code}" if code else UNKNOWN_DATUM


def _write_grid(component: Component, epsg: int, folder: Path) -> MasterComponent:
    content = encode_grid(component.grid, epsg)
    checksum = _md5(content)
    # PROJ finds grids by bare name on one search path, so two models must never share a name.
    filename = f"{component.kind}-{checksum[:12]}.tif"
    write_bytes(folder / filename, content)
    kind = displacement_type(component.grid)
    function = component.time_function
    return MasterComponent(
        component.name, component.extent, kind, kind, filename, checksum, function
    )


def _md5(content: bytes) -> str:
    return hashlib.md5(content, usedforsecurity=False).hexdigest()


def _master_digest(path: Path) -> str:
    """Of the content, so that a change of line ends in transit does not count as an edit."""
    return fingerprint(json.loads(read_raw(path)))


def read_model(path: Path) -> DeformationModel:
    """Read a model folder, or the master file of any PROJ deformation model."""
    master_path = _find_master(path)
    folder, master = master_path.parent, read_master(master_path)
    if not any(entry.displacement_type != "none" for entry in master.components):
        raise FormatError("has no component that moves anything", _RESTORE, master_path)
    if master_path.name != MASTER_NAME or not (folder / RECORD_NAME).exists():
        return _foreign_model(master, folder)
    record = read_record(folder)
    if record.master_digest != _master_digest(master_path):
        raise FormatError("has been changed since the model was made", _RESTORE, master_path)
    pairs = zip(master.components, record.components, strict=True)
    return DeformationModel(
        record.description,
        tuple(_read_component(entry, kept, folder) for entry, kept in pairs),
        _read_stations(folder / _STATIONS_NAME),
        read_table(folder / _REJECTED_NAME, [Column("station"), Column("reason")]).frame(),
        record.notes,
        record.input_fingerprint,
        record.inputs,
        record.version,
        master.extent if record.has_own_bounds else None,
        master.first_epoch,
        master.last_epoch,
        tuple(read_faults(folder / _FAULTS_NAME)),
    )


def _find_master(path: Path) -> Path:
    if not path.is_dir():
        return path
    if (path / MASTER_NAME).exists():
        return path / MASTER_NAME
    candidates = [each for each in path.glob("*.json") if each.name != RECORD_NAME]
    if len(candidates) != 1:
        remedy = "Name a folder made by `semidyn grid`, or a PROJ model's JSON file."
        raise InputError(f"holds no {MASTER_NAME}", remedy, path)
    return candidates[0]


def _read_component(entry: MasterComponent, kept: ComponentRecord, folder: Path) -> Component:
    path = folder / entry.filename
    if folder.resolve() not in path.resolve().parents:
        cause = f"the model names a grid outside its folder, {entry.filename}"
        raise FormatError(cause, "Put the grids beside the master file.", folder)
    content = read_raw(path)
    if entry.md5_checksum and _md5(content) != entry.md5_checksum.lower():
        raise FormatError("does not match its checksum in the master file", _RESTORE, path)
    limits_m = entry.horizontal_uncertainty_m, entry.vertical_uncertainty_m
    grid = decode_grid(content, path, entry.displacement_type, *limits_m)
    function = entry.time_function
    return Component(entry.description, kept.kind, grid, function, kept.event_time, entry.extent)


def _read_stations(path: Path) -> pd.DataFrame:
    numbers = [Column(name, "number", required=False) for name in STATION_COLUMNS[1:]]
    return read_table(path, [Column("station"), *numbers]).frame()


def _foreign_model(master: MasterFile, folder: Path) -> DeformationModel:
    components = []
    for entry in master.components:
        function, kept = entry.time_function, ComponentRecord("other", None)
        if isinstance(function, Step | ReverseStep):
            kept = ComponentRecord("coseismic", function.step_epoch)
        elif isinstance(function, Velocity):
            kept = ComponentRecord("velocity", None)
        if entry.displacement_type != "none":
            components.append(_read_component(entry, kept, folder))
    frame = Datum.of(parse_crs(master.target_crs)).name
    description = ModelDescription(
        master.name,
        master.reference_epoch,
        None if master.target_crs == UNKNOWN_DATUM else frame,
        datum_crs=None if master.source_crs == master.target_crs else master.source_crs,
    )
    return DeformationModel(
        description,
        tuple(components),
        input_fingerprint=fingerprint(master),
        version=master.version,
        bounds=master.extent,
        first_epoch=master.first_epoch,
        last_epoch=master.last_epoch,
    )
