"""What a model is of: its frame, its datum, and the limits of what it knows."""

from dataclasses import dataclass
from datetime import datetime
from typing import Self

from semidyn.core.earthquake import Earthquake


@dataclass(frozen=True)
class UnmodelledEvent:
    """An earthquake that is known to have moved the ground, but that the model does not hold."""

    name: str
    time: datetime
    lon_deg: float
    lat_deg: float
    radius_km: float

    @classmethod
    def from_earthquake(cls, event: Earthquake) -> Self:
        return cls(event.name, event.time, event.lon_deg, event.lat_deg, event.step_radius_km)


@dataclass(frozen=True)
class ModelDescription:
    name: str
    reference_epoch: datetime
    """The datum's epoch, at which the model displaces nothing."""
    frame: str | None = None
    """Of the motion, such as `ITRF2014` or `IGS20`."""
    relative_to: str | None = None
    """The station or plate that the motion is relative to. Such motion is in no ITRF."""
    data_start: datetime | None = None
    data_end: datetime | None = None
    datum_crs: str | None = None
    """The static datum, such as `EPSG:3823`: the model's frame at the reference epoch."""
    datum_frame: str | None = None
    """The ITRF that the datum was defined in, if not `frame`. Velocities are converted into it."""
    unmodelled_events: tuple[UnmodelledEvent, ...] = ()

    @property
    def reference(self) -> str:
        """What the motion is measured against, as a phrase."""
        if self.relative_to:
            return f"relative to {self.relative_to}"
        return f"in {self.frame or 'an unstated frame'}"

    @property
    def summary(self) -> str:
        sentences = [f"Ground motion {self.reference}."]
        if self.data_start and self.data_end:
            sentences.append(f"Data: {self.data_start:%Y-%m} to {self.data_end:%Y-%m}.")
        if events := self.unmodelled_events:
            sentences.append(f"Earthquakes left out: {', '.join(each.name for each in events)}.")
        return " ".join(sentences)
