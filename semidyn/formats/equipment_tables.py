"""Stations and equipment histories as users' tables."""

import re
from dataclasses import replace

import numpy as np

from semidyn.archive.unpack import Origin
from semidyn.core.equipment import Equipment, EquipmentPeriod
from semidyn.core.errors import FormatError
from semidyn.core.time import from_datetime64
from semidyn.formats.antenna_name import split_antenna_name
from semidyn.formats.equipment_history import ALWAYS, VERTICAL_HEIGHT, Station, exclusive_end
from semidyn.formats.table import HEIGHT, LAT, LON, STATION, Column, Table

STATION_COLUMNS = (
    STATION,
    Column("name", aliases=("station_name", "site_name", "測站名稱", "站名"), required=False),
    replace(LON, required=False),
    replace(LAT, required=False),
    replace(HEIGHT, minimum=-1000, maximum=10_000),
    Column("long_name", "code", required=False),
    Column("domes", "code", required=False),
    Column("active", "code", aliases=("啟用",), required=False),
)
GEOCENTRIC_COLUMNS = tuple(Column(f"{axis}_m", "number", required=False) for axis in "xyz")
EQUIPMENT_COLUMNS = (
    STATION,
    Column(
        "start", "time", ("from", "installed", "session_start", "開始", "開始時間"), blank_ok=True
    ),
    Column("end", "time", ("to", "stop", "removed", "session_stop", "結束", "結束時間"), False),
    Column("receiver_type", "code", aliases=("receiver", "接收儀", "接收儀型號"), required=False),
    Column("receiver_serial", aliases=("receiver_sn", "接收儀序號"), required=False),
    Column("receiver_firmware", aliases=("firmware", "韌體"), required=False),
    Column("antenna_type", "code", ("antenna", "天線", "天線型號"), blank_ok=True),
    Column("radome", "code", ("dome", "天線罩"), required=False),
    Column("antenna_serial", aliases=("antenna_sn", "天線序號"), required=False),
    Column("up_m", "number", ("up", "antenna_height", "ant_ht", "height", "天線高")),
    Column("east_m", "number", ("east", "ant_e", "東向偏心"), required=False),
    Column("north_m", "number", ("north", "ant_n", "北向偏心"), required=False),
    Column("azimuth_deg", "number", ("azimuth", "antdaz", "方位角"), required=False),
    Column("height_code", "code", ("htcod",), required=False),
)
STATION_CODE = re.compile(r"[A-Z0-9][A-Z0-9_-]{0,15}")
_YES, _NO = ("", "YES", "Y", "TRUE", "1", "是"), ("NO", "N", "FALSE", "0", "否")


def stations_of(table: Table, origin: Origin) -> list[Station]:
    texts = {name: table.texts(name) for name in ("name", "long_name", "domes", "active")}
    places = np.column_stack([table.numbers(name) for name in ("lon", "lat", "h")])
    xyz_m = np.column_stack([table.numbers(column.name) for column in GEOCENTRIC_COLUMNS])
    stations: dict[str, Station] = {}
    for row, code in enumerate(table.texts("station")):
        lon_deg, lat_deg, height_m = (None if np.isnan(n) else n for n in places[row].tolist())
        name, long_name, domes, active = (column[row] for column in texts.values())
        station = Station(code, name, lon_deg, lat_deg, height_m, long_name, domes, active in _YES)
        if lon_deg is None and not np.isnan(xyz_m[row]).any():
            station = station.placed_at(xyz_m[row])
        if cause := _fault(station, active, stations.get(code)):
            raise FormatError(cause, "Correct the row.", origin, int(table.lines[row]))
        stations[code] = station
    return list(stations.values())


def _fault(station: Station, active: str, earlier: Station | None) -> str:
    if not STATION_CODE.fullmatch(station.code):
        return f"{station.code!r} is not a station code of up to 16 letters and digits"
    if (station.lon_deg is None) != (station.lat_deg is None):
        return f"{station.code} has only one of longitude and latitude"
    if abs(station.height_m or 0) > 10_000:
        return f"the position of {station.code} is not on the Earth's surface"
    if station.long_name and not re.fullmatch(r"[A-Z0-9]{9}", station.long_name):
        return f"the long name {station.long_name!r} is not nine letters and digits"
    if active not in _YES + _NO:
        return f"active is {active!r}, not yes or no"
    return f"{station.code} is listed twice, differently" if earlier not in (None, station) else ""


def station_row(s: Station) -> tuple[object, ...]:
    active = "yes" if s.active else "no"
    return s.code, s.name, s.lon_deg, s.lat_deg, s.height_m, s.long_name, s.domes, active


def periods_of(table: Table, origin: Origin) -> list[EquipmentPeriod]:
    texts = {c.name: table.texts(c.name) for c in EQUIPMENT_COLUMNS if c.kind in ("text", "code")}
    measures = ("east_m", "north_m", "up_m", "azimuth_deg")
    numbers = np.nan_to_num(np.column_stack([table.numbers(name) for name in measures])).tolist()
    periods = []
    for row, (first, last) in enumerate(zip(table.times("start"), table.times("end"), strict=True)):
        start = ALWAYS if np.isnat(first) else from_datetime64(first)
        end = None if np.isnat(last) else exclusive_end(from_datetime64(last))
        if end and end <= start:
            raise FormatError(
                "end is not after start", "Correct the row.", origin, int(table.lines[row])
            )
        written = texts["antenna_type"][row]
        antenna_type, radome = split_antenna_name(written)
        east_m, north_m, up_m, azimuth_deg = numbers[row]
        equipment = Equipment(
            receiver_type=texts["receiver_type"][row],
            receiver_serial=texts["receiver_serial"][row],
            receiver_firmware=texts["receiver_firmware"][row],
            antenna_type=antenna_type,
            radome=texts["radome"][row] or (radome if written != antenna_type else ""),
            antenna_serial=texts["antenna_serial"][row],
            eccentricity_enu_m=(east_m, north_m, up_m),
            antenna_azimuth_deg=azimuth_deg,
        )
        height_code = texts["height_code"][row] or VERTICAL_HEIGHT
        periods.append(EquipmentPeriod(texts["station"][row], start, end, equipment, height_code))
    return periods


def period_row(period: EquipmentPeriod) -> tuple[object, ...]:
    e = period.equipment
    east_m, north_m, up_m = e.eccentricity_enu_m
    return (
        *(period.station, period.start, period.end),
        *(e.receiver_type, e.receiver_serial, e.receiver_firmware),
        *(e.antenna_type, e.radome, e.antenna_serial),
        *(up_m, east_m, north_m, e.antenna_azimuth_deg, period.height_code),
    )
