"""Moves a table of points between epochs, and between coordinate systems."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.columns import OFFSETS, SIGMAS
from semidyn.core.ellipsoid import wrap_longitude
from semidyn.core.errors import InputError
from semidyn.core.time import from_decimal_years
from semidyn.model.coordinates import COLUMNS, CoordinateSystem, Form
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.motion import Carried, carry, units_per_mm
from semidyn.model.point_epochs import Epoch, PointYears
from semidyn.model.point_notes import RowNotes, warn_of_limits
from semidyn.model.route import ModelFrames, Route, plan_route

_COORDINATES = tuple(dict.fromkeys(name for names in COLUMNS.values() for name in names))
_DECIMALS = {"lon": 11, "lat": 11} | dict.fromkeys((*OFFSETS, *SIGMAS), 3)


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
    years = PointYears.choose(model, points, from_epoch, to_epoch, source, target)
    notes = RowNotes(len(points))
    for row, problem in (problems or {}).items():
        notes.fail(int(row), problem)
    start, no_height = _read_positions(points, source)
    notes.fail(np.isnan(start[:, 0] + start[:, 1]), "a coordinate is missing or unusable")
    years.check(model, notes)
    _check_place(start, notes)
    _blank(notes.failed, start)

    from_years, to_years = years.calendar(model)
    carried = carry(model, route.inward.apply(start, from_years), years.start, years.end)
    end = route.outward.apply(carried.positions, to_years)
    coordinates = target.from_geographic(end)
    _explain_uncovered(model, start, np.isnan(coordinates[:, 0]), notes)
    notes.warn(carried.no_data, "far from every station")
    warn_of_limits(notes, model, start, from_years, to_years)
    if (source.datum.itrf or target.datum.itrf) and not ModelFrames.of(model).moving:
        notes.warn(years.start != years.end, "the model's motion is not known to be in an ITRF")

    change_mm, sigma_mm = carried.change_mm, _sigmas_mm(points, carried, route)
    if route.inward.operations or route.outward.operations:
        change_mm = (end - start) / units_per_mm(start[:, 1])
    if not model.has_vertical:
        change_mm[:, 2] = sigma_mm[:, 2] = np.nan
    if target.form == "geocentric":
        notes.warn(no_height, "no height was given, so 0 m was taken")
    else:
        coordinates[no_height, 2] = np.nan
    _blank(notes.failed, coordinates, change_mm, sigma_mm)
    results = dict(
        zip(
            (*target.columns, *OFFSETS, *SIGMAS),
            [*coordinates.T, *change_mm.T, *sigma_mm.T],
            strict=True,
        )
    )
    general = (*route.notes, *years.notes, *_model_notes(model, source, from_crs))
    return Transformed(_assemble(points, source, target, results, to_years, notes), general)


def _read_positions(points: pd.DataFrame, system: CoordinateSystem) -> tuple[FloatArray, BoolArray]:
    """Longitude, latitude and height; and the rows that had no height, for which it is zero."""
    given = _numbers(points, system.columns)
    no_height = np.isnan(given[:, 2]) & (system.form != "geocentric")
    given[no_height, 2] = 0.0
    return system.to_geographic(given), no_height


def _sigmas_mm(points: pd.DataFrame, carried: Carried, route: Route) -> FloatArray:
    variance_mm2 = carried.variance_mm2
    variance_mm2 += (1e3 * route.accuracy_m) ** 2
    if any(name in points for name in SIGMAS):
        variance_mm2 += np.nan_to_num(_numbers(points, SIGMAS)) ** 2
    return np.sqrt(variance_mm2, out=variance_mm2)


def _blank(rows: BoolArray, *tables: FloatArray) -> None:
    failed = np.flatnonzero(rows)
    for table in tables:
        table[failed] = np.nan


def _model_notes(
    model: DeformationModel, source: CoordinateSystem, from_crs: str | int | None
) -> Iterator[str]:
    if from_crs is None and model.description.datum_frame and source.datum.itrf:
        yield f"The points are taken to be in {source.datum.name}, the datum's frame."
    if not model.has_vertical:
        yield "The model has no vertical motion, so heights have not moved with time."


def point_positions(
    model: DeformationModel, points: pd.DataFrame, crs: str | int | None = None
) -> FloatArray:
    """Longitude, latitude and height, which is NaN where none is given."""
    positions, no_height = _read_positions(points, _systems(model, points, crs, None)[0])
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


def _numbers(points: pd.DataFrame, names: Sequence[str]) -> FloatArray:
    values = np.empty((len(points), len(names)), order="F")
    for index, name in enumerate(names):
        if name in points:
            column = pd.to_numeric(points[name], errors="coerce")
            values[:, index] = column.to_numpy(dtype=np.float64, na_value=np.nan)
        else:
            values[:, index] = np.nan
    return values


def _check_place(positions: FloatArray, notes: RowNotes) -> None:
    notes.fail(np.abs(positions[:, 0]) > 360, "the longitude is beyond 360°")
    notes.fail(np.abs(positions[:, 1]) > 90, "the latitude is beyond 90°; is it the longitude?")
    notes.fail(np.abs(positions[:, 2]) > 2e4, "the point is over 20 km from the Earth's surface")


def _explain_uncovered(
    model: DeformationModel, start: FloatArray, uncovered: BoolArray, notes: RowNotes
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
    results: Mapping[str, FloatArray],
    to_years: FloatArray,
    notes: RowNotes,
) -> pd.DataFrame:
    """New coordinates take the old ones' place; nothing stale keeps a name that looks new."""
    new: dict[str, object] = {name: results[name] for name in target.columns}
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
        elif name not in (*OFFSETS, *SIGMAS, "note", "to_epoch"):
            columns[str(name)] = column
    columns |= {name: results[name] for name in (*OFFSETS, *SIGMAS)}
    return pd.DataFrame({**columns, "note": notes.column()}, index=points.index, copy=False)


def _epoch_column(given: "pd.Series[float]", years: FloatArray) -> np.ndarray:
    if given.dtype.kind in "fiu":
        return years
    times = from_decimal_years(np.nan_to_num(years, nan=2000.0))
    return np.where(np.isnan(years), np.datetime64("NaT"), times)
