"""The table of earthquakes: `name,time,lat,lon,depth_km,magnitude,magnitude_type`."""

from collections.abc import Iterable
from pathlib import Path

from semidyn.core.earthquake import Earthquake
from semidyn.core.time import format_time, from_datetime64
from semidyn.formats.table import LAT, LON, Column, read_table, write_csv
from semidyn.formats.table_columns import heading_key

_COLUMNS = (
    Column("name", aliases=("event", "earthquake", "id", "地震名稱", "地震"), required=False),
    Column("time", "time"),
    LAT,
    LON,
    Column("depth_km", "number", minimum=-10, maximum=800),
    Column("magnitude", "number", aliases=("mw", "ml", "芮氏規模", "m"), minimum=-3, maximum=10),
    Column("magnitude_type", required=False),
)
_TYPES = {"mw": "Mw", "mww": "Mw", "ml": "ML", "芮氏規模": "ML"}


def read_events(path: Path, time_zone: str | None = None) -> list[Earthquake]:
    """In the file's order. A magnitude of no stated type is taken as Mw."""
    table = read_table(path, _COLUMNS, time_zone=time_zone)
    default_type = _TYPES.get(heading_key(table.headings["magnitude"]), "Mw")
    events = []
    for row, instant in enumerate(map(from_datetime64, table.times("time"))):
        stated = table.texts("magnitude_type")[row] if "magnitude_type" in table else ""
        name = table.texts("name")[row] if "name" in table else ""
        events.append(
            Earthquake(
                name=name or format_time(instant),
                time=instant,
                lon_deg=float(table.numbers("lon")[row]),
                lat_deg=float(table.numbers("lat")[row]),
                depth_km=float(table.numbers("depth_km")[row]),
                magnitude=float(table.numbers("magnitude")[row]),
                magnitude_type=_TYPES.get(heading_key(stated), stated or default_type),
            )
        )
    return events


def write_events(events: Iterable[Earthquake], path: Path) -> None:
    rows = [
        (e.name, e.time, e.lat_deg, e.lon_deg, e.depth_km, e.magnitude, e.magnitude_type)
        for e in events
    ]
    write_csv(path, [column.name for column in _COLUMNS], rows)
