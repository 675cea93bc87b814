"""How densely and how evenly stations cover a country, or each of its areas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import central_longitude, wrap_longitude
from semidyn.field.plane import KM_PER_DEGREE, LocalPlane, distinct_sites
from semidyn.formats.areas import Area

_SAMPLES_PER_AREA = 4000


@dataclass(frozen=True, eq=False)
class AreaSamples:
    """Evenly spread places, each standing for the same number of square kilometres."""

    lon_deg: FloatArray
    lat_deg: FloatArray
    area_km2: float


def sample_area(area: Area) -> AreaSamples:
    """On a lattice in longitude and the sine of latitude, which is an equal-area map."""
    outline = shapely.transform(area.outline, _to_equal_area)
    step = np.sqrt(outline.area / _SAMPLES_PER_AREA)
    places = [np.empty((0, 2))]
    # Part by part, so that far-flung islands do not call for a lattice over the sea between.
    for part in shapely.get_parts(outline) if step > 0 else ():
        west, south, east, north = np.array(part.bounds) / step
        x, y = np.meshgrid(np.arange(np.ceil(west), east), np.arange(np.ceil(south), north))
        inside = shapely.contains_xy(part, x * step, y * step)
        places.append(step * np.column_stack([x[inside], y[inside]]))
    lon_deg, height = np.concatenate(places).T
    lat_deg = np.degrees(np.arcsin(np.radians(height)))
    return AreaSamples(lon_deg, lat_deg, outline.area * KM_PER_DEGREE**2)


def _to_equal_area(vertices_deg: FloatArray) -> FloatArray:
    heights = np.degrees(np.sin(np.radians(vertices_deg[:, 1])))
    return np.column_stack([vertices_deg[:, 0], heights])


def hull_of(name: str, lon_deg: ArrayLike, lat_deg: ArrayLike) -> Area:
    lon = wrap_longitude(lon_deg, central_longitude(lon_deg))
    return Area(name, shapely.MultiPoint(np.column_stack([lon, lat_deg])).convex_hull)


def station_coverage(
    lon_deg: ArrayLike, lat_deg: ArrayLike, areas: Sequence[Area] = ()
) -> pd.DataFrame:
    """A row for the stations' convex hull, then one for each area. Marks on one site count once.

    `evenness` is Clark and Evans's (1954) ratio: 1 for sites at random, less when they cluster,
    and up to 2.15 on a triangular lattice.
    """
    plane = LocalPlane.around(lon_deg, lat_deg)
    sites_km = distinct_sites(plane.project_km(lon_deg, lat_deg))
    site_lon, site_lat = plane.unproject(sites_km)
    tree = KDTree(sites_km)
    neighbour_km = np.asarray(tree.query(sites_km, [2])[0])[:, 0]
    rows = []
    for index, area in enumerate([hull_of("whole network", lon_deg, lat_deg), *areas]):
        samples = sample_area(area)
        nearest_km = pd.Series(neighbour_km[area.contains(site_lon, site_lat) | (index == 0)])
        gaps_km = pd.Series(tree.query(plane.project_km(samples.lon_deg, samples.lat_deg))[0])
        density = len(nearest_km) / samples.area_km2 if samples.area_km2 else np.nan
        rows.append(
            {
                "area": area.name,
                "area_km2": samples.area_km2,
                "sites": len(nearest_km),
                "sites_per_1000_km2": 1e3 * density,
                "median_neighbour_km": nearest_km.median(),
                "evenness": 2 * nearest_km.mean() * np.sqrt(density),
                "median_to_station_km": gaps_km.median(),
                "farthest_to_station_km": gaps_km.max(),
            }
        )
    return pd.DataFrame(rows)
