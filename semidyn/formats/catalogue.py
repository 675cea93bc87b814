"""Earthquake catalogues in any form that we read, and the table in which a workspace keeps one."""

from collections.abc import Iterable, Iterator
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

from semidyn.archive.packings import is_workbook
from semidyn.archive.unpack import read_raw, unpack
from semidyn.core.bulletin import Bulletin, Mechanism
from semidyn.core.earthquake import Earthquake
from semidyn.core.errors import FormatError
from semidyn.core.time import from_datetime64, to_datetime64
from semidyn.formats.catalogue_replies import Catalogue, identifiers, is_reply, parse_reply
from semidyn.formats.events import read_events
from semidyn.formats.table import LAT, LON, Column, Table, read_table, rewrite_csv
from semidyn.formats.table_columns import heading_key

_EVENT = ("name", "time", "lat", "lon", "depth_km", "magnitude", "magnitude_type")
_ANGLES = ("strike", "dip", "rake")
_DETAILS = (
    Column("strike", "number", ("strike_deg", "strike1"), False, minimum=0, maximum=360),
    Column("dip", "number", ("dip_deg", "dip1"), False, minimum=0, maximum=90),
    Column("rake", "number", ("rake_deg", "rake1"), False, minimum=-180, maximum=360),
    Column("model", required=False),
    Column("ids", aliases=("event_id",), required=False),
    Column("feed", required=False),
    Column("updated", "time", required=False),
)


def read_catalogue(path: Path, time_zone: str | None = None) -> Catalogue:
    """A table, the CWA's JSON or XML, USGS GeoJSON or FDSN text, told apart by content.

    `time_zone` applies only to a table's times that name no offset; the agencies have their own.
    """
    content = read_raw(path)
    members = [] if is_workbook(content) else unpack(content, path)
    replies = [member for member in members if is_reply(member.content)]
    if not replies:
        return _read_table(path, time_zone)
    parts = [parse_reply(member.content, path) for member in replies]
    if not any(part.bulletins for part in parts) and any(part.passed_over for part in parts):
        cause = f"has no earthquake that can be read: {next(p.notes[-1] for p in parts if p.notes)}"
        raise FormatError(cause, "Use the file as the agency gave it.", path)
    notes = [f"{each.name} is no catalogue" for each in members if not is_reply(each.content)]
    return Catalogue(
        tuple(bulletin for part in parts for bulletin in part.bulletins),
        (*notes, *(note for part in parts for note in part.notes)),
    )


def write_catalogue(bulletins: Iterable[Bulletin], path: Path) -> None:
    """The Events table in order of time, with those further columns that any event needs."""
    rows = [_row(each) for each in sorted(bulletins, key=lambda each: each.event.time)]
    used = {name: None for row in rows for name, value in row.items() if value not in (None, "")}
    header = list(dict.fromkeys([*_EVENT, *used]))
    rewrite_csv(path, header, ([row.get(name) for name in header] for row in rows))


def _row(bulletin: Bulletin) -> dict[str, object]:
    e = bulletin.event
    event = e.name, e.time, e.lat_deg, e.lon_deg, e.depth_km, e.magnitude, e.magnitude_type
    angles = astuple(bulletin.mechanism) if bulletin.mechanism else (None,) * 3
    details = *angles, bulletin.model, " ".join(bulletin.ids), bulletin.source, bulletin.updated
    names = [*_EVENT, *(column.name for column in _DETAILS)]
    own: dict[str, object] = dict(zip(names, (*event, *details), strict=True))
    return own | {name: cell for name, cell in bulletin.extra if name not in own}


def _read_table(path: Path, time_zone: str | None) -> Catalogue:
    notes: list[str] = []
    table = read_table(path, (Column("time", "time"), LAT, LON, *_DETAILS), time_zone="UTC")
    # FDSN text that a spreadsheet has saved again is still in UTC.
    is_fdsn = "contributorid" in map(heading_key, table.names)
    events = read_events(path, "UTC" if is_fdsn else time_zone)
    if any(to_datetime64(e.time) != at for e, at in zip(events, table.times("time"), strict=True)):
        notes.append(
            f"times without an offset were taken as {time_zone} time; if they are UTC, head "
            "their column `time (UTC)`"
        )
    return Catalogue(tuple(_bulletins(events, table, path)), tuple(notes))


def _bulletins(events: list[Earthquake], table: Table, path: Path) -> Iterator[Bulletin]:
    angles = np.column_stack([table.numbers(name) for name in _ANGLES])
    says, ids, feeds = (table.texts(name) for name in ("model", "ids", "feed"))
    updated = table.times("updated")
    # Only a table in our own layout is one that we will write back.
    known = {*_EVENT, *(column.name for column in _DETAILS)}
    others = [n for n in table.names if n not in known] if set(_EVENT) <= set(table.names) else []
    for row, event in enumerate(events):
        line, say = int(table.lines[row]), says[row].lower()
        given = np.isfinite(angles[row])
        if given.any() and not given.all():
            raise FormatError("lacks one of strike, dip and rake", "Give all or none.", path, line)
        if say not in ("", "always", "never"):
            raise FormatError(f"model is {says[row]!r}", "Write always or never.", path, line)
        bulletin = Bulletin(
            event,
            Mechanism(*angles[row].tolist()) if given.all() else None,
            identifiers(ids[row].replace(",", " ").split()),
            feeds[row],
            None if np.isnat(updated[row]) else from_datetime64(updated[row]),
            extra=tuple((name, table.cells[name][row]) for name in others),
        )
        yield replace(bulletin, model="always" if say == "always" else "never") if say else bulletin
