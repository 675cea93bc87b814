"""Bernese station information files (.STA), formats 1.01 (Bernese 5.2) and 1.03 (5.4)."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Literal

from semidyn.archive.unpack import Origin
from semidyn.core.equipment import Equipment, EquipmentPeriod
from semidyn.core.errors import FormatError, InputError
from semidyn.core.files import write_text
from semidyn.formats.antenna_name import join_antenna_name, split_antenna_name
from semidyn.formats.equipment_history import (
    ALWAYS,
    NEVER,
    VERTICAL_HEIGHT,
    EquipmentHistory,
    Station,
    by_station,
    exclusive_end,
)
from semidyn.formats.rinex_header import to_ascii
from semidyn.formats.text import plain_number

EQUIPMENT_SECTION = re.compile(r"^TYPE 002\b", re.MULTILINE)
_LATER_SECTION = re.compile(r"^TYPE 00[3-9]", re.MULTILINE)
_TIME_RULER = "YYYY MM DD HH MM SS"
_RULER_FIELD = re.compile(rf"{_TIME_RULER}|[*.]+")
_NO_NUMBER = "999999"

# Heading and ruler of each column; two blanks lie between columns.
_LEAD = (
    ("STATION NAME", "*" * 16 + " " * 4),
    ("FLG", "***"),
    ("FROM", _TIME_RULER),
    ("TO", _TIME_RULER),
)
_REMARK = ("REMARK", "*" * 24)
_RENAMING = (*_LEAD, ("OLD STATION NAME", "*" * 20), _REMARK)
_EQUIPMENT = (
    *_LEAD,
    *(("RECEIVER TYPE", "*" * 20), ("RECEIVER SERIAL NBR", "*" * 20), ("REC #", "*" * 6)),
    *(("ANTENNA TYPE", "*" * 20), ("ANTENNA SERIAL NBR", "*" * 20), ("ANT #", "*" * 6)),
    *(("NORTH", "***.****"), ("EAST", "***.****"), ("UP", "***.****")),
)
_SINCE_1_03 = (("AZIMUTH", "****.*"), ("LONG NAME", "*" * 9))
_DESCRIPTION = (("DESCRIPTION", "*" * 22), _REMARK)
_CONSTRAINTS = (
    *(("STATION NAME 1", "*" * 16 + " " * 4), ("STATION NAME 2", "*" * 16 + " " * 4)),
    *((heading, "**.*****") for heading in ("NORTH", "EAST", "UP") * 2),
)

Layout = tuple[tuple[str, str], ...]


def parse_sta(text: str, origin: Origin) -> EquipmentHistory:
    """The equipment of section 002. A station's code is the first four characters of its name."""
    remedy = "Name a Bernese .STA file of version 5.2 or 5.4."
    if not (section := EQUIPMENT_SECTION.search(text)):
        raise FormatError("has no section TYPE 002", remedy, origin)
    first = text.count("\n", 0, section.start()) + 1
    spans: dict[str, slice] = {}
    stations: dict[str, Station] = {}
    periods, notes = [], []
    lines = text[section.start() :].expandtabs().split("\n")
    for number, line in enumerate(lines, first):
        if line.startswith("TYPE ") and number > first:
            break
        if line.startswith("****"):
            spans = _spans(line, origin, number)
        elif spans and line.strip():
            fields = {heading: line[span] for heading, span in spans.items()}
            try:
                if number == first + len(lines) - 1 and len(line) < spans["DESCRIPTION"].start:
                    raise ValueError("it is short and has no line end, so the file may be cut")
                periods.append(_period(fields))
            except ValueError as error:
                notes.append(f"line {number} ({line[:4]}) is left out: {error}")
                continue
            station = _station(fields)
            if (known := stations.get(station.code)) and known.domes != station.domes:
                notes.append(f"{station.code} names both {known.domes!r} and {station.domes!r}")
            stations[station.code] = station
    if not _LATER_SECTION.search(text):
        notes.append("the file stops in section TYPE 002; if it was cut, entries are missing")
    if not periods:
        raise FormatError("has no usable entry in section TYPE 002", remedy, origin)
    return EquipmentHistory(tuple(periods), tuple(stations.values()), tuple(notes))


def _spans(ruler: str, origin: Origin, number: int) -> dict[str, slice]:
    """With a blank column on either side, so that a number that strays is not cut."""
    fields = [slice(max(m.start() - 1, 0), m.end() + 1) for m in _RULER_FIELD.finditer(ruler)]
    for layout in (_EQUIPMENT + _DESCRIPTION, _EQUIPMENT + _SINCE_1_03 + _DESCRIPTION):
        if len(layout) == len(fields):
            return {heading: span for (heading, _), span in zip(layout, fields, strict=True)}
    cause = "section TYPE 002 has columns of an unknown format version"
    raise FormatError(cause, "Convert it to format 1.01 or 1.03.", origin, number)


def _station(fields: Mapping[str, str]) -> Station:
    name = fields["STATION NAME"].upper()
    domes = re.search(r"\d{5}[MS]\d{3}", name)
    long_name = fields.get("LONG NAME", "").strip().upper()
    return Station(
        code=name[:4].strip(),
        name=fields["DESCRIPTION"].strip(),
        long_name=long_name if len(long_name) == 9 else "",
        domes=domes[0] if domes else "",
    )


