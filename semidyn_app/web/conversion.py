"""Takes points, in any form that a visitor sends, through the same call as the command line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from semidyn.archive.unpack import base_name, unpack_single
from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError, InputError
from semidyn.core.time import format_time, parse_time
from semidyn.formats.points import parse_points
from semidyn.formats.table import Table, is_binary_table, render_csv
from semidyn.formats.text import decode_text
from semidyn.formats.typed_points import AxisOrder, Layout, parse_typed_points
from semidyn.model import transform_points
from semidyn.model.coordinates import COLUMNS
from semidyn.model.transform import point_positions
from semidyn_app.web.catalogue import Entry
from semidyn_app.web.limits import MOST_POINTS, UNPACKING

AngleForm = Literal["degrees", "degrees-minutes", "degrees-minutes-seconds"]
_ROW = "request_row"


class Move(BaseModel):
    from_epoch: str | float | None = Field(
        default=None,
        description="For points with no epoch of their own: an ISO 8601 time, a decimal year, "
        "YYYY-DDD, `now`, or `datum` for the datum's own coordinates.",
        examples=["2010.0"],
    )
    to_epoch: str | float | None = Field(default=None, examples=["now"])
    model: str | None = Field(
        default=None, description="A version, else the one in use.", examples=[None]
    )
    from_crs: str | int | None = Field(
        default=None,
        description="An EPSG code or an ITRF, else the model's frame.",
        examples=[None],
    )
    to_crs: str | int | None = Field(
        default=None, description="Else as `from_crs`.", examples=[None]
    )


@dataclass(frozen=True, eq=False)
class Points:
    table: pd.DataFrame
    problems: Mapping[int, str]
    notes: Sequence[str] = field(default_factory=tuple)

    @classmethod
    def from_table(cls, table: Table) -> "Points":
        return cls(table.frame(), table.problems, table.notes)

    @classmethod
    def from_records(cls, records: Sequence[Mapping[str, object]]) -> "Points":
        """Through the table reader, so that a bad value spoils only its own point."""
        _check_count(len(records))
        names = list(dict.fromkeys(name for record in records for name in record))
        rows = ([n, *(record.get(name) for name in names)] for n, record in enumerate(records))
        table = parse_points(render_csv([_ROW, *names], rows).encode(errors="replace"), "points")
        points = table.frame().drop(columns=_ROW)
        if "id" in names:
            points["id"] = pd.Series([record.get("id") for record in records], dtype=object)
        return cls(points, table.problems, table.notes)

    @classmethod
    def from_text(cls, text: str, layout: Layout) -> "Points":
        _check_count(text.strip().count("\n"))
        typed = parse_typed_points(text, layout)
        return cls(typed.points, typed.problems)

    @classmethod
    def from_upload(cls, content: bytes, name: str, layout: Layout) -> "Points":
        """A table if it has a header that names coordinates; else lines as they would be typed."""
        name = base_name(name) or "upload"
        content = unpack_single(content, name, UNPACKING)
        is_text = not is_binary_table(content)
        _check_count(content.count(b"\n") - 10 if is_text else 0)
        try:
            table = parse_points(content, name)
        except FormatError:
            if not is_text:
                raise
        else:
            if not is_text or any(all(n in table for n in names[:2]) for names in COLUMNS.values()):
                return cls.from_table(table)
        decoded = decode_text(content, name)
        return replace(
            cls.from_text(decoded.text, layout), notes=[decoded.note] * bool(decoded.note)
        )


@dataclass(frozen=True, eq=False)
class Converted:
    points: pd.DataFrame
    places_deg: FloatArray
    notes: tuple[str, ...]
    epoch: str
    """The time moved to; empty if each point gave its own."""


def convert(entry: Entry, points: Points, move: Move) -> Converted:
    if points.table.empty:
        raise InputError("there are no points", "Give one a line.")
    _check_count(len(points.table))
    model = entry.load()
    start, end = (_settled(epoch) for epoch in (move.from_epoch, move.to_epoch))
    from_crs, to_crs = (_coordinate_system(name) for name in (move.from_crs, move.to_crs))
    moved = transform_points(model, points.table, start, end, from_crs, to_crs, points.problems)
    places_deg = point_positions(model, moved.points, to_crs or from_crs)[:, :2]
    epoch = end or ""
    if epoch.lower() == "datum":
        epoch = format_time(model.description.reference_epoch)
    table = moved.rounded().assign(model=entry.version)
    return Converted(table, places_deg, (*points.notes, *moved.notes), epoch)


def as_written(converted: Converted, form: AngleForm, order: AxisOrder) -> pd.DataFrame:
    """The result with its epoch, and its coordinates in the form and order asked for."""
    table = converted.points.copy()
    if "epoch" not in table:
        table.insert(table.columns.to_list().index("de_mm"), "epoch", converted.epoch)
    if "lon" in table and form != "degrees":
        for name, sides in (("lon", "EW"), ("lat", "NS")):
            table[name] = [_sexagesimal(value, sides, form) for value in table[name]]
    names = table.columns.to_list()
    for east, north in (("lon", "lat"), ("easting", "northing")):
        if east in names and (order == "north-first") == (names.index(east) < names.index(north)):
            names = [{east: north, north: east}.get(name, name) for name in names]
    return table[names]


def _sexagesimal(degrees: float, sides: str, form: str) -> str:
    """To about 0.03 mm. Counted in whole units, so that rounding never prints 60."""
    if np.isnan(degrees):
        return ""
    side = sides[int(degrees < 0)]
    if form == "degrees-minutes":
        whole, minutes = divmod(round(abs(degrees) * 60e8), 60 * 10**8)
        return f"{whole}°{minutes / 1e8:011.8f}′{side}"
    whole_minutes, seconds = divmod(round(abs(degrees) * 3600e6), 60 * 10**6)
    return f"{whole_minutes // 60}°{whole_minutes % 60:02d}′{seconds / 1e6:09.6f}″{side}"


def _settled(epoch: str | float | None) -> str | None:
    """`now` becomes a time here, so that the result can say which."""
    text = "" if epoch is None else str(epoch).strip()
    return format_time(parse_time(text)) if text.lower() == "now" else text or None


def _coordinate_system(name: str | int | None) -> str | None:
    """Codes and names only: a PROJ string could have the server open any file."""
    text = "" if name is None else str(name).strip()
    if (
        not all(character.isalnum() or character in ":_ /()-." for character in text)
        or len(text) > 80
    ):
        raise InputError("that is not a coordinate system's code", "Give one such as EPSG:4326.")
    return text or None


def _check_count(count: int) -> None:
    if count > MOST_POINTS:
        raise InputError(
            f"there are over {MOST_POINTS:,} points", "Split them, or use `semidyn transform`."
        )
