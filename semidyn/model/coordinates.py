"""A coordinate reference system as a table's columns, and as longitude, latitude and height."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pyproj import CRS, Transformer
from pyproj.crs import GeographicCRS
from pyproj.crs.coordinate_system import Ellipsoidal3DCS
from pyproj.exceptions import CRSError

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import InputError
from semidyn.model.frames import itrf_code, itrf_name

Form = Literal["geographic", "geocentric", "projected"]
COLUMNS: dict[Form, tuple[str, str, str]] = {
    "geographic": ("lon", "lat", "h"),
    "geocentric": ("x_m", "y_m", "z_m"),
    "projected": ("easting", "northing", "h"),
}
UNKNOWN_DATUM_EPSG = 4019
UNKNOWN_DATUM = f"EPSG:{UNKNOWN_DATUM_EPSG}"
"""EPSG's code for an unspecified datum on the GRS80 ellipsoid."""


@dataclass(frozen=True, eq=False)
class Datum:
    name: str
    geographic: CRS
    """Three-dimensional."""
    itrf: str | None

    @classmethod
    def of(cls, crs: CRS) -> Self:
        base = crs.geodetic_crs or crs
        if itrf := itrf_name(base.name):
            return cls(itrf, CRS(itrf_code(itrf)), itrf)
        if base.is_geocentric:
            geographic = GeographicCRS(base.name, base.datum, Ellipsoidal3DCS())
            return cls(base.name, CRS(geographic.to_wkt()), None)
        return cls(base.name, base.to_3d(), None)

    def is_same(self, other: "Datum") -> bool:
        return self.name == other.name and self.geographic.ellipsoid == other.geographic.ellipsoid


@dataclass(frozen=True, eq=False)
class CoordinateSystem:
    form: Form
    datum: Datum
    projection: CRS | None = None

    @classmethod
    def named(cls, name: str | int, form: Form = "geographic") -> Self:
        """From anything that PROJ reads. A frame's name, like `IGS20`, takes the given form."""
        if itrf := itrf_name(str(name)):
            bare_form: Form = "geographic" if form == "projected" else form
            return cls(bare_form, Datum.of(CRS(itrf_code(itrf))))
        crs = parse_crs(name)
        if crs.is_projected:
            return cls("projected", Datum.of(crs), crs)
        return cls("geocentric" if crs.is_geocentric else "geographic", Datum.of(crs))

    @property
    def columns(self) -> tuple[str, str, str]:
        return COLUMNS[self.form]

    @cached_property
    def _from_geographic(self) -> Transformer:
        if self.projection:
            flat = self.projection.to_2d()
            return Transformer.from_crs(flat.geodetic_crs, flat, always_xy=True)
        ellipsoid = self.datum.geographic.get_geod()
        assert ellipsoid is not None
        return Transformer.from_pipeline(f"+proj=cart +a={ellipsoid.a!r} +b={ellipsoid.b!r}")

    def to_geographic(self, coordinates: FloatArray) -> FloatArray:
        return self._convert(coordinates, "INVERSE")

    def from_geographic(self, positions: FloatArray) -> FloatArray:
        return self._convert(positions, "FORWARD")

    def _convert(self, values: FloatArray, direction: str) -> FloatArray:
        if self.form == "geographic":
            return values
        x, y, z = values.T
        converted = np.column_stack(self._from_geographic.transform(x, y, z, direction=direction))
        converted[~np.isfinite(converted).all(axis=1)] = np.nan
        return converted


def parse_crs(name: str | int) -> CRS:
    try:
        crs = CRS(f"EPSG:{name}" if str(name).isdigit() else name)
    except CRSError as error:
        remedy = "Give a code such as EPSG:3826, or a frame such as ITRF2020."
        raise InputError(f"PROJ knows no coordinate system {name!r}", remedy) from error
    if crs.is_bound and crs.source_crs:
        crs = crs.source_crs
    base = crs.geodetic_crs
    if crs.is_compound or base is None:
        cause = f"{crs.name} has heights that are not ellipsoidal, or no position"
        raise InputError(cause, "Name its horizontal system alone.")
    meridian = base.prime_meridian
    if (meridian and meridian.longitude) or "grad" in base.axis_info[0].unit_name:
        cause = f"{crs.name} does not count degrees from Greenwich"
        raise InputError(cause, "Use the same datum's Greenwich system.")
    return crs
