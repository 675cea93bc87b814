"""Strain and rotation rates of a velocity field, with sigmas and tests of significance.

Round each place, u = u0 + εe·x + εen·y − w·y and v = v0 + εn·y + εen·x + w·x are fitted to the
field on a ring (Hsu 2001). Neighbouring predictions are strongly correlated, so their full
covariance is carried through. Vectors are compared in the centre's tangent plane, which leaves a
rigid plate with no strain on a curved Earth.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import to_geocentric, wrap_longitude
from semidyn.core.errors import InputError
from semidyn.core.lattice import Lattice
from semidyn.core.local_axes import enu_rotation
from semidyn.field.gridding import MOST_NODES, extent_around, spacing_below
from semidyn.field.plane import LocalPlane
from semidyn.field.vector_field import VectorField

_RING_ANGLES = np.arange(8) * np.pi / 4
_RING = np.column_stack([np.cos(_RING_ANGLES), np.sin(_RING_ANGLES)])
# From ∂u/∂x, ∂u/∂y, ∂v/∂x and ∂v/∂y to εe, εn, εen and w.
_FROM_GRADIENT = np.array([[2, 0, 0, 0], [0, 0, 0, 2], [0, 1, 1, 0], [0, -1, 1, 0]]) / 2
_PARAMETERS = ("east", "north", "east_north", "rotation")
_PLACES_AT_ONCE = 32


def strain_grid(
    field: VectorField,
    spacing_deg: float | None = None,
    radius_km: float | None = None,
    significance: float = 0.05,
) -> pd.DataFrame:
    """`strain_rates` at regular nodes, leaving out those that are far from every station."""
    region = extent_around(field.stations.lon_deg, field.stations.lat_deg, field.spacing_km)
    lattice = Lattice.covering(region, spacing_deg or spacing_below(field.spacing_km * 0.6))
    if lattice.rows * lattice.columns > MOST_NODES:
        raise InputError("the strain grid would have too many nodes", "Choose a wider --spacing.")
    lon_deg, lat_deg = lattice.nodes()
    near = ~field.far_from_stations(field.plane.project_km(lon_deg, lat_deg))
    if not near.any():
        raise InputError("no node lies near a station", "Choose a finer --spacing.")
    return strain_rates(field, lon_deg[near], lat_deg[near], radius_km, significance)


def strain_rates(
    field: VectorField,
    lon_deg: ArrayLike,
    lat_deg: ArrayLike,
    radius_km: float | None = None,
    significance: float = 0.05,
) -> pd.DataFrame:
    """A row for each place. Extension and anticlockwise rotation are positive.

    The ring's radius is half the distance between stations unless given. A fault's step within the
    ring counts as strain.
    """
    radius_km = field.spacing_km / 2 if radius_km is None else radius_km
    if not (radius_km > 0 and 0 < significance < 1):
        raise InputError("the radius or the significance is out of range", "Try 5 km and 0.05.")
    lon, lat = np.ravel(lon_deg).astype(np.float64), np.ravel(lat_deg).astype(np.float64)
    rates, covariances = np.empty((len(lon), 4)), np.empty((len(lon), 4, 4))
    for first in range(0, len(lon), _PLACES_AT_ONCE):
        rows = slice(first, first + _PLACES_AT_ONCE)
        rates[rows], covariances[rows] = _ring_fits(field, lon[rows], lat[rows], radius_km)
    limit = float(ndtri(1 - significance / 2))
    tested = np.array([_tested(*pair, limit) for pair in zip(rates, covariances, strict=True)])
    table = pd.DataFrame({"lon": wrap_longitude(lon), "lat": lat})
    for name, (values, slopes) in _quantities(rates).items():
        unit = {"rotation": "urad_yr", "shortening_azimuth": "deg"}.get(name, "ustrain_yr")
        sigmas = np.sqrt(np.maximum(np.einsum("ni,nij,nj->n", slopes, covariances, slopes), 0))
        table[f"{name}_{unit}"], table[f"{name}_sigma_{unit}"] = values, sigmas
        if name in _PARAMETERS:
            table[f"{name}_tested_{unit}"] = tested.reshape(-1, 4)[:, _PARAMETERS.index(name)]
        if name in (*_PARAMETERS, "dilatation"):
            table[f"{name}_significant"] = np.abs(values) > limit * sigmas
    table["no_data"] = field.far_from_stations(field.plane.project_km(lon, lat))
    return table


def _ring_fits(
    field: VectorField, lon_deg: FloatArray, lat_deg: FloatArray, radius_km: float
) -> tuple[FloatArray, FloatArray]:
    """The four parameters and their covariance at each place; mm/yr per km is µstrain/yr."""
    centres = zip(lon_deg, lat_deg, strict=True)
    rings = np.array([LocalPlane(*centre).unproject(radius_km * _RING) for centre in centres])
    ring_lon, ring_lat = rings[:, 0], rings[:, 1]
    count, places_km = len(rings), field.plane.project_km(ring_lon, ring_lat)
    en_mm = field.rotation.en_mm(ring_lon, ring_lat)
    ring_covariances = np.zeros((count, 2, len(_RING), len(_RING)))
    for part in (part for part in field.parts if 2 not in part.axes):
        values, covariance = part.surface.kriging.predict_jointly(places_km)
        en_mm[..., part.axes] += (values + part.surface.mean).reshape(count, len(_RING), -1)
        blocks = covariance.reshape(count, len(_RING), count, len(_RING))
        factors = part.surface.variance_factors
        ring_covariances[:, part.axes] = np.einsum("ninj,k->nkij", blocks, factors)

    axes = enu_rotation(lon_deg, lat_deg)[:, :2]
    offsets_km = np.einsum("nij,nrj->nri", axes, to_geocentric(ring_lon, ring_lat) / 1e3)
    fit = np.linalg.pinv(offsets_km - offsets_km.mean(axis=1, keepdims=True))
    into_plane = np.einsum("nij,nrkj->nrik", axes, enu_rotation(ring_lon, ring_lat)[:, :, :2])
    gradient = np.einsum("ndr,nrik->nidkr", fit, into_plane).reshape(count, 4, 2, len(_RING))
    weights = np.einsum("pg,ngkr->npkr", _FROM_GRADIENT, gradient)
    covariances = np.einsum("npkr,nkrs,nqks->npq", weights, ring_covariances, weights)
    return np.einsum("npkr,nrk->np", weights, en_mm), covariances


def _tested(rates: FloatArray, covariance: FloatArray, limit: float) -> FloatArray:
    """Set the least significant parameter to zero and solve again, until all that stay pass."""
    rates, free = rates.copy(), list(range(4))
    while free:
        scores = np.abs(rates[free]) / np.sqrt(np.maximum(covariance[free, free], 1e-30))
        if scores.min() > limit:
            break
        weakest = free.pop(int(np.argmin(scores)))
        gain = covariance[weakest] / max(covariance[weakest, weakest], 1e-30)
        rates -= gain * rates[weakest]
        covariance = covariance - np.outer(gain, covariance[weakest])
    return np.where(np.isin(np.arange(4), free), rates, 0.0)


def _quantities(rates: FloatArray) -> dict[str, tuple[FloatArray, FloatArray]]:
    """Each quantity, and its derivatives by the four parameters."""
    east, north, east_north, _ = rates.T
    unit = np.broadcast_to(np.eye(4)[:, None], (4, len(rates), 4))
    half_difference, by_difference = (east - north) / 2, (unit[0] - unit[1]) / 2
    shear = np.maximum(np.hypot(half_difference, east_north), 1e-12)
    cosine, sine = (half_difference / shear)[:, None], (east_north / shear)[:, None]
    by_shear = cosine * by_difference + sine * unit[2]
    dilatation, by_dilatation = east + north, unit[0] + unit[1]
    # The extension axis is θ anticlockwise from east, so shortening is −θ clockwise from north.
    azimuth_deg = np.degrees(-np.arctan2(east_north, half_difference) / 2) % 180
    by_azimuth = np.degrees((sine * by_difference - cosine * unit[2]) / (2 * shear[:, None]))
    return {
        **{name: (rates[:, index], unit[index]) for index, name in enumerate(_PARAMETERS)},
        "greatest": (dilatation / 2 + shear, by_dilatation / 2 + by_shear),
        "least": (dilatation / 2 - shear, by_dilatation / 2 - by_shear),
        "shortening_azimuth": (azimuth_deg, by_azimuth),
        "dilatation": (dilatation, by_dilatation),
        "max_shear": (shear, by_shear),
    }
