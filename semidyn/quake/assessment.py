"""Whether an earthquake calls for a new grid, judged from its bulletin (Chen et al. 2017)."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import shapely
from scipy.spatial import KDTree

from semidyn.core.arrays import FloatArray
from semidyn.core.bulletin import Bulletin, Mechanism
from semidyn.core.coastline import land_rings
from semidyn.core.earthquake import Earthquake
from semidyn.core.errors import InputError
from semidyn.core.lattice import Extent
from semidyn.core.time import as_utc, format_time
from semidyn.field.gridding import extent_around
from semidyn.field.plane import LocalPlane, thinned
from semidyn.quake.okada import Rectangles, slip_vector
from semidyn.quake.options import EarthquakeOptions
from semidyn.quake.scaling import RuptureSize, moment_magnitude, reach_km, rupture_size

LARGEST_REACH_KM = 2500.0
_NODES_FROM_CENTRE = 60
_NEGLIGIBLE_MM = 0.5
_SERVED_KM = 150.0


@dataclass(frozen=True)
class Assessment:
    """Displacements are on land, and the worst of the mechanisms tried."""

    needs_model: bool
    max_horizontal_mm: float
    max_vertical_mm: float
    threshold_mm: float
    area_km2: float
    """Of the land that may have moved by more than the threshold."""
    radius_km: float
    """From the epicentre to the farthest of that land."""
    bounds_deg: Extent | None
    moment_magnitude: float
    rupture: RuptureSize
    mechanism: Mechanism | None
    """The one that moves land the most."""

    @property
    def verdict(self) -> str:
        largest = f"land may have moved by up to {self.max_horizontal_mm:.0f} mm horizontally"
        if not self.needs_model:
            return f"No new grid is needed: {largest}, and the limit is {self.threshold_mm:g} mm."
        return (
            f"A new grid is needed: {largest}, and by over {self.threshold_mm:g} mm on about "
            f"{self.area_km2:,.0f} km² within {self.radius_km:.0f} km of the epicentre."
        )


def check_bulletin(event: Earthquake) -> None:
    limits = (
        ("latitude", event.lat_deg, -90, 90, "Are latitude and longitude swapped?"),
        ("longitude", event.lon_deg, -360, 360, "Give decimal degrees, negative in the west."),
        ("depth", event.depth_km, -10, 800, "Give kilometres below sea level."),
        ("magnitude", event.magnitude, 0, 10, "Check the bulletin."),
    )
    for name, value, least, most, remedy in limits:
        if not least <= value <= most:
            raise InputError(f"the {name}, {value:g}, is not between {least} and {most}", remedy)


def bulletin_from(
    time: datetime,
    hypocentre: tuple[float, float, float],
    magnitude: float,
    magnitude_type: str,
    name: str | None = None,
    angles_deg: tuple[float | None, float | None, float | None] = (None, None, None),
) -> Bulletin:
    """From what an operator typed: latitude, longitude and depth; strike, dip and rake."""
    lat_deg, lon_deg, depth_km = map(float, hypocentre)
    # A form may hand over a subclass of datetime.
    time = datetime.fromisoformat(as_utc(time).isoformat())
    name = (name or "").strip() or format_time(time)
    event = Earthquake(name, time, lon_deg, lat_deg, depth_km, float(magnitude), magnitude_type)
    check_bulletin(event)
    given = [float(angle) for angle in angles_deg if angle is not None]
    if not given:
        return Bulletin(event)
    if len(given) < 3:
        raise InputError("a mechanism needs its strike, dip and rake", "Give all three, or none.")
    strike, dip, rake = given
    if not (0 <= strike <= 360 and 0 <= dip <= 90 and -180 <= rake <= 360):
        remedy = "Strike runs from 0 to 360°, dip from 0 to 90° and rake from -180 to 180°."
        raise InputError(f"{strike:g}/{dip:g}/{rake:g} is no mechanism", remedy)
    return Bulletin(event, Mechanism(strike, dip, rake))


def assess_earthquake(
    event: Earthquake,
    options: EarthquakeOptions | None = None,
    mechanism: Mechanism | None = None,
    stations_deg: FloatArray | None = None,
) -> Assessment:
    """With stations' longitudes and latitudes, only land within 150 km of one counts."""
    check_bulletin(event)
    options = options or EarthquakeOptions()
    mw = moment_magnitude(event, options.local_magnitude)
    tried = options.mechanisms_at(event.lon_deg, event.lat_deg)
    tried = [mechanism, mechanism.auxiliary] if mechanism else tried
    plane = LocalPlane(event.lon_deg, event.lat_deg)
    nodes_km, step_km = trial_nodes_km(mw, options.threshold_mm)
    places_km, areas_km2 = _land_places(plane, nodes_km, step_km, mw, stations_deg)

    enu_mm = np.array([scenario_mm(mw, event.depth_km, each, places_km) for each in tried])
    horizontal_mm = np.hypot(enu_mm[..., 0], enu_mm[..., 1])
    moved = (horizontal_mm > options.threshold_mm).any(axis=0)
    return Assessment(
        bool(moved.any()),
        round(float(horizontal_mm.max(initial=0)), 1),
        round(float(np.abs(enu_mm[..., 2]).max(initial=0)), 1),
        options.threshold_mm,
        round(float(areas_km2[moved].sum())),
        round(float(np.hypot(*places_km[moved].T).max(initial=0)), 1),
        extent_around(*plane.unproject(places_km[moved]), step_km) if moved.any() else None,
        round(mw, 2),
        rupture_size(mw),
        tried[int(horizontal_mm.max(axis=1).argmax())] if len(places_km) else None,
    )


