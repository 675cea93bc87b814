"""From a magnitude to a moment, a fault's size, and the order of the displacement around it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray
from semidyn.core.constants import RIGIDITY_PA
from semidyn.core.earthquake import Earthquake
from semidyn.core.ellipsoid import great_circle_km
from semidyn.quake.options import MagnitudeLaw

_SQUARE_UP_TO_NM = 1e20
_LEAST_RANGE_KM = 3.0


@dataclass(frozen=True)
class RuptureSize:
    length_km: float
    width_km: float
    slip_m: float
    mean_surface_slip_m: float
    """Where a fault breaks the surface (Wells and Coppersmith 1994)."""
    largest_surface_slip_m: float


def moment_magnitude(event: Earthquake, law: MagnitudeLaw | None = None) -> float:
    """Only ML is converted. Beyond its range the law goes on with a slope of one."""
    if law is None or event.magnitude_type.upper() != "ML":
        return event.magnitude
    within = min(max(event.magnitude, law.lowest), law.highest)
    return math.exp((within - law.intercept) / law.slope) + event.magnitude - within


def moment_nm(mw: ArrayLike) -> FloatArray:
    """Hanks and Kanamori (1979)."""
    return np.asarray(10 ** (1.5 * (np.asarray(mw) + 10.7) - 7))


def magnitude_of(moment: float) -> float:
    return (math.log10(moment) + 7) / 1.5 - 10.7


def rupture_size(mw: float) -> RuptureSize:
    """Yen and Ma (2011)."""
    moment = float(moment_nm(mw))
    length_km = width_km = moment ** (1 / 2) * 10**-8.08
    if moment > _SQUARE_UP_TO_NM:
        length_km, width_km = moment ** (1 / 3) * 10**-4.84, moment ** (1 / 3) * 10**-5.27
    slip_m = moment / (RIGIDITY_PA * 1e6 * length_km * width_km)
    return RuptureSize(
        length_km, width_km, slip_m, 10 ** (0.69 * mw - 4.80), 10 ** (0.82 * mw - 5.46)
    )


def reach_km(mw: float, displacement_mm: float) -> float:
    """The distance at which `expected_mm` falls to a displacement, for a shallow event."""
    return math.sqrt(_strength_mm_km2(mw) / displacement_mm) + rupture_size(mw).length_km / 2


def expected_mm(event: Earthquake, mw: float, lon_deg: ArrayLike, lat_deg: ArrayLike) -> FloatArray:
    """The order of size whatever the mechanism: M0 / (4π μ r²), r being from the rupture."""
    size = rupture_size(mw)
    distance_km = great_circle_km(event.lon_deg, event.lat_deg, lon_deg, lat_deg)
    beyond_km = np.maximum(distance_km - size.length_km / 2, 0)
    range_km = np.hypot(beyond_km, max(event.depth_km - size.width_km / 2, _LEAST_RANGE_KM))
    return np.asarray(np.minimum(_strength_mm_km2(mw) / range_km**2, 1e3 * size.slip_m))


def _strength_mm_km2(mw: float) -> float:
    return float(1e-3 * moment_nm(mw) / (4 * np.pi * RIGIDITY_PA))
