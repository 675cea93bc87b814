"""From what the stations show of an earthquake to a model of that event alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.columns import OFFSETS, SIGMAS
from semidyn.core.errors import InputError
from semidyn.core.fingerprint import fingerprint
from semidyn.core.lattice import Extent
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.field.grid import MOTION, SIGMA, VectorGrid
from semidyn.field.gridding import extent_around
from semidyn.model.components import Component, coseismic_component, postseismic_component
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.description import ModelDescription
from semidyn.model.event_results import EventRecord, EventResult, Status
from semidyn.quake import EarthquakeOptions, OffsetFit, assess_earthquake, fit_offsets, grid_offsets
from semidyn.quake.decays import Decay, DecayLaw, fit_decay
from semidyn.quake.measurement import Measurement

# Raise this when the same offsets would give another grid, so that workspaces model them again.
_METHOD_VERSION = 1
# Refitting the trajectories stirs every old offset a little; this much is no news.
_SAME_SIGMAS, _SAME_SIGMA_RATIO = 0.5, 0.15
_LEAST_DECAY_MM = 2.0
_BOUNDS_MARGIN_KM = 50.0


def event_components(
    title: str,
    time: datetime,
    grids: dict[str, VectorGrid],
    law: DecayLaw | None,
    reference_epoch: datetime,
) -> list[Component]:
    components = [coseismic_component(title, grids["coseismic"], time, reference_epoch)]
    if law:
        decay = law.form, law.tau_days / DAYS_PER_YEAR
        components.append(
            postseismic_component(title, grids["postseismic"], time, reference_epoch, *decay)
        )
    return components


def event_model(
    title: str,
    time: datetime,
    fit: OffsetFit,
    decay: tuple[DecayLaw, VectorGrid] | None = None,
) -> DeformationModel:
    """Zero before the event. It reaches to every station, though its grid may end sooner."""
    epoch = time.replace(microsecond=0) - timedelta(days=1)
    grids = {"coseismic": grid_offsets(fit.field)} | ({"postseismic": decay[1]} if decay else {})
    components = event_components(title, time, grids, decay[0] if decay else None, epoch)
    placed = fit.stations.dropna(subset="model_de_mm")
    stations = extent_around(placed["lon"].to_numpy(), placed["lat"].to_numpy(), _BOUNDS_MARGIN_KM)
    bounds = Extent.around([part.extent for part in components])
    if (wider := Extent.around([bounds, stations])).east_deg - wider.west_deg < 180:
        bounds = wider
    rejected = fit.stations.loc[fit.stations["rejected"] != "", ["station", "rejected"]]
    return DeformationModel(
        ModelDescription(title, epoch),
        tuple(in_turn_of(part, bounds) for part in components),
        rejected=rejected.rename(columns={"rejected": "reason"}).reset_index(drop=True),
        notes=("It holds this earthquake only, and no velocities.", *fit.summary.notes),
        input_fingerprint=fingerprint([part.fingerprint for part in components]),
        inputs={"method": fit.summary.method, "patches": list(map(vars, fit.summary.patches))},
        bounds=bounds,
    )


def in_turn_of(component: Component, extent: Extent) -> Component:
    """PROJ wraps a point's longitude to the model's extent only, never to each grid's."""
    turn_deg = round(component.extent.near(extent).west_deg - component.extent.west_deg)
    patches = tuple(
        replace(patch, lattice=replace(patch.lattice, west_deg=patch.lattice.west_deg + turn_deg))
        for patch in component.grid.patches
    )
    return replace(component, grid=replace(component.grid, patches=patches))


