"""The epoch that each point starts at, and the one that it is moved to."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import InputError
from semidyn.core.time import decimal_year, decimal_years, parse_time
from semidyn.model.coordinates import CoordinateSystem
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.motion import DATUM_YEAR
from semidyn.model.point_notes import RowNotes
from semidyn.model.route import ModelFrames

Epoch = datetime | date | float | str | None
DATUM = "datum"


@dataclass(frozen=True, eq=False)
class PointYears:
    start: FloatArray
    end: FloatArray
    notes: tuple[str, ...]

    @classmethod
    def choose(
        cls,
        model: DeformationModel,
        points: pd.DataFrame,
        from_epoch: Epoch,
        to_epoch: Epoch,
        source: CoordinateSystem,
        target: CoordinateSystem,
    ) -> "PointYears":
        start, end = _years(points, "epoch", from_epoch), _years(points, "to_epoch", to_epoch)
        frames, notes = ModelFrames.of(model), []
        from_static, to_static = frames.is_static(source.datum), frames.is_static(target.datum)
        if from_static != to_static and not model.vanishes_at_reference_epoch:
            # Such a datum is not the ground at any one epoch, so its side has no epoch to give.
            name = (source if from_static else target).datum.name
            notes.append(f"{name} coordinates are the datum's own, and have no epoch.")
            from_epoch = DATUM if from_static else from_epoch
            if to_static:
                end[:] = DATUM_YEAR
        if _year(from_epoch) == DATUM_YEAR:
            end = np.where(np.isnan(end), _years(points, "epoch", None), end)
            start[:] = DATUM_YEAR
        for years, name in ((start, "from"), (end, "to")):
            if len(years) and np.isnan(years).all() and not {"epoch", "to_epoch"} & set(points):
                raise InputError(f"there is no epoch to move {name}", f"Give --{name}-epoch.")
        return cls(start, end, tuple(notes))

    def check(self, model: DeformationModel, notes: RowNotes) -> None:
        first, last = decimal_year(model.first_epoch), decimal_year(model.last_epoch)
        for years, name in ((self.start, "epoch"), (self.end, "epoch to move to")):
            notes.fail(np.isnan(years), f"no {name} is given")
            beyond = (years != DATUM_YEAR) & ((years < first) | (years > last))
            notes.fail(beyond, f"the {name} is outside the model's {first:.0f} to {last:.0f}")

    def calendar(self, model: DeformationModel) -> tuple[FloatArray, FloatArray]:
        year = decimal_year(model.description.reference_epoch)
        start, end = (np.where(each == DATUM_YEAR, year, each) for each in (self.start, self.end))
        return start, end


def _year(epoch: Epoch) -> float:
    if isinstance(epoch, str):
        if epoch.strip().lower() == DATUM:
            return DATUM_YEAR
        return decimal_year(parse_time(epoch)) if epoch.strip() else np.nan
    if isinstance(epoch, date):
        return decimal_year(epoch if isinstance(epoch, datetime) else parse_time(str(epoch)))
    return np.nan if epoch is None else float(epoch)


def _years(points: pd.DataFrame, name: str, otherwise: Epoch) -> FloatArray:
    if name not in points:
        return np.full(len(points), _year(otherwise))
    column = points[name]
    if column.dtype.kind == "M":
        years = decimal_years(pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy())
    elif column.dtype.kind in "fiu":
        years = column.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        codes, distinct = pd.factorize(column)
        years = np.array([*map(_year, distinct), np.nan])[codes]
    return np.where(np.isnan(years), _year(otherwise), years)
