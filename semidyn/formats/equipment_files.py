"""Reads a file about stations in whichever supported format it is."""

from dataclasses import replace
from pathlib import Path

from semidyn.archive.unpack import read_unpacked
from semidyn.core.assumptions import report_assumptions
from semidyn.formats import bernese_sta, site_log, station_info
from semidyn.formats.equipment_history import EquipmentHistory
from semidyn.formats.equipment_tables import (
    EQUIPMENT_COLUMNS,
    GEOCENTRIC_COLUMNS,
    STATION_COLUMNS,
    periods_of,
    stations_of,
)
from semidyn.formats.table import is_binary_table, parse_table, read_table
from semidyn.formats.text import decode_text

_TEXT_FORMATS = (
    (station_info.HEADER_LINE, station_info.parse_station_info),
    (bernese_sta.EQUIPMENT_SECTION, bernese_sta.parse_sta),
    (site_log.IDENTIFIER, site_log.parse_site_log),
)


def read_equipment(path: Path) -> EquipmentHistory:
    """GAMIT station.info, Bernese .STA, an IGS site log, or a table of equipment or stations."""
    content = read_unpacked(path)
    if not is_binary_table(content):
        decoded = decode_text(content, path)
        text = decoded.text.replace("\N{NO-BREAK SPACE}", " ")
        for signature, parse in _TEXT_FORMATS:
            if signature.search(text):
                report_assumptions(path, decoded.note)
                return parse(text, path)
    lenient = [replace(c, required=c.name == "station") for c in EQUIPMENT_COLUMNS]
    glance = parse_table(content, lenient, path, bad_cells="report")
    if "antenna_type" in glance and ("start" in glance or "up_m" in glance):
        table = read_table(path, EQUIPMENT_COLUMNS)
        return EquipmentHistory(tuple(periods_of(table, path)))
    table = read_table(path, STATION_COLUMNS + GEOCENTRIC_COLUMNS)
    return EquipmentHistory((), tuple(stations_of(table, path)))
