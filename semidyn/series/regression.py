"""Generalised least squares of east, north and up on one set of terms, made for trying more."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.least_squares import UndeterminedError, invert_normals
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.series.noise import Noise, NoiseCovariance
from semidyn.series.terms import SEASONS, Term, design_rows

_ANNUAL_PRIOR_MM = np.array([3.0, 3.0, 6.0])
_WEAK_ANNUAL_PRIOR_MM = 30.0
# A candidate that keeps less of its information than this repeats terms already there.
_INDEPENDENT_SHARE = 1e-6


class Observations:
    """The days in use with their noise. Arrays here have the component as their first axis."""

    def __init__(
        self,
        days: FloatArray,
        enu_mm: FloatArray,
        quality: FloatArray,
        noise: Sequence[Noise],
        *,
        sees_seasons: bool,
    ) -> None:
        self.days, self.enu_mm, self.quality, self.noise = days, enu_mm, quality, noise
        self._annual_prior_mm = _WEAK_ANNUAL_PRIOR_MM if sees_seasons else _ANNUAL_PRIOR_MM
        self._covariances = [
            NoiseCovariance(days, *pair) for pair in zip(quality, noise, strict=True)
        ]
        self._information: dict[Term, FloatArray] = {}
        self._solved: dict[Term, tuple[FloatArray, FloatArray]] = {}

    @cached_property
    def solved_values(self) -> FloatArray:
        pairs = zip(self._covariances, self.enu_mm, strict=True)
        return np.vstack([covariance.solve(values[None]) for covariance, values in pairs])

    @cached_property
    def step_information(self) -> FloatArray:
        return np.array([covariance.step_information() for covariance in self._covariances])

    def solve(self, rows: FloatArray) -> FloatArray:
        return np.array([covariance.solve(rows) for covariance in self._covariances])

    def gram(self, rows: FloatArray) -> FloatArray:
        return np.array([covariance.gram(rows) for covariance in self._covariances])

    def information(self, terms: Sequence[Term], rows: FloatArray) -> FloatArray:
        """Each term's weight before any other is allowed for. Kept, as a search asks again."""
        if new := [index for index, term in enumerate(terms) if term not in self._information]:
            found = np.array(
                [covariance.information(rows[new]) for covariance in self._covariances]
            )
            self._information.update(zip([terms[index] for index in new], found.T, strict=True))
        return np.array([self._information[term] for term in terms]).T

    def design(self, terms: Sequence[Term]) -> tuple[FloatArray, FloatArray]:
        """The terms' rows, and the same under each component's inverse covariance."""
        if new := [term for term in terms if term not in self._solved]:
            rows = design_rows(new, self.days)
            pairs = zip(rows, self.solve(rows).transpose(1, 0, 2), strict=True)
            self._solved.update(zip(new, pairs, strict=True))
        known = [self._solved[term] for term in terms]
        return np.array([row for row, _ in known]), np.stack([row for _, row in known], axis=1)

    def prior_precisions(self, terms: Sequence[Term]) -> FloatArray:
        """Seasons that the data cannot resolve are held near zero, at a usual amplitude.

        So a short or campaign series fits a bare line, whose sigma allows for the seasons.
        """
        precisions = np.zeros((3, len(terms)))
        for index, term in enumerate(terms):
            if term.kind in SEASONS:
                prior_mm = self._annual_prior_mm * term.scale_days / DAYS_PER_YEAR
                precisions[:, index] = prior_mm**-2.0
        return precisions


@dataclass(frozen=True, eq=False)
class Trials:
    """What each of several candidate terms would be, were it alone added."""

    pull: FloatArray
    information: FloatArray

    @property
    def sizes(self) -> FloatArray:
        return self.pull / self.information

    @property
    def sigmas(self) -> FloatArray:
        return np.asarray(self.information**-0.5)

    @property
    def chi_squares(self) -> FloatArray:
        return np.asarray((self.pull**2 / self.information).sum(axis=0))


