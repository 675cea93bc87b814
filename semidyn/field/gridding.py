"""Lays a field out on nodes: a base grid, a finer one where stations crowd, and fault patches."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_dilation, morphological_gradient

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.ellipsoid import central_longitude, wrap_longitude
from semidyn.core.errors import InputError
from semidyn.core.lattice import Extent, Lattice
from semidyn.field.block_trend import BlockTrend
from semidyn.field.grid import BANDS, MOTION, SIGMA, Patch, VectorGrid, as_bands
from semidyn.field.options import GridOptions
from semidyn.field.plane import KM_PER_DEGREE, nearest_neighbours
from semidyn.field.vector_field import VectorField

_SPACINGS_DEG = (0.001, 0.002, 0.005, 0.01, 0.02, 0.04, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0)
_NODES_PER_STATION_SPACING = 4
_USUAL_NODES = 100_000
MOST_NODES = 4_000_000
_MOST_FAULT_NODES = 600_000
_LARGEST_MARGIN_KM = 200.0
_TILE_CELLS = 4
_LEAST_STEP_MM = 0.5
# How far a mapped trace may lie from the real one.
_TRACE_SIGMA_KM = 0.25


def grid_field(field: VectorField, options: GridOptions | None = None) -> VectorGrid:
    options = options or GridOptions()
    region = region_of(field, options)
    wanted_deg = options.spacing_deg or spacing_below(field.spacing_km / _NODES_PER_STATION_SPACING)
    base = Lattice.covering(region, options.spacing_deg or _affordable(region, wanted_deg))
    if base.rows * base.columns > MOST_NODES:
        cause = f"a spacing of {wanted_deg}° needs {base.rows * base.columns:,} nodes"
        raise InputError(cause, "Choose a wider spacing or narrower bounds.")
    patches = [Patch(base, _evaluate(field, base))]
    if base.lon_step_deg >= 2 * wanted_deg:
        patches += _crowded_patch(field, patches[0], wanted_deg)
    patches += _fault_patches(field, patches[-1], len(patches) - 1, options.fault_spacing_m)
    return VectorGrid(tuple(patches), True, field.has_vertical)


def region_of(field: VectorField, options: GridOptions) -> Extent:
    if options.bounds_deg:
        west, south, east, north = options.bounds_deg
        return Extent(west, south, east + 360 * (east < west), north)
    margin_km = min(field.data_gap_km, _LARGEST_MARGIN_KM)
    return extent_around(field.stations.lon_deg, field.stations.lat_deg, margin_km)


def extent_around(lon_deg: FloatArray, lat_deg: FloatArray, margin_km: float) -> Extent:
    """The box round some places. Across 180° its east edge is greater than 180."""
    lon = wrap_longitude(lon_deg, central_longitude(lon_deg))
    margin_deg = margin_km / KM_PER_DEGREE
    south, north = max(lat_deg.min() - margin_deg, -90), min(lat_deg.max() + margin_deg, 90)
    margin_deg /= max(np.cos(np.radians(np.abs(lat_deg).max())), 0.1)
    west, east = lon.min() - margin_deg, lon.max() + margin_deg
    if east - west > 350:
        return Extent(-180.0, float(south), 180.0, float(north))
    turn = 360 * (west < -180)
    return Extent(float(west + turn), float(south), float(east + turn), float(north))


def spacing_below(limit_km: float) -> float:
    """The widest round number of degrees that is within the limit."""
    limit_deg = limit_km / KM_PER_DEGREE
    return max((step for step in _SPACINGS_DEG if step <= limit_deg), default=_SPACINGS_DEG[0])


def _affordable(region: Extent, wanted_deg: float) -> float:
    least_deg = max(wanted_deg, np.sqrt(region.area_deg2 / _USUAL_NODES))
    return next(step for step in _SPACINGS_DEG if step >= least_deg)


def _evaluate(field: VectorField, lattice: Lattice) -> FloatArray:
    return as_bands(field.predict(*lattice.nodes()), lattice, field.has_vertical)


def _read(patch: Patch, lattice: Lattice) -> FloatArray:
    bands = VectorGrid((replace(patch, parent=None),)).bands_at(*lattice.nodes())
    return bands.reshape(lattice.rows, lattice.columns, BANDS)


def _crowded_patch(field: VectorField, base: Patch, wanted_deg: float) -> Iterator[Patch]:
    """A national network keeps its detail when a few distant stations stretch the base grid."""
    places_km = field.plane.project_km(field.stations.lon_deg, field.stations.lat_deg)
    crowded = nearest_neighbours(places_km, 3)[0][:, -1] <= field.data_gap_km
    lattice = base.lattice
    lon_deg = wrap_longitude(field.stations.lon_deg, lattice.extent.central_lon_deg)
    crowded &= lattice.extent.contains(lon_deg, field.stations.lat_deg)
    if not crowded.any():
        return
    column, row = lattice.indices(lon_deg[crowded], field.stations.lat_deg[crowded])
    margin = int(field.data_gap_km / KM_PER_DEGREE / lattice.lat_step_deg) + 1
    columns = range(
        max(column.min() - margin, 0), min(column.max() + margin + 1, lattice.columns - 1)
    )
    rows = range(max(row.min() - margin, 0), min(row.max() + margin + 1, lattice.rows - 1))
    affordable = int(np.sqrt(_USUAL_NODES / (len(rows) * len(columns))))
    division = min(round(lattice.lon_step_deg / wanted_deg), affordable)
    if division > 1:
        fine = lattice.subdivided(rows, columns, division)
        values = _read(base, fine)
        # The rim keeps the base grid's values, so that there is no step along it.
        values[1:-1, 1:-1] = _evaluate(field, fine)[1:-1, 1:-1]
        yield Patch(fine, values, 0)


def _fault_patches(
    field: VectorField, parent: Patch, parent_index: int, spacing_m: float
) -> Iterator[Patch]:
    """Tiles in which the parent's smeared fault steps are replaced by sharp ones."""
    coarse = parent.lattice
    refined = _cells_along_faults(field, coarse)
    tiles = np.unique(np.argwhere(refined) // _TILE_CELLS, axis=0)
    wanted = np.ceil(coarse.lat_step_deg * KM_PER_DEGREE * 1e3 / spacing_m)
    division = int(min(wanted, np.sqrt(_MOST_FAULT_NODES / max(len(tiles), 1)) / _TILE_CELLS))
    # The correction fades to nothing at the rim of the refined cells, leaving no step there.
    padded = np.pad(refined, 1)
    interior = padded[:-1, :-1] & padded[1:, :-1] & padded[:-1, 1:] & padded[1:, 1:]
    fade = Patch(coarse, np.repeat(interior[..., None].astype(np.float64), BANDS, axis=2))
    for first_row, first_column in tiles * _TILE_CELLS if division > 1 else ():
        rows = range(first_row, min(first_row + _TILE_CELLS, coarse.rows - 1))
        columns = range(first_column, min(first_column + _TILE_CELLS, coarse.columns - 1))
        corners = coarse.subdivided(rows, columns, 1)
        nodes = np.s_[rows.start : rows.stop + 1, columns.start : columns.stop + 1]
        fine = coarse.subdivided(rows, columns, division)
        values = _read(Patch(corners, parent.values[nodes]), fine)
        weight = _read(Patch(corners, fade.values[nodes]), fine)[..., :1]
        sharp = _steps(field, fine)
        smeared = _read(Patch(corners, sharp[::division, ::division]), fine)
        values[..., MOTION] += weight * (sharp - smeared)[..., MOTION]
        values[..., SIGMA] = np.hypot(values[..., SIGMA], weight * sharp[..., SIGMA])
        yield Patch(fine, values, parent_index)


def _cells_along_faults(field: VectorField, lattice: Lattice) -> BoolArray:
    """Cells that a step worth drawing crosses, and those next to them."""
    crossed = np.zeros((lattice.rows - 1, lattice.columns - 1), dtype=bool)
    for part in field.parts:
        lines = part.surface.faults.take(
            np.linalg.norm(part.surface.slip, axis=1) >= _LEAST_STEP_MM
        )
        longest_km = np.hypot(*(lines.ends_km - lines.starts_km).T).max(initial=0)
        along_km = lines.samples_km(int(8 * longest_km / KM_PER_DEGREE / lattice.lat_step_deg) + 2)
        lon_deg, lat_deg = field.plane.unproject(along_km)
        lon_deg = wrap_longitude(lon_deg, lattice.extent.central_lon_deg)
        inside = lattice.extent.contains(lon_deg, lat_deg)
        column, row = lattice.indices(lon_deg[inside], lat_deg[inside])
        crossed[row, column] = True
    if isinstance(field.rotation, BlockTrend):
        blocks = field.rotation.block_at(*lattice.nodes()).reshape(lattice.rows, lattice.columns)
        crossed |= np.ptp(sliding_window_view(blocks, (2, 2)), axis=(2, 3)) > 0
    return np.asarray(binary_dilation(crossed, np.ones((3, 3), bool)))


def _steps(field: VectorField, lattice: Lattice) -> FloatArray:
    """The faults' part of the field, and the sigma that comes of not knowing a point's side."""
    places_km = field.plane.project_km(*lattice.nodes())
    bands = np.zeros((len(places_km), BANDS))
    for part in field.parts:
        lines, slip = part.surface.faults, part.surface.slip
        if len(lines):
            bands[:, part.axes] = lines.steps(places_km, slip)
            distances_km, piece = lines.nearest(places_km)
            wrong_side = 0.5 * np.exp(-0.5 * (distances_km / _TRACE_SIGMA_KM) ** 2)
            variance = wrong_side * (slip[piece] ** 2).mean(axis=1)
            bands[:, np.add(part.axes, SIGMA.start)] = np.sqrt(variance)[:, None]
    nodes = bands.reshape(lattice.rows, lattice.columns, BANDS)
    if isinstance(field.rotation, BlockTrend):
        trend_mm = field.rotation.en_mm(*lattice.nodes()).reshape(lattice.rows, lattice.columns, 2)
        doubt_mm = morphological_gradient(trend_mm, size=(3, 3, 1)) / 2
        nodes[..., :2] += trend_mm
        sigmas = np.s_[..., SIGMA.start : SIGMA.start + 2]
        nodes[sigmas] = np.hypot(nodes[sigmas], doubt_mm)
    return nodes
