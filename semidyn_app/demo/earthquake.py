"""The demo's earthquake: a planted thrust, and a bulletin that is as far off as real ones are."""

from datetime import UTC, date, datetime, time

from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray
from semidyn.core.earthquake import Earthquake
from semidyn.field.plane import LocalPlane
from semidyn.quake.okada import Rectangles, slip_vector

NAME = "Simulated earthquake"

_ABOVE_THE_FAULT = LocalPlane(120.62, 23.28)
_FAULT = Rectangles(0, 0, depth_km=15, strike_deg=15, dip_deg=30, length_km=45, width_km=25)
_SLIP_MM, _RAKE_DEG = 1000.0, 75.0


def bulletin_on(day: date) -> Earthquake:
    return Earthquake(NAME, datetime.combine(day, time(9, 41, 7), UTC), 120.69, 23.21, 18, 6.9)


def planted_offsets_mm(lon_deg: ArrayLike, lat_deg: ArrayLike) -> FloatArray:
    responses = _FAULT.responses(_ABOVE_THE_FAULT.project_km(lon_deg, lat_deg))
    return _SLIP_MM * responses @ slip_vector(_RAKE_DEG)
