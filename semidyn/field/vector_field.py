"""A continuous field of ground motion through the stations' vectors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.field.block_trend import BlockTrend, fit_trend
from semidyn.field.collocation import collocate
from semidyn.field.fault_steps import FaultLines, lines_near_stations
from semidyn.field.kriging import Samples
from semidyn.field.options import GridOptions
from semidyn.field.plane import (
    LEAST_SITES,
    LocalPlane,
    site_count,
    usual_spacing_km,
)
from semidyn.field.rigid_rotation import RigidRotation
from semidyn.field.surface import OFFSET_SIGMA_MM, Surface, krige
from semidyn.field.vectors import Estimate, StationVectors, TooFewStationsError
from semidyn.formats.faults import Fault

_GAP_SPACINGS = 3.0
_GAP_LIMITS_KM = (5.0, 500.0)


@dataclass(frozen=True, eq=False)
class FieldPart:
    axes: list[int]
    """Which of east, north and up the surface's columns are."""
    measured: BoolArray
    surface: Surface

    @property
    def name(self) -> str:
        return " and ".join(("east", "north", "up")[axis] for axis in self.axes)


@dataclass(frozen=True, eq=False)
class VectorField:
    stations: StationVectors
    plane: LocalPlane
    rotation: RigidRotation | BlockTrend
    parts: tuple[FieldPart, ...]
    spacing_km: float
    data_gap_km: float

    def predict(self, lon_deg: ArrayLike, lat_deg: ArrayLike) -> Estimate:
        places_km = self.plane.project_km(lon_deg, lat_deg)
        enu_mm, sigma_mm = np.full((2, len(places_km), 3), np.nan)
        for part in self.parts:
            values, variance = part.surface.kriging.predict(places_km)
            enu_mm[:, part.axes] = values + part.surface.mean
            sigma_mm[:, part.axes] = np.sqrt(variance[:, None] * part.surface.variance_factors)
        enu_mm[:, :2] += self.rotation.en_mm(np.ravel(lon_deg), np.ravel(lat_deg))
        return Estimate(enu_mm, sigma_mm, self.far_from_stations(places_km))

    def far_from_stations(self, places_km: FloatArray) -> BoolArray:
        distances_km, _ = KDTree(self.parts[0].surface.kriging.places_km).query(places_km)
        return np.asarray(distances_km > self.data_gap_km)

    def left_out_errors_mm(self) -> FloatArray:
        """Each station's vector less what the other stations predict there."""
        errors_mm = np.full((len(self.stations), 3), np.nan)
        for part in self.parts:
            errors_mm[np.flatnonzero(part.measured)[:, None], part.axes] = (
                part.surface.kriging.left_out_errors
            )
        return errors_mm

    @property
    def kept_faults(self) -> tuple[str, ...]:
        lines = [part.surface.faults for part in self.parts]
        return tuple(sorted({line.names[fault] for line in lines for fault in line.fault}))

    @property
    def has_vertical(self) -> bool:
        return any(2 in part.axes for part in self.parts)


def fit_field(
    stations: StationVectors,
    faults: Sequence[Fault] = (),
    options: GridOptions | None = None,
    *,
    trend: bool = True,
) -> VectorField:
    """Fit a field to vectors that have been screened already.

    With `trend`, a rigid rotation is taken out first and a mean and tilt are left free, as
    velocities need. Without it the field fades to zero away from the stations, as what a fault
    model leaves of earthquake offsets should. Heights are left out if fewer than three sites
    have them. Each of `faults` that outlines a block gets a rotation of its own.
    """
    options = options or GridOptions()
    plane = LocalPlane.around(stations.lon_deg, stations.lat_deg)
    places_km = plane.project_km(stations.lon_deg, stations.lat_deg)
    level = stations.take(stations.has_horizontal)
    if (sites := site_count(places_km[stations.has_horizontal])) < LEAST_SITES:
        raise TooFewStationsError(
            f"a grid needs horizontal motion at {LEAST_SITES} or more separate sites, and there "
            f"{'is' if sites == 1 else 'are'} {sites}",
            "Add stations, or wait until more of them have a long enough history.",
        )
    rotation = fit_trend(level, faults) if trend else RigidRotation(np.zeros(3))
    residuals_mm = stations.enu_mm.copy()
    residuals_mm[:, :2] -= rotation.en_mm(stations.lon_deg, stations.lat_deg)
    lines = lines_near_stations(faults if options.method == "kriging" else (), plane, places_km)
    parts = tuple(_fit_parts(stations, places_km, residuals_mm, lines, options, trend))
    spacing_km = usual_spacing_km(places_km[stations.has_horizontal])
    gap_km = options.data_gap_km or float(np.clip(_GAP_SPACINGS * spacing_km, *_GAP_LIMITS_KM))
    return VectorField(stations, plane, rotation, parts, spacing_km, gap_km)


def _fit_parts(
    stations: StationVectors,
    places_km: FloatArray,
    residuals_mm: FloatArray,
    lines: FaultLines,
    options: GridOptions,
    trend: bool,
) -> Iterator[FieldPart]:
    """Kriging gives east and north one covariance: twice the data, and no favoured axes."""
    trusted = np.isin(stations.station, options.always_keep)
    for axes in ([0, 1], [2]) if options.method == "kriging" else ([0], [1], [2]):
        measured = np.isfinite(residuals_mm[:, axes[0]])
        if site_count(places_km[measured]) < LEAST_SITES:
            continue
        samples = Samples(
            places_km[measured],
            residuals_mm[measured][:, axes],
            (stations.sigma_mm[measured][:, axes] ** 2).mean(axis=1),
            _benchmark_offsets(stations.take(measured)),
        )
        if options.method == "kriging":
            surface = krige(samples, lines, trusted[measured], trend)
        else:
            surface = collocate(samples, lines, options.collocation_bin_km, trend)
        yield FieldPart(axes, measured, surface)


def _benchmark_offsets(stations: StationVectors) -> FloatArray:
    """Levelling measures rates against a benchmark; GNSS stations, if any, tell how that moves."""
    levelled = ~stations.has_horizontal & (stations.survey != "")
    surveys = np.unique(stations.survey[levelled & ~levelled.all()])
    return np.where(levelled[:, None] & (stations.survey[:, None] == surveys), OFFSET_SIGMA_MM, 0.0)
