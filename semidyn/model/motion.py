"""Carries positions through a model, as PROJ's `defmodel` does backward and then forward.

Points go through in batches that fit the processor's cache, each coordinate in one run of memory.
"""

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
_DEGREES_PER_MM = float(np.degrees(1e-3 / SEMI_MAJOR_AXIS_M))


@dataclass(frozen=True, eq=False)
class Carried:
    """A row for each point, NaN where the model does not cover it."""

    positions: FloatArray
    """Longitude and latitude in degrees, and height in metres."""
    change_mm: FloatArray
    variance_mm2: FloatArray
    no_data: BoolArray


@dataclass(frozen=True, eq=False)
class _Sums:
    """East, north and up in rows: the displacements from the datum at the two epochs."""

    from_mm: FloatArray
    to_mm: FloatArray
    variance_mm2: FloatArray
    """Of their difference."""
    no_data: BoolArray


def carry(
    model: DeformationModel, positions: FloatArray, from_years: FloatArray, to_years: FloatArray
) -> Carried:
    count = len(positions)
    moved, change_mm, variance_mm2 = np.empty((3, 3, count))
    no_data = np.empty(count, dtype=bool)
    for first in range(0, count, _POINTS_AT_ONCE):
        batch = slice(first, first + _POINTS_AT_ONCE)
        given = positions.T[:, batch]
        sums, units = _settle(model, given, from_years[batch], to_years[batch])
        np.subtract(sums.to_mm, sums.from_mm, out=change_mm[:, batch])
        np.add(given, change_mm[:, batch] * units, out=moved[:, batch])
        variance_mm2[:, batch], no_data[batch] = sums.variance_mm2, sums.no_data
    return Carried(moved.T, change_mm.T, variance_mm2.T, no_data)


def units_per_mm(lat_deg: FloatArray) -> FloatArray:
    """Degrees of longitude and of latitude, and metres of height, in a millimetre.

    Single precision errs by a micrometre in ten metres, even by a pole, and is much faster.
    """
    cos_lat = np.sin((90 - np.abs(lat_deg)).astype(np.float32) * np.float32(np.pi / 180))
    squared = ECCENTRICITY_SQUARED * cos_lat**2 + (1 - ECCENTRICITY_SQUARED)
    across = np.sqrt(squared) * _DEGREES_PER_MM
    units = np.empty((3, len(lat_deg)))
    units[0] = across / np.maximum(cos_lat, 1e-12)
    units[1], units[2] = across * squared / (1 - ECCENTRICITY_SQUARED), 1e-3
    return units.T


def _settle(
    model: DeformationModel, given: FloatArray, from_years: FloatArray, to_years: FloatArray
) -> tuple[_Sums, FloatArray]:
    """Find each point's datum position by iteration; the sums and the units are those there."""
    early, late = _scales(model, from_years), _scales(model, to_years)
    start = np.array([wrap_longitude(given[0], model.extent.central_lon_deg), given[1]])
    datum, units = start, units_per_mm(start[1]).T
    sums = _sums(model, start, early, late)
    pending = np.flatnonzero(np.abs(sums.from_mm[0]) + np.abs(sums.from_mm[1]) > _SETTLED_MM)
    for _ in range(_MOST_ITERATIONS):
        if not len(pending):
            break
        units = units_per_mm(start[1] - sums.from_mm[1] * units[1]).T
        datum = start - sums.from_mm[:2] * units[:2]
        rows = slice(None) if len(pending) == len(from_years) else pending
        better = _sums(model, datum[:, rows], early[:, rows], late[:, rows])
        moving = np.abs(better.from_mm[:2] - sums.from_mm[:2, rows]).sum(axis=0) > _SETTLED_MM
        for whole, part in zip(vars(sums).values(), vars(better).values(), strict=True):
            whole[..., rows] = part
        pending = pending[moving]
    covered = model.extent.contains(datum[0], datum[1])
    covered &= np.isfinite(sums.to_mm.sum(axis=0))
    covered[pending] = False
    if not covered.all():
        sums.to_mm[:, ~covered] = sums.variance_mm2[:, ~covered] = np.nan
    return sums, units


def _scales(model: DeformationModel, years: FloatArray) -> FloatArray:
    """By component and point."""
    dated = years != DATUM_YEAR
    scales = np.zeros((len(model.components), len(years)))
    if dated.any():
        rows = slice(None) if dated.all() else dated
        scales[:, rows] = [part.time_function.scale(years[rows]) for part in model.components]
    return scales


def _sums(
    model: DeformationModel, places_deg: FloatArray, early: FloatArray, late: FloatArray
) -> _Sums:
    # A point just inside the model may have drifted out of it since the reference epoch.
    west, south, east, north = model.extent
    lon_deg, lat_deg = np.clip(places_deg[0], west, east), np.clip(places_deg[1], south, north)
    from_mm, to_mm, variance_mm2 = np.zeros((3, 3, len(lon_deg)))
    no_data = np.zeros(len(lon_deg), dtype=bool)
    for part, before, after in zip(model.components, early, late, strict=True):
        is_displaced = before.any()
        if not (is_displaced or after.any()):
            continue
        inside, values = part.read(lon_deg, lat_deg)
        bands, before, after = np.ascontiguousarray(values.T), before[inside], after[inside]
        if is_displaced:
            from_mm[:, inside] += before * bands[MOTION]
        to_mm[:, inside] += after * bands[MOTION]
        acts = before != after
        if not acts.all():  # An unknown sigma does not matter where nothing changes.
            bands[SIGMA, ~acts] = 0
        variance_mm2[:, inside] += np.square((after - before) * bands[SIGMA])
        no_data[inside] |= acts & (bands[NO_DATA] > 0.5)
    return _Sums(from_mm, to_mm, variance_mm2, no_data)
