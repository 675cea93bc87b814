"""The work done for one station, which may run in another process."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import SemidynError
from semidyn.core.least_squares import invert_normals
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.series.days import day_text
from semidyn.series.midas import MidasVelocity, midas_velocity
from semidyn.series.nominations import Cause
from semidyn.series.regression import Regression
from semidyn.series.station_model import Draft, StationJob, StationModel
from semidyn.series.steps import Step, fitted_steps, relocations, source_steps, unfitted_offsets
from semidyn.series.terms import DECAYS, Kind, Term, design_rows
from semidyn.series.trajectory import RATE, Trajectory

Result = TypeVar("Result")

_VERTICAL_OVER_HORIZONTAL = 2.5
_LARGEST_MINOR_SHIFT_MM_YR = 2.0


@dataclass(frozen=True)
class Skipped:
    station: str
    reason: str
    failed: bool = False


@dataclass(frozen=True, eq=False)
class Survey:
    """A first, quick fit, from which the network learns what its stations share."""

    station: str
    days: FloatArray
    residuals_mm: FloatArray
    steps: tuple[Step, ...]
    draft: Draft
    unfitted_step_mm: FloatArray
    """For each day, the size that one more step there would have."""


@dataclass(frozen=True, eq=False)
class StationFit:
    trajectory: Trajectory
    steps: tuple[Step, ...]
    velocity_sigma_mm_yr: FloatArray
    filtered_sigma_mm_yr: FloatArray
    """Without the common mode: the precision against nearby stations."""
    midas: MidasVelocity
    continuous: bool
    notes: tuple[str, ...]


def survey_stations(jobs: Sequence[StationJob]) -> list[Survey | Skipped]:
    return [_guarded(_survey, job) for job in jobs]


def fit_stations(jobs: Sequence[StationJob]) -> list[StationFit | Skipped]:
    return [_guarded(_fit, job) for job in jobs]


def _guarded(work: Callable[[StationJob], Result], job: StationJob) -> Result | Skipped:
    """One station's trouble must not cost the network its velocities."""
    try:
        return work(job)
    except (SemidynError, ArithmeticError, LookupError, ValueError) as error:
        reason = f"the fit failed ({type(error).__name__}: {error})"
        return Skipped(job.history.station, reason, failed=True)


def _survey(job: StationJob) -> Survey:
    fit = StationModel(job).survey()
    steps = tuple(fitted_steps(fit, job.nominations))
    days, unfitted_mm = fit.observations.days, fit.try_steps().sizes.T
    return Survey(job.history.station, days, fit.residuals_mm.T, steps, Draft.of(fit), unfitted_mm)


def _fit(job: StationJob) -> StationFit | Skipped:
    history, model = job.history, StationModel(job)
    fit = model.refine(job.draft or Draft.of(model.survey()))
    days = fit.observations.days
    steps = [*fitted_steps(fit, job.nominations), *source_steps(fit, history)]
    if _longest_unbroken_years(days, steps) < job.options.min_span_years / 4:
        reason = f"its {len(steps)} steps leave no stretch long enough to give a rate"
        return Skipped(history.station, reason)
    covariance = _covariance_with_free_time_constants(fit)
    # The filter steadies stations against each other, but cannot steady the region in the frame.
    in_frame = _covariance_with_free_time_constants(model.unfiltered(fit))
    wider = in_frame[:, RATE, RATE] > covariance[:, RATE, RATE]
    in_frame = np.where(wider[:, None, None], in_frame, covariance)
    steps = [_with_sigma(step, fit, in_frame) for step in steps]
    hidden = _variance_from_hidden_steps(fit, job)
    common_mm = np.zeros_like(history.enu_mm) if job.common_mode_mm is None else job.common_mode_mm
    trajectory = Trajectory(
        station=history.station,
        frame=history.sources[0].frame,
        origin_xyz_m=history.origin_xyz_m,
        terms=fit.terms,
        sizes=fit.sizes.T,
        covariance=in_frame,
        ground_step_days=(),
        minor_step_days=(),
        white_mm=np.array([noise.white_mm for noise in fit.observations.noise]),
        flicker_mm=np.array([noise.flicker_mm for noise in fit.observations.noise]),
        days=history.days,
        observed_mm=history.enu_mm,
        common_mode_mm=common_mm,
        outliers=~model.used,
        excluded=model.excluded,
    )
    minor_days = [s.day for s in steps if _is_minor(s, trajectory, job.options.minor_step_mm)]
    trajectory = replace(trajectory, minor_step_days=tuple(minor_days))
    # Whether they belong in the rate is a convention, so the sigma reaches to the other answer.
    hidden += (trajectory.velocity_mm_yr - trajectory.step_free_velocity_mm_yr) ** 2
    one_source_mm = (history.enu_mm - trajectory.source_offsets_mm)[model.used]
    steps += unfitted_offsets(fit, job.nominations, steps)
    steps += relocations(history, trajectory.velocity_mm_yr, job.options.max_step_m)
    return StationFit(
        trajectory=trajectory,
        steps=tuple(sorted(steps, key=lambda step: step.day)),
        velocity_sigma_mm_yr=np.sqrt(in_frame[:, RATE, RATE] + hidden),
        filtered_sigma_mm_yr=np.sqrt(covariance[:, RATE, RATE] + hidden),
        midas=midas_velocity(days, one_source_mm),
        continuous=model.is_continuous,
        notes=(*model.notes, *_unmet(job, fit), *_earthquakes_in_seams(job, steps)),
    )