class Regression:
    def __init__(self, observations: Observations, terms: Sequence[Term]) -> None:
        self.observations, self.terms = observations, tuple(terms)
        self.rows, self._solved_rows = observations.design(terms)
        normals = self._solved_rows @ self.rows.T
        normals[:, range(len(terms)), range(len(terms))] += observations.prior_precisions(terms)
        self.covariance = invert_normals(normals)
        self.sizes = np.vecdot(self.covariance, (observations.solved_values @ self.rows.T)[:, None])
        self._variances = np.diagonal(self.covariance, axis1=1, axis2=2)

    def plus(self, *terms: Term) -> "Regression":
        """With more terms; or this very fit, if the days cannot tell them from the rest."""
        try:
            return Regression(self.observations, [*self.terms, *terms])
        except UndeterminedError:
            return self

    def minus(self, *terms: Term) -> "Regression":
        return Regression(self.observations, [term for term in self.terms if term not in terms])

    @property
    def residuals_mm(self) -> FloatArray:
        return np.asarray(self.observations.enu_mm - self.sizes @ self.rows)

    @property
    def chi_squares(self) -> FloatArray:
        """By how much the misfit would grow without each term."""
        return np.asarray((self.sizes**2 / self._variances).sum(axis=0))

    def try_terms(self, terms: Sequence[Term]) -> Trials:
        rows = design_rows(terms, self.observations.days)
        information = self.observations.information(terms, rows)
        shared = self._solved_rows @ rows.T
        explained = (shared * (self.covariance @ shared)).sum(axis=1)
        return _trials(self._solved_residuals @ rows.T, information, explained)

    def try_pairs(self, firsts: Sequence[Term], seconds: Sequence[Term]) -> FloatArray:
        """The chi-square of adding each of the first terms together with each of the second."""
        rows, split = design_rows([*firsts, *seconds], self.observations.days), len(firsts)
        shared = self._solved_rows @ rows.T
        gram = self.observations.gram(rows)
        left = gram - shared.transpose(0, 2, 1) @ self.covariance @ shared
        pull, own = self._solved_residuals @ rows.T, np.diagonal(left, axis1=1, axis2=2)
        first_pull, first_own = pull[:, :split, None], np.maximum(own[:, :split, None], 1e-30)
        cross = left[:, :split, split:]
        second = _trials(
            pull[:, None, split:] - cross * first_pull / first_own,
            np.diagonal(gram, axis1=1, axis2=2)[:, None, split:],
            np.diagonal(gram - left, axis1=1, axis2=2)[:, None, split:] + cross**2 / first_own,
        )
        return np.asarray((first_pull**2 / first_own).sum(axis=0) + second.chi_squares)

    def try_steps(self, instead_of: Term | None = None) -> Trials:
        """A step at every day in turn, perhaps in place of a term now fitted."""
        pull, explained, gains = self._step_sums
        if instead_of is not None:
            index = self.terms.index(instead_of)
            gain, variance = gains[:, index], self._variances[:, index, None]
            pull = pull + gain * self.sizes[:, index, None] / variance
            explained = explained - gain**2 / variance
        return _trials(pull, self.observations.step_information, explained)

    def shift_per_step(self, index: int) -> FloatArray:
        """How far a term's size is thrown by a unit step, left unfitted, at each day."""
        return self._step_sums[2][:, index]

    @cached_property
    def _solved_residuals(self) -> FloatArray:
        fitted = (self.sizes[:, None] @ self._solved_rows)[:, 0]
        return np.asarray(self.observations.solved_values - fitted)

    @cached_property
    def _step_sums(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        shared = _sums_to_end(self._solved_rows)
        gains = self.covariance @ shared
        explained = np.einsum("cpn,cpn->cn", shared, gains)
        return _sums_to_end(self._solved_residuals), explained, gains


def _sums_to_end(values: FloatArray) -> FloatArray:
    return np.ascontiguousarray(np.cumsum(values[..., ::-1], axis=-1)[..., ::-1])


def _trials(pull: FloatArray, information: FloatArray, explained: FloatArray) -> Trials:
    left = information - explained
    independent = left > _INDEPENDENT_SHARE * information
    return Trials(np.where(independent, pull, 0.0), np.where(independent, left, 1e-30))
