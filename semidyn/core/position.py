"""A marker's position at one instant."""

from dataclasses import dataclass
from datetime import datetime

from semidyn.core.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class StationPosition:
    station: str
    epoch: datetime
    frame: str
    xyz_m: FloatArray
    covariance_m2: FloatArray
