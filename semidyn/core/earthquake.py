"""An earthquake as a bulletin gives it."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Earthquake:
    name: str
    time: datetime
    lon_deg: float
    lat_deg: float
    depth_km: float
    magnitude: float
    magnitude_type: str = "Mw"
    """`Mw`, `ML`, or the catalogue's own label."""
