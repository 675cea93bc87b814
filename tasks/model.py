"""Makes a candidate deformation model from the latest velocities."""

from datetime import UTC, datetime

import pandas as pd

from semidyn.formats.series import UNKNOWN_FRAME
from semidyn.model import (
    ModelDescription,
    ModelStore,
    TooFewStationsError,
    UnmodelledEvent,
    build_model,
    model_fingerprint,
)
from semidyn.series import NetworkFit, relative_to_station
from semidyn.store.inputs import stored_events, stored_faults
from tasks.run import Run, step


@step("build model")
def make_candidate(run: Run, fit: NetworkFit) -> None:
    options, store = run.settings.grid, ModelStore(run.workspace.models_dir)
    velocities = _modelled_velocities(run, fit)
    inputs = velocities, _describe(run, velocities), stored_faults(run.workspace), options
    version = store.latest()
    if not version or version.input_fingerprint != model_fingerprint(*inputs):
        run.tell("Building the deformation model")
        try:
            model = build_model(*inputs)
        except TooFewStationsError as error:
            run.note(f"No model was made: {error}")
            return
        with run.workspace.writing():
            version = store.add(model)
            store.prune(options.keep_candidates)
        for note in model.notes:
            run.note(note)
        if len(model.rejected):
            run.note(
                f"Left out of the grid: {', '.join(model.rejected['station'])}; see the report."
            )
    run.summary.model_version = version.name
    if (renewal := store.renewal(options)).needed:
        remedy = f"Review {version.name}, then `semidyn model publish {version.name}`."
        run.summary.warn(
            "Model", f"The published model needs renewing: {'; '.join(renewal.reasons)}. {remedy}"
        )


def _modelled_velocities(run: Run, fit: NetworkFit) -> pd.DataFrame:
    in_other_frame = fit.velocities["flags"].str.contains("other_frame")
    if in_other_frame.any():
        codes = ", ".join(fit.velocities.loc[in_other_frame, "station"])
        run.summary.warn("Model", f"Left out, being in another frame than the rest: {codes}.")
    velocities = fit.velocities[~in_other_frame]
    if station := run.settings.model.relative_to:
        return relative_to_station(velocities, station)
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
        unmodelled_events=tuple(map(UnmodelledEvent.from_earthquake, stored_events(run.workspace))),
    )
