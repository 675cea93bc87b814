"""The coordinate systems to suggest for a model. Any other code may still be typed."""

from functools import lru_cache

from pydantic import BaseModel
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from semidyn.core.ellipsoid import wrap_longitude
from semidyn.model import DeformationModel
from semidyn.model.coordinates import Datum, parse_crs
from semidyn.model.frames import itrf_name

_KINDS = {
    PJType.GEOGRAPHIC_3D_CRS: "geographic",
    PJType.GEOCENTRIC_CRS: "geocentric",
    PJType.PROJECTED_CRS: "projected",
}
_RECENT_ITRFS = ("ITRF2020", "ITRF2014", "ITRF2008")


class System(BaseModel):
    code: str
    name: str
    form: str


@lru_cache(maxsize=8)
def suggested_systems(model: DeformationModel) -> list[System]:
    """Those of the model's datum and of its frame, and the recent ITRFs that it can reach."""
    described, (west, south, east, north) = model.description, model.extent
    frame = None if described.relative_to else itrf_name(described.frame)
    datums = [Datum.of(parse_crs(described.datum_crs)).name] if described.datum_crs else []
    datums += [frame, *_RECENT_ITRFS] if frame else []
    area = AreaOfInterest(float(wrap_longitude(west)), south, float(wrap_longitude(east)), north)
    found = query_crs_info("EPSG", list(_KINDS), area)
    return [
        System(code=f"EPSG:{each.code}", name=each.name, form=kind)
        for datum in dict.fromkeys(datums)
        for wanted, kind in _KINDS.items()
        for each in found
        if each.type == wanted and each.name.partition(" / ")[0] == datum
    ]
