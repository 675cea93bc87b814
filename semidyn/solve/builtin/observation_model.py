"""The carrier phase that a station should observe, less clocks, ambiguities and the ionosphere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.equipment import Equipment
from semidyn.core.local_axes import enu_rotation
from semidyn.core.time import day_of_year
from semidyn.formats.antex import Antenna
from semidyn.formats.blq import OceanLoading
from semidyn.solve.builtin.sky import NADIR_DEG, Sky, dot, length, patterns_for
from semidyn.solve.physics import tides, troposphere
from semidyn.solve.physics.carriers import Carriers

_SCHWARZSCHILD_RADIUS_M = 8.87e-3


@dataclass(frozen=True, eq=False)
class Setup:
    """Equipment with its calibration, from some time on."""

    from_s: float
    equipment: Equipment
    antenna: Antenna | None


@dataclass(frozen=True, eq=False)
class Site:
    xyz_m: FloatArray
    setups: Sequence[Setup]
    loading: OceanLoading | None = None
    pole_arcsec: tuple[float, float] | None = None

    def setup_index(self, seconds: FloatArray) -> IntArray:
        changes_s = [setup.from_s for setup in self.setups[1:]]
        return np.searchsorted(changes_s, seconds + 0.5).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Prediction:
    phase_m: FloatArray
    """By [frequency, observation]."""
    wind_up_cycles: FloatArray
    """Already in `phase_m`."""
    sin_elevation: FloatArray
    partials: FloatArray
    """By [observation, parameter]: X, Y, Z, the zenith delay, and its gradients east and north."""


def predict(
    sky: Sky, site: Site, epoch: IntArray, satellite: IntArray, late_s: FloatArray, on: Carriers
) -> Prediction:
    """For signals received `late_s` after their epochs, in satellite and then time order."""
    lon_deg, lat_deg, height_m = map(float, to_geographic(site.xyz_m))
    axes = enu_rotation(lon_deg, lat_deg)
    antenna_m = site.xyz_m + _displacement_enu_m(sky, site) @ axes
    line_m = sky.sight_lines_m(epoch, satellite, late_s, antenna_m[epoch])
    range_m = length(line_m)
    toward = line_m / range_m[:, None]
    local = toward @ axes.T
    sin_elevation = local[:, 2]
    safe_sin = np.maximum(sin_elevation, 0.02)

    wet = troposphere.wet_mapping(safe_sin, lat_deg)
    dry = troposphere.hydrostatic_mapping(safe_sin, lat_deg, height_m, day_of_year(sky.day))
    delay_m = dry * troposphere.zenith_hydrostatic_m(lat_deg, height_m)
    delay_m += wet * troposphere.zenith_wet_m(lat_deg, height_m)
    radii_m = length(line_m + site.xyz_m) + length(site.xyz_m)
    shapiro_m = _SCHWARZSCHILD_RADIUS_M * np.log((radii_m + range_m) / (radii_m - range_m))

    phase_m = range_m + delay_m + shapiro_m + _satellite_antenna_m(sky, epoch, satellite, toward)
    phase_m += _receiver_antenna_m(sky, site, epoch, satellite, local)
    wind_up_cycles = _wind_up_cycles(sky, epoch, satellite, toward, axes)
    phase_m += wind_up_cycles * [on.first_m, on.second_m]
    tilt = troposphere.gradient_mapping(safe_sin) / np.sqrt(1 - safe_sin**2 + 1e-12)
    partials = np.column_stack([-toward, wet, tilt[:, None] * local[:, :2]])
    return Prediction(phase_m, wind_up_cycles, sin_elevation, partials)


def _displacement_enu_m(sky: Sky, site: Site) -> FloatArray:
    """From the marker's mean position to the antenna reference point, by epoch."""
    eccentricities_m = np.array([setup.equipment.eccentricity_enu_m for setup in site.setups])
    enu_m = eccentricities_m[site.setup_index(sky.seconds)]
    enu_m = enu_m + tides.solid_tide_enu_m(site.xyz_m, sky.sun_moon)
    if site.loading:
        enu_m += tides.ocean_loading_enu_m(site.loading, sky.sun_moon)
    if site.pole_arcsec:
        enu_m += tides.pole_tide_enu_m(site.xyz_m, sky.sun_moon.mjd[0], *site.pole_arcsec)
    return np.asarray(enu_m)


def _satellite_antenna_m(
    sky: Sky, epoch: IntArray, satellite: IntArray, toward: FloatArray
) -> FloatArray:
    cos_nadir = np.minimum(-dot(toward, sky.down[epoch, satellite]), 1.0)
    nadir_deg = np.minimum(np.degrees(np.arccos(cos_nadir)), NADIR_DEG[-1] - 1e-6)
    below, table = nadir_deg.astype(np.int64), sky.antenna_variation_m
    share = nadir_deg - below
    variation_m = (1 - share) * table[:, satellite, below] + share * table[:, satellite, below + 1]
    return np.asarray(variation_m + dot(sky.antenna_offset_m[:, epoch, satellite], toward))


def _receiver_antenna_m(
    sky: Sky, site: Site, epoch: IntArray, satellite: IntArray, local: FloatArray
) -> FloatArray:
    correction_m = np.zeros((2, epoch.size))
    setup_of, system_of = site.setup_index(sky.seconds)[epoch], sky.systems[satellite]
    for index, setup in enumerate(site.setups):
        for system in set(sky.systems.tolist()):
            own = np.flatnonzero((setup_of == index) & (system_of == system))
            patterns = patterns_for(setup.antenna, system) if setup.antenna else None
            east, north, up = local[own].T
            azimuth = np.arctan2(east, north) - np.radians(setup.equipment.antenna_azimuth_deg)
            level = np.hypot(east, north)
            toward_neu = np.array([level * np.cos(azimuth), level * np.sin(azimuth), up])
            angles_deg = np.degrees(np.arctan2(level, up)), np.degrees(azimuth)
            for frequency, pattern in enumerate(patterns or ()):
                offset_m = pattern.offset_m @ toward_neu
                correction_m[frequency, own] = pattern.variation_at(*angles_deg) - offset_m
    return correction_m


def _wind_up_cycles(
    sky: Sky, epoch: IntArray, satellite: IntArray, toward: FloatArray, axes: FloatArray
) -> FloatArray:
    """Wu et al. (1993), Manuscr. Geod. 18.

    The yaw is added apart from the geometry. It is then exactly the same at every station, so a
    fast turn can neither fake a slip nor, if mismodelled, reach a double difference.
    """
    path = -toward
    forward = sky.along_track[epoch, satellite]
    sideways = np.cross(sky.down[epoch, satellite], forward)
    sending = forward - dot(path, forward)[:, None] * path - np.cross(path, sideways)
    north, west = axes[1], -axes[0]
    receiving = north - (path @ north)[:, None] * path + np.cross(path, west)
    angle = np.arctan2(dot(path, np.cross(sending, receiving)), dot(sending, receiving))
    return np.asarray((np.unwrap(angle) - sky.yaw_rad[epoch, satellite]) / (2 * np.pi))
