"""RINEX 2, 3 and 4 observation files, in any supported packing."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from semidyn.archive.unpack import FETCH_AGAIN, Origin, PlainFile, in_single_bytes, read_raw, unpack
from semidyn.core.errors import FormatError, InputError
from semidyn.formats.observation_edits import concatenate, put_in_order
from semidyn.formats.observations import Observations
from semidyn.formats.rinex_body import BodyReader, Selection
from semidyn.formats.rinex_epochs import PADDING, Lines
from semidyn.formats.rinex_header import VERSION, parse_header
from semidyn.formats.rinex_writer import write_observations

__all__ = ["read_observations", "write_observations"]

_ONE_SITE_M = 2000
_VERSION_LABEL = b"RINEX VERS"
_VERSION_LINE = re.compile(rb" *(\d(?:\.\d*)?) +([A-Za-z])")
_END_OF_HEADER = re.compile(
    rb"END OF HEAD[^\n]*\n"
    # Without that line, the header ends where the first epoch starts.
    rb"|\n(?=(?:> \d\d| )[ \d]\d(?: [ \d]\d){4} [ \d]\d\.\d{7}  [01](?![^\n]*COMMENT))"
)
_EVENT_LINE = re.compile(rb"[>\d .]{28,31}[34][ \d]{2}\d *\n")


def read_observations(
    path: Path, systems: Collection[str] | None = None, codes: Iterable[str] | None = None
) -> Observations:
    """Read a station's observations, in time order.

    `systems` are RINEX letters such as `"GRE"`. `codes` are beginnings of observation codes, such
    as `("L", "C1")`. What had to be repaired or left out is listed in the result's `notes`.
    """
    selection = Selection(systems, None if codes is None else tuple(codes))
    files = observation_files(unpack(read_raw(path), path), path)
    return splice([parse_observations(file, path, selection) for file in files], path)


def is_observation_file(content: bytes) -> bool:
    line = _first_line(content)
    match = _VERSION_LINE.match(line)
    return bool(match and match[2] in b"Oo")


def observation_files(files: Sequence[PlainFile], origin: Origin) -> list[PlainFile]:
    """Those of an archive's files that hold observations; at least one."""
    if found := [file for file in map(in_single_bytes, files) if is_observation_file(file.content)]:
        return found
    if line := _first_line(files[0].content):
        kind = line[20:40].decode("ascii", "replace").strip()
        cause = f"is a RINEX file of type {kind!r}, not an observation file"
    else:
        cause = "is not a RINEX observation file: it does not start with RINEX VERSION / TYPE"
    raise FormatError(cause, "Name a RINEX 2, 3 or 4 observation file.", origin)


def _first_line(content: bytes) -> bytes:
    label = content.find(_VERSION_LABEL, 0, 4096)
    start = max(content.rfind(b"\n", 0, label), content.rfind(b"\r", 0, label)) + 1
    return content[start:label].removeprefix(b"\xef\xbb\xbf") if label >= 0 else b""


def parse_observations(file: PlainFile, origin: Origin, selection: Selection) -> Observations:
    """One plain file, which may be several joined end to end."""
    content = file.content.removeprefix(b"\xef\xbb\xbf").rstrip(b"\x1a\0")
    if b"\r" in content:
        content = content.replace(b"\r", b"" if b"\n" in content else b"\n")
    parts: list[Observations] = []
    line = 1
    starts = _header_starts(content)
    for start, stop in zip(starts, [*starts[1:], len(content)], strict=True):
        text = content[start:stop]
        if parts and not is_observation_file(text):
            parts[-1] = _noting(parts[-1], "left out an appended file that holds no observations")
            continue
        try:
            parts.append(_parse_part(text, line, selection))
        except FormatError as error:
            raise FormatError(error.cause, error.remedy, origin, error.line) from error
        line += text.count(b"\n") if stop < len(content) else 0
    observations = splice(parts, origin)
    if len(parts) > 1:
        observations = _noting(observations, f"removed {len(parts) - 1} repeated header(s)")
    if file.damage:
        note = f"the file is truncated: {file.damage}; the whole epochs are kept"
        observations = replace(_noting(observations, note), is_truncated=True)
    return observations


