"""Carries positions through a model, as PROJ's `defmodel` does backward and then forward."""

from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.ellipsoid import ECCENTRICITY_SQUARED, SEMI_MAJOR_AXIS_M, wrap_longitude
from semidyn.field.grid import MOTION, NO_DATA, SIGMA
from semidyn.model.deformation_model import DeformationModel

DATUM_YEAR = -np.inf
"""Stands for the datum's own coordinates, which no component has displaced."""

_POINTS_AT_ONCE = 8192
_MOST_ITERATIONS = 20
# The grids are read this near the datum position. Even on a fault their slope is a few per cent.
_SETTLED_MM = 0.05


@dataclass(frozen=True, eq=False)
class Carried:
    """NaN in the rows of points that the model does not cover."""

    positions: FloatArray
    """Longitude and latitude in degrees, and height in metres."""
    variance_mm2: FloatArray
    no_data: BoolArray


def carry(
    model: DeformationModel, positions: FloatArray, from_years: FloatArray, to_years: FloatArray
) -> Carried:
    count = len(positions)
    carried = Carried(np.empty((count, 3)), np.empty((count, 3)), np.empty(count, dtype=bool))
    for first in range(0, count, _POINTS_AT_ONCE):
        rows = slice(first, first + _POINTS_AT_ONCE)
        part = _carry(model, positions[rows], from_years[rows], to_years[rows])
        carried.positions[rows] = part.positions
        carried.variance_mm2[rows] = part.variance_mm2
        carried.no_data[rows] = part.no_data
    return carried


def units_per_mm(lat_deg: FloatArray) -> FloatArray:
    """Degrees of longitude and of latitude, and metres of height, in a millimetre."""
    cos_lat = np.cos(np.radians(lat_deg))
    squared = 1 - ECCENTRICITY_SQUARED * (1 - cos_lat**2)
    across = np.sqrt(squared) * np.degrees(1e-3 / SEMI_MAJOR_AXIS_M)
    north = across * squared / (1 - ECCENTRICITY_SQUARED)
    return np.column_stack([across / cos_lat, north, np.full(len(north), 1e-3)])


def _carry(
    model: DeformationModel, given: FloatArray, from_years: FloatArray, to_years: FloatArray
) -> Carried:
    scales = np.array([_scales(model, years) for years in (from_years, to_years)])
    start = given.copy()
    start[:, 0] = wrap_longitude(given[:, 0], model.extent.central_lon_deg)
    units = units_per_mm(start[:, 1])
    sums = _Sums(len(start))
    pending: slice | np.ndarray = slice(None)
    for _ in range(_MOST_ITERATIONS):
        guess_mm = sums.from_mm[pending].copy()
        sums.update(
            model, start[pending] - guess_mm * units[pending], scales[..., pending], pending
        )
        change_mm = sums.from_mm[pending] - guess_mm
        moving = np.abs(change_mm[:, 0]) + np.abs(change_mm[:, 1]) > _SETTLED_MM
        if not moving.all():
            pending = np.arange(len(start))[pending][moving]
        if not moving.any():
            break
    units = units_per_mm(start[:, 1] - sums.from_mm[:, 1] * units[:, 1])
    back = sums.from_mm * units
    covered = model.extent.contains(start[:, 0] - back[:, 0], start[:, 1] - back[:, 1])
    covered[pending] = False
    positions = given + sums.to_mm * units - back
    covered &= np.isfinite(positions[:, 0] + positions[:, 1] + positions[:, 2])
    positions[~covered] = sums.variance_mm2[~covered] = np.nan
    return Carried(positions, sums.variance_mm2, sums.no_data)


def _scales(model: DeformationModel, years: FloatArray) -> FloatArray:
    """By component and point."""
    is_datum = years == DATUM_YEAR
    plain = np.where(is_datum, 2000.0, years)
    return np.array([part.time_function.scale(plain) * ~is_datum for part in model.components])


class _Sums:
    """Each point's displacement from the datum at its two epochs, and the variance between them."""

    def __init__(self, count: int) -> None:
        self.from_mm, self.to_mm, self.variance_mm2 = np.zeros((3, count, 3))
        self.no_data = np.zeros(count, dtype=bool)

    def update(
        self, model: DeformationModel, at: FloatArray, scales: FloatArray, rows: slice | np.ndarray
    ) -> None:
        # A point just inside the model may have drifted out of it since the reference epoch.
        west, south, east, north = model.extent
        lon_deg, lat_deg = np.clip(at[:, 0], west, east), np.clip(at[:, 1], south, north)
        from_mm, to_mm, variance_mm2 = np.zeros((3, len(at), 3))
        no_data = np.zeros(len(at), dtype=bool)
        for part, early, late in zip(model.components, scales[0], scales[1], strict=True):
            if not (early.any() or late.any()):
                continue
            inside, bands = part.read(lon_deg, lat_deg)
            early, late = early[inside, None], late[inside, None]
            from_mm[inside] += early * bands[:, MOTION]
            to_mm[inside] += late * bands[:, MOTION]
            acts = early != late
            variance_mm2[inside] += np.where(acts, ((late - early) * bands[:, SIGMA]) ** 2, 0)
            no_data[inside] |= acts[:, 0] & (bands[:, NO_DATA] > 0.5)
        self.from_mm[rows], self.to_mm[rows] = from_mm, to_mm
        self.variance_mm2[rows], self.no_data[rows] = variance_mm2, no_data
