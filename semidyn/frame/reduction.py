"""Reduces coordinates to a datum's epoch by their block's rotation, and then to its frame."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from semidyn.core.ellipsoid import to_geocentric, to_geographic
from semidyn.core.errors import InputError
from semidyn.core.local_axes import to_enu
from semidyn.field.blocks import block_of
from semidyn.field.gridding import extent_around
from semidyn.formats.areas import Area
from semidyn.formats.euler_vectors import EulerVector
from semidyn.formats.position_sets import PositionSet
from semidyn.model.frames import between_itrfs, frame_key, itrf_name


def reduce_to_datum(
    points: PositionSet,
    areas: Sequence[Area],
    vectors: Mapping[str, EulerVector],
    datum_year: float,
    datum_frame: str | None = None,
) -> pd.DataFrame:
    """X + (t0 - t) Ω × X, then the published change of frame at t0 (Cheng et al. 2020).

    Heights and earthquakes are not modelled. A point that cannot be reduced gets a `note` and no
    coordinates. `block_sigma_mm` is the block's misfit over the time elapsed.
    """
    place = to_geographic(points.xyz_m)
    blocks = np.array([*(a.name for a in areas), ""])[block_of(areas, place.lon_deg, place.lat_deg)]
    elapsed_yr = datum_year - points.year
    xyz_m, sigmas_mm = np.full_like(points.xyz_m, np.nan), np.full(len(points), np.nan)
    for name, vector in vectors.items():
        own = blocks == name
        _check_frame(vector, set(points.frame[own].tolist()), datum_frame)
        xyz_m[own] = points.xyz_m[own] + elapsed_yr[own, None] * vector.velocity_m_yr(
            points.xyz_m[own]
        )
        sigmas_mm[own] = np.abs(elapsed_yr[own]) * (vector.rms_mm_yr or np.nan)
    moved = replace(points, xyz_m=xyz_m)
    if datum_frame:
        moved = _into_frame(moved, datum_frame, datum_year)
    table = pd.DataFrame({"station": points.station})
    table[["x_m", "y_m", "z_m"]] = moved.xyz_m
    table = table.assign(epoch=datum_year, frame=moved.frame, block=blocks)
    table[["de_mm", "dn_mm", "du_mm"]] = 1e3 * to_enu(moved.xyz_m - points.xyz_m, points.xyz_m)
    faults = {
        "outside every block": blocks == "",
        "its block has no Euler vector": ~np.isin(blocks, list(vectors)),
        "it has no epoch": np.isnan(elapsed_yr),
    }
    notes = np.select(list(faults.values()), list(faults), "")
    return table.assign(block_sigma_mm=sigmas_mm, note=notes)


def _check_frame(vector: EulerVector, frames: set[str], datum_frame: str | None) -> None:
    if vector.relative_to and (datum_frame or any(map(itrf_name, frames))):
        cause = (
            f"the rotations are relative to {vector.relative_to}, and the points in a global frame"
        )
        raise InputError(cause, "Fit the blocks to velocities in the points' frame.")
    for frame in frames - {""} if vector.frame else ():
        if frame_key(frame) != frame_key(vector.frame):
            cause = f"the rotations are in {vector.frame}, and the points in {frame}"
            raise InputError(cause, "Bring them to one frame first.")


def _into_frame(points: PositionSet, datum_frame: str, year: float) -> PositionSet:
    xyz_m, placed = points.xyz_m.copy(), np.isfinite(points.xyz_m[:, 0])
    for frame in set(points.frame[placed].tolist()):
        source, target = itrf_name(frame), itrf_name(datum_frame)
        if not (source and target):
            cause = f"no change from {frame or 'an unstated frame'} to {datum_frame} is known"
            raise InputError(cause, "Name two ITRFs, or use `semidyn frame apply` afterwards.")
        rows = placed & (points.frame == frame)
        place = to_geographic(xyz_m[rows])
        change = between_itrfs(source, target, extent_around(place.lon_deg, place.lat_deg, 1))
        xyz_m[rows] = to_geocentric(
            *change.apply(np.column_stack(place), np.full(rows.sum(), year)).T
        )
    return replace(points, xyz_m=xyz_m, frame=np.full(len(points), datum_frame))