def _period(fields: Mapping[str, str]) -> EquipmentPeriod:
    def serial(heading: str) -> str:
        return "" if fields[heading].strip() == _NO_NUMBER else fields[heading].strip()

    def number(heading: str) -> float:
        if not re.fullmatch(r" .*\d ?", fields[heading]):
            raise ValueError(f"{heading} is blank or out of its columns")
        return plain_number(fields[heading], heading)

    start, stop = _time(fields["FROM"]) or ALWAYS, _time(fields["TO"])
    end = exclusive_end(stop) if stop else None
    if end and end <= start:
        raise ValueError("TO is not after FROM")
    antenna_type, radome = split_antenna_name(fields["ANTENNA TYPE"][1:])
    equipment = Equipment(
        receiver_type=fields["RECEIVER TYPE"].strip(),
        receiver_serial=serial("RECEIVER SERIAL NBR"),
        antenna_type=antenna_type,
        radome=radome,
        antenna_serial=serial("ANTENNA SERIAL NBR"),
        eccentricity_enu_m=(number("EAST"), number("NORTH"), number("UP")),
        antenna_azimuth_deg=number("AZIMUTH") if fields.get("AZIMUTH", "").strip() else 0.0,
    )
    return EquipmentPeriod(fields["STATION NAME"][:4].strip().upper(), start, end, equipment)


def _time(text: str) -> datetime | None:
    if not text.strip():
        return None
    if not re.fullmatch(r"\d{4}( +\d\d?){5}", text.strip()):
        raise ValueError(f"{text.strip()!r} is not a time as {_TIME_RULER}")
    year, month, day, hour, minute, second = map(int, text.split())
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    return datetime(min(year, 9998), month, day, tzinfo=UTC) + clock


def write_sta(
    periods: Iterable[EquipmentPeriod],
    path: Path,
    format_version: Literal["1.01", "1.03"] = "1.01",
    stations: Mapping[str, Station] | None = None,
) -> None:
    """`stations` add DOMES numbers, long names and descriptions. Overlapping entries are cut."""
    histories = by_station(periods)
    known = {code: (stations or {}).get(code, Station(code)) for code in histories}
    layout = _EQUIPMENT + (_SINCE_1_03 if format_version == "1.03" else ()) + _DESCRIPTION
    renamed = [
        {"STATION NAME": _name(station), "FLG": "001", "OLD STATION NAME": f"{code}*"}
        for code, station in known.items()
    ]
    entries = [
        _entry(period, known[code])
        for code, history in histories.items()
        for period in _without_overlaps(history)
    ]
    lines = [
        f"{'STATION INFORMATION FROM SEMIDYN':<65}{datetime.now(UTC):%d-%b-%y %H:%M}".upper(),
        *("-" * 80, "", f"FORMAT VERSION: {format_version}", "TECHNIQUE:      GNSS", ""),
        *_section("001: RENAMING OF STATIONS", _RENAMING, renamed),
        *_section("002: STATION INFORMATION", layout, entries),
        *_section("003: HANDLING OF STATION PROBLEMS", (*_LEAD, _REMARK), []),
        *_section("004: STATION COORDINATES AND VELOCITIES (ADDNEQ)", _CONSTRAINTS, []),
        *_section("005: HANDLING STATION TYPES", (*_LEAD, ("MARKER TYPE", "*" * 20), _REMARK), []),
    ]
    write_text(path, "\n".join(lines) + "\n")


def _without_overlaps(history: list[EquipmentPeriod]) -> list[EquipmentPeriod]:
    instants = sorted({p.start for p in history} | {p.end or NEVER for p in history})
    pieces = []
    for start, end in pairwise(instants):
        if covering := [period for period in history if period.covers(start)]:
            pieces.append(replace(covering[-1], start=start, end=None if end == NEVER else end))
    return pieces


def _name(station: Station) -> str:
    return f"{station.code} {station.domes}"


def _entry(period: EquipmentPeriod, station: Station) -> dict[str, str]:
    if period.height_code != VERTICAL_HEIGHT:
        cause = f"{period.station} has an antenna height of kind {period.height_code}"
        raise InputError(cause, "Give the vertical height to the reference point (DHARP).")
    equipment = period.equipment
    east_m, north_m, up_m = equipment.eccentricity_enu_m
    return {
        "STATION NAME": _name(station),
        "FLG": "001",
        "FROM": f"{period.start:%Y %m %d %H %M %S}",
        "TO": f"{period.end - timedelta(seconds=1):%Y %m %d %H %M %S}" if period.end else "",
        "RECEIVER TYPE": equipment.receiver_type,
        "RECEIVER SERIAL NBR": equipment.receiver_serial,
        "REC #": _NO_NUMBER,
        "ANTENNA TYPE": join_antenna_name(equipment.antenna_type, equipment.radome or "NONE"),
        "ANTENNA SERIAL NBR": equipment.antenna_serial,
        "ANT #": _NO_NUMBER,
        "NORTH": f"{north_m:8.4f}",
        "EAST": f"{east_m:8.4f}",
        "UP": f"{up_m:8.4f}",
        "AZIMUTH": f"{equipment.antenna_azimuth_deg:6.1f}",
        "LONG NAME": station.long_name,
        "DESCRIPTION": station.name,
    }


def _section(title: str, layout: Layout, rows: list[dict[str, str]]) -> list[str]:
    def line(cells: Iterable[str]) -> str:
        sized = zip(cells, (len(ruler) for _, ruler in layout), strict=True)
        return "  ".join(f"{to_ascii(cell):<{width}.{width}}" for cell, width in sized).rstrip()

    # Bernese counts the lines above the entries; in section 004 the blank one holds a caption.
    caption = f"{'':40}RELATIVE CONSTR. POSITION     RELATIVE CONSTR. VELOCITY"
    return [
        f"TYPE {title}",
        "-" * (len(title) + 5),
        caption if layout is _CONSTRAINTS else "",
        "".join(f"{heading:<{len(ruler) + 2}}" for heading, ruler in layout).rstrip(),
        line(ruler for _, ruler in layout),
        *(line(row.get(heading, "") for heading, _ in layout) for row in rows),
        "",
        "",
    ]
