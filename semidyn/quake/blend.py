"""One source's best linear prediction: its patches, distributed slip, and kriging of the rest.

All three are terms of one covariance, so they are estimated together, and each station's error
when left out has a closed form (Dubrule 1983). Those errors choose the terms and their sizes, and
show which stations are wrong. What is kriged scales with the source's own displacement: it fades
with distance, and cannot follow a station that moved where the earthquake did little.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas, cholesky, lapack
from scipy.special import chdtri

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.field.covariance import Matern
from semidyn.field.plane import usual_spacing_km
from semidyn.quake.observed import UNMEASURED_MM2, VERTICAL_NOISE, Observed
from semidyn.quake.slip import Shapes, Source

_FREEDOM = 4.0
# Chi-squares of a station's three left-out errors: where its weight starts to fall, and is nil.
_DOUBTED, _REJECTED = 12.0, 36.0
# In log density, for each step from the usual terms, so that a few stations decide little.
_DEPARTURE_COST = 1.0
_CALIBRATING, _LARGEST_FACTOR = 25, 9.0


@dataclass(frozen=True)
class Terms:
    slip: float = 0.5
    """The sigma of distributed slip, in units of the patch's."""
    remainder: float = 0.2
    """The sigma of what is kriged, as a share of the displacement."""
    length: float = 2.0
    """Its Matérn length, in station spacings."""
    scatter: float = 0.1
    """From mark to mark, as a share of the displacement."""
    floor_mm: float = 0.7

    @property
    def method(self) -> str:
        return ("distributed slip" if self.slip else "one patch") + " and kriging" * (
            self.remainder > 0
        )


_CHOICES = {
    "scatter": (0.01, 0.04, 0.1, 0.2, 0.4),
    "floor_mm": (0.2, 0.7, 1.5, 3.0, 8.0),
    "slip": (0.0, 0.25, 0.5, 1.0),
    "remainder": (0.0, 0.1, 0.2, 0.4, 0.8),
    "length": (1.0, 2.0, 4.0),
}


@dataclass(frozen=True, eq=False)
class Trial:
    terms: Terms
    whitening: FloatArray
    weights: FloatArray
    errors_mm: FloatArray
    """Each station's offset less what the others predict there."""
    error_covariances: FloatArray
    """As if the station were not in doubt."""
    chi_squares: FloatArray
    score: float
    """The errors' log density under Student's t."""


