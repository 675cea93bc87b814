"""A table of plates or blocks with their Euler vectors."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.core.names import check_unrepeated
from semidyn.formats.table import Column, read_filled_table

_OMEGA = tuple(f"omega_{axis}_rad_myr" for axis in "xyz")
_POLE = ("pole_lon", "pole_lat", "rate_deg_myr")
_COLUMNS = (
    Column("block", aliases=("plate", "name")),
    *(Column(n, "number", (n.replace("_myr", "_per_myr"),), required=False) for n in _OMEGA),
    Column("pole_lon", "degrees", ("pole_lon_deg",), required=False, minimum=-360, maximum=360),
    Column("pole_lat", "degrees", ("pole_lat_deg",), required=False, minimum=-90, maximum=90),
    Column("rate_deg_myr", "number", ("rate_deg_per_myr",), required=False),
    Column("rms_mm_yr", "number", ("fit_rms_mm_per_yr",), required=False, minimum=0),
    Column("frame", required=False),
    Column("relative_to", required=False),
)


@dataclass(frozen=True, eq=False)
class EulerVector:
    omega_rad_myr: FloatArray
    rms_mm_yr: float = 0.0
    """How far a mark's own motion usually is from the block's, in each horizontal component."""
    frame: str = ""
    relative_to: str = ""

    def velocity_m_yr(self, xyz_m: FloatArray) -> FloatArray:
        return np.asarray(np.cross(self.omega_rad_myr / 1e6, xyz_m), dtype=np.float64)


def read_euler_vectors(path: Path) -> dict[str, EulerVector]:
    """By `block`: from `omega_x_rad_myr` and the like, else `pole_lon,pole_lat,rate_deg_myr`."""
    table = read_filled_table(path, _COLUMNS)
    check_unrepeated(names := table.texts("block"), path)
    lon, lat, rate = (np.radians(table.numbers(name)) for name in _POLE)
    from_poles = rate * np.array(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )
    stated = np.array([table.numbers(name) for name in _OMEGA])
    omegas = np.where(np.isnan(stated).any(axis=0), from_poles, stated).T
    for row in np.flatnonzero(np.isnan(omegas).any(axis=1))[:1]:
        remedy = f"Give {', '.join(_OMEGA)}; or {', '.join(_POLE)}."
        raise FormatError(f"{names[row]} has no rotation", remedy, path, int(table.lines[row]))
    rms_mm_yr = np.nan_to_num(table.numbers("rms_mm_yr")).tolist()
    rows = zip(omegas, rms_mm_yr, table.texts("frame"), table.texts("relative_to"), strict=True)
    return {name: EulerVector(*row) for name, row in zip(names, rows, strict=True)}
