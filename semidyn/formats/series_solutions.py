"""One solution of a network, in Bernese CRD or SINEX, as one day of each station's series."""

from pathlib import Path

import numpy as np

from semidyn.core.errors import FormatError
from semidyn.core.local_axes import sigmas_enu_mm
from semidyn.core.time import to_datetime64
from semidyn.formats.bernese_crd import read_crd
from semidyn.formats.series_rows import SeriesRows
from semidyn.formats.sinex import Parameter, Sinex

_AXES = ("STAX", "STAY", "STAZ")


def read_crd_rows(path: Path) -> SeriesRows:
    """Bernese copies the a priori position of a station without data, and leaves it unflagged."""
    listed, solved = read_crd(path), read_crd(path, flagged_only=True)
    positions = solved or listed
    rows = SeriesRows(
        stations=[position.station for position in positions],
        epochs=np.array([to_datetime64(p.epoch) for p in positions], dtype="datetime64[us]"),
        xyz_m=np.array([position.xyz_m for position in positions]).reshape(-1, 3),
        frames=[position.frame for position in positions],
    )
    if not solved:
        rows.notes.append("no station has a flag, so check that these are solved positions")
    elif unsolved := sorted({p.station for p in listed} - {p.station for p in solved}):
        rows.notes.append(f"left out, having no flag and so no solution: {', '.join(unsolved)}")
    return rows


def parse_sinex_rows(text: str, path: Path) -> SeriesRows:
    sinex = Sinex(text, path)
    estimates = sinex.parameters()
    if any(estimate.kind == "VELX" for estimate in estimates):
        cause = "is a multi-year solution with velocities, not a day of a series"
        raise FormatError(cause, "Give daily or weekly solutions.", path)
    by_site: dict[tuple[str, str, str], dict[str, Parameter]] = {}
    for estimate in estimates:
        if estimate.kind in _AXES and estimate.epoch:
            site = estimate.station, estimate.point, estimate.solution
            by_site.setdefault(site, {})[estimate.kind] = estimate
    whole = [[axes[axis] for axis in _AXES] for axes in by_site.values() if len(axes) == 3]
    xyz_m = np.array([[axis.value for axis in site] for site in whole]).reshape(-1, 3)
    epochs = [to_datetime64(x.epoch) for x, _, _ in whole if x.epoch]
    rows = SeriesRows([x.station for x, _, _ in whole], np.array(epochs, "datetime64[us]"), xyz_m)
    rows.frames = sinex.frame
    matrix = sinex.matrix("SOLUTION/MATRIX_ESTIMATE", len(estimates))
    if whole and matrix and matrix.kind == "COVA":
        indices = np.array([[axis.index for axis in site] for site in whole])
        if indices.max() >= len(estimates):
            cause = "numbers its estimates beyond the size of its matrix"
            raise FormatError(cause, "Fetch or write the SINEX file again.", path)
        blocks = matrix.values[indices[:, :, None], indices[:, None, :]]
        rows.sigma_enu_mm = sigmas_enu_mm(blocks, xyz_m)
    listed = {estimate.station for estimate in estimates if estimate.kind in _AXES}
    if partial := sorted(listed - set(rows.stations)):
        rows.notes.append(f"left out for lack of a coordinate or an epoch: {', '.join(partial)}")
    return rows
