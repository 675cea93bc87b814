"""What a station file says, whatever its format, and the faults that a history can have."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Literal

from semidyn.core.ellipsoid import to_geocentric, to_geographic
from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.time import GPS_ORIGIN, format_time, start_of_day

ALWAYS = start_of_day(GPS_ORIGIN)
"""The start of an entry that gives none."""
NEVER = datetime.max.replace(tzinfo=UTC)
VERTICAL_HEIGHT = "DHARP"
HANDOVER = timedelta(hours=1)
"""A gap up to this long is the time that changing the equipment took."""

_FIRST_OPEN_YEAR = 2099


@dataclass(frozen=True)
class Station:
    code: str
    name: str = ""
    lon_deg: float | None = None
    lat_deg: float | None = None
    height_m: float | None = None
    """The position is approximate: it identifies the station and is never a result."""
    long_name: str = ""
    """Nine characters, as in RINEX 3 file names."""
    domes: str = ""
    active: bool = True
    """Whether its observations are looked for."""

    @property
    def xyz_m(self) -> tuple[float, float, float] | None:
        """On the ellipsoid where the height is unknown."""
        if self.lon_deg is None or self.lat_deg is None:
            return None
        x_m, y_m, z_m = to_geocentric(self.lon_deg, self.lat_deg, self.height_m or 0.0).tolist()
        return x_m, y_m, z_m

    def placed_at(self, xyz_m: Iterable[float]) -> "Station":
        lon_deg, lat_deg, height_m = map(float, to_geographic(list(xyz_m)))
        return replace(
            self,
            lon_deg=round(lon_deg, 10),
            lat_deg=round(lat_deg, 10),
            height_m=round(height_m, 5),
        )


@dataclass(frozen=True)
class EquipmentHistory:
    """In its periods, a blank name, serial number or radome means that the file does not say."""

    periods: tuple[EquipmentPeriod, ...]
    stations: tuple[Station, ...] = ()
    notes: tuple[str, ...] = ()
    """The entries that could not be used, and why."""


@dataclass(frozen=True)
class HistoryFault:
    station: str
    kind: Literal["overlap", "gap"]
    start: datetime
    end: datetime | None

    def __str__(self) -> str:
        span = f"from {format_time(self.start)} " + (
            f"to {format_time(self.end)}" if self.end else "on"
        )
        if self.kind == "gap":
            return f"{self.station}: no equipment is recorded {span}"
        return f"{self.station}: equipment entries overlap {span}; the later start is used"


def exclusive_end(stop: datetime) -> datetime | None:
    """Files end an entry at 23:59:59 to mean midnight, and in a far year to leave it open."""
    if stop.year >= _FIRST_OPEN_YEAR:
        return None
    return stop + timedelta(seconds=1) if stop.second == 59 else stop


def by_station(periods: Iterable[EquipmentPeriod]) -> dict[str, list[EquipmentPeriod]]:
    """Each station's periods in order of their start."""
    grouped: dict[str, list[EquipmentPeriod]] = {}
    for period in sorted(periods, key=lambda period: (period.station, period.start)):
        grouped.setdefault(period.station, []).append(period)
    return grouped


def find_faults(periods: Iterable[EquipmentPeriod]) -> list[HistoryFault]:
    faults = []
    for station, history in by_station(periods).items():
        covered_to = history[0].end or NEVER
        for period in history[1:]:
            if period.start < covered_to:
                end = min(covered_to, period.end or NEVER)
                faults.append(
                    HistoryFault(station, "overlap", period.start, None if end == NEVER else end)
                )
            elif period.start - covered_to > HANDOVER:
                faults.append(HistoryFault(station, "gap", covered_to, period.start))
            covered_to = max(covered_to, period.end or NEVER)
    return faults
