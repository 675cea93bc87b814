"""Patches of uniform slip, each a vector of nine numbers that any search may vary freely."""

from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.constants import RIGIDITY_PA
from semidyn.field.plane import LocalPlane
from semidyn.quake.okada import Rectangles, slip_vector
from semidyn.quake.scaling import moment_nm

EAST, NORTH, DEPTH, STRIKE, DIP, RAKE, MAGNITUDE, LOG_LENGTH, LOG_WIDTH = range(9)
"""The centre in km, angles in degrees, Mw, and the size as ratios to the usual one."""
SIZE = 9
ANGLES = slice(STRIKE, RAKE + 1)

_STEPS = 1e-3 * np.array([5, 5, 5, 20, 20, 20, 0.3, 1, 1])
_LEAST_TOP_KM = 0.1
_LEAST_DIP_DEG = 3.0


@dataclass(frozen=True)
class Patch:
    """A rectangle of uniform slip, by its centre."""

    lon_deg: float
    lat_deg: float
    depth_km: float
    strike_deg: float
    dip_deg: float
    rake_deg: float
    length_km: float
    width_km: float
    slip_m: float
    moment_magnitude: float

    @classmethod
    def from_parameters(cls, parameters: FloatArray, plane: LocalPlane) -> "Patch":
        fault, slip_mm = rectangles(parameters)
        lon_deg, lat_deg = plane.unproject(parameters[None, :2])
        rake_deg = np.degrees(np.arctan2(slip_mm[1], slip_mm[0]))
        angles = np.mod(fault.strike_deg, 360), fault.dip_deg, rake_deg
        size = fault.length_km, fault.width_km, np.hypot(*slip_mm) / 1e3, parameters[MAGNITUDE]
        values = np.array([lon_deg[0], lat_deg[0], fault.depth_km, *angles, *size])
        return cls(*values.round(4).tolist())

    def outline_deg(self) -> FloatArray:
        """Its corners as seen from above, those of the upper edge first."""
        strike, dip = np.radians([self.strike_deg, self.dip_deg])
        along_km = self.length_km / 2 * np.array([np.sin(strike), np.cos(strike)])
        up_km = self.width_km / 2 * np.cos(dip) * np.array([-np.cos(strike), np.sin(strike)])
        corners_km = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]]) @ [along_km, up_km]
        return np.column_stack(LocalPlane(self.lon_deg, self.lat_deg).unproject(corners_km))


def usual_size_km(mw: FloatArray) -> tuple[FloatArray, FloatArray]:
    """An area of 10^(Mw − 4) km² (Wells and Coppersmith 1994), more oblong for greater events."""
    side_km, stretch = 10 ** (mw / 2 - 2), np.sqrt(np.clip(1 + 0.6 * (mw - 6), 1, 2.5))
    return side_km * stretch, side_km / stretch


def rectangles(parameters: FloatArray) -> tuple[Rectangles, FloatArray]:
    """The faults, kept below the ground, and their left-lateral and reverse slip in mm."""
    east, north, depth, strike, dip, rake, mw, *log_size = np.moveaxis(parameters, -1, 0)
    # A fault may tip over the vertical; it is then the same fault described from its other end.
    tipped = dip > 90
    strike, rake = strike + 180 * tipped, np.where(tipped, -rake, rake)
    dip = np.maximum(np.where(tipped, 180 - dip, dip), _LEAST_DIP_DEG)
    length_km, width_km = np.array(usual_size_km(mw)) * np.exp(np.clip(log_size, -3, 3))
    half_height_km = width_km / 2 * np.sin(np.radians(dip))
    depth = half_height_km + _LEAST_TOP_KM + np.logaddexp(0, depth - half_height_km)
    slip_mm = 1e-3 * moment_nm(mw) / (RIGIDITY_PA * length_km * width_km)
    faults = Rectangles(east, north, depth, strike, dip, length_km, width_km)
    return faults, slip_mm[..., None] * slip_vector(rake)


def displacements_mm(parameters: FloatArray, places_km: FloatArray) -> FloatArray:
    faults, slip_mm = rectangles(parameters)
    return np.asarray(np.einsum("...nij,...j->...ni", faults.responses(places_km), slip_mm))


def linearised(parameters: FloatArray, places_km: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The summed displacement of some patches, and its slopes by all of their parameters.

    `parameters` ends in (patch, 9), the displacement in (place, 3), the slopes in (place, 3, 9P).
    """
    nudges = np.vstack([np.zeros(SIZE), np.diag(_STEPS)])
    trials_mm = displacements_mm(parameters[..., None, :] + nudges, places_km)
    enu_mm = trials_mm[..., 0, :, :]
    slopes = (trials_mm[..., 1:, :, :] - enu_mm[..., None, :, :]) / _STEPS[:, None, None]
    slopes = slopes.reshape(*slopes.shape[:-4], -1, *slopes.shape[-2:])
    return enu_mm.sum(axis=-3), np.moveaxis(slopes, -3, -1)
