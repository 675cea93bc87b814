"""Reads the header records of a RINEX observation file, damaged ones included."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.equipment import Equipment
from semidyn.formats.antenna_name import join_antenna_name, split_antenna_name
from semidyn.formats.observations import HeaderRecord, ObservationHeader

VERSION = "RINEX VERSION / TYPE"
PROGRAM = "PGM / RUN BY / DATE"
COMMENT = "COMMENT"
MARKER_NAME = "MARKER NAME"
MARKER_NUMBER = "MARKER NUMBER"
OBSERVER = "OBSERVER / AGENCY"
RECEIVER = "REC # / TYPE / VERS"
ANTENNA = "ANT # / TYPE"
POSITION = "APPROX POSITION XYZ"
ECCENTRICITY = "ANTENNA: DELTA H/E/N"
AZIMUTH = "ANTENNA: ZERODIR AZI"
WAVELENGTH = "WAVELENGTH FACT L1/2"
TYPES_2 = "# / TYPES OF OBSERV"
TYPES_3 = "SYS / # / OBS TYPES"
SCALE_2 = "OBS SCALE FACTOR"
SCALE_3 = "SYS / SCALE FACTOR"
PHASE_SHIFT = "SYS / PHASE SHIFT"
GLONASS_SLOTS = "GLONASS SLOT / FRQ #"
GLONASS_BIASES = "GLONASS COD/PHS/BIS"
INTERVAL = "INTERVAL"
FIRST_TIME = "TIME OF FIRST OBS"
LAST_TIME = "TIME OF LAST OBS"
END = "END OF HEADER"

ANY_SYSTEM = "*"
"""RINEX 2 has one list of observation types for all constellations."""

# Labels that a writer makes afresh from the fields of the header or from the data.
_REBUILT = (
    *(VERSION, MARKER_NAME, MARKER_NUMBER, RECEIVER, ANTENNA, POSITION, ECCENTRICITY, AZIMUTH),
    *(TYPES_2, TYPES_3, GLONASS_SLOTS, INTERVAL, FIRST_TIME, LAST_TIME, END),
    *("# OF SATELLITES", "PRN / # OF OBS", "CRINEX VERS   / TYPE", "CRINEX PROG / DATE"),
)
_CARRIED = (
    *(PROGRAM, COMMENT, OBSERVER, WAVELENGTH, SCALE_2, SCALE_3, PHASE_SHIFT, GLONASS_BIASES),
    *("MARKER TYPE", "ANTENNA: DELTA X/Y/Z", "ANTENNA: PHASECENTER", "ANTENNA: B.SIGHT XYZ"),
    *("ANTENNA: ZERODIR XYZ", "CENTER OF MASS: XYZ", "SIGNAL STRENGTH UNIT", "LEAP SECONDS"),
    *("RCV CLOCK OFFS APPL", "SYS / DCBS APPLIED", "SYS / PCVS APPLIED", "DOI", "LICENSE OF USE"),
    "STATION INFORMATION",
)
_LABELS = frozenset(_REBUILT + _CARRIED)
_SHORTEST_CLIPPED_LABEL = 5
_UNPRINTABLE = re.compile(r"[^ -~]")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d{1,2})?")
_EARTH_RADII_M = (6.3e6, 6.4e6)


@dataclass(frozen=True)
class TypeList:
    """The observation types of one constellation, in the order of the columns."""

    codes: tuple[str, ...]
    declared_count: int | None


def parse_record(line: bytes) -> HeaderRecord:
    """Find the label even when it is clipped or displaced; an unknown one is left as written.

    Columns are bytes. Where a writer counted multi-byte characters instead, the label lies too
    far right, and the text is read again by character.
    """
    text = line.decode("latin-1").rstrip(" \t\0")
    label = text[60:].strip().upper()
    if text[60:] not in _LABELS:
        displaced = [known for known in _LABELS if text.upper().endswith(known)]
        clipped = [known for known in _LABELS if known.startswith(label) or label.startswith(known)]
        if displaced:
            label = max(displaced, key=len)
            text = _by_character(line[: len(text) - len(label)])
        elif len(clipped) == 1 and len(label) >= _SHORTEST_CLIPPED_LABEL:
            label = clipped[0]
    return HeaderRecord(to_ascii(label), to_ascii(text[:60].replace("\t", " ")).ljust(60))


def _by_character(text: bytes) -> str:
    for encoding in ("utf-8", "cp950", "gb18030"):
        decoded = text.decode(encoding, "replace")
        if len(decoded) == 60 and "\ufffd" not in decoded:
            return decoded
    return text.decode("latin-1")


def to_ascii(text: str) -> str:
    return _UNPRINTABLE.sub("?", text)


def is_known(record: HeaderRecord) -> bool:
    return record.label in _LABELS


def texts_of(records: Iterable[HeaderRecord], label: str) -> list[str]:
    return [record.text for record in records if record.label == label]


def parse_header(
    lines: Sequence[bytes], version: float, notes: list[str]
) -> tuple[ObservationHeader, list[HeaderRecord]]:
    """The header, and all its records. Repairs are added to `notes`."""
    lines = [line for line in lines if line.strip()]
    records = [parse_record(line) for line in lines]
    _note_repairs(lines, records, notes)

    def last(label: str) -> str:
        return ["", *texts_of(records, label)][-1]

    has_eccentricity = _eccentricity_enu_m(last(ECCENTRICITY)) is not None
    if not has_eccentricity:
        notes.append("the header gives no readable antenna height")
    antenna = last(ANTENNA)[20:40].upper()
    if antenna.strip() and antenna != join_antenna_name(*split_antenna_name(antenna)):
        name = " ".join(split_antenna_name(antenna))
        notes.append(f"the radome is blank or out of its columns; the antenna is read as {name}")
    interval_s = [*_numbers(last(INTERVAL)), 0.0][0]
    factors = [text[:12].split() for text in texts_of(records, WAVELENGTH)]
    l1, l2 = (2 if any(pair[n : n + 1] == ["2"] for pair in factors) else 1 for n in (0, 1))
    header = ObservationHeader(
        version=version,
        marker_name=last(MARKER_NAME).strip(),
        marker_number=last(MARKER_NUMBER)[:20].strip(),
        equipment=updated_equipment(Equipment(), records),
        approximate_xyz_m=_position_m(last(POSITION), notes),
        interval_s=interval_s if interval_s > 0 else None,
        glonass_channels=_glonass_channels(records),
        has_eccentricity=has_eccentricity,
        wavelength_factors=(l1, l2),
        other_records=tuple(
            record if is_known(record) else HeaderRecord(COMMENT, record.text)
            for record in records
            if record.label not in _REBUILT
        ),
    )
    return header, records


def _note_repairs(lines: Sequence[bytes], records: list[HeaderRecord], notes: list[str]) -> None:
    if foreign := sum(not line.isascii() for line in lines):
        notes.append(f"{foreign} header line(s) hold characters outside ASCII, read as ?")
    for line, record in zip(lines, records, strict=True):
        if not is_known(record):
            notes.append(f"the header label {record.label!r} is unknown; kept as a comment")
        elif line[60:].rstrip() != record.label.encode():
            notes.append(f"the clipped or displaced label {record.label} was rebuilt")


def updated_equipment(equipment: Equipment, records: Iterable[HeaderRecord]) -> Equipment:
    for record in records:
        serial, name, firmware = (record.text[start : start + 20] for start in (0, 20, 40))
        if record.label == RECEIVER:
            equipment = replace(
                equipment,
                receiver_serial=serial.strip(),
                receiver_type=name.strip(),
                receiver_firmware=firmware.strip(),
            )
        elif record.label == ANTENNA:
            # A radome typed too far right spills into the unused third field.
            spills = len(name.split()) <= 2 and re.fullmatch(r"\S{1,4}\s*", firmware)
            antenna_type, radome = split_antenna_name(name + firmware if spills else name)
            equipment = replace(
                equipment, antenna_serial=serial.strip(), antenna_type=antenna_type, radome=radome
            )
        elif record.label == ECCENTRICITY and (enu_m := _eccentricity_enu_m(record.text)):
            equipment = replace(equipment, eccentricity_enu_m=enu_m)
        elif record.label == AZIMUTH and (azimuth_deg := _numbers(record.text)):
            equipment = replace(equipment, antenna_azimuth_deg=azimuth_deg[0])
    return equipment


def _numbers(text: str) -> list[float]:
    return [float(word.upper().replace("D", "E")) for word in _NUMBER.findall(text)]


def _three_numbers(text: str) -> list[float] | None:
    """3F14.4, where a blank field is zero; or three numbers in any columns."""
    text = text.replace(",", ".")
    fields = [text[start : start + 14] for start in (0, 14, 28)]
    if len(words := text.split()) == 3 and all(map(_NUMBER.fullmatch, words)):
        fields = words
    elif not text[:14].strip():
        return None
    fields = [field.strip() or "0" for field in fields]
    return _numbers(" ".join(fields)) if all(map(_NUMBER.fullmatch, fields)) else None


def _eccentricity_enu_m(text: str) -> tuple[float, float, float] | None:
    numbers = _three_numbers(text)
    if numbers is None or max(map(abs, numbers)) >= 1e6:
        return None
    return numbers[1], numbers[2], numbers[0]


def _position_m(text: str, notes: list[str]) -> FloatArray | None:
    xyz_m = _three_numbers(text)
    if xyz_m and _EARTH_RADII_M[0] < math.hypot(*xyz_m) < _EARTH_RADII_M[1]:
        return np.array(xyz_m)
    if xyz_m and any(xyz_m):
        notes.append("the header's position is not on the Earth's surface and is ignored")
    return None


def _glonass_channels(records: Iterable[HeaderRecord]) -> dict[str, int]:
    text = " ".join(texts_of(records, GLONASS_SLOTS))
    pairs = re.findall(r"R([ \d]\d) +(-?\d\d?)", text)
    return {f"R{int(slot):02d}": int(channel) for slot, channel in pairs}


def parse_type_lists(records: Iterable[HeaderRecord]) -> dict[str, TypeList]:
    """By system letter, or under `ANY_SYSTEM` for RINEX 2. A repeated list replaces the first."""
    lists: dict[str, TypeList] = {}
    system = ""
    for record in records:
        if record.label not in (TYPES_2, TYPES_3):
            continue
        lead, codes = record.text[:6], tuple(record.text[6:].upper().split())
        if lead.strip() or not system:
            system = ANY_SYSTEM if record.label == TYPES_2 else lead[0].upper()
            count = lead[1:].strip()
            before = lists.get(system)
            # Some writers repeat the count on the continuation line.
            if not (before and len(before.codes) < (before.declared_count or 0)):
                lists[system] = TypeList((), int(count) if count.isdigit() else None)
        if system in lists and codes != lists[system].codes:
            lists[system] = replace(lists[system], codes=lists[system].codes + codes)
    return lists


def scale_factor(records: Iterable[HeaderRecord], system: str, code: str) -> int:
    """What the written values of one observation type have been multiplied by."""
    owner, factor = "", 1
    for record in records:
        if record.label not in (SCALE_2, SCALE_3):
            continue
        codes = record.text[12 if record.label == SCALE_2 else 10 :].split()
        if record.text[1:6].strip().isdigit():
            owner = system if record.label == SCALE_2 else record.text[0]
            factor = int(record.text[1:6])
        if owner == system and (code in codes or not codes):
            return factor or 1
    return 1
