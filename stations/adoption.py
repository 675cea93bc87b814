"""Finds stations that have data but are not in the register."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date

from semidyn.archive import Delivery, Fetcher
from semidyn.core.errors import InputError
from semidyn.formats.equipment_history import Station
from semidyn.formats.equipment_tables import STATION_CODE
from semidyn.formats.rinex_observations import read_observations
from semidyn.rinex.names import parse_name
from stations.register import Register


@dataclass(frozen=True)
class Strangers:
    stations: tuple[Station, ...]
    """As their latest readable file names them. They get no position, since a header's may be
    stale and later files are checked against it; the next run takes one from the pseudoranges."""
    notes: tuple[str, ...]


def find_strangers(
    register: Register, fetcher: Fetcher, days: Iterable[date], codes: Collection[str] = ()
) -> Strangers:
    """Those named by `codes`, or else all that the sources list on any of the days."""
    found: dict[str, Station] = {}
    reasons: dict[str, str] = {}
    notes: list[str] = []
    for day in sorted(set(days), reverse=True):
        offered = set(codes)
        if not codes:
            discovery = fetcher.discover(day)
            offered = set(filter(STATION_CODE.fullmatch, discovery.stations))
            notes += discovery.warnings
        wanted = sorted(offered - register.stations.keys() - found.keys())
        for code, delivery in fetcher.observations(day, wanted).items():
            try:
                found[code] = _described(code, delivery)
            except InputError as error:
                reasons.setdefault(code, error.cause)
    notes += [
        f"{code} has no readable file: {why}" for code, why in reasons.items() if code not in found
    ]
    return Strangers(tuple(found[code] for code in sorted(found)), tuple(dict.fromkeys(notes)))


def _described(code: str, delivery: Delivery) -> Station:
    if not delivery.files:
        raise InputError(delivery.reason)
    header = read_observations(delivery.files[0], codes=()).header
    name = parse_name(delivery.files[0].name)
    number = header.marker_number.upper()
    return Station(
        code,
        name="" if header.marker_name.upper() == code else header.marker_name,
        long_name=name.long_name if name else "",
        domes=number if len(number) == 9 and number[5] in "MS" else "",
    )
