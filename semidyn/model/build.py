"""From station velocities to a deformation model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from semidyn.core.errors import InputError
from semidyn.core.fingerprint import fingerprint
from semidyn.core.time import format_time
from semidyn.field.block_trend import BlockTrend
from semidyn.field.grid import VectorGrid
from semidyn.field.gridding import extent_around, grid_field, region_of
from semidyn.field.options import GridOptions
from semidyn.field.screening import screen_velocities
from semidyn.field.vector_field import VectorField, fit_field
from semidyn.field.vectors import StationVectors, TooFewStationsError
from semidyn.formats.faults import Fault
from semidyn.model.components import velocity_component
from semidyn.model.coordinates import parse_crs
from semidyn.model.deformation_model import STATION_COLUMNS, DeformationModel
from semidyn.model.description import ModelDescription
from semidyn.model.frames import between_itrfs, frame_key, itrf_name

__all__ = ["TooFewStationsError", "build_model", "join_periods", "model_fingerprint"]

# Raise this when the same inputs would give other numbers, so that workspaces make a new version.
_METHOD_VERSION = 1
_UPKEEP_SETTINGS = {
    "renewal_horizontal_mm",
    "renewal_vertical_mm",
    "renewal_share",
    "keep_candidates",
}
# In an ITRF, ground is this slow only close to a plate's pole of rotation.
_AT_REST_MM_YR = 1.5
_LEAST_AT_REST = 3


def model_fingerprint(
    velocities: pd.DataFrame,
    description: ModelDescription,
    faults: Sequence[Fault] = (),
    options: GridOptions | None = None,
) -> str:
    """The `input_fingerprint` that `build_model` would give, without the work."""
    stations = _in_order(velocities)
    numbers = np.column_stack([stations.lon_deg, stations.lat_deg]).round(7)
    rates = np.hstack([stations.enu_mm, stations.sigma_mm]).round(5)
    settings = (options or GridOptions()).model_dump(exclude=_UPKEEP_SETTINGS)
    names = stations.station, stations.survey, stations.problem
    return fingerprint(_METHOD_VERSION, names, numbers, rates, description, list(faults), settings)


def build_model(
    velocities: pd.DataFrame,
    description: ModelDescription,
    faults: Sequence[Fault] = (),
    options: GridOptions | None = None,
) -> DeformationModel:
    """Screen the velocities, fit a field to them, and lay it out as a model of one component.

    Raises `TooFewStationsError` unless three separate sites have usable horizontal velocities.
    """
    options = options or GridOptions()
    if description.datum_crs:
        parse_crs(description.datum_crs)
    screened = screen_velocities(_in_order(velocities), faults, options)
    notes: list[str] = []
    stations, settled = _into_model_frame(screened.kept, description, notes)
    try:
        field = fit_field(stations, faults, options)
    except TooFewStationsError as error:
        told = [f"; {name} was rejected: {why}" for name, why in screened.rejected.to_numpy()[:3]]
        raise TooFewStationsError(error.cause + "".join(told), error.remedy) from None
    grid = grid_field(field, options)
    return DeformationModel(
        settled,
        (velocity_component("velocities", grid, description.reference_epoch),),
        _station_table(field, grid),
        screened.rejected.reset_index(drop=True),
        (*notes, *_grid_notes(field, grid, faults, options)),
        model_fingerprint(velocities, description, faults, options),
        {
            "stations_given": len(velocities),
            "velocity_frame": description.frame,
            "faults_kept": list(field.kept_faults),
            "covariances": {part.name: part.surface.summary for part in field.parts},
            "settings": options.model_dump(mode="json", exclude=_UPKEEP_SETTINGS),
        },
        faults=tuple(faults),
    )


def _in_order(velocities: pd.DataFrame) -> StationVectors:
    """The order of the rows must not change the model."""
    stations = StationVectors.from_velocities(velocities)
    return stations.take(np.lexsort((*stations.enu_mm.T, stations.lon_deg, stations.station)))


def _into_model_frame(
    stations: StationVectors, description: ModelDescription, notes: list[str]
) -> tuple[StationVectors, ModelDescription]:
    """Settle which frame the model is in, and whether that ties it to the datum."""
    at_rest = np.hypot(stations.enu_mm[:, 0], stations.enu_mm[:, 1]) < _AT_REST_MM_YR
    source, target = itrf_name(description.frame), itrf_name(description.datum_frame)
    if at_rest.sum() >= _LEAST_AT_REST and not description.relative_to:
        notes.append(
            f"{at_rest.sum()} stations hardly move, which is rare in an ITRF. If the velocities "
            "are relative to a station or a plate, say so (--relative-to)."
        )
    if (
        description.datum_crs
        and source
        and not (description.datum_frame or description.relative_to)
    ):
        notes.append(
            f"{description.datum_crs} is taken to be {source} at the reference epoch. If it was "
            "defined in another ITRF, name that as the datum's frame, or it may be centimetres off."
        )
    if description.relative_to or not description.datum_frame:
        return stations, description
    if not (source and target):
        if description.frame != description.datum_frame:
            notes.append(
                f"Velocities in {description.frame or 'an unstated frame'} cannot be converted to "
                f"{description.datum_frame}, so the model is not tied to the datum."
            )
            description = replace(description, datum_crs=None, datum_frame=None)
        return stations, description
    if len(stations):
        change = between_itrfs(source, target, extent_around(stations.lon_deg, stations.lat_deg, 1))
        rates_mm_yr = change.rates_mm_yr(stations.lon_deg, stations.lat_deg)
        stations = replace(stations, enu_mm=stations.enu_mm + rates_mm_yr)
    if source != target:
        notes.append(f"The velocities were converted from {description.frame} to {target}.")
    return stations, replace(description, frame=target)


def _station_table(field: VectorField, grid: VectorGrid) -> pd.DataFrame:
    stations = field.stations
    modelled = grid.read(stations.lon_deg, stations.lat_deg).enu_mm
    sigmas = np.where(np.isnan(stations.enu_mm), np.nan, stations.sigma_mm)
    rates = np.hstack([stations.enu_mm, sigmas, modelled, field.left_out_errors_mm()]).round(4)
    columns = [stations.station, stations.lon_deg, stations.lat_deg, *rates.T]
    return pd.DataFrame(dict(zip(STATION_COLUMNS, columns, strict=True)))


def _grid_notes(
    field: VectorField, grid: VectorGrid, faults: Sequence[Fault], options: GridOptions
) -> Iterator[str]:
    if options.bounds_deg and not np.allclose(region_of(field, options), grid.extent, 0, 1e-9):
        edges = ", ".join(f"{edge:g}" for edge in grid.extent)
        yield f"The bounds were snapped outward to whole cells: {edges}."
    if not field.has_vertical:
        yield "Fewer than three sites have vertical velocities, so the model is horizontal only."
    if blocks := [fault.name for fault in faults if fault.is_block]:
        fitted = field.rotation.areas if isinstance(field.rotation, BlockTrend) else ()
        names = ", ".join(area.name for area in fitted) or "none"
        yield f"Of {len(blocks)} blocks, these have the three sites that a rotation needs: {names}."
    if len(faults) > len(blocks) and options.method == "collocation":
        yield "Collocation takes no faults, so those given were not used."
    elif len(faults) > len(blocks):
        kept = ", ".join(field.kept_faults) or "none"
        yield f"Of {len(faults)} faults, cross-validation supports a step across: {kept}."
    if (count := int(field.stations.has_horizontal.sum())) < 10:
        yield f"With only {count} stations, the grid and its sigmas are rough estimates."


def join_periods(
    models: Sequence[DeformationModel], boundaries: Sequence[datetime]
) -> DeformationModel:
    """One model whose velocities are each model's in turn, changing at the boundaries."""
    if len(boundaries) != len(models) - 1:
        cause = f"{len(models)} periods need {len(models) - 1} times between them"
        raise InputError(cause, "Give the models oldest first, and a time between each two.")
    last = models[-1]
    described = [model.description for model in models]
    if len({(frame_key(each.frame), each.relative_to) for each in described}) > 1:
        raise InputError("the models are in different frames", "Make them in one frame.")
    periods = []
    for model, start, end in zip(models, [None, *boundaries], [*boundaries, None], strict=True):
        if [part.kind for part in model.components] != ["velocity"]:
            raise InputError("only models of one velocity grid can be joined", "Add events later.")
        name = "velocities" + "".join(
            f" {word} {format_time(time)}" for word, time in (("from", start), ("to", end)) if time
        )
        grid, epoch = model.components[0].grid, last.description.reference_epoch
        periods.append(velocity_component(name, grid, epoch, start, end))
    events = {event: None for each in described for event in each.unmodelled_events}
    joined = replace(
        last,
        description=replace(
            last.description, data_start=described[0].data_start, unmodelled_events=tuple(events)
        ),
        components=tuple(periods),
        input_fingerprint=fingerprint([model.input_fingerprint for model in models], boundaries),
        inputs={"periods": [dict(model.inputs) for model in models]},
        version="",
        bounds=None,
    )
    west, south, east, north = joined.extent
    if west >= east or south >= north:
        raise InputError("the models cover different places", "Make them with the same bounds.")
    return joined
