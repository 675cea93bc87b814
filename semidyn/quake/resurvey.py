"""Where an earthquake moved the ground by more than coordinates can bear."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from semidyn.core.arrays import FloatArray
from semidyn.core.coastline import land_rings
from semidyn.core.columns import OFFSETS, SIGMAS
from semidyn.field.grid import VectorGrid
from semidyn.field.plane import KM_PER_DEGREE
from semidyn.formats.geojson import write_features

_CELLS = 240


@dataclass(frozen=True)
class ResurveyArea:
    outline: shapely.Geometry
    """Polygons in degrees, sea included. Across 180° their longitudes run on."""
    land_km2: float
    threshold_mm: float

    @property
    def rings_deg(self) -> list[FloatArray]:
        return list(
            map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(self.outline)))
        )

    def write(self, path: Path) -> None:
        outline = shapely.orient_polygons(shapely.set_precision(self.outline, 1e-5))
        properties = {"threshold_mm": self.threshold_mm, "land_km2": self.land_km2}
        feature = {
            "type": "Feature",
            "properties": properties,
            "geometry": json.loads(shapely.to_geojson(outline)),
        }
        write_features(path, [] if shapely.is_empty(outline) else [feature])


def resurvey_area(grid: VectorGrid, threshold_mm: float) -> ResurveyArea:
    """Where the horizontal displacement exceeds the threshold."""
    corners = []
    for patch in grid.patches:
        moved = (np.hypot(patch.values[..., 0], patch.values[..., 1]) > threshold_mm).ravel()
        places_deg, step_deg = (
            np.column_stack(patch.lattice.nodes())[moved],
            patch.lattice.lat_step_deg,
        )
        corners += [places_deg - step_deg, places_deg + step_deg]
    if not len(corners_deg := np.vstack(corners)):
        return ResurveyArea(shapely.MultiPolygon(), 0.0, threshold_mm)
    (west, south), (east, north) = corners_deg.min(axis=0), corners_deg.max(axis=0)
    lon_deg, lat_deg = np.linspace(west, east, _CELLS + 1), np.linspace(south, north, _CELLS + 1)
    centres = np.meshgrid((lon_deg[1:] + lon_deg[:-1]) / 2, (lat_deg[1:] + lat_deg[:-1]) / 2)
    moved = np.hypot(*grid.read(*centres).enu_mm[:, :2].T).reshape(_CELLS, _CELLS) > threshold_mm
    rows, edges = np.nonzero(np.diff(np.pad(moved, ((0, 0), (1, 1))), axis=1))
    runs = shapely.box(
        lon_deg[edges[::2]], lat_deg[rows[::2]], lon_deg[edges[1::2]], lat_deg[rows[::2] + 1]
    )
    outline = shapely.simplify(shapely.union_all(runs), (north - south) / _CELLS)
    land = shapely.MultiPolygon([shapely.Polygon(r) for r in land_rings(west, south, east, north)])
    on_land = moved & shapely.contains_xy(land, *centres).reshape(moved.shape)
    cell_km2 = (east - west) * (north - south) * (KM_PER_DEGREE / _CELLS) ** 2
    land_km2 = cell_km2 * np.cos(np.radians(centres[1][on_land])).sum()
    return ResurveyArea(outline, round(float(land_km2)), threshold_mm)


def points_to_resurvey(grid: VectorGrid, points: pd.DataFrame, threshold_mm: float) -> pd.DataFrame:
    """Of `id,lon,lat`, those that moved by more than the threshold (`resurvey`) or may have, within
    two sigmas (`check`), the farthest moved first."""
    estimate = grid.read(points["lon"], points["lat"])
    table = points[["id", "lon", "lat"]].copy()
    table[OFFSETS], table[SIGMAS] = estimate.enu_mm.round(1), estimate.sigma_mm.round(1)
    moved_mm = np.hypot(*estimate.enu_mm[:, :2].T)
    table["horizontal_mm"] = moved_mm.round(1)
    table["action"] = np.where(moved_mm > threshold_mm, "resurvey", "check")
    may_have = moved_mm + 2 * estimate.sigma_mm[:, :2].max(axis=1) > threshold_mm
    due: pd.DataFrame = table[may_have]
    return due.sort_values("horizontal_mm", ascending=False, ignore_index=True)
