"""One station's model, settled by turns: outliers, then noise, then terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.formats.overrides import Action, Override
from semidyn.series import screening
from semidyn.series.days import day_text, to_day
from semidyn.series.history import History
from semidyn.series.noise import USUAL_FLICKER_OVER_WHITE, Noise, estimate_noise
from semidyn.series.nominations import Cause, Nomination
from semidyn.series.options import FitOptions
from semidyn.series.regression import Observations, Regression
from semidyn.series.search import Rules, Search
from semidyn.series.terms import DECAYS, SEASONS, Kind, Term, design_rows, secular_terms

_FIRST_ROUND_CAUTION = 3.0
_DAYS_TO_TRUST_FLICKER = 700
_REMOVAL_DAYS = 3.0
_SPOILT_BY_MM = 3.0


@dataclass(frozen=True, eq=False)
class Draft:
    """A model without its matrices: small enough to send to another process."""

    terms: tuple[Term, ...]
    sizes: FloatArray
    noise: tuple[Noise, ...]

    @classmethod
    def of(cls, fit: Regression) -> "Draft":
        return cls(fit.terms, fit.sizes, tuple(fit.observations.noise))


@dataclass(frozen=True, eq=False)
class StationJob:
    history: History
    nominations: tuple[Nomination, ...]
    overrides: tuple[Override, ...]
    options: FitOptions
    common_mode_mm: FloatArray | None = None
    draft: Draft | None = None


class StationModel:
    def __init__(self, job: StationJob) -> None:
        self._job, history = job, job.history
        self._days = history.days
        common_mm = 0.0 if job.common_mode_mm is None else job.common_mode_mm
        self._enu_mm = (history.enu_mm - common_mm).T
        self.excluded = history.excluded | _earthquake_days(job)
        self.used = ~self.excluded
        self.notes: list[str] = []
        self._scatter_mm = np.ones_like(self._enu_mm)
        self._fixed = self._fixed_terms()

    @property
    def is_continuous(self) -> bool:
        """Whether the days fall in most months of the year, for long enough to see the seasons."""
        days = self._days[self.used]
        months = np.unique(days // (DAYS_PER_YEAR / 12))
        return len(months) >= 24 and len(np.unique(months % 12)) >= 10 and len(days) >= 100

    def survey(self) -> Regression:
        """A first model, from nothing but the data and the records."""
        days = self._days[self.used]
        rate_mm_day = screening.rough_rate_mm_day(days, self._enu_mm[:, self.used])
        self._screen(self._enu_mm - rate_mm_day[:, None] * self._days, self._trusted_breaks())
        noise = [Noise(mm, USUAL_FLICKER_OVER_WHITE * mm) for mm in self._typical_scatter_mm()]
        fit = self._regression([*self._fixed, *self._source_rates()], noise)
        # Until the noise is known, only what is beyond doubt is taken.
        fit = self._search(fit, caution=_FIRST_ROUND_CAUTION)
        return self._search(self._reweigh(Draft.of(fit), restricted=False))

    def refine(self, draft: Draft) -> Regression:
        """The final model. Its noise is estimated again if the search changed the terms."""
        fit = self._reweigh(draft)
        if drifts := [term for term in self._source_rates() if term not in fit.terms]:
            fit = Regression(fit.observations, self._independent([*fit.terms, *drifts]))
        fit = self._search(fit, rate_changes=True)
        if _shape(fit.terms) != _shape(draft.terms):
            fit = self._search(self._reweigh(Draft.of(fit)), rate_changes=True)
        fit = self._dated_by_outliers(fit)
        kept = self._without_removed_steps(fit)
        return fit if kept.terms == fit.terms else self._reweigh(Draft.of(kept), screen=False)

    def unfiltered(self, fit: Regression) -> Regression:
        """The same terms, under the noise of the series with its common mode left in."""
        if self._job.common_mode_mm is None:
            return fit
        residuals_mm = self._job.history.enu_mm.T - fit.sizes @ design_rows(fit.terms, self._days)
        noise = self._noise(residuals_mm, fit.terms, fit.observations.noise)
        return self._regression(fit.terms, noise)

    def _reweigh(self, draft: Draft, restricted: bool = True, screen: bool = True) -> Regression:
        residuals_mm = self._enu_mm - draft.sizes @ design_rows(draft.terms, self._days)
        if screen:
            self._screen(residuals_mm, [])
            self._distrust_days_beside_steps(draft)
        terms = self._independent(draft.terms)
        noise = self._noise(residuals_mm, terms if restricted else [], draft.noise)
        return self._regression(terms, noise)

    def _distrust_days_beside_steps(self, draft: Draft) -> None:
        """A step of unknown hour falls within one of the two days beside it, and mixes that day."""
        timed = {n.day for n in self._job.nominations if n.cause is not Cause.UNEXPLAINED}
        for term, size_mm in zip(draft.terms, draft.sizes.T, strict=True):
            if term.kind is Kind.STEP and term.day not in timed:
                beside = np.abs(self._days - term.day) < 1
                self._scatter_mm[:, beside] += np.minimum(np.abs(size_mm[:, None]) / 4, 100)

    def _trusted_breaks(self) -> list[float]:
        """Known steps, after which even one or two days are believed."""
        edges = [edge for term in self._fixed for edge in term.edges]
        sure = [n for n in self._job.nominations if n.forced or n.expected_mm > _SPOILT_BY_MM]
        return [*edges, *(nomination.day for nomination in sure)]

    def _screen(self, residuals_mm: FloatArray, break_days: Sequence[float]) -> None:
        usable = ~self.excluded
        scatter_mm = screening.daily_scatter_mm(residuals_mm[:, usable])
        scatter_mm *= _worse_than_usual(self._job.history.sigma_mm[usable])
        breaks = np.searchsorted(self._days[usable], break_days)
        limit = self._job.options.outlier_sigmas
        outliers = screening.find_outliers(residuals_mm[:, usable], scatter_mm, limit, breaks)
        if usable.sum() < screening.FEWEST_DAYS_FOR_NOISE and outliers.mean() > 0.3:
            # So few days cannot say which of them are wrong; the misfit will widen the sigmas.
            outliers[:] = False
        self._scatter_mm[:, usable] = scatter_mm
        self.used = usable.copy()
        self.used[usable] = ~outliers

    def _typical_scatter_mm(self) -> FloatArray:
        return np.asarray(np.median(self._scatter_mm[:, self.used], axis=1))

    def _quality(self) -> FloatArray:
        return np.asarray(self._scatter_mm[:, self.used] / self._typical_scatter_mm()[:, None])

    def _regression(self, terms: Sequence[Term], noise: Sequence[Noise]) -> Regression:
        days, enu_mm = self._days[self.used], self._enu_mm[:, self.used]
        observations = Observations(
            days, enu_mm, self._quality(), noise, sees_seasons=self.is_continuous
        )
        return Regression(observations, self._independent(terms))

    def _noise(
        self, residuals_mm: FloatArray, terms: Sequence[Term], guesses: Sequence[Noise]
    ) -> list[Noise]:
        days, residuals_mm = self._days[self.used], residuals_mm[:, self.used]
        if len(days) - len(terms) < screening.FEWEST_DAYS_FOR_NOISE:
            white_mm = np.maximum(screening.USUAL_WHITE_MM, residuals_mm.std(axis=1))
            return [Noise(mm, USUAL_FLICKER_OVER_WHITE * mm) for mm in white_mm]
        rows = design_rows(terms, days)
        priors = np.array([0.01 * (term.kind in SEASONS) for term in terms])
        components = zip(residuals_mm, self._quality(), guesses, strict=True)
        noise = [estimate_noise(days, r, q, rows, priors, guess) for r, q, guess in components]
        # A short series often shows no flicker at all, which would make its sigma far too small.
        floor = USUAL_FLICKER_OVER_WHITE * max(1 - len(days) / _DAYS_TO_TRUST_FLICKER, 0) ** 0.5
        return [replace(n, flicker_mm=max(n.flicker_mm, floor * n.white_mm)) for n in noise]

    def _search(
        self, fit: Regression, caution: float = 1.0, rate_changes: bool = False
    ) -> Regression:
        options = self._job.options
        rules = Rules(
            step_threshold=options.step_threshold * caution,
            known_step_threshold=options.known_step_threshold * caution,
            nominations=self._job.nominations,
            fixed=frozenset(self._fixed),
            decay=options.decay,
            rate_changes=rate_changes and options.rate_changes and self.is_continuous,
        )
        return Search(fit.observations, rules).improve(fit)

    def _fixed_terms(self) -> list[Term]:
        first, last = (float(day) for day in self._days[self.used][[0, -1]])
        terms = secular_terms((first + last) / 2)
        terms += [Term(Kind.SOURCE_OFFSET, edges=edges) for edges in self._source_edges().values()]
        terms += [Term(Kind.STEP, n.day) for n in self._job.nominations if n.forced]
        terms += [
            Term(Kind.RATE_CHANGE, day, edges=(first, last))
            for day in self._override_days(Action.ADD_RATE_CHANGE)
            if first < day < last
        ]
        return list(dict.fromkeys(terms))

    def _source_edges(self) -> dict[int, tuple[float, ...]]:
        """For each source but the first, the days on which it takes over and hands on."""
        sources = self._job.history.source_index[self.used]
        starts = np.r_[-1e6, np.floor(self._days[self.used][1:])]
        return {
            source: tuple(
                starts[np.flatnonzero(np.diff(sources == source, prepend=False))].tolist()
            )
            for source in np.unique(sources[sources > 0]).tolist()
        }

    def _source_rates(self) -> list[Term]:
        """Frames drift apart, by centimetres a year if one of them is fixed to a plate."""
        history, terms = self._job.history, []
        offsets = [term for term in self._fixed if term.kind is Kind.SOURCE_OFFSET]
        for offset in offsets:
            days = self._days[(offset.at(self._days) > 0) & self.used]
            if len(days) and days[-1] - days[0] > DAYS_PER_YEAR / 12:
                source = history.sources[history.source_index[np.searchsorted(self._days, days[0])]]
                if source.frame != history.sources[0].frame or source.frame == "unknown":
                    terms.append(Term(Kind.SOURCE_RATE, float(days.mean()), edges=offset.edges))
        return terms

    def _override_days(self, action: Action) -> list[float]:
        return [to_day(o.start) for o in self._job.overrides if o.action is action and o.start]

    def _dated_by_outliers(self, fit: Regression) -> Regression:
        """Days too poor to fit may still show on which side of a large step they lie."""
        days, terms = fit.observations.days, list(fit.terms)
        residuals_mm = self._enu_mm - fit.sizes @ design_rows(terms, self._days)
        settled = {n.day for n in self._job.nominations} | {
            t.day for t in terms if t.kind in DECAYS
        }
        for index, term in enumerate(fit.terms):
            if term.kind is not Kind.STEP or term.day in settled:
                continue
            before = days[np.searchsorted(days, term.day) - 1]
            between = ~self.excluded & (self._days > before) & (self._days < term.day)
            size_mm = fit.sizes[:, index]
            shares = size_mm @ residuals_mm[:, between] / (size_mm @ size_mm)
            if already := int(np.cumprod(np.abs(shares[::-1] - 1) < 0.5).sum()):
                terms[index] = Term(Kind.STEP, float(np.floor(self._days[between][-already])))
        return Regression(fit.observations, terms)

    def _without_removed_steps(self, fit: Regression) -> Regression:
        """Taken out last: were the day only forbidden, the search would take one beside it."""
        days = fit.observations.days
        for day in self._override_days(Action.REMOVE_STEP):
            found = {
                term.day
                for term in fit.terms
                if term.kind is Kind.STEP
                and term not in self._fixed
                and days[np.searchsorted(days, term.day) - 1] - _REMOVAL_DAYS <= day
                and day <= days[np.searchsorted(days, term.day)] + _REMOVAL_DAYS
            }
            if not found:
                self.notes.append(f"there is no step to remove near {day_text(day)}")
            fit = fit.minus(*(t for t in fit.terms if t.day in found and t not in self._fixed))
        return fit

    def _independent(self, terms: Sequence[Term]) -> list[Term]:
        """Without terms that repeat earlier ones, as two steps do when no day lies between."""
        days = self._days[self.used]
        basis, kept = np.empty((0, len(days))), []
        for term, row in zip(terms, design_rows(terms, days), strict=True):
            if term.kind not in SEASONS:
                rest = row - (basis @ row) @ basis
                if (length := np.linalg.norm(rest)) <= 1e-4 * np.linalg.norm(row):
                    continue
                basis = np.vstack([basis, rest / length])
            kept.append(term)
        return kept


def _shape(terms: Sequence[Term]) -> set[tuple[Kind, float]]:
    return {(term.kind, term.day) for term in terms}


def _earthquake_days(job: StationJob) -> BoolArray:
    """A whole day's solution that holds a large earthquake lies between before and after."""
    days, usable = job.history.days, ~job.history.excluded
    dates = [
        np.floor(nomination.day)
        for nomination in job.nominations
        if nomination.cause is Cause.EARTHQUAKE
        and nomination.expected_mm > _SPOILT_BY_MM
        and nomination.day % 1 > 0
    ]
    spoilt = np.isin(np.floor(days), dates) & (np.abs(days % 1 - 0.5) < 0.02)
    return np.asarray(spoilt if (usable & ~spoilt).sum() >= 2 else np.zeros_like(spoilt))


def _worse_than_usual(sigma_mm: FloatArray) -> FloatArray:
    """Formal sigmas are wrong in scale, but they do mark a short or a poor day."""
    known = np.isfinite(sigma_mm).all(axis=1) & (sigma_mm > 0).all(axis=1)
    ratios = np.ones((3, len(sigma_mm)))
    if known.any():
        usual_mm = screening.running_median(sigma_mm[known].T, 61)
        ratios[:, known] = np.clip(sigma_mm[known].T / usual_mm, 1, 30)
    return ratios
