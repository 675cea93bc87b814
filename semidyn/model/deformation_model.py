"""A deformation model: position at time t = datum position + Σ scale(t) × grid(datum position)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from semidyn.core.ellipsoid import wrap_longitude
from semidyn.core.fingerprint import fingerprint
from semidyn.core.lattice import Extent
from semidyn.core.time import as_utc, decimal_year
from semidyn.field.grid import MOTION, NO_DATA, SIGMA
from semidyn.field.vectors import Estimate
from semidyn.formats.faults import Fault
from semidyn.model.components import FIRST_EPOCH, LAST_EPOCH, Component
from semidyn.model.description import ModelDescription

STATION_COLUMNS = (
    "station",
    "lon",
    "lat",
    *(f"{kind}{axis}_mm_yr" for kind in ("v", "s", "model_v", "left_out_") for axis in "enu"),
)
_INSTANT_YR = 1e-3
_SAME_EVENT = timedelta(minutes=1)


@dataclass(frozen=True, eq=False)
class DeformationModel:
    description: ModelDescription
    components: tuple[Component, ...]
    stations: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The velocities used, what the grid gives there, and each one's leave-one-out error."""
    rejected: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame({"station": [], "reason": []}, dtype=str)
    )
    notes: tuple[str, ...] = ()
    input_fingerprint: str = ""
    inputs: Mapping[str, object] = field(default_factory=dict)
    """A record, in JSON values, of the settings and sources that the model was made from."""
    version: str = ""
    bounds: Extent | None = None
    first_epoch: datetime = FIRST_EPOCH
    last_epoch: datetime = LAST_EPOCH
    faults: tuple[Fault, ...] = ()
    """Those that were offered to the fit."""

    @cached_property
    def extent(self) -> Extent:
        """Where the model holds: where it has velocities, or failing those, any component."""
        if self.bounds:
            return self.bounds
        if moving := [part.extent for part in self.components if part.kind == "velocity"]:
            return Extent.shared_by(moving)
        return Extent.around([part.extent for part in self.components])

    @property
    def has_vertical(self) -> bool:
        return any(part.grid.has_vertical for part in self.components)

    @property
    def vanishes_at_reference_epoch(self) -> bool:
        """False for a datum, like New Zealand's, that was revised after earthquakes."""
        year = np.array([decimal_year(self.description.reference_epoch)])
        return all(abs(part.time_function.scale(year)[0]) < 1e-6 for part in self.components)

    def velocity_at(
        self, lon_deg: ArrayLike, lat_deg: ArrayLike, epoch: datetime | None = None
    ) -> Estimate:
        """Secular velocities in mm/yr; without an epoch, those of the latest period."""
        year = decimal_year(epoch or self.last_epoch) - (1 if epoch is None else 0)
        moving = [part for part in self.components if part.kind == "velocity"]
        change = self._change(moving, lon_deg, lat_deg, year, year + _INSTANT_YR)
        return Estimate(change.enu_mm / _INSTANT_YR, change.sigma_mm / _INSTANT_YR, change.no_data)

    def displacement_at(
        self, lon_deg: ArrayLike, lat_deg: ArrayLike, start: datetime, end: datetime
    ) -> Estimate:
        """How far the ground at some datum coordinates moves between two epochs."""
        years = decimal_year(start), decimal_year(end)
        return self._change(self.components, lon_deg, lat_deg, *years)

    def _change(
        self,
        parts: Iterable[Component],
        lon_deg: ArrayLike,
        lat_deg: ArrayLike,
        start: float,
        end: float,
    ) -> Estimate:
        lon = wrap_longitude(np.ravel(lon_deg), self.extent.central_lon_deg)
        lat = np.ravel(lat_deg).astype(np.float64)
        enu_mm, variance = np.zeros((2, len(lon), 3))
        outside = ~self.extent.contains(lon, lat)
        no_data, has_vertical = outside.copy(), False
        for part in parts:
            has_vertical |= part.grid.has_vertical
            if scale := float(np.diff(part.time_function.scale(np.array([start, end])))[0]):
                inside, bands = part.read(lon, lat)
                enu_mm[inside] += scale * bands[:, MOTION]
                variance[inside] += (scale * bands[:, SIGMA]) ** 2
                no_data[inside] |= bands[:, NO_DATA] > 0.5
        unknown = outside[:, None] | np.array([False, False, not has_vertical])
        enu_mm[unknown] = variance[unknown] = np.nan
        return Estimate(enu_mm, np.sqrt(variance), no_data)

    def with_components(
        self, components: Iterable[Component], input_fingerprint: str | None = None
    ) -> "DeformationModel":
        """A new model with these added, each replacing any of the same name and kind.

        An event that now has a coseismic component is no longer listed as unmodelled. Unless a
        fingerprint is given, the new one is made from the old one and the new grids.
        """
        added = {(part.name, part.kind): part for part in components}
        parts = {(part.name, part.kind): part for part in self.components} | added
        modelled = [part for part in added.values() if part.kind == "coseismic"]
        events = tuple(
            event
            for event in self.description.unmodelled_events
            if not any(
                abs(as_utc(event.time) - part.event_time) <= _SAME_EVENT
                for part in modelled
                if part.event_time
            )
        )
        digests = [part.fingerprint for part in added.values()]
        return replace(
            self,
            description=replace(self.description, unmodelled_events=events),
            components=tuple(parts.values()),
            input_fingerprint=input_fingerprint or fingerprint(self.input_fingerprint, digests),
            version="",
        )
