"""Joins earthquakes to a model of velocities, so that each motion is in it exactly once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.columns import VELOCITIES, VELOCITY_SIGMAS
from semidyn.core.ellipsoid import central_longitude, great_circle_km
from semidyn.core.fingerprint import fingerprint
from semidyn.core.time import decimal_years
from semidyn.field.grid import BANDS, MOTION, SIGMA
from semidyn.model.components import Component
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.description import UnmodelledEvent
from semidyn.model.event_fit import event_components, in_turn_of
from semidyn.model.event_results import EventResult
from semidyn.quake.episodes import Episode, episode_of_rows
from semidyn.series import NetworkFit, Trajectory
from semidyn.series.days import from_days
from semidyn.series.terms import DECAYS, Kind, design_rows
from semidyn.series.trajectory import RATE

VELOCITY_FINGERPRINT = "velocity_fingerprint"

_SAMPLE_DAYS = 400
_STEP_MARGIN_KM = 20.0


def components_of(results: Sequence[EventResult], reference_epoch: datetime) -> list[Component]:
    return [
        component
        for result in results
        if result.model
        for component in event_components(
            result.record.title,
            result.record.time,
            result.grids,
            result.record.decay,
            reference_epoch,
        )
    ]


def velocities_without_events(
    velocities: pd.DataFrame,
    trajectories: Mapping[str, Trajectory],
    components: Sequence[Component],
) -> pd.DataFrame:
    """Take out of each velocity the rate that the components' motion has put into it.

    A trajectory holds only the steps and decays that are large at its own station. Small offsets,
    and the decay at a station built after the event, are in its rate instead. The grids carry that
    motion too, so its least-squares slope, beside the trajectory's own terms, is subtracted,
    and the uncertainty of that joins the velocity's sigma.
    """
    if not components:
        return velocities
    lon_deg, lat_deg = velocities["lon"].to_numpy(), velocities["lat"].to_numpy()
    amplitudes_mm = np.zeros((len(velocities), len(components), BANDS))
    for index, component in enumerate(components):
        inside, bands = component.read(lon_deg, lat_deg)
        amplitudes_mm[inside, index] = bands
    rates = np.array([_rates_per_year(trajectories[s], components) for s in velocities["station"]])
    result = velocities.copy()
    absorbed = rates[..., None] * amplitudes_mm
    result[VELOCITIES] -= absorbed[..., MOTION].sum(axis=1)
    result[VELOCITY_SIGMAS] = np.sqrt(
        result[VELOCITY_SIGMAS] ** 2 + (absorbed[..., SIGMA] ** 2).sum(axis=1)
    )
    return result


def _rates_per_year(curve: Trajectory, components: Sequence[Component]) -> FloatArray:
    days = curve.days[~curve.outliers]
    days = days[:: max(len(days) // _SAMPLE_DAYS, 1)]
    own = [
        term
        for term in curve.terms[RATE + 1 :]
        if term.kind in DECAYS or (term.kind is Kind.STEP and term.day not in curve.minor_step_days)
    ]
    years = decimal_years(from_days(days))
    scales = np.column_stack([part.time_function.scale(years) for part in components])
    design = design_rows([*curve.terms[: RATE + 1], *own], days).T
    return np.asarray(np.linalg.lstsq(design, scales - scales[0])[0][RATE])


def unmodelled_events(
    results: Sequence[EventResult], episodes: Sequence[Episode], fit: NetworkFit
) -> tuple[UnmodelledEvent, ...]:
    """Motion that neither the velocities nor a grid holds, of which points must be warned."""
    events, covered = [], set()
    for result in results:
        record, main = result.record, result.record.bulletins[0].event
        is_blind = record.status == "not measured" and record.assessment.needs_model
        if record.status == "offsets only" or is_blind:
            radius_km = max(2 * record.assessment.radius_km, _STEP_MARGIN_KM)
            if not is_blind:
                radius_km = max(radius_km, UnmodelledEvent.from_earthquake(main).radius_km / 2)
            events.append(
                UnmodelledEvent(record.name, main.time, main.lon_deg, main.lat_deg, radius_km)
            )
        if result.model or record.status == "offsets only":
            covered.add(record.key)
    steps = fit.steps[fit.steps["ground_motion"] & ~fit.steps["in_velocity"]]
    taken = [index for index, episode in enumerate(episodes) if episode.key in covered]
    events += _shared_steps(steps[~np.isin(episode_of_rows(steps, episodes), taken)])
    return tuple(sorted(events, key=lambda event: event.time))


def _shared_steps(steps: pd.DataFrame) -> Iterator[UnmodelledEvent]:
    # Catalogues reuse names, while an unlisted event's steps may be months apart, across gaps.
    month = steps["time"].dt.strftime("%Y-%m").where(~steps["event"].str.startswith("unlisted"), "")
    for (name, _), rows in steps.groupby([steps["event"], month]):
        lon_deg, lat_deg = central_longitude(rows["lon"]), float(rows["lat"].mean())
        radius_km = great_circle_km(rows["lon"], rows["lat"], lon_deg, lat_deg).max()
        time = rows.sort_values(["gap_days", "time"])["time"].iloc[0].to_pydatetime()
        place = round(lon_deg, 3), round(lat_deg, 3), round(radius_km + _STEP_MARGIN_KM)
        yield UnmodelledEvent(str(name) or "unlisted", time, *place)


def events_fingerprint(
    velocity_fingerprint: str, results: Sequence[EventResult], unmodelled: Sequence[UnmodelledEvent]
) -> str:
    grids = [(each.record.title, each.record.fingerprint) for each in results if each.model]
    return fingerprint(velocity_fingerprint, grids, list(unmodelled))


def with_events(
    velocities: DeformationModel,
    results: Sequence[EventResult],
    unmodelled: Sequence[UnmodelledEvent],
) -> DeformationModel:
    """Any events that the first model holds are replaced."""
    steady = tuple(part for part in velocities.components if part.kind == "velocity")
    base = str(velocities.inputs.get(VELOCITY_FINGERPRINT, velocities.input_fingerprint))
    events = components_of(results, velocities.description.reference_epoch)
    methods = {r.record.title: r.record.fit.method for r in results if r.record.fit}
    return replace(
        velocities,
        description=replace(velocities.description, unmodelled_events=tuple(unmodelled)),
        components=(*steady, *(in_turn_of(part, velocities.extent) for part in events)),
        input_fingerprint=events_fingerprint(base, results, unmodelled),
        inputs={**velocities.inputs, VELOCITY_FINGERPRINT: base, "earthquakes": methods},
        version="",
    )
