"""The converter's HTTP interface."""

import json
from datetime import datetime
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from fastapi import APIRouter, Depends, Form, Request, Response, UploadFile
from pydantic import BaseModel, ConfigDict, Field

from semidyn.archive.cache import safe_name
from semidyn.core.time import parse_time
from semidyn.formats import typed_points
from semidyn.formats.table_writer import render_table
from semidyn.model import node_table
from semidyn.report.maps import Region, land_of
from semidyn.report.site import rounded
from semidyn_app.web.catalogue import Catalogue, Entry
from semidyn_app.web.conversion import AngleForm, Converted, Move, Points, as_written, convert
from semidyn_app.web.systems import System, suggested_systems

router = APIRouter(prefix="/api")
Value = float | str | None


def _catalogue(request: Request) -> Catalogue:
    catalogue: Catalogue = request.app.state.catalogue
    return catalogue


Models = Annotated[Catalogue, Depends(_catalogue)]


class Point(BaseModel):
    """`lon,lat[,h]`, `x_m,y_m,z_m` or `easting,northing[,h]`. Other keys are passed through."""

    model_config = ConfigDict(extra="allow")
    id: str | int | None = None
    lon: Value = None
    lat: Value = None
    h: Value = None
    epoch: Value = None


class TransformRequest(Move):
    points: list[Point] = Field(examples=[[{"id": "P1", "lon": 120.69392, "lat": 24.20326}]])


class UploadRequest(Move):
    file: UploadFile | None = Field(None, description="A table of points, or lines as in `text`.")
    text: str = Field("", description="One point a line: [name] coordinates [height].")
    form: typed_points.Form = "degrees"
    order: typed_points.AxisOrder = "east-first"
    separator: typed_points.Separator = "auto"
    has_names: bool = False
    output_form: AngleForm = "degrees"
    output_order: typed_points.AxisOrder = "east-first"
    output: Literal["json", "csv"] = "json"
    limit: int | None = Field(
        None, ge=0, description="The most converted, and failed, rows in JSON."
    )


class TransformReply(BaseModel):
    points: list[dict[str, Any]] = Field(
        description="The input's columns, moved, with de_mm, dn_mm, du_mm, se_mm, sn_mm, su_mm, "
        "note and model. A point that cannot be moved has a note and null numbers."
    )
    model: str
    model_status: str
    to_epoch: str
    count: int
    failures: int
    notes: list[str]
    places: list[list[float | None]] = Field(
        description="Each listed point's longitude and latitude."
    )


class ModelSummary(BaseModel):
    version: str
    name: str
    status: str
    created: datetime | None
    data_start: datetime | None
    data_end: datetime | None


class ModelDetails(ModelSummary):
    summary: str
    reference_epoch: datetime
    extent: list[float] = Field(description="West, south, east and north, in degrees.")
    systems: list[System]
    land: list[list[Any]] = Field(description="Outlines, as alternating longitudes and latitudes.")


@router.post("/transform", response_model=TransformReply)
def transform(request: TransformRequest, models: Models) -> Response:
    """Move points between epochs and coordinate systems."""
    entry = models.get(request.model)
    records = [point.model_dump(exclude_unset=True) for point in request.points]
    converted = convert(entry, Points.from_records(records), request)
    return _reply(entry, converted, converted.points, None)


@router.post("/transform/text", response_model=TransformReply)
def transform_text(
    request: Annotated[UploadRequest, Form(media_type="multipart/form-data")], models: Models
) -> Response:
    """Move typed or uploaded points. The result is JSON, or a CSV file."""
    entry = models.get(request.model)
    layout = typed_points.Layout(request.form, request.order, request.separator, request.has_names)
    if request.file and request.file.filename:
        points = Points.from_upload(request.file.file.read(), request.file.filename, layout)
    else:
        points = Points.from_text(request.text, layout)
    converted = convert(entry, points, request)
    table = as_written(converted, request.output_form, request.output_order)
    if request.output == "csv":
        return _csv(table, f"points-{entry.version}.csv")
    return _reply(entry, converted, table, request.limit)


@router.get("/models", response_model=list[ModelSummary])
def list_models(models: Models) -> list[Entry]:
    """Every version, newest first."""
    return models.entries()


@router.get("/models/{version}")
def describe_model(version: str, models: Models) -> ModelDetails:
    """One version; `current` is the one in use."""
    entry = _entry(models, version)
    model = entry.load()
    return ModelDetails(
        **ModelSummary.model_validate(entry, from_attributes=True).model_dump(),
        summary=model.description.summary,
        reference_epoch=model.description.reference_epoch,
        extent=list(model.extent),
        systems=suggested_systems(model),
        land=[rounded(ring.ravel(), 3) for ring in land_of(Region(*model.extent).widened(0.5))],
    )


@router.get("/models/{version}/download", response_class=Response)
def download_model(version: str, models: Models) -> Response:
    """The PROJ deformation model and its GeoTIFF grids, zipped, for PROJ and QGIS."""
    entry = _entry(models, version)
    return _attachment(entry.zipped(), "application/zip", f"model-{entry.version}.zip")


@router.get("/models/{version}/nodes", response_class=Response)
def download_nodes(
    version: str, models: Models, from_epoch: str | None = None, to_epoch: str = "now"
) -> Response:
    """The grid's nodes with sigmas, as CSV: velocities, or with `from_epoch` the displacement."""
    entry = _entry(models, version)
    epochs = (parse_time(from_epoch), parse_time(to_epoch)) if from_epoch else None
    table = node_table(entry.load(), epochs=epochs).assign(model=entry.version)
    return _csv(table, f"nodes-{entry.version}.csv")


def _entry(models: Catalogue, version: str) -> Entry:
    return models.get(None if version == "current" else version)


def _reply(entry: Entry, converted: Converted, table: pd.DataFrame, limit: int | None) -> Response:
    failed = table["de_mm"].isna().to_numpy()
    # A bad line far down a long file must not be hidden by the limit.
    rank = np.where(failed, np.cumsum(failed), np.cumsum(~failed))
    shown = rank <= (len(table) if limit is None else limit)
    cells = table[shown].astype(object).where(table[shown].notna(), None)
    content = {
        "points": cells.to_dict("records"),
        "model": entry.version,
        "model_status": entry.status,
        "to_epoch": converted.epoch,
        "count": len(table),
        "failures": int(failed.sum()),
        "notes": converted.notes,
        "places": rounded(converted.places_deg[shown], 6),
    }
    text = json.dumps(content, default=lambda time: f"{time.isoformat()}Z")
    return Response(text, media_type="application/json")


def _csv(table: pd.DataFrame, name: str) -> Response:
    """With a byte-order mark, without which Excel garbles Chinese names."""
    return _attachment(render_table(table).encode("utf-8-sig"), "text/csv; charset=utf-8", name)


def _attachment(content: bytes, kind: str, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{safe_name(name)}"'}
    return Response(content, media_type=kind, headers=headers)
