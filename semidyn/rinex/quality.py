"""Measures a station's observations and judges whether they are fit to solve."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.local_axes import to_enu
from semidyn.core.time import from_datetime64
from semidyn.formats.antex import Antex
from semidyn.formats.equipment_history import Station
from semidyn.formats.observation_edits import equipment_spans
from semidyn.formats.observations import Observations
from semidyn.rinex.equipment import Correction
from semidyn.rinex.options import CheckName, QualityOptions
from semidyn.rinex.signals import assess_signals
from semidyn.rinex.timing import epochs_with_data, main_day, sampling_interval_s

Verdict = Literal["ok", "warning", "rejected", "unreadable"]
Failure = tuple[CheckName, str]


@dataclass(frozen=True)
class QualityRecord:
    """One row of the quality table. None is a figure that the data do not give."""

    file: str
    station: str
    epochs: int = 0
    interval_s: float | None = None
    completeness: float | None = None
    verdict: Verdict = "unreadable"
    reason: str = ""
    failed_checks: str = ""
    """Their names, separated by blanks."""
    date: dt.date | None = None
    first_epoch: dt.datetime | None = None
    last_epoch: dt.datetime | None = None
    hours: float | None = None
    gaps: int | None = None
    longest_gap_s: float | None = None
    version: float | None = None
    systems: str = ""
    satellites: int | None = None
    checked_system: str = ""
    """The constellation that the signal figures describe."""
    dual_frequency_share: float | None = None
    snr1_dbhz: float | None = None
    snr2_dbhz: float | None = None
    mp1_m: float | None = None
    mp2_m: float | None = None
    slips: int | None = None
    slips_per_1000: float | None = None
    receiver: str = ""
    antenna: str = ""
    radome: str = ""
    antenna_height_m: float | None = None
    equipment: str = ""
    """Against the history: `matches`, `corrected`, `not covered` or `no history`."""
    calibration: str = ""
    """`present`, `without radome` or `missing`; empty if no ANTEX file was given."""
    position_from: str = ""
    """`code` or `header`."""
    x_m: float | None = None
    y_m: float | None = None
    z_m: float | None = None
    position_offset_m: float | None = None
    """From the register's position."""


QUALITY_COLUMNS = tuple(field.name for field in fields(QualityRecord))


@dataclass(frozen=True, eq=False)
class Circumstances:
    """What is known about the observations from outside them."""

    file: str
    station: Station
    expected: dt.timedelta | None
    """How long the record should be; None for a session of any length."""
    correction: Correction
    code_xyz_m: FloatArray | None = None
    antex: Antex | None = None


def position_offset_m(station: Station, xyz_m: FloatArray | None) -> float | None:
    """Horizontal where the register has no height."""
    if station.xyz_m is None or xyz_m is None:
        return None
    east_m, north_m, up_m = to_enu(xyz_m - station.xyz_m, station.xyz_m)
    counts_height = station.height_m is not None or abs(up_m) > 10_000
    return math.hypot(east_m, north_m, up_m * counts_height)


def assess(
    observations: Observations, known: Circumstances, options: QualityOptions
) -> QualityRecord:
    record = _measure(observations, known)
    failures = [
        *_data_failures(record, options),
        *_station_failures(record, observations, known, options),
    ]
    failures.sort(key=lambda failure: failure[0] not in options.reject)
    is_rejected = any(name in options.reject for name, _ in failures)
    return replace(
        record,
        verdict="rejected" if is_rejected else "warning" if failures else "ok",
        reason="; ".join(reason for _, reason in failures),
        failed_checks=" ".join(name for name, _ in failures),
    )


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(float(value), digits)


