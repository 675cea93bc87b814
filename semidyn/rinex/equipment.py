"""Replaces the equipment that a file states with that of the station's history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from semidyn.core.arrays import IntArray, TimeArray
from semidyn.core.equipment import Equipment, EquipmentPeriod
from semidyn.core.errors import InputError
from semidyn.core.time import format_time, from_datetime64, to_datetime64
from semidyn.formats.antenna_name import NO_RADOME
from semidyn.formats.equipment_history import HANDOVER, NEVER, VERTICAL_HEIGHT
from semidyn.formats.observation_edits import equipment_spans, with_equipment
from semidyn.formats.observations import Observations
from semidyn.rinex.timing import tolerance_s

Agreement = Literal["matches", "corrected", "not covered", "no history"]

_UNCOVERED = -1
_TEXT_FIELDS = (
    "receiver_type",
    "receiver_serial",
    "receiver_firmware",
    "antenna_type",
    "antenna_serial",
)
_DETAILS = ("receiver serial", "receiver firmware", "antenna serial")


@dataclass(frozen=True)
class Correction:
    agreement: Agreement
    changes: tuple[str, ...] = ()
    conflicts: tuple[str, ...] = ()
    """Those of the changes that bear on the position, where either side may be the wrong one."""


def apply_history(
    observations: Observations, history: Sequence[EquipmentPeriod]
) -> tuple[Observations, Correction]:
    """Each epoch gets the entry that covers it; of two that do, the one that starts later.

    Time tags are compared with the history as they stand: an entry from 00:00 is meant to cover
    a file that starts at 00:00 GPS time, although that is a few leap seconds earlier.
    """
    if not history:
        return observations, Correction("no history")
    history = sorted(history, key=lambda period: period.start)
    lead = np.timedelta64(round(tolerance_s(observations) * 1e6), "us")
    entries = _entry_by_epoch(observations.gps_times.astype("datetime64[us]") + lead, history)
    stated = equipment_spans(observations)
    firsts = {first for first, _ in stated} | {0, *(np.flatnonzero(np.diff(entries)) + 1).tolist()}

    spans, changes, conflicts = [], [], []
    for epoch in sorted(firsts):
        own = [equipment for first, equipment in stated if first <= epoch][-1]
        since = f" from {format_time(from_datetime64(observations.gps_times[epoch] + lead))}"
        if entries[epoch] == _UNCOVERED:
            spans.append((epoch, own))
            conflicts.append(f"no equipment entry applies{since}, so the header's is kept")
            changes.append(conflicts[-1])
            continue
        spans.append((epoch, _merged(own, _usable(history[entries[epoch]]))))
        before, after = _described(own), _described(spans[-1][1])
        if not observations.header.has_eccentricity:
            before["height/east/north"] = ""
        for name in (name for name in after if before[name] != after[name]):
            changes.append(
                f"{name}: {before[name] or 'blank'} -> {after[name]}{since if epoch else ''}"
            )
            conflicts += [changes[-1]] * (name not in _DETAILS and bool(before[name]))

    is_covered = bool(np.all(entries != _UNCOVERED))
    has_eccentricity = observations.header.has_eccentricity or is_covered
    header = replace(observations.header, has_eccentricity=has_eccentricity)
    agreement: Agreement = (
        "not covered" if not is_covered else "corrected" if conflicts else "matches"
    )
    corrected = with_equipment(replace(observations, header=header), spans)
    return corrected, Correction(agreement, tuple(changes), tuple(conflicts))


def _entry_by_epoch(times: TimeArray, history: Sequence[EquipmentPeriod]) -> IntArray:
    """An epoch just outside an entry that the file shares, as in a handover, takes the nearest."""
    entries = np.full(len(times), _UNCOVERED)
    nearest = np.full(len(times), np.timedelta64(HANDOVER))
    for index, period in enumerate(history):
        start, end = to_datetime64(period.start), to_datetime64(period.end or NEVER)
        if start > times[-1] or end <= times[0]:
            continue
        outside = np.maximum(start - times, times - end + np.timedelta64(1, "us"))
        outside = np.maximum(outside, np.timedelta64(0, "us"))
        is_nearer = outside <= nearest
        entries[is_nearer], nearest[is_nearer] = index, outside[is_nearer]
    return entries


def _usable(period: EquipmentPeriod) -> Equipment:
    if period.height_code != VERTICAL_HEIGHT:
        raise InputError(
            f"the antenna height of {period.station} from {format_time(period.start)} is of kind "
            f"{period.height_code}, not a vertical height to the reference point",
            f"Reduce it to one with the antenna's dimensions, and mark it {VERTICAL_HEIGHT}.",
        )
    return period.equipment


def _merged(own: Equipment, recorded: Equipment) -> Equipment:
    """What the history leaves blank stays as the file has it, unless the device is another."""
    texts = {}
    for name in _TEXT_FIELDS:
        kind = f"{name.split('_')[0]}_type"
        is_same_device = getattr(recorded, kind) in ("", getattr(own, kind))
        texts[name] = getattr(recorded, name) or (getattr(own, name) if is_same_device else "")
    is_same_antenna = texts["antenna_type"] == own.antenna_type
    return Equipment(
        radome=recorded.radome or (own.radome if is_same_antenna else NO_RADOME),
        eccentricity_enu_m=recorded.eccentricity_enu_m,
        antenna_azimuth_deg=recorded.antenna_azimuth_deg
        or (own.antenna_azimuth_deg if is_same_antenna else 0.0),
        **texts,
    )


def _described(equipment: Equipment) -> dict[str, str]:
    east_m, north_m, up_m = (round(value, 4) + 0.0 for value in equipment.eccentricity_enu_m)
    return {
        "receiver": equipment.receiver_type,
        "receiver serial": equipment.receiver_serial,
        "receiver firmware": equipment.receiver_firmware,
        "antenna": equipment.antenna_type and f"{equipment.antenna_type} {equipment.radome}",
        "antenna serial": equipment.antenna_serial,
        "height/east/north": f"{up_m:.4f}/{east_m:.4f}/{north_m:.4f} m",
        "antenna azimuth": f"{equipment.antenna_azimuth_deg:g} deg",
    }
