"""Yu's (2009) cleaning of one coordinate: breaks, a line for each segment, and merge tests.

It takes the noise to be white, so its sigmas are several times too small to weight a velocity
grid. Where we depart from the thesis, the printed form stays as an option.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.constants import SIGMA_PER_MEDIAN_DEVIATION
from semidyn.core.errors import InputError
from semidyn.core.least_squares import Adjustment, adjust

FEWEST_SEGMENT_DAYS = 5

_UPPER_QUANTILE = 0.975
_LIMIT_SIGMAS = 3.0
_PERSISTENCE_DAYS = 10
_LONG_GAP_YEARS = 0.02
_SEASONAL_YEARS = 2.0
_MOST_REFITS = 10


@dataclass(frozen=True)
class Slope:
    value: float
    sigma: float
    days: int


@dataclass(frozen=True)
class MergeTest:
    f_statistic: float
    f_critical: float
    t_statistic: float
    t_critical: float
    freedom: int

    @property
    def merges(self) -> bool:
        return abs(self.t_statistic) <= self.t_critical


@dataclass(frozen=True, eq=False)
class Segment:
    """Days that share one slope. A break that was merged over keeps its step."""

    start: int
    stop: int
    steps: tuple[int, ...]
    slope: Slope
    sigma0: float
    outliers: BoolArray
    mean_year: float
    levels: FloatArray
    """Of the line at `mean_year`: before the first step, and after each."""


@dataclass(frozen=True, eq=False)
class Segmentation:
    years: FloatArray
    breaks: tuple[int, ...]
    """The index of the first day after each."""
    segments: tuple[Segment, ...]
    tests: dict[int, MergeTest]
    """By break."""

    def value_at(self, year: float) -> float:
        """On the line of the last day up to that time, without the seasons."""
        index = max(int(np.searchsorted(self.years, year, "right")) - 1, 0)
        segment = next(segment for segment in self.segments if index < segment.stop)
        level = segment.levels[np.searchsorted(segment.steps, index, "right")]
        return float(level + segment.slope.value * (year - segment.mean_year))


def compare_slopes(first: Slope, second: Slope, as_printed: bool = False) -> MergeTest:
    """An F test of the variances chooses the degrees of freedom for a t test of the slopes.

    The thesis divides each slope's variance by its count of days, though it is a standard error
    already. That inflates t about twentyfold, so that segments hardly ever merge.
    """
    worse, better = sorted((first, second), key=lambda slope: -slope.sigma)
    f_statistic = (worse.sigma / better.sigma) ** 2
    f_critical = float(special.fdtri(worse.days - 2, better.days - 2, _UPPER_QUANTILE))
    days = np.array([first.days, second.days])
    variances = np.array([first.sigma, second.sigma]) ** 2 / (days if as_printed else 1)
    if f_statistic <= f_critical:
        freedom = int(days.sum()) - 2
    else:
        freedom = round(float(variances.sum() ** 2 / (variances**2 / (days - 1)).sum()))
    t_statistic = (first.value - second.value) / float(np.sqrt(variances.sum()))
    t_critical = float(special.stdtrit(freedom, _UPPER_QUANTILE))
    return MergeTest(f_statistic, f_critical, t_statistic, t_critical, freedom)


def break_candidates(years: FloatArray, values: FloatArray) -> IntArray:
    """The thesis's rule: a day-to-day slope over three deviations above the mean, in size."""
    slopes = np.abs(np.diff(values) / np.diff(years))
    return np.flatnonzero(slopes > slopes.mean() + _LIMIT_SIGMAS * slopes.std(ddof=1)) + 1


