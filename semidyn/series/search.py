"""Choosing a station's steps, decays and changes of rate.

Each candidate is judged by the fall in chi-square that it brings under white plus flicker noise,
with every other term free: the generalised likelihood ratio. Under white noise alone, every
wander of a monument would pass for a step.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.series.decay import DECAY_THRESHOLD, decays_of, horizontal_mm, with_decay
from semidyn.series.nominations import Cause, Nomination
from semidyn.series.regression import Observations, Regression
from semidyn.series.terms import DECAYS, Kind, Term

FEWEST_DAYS_BESIDE_STEP = 3
_MOST_STEPS_A_YEAR = 12
_RELOCATION_DAYS = 120
_RELOCATION_GAIN = 1.0
_UNREST_DAYS = 120.0
_LARGEST_BACKGROUND = 30.0

_FEWEST_DAYS_FOR_DECAY = 30
_SMALLEST_DECAYING_STEP_MM = 8.0
_STRONG_SHAKING_MM = 40.0

_RATE_CHANGE_THRESHOLD = 40.0
_SHORTEST_RATE_DAYS = 2 * DAYS_PER_YEAR
_FEWEST_DAYS_FOR_RATE = 200


@dataclass(frozen=True)
class Rules:
    step_threshold: float
    known_step_threshold: float
    nominations: Sequence[Nomination]
    fixed: frozenset[Term]
    decay: bool
    rate_changes: bool


class Search:
    """Forward selection and backward elimination, on one choice of days and of noise."""

    def __init__(self, observations: Observations, rules: Rules) -> None:
        self._days, self._rules = observations.days, rules
        self._nominated: dict[int, Nomination] = {}
        for nomination in sorted(rules.nominations, key=lambda n: (n.forced, n.expected_mm)):
            if 0 < (index := self._index(nomination.day)) < len(self._days):
                self._nominated[index] = nomination
        self._thresholds = np.full(len(self._days), rules.step_threshold)
        self._thresholds[list(self._nominated)] = rules.known_step_threshold

    def improve(self, fit: Regression) -> Regression:
        fit = self._refine_decays(self._prune(self._relocate(fit)))
        for _ in range(3):
            before = set(fit.terms)
            fit = self._prune(self._relocate(self._add_steps(fit)))
            for step in self._steps(fit):
                fit = self._add_decay(fit, step)
            fit = self._prune(self._add_rate_changes(fit))
            if set(fit.terms) == before:
                break
        self._thresholds = self._thresholds * self._unrest(fit)
        return self._prune(fit)

    def _unrest(self, fit: Regression) -> FloatArray:
        """How much larger than chance the step statistic runs in the months about each day.

        Vegetation, water or a failing antenna make a station lurch for a season. A step must
        stand out from that background, as a target must from a radar's clutter.
        """
        statistics = np.minimum(fit.try_steps().chi_squares, _LARGEST_BACKGROUND) / 3
        sums = np.r_[0, np.cumsum(statistics)]
        start, stop = np.searchsorted(
            self._days, np.add.outer([-_UNREST_DAYS, _UNREST_DAYS], self._days)
        )
        return np.asarray(np.maximum((sums[stop] - sums[start]) / (stop - start), 1))

    def _index(self, day: float) -> int:
        return int(np.searchsorted(self._days, day))

    def _step_at(self, index: int) -> Term:
        """At its nominated instant, else at the start of the first day that shows it."""
        nomination = self._nominated.get(index)
        return Term(Kind.STEP, nomination.day if nomination else float(np.floor(self._days[index])))

    def _steps(self, fit: Regression) -> list[Term]:
        return [term for term in fit.terms if term.kind is Kind.STEP]

    def _best_step(self, fit: Regression, instead_of: Term | None = None) -> tuple[int, float]:
        """The likeliest day for a step, and by how much it passes its threshold."""
        excess = fit.try_steps(instead_of).chi_squares - self._thresholds
        taken = [self._index(step.day) for step in self._steps(fit) if step != instead_of]
        allowed = np.ones(len(excess), dtype=bool)
        reach = FEWEST_DAYS_BESIDE_STEP
        for index in [0, *taken, len(excess)]:
            allowed[max(index - reach + 1, 0) : index + reach] = False
        allowed[list(self._nominated)] = True
        if instead_of is not None:
            around = np.abs(np.arange(len(excess)) - self._index(instead_of.day))
            allowed &= around <= _RELOCATION_DAYS
            excess[around == 0] += _RELOCATION_GAIN
        excess[~allowed] = -np.inf
        best = int(np.argmax(excess))
        return best, float(excess[best])

    def _add_steps(self, fit: Regression) -> Regression:
        most = 5 + _MOST_STEPS_A_YEAR * len(self._days) / DAYS_PER_YEAR
        while len(self._steps(fit)) < most:
            index, excess = self._best_step(fit)
            if excess <= 0 or (step := self._step_at(index)) in fit.terms:
                break
            if (trial := fit.plus(step)) is fit:
                self._thresholds[index] = np.inf
                continue
            # Its decay comes at once, or that would be fitted as a staircase.
            fit = self._add_decay(trial, step)
        return fit

    def _relocate(self, fit: Regression) -> Regression:
        """A step found early was placed while others were still missing from the model."""
        for step in self._steps(fit):
            if step in self._rules.fixed:
                continue
            index, excess = self._best_step(fit, instead_of=step)
            moved = self._step_at(index)
            if np.isfinite(excess) and excess > 0 and moved not in fit.terms:
                trial = fit.minus(step, *decays_of(fit, step)).plus(moved)
                fit = self._add_decay(trial, moved) if moved in trial.terms else fit
        return fit

    def _prune(self, fit: Regression) -> Regression:
        while True:
            margins = fit.chi_squares - [self._threshold(fit, term) for term in fit.terms]
            if margins.min() >= 0:
                return fit
            fit = fit.minus(fit.terms[int(np.argmin(margins))])

    def _threshold(self, fit: Regression, term: Term) -> float:
        if term in self._rules.fixed:
            return -np.inf
        if term.kind is Kind.STEP:
            return -np.inf if decays_of(fit, term) else self._thresholds[self._index(term.day)]
        if term.kind is Kind.SOURCE_RATE:
            return self._rules.known_step_threshold
        return DECAY_THRESHOLD if term.kind in DECAYS else _RATE_CHANGE_THRESHOLD

    def _add_decay(self, fit: Regression, step: Term) -> Regression:
        index = self._index(step.day)
        too_recent = len(self._days) - index < _FEWEST_DAYS_FOR_DECAY
        if not self._rules.decay or too_recent or decays_of(fit, step):
            return fit
        nomination = self._nominated.get(index, Nomination(step.day, Cause.UNEXPLAINED))
        size_mm = max(nomination.expected_mm, float(np.linalg.norm(horizontal_mm(fit, step))))
        if (
            nomination.cause in (Cause.EQUIPMENT, Cause.MANUAL)
            or size_mm < _SMALLEST_DECAYING_STEP_MM
        ):
            return fit
        return with_decay(fit, step, any_direction=nomination.expected_mm > _STRONG_SHAKING_MM)

    def _refine_decays(self, fit: Regression) -> Regression:
        for step in self._steps(fit):
            if decays := decays_of(fit, step):
                fit = self._add_decay(fit.minus(*decays), step)
        return fit

    def _add_rate_changes(self, fit: Regression) -> Regression:
        first, last = float(self._days[0]), float(self._days[-1])
        while self._rules.rate_changes:
            edges = [first, last, *(t.day for t in fit.terms if t.kind is Kind.RATE_CHANGE)]
            days = [*np.arange(first, last, DAYS_PER_YEAR), *(s.day for s in self._steps(fit))]
            terms = [
                Term(Kind.RATE_CHANGE, float(day), edges=(first, last))
                for day in days
                if all(self._holds_a_rate(day, edge) for edge in edges)
            ]
            if not terms:
                break
            chi_squares = fit.try_terms(terms).chi_squares
            if chi_squares.max() <= 0.7 * _RATE_CHANGE_THRESHOLD:
                break
            best = terms[int(np.argmax(chi_squares))]
            terms = [
                replace(best, day=float(day))
                for day in best.day + np.arange(-3, 4) * DAYS_PER_YEAR / 6
                if all(self._holds_a_rate(day, edge) for edge in edges)
            ]
            chi_squares = fit.try_terms(terms).chi_squares
            best = terms[int(np.argmax(chi_squares))]
            if chi_squares.max() <= _RATE_CHANGE_THRESHOLD or (trial := fit.plus(best)) is fit:
                break
            fit = trial
        return fit

    def _holds_a_rate(self, day: float, other_day: float) -> bool:
        count = abs(self._index(day) - self._index(other_day))
        return abs(day - other_day) >= _SHORTEST_RATE_DAYS and count >= _FEWEST_DAYS_FOR_RATE
