"""Finds what is wrong or missing in a register."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from semidyn.core.names import some
from semidyn.core.time import format_time
from semidyn.formats.antex import Antex
from semidyn.formats.equipment_history import VERTICAL_HEIGHT, by_station, find_faults
from stations.register import Register

Level = Literal["ok", "warning", "error"]


@dataclass(frozen=True)
class Finding:
    level: Level
    """An error spoils a run; a warning deserves a look."""
    message: str


def check_register(register: Register, now: datetime) -> Iterator[Finding]:
    yield from _identity(register)
    for fault in find_faults(register.equipment):
        yield Finding("warning", str(fault))
    histories = by_station(register.equipment)
    for period in register.equipment:
        if period.height_code != VERTICAL_HEIGHT:
            yield Finding(
                "error" if period.covers(now) and period.station in register.active else "warning",
                f"{period.station}: the height from {format_time(period.start)} is of kind "
                f"{period.height_code}, so those days are held back; make it {VERTICAL_HEIGHT}",
            )
    if unknown := [code for code in register.active if code not in histories]:
        message = f"no equipment history, so the headers are believed: {some(sorted(unknown))}"
        yield Finding("warning", message)
    ended = [
        c
        for c in register.active
        if c in histories and not any(p.covers(now) for p in histories[c])
    ]
    if ended:
        yield Finding("warning", f"no equipment entry covers today: {some(sorted(ended))}")


def _identity(register: Register) -> Iterator[Finding]:
    codes = set(register.stations)
    grouped = {code for members in register.groups.values() for code in members}
    lists = {
        "groups.csv": grouped,
        "ties.csv": set(register.ties),
        "equipment.csv": {p.station for p in register.equipment},
    }
    for name, listed in lists.items():
        if strangers := listed - codes:
            yield Finding(
                "warning", f"in {name} but not in stations.csv: {some(sorted(strangers))}"
            )
    if idle := (set(register.ties) & codes) - set(register.active):
        yield Finding("warning", f"tie stations that are not active: {some(sorted(idle))}")
    if grouped and (loose := set(register.active) - grouped - set(register.ties)):
        yield Finding("warning", f"in no group, so grouped automatically: {some(sorted(loose))}")
    if unplaced := [code for code in register.active if register.stations[code].lon_deg is None]:
        yield Finding(
            "warning", f"no position to confirm their identity by: {some(sorted(unplaced))}"
        )


def check_calibrations(
    register: Register, antex: Antex, now: datetime, allow_missing: bool = False
) -> Iterator[Finding]:
    """The antennas that stand on active stations now."""
    users: dict[tuple[str, str], set[str]] = {}
    active = set(register.active)
    for period in register.equipment:
        if period.covers(now) and period.station in active and period.equipment.antenna_type:
            name = period.equipment.antenna_type, period.equipment.radome or "NONE"
            users.setdefault(name, set()).add(period.station)
    for (antenna_type, radome), codes in sorted(users.items()):
        found = antex.receiver(antenna_type, radome)
        subject = f"{antenna_type} {radome} ({some(sorted(codes))})"
        if found is None:
            outcome = (
                "heights may be 10 cm wrong" if allow_missing else "those stations are held back"
            )
            message = f"{subject} is not in {antex.path.name}, so {outcome}; check its IGS name"
            yield Finding("warning" if allow_missing else "error", message)
        elif found.radome != radome:
            yield Finding("warning", f"{subject} is calibrated only without its radome")
