"""Lays an earthquake's displacement out on nested grids, finest over the fault."""

import math
from collections.abc import Sequence

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import wrap_longitude
from semidyn.core.lattice import Extent, Lattice
from semidyn.field.grid import BANDS, MOTION, SIGMA, Patch, VectorGrid, as_bands
from semidyn.field.gridding import extent_around
from semidyn.field.plane import KM_PER_DEGREE
from semidyn.quake.assessment import LARGEST_REACH_KM
from semidyn.quake.inversion import OffsetField
from semidyn.quake.patches import Patch as FaultPatch
from semidyn.quake.scaling import magnitude_of, moment_nm, reach_km

_FADED_MM = 0.25
_FADE_SHARE = 0.12
_DIVISION = 3
# Bilinear reading of a field that falls as 1/r² errs by 0.75 (step/r)², so under 1% at this many.
_STEPS_FROM_FAULT = 10
_MOST_CELLS = 130
_STEPS_PER_DEPTH = 6
_LEAST_STEP_KM = 0.25


def grid_offsets(field: OffsetField) -> VectorGrid:
    """The grid fades to zero at its edge, which lies where a quarter of a millimetre is left."""
    faults = [
        FaultPatch.from_parameters(row, field.plane)
        for blend in field.blends
        for row in blend.source.parameters
    ]
    corners_deg = np.vstack([fault.outline_deg() for fault in faults])
    moment = moment_nm([fault.moment_magnitude for fault in faults]).sum() / len(field.blends)
    fine_km, margin_km = _finest(faults, corners_deg)
    outer_km = min(max(reach_km(magnitude_of(moment), _FADED_MM), 2 * margin_km), LARGEST_REACH_KM)
    levels = max(math.ceil(math.log(outer_km / (40 * fine_km), _DIVISION)), 1)
    step_deg = float(f"{fine_km / KM_PER_DEGREE:.1g}") * _DIVISION**levels
    base = Lattice.covering(_around(corners_deg, outer_km), step_deg)
    patches = [Patch(base, _faded(field, base, base.extent))]
    for level in range(levels):
        parent = patches[-1].lattice
        around_km = max(_STEPS_FROM_FAULT * parent.lat_step_deg * KM_PER_DEGREE, margin_km)
        lattice = _within(parent, _around(corners_deg, around_km))
        # The rim keeps the coarser grid's values, so that there is no step along it.
        values = VectorGrid(tuple(patches)).bands_at(*lattice.nodes())
        values = values.reshape(lattice.rows, lattice.columns, BANDS)
        values[1:-1, 1:-1] = _faded(field, lattice, base.extent)[1:-1, 1:-1]
        patches.append(Patch(lattice, values, level))
    return VectorGrid(tuple(patches))


def _finest(faults: Sequence[FaultPatch], corners_deg: FloatArray) -> tuple[float, float]:
    """The finest step, and how far beyond the faults it is needed, both in km."""
    margin_km = max(max(f.width_km / 2, min(f.depth_km, 30)) for f in faults)
    top_km = min(f.depth_km - f.width_km / 2 * math.sin(math.radians(f.dip_deg)) for f in faults)
    area_km2 = _around(corners_deg, margin_km).area_deg2 * KM_PER_DEGREE**2
    affordable_km = math.sqrt(area_km2) / _MOST_CELLS
    return max(min(top_km, 12) / _STEPS_PER_DEPTH, affordable_km, _LEAST_STEP_KM), margin_km


def _around(places_deg: FloatArray, margin_km: float) -> Extent:
    return extent_around(places_deg[:, 0], places_deg[:, 1], margin_km)


def _within(parent: Lattice, wanted: Extent) -> Lattice:
    west, south, east, north = wanted.near(parent.extent)
    columns, rows = parent.indices(np.array([west, east]), np.array([south, north]))
    cells = range(rows[0], rows[1] + 1), range(columns[0], columns[1] + 1)
    return parent.subdivided(*cells, _DIVISION)


def _faded(field: OffsetField, lattice: Lattice, whole: Extent) -> FloatArray:
    lon_deg, lat_deg = lattice.nodes()
    values = as_bands(field.predict(wrap_longitude(lon_deg), lat_deg), lattice, has_vertical=True)
    across = (lon_deg - whole.west_deg) / (whole.east_deg - whole.west_deg)
    up = (lat_deg - whole.south_deg) / (whole.north_deg - whole.south_deg)
    inward = np.minimum.reduce([across, 1 - across, up, 1 - up]).reshape(*values.shape[:2], 1)
    fade = np.sin(np.pi / 2 * np.clip(inward / _FADE_SHARE, 0, 1)) ** 2
    # What is faded away is still motion, so the sigma takes it up.
    values[..., SIGMA] = np.hypot(fade * values[..., SIGMA], (1 - fade) * values[..., MOTION])
    values[..., MOTION] *= fade
    return values
