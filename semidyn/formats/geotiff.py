"""Geodetic TIFF grids, as PROJ specifies them: named float bands, and nested grids as pages."""

import io
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import tifffile
from numpy.typing import NDArray

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.core.lattice import Lattice

_PIXEL_SCALE, _TIE_POINT, _GEO_KEYS, _METADATA, _NO_DATA = 33550, 33922, 34735, 42112, 42113
_MODEL_TYPE_KEY, _RASTER_TYPE_KEY, _CRS_KEY = 1024, 1025, 2048
_GEOGRAPHIC = _PIXEL_IS_POINT = 2
_FLOAT_PREDICTOR = 3
_DEFLATE = (8, 32946)


@dataclass(frozen=True, eq=False)
class Band:
    name: str
    unit: str
    values: NDArray[np.float32]
    """Rows from the south."""


@dataclass(frozen=True, eq=False)
class Raster:
    lattice: Lattice
    bands: tuple[Band, ...]
    parent: int | None = None


def encode_geotiff(rasters: Sequence[Raster], metadata: Mapping[str, str], epsg: int) -> bytes:
    """Parents must come before their children."""
    keys = [(_MODEL_TYPE_KEY, _GEOGRAPHIC), (_RASTER_TYPE_KEY, _PIXEL_IS_POINT), (_CRS_KEY, epsg)]
    directory = [1, 1, 1, len(keys), *(n for key, value in keys for n in (key, 0, 1, value))]
    buffer = io.BytesIO()
    with tifffile.TiffWriter(buffer) as writer:
        for index, raster in enumerate(rasters):
            lattice = raster.lattice
            corner = (0.0, 0.0, 0.0, lattice.west_deg, lattice.extent.north_deg, 0.0)
            writer.write(
                np.stack([band.values[::-1] for band in raster.bands]),
                photometric="minisblack",
                planarconfig="separate",
                compression="zlib",
                metadata=None,
                software="semidyn",
                extratags=[
                    (
                        _PIXEL_SCALE,
                        "d",
                        3,
                        (lattice.lon_step_deg, lattice.lat_step_deg, 0.0),
                        False,
                    ),
                    (_TIE_POINT, "d", 6, corner, False),
                    (_GEO_KEYS, "H", len(directory), directory, False),
                    (_METADATA, "s", 0, _metadata_xml(rasters, index, metadata), False),
                ],
            )
    return buffer.getvalue()


def _metadata_xml(rasters: Sequence[Raster], index: int, metadata: Mapping[str, str]) -> str:
    raster = rasters[index]
    items = {**metadata, "grid_name": f"grid{index}"}
    if raster.parent is not None:
        items["parent_grid_name"] = f"grid{raster.parent}"
    if children := sum(other.parent == index for other in rasters):
        items["number_of_nested_grids"] = str(children)
    root = ElementTree.Element("GDALMetadata")
    for name, text in items.items():
        ElementTree.SubElement(root, "Item", name=name).text = text
    for sample, band in enumerate(raster.bands):
        for role, text in (("description", band.name), ("unittype", band.unit)):
            attributes = {"name": role.upper(), "sample": str(sample), "role": role}
            if text:
                ElementTree.SubElement(root, "Item", attributes).text = text
    return ElementTree.tostring(root, encoding="unicode")


def decode_geotiff(content: bytes, path: Path) -> list[Raster]:
    """`path` names the file in errors. Nodes marked as holding no data become NaN."""
    rasters: list[Raster] = []
    names: dict[str, int] = {}
    try:
        with tifffile.TiffFile(io.BytesIO(content)) as file:
            for page in file.pages:
                if not isinstance(page, tifffile.TiffPage) or page.is_reduced:
                    continue
                items = _metadata_items(page)
                lattice = _lattice(page)
                parent = names.get(items.get(("parent_grid_name", ""), ""))
                if parent is None:
                    holders = (
                        i for i, r in enumerate(rasters) if r.lattice.extent.holds(lattice.extent)
                    )
                    parent = max(holders, default=None)
                names[items.get(("grid_name", ""), f"#{len(rasters)}")] = len(rasters)
                first = rasters[0].bands if rasters else ()
                rasters.append(Raster(lattice, _bands(page, content, items, first), parent))
        if not rasters:
            raise ValueError("it holds no grid")
    except (ValueError, LookupError, zlib.error, ElementTree.ParseError) as error:
        cause = f"is not a geodetic TIFF grid that semidyn can read ({error})"
        raise FormatError(cause, "Restore it, or save it as float32 with deflate.", path) from error
    return rasters


