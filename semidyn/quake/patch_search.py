"""Finds the patches of uniform slip that explain the offsets, whatever the mechanism.

Random faults around each hypocentre are tried, and the best are refined together by damped
Gauss-Newton steps. Stations' errors follow Student's t, so a wrong station has little pull; the
bulletin and the scaling law are Gaussian priors, so a few stations are enough.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.bulletin import Mechanism
from semidyn.field.plane import nearest_neighbours
from semidyn.quake import patches
from semidyn.quake.observed import VERTICAL_NOISE, Observed, nearest_and_some
from semidyn.quake.patches import ANGLES, DIP, RAKE, SIZE, STRIKE

_SAMPLES = 1500
# How many faults are kept, and for how many steps.
_ROUNDS = ((48, 6), (12, 20))
_STATIONS, _NEAREST = 80, 45
_FREEDOM = 3.0
# What one patch cannot be expected to explain: a share of the motion, and the stations' wander.
_MODEL_ERROR, _FLOOR_MM = 0.12, 1.0
_LOCATION_KM, _MAGNITUDE_SIGMA, _LOG_SIZE_SIGMA = 7.0, 0.3, 0.5
_GIVEN_ANGLES_DEG = (15.0, 12.0, 20.0)
_FREE_ANGLES_DEG = (180.0, 60.0, 180.0)
_RIVAL_COST = 12.0
_RIVAL_ANGLE_DEG = 25.0


@dataclass(frozen=True, eq=False)
class Hypocentre:
    place_km: FloatArray
    depth_km: float
    mw: float
    mechanism: Mechanism | None = None

    @property
    def sigmas(self) -> FloatArray:
        """Of a patch's parameters. A rupture may start anywhere on its fault."""
        length_km, width_km = patches.usual_size_km(np.array(self.mw))
        place_km, depth_km = np.hypot(_LOCATION_KM, [length_km / 3, width_km / 5])
        angles = _GIVEN_ANGLES_DEG if self.mechanism else _FREE_ANGLES_DEG
        size = _MAGNITUDE_SIGMA, _LOG_SIZE_SIGMA, _LOG_SIZE_SIGMA
        return np.array([place_km, place_km, depth_km, *angles, *size])

    def sample(self, count: int, random: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Random patches, and the centre of each one's prior."""
        centres = np.tile([*self.place_km, self.depth_km, 0, 0, 0, self.mw, 0, 0], (count, 1))
        spread = 0.8 * self.sigmas
        if self.mechanism:
            planes = np.array([astuple(self.mechanism), astuple(self.mechanism.auxiliary)])
            centres[:, ANGLES] = planes[random.integers(2, size=count)]
        else:
            centres[:, [STRIKE, RAKE]] = random.uniform(-180, 180, (count, 2))
            centres[:, DIP], spread[ANGLES] = random.uniform(10, 90, count), 0
        return centres + spread * random.standard_normal((count, SIZE)), centres


@dataclass(frozen=True, eq=False)
class Candidate:
    parameters: FloatArray
    """A row for each patch."""
    shift_mm: FloatArray
    cost: float


def search_patches(
    observed: Observed, hypocentres: Sequence[Hypocentre], most: int
) -> list[Candidate]:
    """One patch for each hypocentre: the best set, then rivals on clearly different planes."""
    rows = nearest_and_some(np.hypot(*observed.places_km.T), _STATIONS, _NEAREST)
    search = _Search(observed.take(rows), hypocentres)
    for count, steps in _ROUNDS:
        search.keep(np.argsort(search.costs)[: count * len(hypocentres)])
        for _ in range(steps):
            search.step()
    found: list[Candidate] = []
    for index in np.argsort(search.costs):
        vector, cost = search.vectors[index], float(search.costs[index])
        rival = Candidate(vector[:-3].reshape(-1, SIZE), vector[-3:], cost)
        if cost <= search.costs.min() + _RIVAL_COST and all(_differ(rival, f) for f in found):
            found.append(rival)
    return found[:most]


class _Search:
    """Each vector holds the patches' parameters and then the common shift."""

    def __init__(self, observed: Observed, hypocentres: Sequence[Hypocentre]) -> None:
        self._observed = observed
        random = np.random.default_rng(0)
        starts, centres = zip(*(each.sample(_SAMPLES, random) for each in hypocentres), strict=True)
        self._sigmas = np.hstack([*(each.sigmas for each in hypocentres), observed.shift_sigma_mm])
        self._centres = np.hstack([*centres, np.zeros((_SAMPLES, 3))])
        shift_mm = _likely_shift_mm(observed)
        self.vectors = np.hstack([*starts, np.tile(shift_mm, (_SAMPLES, 1))])
        self._weights = 1 / _variances_mm2(observed, shift_mm)
        self._damping = np.ones(_SAMPLES)
        self.costs = self._cost(self.vectors)

    def keep(self, rows: IntArray) -> None:
        self.vectors, self._centres = self.vectors[rows], self._centres[rows]
        self.costs, self._damping = self.costs[rows], self._damping[rows]

    def step(self) -> None:
        count, size = self.vectors.shape
        parameters = self.vectors[:, :-3].reshape(count, -1, SIZE)
        enu_mm, slopes = patches.linearised(parameters, self._observed.places_km)
        slopes = np.concatenate([slopes, np.broadcast_to(np.eye(3), (*enu_mm.shape, 3))], axis=-1)
        misfits_mm = self._observed.enu_mm - enu_mm - self.vectors[:, None, -3:]
        squares = (misfits_mm**2 * self._weights).sum(axis=-1, keepdims=True)
        roots = np.sqrt(self._weights * (_FREEDOM + 3) / (_FREEDOM + squares))
        design = (slopes * roots[..., None] * self._sigmas).reshape(count, -1, size)
        normals = design.swapaxes(1, 2) @ design
        pull = np.einsum("cij,ci->cj", design, (misfits_mm * roots).reshape(count, -1))
        pull -= (self.vectors - self._centres) / self._sigmas
        diagonal = np.einsum("cii->ci", normals)
        diagonal += 1 + self._damping[:, None] * (3 + 0.03 * diagonal)
        change = np.linalg.solve(normals, pull[..., None])[..., 0]
        change /= np.maximum(np.abs(change).max(axis=1, keepdims=True), 1)
        trials = self.vectors + change * self._sigmas
        costs = self._cost(trials)
        better = costs < self.costs
        self.vectors[better], self.costs[better] = trials[better], costs[better]
        self._damping *= np.where(better, 0.3, 6.0)

    def _cost(self, vectors: FloatArray) -> FloatArray:
        parameters = vectors[:, :-3].reshape(len(vectors), -1, SIZE)
        enu_mm = patches.displacements_mm(parameters, self._observed.places_km).sum(axis=1)
        misfits_mm = self._observed.enu_mm - enu_mm - vectors[:, None, -3:]
        squares = (misfits_mm**2 * self._weights).sum(axis=-1)
        prior = (((vectors - self._centres) / self._sigmas) ** 2).sum(axis=1)
        return np.asarray((prior + (_FREEDOM + 3) * np.log1p(squares / _FREEDOM).sum(axis=1)) / 2)


def _likely_shift_mm(observed: Observed) -> FloatArray:
    """What the farthest stations share, as far as the prior allows."""
    farthest = np.argsort(-np.hypot(*observed.places_km.T))[: max(len(observed) // 4, 1)]
    limit_mm = 2 * observed.shift_sigma_mm
    return np.asarray(np.median(observed.enu_mm[farthest], axis=0).clip(-limit_mm, limit_mm))


def _variances_mm2(observed: Observed, shift_mm: FloatArray) -> FloatArray:
    sizes_mm = np.linalg.norm(observed.enu_mm - shift_mm, axis=1)
    around_mm = np.median(sizes_mm[nearest_neighbours(observed.places_km, 3)[1]], axis=1)
    # A station's own offset counts too, or a wild one would be trusted like its quiet neighbours.
    level_mm2 = (sizes_mm**2 + np.minimum(around_mm, 3 * sizes_mm) ** 2) / 2
    floor_mm2 = (_FLOOR_MM * VERTICAL_NOISE) ** 2
    return np.asarray(observed.variance_mm2 + floor_mm2 + _MODEL_ERROR**2 * level_mm2[:, None])


def _differ(first: Candidate, second: Candidate) -> bool:
    normals = []
    for candidate in (first, second):
        strike, dip = np.radians(candidate.parameters[:, [STRIKE, DIP]]).T
        normals.append([np.sin(dip) * np.cos(strike), np.sin(dip) * np.sin(strike), np.cos(dip)])
    cosines = np.abs(np.prod(normals, axis=0).sum(axis=0))
    return bool(cosines.min() < np.cos(np.radians(_RIVAL_ANGLE_DEG)))
