"""The parts that a model adds up: a grid each, scaled by a function of time.

Every function is zero at the model's reference epoch, so the datum's coordinates are the
positions at that epoch, whether an earthquake came before it or after.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.ellipsoid import wrap_longitude
from semidyn.core.errors import InputError
from semidyn.core.fingerprint import bytes_digest, fingerprint
from semidyn.core.lattice import Extent
from semidyn.core.time import as_utc, decimal_year, from_decimal_year
from semidyn.field.grid import MOTION, VectorGrid
from semidyn.formats.proj_time_functions import (
    Exponential,
    Knot,
    Piecewise,
    ReverseStep,
    Step,
    TimeFunction,
    Velocity,
)

FIRST_EPOCH = datetime(1950, 1, 1, tzinfo=UTC)
LAST_EPOCH = datetime(2100, 1, 1, tzinfo=UTC)
# Chords this far apart stay within 0.0002 of a logarithm: 0.02 mm for a 100 mm amplitude.
_LOGARITHM_STEP = 0.04

Kind = Literal["velocity", "coseismic", "postseismic", "other"]


@dataclass(frozen=True, eq=False)
class Component:
    name: str
    kind: Kind
    grid: VectorGrid
    time_function: TimeFunction
    event_time: datetime | None = None
    bounds: Extent | None = None
    """Where it applies, if not on the whole grid. Outside, it adds nothing."""

    @property
    def extent(self) -> Extent:
        return self.bounds or self.grid.extent

    @property
    def fingerprint(self) -> str:
        """Of its motion; the same before and after it is written, which rounds it to float32."""
        grids = [
            (
                np.round(p.lattice.extent, 8),
                bytes_digest(np.float32(p.values[..., MOTION] / 1e3).tobytes()),
            )
            for p in self.grid.patches
        ]
        return fingerprint(self.name, self.kind, self.time_function, grids)

    def read(
        self, lon_deg: FloatArray, lat_deg: FloatArray
    ) -> tuple[BoolArray | slice, FloatArray]:
        """Which places it applies to, and its bands at those."""
        lon = wrap_longitude(lon_deg, self.grid.extent.central_lon_deg)
        inside = Extent.shared_by([self.grid.extent, self.extent]).contains(lon, lat_deg)
        rows = slice(None) if inside.all() else inside
        return rows, self.grid.bands_at(lon[rows], lat_deg[rows])


def velocity_component(
    name: str,
    grid_mm_yr: VectorGrid,
    reference_epoch: datetime,
    start: datetime | None = None,
    end: datetime | None = None,
) -> Component:
    """Velocities that hold from `start` to `end`; without one of them, for ever that way."""
    if start is None and end is None:
        return Component(name, "velocity", grid_mm_yr, Velocity(_whole_second(reference_epoch)))
    first, last = _whole_second(start or FIRST_EPOCH), _whole_second(end or LAST_EPOCH)
    if first >= last:
        raise InputError(f"the period of {name} ends before it starts", "Check the times' order.")
    zero = float(np.clip(decimal_year(reference_epoch), decimal_year(first), decimal_year(last)))
    knots = tuple(Knot(epoch, decimal_year(epoch) - zero) for epoch in (first, last))
    return Component(name, "velocity", grid_mm_yr, Piecewise("constant", "constant", knots))


def coseismic_component(
    name: str, grid_mm: VectorGrid, time: datetime, reference_epoch: datetime
) -> Component:
    """Offsets, after less before. The grid should fade to zero at its edges."""
    time = _whole_second(time)
    function = Step(time) if time > as_utc(reference_epoch) else ReverseStep(time)
    return Component(name, "coseismic", grid_mm, function, time)


def postseismic_component(
    name: str,
    amplitudes_mm: VectorGrid,
    time: datetime,
    reference_epoch: datetime,
    decay: Literal["exponential", "logarithmic"],
    time_constant_yr: float,
) -> Component:
    """Amplitudes of 1 − exp(−t/τ) or ln(1 + t/τ). PROJ has no logarithm, so it gets chords."""
    if not time_constant_yr > 0:
        raise InputError(f"the time constant of {name} is not positive", "Give it in years.")
    time = _whole_second(time)
    start = decimal_year(time)
    elapsed = max(decimal_year(reference_epoch) - start, 0.0) / time_constant_yr
    function: TimeFunction
    if decay == "exponential":
        early = float(np.expm1(-elapsed))
        function = Exponential(time, time_constant_yr, early, early, 1 + early)
    else:
        last = np.log1p((decimal_year(LAST_EPOCH) - start) / time_constant_yr)
        years = start + time_constant_yr * np.expm1(np.arange(0, last + 0.1, _LOGARITHM_STEP)[1:])
        epochs = {time, max(_whole_second(reference_epoch), time)}
        epochs |= {_whole_second(from_decimal_year(year)) for year in years}
        knots = tuple(
            Knot(
                e, float(np.log1p((decimal_year(e) - start) / time_constant_yr) - np.log1p(elapsed))
            )
            for e in sorted(epochs)
        )
        function = Piecewise("constant", "constant", knots)
    return Component(name, "postseismic", amplitudes_mm, function, time)


def _whole_second(instant: datetime) -> datetime:
    """All that a master file keeps."""
    return as_utc(instant).replace(microsecond=0)