def _is_minor(step: Step, trajectory: Trajectory, limit_mm: float) -> bool:
    """Small earthquakes recur, and most small lurches of a site are slowly undone.

    Both are then part of the long-term motion, which no other component of a model would carry.
    That cannot be said of a record so short that one step would turn its rate.
    """
    if step.by_operator or step.cause not in (Cause.EARTHQUAKE, Cause.UNEXPLAINED):
        return False
    if any(term.kind in DECAYS and term.day == step.day for term in trajectory.terms):
        return False
    size_mm = max(np.hypot(*step.enu_mm[:2]), abs(step.enu_mm[2]) / _VERTICAL_OVER_HORIZONTAL)
    _, per_year = trajectory.line_of_step(step.day)
    return bool(size_mm < limit_mm and size_mm * per_year < _LARGEST_MINOR_SHIFT_MM_YR)


def _with_sigma(step: Step, fit: Regression, covariance: FloatArray) -> Step:
    if step.cause is Cause.SOURCE:
        return step
    index = fit.terms.index(Term(Kind.STEP, step.day))
    return replace(step, sigma_mm=np.sqrt(covariance[:, index, index]))


def _longest_unbroken_years(days: FloatArray, steps: Sequence[Step]) -> float:
    starts = np.sort([days[0], *(step.day_after for step in steps)])
    ends = np.sort([days[-1], *(step.day_before for step in steps)])
    return float(np.max(ends - starts) / DAYS_PER_YEAR)


def _covariance_with_free_time_constants(fit: Regression) -> FloatArray:
    """A decay's time constant was estimated too, and trades against the rate."""
    decays = [term for term in fit.terms if term.kind in DECAYS]
    if not decays:
        return fit.covariance
    days, count = fit.observations.days, len(fit.terms)
    slower = [Term(term.kind, term.day, term.scale_days * 1.01) for term in decays]
    slopes = 100 * (design_rows(slower, days) - design_rows(decays, days))
    rows = np.vstack([fit.rows, slopes])
    normals = fit.observations.gram(rows)
    # The constant is known to within a factor of e, however little the data say of it.
    amplitudes_mm = fit.sizes[:, [fit.terms.index(term) for term in decays]]
    priors = np.c_[fit.observations.prior_precisions(fit.terms), 1 / (amplitudes_mm**2 + 1e-6)]
    normals[:, range(len(rows)), range(len(rows))] += priors
    return invert_normals(normals)[:, :count, :count]


def _variance_from_hidden_steps(fit: Regression, job: StationJob) -> FloatArray:
    """A recorded event with no significant step may still hide one, as between campaigns."""
    days, sigmas_mm = fit.observations.days, fit.try_steps().sigmas
    variance = np.zeros(3)
    for nomination in job.nominations:
        index = int(np.searchsorted(days, nomination.day))
        if 0 < index < len(days):
            hidden_mm = np.minimum(
                nomination.expected_mm * np.array([1, 1, 2]), sigmas_mm[:, index]
            )
            variance += (fit.shift_per_step(RATE)[:, index] * hidden_mm) ** 2
    return variance


def _unmet(job: StationJob, fit: Regression) -> list[str]:
    return [
        f"the step asked for on {day_text(n.day)} has no data of its own on one side"
        for n in job.nominations
        if n.forced and Term(Kind.STEP, n.day) not in fit.terms
    ]


def _earthquakes_in_seams(job: StationJob, steps: Sequence[Step]) -> list[str]:
    return [
        f"the offset of {n.event} cannot be told from the change of source on {day_text(step.day)}"
        for step in steps
        for n in job.nominations
        if step.cause is Cause.SOURCE
        and n.cause is Cause.EARTHQUAKE
        and n.expected_mm > 1
        and step.day_before < n.day <= step.day_after
    ]
