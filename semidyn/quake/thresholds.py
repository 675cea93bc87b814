"""The least magnitude that matters, by position and depth (Chen et al. 2017)."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.bulletin import Mechanism
from semidyn.core.earthquake import Earthquake
from semidyn.core.errors import InputError
from semidyn.core.lattice import Extent, Lattice
from semidyn.field.plane import LocalPlane
from semidyn.quake.assessment import land_around, scenario_mm, trial_nodes_km
from semidyn.quake.options import EarthquakeOptions
from semidyn.quake.scaling import moment_magnitude, reach_km

_MAGNITUDES = np.arange(40, 81) / 10
_LAND_STEP_KM = 2.0
_LEAST_LAND_POINTS = 4
_MOST_NODES = 100_000
_LARGEST_REGION_KM = 3000.0
_SEISMIC_MAGNITUDE, _SEISMIC_RADIUS_KM = 4.0, 10.0
_SMOOTHING_RADIUS_KM, _LEAST_TO_SMOOTH = 30.0, 6


def threshold_map(
    bounds: Extent,
    depths_km: Sequence[float],
    options: EarthquakeOptions | None = None,
    spacing_deg: float = 0.1,
    catalogue: Sequence[Earthquake] = (),
) -> pd.DataFrame:
    """`lon,lat,depth_km,least_ml`: the least ML that moves four land points, 2 km apart, by more
    than the threshold. It is blank where ML 8 does not.

    With a catalogue, only places and depths at which earthquakes happen are listed.
    """
    options = options or EarthquakeOptions()
    lattice = Lattice.covering(bounds, spacing_deg)
    if lattice.rows * lattice.columns > _MOST_NODES:
        raise InputError("the map has too many nodes", "Choose a wider spacing or smaller bounds.")
    lon_deg, lat_deg = lattice.nodes()
    plane = LocalPlane.around(lon_deg, lat_deg)
    nodes_km = plane.project_km(lon_deg, lat_deg)
    if np.abs(nodes_km).max() > _LARGEST_REGION_KM:
        raise InputError("the region is too large for a flat map", "Map it in parts.")
    magnitudes = [_as_moment_magnitude(ml, options) for ml in _MAGNITUDES]
    margin_km = 2 * reach_km(magnitudes[-1], options.threshold_mm)
    land = _Land(plane, float(np.abs(nodes_km).max() + min(margin_km, 1000)))
    tried: dict[Mechanism, BoolArray] = {}
    for node, place_deg in enumerate(zip(lon_deg, lat_deg, strict=True)):
        for mechanism in options.mechanisms_at(*place_deg):
            tried.setdefault(mechanism, np.zeros(len(nodes_km), bool))[node] = True
    deepest_km = _seismic_depths_km(plane, nodes_km, catalogue)

    tables = []
    for depth_km in depths_km:
        least, listed = np.full(len(nodes_km), np.nan), deepest_km >= depth_km
        for ml, mw in zip(_MAGNITUDES, magnitudes, strict=True):
            for mechanism, applies in tried.items():
                if len(open_nodes := np.flatnonzero(applies & listed & np.isnan(least))):
                    around_km, step_km = trial_nodes_km(mw, options.threshold_mm, _LAND_STEP_KM)
                    enu_mm = scenario_mm(mw, depth_km, mechanism, around_km)
                    moved_km = around_km[np.hypot(*enu_mm[:, :2].T) > options.threshold_mm]
                    points = land.count(nodes_km[open_nodes], moved_km)
                    points *= (step_km / _LAND_STEP_KM) ** 2
                    least[open_nodes[points >= _LEAST_LAND_POINTS]] = ml
        columns = {"lon": lon_deg.round(6), "lat": lat_deg.round(6), "depth_km": float(depth_km)}
        tables.append(pd.DataFrame(columns | {"least_ml": least})[listed])
    return pd.concat(tables, ignore_index=True)


def _as_moment_magnitude(ml: float, options: EarthquakeOptions) -> float:
    event = Earthquake("", datetime.now(UTC), 0, 0, 0, ml, "ML")
    return moment_magnitude(event, options.local_magnitude)


class _Land:
    """A raster, since millions of places are looked up."""

    def __init__(self, plane: LocalPlane, radius_km: float) -> None:
        self._half = int(radius_km / _LAND_STEP_KM) + 1
        axis_km = _LAND_STEP_KM * np.arange(-self._half, self._half + 1)
        land = land_around(plane, radius_km)
        self._is_land = np.pad(shapely.contains_xy(land, axis_km[:, None], axis_km), 1)

    def count(self, centres_km: FloatArray, around_km: FloatArray) -> FloatArray:
        """For each centre, how many of the places around it are land."""
        counts = np.zeros(len(centres_km))
        for index, centre_km in enumerate(centres_km if len(around_km) else ()):
            cells = np.rint((centre_km + around_km) / _LAND_STEP_KM).astype(int) + self._half + 1
            counts[index] = self._is_land[*cells.clip(0, len(self._is_land) - 1).T].sum()
        return counts


def _seismic_depths_km(
    plane: LocalPlane, nodes_km: FloatArray, catalogue: Sequence[Earthquake]
) -> FloatArray:
    """The deepest event near each node, smoothed; NaN where there is none."""
    if not catalogue:
        return np.full(len(nodes_km), np.inf)
    felt = [event for event in catalogue if event.magnitude > _SEISMIC_MAGNITUDE]
    lon_deg, lat_deg, depths_km = np.reshape(
        [(event.lon_deg, event.lat_deg, event.depth_km) for event in felt], (-1, 3)
    ).T
    near = KDTree(plane.project_km(lon_deg, lat_deg)).query_ball_point(nodes_km, _SEISMIC_RADIUS_KM)
    deepest_km = np.array([depths_km[rows].max() if rows else np.nan for rows in near])
    known = np.isfinite(deepest_km)
    around = KDTree(nodes_km[known]).query_ball_point(nodes_km, _SMOOTHING_RADIUS_KM)
    return np.array(
        [
            deepest_km[known][rows].mean() if np.size(rows) >= _LEAST_TO_SMOOTH else own_km
            for rows, own_km in zip(around, deepest_km, strict=True)
        ]
    )
