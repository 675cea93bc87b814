"""What the stand-alone commands are asked for, and the side files that they read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.errors import FormatError, InputError
from semidyn.core.local_axes import from_enu
from semidyn.core.names import some
from semidyn.formats.groups import GROUP_COLUMNS, groups_of
from semidyn.formats.position_table import VELOCITY_COLUMNS, XYZ_VELOCITIES
from semidyn.formats.product_text import read_product_text
from semidyn.formats.sinex import is_sinex
from semidyn.formats.table import STATION, read_table
from semidyn.solve.job import Products
from semidyn.solve.options import SolveOptions
from semidyn.solve.reference import ReferenceFrame

_GEOCENTRIC = (replace(STATION, aliases=("id",)), *VELOCITY_COLUMNS)


@dataclass(frozen=True)
class Request:
    files: Sequence[Path]
    products: Products
    options: SolveOptions = field(default_factory=SolveOptions)
    reference: ReferenceFrame | None = None
    held: Sequence[str] = ()
    equipment: Sequence[EquipmentPeriod] = ()
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    start: datetime | None = None
    end: datetime | None = None
    splits: Sequence[datetime] = ()
    workers: int = 1
    """0 chooses by the cores and the number of files."""


def read_reference(
    files: Sequence[Path], discontinuities: Path | None, postseismic: Path | None
) -> ReferenceFrame | None:
    if not files and (discontinuities or postseismic):
        raise InputError("discontinuities and post-seismic terms need a frame", "Give --reference.")
    return ReferenceFrame.from_files(files, discontinuities, postseismic) if files else None


def check_held_stations(reference: ReferenceFrame | None, held: Sequence[str]) -> None:
    for station in held:
        if reference is None:
            raise InputError("--fix needs a position to hold", "Give it with --reference.")
        if not reference.holds(station):
            cause = f"the reference has no position of {station}"
            raise InputError(cause, f"It holds {some(reference.stations)}.")


def read_groups(path: Path | None) -> dict[str, tuple[str, ...]]:
    return groups_of(read_table(path, GROUP_COLUMNS)) if path else {}


def read_station_velocities(path: Path, epoch: datetime) -> dict[str, FloatArray]:
    """Geocentric, in metres a year: from SINEX, a Positions table or a Velocities table."""
    if is_sinex(read_product_text(path)) or XYZ_VELOCITIES[0] in read_table(path, _GEOCENTRIC):
        frame = ReferenceFrame.from_files([path])
        rates = {station: frame.velocity_at(station, epoch) for station in frame.stations}
        found = {station: rate for station, rate in rates.items() if rate is not None}
    else:
        from semidyn.core.columns import VELOCITIES
        from semidyn.formats.velocities import read_velocities

        table = read_velocities(path).dropna(subset=VELOCITIES[:2])
        enu_m_yr = np.nan_to_num(table[VELOCITIES].to_numpy(dtype=np.float64)) / 1e3
        xyz_m_yr = from_enu(enu_m_yr, to_geocentric(table["lon"], table["lat"]))
        found = dict(zip(table["station"], xyz_m_yr, strict=True))
    if not found:
        raise FormatError("holds no station velocities", "Give a file that does.", path)
    return found