@dataclass(frozen=True, eq=False)
class EventJob:
    measurement: Measurement
    options: EarthquakeOptions
    shift_sigma_mm: float
    stations_deg: FloatArray

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        offsets, decay = self.measurement.offsets, self.measurement.decay
        return {"measured": offsets} | ({"decay": decay.first_year} if decay else {})

    @property
    def settings_fingerprint(self) -> str:
        episode, decay = self.measurement.episode, self.measurement.decay
        return fingerprint(
            _METHOD_VERSION,
            [(each.event, each.mechanism) for each in episode.members],
            (episode.is_forced, self.measurement.was_seen, decay and decay.law),
            round(np.log2(self.shift_sigma_mm)),
            self.options.model_dump(include={"threshold_mm", "local_magnitude", "mechanisms"}),
        )

    def is_answered_by(self, earlier: EventResult) -> bool:
        """Whether nothing about the event has changed since that result."""
        if earlier.record.settings_fingerprint != self.settings_fingerprint:
            return False
        return all(_are_alike(earlier.tables.get(name), new) for name, new in self.tables.items())


def analyse_event(job: EventJob) -> EventResult:
    measurement, options, tables = job.measurement, job.options, job.tables
    episode, decay, settings = measurement.episode, measurement.decay, job.settings_fingerprint
    assessments = (
        assess_earthquake(each.event, options, each.mechanism, job.stations_deg)
        for each in episode.bulletins
    )
    status: Status = "not seen" if measurement.was_watched else "not measured"
    record = EventRecord(
        episode.key,
        episode.name,
        episode.members,
        status,
        max(assessments, key=lambda each: each.max_horizontal_mm),
        settings,
        fingerprint(settings, [_numbers(table).round(3) for table in tables.values()]),
        datetime.now(UTC).replace(microsecond=0),
        missing=dict(measurement.missing),
    )
    # Until a model has estimated the error that all offsets share, it is part of each sigma.
    sigmas = {name: np.hypot(measurement.offsets[name], job.shift_sigma_mm) for name in SIGMAS}
    tables["stations"] = measurement.offsets.assign(**sigmas)
    if not (measurement.was_seen or (episode.is_forced and len(measurement.offsets))):
        return EventResult(record, tables)
    try:
        fit = fit_offsets(measurement.offsets, episode.bulletins, options, job.shift_sigma_mm)
    except InputError as error:
        status = "offsets only" if measurement.was_seen else status
        shared = f"The offsets share an error of about {job.shift_sigma_mm:.0f} mm from the frame."
        return EventResult(
            replace(record, status=status, notes=(f"No grid: {error}", shared)), tables
        )
    later = _decay_grid(decay, fit, record) if decay else None
    tables["stations"] = fit.stations.assign(basis=measurement.offsets["basis"].to_numpy())
    record = replace(record, status="modelled", fit=fit.summary, decay=later[0] if later else None)
    return EventResult(
        record, tables | {"slip": fit.slip}, event_model(record.title, record.time, fit, later)
    )


def _decay_grid(
    decay: Decay, coseismic: OffsetFit, record: EventRecord
) -> tuple[DecayLaw, VectorGrid] | None:
    events = [each.event for each in record.bulletins[: len(coseismic.summary.patches)]]
    try:
        fit = fit_decay(decay, coseismic, events)
    except InputError:  # Too few stations, or too far, to say where the decay is.
        return None
    if np.abs(fit.stations.filter(like="model_")).max(axis=None) < _LEAST_DECAY_MM:
        return None
    grid = grid_offsets(fit.field)
    for patch in grid.patches:
        patch.values[..., MOTION.start : SIGMA.stop] /= decay.law.after_a_year
    return decay.law, grid


def _numbers(table: pd.DataFrame, columns: Sequence[str] = (*OFFSETS, *SIGMAS)) -> FloatArray:
    return table[list(columns)].to_numpy(np.float64)


def _are_alike(old: pd.DataFrame | None, new: pd.DataFrame) -> bool:
    if old is None or list(old["station"]) != list(new["station"]):
        return False
    sigma_mm = _numbers(new, SIGMAS)
    limits_mm = np.hstack([_SAME_SIGMAS * sigma_mm, _SAME_SIGMA_RATIO * sigma_mm])
    return bool((np.abs(_numbers(new) - _numbers(old)) <= limits_mm).all())
