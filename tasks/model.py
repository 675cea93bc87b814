"""Makes a candidate deformation model from the latest velocities and the earthquakes' results."""

from contextlib import suppress
from datetime import UTC, datetime

import pandas as pd
from filelock import BaseFileLock, FileLock

from semidyn.core.errors import InputError
from semidyn.formats.series import UNKNOWN_FRAME
from semidyn.model import (
    DeformationModel,
    ModelDescription,
    ModelStore,
    ModelVersion,
    TooFewStationsError,
    build_model,
    model_fingerprint,
)
from semidyn.model.common_frame import in_frame
from semidyn.model.components import FIRST_EPOCH
from semidyn.model.events import (
    VELOCITY_FINGERPRINT,
    components_of,
    events_fingerprint,
    unmodelled_events,
    velocities_without_events,
    with_events,
)
from semidyn.series import NetworkFit, relative_to_station
from semidyn.store.inputs import stored_faults
from semidyn.store.results import FitStore
from tasks.earthquake_models import Earthquakes
from tasks.run import Run, step
from tasks.trajectories import fit_trajectories


def modelling(run: Run) -> BaseFileLock:
    """Held from reading the catalogue to storing the version, so that a run which started before
    an earthquake was listed cannot follow that earthquake's version with one that lacks it."""
    return FileLock(run.workspace.root / ".model.lock")


def latest_fit(run: Run) -> NetworkFit | None:
    """An earthquake's first result must not wait for the whole history to be fitted again."""
    with suppress(InputError):
        if (fit := FitStore(run.workspace).load()) and len(fit.velocities):
            return fit
    return fit_trajectories(run)


@step("build model")
def make_candidate(run: Run, fit: NetworkFit, earthquakes: Earthquakes) -> None:
    options, store = run.settings.grid, ModelStore(run.workspace.models_dir)
    results, version = earthquakes.results, store.latest()
    velocities = _modelled_velocities(run, fit, earthquakes)
    inputs = velocities, _describe(run, velocities), stored_faults(run.workspace), options
    unmodelled, key = (
        unmodelled_events(results, earthquakes.episodes, fit),
        model_fingerprint(*inputs),
    )
    if not version or version.input_fingerprint != events_fingerprint(key, results, unmodelled):
        run.tell("Building the deformation model")
        try:
            model = _with_these_velocities(version, key) or build_model(*inputs)
        except TooFewStationsError as error:
            run.summary.note(f"No model was made: {error}")
            return
        with run.workspace.writing():
            version = store.add(with_events(model, results, unmodelled))
            store.prune(options.keep_candidates)
        for note in model.notes:
            run.summary.note(note)
        if len(model.rejected):
            run.summary.note(
                f"Left out of the grid: {', '.join(model.rejected['station'])}; see the report."
            )
    run.summary.model_version = version.name
    if (renewal := store.renewal(options)).needed:
        remedy = f"Review {version.name}, then `semidyn model publish {version.name}`."
        run.summary.warn(
            "Model", f"The published model needs renewing: {'; '.join(renewal.reasons)}. {remedy}"
        )


def _with_these_velocities(version: ModelVersion | None, key: str) -> DeformationModel | None:
    """A new earthquake leaves the velocity grid as it is, which saves most of the time."""
    with suppress(InputError):
        if version and (model := version.load()).inputs.get(VELOCITY_FINGERPRINT) == key:
            return model
    return None


def _modelled_velocities(run: Run, fit: NetworkFit, earthquakes: Earthquakes) -> pd.DataFrame:
    frame = str(fit.velocities["frame"].mode().iloc[0])
    velocities = in_frame(fit.velocities, frame)
    in_other_frame = velocities["frame"] != frame
    if in_other_frame.any():
        codes = ", ".join(velocities.loc[in_other_frame, "station"])
        cause = f"Left out, as their frame cannot be converted to {frame}: {codes}."
        run.summary.warn("Model", f"{cause} Import the history again with --frame.")
    # Only the components' change with time is used here, which no reference epoch alters.
    events = components_of(earthquakes.results, FIRST_EPOCH)
    velocities = velocities_without_events(velocities[~in_other_frame], fit.trajectories, events)
    if station := run.settings.model.relative_to:
        spans = velocities[["first", "last", "frame"]]
        return relative_to_station(velocities, station).join(spans)
    return velocities


def _describe(run: Run, velocities: pd.DataFrame) -> ModelDescription:
    settings, options = run.settings, run.settings.model
    first, last = velocities["first"].min(), velocities["last"].max()
    frame = str(velocities["frame"].iloc[0])
    return ModelDescription(
        name=f"{settings.name} (simulated)" if settings.simulated else settings.name,
        reference_epoch=options.reference_epoch or datetime(first.year, 1, 1, tzinfo=UTC),
        frame=None if frame == UNKNOWN_FRAME else frame,
        relative_to=options.relative_to,
        data_start=first.to_pydatetime(),
        data_end=last.to_pydatetime(),
        datum_crs=options.datum_crs,
        datum_frame=options.datum_frame,
    )
