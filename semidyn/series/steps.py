"""A fitted step, and what the records say caused it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.series.history import History
from semidyn.series.nominations import Cause, Nomination
from semidyn.series.regression import Regression
from semidyn.series.search import FEWEST_DAYS_BESIDE_STEP
from semidyn.series.terms import SOURCES, Kind, design_rows

# Logs are often a day or two out; a bulletin is not, but a small step's day is less sure.
_TOLERANCE_DAYS = 2.0
_LARGEST_OVER_EXPECTED = 20.0


@dataclass(frozen=True, eq=False)
class Step:
    day: float
    cause: Cause
    event: str
    enu_mm: FloatArray
    sigma_mm: FloatArray
    day_before: float
    """The last observation before it."""
    day_after: float
    also: tuple[str, ...] = ()
    """Other events between the same two observations, whose offsets are in this one."""
    fitted: bool = True
    """False for an earthquake's offset that was measured but too small to keep."""
    by_operator: bool = False
    neighbours: int = 0
    """Stations nearby that were observing at the time."""
    shared_by: int = 0

    @property
    def gap_days(self) -> float:
        return self.day_after - self.day_before


def fitted_steps(fit: Regression, nominations: Sequence[Nomination]) -> list[Step]:
    days = fit.observations.days
    recorded = [n for n in nominations if n.cause is not Cause.UNEXPLAINED]
    steps = []
    for index, term in enumerate(fit.terms):
        if term.kind is not Kind.STEP:
            continue
        size_mm, sigma_mm = fit.sizes[:, index], np.sqrt(fit.covariance[:, index, index])
        before, after = _bracket(days, term.day)
        inside = [n for n in recorded if before < n.day <= after]
        near = [n for n in recorded if abs(n.day - term.day) <= _TOLERANCE_DAYS]
        possible = [n for n in inside if _could_cause(n, size_mm, sigma_mm)]
        possible = possible or [n for n in near if _could_cause(n, size_mm, sigma_mm)]
        best = max(possible, key=_precedence, default=Nomination(term.day, Cause.UNEXPLAINED))
        also = tuple(n.event for n in inside if n is not best and n.event)
        measured = size_mm, sigma_mm, before, after
        steps.append(
            Step(term.day, best.cause, best.event, *measured, also, by_operator=best.forced)
        )
    return steps


def source_steps(fit: Regression, history: History) -> list[Step]:
    """The seams between sources, each as the jump that the model makes there."""
    days = fit.observations.days
    sources = history.source_index[np.searchsorted(history.days, days)]
    belongs = np.array([t.kind in SOURCES for t in fit.terms])
    steps = []
    for index in np.flatnonzero(np.diff(sources)):
        before, after = days[index : index + 2]
        day = float(np.floor(after))
        change = np.diff(design_rows(fit.terms, np.array([day - 1e-6, day])))[:, 0] * belongs
        sigma_mm = np.sqrt(fit.covariance @ change @ change)
        event = " to ".join(str(history.sources[source]) for source in sources[index : index + 2])
        if sigma_mm.all():
            steps.append(
                Step(day, Cause.SOURCE, event, fit.sizes @ change, sigma_mm, before, after)
            )
    return steps


def relocations(history: History, velocity_mm_yr: FloatArray, max_step_m: float) -> list[Step]:
    """Jumps to and from stretches at another place. They are reported, but not fitted."""
    if not history.elsewhere.any():
        return []
    rows = np.flatnonzero(history.elsewhere | ~history.excluded)
    days = history.days[rows]
    enu_mm = history.enu_mm[rows] - np.outer(days, velocity_mm_yr) / DAYS_PER_YEAR
    jumps = np.linalg.norm(np.diff(enu_mm, axis=0), axis=1) > 1e3 * max_step_m
    stretches = np.split(np.arange(len(rows)), np.flatnonzero(jumps) + 1)
    steps = []
    for first, second in pairwise(s for s in stretches if len(s) >= FEWEST_DAYS_BESIDE_STEP):
        sides_mm = enu_mm[first[-10:]], enu_mm[second[:10]]
        size_mm = np.median(sides_mm[1], axis=0) - np.median(sides_mm[0], axis=0)
        away = history.elsewhere[rows[[first[-1], second[0]]]].any()
        if away and np.linalg.norm(size_mm) > 1e3 * max_step_m:
            sigma_mm = np.hypot(*(side.std(axis=0) for side in sides_mm))
            before, after = float(days[first[-1]]), float(days[second[0]])
            steps.append(Step(after // 1, Cause.RELOCATION, "", size_mm, sigma_mm, before, after))
    return steps


def unfitted_offsets(
    fit: Regression, nominations: Sequence[Nomination], steps: Sequence[Step]
) -> list[Step]:
    """Earthquakes that left no significant step. Their near-zero offsets still bound a fault."""
    days, trials = fit.observations.days, fit.try_steps()
    sizes_mm, sigmas_mm = trials.sizes.T, trials.sigmas.T
    by_gap: dict[int, list[Nomination]] = {}
    for nomination in sorted(nominations, key=_precedence, reverse=True):
        by_gap.setdefault(int(np.searchsorted(days, nomination.day)), []).append(nomination)
    offsets = []
    for index, (best, *others) in by_gap.items():
        claimed = any(
            step.day_before < best.day <= step.day_after or abs(step.day - best.day) <= 2
            for step in steps
        )
        if best.cause is Cause.EARTHQUAKE and 0 < index < len(days) and not claimed:
            measured = sizes_mm[index], sigmas_mm[index], *_bracket(days, best.day)
            also = tuple(other.event for other in others if other.event)
            offsets.append(Step(best.day, best.cause, best.event, *measured, also, fitted=False))
    return offsets


def _bracket(days: FloatArray, day: float) -> tuple[float, float]:
    index = int(np.searchsorted(days, day))
    return float(days[index - 1]), float(days[index])


def _could_cause(nomination: Nomination, size_mm: FloatArray, sigma_mm: FloatArray) -> bool:
    """A distant earthquake does not explain a large jump that happens to fall beside it."""
    if nomination.cause is not Cause.EARTHQUAKE:
        return True
    largest_mm = _LARGEST_OVER_EXPECTED * nomination.expected_mm + 3 * sigma_mm
    return bool((np.abs(size_mm) <= largest_mm).all())


def _precedence(nomination: Nomination) -> tuple[bool, float]:
    """When in doubt, equipment: a jump wrongly taken for ground motion would enter the model."""
    doubt = 5 if nomination.cause is Cause.EQUIPMENT else 1
    return nomination.forced, doubt * nomination.expected_mm