class Blend:
    def __init__(self, source: Source, observed: Observed, shift_mm: FloatArray) -> None:
        self.source, self._observed = source, observed
        self._shapes = shapes = source.shapes_at(observed.places_km)
        self._misfits_mm = (observed.enu_mm - shapes.mean_mm).ravel()
        self._spacing_km = max(usual_spacing_km(observed.places_km[self._strongest(8)]), 2.0)
        count = len(observed)
        self._fixed = shapes.patch_modes @ shapes.patch_modes.T
        self._fixed += np.kron(np.ones((count, count)), np.diag(observed.shift_sigma_mm**2))
        self._slip = shapes.slip_modes @ shapes.slip_modes.T
        self._doubt_mm2 = self._first_doubts_mm2(shift_mm)

        self.best = self._try(Terms())
        for _ in range(2):
            self._weigh_stations()
            self.best = self._tuned(self.best, tuple(_CHOICES))
        self._weigh_stations()
        self.methods = self._compare_methods()
        self.best = max(self.methods.values(), key=lambda trial: trial.score)
        self._factors = self._variance_factors()

    @property
    def rejected(self) -> BoolArray:
        return np.asarray(self._doubt_mm2[:, 0] >= UNMEASURED_MM2)

    @property
    def shift_mm(self) -> FloatArray:
        weights = self.best.weights.reshape(-1, 3)
        return np.asarray(self._observed.shift_sigma_mm**2 * weights.sum(axis=0))

    @property
    def shift_variance_mm2(self) -> FloatArray:
        prior_mm2, whitening = self._observed.shift_sigma_mm**2, self.best.whitening
        known = (whitening.reshape(len(whitening), -1, 3).sum(axis=1) ** 2).sum(axis=0)
        return np.asarray(np.maximum(prior_mm2 - prior_mm2**2 * known, 0))

    def slip_of_cells_mm(self) -> Iterator[FloatArray]:
        coefficients = self.best.terms.slip**2 * self._shapes.slip_modes.T @ self.best.weights
        for plane in self.source.planes:
            own, coefficients = np.split(coefficients, [plane.modes_mm.shape[1]])
            yield plane.slip_of_cells_mm(own)

    def predict(self, places_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Displacements, and the variance of a new mark's true motion about them."""
        terms, known, shapes = self.best.terms, self._shapes, self.source.shapes_at(places_km)
        modes = np.hstack([shapes.patch_modes, terms.slip * shapes.slip_modes])
        cross = modes @ np.hstack([known.patch_modes, terms.slip * known.slip_modes]).T
        self._add_remainder(cross, terms, places_km, shapes)
        enu_mm = shapes.mean_mm + (cross @ self.best.weights).reshape(-1, 3)
        whitened = blas.dtrmm(1.0, self.best.whitening, cross.T, lower=1)
        unknown = (modes**2).sum(axis=1) - np.einsum("ij,ij->j", whitened, whitened)
        unknown = unknown.reshape(-1, 3) + (terms.remainder * shapes.level_mm[:, None]) ** 2
        variance_mm2 = np.maximum(unknown, 0) + _scatter_mm2(terms, shapes)
        return enu_mm, self._factors * variance_mm2

    def _add_remainder(
        self, covariance: FloatArray, terms: Terms, places_km: FloatArray, shapes: Shapes
    ) -> None:
        if terms.remainder:
            matern = Matern(terms.remainder, terms.length * self._spacing_km)
            shared = matern.between(places_km, self._observed.places_km)
            shared *= np.outer(shapes.level_mm, self._shapes.level_mm)
            for axis in range(3):
                covariance[axis::3, axis::3] += shared

    def _try(self, terms: Terms) -> Trial:
        observed = self._observed
        covariance = self._fixed + terms.slip**2 * self._slip
        self._add_remainder(covariance, terms, observed.places_km, self._shapes)
        own_mm2 = observed.variance_mm2 + _scatter_mm2(terms, self._shapes) + self._doubt_mm2
        covariance[np.diag_indices_from(covariance)] += own_mm2.ravel()
        factor = cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        whitening = np.asarray(lapack.dtrtri(factor, lower=1, overwrite_c=1)[0])
        weights = whitening.T @ (whitening @ self._misfits_mm)
        columns = whitening.T.reshape(len(observed), 3, -1)
        covariances = np.linalg.inv(columns @ columns.swapaxes(1, 2))
        errors_mm = np.einsum("nij,nj->ni", covariances, weights.reshape(-1, 3))
        covariances -= self._doubt_mm2[:, :, None] * np.eye(3)
        scaled = np.linalg.solve(covariances, errors_mm[..., None])[..., 0]
        chi_squares = (errors_mm * scaled).sum(axis=1)
        # A rejected station must have no say in how wide the covariance is.
        tails = (_FREEDOM + 3) * np.log1p(np.minimum(chi_squares, 2 * _REJECTED) / _FREEDOM)
        score = -float((np.linalg.slogdet(covariances)[1] + tails).sum()) / 2
        score -= _DEPARTURE_COST * _departure(terms)
        return Trial(terms, whitening, weights, errors_mm, covariances, chi_squares, score)

    def _tuned(self, best: Trial, names: tuple[str, ...]) -> Trial:
        """Each term in turn moves along its choices for as long as the score rises."""
        for name in names:
            choices = _CHOICES[name]
            start = choices.index(getattr(best.terms, name))
            for values in (choices[start + 1 :], choices[:start][::-1]):
                before = best
                for value in values:
                    trial = self._try(replace(best.terms, **{name: value}))
                    if trial.score <= best.score:
                        break
                    best = trial
                if best is not before:
                    break
        return best

    def _compare_methods(self) -> Mapping[str, Trial]:
        terms = self.best.terms
        slips, remainders = (
            (terms.slip or Terms.slip, 0.0),
            (terms.remainder or Terms.remainder, 0.0),
        )
        trials = (
            self._tuned(self._try(replace(terms, slip=slip, remainder=remainder)), ("scatter",))
            for slip in slips[::-1]
            for remainder in remainders[::-1]
        )
        return {trial.terms.method: trial for trial in trials}

    def _weigh_stations(self) -> None:
        for _ in range(2):
            chi_squares = self.best.chi_squares[:, None]
            variances_mm2 = np.einsum("nii->ni", self.best.error_covariances)
            doubt_mm2 = variances_mm2 * np.maximum((chi_squares / _DOUBTED) ** 2 - 1, 0)
            doubt_mm2 = np.minimum(doubt_mm2, UNMEASURED_MM2 / 2)
            self._doubt_mm2 = np.where(chi_squares > _REJECTED, UNMEASURED_MM2, doubt_mm2)
            self.best = self._try(self.best.terms)

    def _first_doubts_mm2(self, shift_mm: FloatArray) -> FloatArray:
        """From the robust patches, so that a wrong station cannot cast doubt on its neighbours."""
        squares_mm2 = (self._misfits_mm.reshape(-1, 3) - shift_mm) ** 2
        usual_mm2 = self._observed.variance_mm2 + _scatter_mm2(Terms(scatter=0.2), self._shapes)
        is_far_off = (squares_mm2 / usual_mm2).sum(axis=1, keepdims=True) > _DOUBTED
        return np.asarray(is_far_off * np.tile(10 * squares_mm2.sum(axis=1, keepdims=True), 3))

    def _strongest(self, least: int) -> IntArray:
        """The stations that feel the source the most."""
        level_mm = self._shapes.level_mm
        return np.argsort(-level_mm)[: max(int((level_mm > level_mm.max() / 10).sum()), least)]

    def _variance_factors(self) -> FloatArray:
        """What makes the 95% bounds hold the left-out errors near the source.

        Real errors have heavy tails, so rejected stations count too, all but the worst.
        """
        rows = self._strongest(_CALIBRATING)
        noise_mm2 = self._observed.variance_mm2[rows]
        model_mm2 = np.einsum("nii->ni", self.best.error_covariances[rows]) - noise_mm2
        factors = np.ones(3)
        for axes in ([0, 1], [2]):
            bounds_mm2 = (self.best.errors_mm[rows][:, axes] ** 2).sum(axis=1)
            bounds_mm2 /= chdtri(len(axes), 0.05)
            needed = (bounds_mm2 - noise_mm2[:, axes].mean(axis=1)) / model_mm2[:, axes].mean(
                axis=1
            )
            needed = np.sort(needed[noise_mm2[:, axes[0]] < UNMEASURED_MM2])[:-1]
            if len(needed):
                factors[axes] = np.clip(np.quantile(needed, 0.95), 1, _LARGEST_FACTOR)
        return factors


def _scatter_mm2(terms: Terms, shapes: Shapes) -> FloatArray:
    level_mm = shapes.level_mm[:, None]
    return np.asarray((terms.scatter * level_mm) ** 2 + (terms.floor_mm * VERTICAL_NOISE) ** 2)


def _departure(terms: Terms) -> int:
    return sum(
        abs(choices.index(getattr(terms, name)) - choices.index(getattr(Terms, name)))
        for name, choices in _CHOICES.items()
    )
