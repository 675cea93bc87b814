"""What stands on a marker, and when."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Equipment:
    """A receiver and an antenna, under their IGS names."""

    receiver_type: str = ""
    receiver_serial: str = ""
    receiver_firmware: str = ""
    antenna_type: str = ""
    radome: str = "NONE"
    antenna_serial: str = ""
    eccentricity_enu_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """From the marker to the antenna reference point."""
    antenna_azimuth_deg: float = 0.0
    """Of the antenna's north mark, clockwise from true north."""

    @property
    def antenna_setup(self) -> tuple[object, ...]:
        """What, if it changes, may shift the station's solved position."""
        antenna = self.antenna_type, self.antenna_serial, self.radome
        return *antenna, self.eccentricity_enu_m, self.antenna_azimuth_deg


@dataclass(frozen=True)
class EquipmentPeriod:
    """One entry of a station's history: from `start` up to, but not including, `end`."""

    station: str
    start: datetime
    end: datetime | None
    equipment: Equipment
    height_code: str = "DHARP"
    """How the height was measured, in GAMIT's terms. Only DHARP is vertical, to the ARP."""

    def covers(self, instant: datetime) -> bool:
        return self.start <= instant and (self.end is None or instant < self.end)
