"""How wrong a model is at places that it has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.columns import SIGMAS
from semidyn.core.ellipsoid import wrap_longitude
from semidyn.core.errors import InputError
from semidyn.field.gridding import grid_field
from semidyn.field.options import GridOptions
from semidyn.field.screening import screen_velocities
from semidyn.field.vector_field import fit_field
from semidyn.field.vectors import StationVectors
from semidyn.formats.faults import Fault
from semidyn.model.coordinates import UNKNOWN_DATUM_EPSG
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.grid_files import (
    CIRCULAR_95,
    LINEAR_95,
    decode_grid,
    displacement_type,
    encode_grid,
)
from semidyn.model.motion import units_per_mm
from semidyn.model.point_epochs import Epoch
from semidyn.model.transform import point_positions, transform_points


@dataclass(frozen=True)
class ErrorSummary:
    """Of the lengths of errors, in their own unit."""

    count: int
    median: float
    centile_90: float
    rms: float
    inside_95: float
    """The share within their own 95% bounds: an ellipse horizontally, an interval vertically."""

    @classmethod
    def of(cls, errors: FloatArray, sigmas: FloatArray) -> Self | None:
        """From east and north columns, or one of heights. None if no row has an error."""
        known = np.isfinite(errors).all(axis=1)
        if not known.any():
            return None
        lengths = np.linalg.norm(errors[known], axis=1)
        scores = np.linalg.norm(errors[known] / np.maximum(sigmas[known], 1e-9), axis=1)
        limit = CIRCULAR_95 if errors.shape[1] == 2 else LINEAR_95
        inside = np.nan if np.isnan(scores).any() else float(np.mean(scores <= limit))
        median, centile_90 = map(float, np.percentile(lengths, [50, 90]))
        return cls(len(lengths), median, centile_90, float(np.sqrt(np.mean(lengths**2))), inside)


@dataclass(frozen=True, eq=False)
class Validation:
    errors: pd.DataFrame
    """Observed less modelled, the sigma of that difference, and a note, for each point."""
    unit: str
    """`mm_yr` or `mm`, as the columns' names end."""
    notes: tuple[str, ...] = ()

    @property
    def horizontal(self) -> ErrorSummary | None:
        return ErrorSummary.of(self._columns("d", "en"), self._columns("s", "en"))

    @property
    def vertical(self) -> ErrorSummary | None:
        return ErrorSummary.of(self._columns("d", "u"), self._columns("s", "u"))

    def share_within(self, limit: float) -> float:
        """Of the horizontal errors."""
        lengths = pd.Series(np.linalg.norm(self._columns("d", "en"), axis=1)).dropna()
        return float((lengths <= limit).mean())

    def without_noted(self) -> "Validation":
        return Validation(self.errors[self.errors["note"] == ""], self.unit, self.notes)

    def _columns(self, kind: str, axes: str) -> FloatArray:
        return self.errors[[f"{kind}{axis}_{self.unit}" for axis in axes]].to_numpy(np.float64)


def cross_validate(
    velocities: pd.DataFrame,
    faults: Sequence[Fault] = (),
    options: GridOptions | None = None,
    folds: int = 10,
) -> Validation:
    """Predict each row from a grid made without its fold, which is its row number modulo `folds`.

    Screening, covariance and faults are all settled afresh in each fold, and the prediction is read
    from the encoded GeoTIFF. A row that the whole table's screening rejects is scored and noted.
    """
    if folds < 2:
        raise InputError("cross-validation needs two or more folds", "Try ten.")
    stations = StationVectors.from_velocities(velocities)
    fold_of = np.arange(len(stations)) % folds
    predicted, sigmas = np.full((2, len(stations), 3), np.nan)
    for fold in np.unique(fold_of):
        withheld = fold_of == fold
        kept = screen_velocities(stations.take(~withheld), faults, options).kept
        grid = grid_field(fit_field(kept, faults, options), options)
        content = encode_grid(grid, UNKNOWN_DATUM_EPSG)
        written = decode_grid(content, Path(f"fold {fold}"), displacement_type(grid))
        estimate = written.read(stations.lon_deg[withheld], stations.lat_deg[withheld])
        predicted[withheld], sigmas[withheld] = estimate.enu_mm, estimate.sigma_mm
    reasons = screen_velocities(stations, faults, options).rejected["reason"]
    table = pd.DataFrame({"station": stations.station, "lon": stations.lon_deg})
    table["lat"], table["fold"] = stations.lat_deg, fold_of
    table[["de_mm_yr", "dn_mm_yr", "du_mm_yr"]] = stations.enu_mm - predicted
    table[["se_mm_yr", "sn_mm_yr", "su_mm_yr"]] = np.hypot(sigmas, stations.sigma_mm)
    table["note"] = np.where(np.isnan(predicted[:, 0]), "outside the other stations' grid", "")
    table.loc[reasons.index, "note"] = "rejected: " + reasons
    return Validation(table, "mm_yr")


def check_points(
    model: DeformationModel,
    before: pd.DataFrame,
    after: pd.DataFrame,
    from_epoch: Epoch = None,
    to_epoch: Epoch = None,
    crs: str | int | None = None,
) -> Validation:
    """Carry surveyed points to the epoch of a second survey of them, matched by `id`."""
    for name, table in (("first", before), ("second", after)):
        if "id" not in table:
            raise InputError(f"the {name} survey has no id column", "Name each point.")
        if len(twice := table["id"][table["id"].duplicated()]):
            cause = f"the {name} survey has point {twice.iloc[0]!r} more than once"
            raise InputError(cause, "Give each point one row.")
    matched = before["id"].isin(after["id"])
    if not matched.any():
        raise InputError("the two surveys share no point", "Check that their ids agree.")
    start = before[matched].reset_index(drop=True)
    surveyed = after.set_index("id").loc[start["id"]].reset_index()
    if "epoch" in surveyed:
        start["to_epoch"] = surveyed["epoch"]
    moved = transform_points(model, start, from_epoch, to_epoch, crs)
    modelled, observed = (point_positions(model, each, crs) for each in (moved.points, surveyed))
    differences = observed - modelled
    differences[:, 0] = wrap_longitude(differences[:, 0])
    survey_sigmas = surveyed.reindex(columns=SIGMAS).fillna(0).to_numpy(np.float64)
    table = pd.DataFrame({"id": start["id"], "lon": observed[:, 0], "lat": observed[:, 1]})
    table[["de_mm", "dn_mm", "du_mm"]] = differences / units_per_mm(observed[:, 1])
    table[SIGMAS] = np.hypot(moved.points[SIGMAS].to_numpy(), survey_sigmas)
    table["note"] = moved.points["note"].mask(np.isnan(observed[:, 0]), "no second position")
    notes = list(moved.notes)
    if unmatched := len(before) + len(after) - 2 * len(start):
        notes.append(f"{unmatched} points are in only one survey, and were left out.")
    return Validation(table, "mm", tuple(notes))