def scenario_mm(
    mw: float, depth_km: float, mechanism: Mechanism, places_km: FloatArray
) -> FloatArray:
    """Displacement around the epicentre, with the hypocentre at the middle of the lower edge.

    A fault that would then stand above the ground is slid down its dip.
    """
    size = rupture_size(mw)
    strike, dip = math.radians(mechanism.strike_deg), math.radians(mechanism.dip_deg)
    room_km = max(depth_km, 0) / max(math.sin(dip), 1e-3)
    up_dip_km = min(size.width_km / 2, room_km - size.width_km / 2)
    fault = Rectangles(
        -up_dip_km * math.cos(dip) * math.cos(strike),
        up_dip_km * math.cos(dip) * math.sin(strike),
        max(depth_km, 0) - up_dip_km * math.sin(dip) + 1e-3,
        mechanism.strike_deg,
        mechanism.dip_deg,
        size.length_km,
        size.width_km,
    )
    return 1e3 * size.slip_m * fault.responses(places_km) @ slip_vector(mechanism.rake_deg)


def trial_nodes_km(
    mw: float, threshold_mm: float, least_step_km: float = 0.5
) -> tuple[FloatArray, float]:
    """A square lattice over all that the event could move by the threshold, and its step."""
    radius_km = min(1.2 * reach_km(mw, threshold_mm) + rupture_size(mw).width_km, LARGEST_REACH_KM)
    step_km = max(radius_km / _NODES_FROM_CENTRE, least_step_km)
    count = math.ceil(radius_km / step_km)
    axis_km = step_km * np.arange(-count, count + 1)
    return np.stack(np.meshgrid(axis_km, axis_km), axis=-1).reshape(-1, 2), step_km


def land_around(plane: LocalPlane, radius_km: float) -> shapely.Geometry:
    """In the plane's kilometres."""
    box = extent_around(np.array([plane.lon_deg]), np.array([plane.lat_deg]), radius_km)
    outlines = (shapely.segmentize(shapely.Polygon(ring), 0.2) for ring in land_rings(*box))
    rings_km = (plane.project_km(*shapely.get_coordinates(each).T) for each in outlines)
    return shapely.MultiPolygon([shapely.Polygon(ring) for ring in rings_km])


def _land_places(
    plane: LocalPlane,
    nodes_km: FloatArray,
    step_km: float,
    mw: float,
    stations_deg: FloatArray | None,
) -> tuple[FloatArray, FloatArray]:
    """The nodes on land and the area of each; then shores and stations, so no islet is missed."""
    radius_km = min(max(reach_km(mw, _NEGLIGIBLE_MM), nodes_km.max()), LARGEST_REACH_KM)
    land = land_around(plane, radius_km)
    inland_km = nodes_km[shapely.contains_xy(land, *nodes_km.T)]
    shore_km = shapely.get_coordinates(land)
    shore_km = thinned(shore_km, step_km) if len(shore_km) else shore_km
    places_km = np.vstack([inland_km, shore_km])
    areas_km2 = np.where(np.arange(len(places_km)) < len(inland_km), step_km**2, 0.0)
    if stations_deg is None or not len(stations_deg):
        return places_km, areas_km2
    stations_km = plane.project_km(*stations_deg.T)
    places_km = np.vstack([places_km, stations_km])
    served = np.asarray(KDTree(stations_km).query(places_km)[0]) <= _SERVED_KM
    return places_km[served], np.r_[areas_km2, np.zeros(len(stations_km))][served]