def splice(parts: Sequence[Observations], origin: Origin) -> Observations:
    """Join pieces of one station's record, such as hourly files, in time order."""
    filled = sorted((p for p in parts if len(p.gps_times)), key=lambda p: p.gps_times.min())
    if not filled:
        reasons = "".join(f"; {note}" for part in parts for note in part.notes[-1:])
        raise FormatError(f"holds no whole epoch of observations{reasons}", FETCH_AGAIN, origin)
    if len({part.header.version < 3 for part in filled}) > 1:
        cause = "mixes RINEX 2 with RINEX 3 or 4, whose observation codes differ"
        raise InputError(cause, "Use files of one version.", origin)
    markers = sorted({part.header.marker_name[:4].upper() for part in filled} - {""})
    if len(markers) > 1:
        cause = f"holds observations of several stations ({', '.join(markers[:6])})"
        raise InputError(cause, "Give each station a file of its own.", origin)
    places = [p.header.approximate_xyz_m for p in filled if p.header.approximate_xyz_m is not None]
    if (spread_m := max((math.dist(p, places[0]) for p in places), default=0)) > _ONE_SITE_M:
        cause = f"holds observations from places {spread_m / 1000:.0f} km apart"
        raise InputError(cause, "Give each station a file and a code of its own.", origin)
    name = next((part.header.marker_name for part in filled if part.header.marker_name), "")
    named = [replace(part, header=replace(part.header, marker_name=name)) for part in filled]
    return put_in_order(concatenate(named))


def _noting(observations: Observations, note: str) -> Observations:
    return replace(observations, notes=(*observations.notes, note))


def _header_starts(content: bytes) -> list[int]:
    """Where whole headers begin. One that an event record announces is part of that event."""
    starts = [0]
    label = content.find(_VERSION_LABEL)
    # One letter is found many times faster than a word, and observations hold no V.
    while (letter := content.find(b"V", label + len(_VERSION_LABEL))) >= 0:
        label = letter - _VERSION_LABEL.index(b"V")
        if not content.startswith(_VERSION_LABEL, label):
            label = letter + 1 - len(_VERSION_LABEL)
            continue
        start = label - 60
        before = content[content.rfind(b"\n", 0, start - 1) + 1 : start]
        if _VERSION_LINE.match(content, start) and not _EVENT_LINE.fullmatch(before):
            starts.append(max(start, starts[-1]))
    return starts


def _parse_part(content: bytes, first_line: int, selection: Selection) -> Observations:
    match = _VERSION_LINE.match(_first_line(content))
    version = float(match[1]) if match else 0.0
    if not 2 <= version < 5:
        raise FormatError(f"is RINEX version {version:g}", "Convert it to RINEX 2, 3 or 4.")
    end = _END_OF_HEADER.search(content)
    header_text = content[: end.end()] if end else content[: 1 << 20]
    notes: list[str] = []
    header_lines = header_text.split(b"\n")
    header, records = parse_header(header_lines, version, notes)
    if not any(record.label == VERSION for record in records):
        raise FormatError("has a damaged RINEX VERSION / TYPE line", FETCH_AGAIN)
    if not end:
        notes.append("the file stops within its header")
    elif b"END OF" not in end[0]:
        notes.append("END OF HEADER is missing")

    ends_in_mid_line = not content.endswith(b"\n")
    padded = content + (b"\n" + PADDING if ends_in_mid_line else PADDING)
    body_start = end.end() if end else len(padded) - len(PADDING)
    body_line = first_line + len(header_lines) - 1
    lines = Lines.index(padded, body_start, body_line, keep_empty=version < 3)
    observations = BodyReader(lines, header, records, selection, ends_in_mid_line).read()
    return replace(observations, notes=tuple(dict.fromkeys([*notes, *observations.notes])))
