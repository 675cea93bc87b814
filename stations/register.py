"""The station register: identity, equipment history, groups and ties, as four plain CSV files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.errors import InputError
from semidyn.formats.equipment_history import Station, by_station
from semidyn.formats.equipment_tables import (
    EQUIPMENT_COLUMNS,
    GEOCENTRIC_COLUMNS,
    STATION_CODE,
    STATION_COLUMNS,
    period_row,
    periods_of,
    station_row,
    stations_of,
)
from semidyn.formats.groups import GROUP_COLUMNS, groups_of
from semidyn.formats.table import (
    STATION,
    Column,
    Table,
    parse_table,
    read_table,
    render_csv,
    rewrite_csv,
)

__all__ = ["Register", "Station"]

STATIONS_FILE, EQUIPMENT_FILE = "stations.csv", "equipment.csv"
GROUPS_FILE, TIES_FILE = "groups.csv", "ties.csv"


@dataclass(frozen=True)
class Register:
    stations: Mapping[str, Station] = field(default_factory=dict)
    equipment: tuple[EquipmentPeriod, ...] = ()
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    ties: tuple[str, ...] = ()
    """The stations that every subnetwork holds."""

    @classmethod
    def load(cls, folder: Path) -> "Register":
        """A file that is absent counts as empty."""
        stations = _read(folder / STATIONS_FILE, STATION_COLUMNS + GEOCENTRIC_COLUMNS)
        equipment = _read(folder / EQUIPMENT_FILE, EQUIPMENT_COLUMNS)
        return cls(
            {station.code: station for station in stations_of(stations, folder / STATIONS_FILE)},
            tuple(periods_of(equipment, folder / EQUIPMENT_FILE)),
            groups_of(_read(folder / GROUPS_FILE, GROUP_COLUMNS)),
            tuple(dict.fromkeys(_read(folder / TIES_FILE, [STATION]).texts("station"))),
        )

    def save(self, folder: Path) -> None:
        """Only files whose content changes are rewritten, and columns added to them are kept."""
        before = Register.load(folder)
        stations = [station_row(self.stations[code]) for code in sorted(self.stations)]
        periods = [
            period_row(p) for history in by_station(self.equipment).values() for p in history
        ]
        members = [(name, code) for name, codes in self.groups.items() for code in codes]
        files = (
            (STATIONS_FILE, STATION_COLUMNS, 1, stations, before.stations != self.stations),
            (
                EQUIPMENT_FILE,
                EQUIPMENT_COLUMNS,
                2,
                periods,
                {*before.equipment} != {*self.equipment},
            ),
            (GROUPS_FILE, GROUP_COLUMNS, 2, members, before.groups != self.groups),
            (TIES_FILE, (STATION,), 1, [(code,) for code in self.ties], before.ties != self.ties),
        )
        for name, columns, key_width, rows, has_changed in files:
            if has_changed or not (folder / name).exists():
                _write(folder / name, columns, key_width, rows)

    @property
    def active(self) -> tuple[str, ...]:
        """The codes of the stations whose observations are looked for."""
        return tuple(sorted(code for code, station in self.stations.items() if station.active))

    @property
    def long_names(self) -> dict[str, str]:
        return {code: s.long_name for code, s in self.stations.items() if s.long_name}

    def history(self, code: str) -> tuple[EquipmentPeriod, ...]:
        own = (period for period in self.equipment if period.station == code)
        return tuple(sorted(own, key=lambda period: period.start))

    def antenna_changes(self, code: str) -> list[datetime]:
        return [
            after.start
            for before, after in pairwise(self.history(code))
            if before.equipment.antenna_setup != after.equipment.antenna_setup
        ]

    def with_stations(self, stations: Iterable[Station]) -> "Register":
        """Add those that are not yet here, and give a position to those that have none."""
        known = dict(self.stations)
        for station in stations:
            if not STATION_CODE.fullmatch(station.code):
                cause = f"{station.code!r} is not a station code"
                raise InputError(cause, "Use up to 16 capital letters, digits, - and _.")
            own = known.setdefault(station.code, station)
            if own.lon_deg is None:
                known[own.code] = replace(
                    own, lon_deg=station.lon_deg, lat_deg=station.lat_deg, height_m=station.height_m
                )
        return replace(self, stations=known)


def _read(path: Path, columns: Sequence[Column]) -> Table:
    if path.exists():
        return read_table(path, columns)
    return parse_table(render_csv([column.name for column in columns], []).encode(), columns)


def _write(
    path: Path, columns: Sequence[Column], key_width: int, rows: Sequence[Sequence[object]]
) -> None:
    """The first `key_width` columns identify a row, so that its extra cells can follow it."""

    def keys(table: Table) -> list[tuple[str, ...]]:
        parts = (map(str, table.values[column.name]) for column in columns[:key_width])
        return list(zip(*parts, strict=True))

    header = [column.name for column in columns]
    old = _read(path, columns)
    extras = [name for name in old.names if name not in header]
    kept = {key: [old.texts(name)[row] for name in extras] for row, key in enumerate(keys(old))}
    new_keys = keys(parse_table(render_csv(header, rows).encode(), columns, path))
    blank = [""] * len(extras)
    rewrite_csv(
        path,
        header + extras,
        ([*r, *kept.get(k, blank)] for r, k in zip(rows, new_keys, strict=True)),
    )
