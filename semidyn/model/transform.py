"""Moves a table of points between epochs, and between coordinate systems."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import wrap_longitude
from semidyn.core.errors import InputError
from semidyn.core.time import decimal_year, decimal_years, from_decimal_years, parse_time
from semidyn.model.coordinates import COLUMNS, CoordinateSystem, Form
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.motion import DATUM_YEAR, carry, units_per_mm
from semidyn.model.point_notes import RowNotes, warn_of_limits
from semidyn.model.route import ModelFrames, plan_route

Epoch = datetime | date | float | str | None
DATUM: Literal["datum"] = "datum"
CHANGES = ("de_mm", "dn_mm", "du_mm")
SIGMAS = ("se_mm", "sn_mm", "su_mm")
_COORDINATES = tuple(dict.fromkeys(name for names in COLUMNS.values() for name in names))
_DECIMALS = {"lon": 11, "lat": 11} | dict.fromkeys((*CHANGES, *SIGMAS), 3)


@dataclass(frozen=True, eq=False)
class Transformed:
    points: pd.DataFrame
    """The input with new coordinates, plus `de_mm,dn_mm,du_mm,se_mm,sn_mm,su_mm,note`."""
    notes: tuple[str, ...]
    """What concerns every row."""

    @property
    def failures(self) -> int:
        """Rows that have a note and no numbers."""
        return int(self.points["de_mm"].isna().sum())

    def rounded(self) -> pd.DataFrame:
        """To a micrometre, for writing."""
        return self.points.round(dict.fromkeys(_COORDINATES, 6) | _DECIMALS)


def transform_points(
    model: DeformationModel,
    points: pd.DataFrame,
    from_epoch: Epoch = None,
    to_epoch: Epoch = None,
    from_crs: str | int | None = None,
    to_crs: str | int | None = None,
    problems: Mapping[int, str] | None = None,
) -> Transformed:
    """Move points, with a row's own `epoch` and `to_epoch` taking the place of the arguments.

    An epoch of `"datum"` means the static datum's own coordinates. `problems` gives, by row
    number, faults that the table's reader found; those rows get that note and no result.
    """
    source, target = _systems(model, points, from_crs, to_crs)
    route = plan_route(model, source.datum, target.datum)
    years = _Years.choose(model, points, from_epoch, to_epoch, source, target)
    notes = RowNotes(len(points))
    for row, problem in (problems or {}).items():
        notes.fail(int(row), problem)
    given = _numbers(points, source.columns)
    no_height = np.isnan(given[:, 2]) & (source.form != "geocentric")
    given[no_height, 2] = 0.0
    notes.fail(~np.isfinite(given.sum(axis=1)), "a coordinate is missing or is not a number")
    years.check(model, notes)
    start = source.to_geographic(given)
    _check_place(start, notes)
    start[notes.failed] = np.nan

    from_years, to_years = years.calendar(model)
    carried = carry(model, route.inward.apply(start, from_years), years.start, years.end)
    end = route.outward.apply(carried.positions, to_years)
    coordinates = target.from_geographic(end)
    _explain_uncovered(model, start, np.isnan(coordinates[:, 0]), notes)
    notes.warn(carried.no_data, "far from every station")
    warn_of_limits(notes, model, start, from_years, to_years)
    if (source.datum.itrf or target.datum.itrf) and not ModelFrames.of(model).moving:
        notes.warn(years.start != years.end, "the model's motion is not known to be in an ITRF")

    change_mm = (end - start) / units_per_mm(start[:, 1])
    variance_mm2 = carried.variance_mm2 + (1e3 * route.accuracy_m) ** 2
    if any(name in points for name in SIGMAS):
        variance_mm2 += np.nan_to_num(_numbers(points, SIGMAS)) ** 2
    general = [*route.notes, *years.notes]
    if not model.has_vertical:
        general.append("The model has no vertical motion, so heights have not moved with time.")
        change_mm[:, 2] = variance_mm2[:, 2] = np.nan
    if target.form == "geocentric":
        notes.warn(no_height, "no height was given, so 0 m was taken")
    else:
        coordinates[no_height, 2] = np.nan
    results = np.hstack([coordinates, change_mm, np.sqrt(variance_mm2)])
    results[notes.failed] = np.nan
    return Transformed(_assemble(points, source, target, results, to_years, notes), tuple(general))


def point_positions(
    model: DeformationModel, points: pd.DataFrame, crs: str | int | None = None
) -> FloatArray:
    """Longitude, latitude and height, which is NaN where none is given."""
    system, _ = _systems(model, points, crs, None)
    given = _numbers(points, system.columns)
    no_height = np.isnan(given[:, 2]) & (system.form != "geocentric")
    given[no_height, 2] = 0.0
    positions = system.to_geographic(given)
    positions[no_height, 2] = np.nan
    return positions


def _systems(
    model: DeformationModel,
    points: pd.DataFrame,
    from_crs: str | int | None,
    to_crs: str | int | None,
) -> tuple[CoordinateSystem, CoordinateSystem]:
    """Unless told otherwise, points are in the model's own frame and stay in it."""
    forms: list[Form] = [
        form
        for form, names in COLUMNS.items()
        if all(name in points for name in names if name != "h")
    ]
    if not forms:
        raise InputError(
            f"the points have no coordinates; their columns are: {', '.join(map(str, points))}",
            "Name the columns lon,lat[,h] or x_m,y_m,z_m or easting,northing[,h].",
        )
    if from_crs is not None:
        source = CoordinateSystem.named(from_crs, forms[0])
    elif forms[0] == "projected":
        raise InputError("eastings and northings need their map projection", "Give --from-crs.")
    else:
        frames = ModelFrames.of(model)
        datum = frames.default
        if to_crs is not None and not (frames.moving or frames.static):
            datum = CoordinateSystem.named(to_crs).datum
        source = CoordinateSystem(forms[0], datum)
    if source.form not in forms:
        raise InputError(
            f"{from_crs} is {source.form}, but the points are {forms[0]}",
            f"Name their columns {','.join(source.columns)}, or give the system that they are in.",
        )
    return source, source if to_crs is None else CoordinateSystem.named(to_crs, source.form)


