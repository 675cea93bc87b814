"""Surface displacement by slip on rectangles in an elastic half-space (Okada 1985)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray

# μ / (λ + μ), for a Poisson's ratio of 0.25.
_ELASTIC = 0.5
# Here the error of calling the fault vertical equals the rounding error of the general formulas.
_VERTICAL_COSINE = 1e-5
_TINY = 1e-30
_WHOLE = np.array([-0.5, 0.5])


@dataclass(frozen=True, eq=False)
class Rectangles:
    """Faults by their centres, on a flat map. The fields broadcast against each other."""

    east_km: ArrayLike
    north_km: ArrayLike
    depth_km: ArrayLike
    strike_deg: ArrayLike
    dip_deg: ArrayLike
    length_km: ArrayLike
    width_km: ArrayLike

    def responses(self, places_km: FloatArray, opening: bool = False) -> FloatArray:
        """Displacement by unit slip: faults' axes, place, east/north/up, then the kind of slip.

        The kinds are left-lateral, reverse and, if asked for, opening.
        """
        return np.asarray(self.cell_responses(places_km, _WHOLE, _WHOLE, opening)[0, 0])

    def cell_responses(
        self, places_km: FloatArray, along: FloatArray, up_dip: FloatArray, opening: bool = False
    ) -> FloatArray:
        """`responses` of the cells between edges, given in lengths and widths from the centre.

        The first two axes are the cell's place along strike and up dip. Neighbours share corners,
        so this costs a quarter of taking each cell as a fault.
        """
        fields = np.broadcast_arrays(*(np.asarray(each, float) for each in vars(self).values()))
        east, north, depth, strike, dip, length, width = (each[..., None] for each in fields)
        sin_strike, cos_strike = np.sin(np.radians(strike)), np.cos(np.radians(strike))
        sin_dip, cos_dip = np.sin(np.radians(dip)), np.cos(np.radians(dip))
        cos_dip = np.where(np.abs(cos_dip) < _VERTICAL_COSINE, 0.0, cos_dip)
        east, north = places_km[:, 0] - east, places_km[:, 1] - north
        x, y = east * sin_strike + north * cos_strike, north * sin_strike - east * cos_strike
        xi = (x - np.multiply.outer(along, length))[:, None]
        eta = (y * cos_dip + depth * sin_dip - np.multiply.outer(up_dip, width))[None]
        corners = _corner_terms(xi, eta, y * sin_dip - depth * cos_dip, sin_dip, cos_dip, opening)
        kinds = []
        for terms in corners:
            ahead, left, up = (np.diff(np.diff(term, axis=0), axis=1) for term in terms)
            turned = ahead * sin_strike - left * cos_strike, ahead * cos_strike + left * sin_strike
            kinds.append(np.stack([*turned, up], axis=-1))
        return np.asarray(np.stack(kinds, axis=-1) / (-2 * np.pi))


def slip_vector(rake_deg: ArrayLike) -> FloatArray:
    """The left-lateral and reverse parts of unit slip, along a new last axis."""
    rake = np.radians(rake_deg)
    return np.stack([np.cos(rake), np.sin(rake)], axis=-1)


def _corner_terms(
    xi: FloatArray, eta: FloatArray, q: FloatArray, sin: FloatArray, cos: FloatArray, opening: bool
) -> list[tuple[FloatArray, FloatArray, FloatArray]]:
    """The brackets of equations 25 to 27, in Okada's own symbols."""
    y_bar, d_bar = eta * cos + q * sin, eta * sin - q * cos
    x_squared = xi**2 + q**2
    r = np.sqrt(x_squared + eta**2) + _TINY
    r_eta, r_xi = _radius_plus(r, eta, x_squared), _radius_plus(r, xi, eta**2 + q**2)
    q_r = q / r
    over_eta, over_xi = q_r / r_eta, q_r / r_xi
    angle = np.arctan2(xi * eta * np.sign(q), np.abs(q) * r)
    log_eta, r_d = np.log(r_eta), np.maximum(r + d_bar, _TINY)

    secant = 1 / np.where(cos == 0, 1.0, cos)
    x = np.sqrt(x_squared)
    rise = (eta * (x + q * cos) + x * (r + x) * sin) * np.sign(xi * cos)
    i5 = 2 * _ELASTIC * secant * np.arctan2(rise, np.abs(xi * cos) * (r + x))
    i4 = _ELASTIC * secant * (np.log(r_d) - sin * log_eta)
    i3 = _ELASTIC * (y_bar * secant / r_d - log_eta) + sin * secant * i4
    i1 = -secant * (_ELASTIC * xi / r_d + sin * i5)
    if (vertical := cos == 0).any():
        i1 = np.where(vertical, -_ELASTIC / 2 * xi * q / r_d**2, i1)
        i3 = np.where(vertical, _ELASTIC / 2 * (eta / r_d + y_bar * q / r_d**2 - log_eta), i3)
        i4 = np.where(vertical, -_ELASTIC * q / r_d, i4)
        i5 = np.where(vertical, -_ELASTIC * xi * sin / r_d, i5)
    i2 = -_ELASTIC * log_eta - i3

    strike_slip = (
        xi * over_eta + angle + i1 * sin,
        (y_bar + r * cos) * over_eta + i2 * sin,
        (d_bar + r * sin) * over_eta + i4 * sin,
    )
    dip_slip = (
        q_r - i3 * (sin * cos),
        y_bar * over_xi + cos * angle - i1 * (sin * cos),
        d_bar * over_xi + sin * angle - i5 * (sin * cos),
    )
    if not opening:
        return [strike_slip, dip_slip]
    shear = xi * over_eta - angle
    tensile = (
        i3 * sin**2 - q * over_eta,
        d_bar * over_xi + sin * shear + i1 * sin**2,
        i5 * sin**2 - y_bar * over_xi - cos * shear,
    )
    return [strike_slip, dip_slip, tensile]


def _radius_plus(r: FloatArray, part: FloatArray, others_squared: FloatArray) -> FloatArray:
    """R + part, without the cancellation where the part is nearly −R."""
    total = r + np.abs(part)
    return np.where(part < 0, (others_squared + _TINY) / total, total)
