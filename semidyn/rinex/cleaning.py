"""The steps of cleaning that need nothing but the observations and the station's record."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from semidyn.core.errors import InputError
from semidyn.formats import rinex_header as labels
from semidyn.formats.observations import HeaderRecord, Observations
from semidyn.formats.rinex_body import Selection
from semidyn.rinex.options import CleaningOptions
from semidyn.rinex.timing import epochs_with_data, resample, sampling_interval_s, thin

_SAME_POSITION_M = 1e-4


def selection_for(options: CleaningOptions) -> Selection:
    return Selection(options.systems or None, without_codes=options.drop_observables, verbatim=True)


def tidy(observations: Observations, options: CleaningOptions, actions: list[str]) -> Observations:
    """Resample, and make the header agree with the data."""
    has_data = epochs_with_data(observations)
    if not has_data.any():
        raise InputError("no observations are left", "Keep more constellations or observables.")
    if not has_data.all():
        actions.append(f"removed {np.count_nonzero(~has_data)} epoch(s) without observations")
        observations = thin(observations, np.flatnonzero(has_data))
    if options.interval_s:
        observations = resample(observations, options.interval_s, actions)
    header = observations.header
    interval_s = sampling_interval_s(observations)
    if len(observations.gps_times) == 1 and options.interval_s:
        interval_s = max(interval_s or 0, options.interval_s)
    if interval_s != header.interval_s:
        stated = f"{header.interval_s:g}" if header.interval_s else "blank"
        actions.append(f"INTERVAL: {stated} -> {interval_s or 0:g} s")
    records = _without_surplus(header.other_records, options.max_comments, actions)
    header = replace(header, interval_s=interval_s, other_records=records)
    systems = {k: s for k, s in observations.systems.items() if not np.isnan(s.values).all()}
    return replace(observations, header=header, systems=systems)


def _without_surplus(
    records: tuple[HeaderRecord, ...], max_comments: int, actions: list[str]
) -> tuple[HeaderRecord, ...]:
    comments = [record for record in records if record.label == labels.COMMENT]
    kept = [record for record in dict.fromkeys(comments) if record.text.strip()][:max_comments]
    if len(kept) < len(comments):
        actions.append(f"removed {len(comments) - len(kept)} surplus comment(s)")
    return (*(record for record in records if record.label != labels.COMMENT), *kept)


def with_marker(observations: Observations, code: str, actions: list[str]) -> Observations:
    """Make the marker name start with the station's code; the old name stays as a comment."""
    header = observations.header
    if header.marker_name.upper().startswith(code):
        return observations
    actions.append(f"marker name: {header.marker_name or 'blank'} -> {code}")
    comment = HeaderRecord(labels.COMMENT, f"MARKER NAME WAS {header.marker_name}")
    records = (*header.other_records, comment) if header.marker_name else header.other_records
    return replace(observations, header=replace(header, marker_name=code, other_records=records))


def with_position(
    observations: Observations, xyz_m: ArrayLike, source: str, actions: list[str]
) -> Observations:
    old_m, new_m = observations.header.approximate_xyz_m, np.asarray(xyz_m, dtype=np.float64)
    if old_m is not None and math.dist(old_m, new_m) < _SAME_POSITION_M:
        return observations
    change = "blank" if old_m is None else f"{math.dist(old_m, new_m):.3f} m away"
    actions.append(f"position: taken from {source} (the header's was {change})")
    return replace(observations, header=replace(observations.header, approximate_xyz_m=new_m))