def _metadata_items(page: tifffile.TiffPage) -> dict[tuple[str, str], str]:
    root = ElementTree.fromstring(page.tags.valueof(_METADATA, "<GDALMetadata/>"))
    return {(item.get("name", ""), item.get("sample", "")): item.text or "" for item in root}


def _lattice(page: tifffile.TiffPage) -> Lattice:
    lon_step, lat_step, _ = page.tags[_PIXEL_SCALE].value
    column, row, _, lon_deg, lat_deg, _ = page.tags[_TIE_POINT].value[:6]
    directory = page.tags.valueof(_GEO_KEYS, ())
    keys = dict(zip(directory[4::4], directory[7::4], strict=False))
    if keys.get(_MODEL_TYPE_KEY, _GEOGRAPHIC) != _GEOGRAPHIC:
        raise ValueError("its nodes are not in longitude and latitude")
    if min(page.imagewidth, page.imagelength) < 2 or min(lon_step, lat_step) <= 0:
        raise ValueError("it has no whole cell")
    to_centre = 0.0 if keys.get(_RASTER_TYPE_KEY) == _PIXEL_IS_POINT else 0.5
    west_deg = lon_deg + (to_centre - column) * lon_step
    south_deg = lat_deg - (to_centre - row + page.imagelength - 1) * lat_step
    return Lattice(west_deg, south_deg, lon_step, lat_step, page.imagewidth, page.imagelength)


def _bands(
    page: tifffile.TiffPage,
    content: bytes,
    items: Mapping[tuple[str, str], str],
    first: Sequence[Band],
) -> tuple[Band, ...]:
    """Later pages may leave out the names and units that the first one gave."""
    planes = _planes(page, content)
    if (missing := page.tags.valueof(_NO_DATA)) is not None:
        planes = np.where(planes == np.float32(missing), np.nan, planes)
    bands = []
    for index, plane in enumerate(planes):
        sample, inherited = str(index), first[index] if index < len(first) else None
        name = items.get(("DESCRIPTION", sample), inherited.name if inherited else "")
        unit = items.get(("UNITTYPE", sample), inherited.unit if inherited else "")
        scale, offset = items.get(("SCALE", sample), "1"), items.get(("OFFSET", sample), "0")
        values = (plane[::-1] * float(scale) + float(offset)).astype(np.float32)
        bands.append(Band(name, unit, values))
    return tuple(bands)


def _planes(page: tifffile.TiffPage, content: bytes) -> NDArray[np.float32]:
    """Band, row and column."""
    separate, _, rows, columns, together = page.shaped
    if page.predictor == _FLOAT_PREDICTOR and page.compression in _DEFLATE:
        values = _undo_float_predictor(page, content)
    else:
        values = page.asarray().reshape(separate, rows, columns, together)
    return np.moveaxis(values, 3, 1).reshape(-1, rows, columns).astype(np.float32)


def _undo_float_predictor(page: tifffile.TiffPage, content: bytes) -> FloatArray:
    """TIFF Technical Note 3, which PROJ's grids use and tifffile leaves to a large add-on.

    Each row holds its numbers' first bytes, then their second bytes and so on, as differences.
    """
    separate, _, rows, columns, together = page.shaped
    width, height = (
        (page.tilewidth, page.tilelength) if page.is_tiled else (columns, page.rowsperstrip)
    )
    size = page.bitspersample // 8
    values = np.zeros((separate, rows + height, columns + width, together))
    corners = np.ndindex(separate, -(-rows // height), -(-columns // width))
    for (plane, down, across), start, length in zip(
        corners, page.dataoffsets, page.databytecounts, strict=True
    ):
        differences = np.frombuffer(zlib.decompress(content[start : start + length]), np.uint8)
        split = differences.reshape(-1, width * size, together).cumsum(axis=1, dtype=np.uint8)
        joined = split.reshape(-1, size, width * together).transpose(0, 2, 1).copy()
        block = joined.view(f">f{size}").reshape(-1, width, together)
        values[plane, down * height :, across * width :][: len(block), :width] = block
    return values[:, :rows, :columns]
