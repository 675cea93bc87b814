"""The ways in which an earthquake may depart from its patches of uniform slip."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from semidyn.core.arrays import FloatArray
from semidyn.quake import patches

# Cell edges, in the patch's lengths and widths from its centre: a plane twice its size each way.
_ALONG = np.linspace(-1, 1, 9)
_UP_DIP = np.linspace(-1, 1, 9)
_TAPER = 0.65
_CORRELATION = 0.5
_ACROSS_RAKE = 0.5
# A patch's parameters are free within about the range in which its displacement is linear in them.
_ANGLES_DEG, _MAGNITUDE, _LOG_SIZE = (12.0, 10.0, 15.0), 0.1, 0.25
_PLACE_OVER_DEPTH = 0.25


@dataclass(frozen=True, eq=False)
class Shapes:
    """Displacement at some places. Each mode has an unknown coefficient of unit variance."""

    mean_mm: FloatArray
    patch_modes: FloatArray
    """A row for each place's east, north and up in turn."""
    slip_modes: FloatArray

    @cached_property
    def level_mm(self) -> FloatArray:
        """How strongly each place feels the event; unlike the mean, it has no nodal lines."""
        uneven_mm2 = (self.slip_modes**2).sum(axis=1).reshape(-1, 3)
        return np.asarray(np.sqrt((self.mean_mm**2 + uneven_mm2).mean(axis=1)))


class SlipPlane:
    """Cells in and around a patch. Their extra slip is a random field that fades outward, with an
    exponential covariance (Mai and Beroza 2002) and a sigma as large as the patch's slip."""

    def __init__(self, parameters: FloatArray) -> None:
        self.fault, self.slip_mm = patches.rectangles(parameters)
        height_km = np.multiply(self.fault.width_km, np.sin(np.radians(self.fault.dip_deg)))
        # It may reach two thirds of the way from the patch's upper edge to the surface.
        room = float(np.divide(self.fault.depth_km, height_km)) - 0.5
        top = 0.5 + 2 / 3 * room
        self.up_dip = np.unique(np.minimum(_UP_DIP, top))
        middles = ((edges[1:] + edges[:-1]) / 2 for edges in (_ALONG, self.up_dip))
        self.cells = np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1).reshape(-1, 2)
        taper = np.exp(-(self.cells**2).sum(axis=1) / (2 * _TAPER**2))
        root = np.linalg.cholesky(np.exp(-cdist(self.cells, self.cells) / _CORRELATION))
        left, reverse = self.slip_mm
        directions = [[left, -_ACROSS_RAKE * reverse], [reverse, _ACROSS_RAKE * left]]
        self.modes_mm = np.kron(taper[:, None] * root, directions)

    def responses(self, places_km: FloatArray) -> FloatArray:
        responses = self.fault.cell_responses(places_km, _ALONG, self.up_dip)
        by_place = responses.transpose(2, 3, 0, 1, 4).reshape(3 * len(places_km), -1)
        return np.asarray(by_place @ self.modes_mm)

    def slip_of_cells_mm(self, coefficients: FloatArray) -> FloatArray:
        inside = (np.abs(self.cells) < 0.5).all(axis=1, keepdims=True)
        return np.asarray(inside * self.slip_mm + (self.modes_mm @ coefficients).reshape(-1, 2))

    def centres_km(self) -> FloatArray:
        """East, north and depth of each cell."""
        east, north, depth, strike, dip, length, width = map(float, vars(self.fault).values())
        strike, dip = np.radians([strike, dip])
        along = length * np.array([np.sin(strike), np.cos(strike), 0])
        up = [-np.cos(dip) * np.cos(strike), np.cos(dip) * np.sin(strike), -np.sin(dip)]
        return np.asarray([east, north, depth] + self.cells @ [along, width * np.array(up)])


class Source:
    """The patches of one or more earthquakes, and the planes around them."""

    def __init__(self, parameters: FloatArray) -> None:
        self.parameters = parameters
        self.planes = [SlipPlane(row) for row in parameters]
        sigmas = []
        for plane in self.planes:
            place_km = _PLACE_OVER_DEPTH * np.asarray(plane.fault.depth_km)
            sigmas += [*[place_km] * 3, *_ANGLES_DEG, _MAGNITUDE, _LOG_SIZE, _LOG_SIZE]
        self._sigmas = np.array(sigmas)

    def shapes_at(self, places_km: FloatArray) -> Shapes:
        mean_mm, slopes = patches.linearised(self.parameters, places_km)
        slip_modes = np.hstack([plane.responses(places_km) for plane in self.planes])
        # Beside a surface trace the slopes have no bound, but the displacement does.
        limit_mm = max(np.hypot(*plane.slip_mm) for plane in self.planes) / 4
        patch_modes = slopes.reshape(mean_mm.size, -1) * self._sigmas
        return Shapes(mean_mm, patch_modes.clip(-limit_mm, limit_mm), slip_modes)
