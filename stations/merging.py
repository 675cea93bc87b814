"""Brings files of any supported format into the register."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from semidyn.core.ellipsoid import great_circle_km
from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.errors import FormatError
from semidyn.formats.equipment_files import read_equipment
from semidyn.formats.equipment_history import NEVER, Station, by_station, find_faults
from semidyn.formats.equipment_tables import STATION_CODE
from semidyn.formats.groups import GROUP_COLUMNS, groups_of
from semidyn.formats.table import read_table
from stations.register import Register

_ONE_SITE_KM = 1.0


@dataclass(frozen=True)
class Merge:
    register: Register
    added: tuple[str, ...]
    """The codes of the stations that are new."""
    periods: int
    """How many equipment entries were taken."""
    notes: tuple[str, ...]
    """Entries left out, and the overlaps and gaps of the histories that were touched."""


def merge_files(
    register: Register, paths: Sequence[Path], only: Collection[str] | None = None
) -> Merge:
    """A later file's word replaces the register's for the time, or the group, that it covers.

    `only` restricts it to some stations, as for a file that describes a whole continent.
    """
    merged, count = register, 0
    notes: list[str] = []
    touched: set[str] = set()
    for path in paths:
        history = read_equipment(path)
        notes += [f"{path}: {note}" for note in history.notes]
        offered = {p.station: Station(p.station) for p in history.periods} | {
            s.code: s for s in history.stations
        }
        stations = dict(merged.stations)
        taken = set()
        for code, station in offered.items():
            if only is not None and code not in only:
                continue
            if fault := _fault(stations.get(code), station):
                notes.append(f"{path}: {code} is left out: {fault}")
            else:
                stations[code] = _updated(stations.get(code, station), station)
                taken.add(code)
        periods = [period for period in history.periods if period.station in taken]
        groups = {} if history.periods else _groups(path, taken)
        equipment = _replace_periods(merged.equipment, periods)
        merged = replace(
            merged, stations=stations, equipment=equipment, groups={**merged.groups, **groups}
        )
        count += len(periods)
        touched |= {period.station for period in periods}
    notes += map(str, find_faults(p for p in merged.equipment if p.station in touched))
    return Merge(
        merged, tuple(sorted(merged.stations.keys() - register.stations)), count, tuple(notes)
    )


def _fault(own: Station | None, offered: Station) -> str:
    if not STATION_CODE.fullmatch(offered.code):
        return "a code has up to 16 letters and digits"
    places = (own.lon_deg, own.lat_deg, offered.lon_deg, offered.lat_deg) if own else ()
    known = [degrees for degrees in places if degrees is not None]
    if len(known) == 4 and (distance_km := float(great_circle_km(*known))) > _ONE_SITE_KM:
        return (
            f"it lies {distance_km:.1f} km from the register's station of that code; "
            "if the register is wrong, blank its position"
        )
    return ""


def _updated(own: Station, offered: Station) -> Station:
    """What the file says, and the register's word where it is silent."""
    is_placed = offered.lon_deg is not None and (
        offered.height_m is not None or own.height_m is None
    )
    place = offered if is_placed else own
    return replace(
        place,
        name=own.name or offered.name,
        long_name=offered.long_name or own.long_name,
        domes=offered.domes or own.domes,
        active=own.active and offered.active,
    )


def _groups(path: Path, codes: Collection[str]) -> dict[str, tuple[str, ...]]:
    try:
        table = read_table(path, [replace(column, blank_ok=True) for column in GROUP_COLUMNS])
    except FormatError:
        return {}  # a table of stations without a group column
    groups = {
        name: tuple(c for c in members if c in codes) for name, members in groups_of(table).items()
    }
    return {name: members for name, members in groups.items() if name and members}


def _replace_periods(
    own: Iterable[EquipmentPeriod], offered: Sequence[EquipmentPeriod]
) -> tuple[EquipmentPeriod, ...]:
    newer = by_station(offered)
    kept = []
    for period in own:
        pieces = [period]
        for new in newer.get(period.station, ()):
            pieces = [part for piece in pieces for part in _outside(piece, new)]
        kept += pieces
    return (*kept, *offered)


def _outside(period: EquipmentPeriod, cover: EquipmentPeriod) -> list[EquipmentPeriod]:
    end = period.end or NEVER
    before = [replace(period, end=min(end, cover.start))] if period.start < cover.start else []
    after = (
        [replace(period, start=max(period.start, cover.end))]
        if cover.end and cover.end < end
        else []
    )
    return before + after
