"""Writes RINEX observation files. Lines are laid out as rows of one array, then trimmed."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from isal import isal_zlib

from semidyn.core.arrays import IntArray, TimeArray
from semidyn.core.errors import InputError
from semidyn.core.files import atomic_path
from semidyn.formats import rinex_header as labels
from semidyn.formats.observation_edits import equipment_spans
from semidyn.formats.observations import HeaderRecord, Observations
from semidyn.formats.rinex_epochs import HEADER_FOLLOWS, NEW_SITE, START_MOVING
from semidyn.formats.rinex_fields import BLANK, FIELD_WIDTH, Bytes, encode_fields, fits_field
from semidyn.formats.rinex_header_writer import equipment_records, header_records, render_records
from semidyn.formats.rinex_records import FIELDS_PER_LINE_2, SATELLITES_PER_LINE_2

_BLOCK_EPOCHS = 240
_LINE_WIDTH_2 = 80


@dataclass(frozen=True, eq=False)
class _Records:
    """The satellites' records of a block of epochs, in the order of the file."""

    counts: IntArray
    names: Bytes
    fields: Bytes


def write_observations(observations: Observations, path: Path, crlf: bool = False) -> None:
    """Write the version that the header names; gzipped, for speed not size, if named `.gz`."""
    if not len(observations.gps_times) or not observations.systems:
        raise InputError("there are no observations to write", "Keep at least one epoch.", path)
    packer = isal_zlib.compressobj(level=1, wbits=31) if path.suffix.lower() == ".gz" else None
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        for text in _render(observations):
            text = text.replace(b"\n", b"\r\n") if crlf else text
            file.write(packer.compress(text) if packer else text)
        file.write(packer.flush() if packer else b"")


def _render(observations: Observations) -> Iterator[bytes]:
    codes = list(dict.fromkeys(c for system in observations.systems.values() for c in system.codes))
    is_version_2 = observations.header.version < 3
    if is_version_2 and any(len(code) != 2 for code in codes):
        raise InputError("RINEX 2 cannot hold three-character codes", "Write version 3 or 4.")
    yield render_records(header_records(observations, codes))
    events = _events(observations)
    count = len(observations.gps_times)
    firsts = {first for first in events if first < count} | {*range(0, count, _BLOCK_EPOCHS)}
    for first, stop in pairwise([*sorted(firsts), count]):
        yield events.get(first, b"")
        block = slice(first, stop)
        records = _records(observations, block, codes if is_version_2 else None)
        heads = _epoch_lines(observations, block, records.counts)
        yield _trimmed((_rows_2 if is_version_2 else _rows_3)(heads, records))


def _events(observations: Observations) -> dict[int, bytes]:
    """The event records that go before each epoch."""
    lead = " " * 28 if observations.header.version < 3 else ">" + " " * 30
    events: dict[int, bytes] = {}

    def add(epoch: int, flag: int, records: list[HeaderRecord]) -> None:
        line = f"{lead}{flag}{len(records):3d}\n".encode()
        events[epoch] = events.get(epoch, b"") + line + render_records(records)

    for site in observations.site_changes:
        if site.marker_name is None:
            add(site.first_epoch, START_MOVING, [])
        else:
            add(site.first_epoch, NEW_SITE, [HeaderRecord(labels.MARKER_NAME, site.marker_name)])
    for (_, before), (epoch, equipment) in pairwise(equipment_spans(observations)):
        records = equipment_records(equipment)
        if before.antenna_azimuth_deg and not equipment.antenna_azimuth_deg:
            records.append(HeaderRecord(labels.AZIMUTH, f"{0:14.4f}"))
        add(epoch, HEADER_FOLLOWS, records)
    return events


