"""Fitting a whole network: survey each station, compare neighbours, then fit each again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from semidyn.core.earthquake import Earthquake
from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.parallel import Spread, in_batches
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.formats.overrides import Override
from semidyn.series import tables
from semidyn.series.alerts import alert_table
from semidyn.series.common_mode import common_modes_mm, without_likely_steps
from semidyn.series.history import History, station_histories
from semidyn.series.neighbours import Neighbourhood
from semidyn.series.network_fit import NetworkFit
from semidyn.series.nominations import Catalogue, Cause, nominate_equipment, nominate_overrides
from semidyn.series.options import FitOptions
from semidyn.series.precision import region_table, station_precision_table
from semidyn.series.station_fit import Skipped, StationFit, Survey, fit_stations, survey_stations
from semidyn.series.station_model import StationJob

_LIKELY_OFFSET_MM = 0.5
_BATCH_STATIONS = 10


def fit_network(
    coordinates: pd.DataFrame,
    events: Sequence[Earthquake] = (),
    equipment: Sequence[EquipmentPeriod] = (),
    overrides: Sequence[Override] = (),
    options: FitOptions | None = None,
    spread: Spread = map,
    regions: Mapping[str, str] | None = None,
) -> NetworkFit:
    """Trajectories, velocities and steps from daily coordinates.

    `coordinates` needs `date, station, x_m, y_m, z_m`, and may have `epoch`, `se_mm, sn_mm, su_mm`,
    `frame` and `source`. Each pair of source and frame gets its own offset, so `source` should
    name a producer, not a file or a run. `regions` names each station's, for the statistics.
    """
    options = options or FitOptions()
    histories = list(station_histories(coordinates, overrides, options.max_step_m))
    known = {history.station for history in histories}
    skipped = [
        Skipped(station, "none of its rows has both a date and a position")
        for station in sorted(set(map(str, coordinates["station"].dropna().unique())) - known)
    ]
    skipped += [Skipped(h.station, why) for h in histories if (why := _too_little(h, options))]
    passed_over = {skip.station for skip in skipped}
    enough = [history for history in histories if history.station not in passed_over]
    jobs = _jobs(enough, events, equipment, overrides, options)

    surveys = in_batches(spread, survey_stations, jobs, _BATCH_STATIONS)
    skipped += [survey for survey in surveys if isinstance(survey, Skipped)]
    jobs = [job for job, survey in zip(jobs, surveys, strict=True) if isinstance(survey, Survey)]
    jobs = _informed(jobs, [survey for survey in surveys if isinstance(survey, Survey)], options)

    results = in_batches(spread, fit_stations, jobs, _BATCH_STATIONS)
    skipped += [result for result in results if isinstance(result, Skipped)]
    fitted = [j.history for j, r in zip(jobs, results, strict=True) if isinstance(r, StationFit)]
    fits = _judged(
        fitted, [result for result in results if isinstance(result, StationFit)], options
    )

    precision = station_precision_table([fit.trajectory for fit in fits], regions or {})
    last_day = max((history.days[-1] for history in histories), default=0.0)
    notes = [(history.station, note) for history in histories for note in history.notes]
    notes += [(fit.trajectory.station, note) for fit in fits for note in fit.notes]
    notes += [
        (station, "has overrides but no coordinates")
        for station in sorted(
            {o.station.upper() for o in overrides} - {"*", *map(str.upper, known)}
        )
    ]
    return NetworkFit(
        velocities=tables.velocity_table(fits),
        steps=tables.step_table(fits),
        offsets=tables.offset_table(fits),
        decays=tables.decay_table(fits),
        rate_changes=tables.rate_change_table(fits),
        skipped=tables.skipped_table(skipped),
        alerts=alert_table(fitted, fits, last_day - options.alert_days),
        precision=precision,
        regions=region_table(precision),
        notes=pd.DataFrame(sorted(notes), columns=["station", "note"], dtype=str),
        trajectories={fit.trajectory.station: fit.trajectory for fit in fits},
    )


def _too_little(history: History, options: FitOptions) -> str:
    days = history.days[~history.excluded]
    if not len(days):
        return "excluded by an override"
    span_years = (days[-1] - days[0] + 1) / DAYS_PER_YEAR
    # A calendar year of 365 days counts as a year.
    if len(days) < 2 or span_years + 1 / DAYS_PER_YEAR < options.min_span_years:
        return (
            f"too little history: {len(days)} day{'s' * (len(days) > 1)} over {span_years:.2f} "
            f"years, where a velocity needs {options.min_span_years:g}"
        )
    return ""


def _jobs(
    histories: Sequence[History],
    events: Sequence[Earthquake],
    equipment: Sequence[EquipmentPeriod],
    overrides: Sequence[Override],
    options: FitOptions,
) -> list[StationJob]:
    catalogue = Catalogue(events)
    periods: dict[str, list[EquipmentPeriod]] = {}
    for period in equipment:
        periods.setdefault(period.station.upper(), []).append(period)
    jobs = []
    for history in histories:
        own = tuple(override for override in overrides if override.applies_to(history.station))
        nominations = (
            *catalogue.nominate(history.lon_deg, history.lat_deg),
            *nominate_equipment(periods.get(history.station.upper(), [])),
            *nominate_overrides(own),
        )
        jobs.append(StationJob(history, nominations, own, options))
    return jobs


def _informed(
    jobs: Sequence[StationJob], surveys: Sequence[Survey], options: FitOptions
) -> list[StationJob]:
    """The jobs again, with their neighbours' steps nominated and their common mode."""
    histories = [job.history for job in jobs]
    around = Neighbourhood(histories, [survey.steps for survey in surveys], options.neighbour_km)
    jobs = [
        replace(job, nominations=(*job.nominations, *around.nominate(index)), draft=survey.draft)
        for index, (job, survey) in enumerate(zip(jobs, surveys, strict=True))
    ]
    if not options.common_mode:
        return jobs
    cleared = [
        without_likely_steps(survey, _likely_ground_steps(job))
        for job, survey in zip(jobs, surveys, strict=True)
    ]
    modes_mm = common_modes_mm(histories, cleared, options.common_mode_km)
    return [replace(job, common_mode_mm=mm) for job, mm in zip(jobs, modes_mm, strict=True)]


def _likely_ground_steps(job: StationJob) -> list[float]:
    return [
        nomination.day
        for nomination in sorted(job.nominations, key=lambda n: -n.expected_mm)
        if nomination.cause is Cause.UNEXPLAINED
        or (nomination.cause is Cause.EARTHQUAKE and nomination.expected_mm > _LIKELY_OFFSET_MM)
    ]


def _judged(
    histories: Sequence[History], fits: Sequence[StationFit], options: FitOptions
) -> list[StationFit]:
    around = Neighbourhood(histories, [fit.steps for fit in fits], options.neighbour_km)
    judged = []
    for fit, steps in zip(fits, around.judged_steps(), strict=True):
        ground_days = tuple(s.day for s in steps if s.fitted and s.cause.is_ground_motion)
        trajectory = replace(fit.trajectory, ground_step_days=ground_days)
        judged.append(replace(fit, trajectory=trajectory, steps=tuple(steps)))
    return judged
