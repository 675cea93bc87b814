"""Finding the decay after a step, with a time constant that the three components share."""

from collections.abc import Iterable

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.series.regression import Regression
from semidyn.series.terms import DECAYS, Kind, Term

DECAY_THRESHOLD = 40.0

_BOUNDS_DAYS = {Kind.LOGARITHMIC: (0.5, 365.0), Kind.EXPONENTIAL: (5.0, 730.0)}
_FIRST_TRIES_DAYS = {Kind.LOGARITHMIC: (4.0, 100.0), Kind.EXPONENTIAL: (20.0, 250.0)}
_NARROWING_FACTORS = (3.0, 1.8, 1.35, 1.16, 1.08, 1.04, 1.02, 1.01)
_GREAT_STEP_MM = 200.0
_GREAT_STEP_STRETCH = 5.0
_LARGE_STEP_MM = 50.0
_LEAST_COSINE = 0.5
_LARGEST_OVER_STEP = 4.0


def decays_of(fit: Regression, step: Term) -> list[Term]:
    return [term for term in fit.terms if term.kind in DECAYS and term.day == step.day]


def horizontal_mm(fit: Regression, term: Term) -> FloatArray:
    """What a step or a decay amounts to by the last day."""
    index = fit.terms.index(term)
    return np.asarray(fit.sizes[:2, index] * fit.rows[index, -1])


def with_decay(fit: Regression, step: Term, *, any_direction: bool) -> Regression:
    """Add the best decay after a step, if one is significant and could be its aftermath.

    Afterslip carries on the way that the earthquake went, and is not far larger. Without that
    rule, any slow wander after a step would fit some decay, which would then bend the rate.
    """
    search = _ConstantSearch(fit, step)
    term, chi_square = max(map(search.best_single, DECAYS), key=lambda found: found[1])
    if chi_square <= DECAY_THRESHOLD:
        return fit
    if (trial := fit.plus(term)) is fit:
        return fit
    step_mm = horizontal_mm(trial, step)
    if np.linalg.norm(step_mm) > _LARGE_STEP_MM:
        # A great earthquake has afterslip and also the mantle's slower flow.
        pair, pair_chi_square = search.best_pair()
        if pair_chi_square > chi_square + DECAY_THRESHOLD and (both := fit.plus(*pair)) is not fit:
            trial = both if np.dot(*(horizontal_mm(both, term) for term in pair)) > 0 else trial
    decay_mm = np.sum([horizontal_mm(trial, term) for term in decays_of(trial, step)], axis=0)
    step_size, decay_size = np.linalg.norm([step_mm, decay_mm], axis=1)
    along = step_mm @ decay_mm >= _LEAST_COSINE * step_size * decay_size
    return (
        trial if any_direction or (along and decay_size <= _LARGEST_OVER_STEP * step_size) else fit
    )


class _ConstantSearch:
    def __init__(self, fit: Regression, step: Term) -> None:
        self._fit, self._day = fit, step.day
        is_great = np.linalg.norm(horizontal_mm(fit, step)) > _GREAT_STEP_MM
        self._stretch = _GREAT_STEP_STRETCH if is_great else 1.0

    def best_single(self, kind: Kind) -> tuple[Term, float]:
        best, chi_square = self._best_of(self._terms(kind, _FIRST_TRIES_DAYS[kind]))
        for factor in _NARROWING_FACTORS:
            if chi_square < 0.6 * DECAY_THRESHOLD:
                break
            before = chi_square
            best, chi_square = self._best_of(self._around(best, factor, 1))
            misfit_left = chi_square * (factor - 1) ** 2 / 100
            if factor < 2 and chi_square - before < 0.5 and misfit_left < 1:
                break
        return best, chi_square

    def best_pair(self) -> tuple[tuple[Term, Term], float]:
        """Together: each constant fitted in turn would settle in the first valley it met."""
        firsts, seconds = (self._terms(kind, 2.0 ** np.arange(-1, 13)) for kind in DECAYS)
        for factor in (1.5, 1.25, 1.12, 1.06, 1.03, 1.0):
            chi_squares = self._fit.try_pairs(firsts, seconds)
            row, column = divmod(int(np.argmax(chi_squares)), len(seconds))
            pair = firsts[row], seconds[column]
            firsts, seconds = (self._around(term, factor, 2) for term in pair)
        return pair, float(chi_squares.max())

    def _best_of(self, terms: list[Term]) -> tuple[Term, float]:
        chi_squares = self._fit.try_terms(terms).chi_squares
        return terms[int(np.argmax(chi_squares))], float(chi_squares.max())

    def _around(self, term: Term, factor: float, reach: int) -> list[Term]:
        return self._terms(term.kind, term.scale_days * factor ** np.arange(-reach, reach + 1.0))

    def _terms(self, kind: Kind, constants_days: Iterable[float]) -> list[Term]:
        low, high = _BOUNDS_DAYS[kind]
        days = self._fit.observations.days
        # One that is over before the first day after the event is just the step again.
        low = max(low, float(days[np.searchsorted(days, self._day)]) - self._day)
        # One longer than the data since the event cannot be told from a change of rate.
        high = min(high * self._stretch, (days[-1] - self._day) / 2)
        allowed = np.unique(np.clip(list(constants_days), low, max(high, low))).tolist()
        return [Term(kind, self._day, constant) for constant in allowed]
