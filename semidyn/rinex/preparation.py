"""Takes one station's raw files to a clean file and a verdict."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import TypeVar

import numpy as np

from semidyn.archive.unpack import PlainFile, read_raw, unpack
from semidyn.core.arrays import FloatArray
from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.errors import FormatError, InputError
from semidyn.formats.antex import read_antex
from semidyn.formats.equipment_history import Station
from semidyn.formats.observation_edits import select_epochs
from semidyn.formats.observations import Observations
from semidyn.formats.rinex_observations import (
    observation_files,
    parse_observations,
    splice,
    write_observations,
)
from semidyn.formats.sp3 import read_sp3
from semidyn.rinex.cleaning import selection_for, tidy, with_marker, with_position
from semidyn.rinex.code_position import code_position_m
from semidyn.rinex.equipment import apply_history
from semidyn.rinex.names import parse_name
from semidyn.rinex.options import CleaningOptions, QualityOptions
from semidyn.rinex.quality import Circumstances, QualityRecord, Verdict, assess, position_offset_m
from semidyn.rinex.timing import epochs_of_day, main_day

Product = TypeVar("Product")


@dataclass(frozen=True)
class StationDayJob:
    station: Station
    day: date
    files: tuple[Path, ...]
    """In any packing; several are spliced."""
    output: Path
    """Gzipped if the name ends in `.gz`."""
    history: tuple[EquipmentPeriod, ...] = ()
    cleaning: CleaningOptions = field(default_factory=CleaningOptions)
    quality: QualityOptions = field(default_factory=QualityOptions)
    orbits: Path | None = None
    """The day's SP3 file, to confirm the station's identity; else the header is believed."""
    antex: Path | None = None


@dataclass(frozen=True)
class PreparedDay:
    path: Path | None
    """The clean file; None if the verdict is `rejected` or `unreadable`."""
    quality: QualityRecord
    actions: tuple[str, ...] = ()
    """What was done to the raw files."""


def prepare_station_day(job: StationDayJob) -> PreparedDay:
    """Clean and check. Bad observations give a verdict, never an error."""
    label = " ".join(path.name for path in job.files)
    record = QualityRecord(label, job.station.code, date=job.day)
    actions: list[str] = []
    try:
        observations = _within_day(_read_pieces(job, actions), job.day, actions)
        observations, correction = apply_history(
            tidy(observations, job.cleaning, actions), job.history
        )
    except InputError as error:
        reason = str(type(error)(error.cause, error.remedy, label, error.line))
        verdict: Verdict = "unreadable" if isinstance(error, FormatError) else "rejected"
        return PreparedDay(None, replace(record, verdict=verdict, reason=reason), tuple(actions))
    actions += correction.changes

    orbits = _if_readable(read_sp3, job.orbits) if job.orbits else None
    code_xyz_m = code_position_m(observations, orbits) if orbits else None
    antex = _if_readable(read_antex, job.antex) if job.antex else None
    known = Circumstances(label, job.station, timedelta(days=1), correction, code_xyz_m, antex)
    record = replace(assess(observations, known, job.quality), date=job.day)
    if record.verdict == "rejected":
        return PreparedDay(None, record, tuple(actions))
    observations = with_marker(observations, job.station.code, actions)
    observations = correct_position(observations, job.station, code_xyz_m, job.quality, actions)
    write_observations(observations, job.output, job.cleaning.crlf)
    return PreparedDay(job.output, record, tuple(actions))


def read_piece(file: PlainFile, path: Path, options: CleaningOptions) -> Observations:
    """With the unpacking and the line ends among its notes."""
    observations = parse_observations(file, path, selection_for(options))
    notes = [f"unpacked {', '.join(file.packings)}"] if file.packings else []
    if (b"\r" in file.content[:200]) != options.crlf:
        notes.append(f"line ends changed to {'CRLF' if options.crlf else 'LF'}")
    return replace(observations, notes=(*notes, *observations.notes))


def _read_pieces(job: StationDayJob, actions: list[str]) -> Observations:
    """One bad hour does not cost the other twenty-three."""
    pieces, errors = [], []
    for path in job.files:
        try:
            files = observation_files(unpack(read_raw(path), path), path)
        except InputError as error:
            errors.append(FormatError(error.cause, error.remedy, path.name))
            continue
        own = [f for f in files if (name := parse_name(f.name)) and name.code == job.station.code]
        for file in own or files:
            try:
                pieces.append(read_piece(file, Path(file.name), job.cleaning))
            except InputError as error:
                errors.append(FormatError(error.cause, error.remedy, file.name, error.line))
    if not pieces:
        raise errors[0] if errors else FormatError("no file was given")
    observations = splice(pieces, job.files[0])
    actions += [*observations.notes, *(f"left out {error}" for error in errors)]
    actions += [f"spliced {len(pieces)} files"] * (len(pieces) > 1)
    return observations


def _within_day(observations: Observations, day: date, actions: list[str]) -> Observations:
    epochs = epochs_of_day(observations, day)
    if not len(epochs):
        cause = f"holds observations of {main_day(observations)}, not of {day}"
        raise InputError(cause, "Ask its sender for the right file.")
    if others := len(observations.gps_times) - len(epochs):
        actions.append(f"left out {others} epoch(s) of other days")
        return select_epochs(observations, epochs)
    return observations


def correct_position(
    observations: Observations,
    station: Station,
    code_xyz_m: FloatArray | None,
    options: QualityOptions,
    actions: list[str],
) -> Observations:
    """The register's position if it is complete and this site's; else mend a wrong or blank one."""
    stated_m = observations.header.approximate_xyz_m
    limit_m = options.max_position_offset_m
    offset_m = position_offset_m(station, stated_m if code_xyz_m is None else code_xyz_m) or 0
    if station.xyz_m and station.height_m is not None and offset_m <= limit_m:
        return with_position(observations, station.xyz_m, "the register", actions)
    if code_xyz_m is not None and (
        stated_m is None or np.linalg.norm(stated_m - code_xyz_m) > limit_m
    ):
        return with_position(observations, code_xyz_m, "the pseudoranges", actions)
    if station.xyz_m and stated_m is None:
        return with_position(observations, station.xyz_m, "the register", actions)
    if offset_m > limit_m:
        actions.append(f"position: kept, though {offset_m / 1000:.1f} km from the register's")
    return observations


def _if_readable(read: Callable[[Path], Product], path: Path) -> Product | None:
    """None for a file that is unreadable, which the solution reports for the whole day."""
    try:
        return read(path)
    except (InputError, OSError):
        return None