def _records(observations: Observations, block: slice, shared_codes: list[str] | None) -> _Records:
    systems = observations.systems
    width = max(len(shared_codes or system.codes) for system in systems.values())
    if shared_codes:
        width = -(-width // FIELDS_PER_LINE_2) * FIELDS_PER_LINE_2
    seen = [~np.isnan(system.values[:, block]).all(axis=0) for system in systems.values()]
    is_seen = np.concatenate(seen, axis=1)
    rows = (np.cumsum(is_seen) - 1).reshape(is_seen.shape)
    fields = np.full((np.count_nonzero(is_seen), width, FIELD_WIDTH), BLANK, dtype=np.uint8)
    cells = fields.view(f"V{FIELD_WIDTH}")[..., 0]

    first_column = 0
    for (letter, system), own in zip(systems.items(), seen, strict=True):
        own_rows = rows[:, first_column : first_column + own.shape[1]][own]
        first_column += own.shape[1]
        flags = system.loss_of_lock, system.signal_strength, system.written_zeros
        picked = np.flatnonzero(own)
        for row, code in enumerate(system.codes):
            factor = labels.scale_factor(observations.header.other_records, letter, code)
            values = system.values[row, block].take(picked) * factor
            if not fits_field(values):
                raise InputError(f"a {letter} {code} value is too large for RINEX", "Reduce it.")
            blank = np.zeros(len(picked), dtype=np.uint8)
            own_flags = (blank if a is None else a[row, block].take(picked) for a in flags)
            column = shared_codes.index(code) if shared_codes else row
            cells[own_rows, column] = encode_fields(values, *own_flags).view(cells.dtype)[:, 0]

    names = _as_rows([name for system in systems.values() for name in system.satellites], 3)
    return _Records(
        is_seen.sum(axis=1),
        names[np.nonzero(is_seen)[1]],
        fields.reshape(len(fields), width * FIELD_WIDTH),
    )


def _as_rows(texts: list[str], width: int) -> Bytes:
    joined = "".join(f"{text:<{width}.{width}}" for text in texts).encode()
    return np.frombuffer(joined, dtype=np.uint8).reshape(-1, width)


def _epoch_lines(observations: Observations, block: slice, counts: IntArray) -> Bytes:
    is_version_2 = observations.header.version < 3
    failures, clock_s = observations.power_failures, observations.receiver_clock_s
    flags = [0] * len(counts) if failures is None else failures[block].astype(int).tolist()
    stamps = _stamps(observations.gps_times[block], is_version_2)
    lines = [f"{s}  {f}{n:3d}" for s, f, n in zip(stamps, flags, counts.tolist(), strict=True)]
    if clock_s is not None:
        form = "{:<68}{:12.9f}" if is_version_2 else "{:<41}{:15.12f}"
        offsets = zip(lines, clock_s[block].tolist(), strict=True)
        lines = [form.format(line, s) if abs(s) < 10 else line for line, s in offsets]
    return _as_rows(lines, _LINE_WIDTH_2 if is_version_2 else 56)


def _stamps(times: TimeArray, is_version_2: bool) -> list[str]:
    times = times.astype("datetime64[ns]") + np.timedelta64(50, "ns")  # rounds to seven decimals
    stamps = []
    for iso in np.datetime_as_string(times).tolist():
        year = f" {iso[2:4]}" if is_version_2 else f"> {iso[:4]}"
        second = iso[17:27] if iso[17] != "0" else f" {iso[18:27]}"
        stamps.append(f"{year} {iso[5:7]} {iso[8:10]} {iso[11:13]} {iso[14:16]} {second}")
    return stamps


def _blank_rows(count: int, width: int) -> Bytes:
    return np.full((count, width), BLANK, dtype=np.uint8)


def _rows_3(heads: Bytes, records: _Records) -> Bytes:
    counts = records.counts
    width = 3 + records.fields.shape[1]
    rows = _blank_rows(len(heads) + len(records.names), max(width, heads.shape[1]))
    rows[np.cumsum(counts + 1) - counts - 1, : heads.shape[1]] = heads
    own = np.arange(len(records.names)) + np.repeat(np.arange(len(heads)), counts) + 1
    rows[own, :3] = records.names
    rows[own, 3:width] = records.fields
    return rows


def _rows_2(heads: Bytes, records: _Records) -> Bytes:
    counts = records.counts
    per_record = records.fields.shape[1] // _LINE_WIDTH_2
    head_lines = np.maximum(counts - 1, 0) // SATELLITES_PER_LINE_2 + 1
    sizes = head_lines + counts * per_record
    firsts = np.cumsum(sizes) - sizes
    rows = _blank_rows(int(sizes.sum()), _LINE_WIDTH_2)
    rows[firsts] = heads
    places = np.arange(len(records.names)) - np.repeat(np.cumsum(counts) - counts, counts)
    line, column = np.divmod(places, SATELLITES_PER_LINE_2)
    name_rows = np.repeat(firsts, counts) + line
    rows[name_rows[:, None], 32 + 3 * column[:, None] + np.arange(3)] = records.names
    starts = np.repeat(firsts + head_lines, counts) + places * per_record
    own = (starts[:, None] + np.arange(per_record)).ravel()
    rows[own] = records.fields.reshape(-1, _LINE_WIDTH_2)
    return rows


def _trimmed(rows: Bytes) -> bytes:
    lines = rows.view(f"S{rows.shape[1]}").ravel().tolist()
    return b"\n".join(map(bytes.rstrip, lines)) + b"\n"
