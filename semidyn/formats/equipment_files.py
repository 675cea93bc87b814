"""Reads a file about stations in whichever supported format it is."""

from dataclasses import replace
from pathlib import Path

from semidyn.archive.packings import is_workbook
from semidyn.archive.unpack import read_unpacked
from semidyn.formats import bernese_sta, site_log, station_info
from semidyn.formats.equipment_history import EquipmentHistory
from semidyn.formats.equipment_tables import (
    EQUIPMENT_COLUMNS,
    GEOCENTRIC_COLUMNS,
    STATION_COLUMNS,
    periods_of,
    stations_of,
)
from semidyn.formats.table import parse_table
from semidyn.formats.text import decode_text

_TEXT_FORMATS = (
    (station_info.HEADER_LINE, station_info.parse_station_info),
    (bernese_sta.EQUIPMENT_SECTION, bernese_sta.parse_sta),
    (site_log.IDENTIFIER, site_log.parse_site_log),
)


def read_equipment(path: Path) -> EquipmentHistory:
    """GAMIT station.info, Bernese .STA, an IGS site log, or a table of equipment or stations."""
    content = read_unpacked(path)
    if not is_workbook(content) and not content.startswith(b"PAR1"):
        text = decode_text(content, path).text.replace("\N{NO-BREAK SPACE}", " ")
        for signature, parse in _TEXT_FORMATS:
            if signature.search(text):
                return parse(text, path)
    lenient = [replace(c, required=c.name == "station") for c in EQUIPMENT_COLUMNS]
    glance = parse_table(content, lenient, path, bad_cells="report")
    if "antenna_type" in glance and ("start" in glance or "up_m" in glance):
        table = parse_table(content, EQUIPMENT_COLUMNS, path)
        return EquipmentHistory(tuple(periods_of(table, path)), notes=table.notes)
    table = parse_table(content, STATION_COLUMNS + GEOCENTRIC_COLUMNS, path)
    return EquipmentHistory((), tuple(stations_of(table, path)), table.notes)
