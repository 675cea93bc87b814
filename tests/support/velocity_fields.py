"""Networks with a planted velocity field, and small models made without any fitting."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd

from semidyn.core.lattice import Extent, Lattice
from semidyn.field import Estimate, VectorGrid
from semidyn.field.plane import LocalPlane
from semidyn.formats.faults import Fault
from semidyn.model import DeformationModel, ModelDescription, velocity_component

EPOCH = datetime(2010, 1, 1, tzinfo=UTC)
CHILE = LocalPlane(-71.0, -33.0)
TAIWAN = Extent(120.0, 22.0, 122.0, 25.0)
HORIZONTAL = ["ve_mm_yr", "vn_mm_yr"]


def at(year, month=1, day=1):
    return datetime(year, month, day, tzinfo=UTC)


def smooth(x_km, y_km):
    return 20 + 4 * np.sin(x_km / 40), 10 + 3 * np.cos(y_km / 50), 0.02 * x_km


def creeping(x_km, y_km):
    """The ground east of x = 0 slides north at 25 mm/yr."""
    east, north, up = smooth(x_km, y_km)
    return east, north + 25 * (x_km > 0), up


def network(motion=smooth, count=60, plane=CHILE, half_km=50, noise=0.2, seed=1):
    random = np.random.default_rng(seed)
    return stations_at(random.uniform(-half_km, half_km, (count, 2)), motion, plane, noise, seed)


def stations_at(places_km, motion=smooth, plane=CHILE, noise=0.2, seed=1):
    places_km = np.array(places_km, dtype=float)
    lon, lat = plane.unproject(places_km)
    table = pd.DataFrame({"station": [f"S{n:03}" for n in range(len(lon))], "lon": lon, "lat": lat})
    random = np.random.default_rng(seed + 1000)
    for axis, values in zip("enu", motion(*places_km.T), strict=True):
        table[f"v{axis}_mm_yr"] = values + random.normal(0, noise, len(lon))
        table[f"s{axis}_mm_yr"] = noise
    return table


def fault(name, *vertices_km, plane=CHILE):
    return Fault(name, (np.column_stack(plane.unproject(np.array(vertices_km, dtype=float))),))


def planted_grid(motion, extent=TAIWAN, step_deg=0.1, sigma=1.0):
    """`motion` is east, north and up: constants, or a function of longitude and latitude."""
    lattice = Lattice.covering(extent, step_deg)
    lon, lat = lattice.nodes()
    values = motion(lon, lat) if callable(motion) else motion
    enu = np.column_stack([np.broadcast_to(value, lon.shape) for value in values]).astype(float)
    estimate = Estimate(enu, np.full(enu.shape, sigma), np.zeros(len(lon), dtype=bool))
    return VectorGrid.from_estimate(lattice, estimate)


def planted_model(motion=(30, -10, 2), extent=TAIWAN, **described):
    description = ModelDescription("planted", EPOCH, **{"frame": "ITRF2014", **described})
    component = velocity_component("velocities", planted_grid(motion, extent), EPOCH)
    return DeformationModel(description, (component,), input_fingerprint=component.fingerprint)