@dataclass(frozen=True, eq=False)
class _Years:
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
    ) -> "_Years":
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


def _numbers(points: pd.DataFrame, names: tuple[str, ...]) -> FloatArray:
    values = np.full((len(points), len(names)), np.nan)
    for index, name in enumerate(names):
        if name in points:
            column = pd.to_numeric(points[name], errors="coerce")
            values[:, index] = column.to_numpy(dtype=np.float64, na_value=np.nan)
    return values


def _check_place(positions: FloatArray, notes: RowNotes) -> None:
    notes.fail(np.abs(positions[:, 1]) > 90, "the latitude is beyond 90°; is it the longitude?")
    notes.fail(np.abs(positions[:, 2]) > 2e4, "the point is over 20 km from the Earth's surface")


def _explain_uncovered(
    model: DeformationModel, start: FloatArray, uncovered: np.ndarray, notes: RowNotes
) -> None:
    extent, swapped = model.extent, uncovered.copy()
    as_lon_deg = wrap_longitude(start[uncovered, 1], extent.central_lon_deg)
    swapped[uncovered] = extent.contains(as_lon_deg, start[uncovered, 0])
    notes.fail(swapped, "outside the model; latitude and longitude seem to be swapped")
    notes.fail(uncovered, "outside the model")


def _assemble(
    points: pd.DataFrame,
    source: CoordinateSystem,
    target: CoordinateSystem,
    results: FloatArray,
    to_years: FloatArray,
    notes: RowNotes,
) -> pd.DataFrame:
    """New coordinates take the old ones' place; nothing stale keeps a name that looks new."""
    new: dict[str, object] = dict(zip(target.columns, results.T, strict=False))
    if source.columns[2] not in points:
        new.pop("h", None)
    columns: dict[str, object] = {}
    for name, column in points.items():
        if name in source.columns:
            columns |= new
        elif name in _COORDINATES or (name == "note" and (column.fillna("") != "").any()):
            columns[f"input_{name}"] = column
        elif name == "epoch":
            columns["epoch"] = _epoch_column(column, np.where(notes.failed, np.nan, to_years))
        elif name not in (*CHANGES, *SIGMAS, "note", "to_epoch"):
            columns[str(name)] = column
    columns |= dict(zip((*CHANGES, *SIGMAS), results.T[3:], strict=True))
    return pd.DataFrame({**columns, "note": notes.column()}, index=points.index, copy=False)


def _epoch_column(given: "pd.Series[float]", years: FloatArray) -> np.ndarray:
    if given.dtype.kind in "fiu":
        return years
    times = from_decimal_years(np.nan_to_num(years, nan=2000.0))
    return np.where(np.isnan(years), np.datetime64("NaT"), times)
