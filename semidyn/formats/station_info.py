"""GAMIT's station.info. The columns vary, so they are taken from the `*SITE` line.

*SITE  Station Name      Session Start      Session Stop       Ant Ht   HtCod  Ant N ...
 ABCD  Some Hill         2001 164 15 00 00  9999 999 00 00 00   0.0083  DHARP   0.0000
"""

import re
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from semidyn.archive.unpack import Origin
from semidyn.core.equipment import Equipment, EquipmentPeriod
from semidyn.core.errors import FormatError
from semidyn.formats.equipment_history import ALWAYS, EquipmentHistory, Station, exclusive_end
from semidyn.formats.text import plain_number

HEADER_LINE = re.compile(r"^\*SITE .*$", re.MULTILINE | re.IGNORECASE)
_HEADINGS = re.compile(r"(?:Station|Session|Ant|Antenna|Receiver) \w+|\S+", re.IGNORECASE)
_NEEDED = ("session start", "session stop", "ant ht")
_FREE_TEXT = ("station name", "vers", "swver", "receiver sn", "antenna sn", "antdaz")
_TIME = re.compile(r"(\d{1,4}) +(\d{1,3}) +(\d\d?) +(\d\d?) +(\d\d?)")
_FULL_TIME = re.compile(r"\d{4} [ \d]{2}\d [ \d]\d [ \d]\d [ \d]\d")
_LAST_FIELD_WIDTH = 21


def parse_station_info(text: str, origin: Origin) -> EquipmentHistory:
    """A line that cannot be read is left out with a note, so that it costs only its station."""
    starts: dict[str, int] = {}
    periods, names, notes = [], {}, []
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if HEADER_LINE.match(line):
            starts = _column_starts(line, origin, number)
        elif starts and line.strip() and line.lstrip()[0] not in "*#!-":
            if line[0] not in " \t":
                # GAMIT's rule; people use it to switch an entry off.
                notes.append(f"line {number} is left out: only a comment starts in column 1")
                continue
            try:
                if number == len(lines) and _stops_short(line, lines[-2], starts):
                    raise ValueError("it is short and has no line end, so the file may be cut")
                fields = _fields(line.expandtabs(), starts)
                periods.append(_period(fields))
            except (ValueError, OverflowError) as error:
                notes.append(f"line {number} ({line.split()[0]}) is left out: {error}")
            else:
                names[periods[-1].station] = fields.get("station name", "")
    if not periods:
        cause = (
            f"has no usable entry ({notes[0]})" if notes else "has no entries under a *SITE line"
        )
        raise FormatError(cause, "Name a GAMIT station.info file.", origin)
    stations = tuple(Station(code, name) for code, name in names.items())
    return EquipmentHistory(tuple(dict.fromkeys(periods)), stations, tuple(notes))


def _column_starts(line: str, origin: Origin, number: int) -> dict[str, int]:
    starts = {match[0].lower(): match.start() for match in _HEADINGS.finditer(line.expandtabs())}
    if missing := [heading for heading in _NEEDED if heading not in starts]:
        cause = f"the *SITE line has no column {missing[0].title()}"
        raise FormatError(cause, "Add that column.", origin, number)
    return starts


def _stops_short(line: str, above: str, starts: dict[str, int]) -> bool:
    return len(line.expandtabs()) < max(starts.values()) < len(above.expandtabs().rstrip())


def _fields(line: str, starts: dict[str, int]) -> dict[str, str]:
    first_time = starts["session start"]
    if not line.isascii() and (found := _FULL_TIME.search(line)):
        # A name padded by bytes is too short in characters.
        line = line[: found.start()].ljust(first_time) + line[found.start() :]
    line = line[:first_time] + re.sub(r"\s[#!].*", "", line[first_time:])
    cuts = {"*site": 0}
    for (before, _), (heading, start) in pairwise(starts.items()):
        # Hand-edited lines stray by a column; a cut must never fall within a word.
        blanks = [n for n in (start - 1, start - 2, start) if line[n : n + 1] in ("", " ")]
        if not blanks and not (before in _FREE_TEXT and heading in _FREE_TEXT):
            raise ValueError(f"it does not line up with the column {heading.title()}")
        cuts[heading] = blanks[0] if blanks else start
    stops = [*list(cuts.values())[1:], max(cuts.values()) + _LAST_FIELD_WIDTH]
    texts = (line[cut:stop].strip() for cut, stop in zip(cuts.values(), stops, strict=True))
    return {name: text if text.strip("-") else "" for name, text in zip(cuts, texts, strict=True)}


def _period(fields: dict[str, str]) -> EquipmentPeriod:
    def number(heading: str) -> float:
        return plain_number(fields.get(heading, "0"), heading.title())

    start, stop = _time(fields["session start"]), _time(fields["session stop"])
    end = exclusive_end(stop) if stop else None
    if end and end <= (start or ALWAYS):
        raise ValueError("the session does not stop after it starts")
    if not fields["*site"]:
        raise ValueError("it has no site code")
    azimuth = re.match(r"[-+]?\d+\.?\d*", fields.get("antdaz", ""))
    equipment = Equipment(
        receiver_type=fields.get("receiver type", ""),
        receiver_serial=fields.get("receiver sn", ""),
        receiver_firmware=fields.get("vers", "") or fields.get("swver", ""),
        antenna_type=fields.get("antenna type", "").upper(),
        radome=fields.get("dome", "").upper(),
        antenna_serial=fields.get("antenna sn", "").partition("#")[0],
        eccentricity_enu_m=(number("ant e"), number("ant n"), number("ant ht")),
        antenna_azimuth_deg=float(azimuth[0]) if azimuth else 0.0,
    )
    height_code = fields.get("htcod", "DHARP").upper() or "UNKNOWN"
    return EquipmentPeriod(fields["*site"].upper(), start or ALWAYS, end, equipment, height_code)


def _time(text: str) -> datetime | None:
    """None for an open start or stop."""
    if not (match := _TIME.fullmatch(text)):
        raise ValueError(f"{text!r} is not a time as YYYY DDD HH MM SS")
    year, day, hour, minute, second = map(int, match.groups())
    if year in (0, 9999):
        return None
    if year < 1900 or day > 366 or hour > 24 or minute > 60 or second > 60:
        raise ValueError(f"{text!r} is not a time as YYYY DDD HH MM SS")
    elapsed = timedelta(days=max(day - 1, 0), hours=hour, minutes=minute, seconds=second)
    return datetime(year, 1, 1, tzinfo=UTC) + elapsed
