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

    @property
    def step_radius_km(self) -> float:
        """Within which stations may show a step (Blewitt et al. 2016)."""
        return float(10 ** (0.5 * self.magnitude - 0.8))
