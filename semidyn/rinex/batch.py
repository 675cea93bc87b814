"""Cleans or checks files named by a user, each on its own terms and outside any workspace."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

from semidyn.archive.unpack import PlainFile, read_raw, unpack
from semidyn.core.arrays import FloatArray
from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.errors import InputError
from semidyn.formats.antex import Antex, read_antex
from semidyn.formats.equipment_files import read_equipment
from semidyn.formats.equipment_history import Station
from semidyn.formats.observations import Observations
from semidyn.formats.rinex_observations import observation_files, splice, write_observations
from semidyn.formats.sp3 import OrbitTable, read_sp3
from semidyn.rinex.cleaning import tidy, with_marker
from semidyn.rinex.code_position import code_position_m
from semidyn.rinex.equipment import apply_history
from semidyn.rinex.names import FileName, parse_name, standard_name
from semidyn.rinex.options import CleaningOptions, QualityOptions
from semidyn.rinex.preparation import correct_position, read_piece
from semidyn.rinex.quality import Circumstances, QualityRecord, assess
from semidyn.rinex.timing import main_day

_AS_IT_IS = CleaningOptions(interval_s=0)


@dataclass(frozen=True, eq=False)
class References:
    """What the files are corrected from and checked against. All of it is optional."""

    stations: dict[str, Station] = field(default_factory=dict)
    periods: tuple[EquipmentPeriod, ...] = ()
    orbits: tuple[OrbitTable, ...] = ()
    antex: Antex | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def from_files(
        cls,
        station_files: Sequence[Path] = (),
        orbits: Sequence[Path] = (),
        antex: Path | None = None,
    ) -> "References":
        histories = {path: read_equipment(path) for path in station_files}
        stations = {p.station: Station(p.station) for h in histories.values() for p in h.periods}
        listed = [station for history in histories.values() for station in history.stations]
        stations |= {s.code: s for s in sorted(listed, key=lambda s: s.lon_deg is not None)}
        return cls(
            stations,
            tuple(period for history in histories.values() for period in history.periods),
            tuple(map(read_sp3, orbits)),
            read_antex(antex) if antex else None,
            tuple(f"{path}: {note}" for path, h in histories.items() for note in h.notes),
        )

    def history(self, code: str) -> list[EquipmentPeriod]:
        return [period for period in self.periods if period.station == code]

    def locate(self, observations: Observations) -> FloatArray | None:
        positions = (code_position_m(observations, orbits) for orbits in self.orbits)
        return next((xyz_m for xyz_m in positions if xyz_m is not None), None)


@dataclass(frozen=True)
class CleanedFile:
    inputs: tuple[Path, ...]
    output: Path | None
    actions: tuple[str, ...] = ()
    error: str = ""
    """Why there is no output."""


@dataclass(frozen=True, eq=False)
class _Session:
    inputs: tuple[Path, ...]
    station: Station
    name: FileName | None
    observations: Observations


def clean_files(
    paths: Sequence[Path],
    folder: Path,
    options: CleaningOptions = _AS_IT_IS,
    references: References | None = None,
    join: bool = False,
) -> Iterator[CleanedFile]:
    """Write a plain file for each input; with `join`, for each station and day."""
    references = references or References()
    taken = {str(path.resolve()).lower() for path in paths}
    for inputs in _batches(paths, join):
        for session in _sessions(inputs, options, references):
            if isinstance(session, InputError):
                yield CleanedFile(tuple(inputs), None, error=str(session))
                continue
            actions = list(session.observations.notes)
            try:
                observations = _cleaned(session, options, references, actions)
                name = standard_name(observations, session.station.code, session.name)
                output = _free_path(folder / name, taken)
                write_observations(observations, output, options.crlf)
            except InputError as error:
                message = str(InputError(error.cause, error.remedy, session.inputs[0]))
                yield CleanedFile(session.inputs, None, error=message)
            else:
                yield CleanedFile(session.inputs, output, tuple(actions))


def check_files(
    paths: Sequence[Path],
    options: QualityOptions | None = None,
    references: References | None = None,
) -> Iterator[QualityRecord]:
    """A record for each input, or for each station and day in an archive."""
    references = references or References()
    for path in paths:
        for session in _sessions([path], _AS_IT_IS, references):
            if isinstance(session, InputError):
                named = parse_name(path.name)
                yield QualityRecord(str(path), named.code if named else "", reason=str(session))
            else:
                yield _checked(session, options or QualityOptions(), references)


def _checked(session: _Session, options: QualityOptions, references: References) -> QualityRecord:
    label, station = str(session.inputs[0]), session.station
    known_m = references.locate(session.observations)
    expected = session.name.duration if session.name else None
    try:
        observations, correction = apply_history(
            session.observations, references.history(station.code)
        )
    except InputError as error:
        observations, correction = apply_history(session.observations, ())
        record = assess(observations, Circumstances(label, station, expected, correction), options)
        return replace(
            record, verdict="rejected", reason=str(error), failed_checks="antenna_height"
        )
    known = Circumstances(label, station, expected, correction, known_m, references.antex)
    return assess(observations, known, options)


def _cleaned(
    session: _Session, options: CleaningOptions, references: References, actions: list[str]
) -> Observations:
    station = session.station
    observations = tidy(session.observations, options, actions)
    observations, correction = apply_history(observations, references.history(station.code))
    actions += correction.changes
    if references.periods and correction.agreement == "no history":
        actions.append(
            f"{station.code} is not in the station files, so the header's equipment is kept"
        )
    if station.code in references.stations or not observations.header.marker_name:
        observations = with_marker(observations, station.code, actions)
    code_xyz_m = references.locate(observations)
    return correct_position(observations, station, code_xyz_m, QualityOptions(), actions)


def _batches(paths: Sequence[Path], join: bool) -> list[list[Path]]:
    """Files that may belong together, judged by name so that few are in memory at once."""
    batches: dict[object, list[Path]] = {}
    for path in dict.fromkeys(paths):
        name = parse_name(path.name)
        key = path if not join else (name.code, name.start.date()) if name else None
        batches.setdefault(key, []).append(path)
    return list(batches.values())


def _sessions(
    paths: Sequence[Path], options: CleaningOptions, references: References
) -> Iterator[_Session | InputError]:
    """The files' observations, spliced by station and day; and what could not be read."""
    groups: dict[tuple[str, date], list[_Session]] = {}
    for path in paths:
        try:
            files = observation_files(unpack(read_raw(path), path), path)
        except InputError as error:
            yield error
            continue
        for file in files:
            try:
                piece = _read(file, path, len(files) > 1, options, references)
            except InputError as error:
                yield error
            else:
                groups.setdefault((piece.station.code, main_day(piece.observations)), []).append(
                    piece
                )
    for pieces in groups.values():
        try:
            yield _joined(pieces)
        except InputError as error:
            yield error


