"""Writes the header of a RINEX observation file, with every mandatory record."""

from collections.abc import Iterator, Sequence

import numpy as np

from semidyn import __version__
from semidyn.core.equipment import Equipment
from semidyn.formats import rinex_header as labels
from semidyn.formats.antenna_name import join_antenna_name
from semidyn.formats.observations import HeaderRecord, Observations
from semidyn.formats.rinex_header import texts_of, to_ascii

_WRITTEN_IN_PLACE = (labels.PROGRAM, labels.COMMENT, labels.OBSERVER, "MARKER TYPE")
_BY_SYSTEM = (labels.PHASE_SHIFT, labels.SCALE_3, "SYS / DCBS APPLIED", "SYS / PCVS APPLIED")


def render_records(records: Sequence[HeaderRecord]) -> bytes:
    return "".join(f"{to_ascii(r.text):<60.60}{r.label}\n" for r in records).encode()


def header_records(observations: Observations, shared_codes: Sequence[str]) -> list[HeaderRecord]:
    """`shared_codes` is the one list of types that RINEX 2 has for all constellations."""
    header = observations.header
    others = header.other_records
    system = next(iter(observations.systems)) if len(observations.systems) == 1 else "M"
    version = f"{header.version:9.2f}{'':11}{'OBSERVATION DATA':<20}{system}"
    xyz_m = np.zeros(3) if header.approximate_xyz_m is None else header.approximate_xyz_m
    equipment = equipment_records(header.equipment)
    return [
        HeaderRecord(labels.VERSION, version),
        *_provenance(observations),
        HeaderRecord(labels.MARKER_NAME, header.marker_name),
        *(
            [HeaderRecord(labels.MARKER_NUMBER, header.marker_number)]
            if header.marker_number
            else []
        ),
        *(record for record in others if record.label == "MARKER TYPE"),
        HeaderRecord(labels.OBSERVER, ["", *texts_of(others, labels.OBSERVER)][-1]),
        *equipment[:2],
        HeaderRecord(labels.POSITION, "".join(f"{value:14.4f}" for value in xyz_m)),
        # A height that nobody gave stays blank: zero would be a claim.
        *(equipment[2:] if header.has_eccentricity else [HeaderRecord(labels.ECCENTRICITY, "")]),
        *(_types_2(observations, shared_codes) if header.version < 3 else _types_3(observations)),
        *_time_records(observations),
        *_carried_records(observations),
        *(_signal_records(observations) if header.version >= 3 else []),
        HeaderRecord(labels.END, ""),
    ]


def equipment_records(equipment: Equipment) -> list[HeaderRecord]:
    receiver = (equipment.receiver_serial, equipment.receiver_type, equipment.receiver_firmware)
    antenna = join_antenna_name(equipment.antenna_type, equipment.radome)
    east_m, north_m, up_m = equipment.eccentricity_enu_m
    records = [
        HeaderRecord(labels.RECEIVER, "".join(f"{text:<20.20}" for text in receiver)),
        HeaderRecord(labels.ANTENNA, f"{equipment.antenna_serial:<20.20}{antenna}"),
        HeaderRecord(labels.ECCENTRICITY, f"{up_m:14.4f}{east_m:14.4f}{north_m:14.4f}"),
    ]
    # RINEX 2 defines no such record, but readers pass over it, and the turn must not be lost.
    if equipment.antenna_azimuth_deg:
        records.append(HeaderRecord(labels.AZIMUTH, f"{equipment.antenna_azimuth_deg:14.4f}"))
    return records


def _provenance(observations: Observations) -> Iterator[HeaderRecord]:
    """Our own line, then the earlier programs and the comments.

    The date is that of the last epoch, so the same observations always give the same bytes.
    """
    times = observations.gps_times
    stamp = times[-1].astype("datetime64[s]").item()
    program = f"semidyn {__version__}"
    yield HeaderRecord(labels.PROGRAM, f"{program:<40.40}{stamp:%Y%m%d %H%M%S} GPS")
    for record in observations.header.other_records:
        if record.label in (labels.PROGRAM, labels.COMMENT):
            yield HeaderRecord(labels.COMMENT, record.text)


def _continued(label: str, lead: str, items: Sequence[str], per_line: int) -> list[HeaderRecord]:
    return [
        HeaderRecord(label, (" " * len(lead) if n else lead) + "".join(items[n : n + per_line]))
        for n in range(0, max(len(items), 1), per_line)
    ]


def _types_2(observations: Observations, codes: Sequence[str]) -> Iterator[HeaderRecord]:
    header = observations.header
    factors = "".join(f"{factor:6d}" for factor in header.wavelength_factors)
    for text in texts_of(header.other_records, labels.WAVELENGTH) or [factors]:
        yield HeaderRecord(labels.WAVELENGTH, text)
    yield from _continued(labels.TYPES_2, f"{len(codes):6d}", [f"{c:>6}" for c in codes], 9)


def _types_3(observations: Observations) -> Iterator[HeaderRecord]:
    for letter, system in observations.systems.items():
        codes = [f" {code:<3}" for code in system.codes]
        yield from _continued(labels.TYPES_3, f"{letter}{len(codes):5d}", codes, 13)


def _time_records(observations: Observations) -> Iterator[HeaderRecord]:
    if interval_s := observations.header.interval_s:
        yield HeaderRecord(labels.INTERVAL, f"{interval_s:10.3f}")
    times = observations.gps_times
    for label, time in ((labels.FIRST_TIME, times[0]), (labels.LAST_TIME, times[-1])):
        minute = time.astype("datetime64[m]")
        fields = "".join(f"{field:6d}" for field in minute.item().timetuple()[:5])
        second = (time - minute) / np.timedelta64(1, "s")
        yield HeaderRecord(label, f"{fields}{second:13.7f}     GPS")


def _carried_records(observations: Observations) -> Iterator[HeaderRecord]:
    """The other records, without those about constellations and signals that are not there."""
    is_kept = True
    for record in observations.header.other_records:
        if record.label in (*_WRITTEN_IN_PLACE, labels.WAVELENGTH):
            continue
        if record.label not in _BY_SYSTEM:
            is_kept = True
        elif record.text[0] != " ":  # else a continuation, which shares the fate of its first line
            system = observations.systems.get(record.text[0])
            code = record.text[2:5].strip() if record.label == labels.PHASE_SHIFT else ""
            is_kept = system is not None and (not code or code in system.codes)
        if is_kept:
            yield record


def _signal_records(observations: Observations) -> Iterator[HeaderRecord]:
    """The records that RINEX 3 demands even when their content is unknown."""
    header = observations.header
    present = {record.label for record in _carried_records(observations)}
    if labels.PHASE_SHIFT not in present and 3.01 <= header.version < 4:
        yield from (HeaderRecord(labels.PHASE_SHIFT, letter) for letter in observations.systems)
    if "R" in observations.systems:
        slots = [
            f"{name} {channel:2d} " for name, channel in sorted(header.glonass_channels.items())
        ]
        yield from _continued(labels.GLONASS_SLOTS, f"{len(slots):3d} ", slots, 8)
        if labels.GLONASS_BIASES not in present and 3.02 <= header.version < 4:
            yield HeaderRecord(labels.GLONASS_BIASES, "")
