"""Each kind of condition as a function of its points' field coordinates, with its gradients.

Points are complex numbers, east + i north. So is a gradient: a step dP changes the function by
Re(conj(gradient) dP). Every function gives a row of values, and of gradients by point, for each
equation that the condition makes.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from semidyn.core.arrays import FloatArray
from semidyn.formats.sheets import Condition

Plane = NDArray[np.complex128]
Equations = list[tuple[FloatArray, list[Plane]]]


def as_plane(en: FloatArray) -> Plane:
    return np.asarray(en[..., 0] + 1j * en[..., 1])


def as_pairs(plane: Plane) -> FloatArray:
    return np.stack([plane.real, plane.imag], axis=-1)


def corners(condition: Condition) -> tuple[int, ...]:
    """An angle given by three points is that between two lines from the middle one."""
    if condition.kind in ("angle", "perpendicular") and len(condition.points) == 3:
        first, vertex, last = condition.points
        return vertex, first, vertex, last
    return condition.points


def cross(first: Plane, second: Plane) -> FloatArray:
    return np.asarray((first.conj() * second).imag)


def _point(p: Plane, _: FloatArray) -> Equations:
    gap, one = p[0] - p[1], np.ones_like(p[0])
    return [(gap.real, [one, -one]), (gap.imag, [1j * one, -1j * one])]


def _collinear(p: Plane, _: FloatArray) -> Equations:
    gradients = [-1j * (p[1] - p[2]), 1j * (p[0] - p[2]), -1j * (p[0] - p[1])]
    return [(cross(p[0] - p[2], p[1] - p[2]), gradients)]


def _distance(p: Plane, distance_m: FloatArray) -> Equations:
    length_m = np.abs(p[1] - p[0])
    along = (p[1] - p[0]) / length_m
    return [(length_m - distance_m, [-along, along])]


def _offset(p: Plane, distance_m: FloatArray) -> Equations:
    """The third point's distance from the line, on whichever side it lies."""
    relative = (p[2] - p[0]) / (p[1] - p[0])
    outward = np.where(relative.imag < 0, -1j, 1j) * (p[1] - p[0]) / np.abs(p[1] - p[0])
    gradients = [(relative.real - 1) * outward, -relative.real * outward, outward]
    return [(np.abs(relative.imag * (p[1] - p[0])) - distance_m, gradients)]


def _azimuth(p: Plane, azimuth_deg: FloatArray) -> Equations:
    line = p[1] - p[0]
    turn = -1j / line.conj()
    return [(np.angle(1j / line * np.exp(-1j * np.radians(azimuth_deg))), [-turn, turn])]


def _angle(p: Plane, angle_deg: FloatArray) -> Equations:
    """Clockwise from the first line to the second."""
    first, second = p[1] - p[0], p[3] - p[2]
    back, fore = 1j / first.conj(), -1j / second.conj()
    misclosure = np.angle(first / second * np.exp(-1j * np.radians(angle_deg)))
    return [(misclosure, [-back, back, -fore, fore])]


def _either_way(angle_deg: float) -> Callable[[Plane, FloatArray], Equations]:
    """As an angle: a vanishing dot or cross product could also be had by shrinking the sheet."""

    def equations(p: Plane, _: FloatArray) -> Equations:
        ((misclosure, gradients),) = _angle(p, np.array(angle_deg))
        return [((misclosure + np.pi / 2) % np.pi - np.pi / 2, gradients)]

    return equations


EQUATIONS: Mapping[str, Callable[[Plane, FloatArray], Equations]] = {
    "point": _point,
    "collinear": _collinear,
    "distance": _distance,
    "offset": _offset,
    "azimuth": _azimuth,
    "angle": _angle,
    "perpendicular": _either_way(90.0),
    "parallel": _either_way(0.0),
}
