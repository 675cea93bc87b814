"""Changes between reference frames, by the published transformations that PROJ holds."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
from pyproj import CRS, Transformer
from pyproj.transformer import AreaOfInterest, TransformerGroup

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import wrap_longitude
from semidyn.core.lattice import Extent
from semidyn.model.motion import units_per_mm

_GEOGRAPHIC_EPSG = {
    "ITRF88": 7900,
    "ITRF89": 7901,
    "ITRF90": 7902,
    "ITRF91": 7903,
    "ITRF92": 7904,
    "ITRF93": 7905,
    "ITRF94": 7906,
    "ITRF96": 7907,
    "ITRF97": 7908,
    "ITRF2000": 7909,
    "ITRF2005": 7910,
    "ITRF2008": 7911,
    "ITRF2014": 7912,
    "ITRF2020": 9989,
}
_LABEL = re.compile(r"(?:ITRF?|IG[SA-C])[ _-]?(?:19|20)?(\d\d)(?:-?U\d{4})?")
_HUB, _REGIONAL_HUB = "ITRF2020", "ITRF2014"


def itrf_name(label: str | None) -> str | None:
    """The ITRF that a label realises: `IGb14` shares ITRF2014's origin, scale and axes."""
    if match := _LABEL.fullmatch((label or "").strip().upper()):
        names = (f"ITRF{match[1]}", f"ITRF20{match[1]}")
        return next((name for name in names if name in _GEOGRAPHIC_EPSG), None)
    return None


def frame_key(label: str | None) -> str | None:
    """Equal for the labels of one frame, also of one that is no ITRF."""
    return itrf_name(label) or label


def itrf_code(name: str) -> str:
    return f"EPSG:{_GEOGRAPHIC_EPSG[name]}"


@dataclass(frozen=True, eq=False)
class FrameChange:
    """Operations on longitude, latitude and height, none of them a ballpark one."""

    operations: tuple[Transformer, ...] = ()
    accuracy_m: float = 0.0
    """As EPSG rates the steps that are not between ITRFs, whose parameters count as exact."""

    def then(self, other: "FrameChange") -> "FrameChange":
        accuracy_m = float(np.hypot(self.accuracy_m, other.accuracy_m))
        return FrameChange(self.operations + other.operations, accuracy_m)

    @property
    def depends_on_time(self) -> bool:
        return any("t_epoch" in operation.definition for operation in self.operations)

    def apply(self, positions: FloatArray, years: FloatArray) -> FloatArray:
        for operation in self.operations:
            lon, lat, height = positions.T
            lon, lat, height, _ = operation.transform(lon, lat, height, years)
            with np.errstate(invalid="ignore"):
                lon = positions[:, 0] + wrap_longitude(lon - positions[:, 0])
            positions = np.column_stack([lon, lat, height])
            positions[~np.isfinite(positions).all(axis=1)] = np.nan
        return positions

    def rates_mm_yr(self, lon_deg: FloatArray, lat_deg: FloatArray) -> FloatArray:
        """What the change adds to a velocity."""
        places = np.column_stack([lon_deg, lat_deg, np.zeros(len(lon_deg))])
        early, late = (self.apply(places, np.full(len(places), year)) for year in (2000.0, 2020.0))
        return (late - early) / units_per_mm(lat_deg) / 20


def between_itrfs(source: str, target: str, region: Extent) -> FrameChange:
    """The IERS parameters, unless the region has its own, as New Zealand has for ITRF96."""
    if source == target:
        return FrameChange()
    if regional := _itrf_step(source, target, region, regional=True):
        return FrameChange(regional)
    if _REGIONAL_HUB not in (source, target):
        for regional_end in (source, target):
            if _itrf_step(_REGIONAL_HUB, regional_end, region, regional=True):
                to_hub = between_itrfs(source, _REGIONAL_HUB, region)
                return to_hub.then(between_itrfs(_REGIONAL_HUB, target, region))
    steps = [(source, _HUB), (_HUB, target)]
    return FrameChange(sum((_itrf_step(*step, region, regional=False) for step in steps), ()))


def _itrf_step(source: str, target: str, region: Extent, regional: bool) -> tuple[Transformer, ...]:
    if source == target:
        return ()
    for operation in _operations(CRS(itrf_code(source)), CRS(itrf_code(target)), region):
        area = operation.area_of_use
        is_regional = area is not None and area.north - area.south < 179
        if is_regional == regional and operation.definition.count("proj=helmert") == 1:
            return (operation,)
    return ()


def between_datums(source: CRS, target: CRS, region: Extent) -> FrameChange | None:
    """The most accurate published operation for the region, or None where there is none."""
    rated = [each for each in _operations(source, target, region) if each.accuracy >= 0]
    best = min(rated, key=lambda operation: operation.accuracy, default=None)
    return FrameChange((best,), best.accuracy) if best else None


def _operations(source: CRS, target: CRS, region: Extent) -> list[Transformer]:
    lon, lat = float(wrap_longitude(region.central_lon_deg)), (region[1] + region[3]) / 2
    centre = AreaOfInterest(max(lon - 0.01, -180), lat - 0.01, min(lon + 0.01, 180), lat + 0.01)
    with warnings.catch_warnings():
        # An operation whose grid is not installed is passed over; the next one's accuracy is told.
        warnings.filterwarnings("ignore", "Best transformation is not available")
        group = TransformerGroup(
            source, target, always_xy=True, area_of_interest=centre, allow_ballpark=False
        )
    return list(group.transformers)
