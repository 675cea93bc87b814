"""The products of a job other than its orbits: antennas, ocean loading and the pole."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import great_circle_km, to_geographic
from semidyn.core.time import MJD_ORIGIN
from semidyn.formats.blq import OceanLoading
from semidyn.formats.erp import read_erp

_POLE_REACH_DAYS = 7.0
_SAME_LOADING_KM = 10.0


@dataclass(frozen=True, eq=False)
class LoadingTable:
    entries: Sequence[OceanLoading]

    def find(self, station: str, xyz_m: FloatArray) -> OceanLoading | None:
        """By name if the place agrees or is not given; else the nearest entry within 10 km."""
        lon_deg, lat_deg, _ = to_geographic(xyz_m)
        places = np.array([(e.lon_deg, e.lat_deg) for e in self.entries], dtype=np.float64)
        distances_km = great_circle_km(places[:, 0], places[:, 1], lon_deg, lat_deg)
        for entry, distance_km in zip(self.entries, distances_km, strict=True):
            named = entry.station in (station.upper(), station.upper()[:4])
            if named and not distance_km > _SAME_LOADING_KM:
                return entry
        nearest = int(np.nan_to_num(distances_km, nan=np.inf).argmin())
        return self.entries[nearest] if distances_km[nearest] < _SAME_LOADING_KM else None


def pole_arcsec(paths: Sequence[Path], day: date) -> tuple[float, float] | None:
    """The nearest value will do: the pole tide changes by 0.1 mm in a day."""
    mjd = (day - MJD_ORIGIN).days + 0.5
    rows = [
        (abs(at - mjd), x, y)
        for table in map(read_erp, paths)
        for at, x, y in zip(table.mjd, table.x_arcsec, table.y_arcsec, strict=True)
    ]
    if not rows or min(rows)[0] > _POLE_REACH_DAYS:
        return None
    return float(min(rows)[1]), float(min(rows)[2])