def find_breaks(years: FloatArray, values: FloatArray) -> list[int]:
    """Candidates that persist, in place of the thesis's confirmation by eye.

    White noise alone makes candidates of 0.9% of days. Gaps are candidates too, since they hide a
    step's slope; and the rule is applied to robust statistics, which a huge jump cannot inflate.
    """
    lag = max(len(years) // 10, 1)
    rate = np.median((values[lag:] - values[:-lag]) / (years[lag:] - years[:-lag]))
    level = values - rate * (years - years[0])
    changes = np.abs(np.diff(level))
    change_sigma = SIGMA_PER_MEDIAN_DEVIATION * np.median(changes)
    suspect = (changes > 2 * change_sigma) | (np.diff(years) > _LONG_GAP_YEARS)
    candidates = np.union1d(break_candidates(years, values), np.flatnonzero(suspect) + 1)
    misfits = {}
    for index in candidates.tolist():
        before = level[max(index - _PERSISTENCE_DAYS, 0) : index]
        after = level[index : index + _PERSISTENCE_DAYS]
        if abs(np.median(after) - np.median(before)) > _LIMIT_SIGMAS * change_sigma:
            misfits[index] = np.abs(
                np.r_[before - np.median(before), after - np.median(after)]
            ).mean()
    breaks: list[int] = []
    for index in sorted(misfits, key=misfits.__getitem__):
        inside = FEWEST_SEGMENT_DAYS <= index <= len(years) - FEWEST_SEGMENT_DAYS
        if inside and all(abs(index - other) >= _PERSISTENCE_DAYS for other in breaks):
            breaks.append(index)
    return sorted(breaks)


def clean_segments(
    years: FloatArray,
    values: FloatArray,
    sigmas: FloatArray | None = None,
    *,
    breaks: Sequence[int] | None = None,
    outlier_sigmas: float = 3.0,
    seasonal: bool = False,
    as_printed: bool = False,
) -> Segmentation:
    """Cut one component at its breaks, clean each segment, and merge those of equal slope.

    The thesis's tables imply `outlier_sigmas=1`, which discards a third of good data.
    """
    if len(years) < FEWEST_SEGMENT_DAYS or not (np.diff(years) > 0).all():
        cause = f"a segment needs {FEWEST_SEGMENT_DAYS} or more days in time order"
        raise InputError(cause, "Give a longer series.")
    cuts = sorted(set(find_breaks(years, values) if breaks is None else breaks))
    edges = [0, *cuts, len(years)]
    if min(np.diff(edges)) < FEWEST_SEGMENT_DAYS:
        cause = f"the breaks leave a segment of fewer than {FEWEST_SEGMENT_DAYS} days"
        raise InputError(cause, "Remove a break.")
    line = _Line(years, values, np.ones(len(years)) if sigmas is None else sigmas, seasonal)
    first, *others = (line.segment(a, b, (), outlier_sigmas) for a, b in pairwise(edges))
    segments, tests = [first], {}
    for segment in others:
        last = segments[-1]
        test = tests[segment.start] = compare_slopes(last.slope, segment.slope, as_printed)
        if test.merges:
            steps = (*last.steps, segment.start)
            segments[-1] = line.segment(last.start, segment.stop, steps, outlier_sigmas)
        else:
            segments.append(segment)
    return Segmentation(years, tuple(cuts), tuple(segments), tests)


@dataclass(frozen=True, eq=False)
class _Line:
    years: FloatArray
    values: FloatArray
    sigmas: FloatArray
    seasonal: bool

    def segment(self, start: int, stop: int, steps: tuple[int, ...], limit: float) -> Segment:
        years, values, sigmas = (a[start:stop] for a in (self.years, self.values, self.sigmas))
        pieces = np.searchsorted(steps, np.arange(start, stop), "right")
        columns = [years - years.mean(), *(pieces == piece for piece in range(len(steps) + 1))]
        if self.seasonal and years[-1] - years[0] >= _SEASONAL_YEARS and len(years) >= 100:
            columns += [
                wave(turns * np.pi * years) for turns in (2, 4) for wave in (np.cos, np.sin)
            ]
        design, middle = np.column_stack(columns), np.median(values)
        kept = np.ones(len(years), dtype=bool)
        fit = adjust(design, values - middle, sigmas=sigmas)
        # Repeated, a cut below three sigmas would eat the whole segment.
        for _ in range(_MOST_REFITS if limit >= _LIMIT_SIGMAS else 1):
            fewer = kept.copy()
            fewer[kept] = ~_outliers(fit, limit)
            if (fewer == kept).all() or np.bincount(pieces, fewer).min() < 3:
                break
            kept = fewer
            fit = adjust(design[kept], values[kept] - middle, sigmas=sigmas[kept])
        slope = Slope(float(fit.parameters[0]), max(float(fit.sigmas[0]), 1e-15), int(kept.sum()))
        levels = middle + fit.parameters[1 : len(steps) + 2]
        sigma0 = fit.variance_factor**0.5
        return Segment(start, stop, steps, slope, sigma0, ~kept, float(years.mean()), levels)


def _outliers(fit: Adjustment, limit: float) -> BoolArray:
    far = np.abs(fit.residuals - fit.residuals.mean()) > _LIMIT_SIGMAS * fit.residuals.std(ddof=1)
    return np.asarray(far | (np.abs(fit.studentised_residuals) > limit))
