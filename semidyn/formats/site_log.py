"""IGS site logs, formats 1 and 2."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise

from semidyn.archive.unpack import Origin
from semidyn.core.equipment import Equipment, EquipmentPeriod
from semidyn.core.errors import FormatError
from semidyn.formats.antenna_name import split_antenna_name
from semidyn.formats.equipment_history import NEVER, VERTICAL_HEIGHT, EquipmentHistory, Station
from semidyn.formats.text import plain_number

IDENTIFIER = re.compile(r"^[ \t]*(?:Four|Nine) Character ID[ \t]*:[ \t]*(\w+)", re.M | re.I)
_SECTION = re.compile(r"^ {0,2}(\d+\.[\dx.]*)(?=\s)", re.MULTILINE | re.IGNORECASE)
_DATE = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ] *(\d\d?):(\d\d)(?::(\d\d))?|Thh:mm)? *Z?", re.I
)
_ABSENT = re.compile(r"\(.*|CCYY.*|n/?a|unknown|-*", re.IGNORECASE)

Fields = dict[str, str]


@dataclass(frozen=True)
class _Installation:
    start: datetime
    end: datetime
    equipment: Equipment
    height_code: str = VERTICAL_HEIGHT


def parse_site_log(text: str, origin: Origin) -> EquipmentHistory:
    """One period for each pairing of an antenna with a receiver."""
    if not (identifier := IDENTIFIER.search(text)):
        raise FormatError("has no Four or Nine Character ID", "Name an IGS site log.", origin)
    _, *parts = _SECTION.split(text)
    sections = [
        (number, _fields(body)) for number, body in zip(parts[::2], parts[1::2], strict=True)
    ]
    station = _station(identifier[1].upper(), sections)
    receivers, antennas, notes = [], [], []
    for number, fields in sections:
        try:
            if re.fullmatch(r"3\.\d+", number) and fields.get("receivertype"):
                receivers.append(_installation(fields, _receiver(fields)))
            elif re.fullmatch(r"4\.\d+", number) and fields.get("antennatype"):
                antennas.append(_antenna(fields))
        except ValueError as error:
            notes.append(f"section {number} ({station.code}) is left out: {error}")
    if not antennas:
        cause = "has no usable antenna in section 4" + "".join(f"; {note}" for note in notes[:1])
        raise FormatError(cause, "Complete the site log.", origin)
    if (last := sections[-1][0]).startswith(("3.", "4.")) and "x" not in last.lower():
        notes.append(f"the log stops in section {last}; if it was cut, equipment is missing")
    periods = [p for antenna in antennas for p in _periods(station.code, antenna, receivers)]
    return EquipmentHistory(tuple(periods), (station,), tuple(notes))


def _fields(body: str) -> Fields:
    """By the letters of each label. The form's own prompts, in brackets, count as blank."""
    fields: Fields = {}
    for line in body.split("\n"):
        label, _, value = line.partition(":")
        key = re.sub(r"\(.*|[^a-z]", "", label.lower())
        fields.setdefault(key, "" if _ABSENT.fullmatch(value.strip()) else value.strip())
    return fields


def _station(identifier: str, sections: list[tuple[str, Fields]]) -> Station:
    about = {
        k: v for number, fields in sections if number in ("1.", "2.") for k, v in fields.items()
    }
    station = Station(
        code=identifier[:4],
        name=about.get("sitename", ""),
        long_name=identifier if len(identifier) == 9 else "",
        domes=about.get("iersdomesnumber", ""),
    )
    with suppress(ValueError):
        xyz_m = [_measure(about, f"{axis}coordinate", axis) for axis in "xyz"]
        if abs((placed := station.placed_at(xyz_m)).height_m or 0) < 10_000:
            return placed
    return station


def _measure(fields: Fields, key: str, name: str) -> float:
    """A number that may be followed by its unit."""
    return plain_number(re.sub(r"\s*\(?(m|deg\w*|°)\)?$", "", fields.get(key, "")), name)


def _receiver(fields: Fields) -> Equipment:
    return Equipment(
        receiver_type=fields["receivertype"],
        receiver_serial=fields.get("serialnumber", ""),
        receiver_firmware=fields.get("firmwareversion", ""),
    )


def _antenna(fields: Fields) -> _Installation:
    def optional(key: str, name: str) -> float:
        return _measure(fields, key, name) if fields.get(key) else 0.0

    antenna_type, radome = split_antenna_name(fields["antennatype"])
    if re.fullmatch(r"\w{4}", stated := fields.get("antennaradometype", "")):
        radome = stated.upper()
    height = "markerarpupecc" if "markerarpupecc" in fields else "antennaheight"
    azimuth = re.match(r"[-+]?\d+\.?\d*", fields.get("alignmentfromtruen", ""))
    equipment = Equipment(
        antenna_type=antenna_type,
        radome=radome,
        antenna_serial=fields.get("serialnumber", ""),
        eccentricity_enu_m=(
            optional("markerarpeastecc", "the east eccentricity"),
            optional("markerarpnorthecc", "the north eccentricity"),
            optional(height, "the height"),
        ),
        antenna_azimuth_deg=float(azimuth[0]) if azimuth else 0.0,
    )
    height_code = VERTICAL_HEIGHT if fields.get(height) else "UNKNOWN"
    return replace(_installation(fields, equipment), height_code=height_code)


def _installation(fields: Fields, equipment: Equipment) -> _Installation:
    start = _time(fields.get("dateinstalled", ""))
    end = _time(removed) if (removed := fields.get("dateremoved")) else NEVER
    if end <= start:
        raise ValueError("it is not removed after it is installed")
    return _Installation(start, end, equipment)


def _time(text: str) -> datetime:
    if not text:
        raise ValueError("it has no Date Installed")
    if not (match := _DATE.fullmatch(text)):
        raise ValueError(f"{text!r} is not a date as CCYY-MM-DDThh:mmZ")
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
    return datetime(year, month, day, hour, minute, second, tzinfo=UTC)


def _periods(
    code: str, antenna: _Installation, receivers: list[_Installation]
) -> list[EquipmentPeriod]:
    """A receiver counts until the next is installed: the antenna is known in between."""
    changes = {r.start for r in receivers if antenna.start < r.start < antenna.end}
    periods = []
    for start, end in pairwise([antenna.start, *sorted(changes), antenna.end]):
        installed = [r for r in receivers if r.start <= start]
        receiver = max(installed, key=lambda r: r.start).equipment if installed else Equipment()
        equipment = replace(
            antenna.equipment,
            receiver_type=receiver.receiver_type,
            receiver_serial=receiver.receiver_serial,
            receiver_firmware=receiver.receiver_firmware,
        )
        open_end = None if end == NEVER else end
        periods.append(EquipmentPeriod(code, start, open_end, equipment, antenna.height_code))
    return periods