def _read(
    file: PlainFile,
    path: Path,
    is_one_of_many: bool,
    options: CleaningOptions,
    references: References,
) -> _Session:
    observations = read_piece(file, path / file.name if is_one_of_many else path, options)
    name = parse_name(file.name) or (None if is_one_of_many else parse_name(path.name))
    marker = observations.header.marker_name.upper()
    is_code = marker.isalnum() and (
        len(marker) == 4 or (len(marker) == 9 and marker[4:6].isdigit())
    )
    # Files get renamed and markers get described in words, so either may be the better guide.
    guesses = [marker[:4] * is_code, name.code if name else "", _as_code(marker)]
    known = [code for code in guesses if code in references.stations]
    code = next(filter(None, [*known, *guesses, _as_code(file.name), "SITE"]))
    return _Session((path,), references.stations.get(code, Station(code)), name, observations)


def _as_code(text: str) -> str:
    return "".join(c for c in text.upper() if c.isascii() and c.isalnum())[:4]


def _joined(pieces: list[_Session]) -> _Session:
    if len(pieces) == 1:
        return pieces[0]
    first = pieces[0]
    observations = splice([piece.observations for piece in pieces], first.inputs[0])
    observations = replace(
        observations, notes=(*observations.notes, f"spliced {len(pieces)} files")
    )
    name = first.name
    if name:
        midnight = name.start.replace(hour=0, minute=0)
        name = replace(name, start=midnight, duration=timedelta(days=1), session="0")
    inputs = tuple(dict.fromkeys(path for piece in pieces for path in piece.inputs))
    return _Session(inputs, first.station, name, observations)


def _free_path(wanted: Path, taken: set[str]) -> Path:
    """Neither an input nor an earlier output of this call, on any kind of file system."""
    path, number = wanted, 1
    while str(path.resolve()).lower() in taken:
        number += 1
        path = wanted.with_stem(f"{wanted.stem}_{number}")
    taken.add(str(path.resolve()).lower())
    return path
