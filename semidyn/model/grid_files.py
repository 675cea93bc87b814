"""A component's grid as a GeoTIFF: metres and 95% limits there, millimetres and sigmas here."""

from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.field.grid import BANDS, NO_DATA, Patch, VectorGrid
from semidyn.formats.geotiff import Band, Raster, decode_geotiff, encode_geotiff

CIRCULAR_95 = 2.447746830680816
LINEAR_95 = 1.959963984540054
_OFFSETS = ("east_offset", "north_offset", "vertical_offset")


def displacement_type(grid: VectorGrid) -> str:
    if grid.has_horizontal:
        return "3d" if grid.has_vertical else "horizontal"
    return "vertical"


def encode_grid(grid: VectorGrid, epsg: int) -> bytes:
    kind = displacement_type(grid).upper()
    metadata = {"TYPE": "DEFORMATION_MODEL", "DISPLACEMENT_TYPE": kind, "UNCERTAINTY_TYPE": kind}
    rasters = [Raster(p.lattice, _bands(grid, p.values), p.parent) for p in grid.patches]
    return encode_geotiff(rasters, metadata, epsg)


def _bands(grid: VectorGrid, values: FloatArray) -> tuple[Band, ...]:
    """The standard bands in their standard order, then ours, which PROJ passes over."""
    # Rounded first, so that a model read and written again gives the same bytes.
    values_m = (values / 1e3).astype(np.float32).astype(np.float64)
    east, north, up, east_sigma, north_sigma, _, _ = np.moveaxis(values_m, -1, 0)
    circular = CIRCULAR_95 * np.sqrt((east_sigma**2 + north_sigma**2) / 2)
    level, vertical = grid.has_horizontal, grid.has_vertical
    planes = [
        ("east_offset", east, level),
        ("north_offset", north, level),
        ("vertical_offset", up, vertical),
        ("horizontal_uncertainty", circular, level),
        ("vertical_uncertainty", LINEAR_95 * values[..., 5] / 1e3, vertical),
        ("east_sigma", east_sigma, level),
        ("north_sigma", north_sigma, level),
    ]
    bands = [Band(name, "metre", plane.astype(np.float32)) for name, plane, held in planes if held]
    return (*bands, Band("no_data", "", values[..., NO_DATA].astype(np.float32)))


def decode_grid(
    content: bytes,
    path: Path,
    kind: str,
    horizontal_95_m: float | None = None,
    vertical_95_m: float | None = None,
) -> VectorGrid:
    """`kind` is the displacement type. The limits stand in for bands that the file lacks."""
    has_horizontal, has_vertical = kind in ("horizontal", "3d"), kind in ("vertical", "3d")
    offsets = _OFFSETS[0 if has_horizontal else 2 : 3 if has_vertical else 2]
    patches = []
    for raster in decode_geotiff(content, path):
        planes = _planes_m(raster, offsets, path)
        values = np.zeros((raster.lattice.rows, raster.lattice.columns, BANDS))
        for name in offsets:
            values[..., _OFFSETS.index(name)] = 1e3 * planes[name]
        if has_horizontal:
            limit_m = planes.get("horizontal_uncertainty", _or_nan(horizontal_95_m))
            values[..., 3] = 1e3 * planes.get("east_sigma", limit_m / CIRCULAR_95)
            values[..., 4] = 1e3 * planes.get("north_sigma", limit_m / CIRCULAR_95)
        if has_vertical:
            limit_m = planes.get("vertical_uncertainty", _or_nan(vertical_95_m))
            values[..., 5] = 1e3 * limit_m / LINEAR_95
        values[..., NO_DATA] = planes.get("no_data", 0.0)
        patches.append(Patch(raster.lattice, values, raster.parent))
    return VectorGrid(tuple(patches), has_horizontal, has_vertical)


def _or_nan(limit_m: float | None) -> float:
    return np.nan if limit_m is None else limit_m


def _planes_m(raster: Raster, offsets: tuple[str, ...], path: Path) -> dict[str, FloatArray]:
    names = [band.name for band in raster.bands]
    if not any(names):  # The specification's order is then taken.
        names = list(offsets[: len(names)])
    if missing := [name for name in offsets if name not in names]:
        raise FormatError(f"has no band {', '.join(missing)}", "Check the master file.", path)
    bands = dict(zip(names, raster.bands, strict=False))
    if units := {bands[name].unit for name in offsets} - {"metre", ""}:
        raise FormatError(f"has offsets in {', '.join(units)}", "Give them in metres.", path)
    return {name: band.values.astype(np.float64) for name, band in bands.items()}