def _measure(observations: Observations, known: Circumstances) -> QualityRecord:
    header, times = observations.header, observations.gps_times
    interval_s = sampling_interval_s(observations)
    has_data = epochs_with_data(observations)
    steps_s = np.diff(times[has_data]) / np.timedelta64(1, "s")
    gaps_s = steps_s[steps_s > 1.5 * (interval_s or 0)]
    span_s = float(steps_s.sum()) + (interval_s or 0)
    covered_s = span_s - float((gaps_s - (interval_s or 0)).sum()) if has_data.any() else 0.0
    expected_s = max(span_s, known.expected.total_seconds() if known.expected else 0)

    signals = assess_signals(observations)
    xyz_m = header.approximate_xyz_m if known.code_xyz_m is None else known.code_xyz_m
    x_m, y_m, z_m = (None, None, None) if xyz_m is None else np.round(xyz_m, 1).tolist()
    return QualityRecord(
        file=known.file,
        station=known.station.code,
        epochs=len(times),
        interval_s=interval_s,
        completeness=round(covered_s / expected_s, 4) if interval_s else None,
        date=main_day(observations),
        first_epoch=from_datetime64(times[0]),
        last_epoch=from_datetime64(times[-1]),
        hours=round(covered_s / 3600, 3),
        gaps=len(gaps_s),
        longest_gap_s=round(float(gaps_s.max(initial=0)), 1),
        version=header.version,
        systems="".join(letter for letter in "GRECJSI" if letter in observations.systems),
        satellites=sum(len(system.satellites) for system in observations.systems.values()),
        checked_system=signals.system,
        dual_frequency_share=_rounded(signals.dual_frequency_share, 4),
        snr1_dbhz=_rounded(signals.snr1_dbhz, 1),
        snr2_dbhz=_rounded(signals.snr2_dbhz, 1),
        mp1_m=_rounded(signals.mp1_m, 3),
        mp2_m=_rounded(signals.mp2_m, 3),
        slips=signals.slips,
        slips_per_1000=_rounded(signals.slips_per_1000, 2),
        receiver=header.equipment.receiver_type,
        antenna=header.equipment.antenna_type,
        radome=header.equipment.radome,
        antenna_height_m=header.equipment.eccentricity_enu_m[2]
        if header.has_eccentricity
        else None,
        equipment=known.correction.agreement,
        calibration=_calibration(observations, known.antex)[0],
        position_from="" if xyz_m is None else "header" if known.code_xyz_m is None else "code",
        x_m=x_m,
        y_m=y_m,
        z_m=z_m,
        position_offset_m=_rounded(position_offset_m(known.station, xyz_m), 1),
    )


def _calibration(observations: Observations, antex: Antex | None) -> tuple[str, str]:
    """The worst state among the file's antennas, and the reason if it is not `present`."""
    if antex is None:
        return "", ""
    state = "present", ""
    for _, equipment in equipment_spans(observations):
        name = f"{equipment.antenna_type or '(blank)'} {equipment.radome}"
        found = antex.receiver(equipment.antenna_type, equipment.radome)
        if found is None:
            return "missing", f"the antenna {name} is not in {antex.path.name}"
        if found.radome != equipment.radome:
            state = "without radome", f"the antenna {name} is calibrated only without its radome"
    return state


def _data_failures(record: QualityRecord, options: QualityOptions) -> Iterator[Failure]:
    if (record.hours or 0) < options.min_hours:
        yield "hours", f"only {record.hours:g} h of data (min_hours is {options.min_hours:g})"
    if record.completeness is not None and record.completeness < options.min_completeness:
        yield "completeness", f"only {record.completeness:.0%} of the expected epochs"
    if (record.longest_gap_s or 0) > options.max_gap_s:
        yield "gaps", f"a gap of {record.longest_gap_s:.0f} s"
    if (share := record.dual_frequency_share or 0) < options.min_dual_frequency_share:
        yield "dual_frequency", f"only {share:.0%} of the observations have two frequencies"
    if record.snr1_dbhz is not None and record.snr1_dbhz < options.min_snr_dbhz:
        yield "snr", f"a mean signal of only {record.snr1_dbhz:g} dB-Hz"
    if (multipath_m := max(record.mp1_m or 0, record.mp2_m or 0)) > options.max_multipath_m:
        yield "multipath", f"multipath of {multipath_m:.2f} m"
    if (record.slips_per_1000 or 0) > options.max_slips_per_1000:
        yield "slips", f"{record.slips_per_1000:.0f} slips in a thousand observations"


def _station_failures(
    record: QualityRecord, observations: Observations, known: Circumstances, options: QualityOptions
) -> Iterator[Failure]:
    if observations.is_truncated:
        yield "truncation", f"the file breaks off after {record.last_epoch:%H:%M:%S}"
    if known.correction.conflicts:
        yield (
            "equipment",
            f"the header and the history differ ({', '.join(known.correction.conflicts)})",
        )
    if not observations.header.has_eccentricity:
        yield "antenna_height", "neither the header nor the history gives the antenna height"
    if reason := _calibration(observations, known.antex)[1]:
        yield "calibration", reason
    if not (marker := observations.header.marker_name).upper().startswith(record.station):
        yield "marker", f"the marker name is {marker!r}, not {record.station}"
    if (offset_m := record.position_offset_m or 0) > options.max_position_offset_m:
        yield (
            "identity",
            f"the {record.position_from} position is {offset_m / 1000:.1f} km from the register's: "
            "another site with this code, or a wrong position",
        )
    if observations.site_changes:
        yield "static", "the antenna moves, or changes marker, within the file"
