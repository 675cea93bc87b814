"""Runs a written model through PROJ, which reports a bad file only by wrong numbers."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import WorkError
from semidyn.core.time import decimal_year
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.motion import DATUM_YEAR, carry, units_per_mm

_TOLERANCE_MM = 0.1
_POINTS_PER_GRID = 200
_POINTS_PER_PATCH = 8


@contextmanager
def proj_transformer(master_path: Path) -> Iterator[Transformer]:
    """PROJ's own reading of a model, in degrees.

    PROJ looks for grids on its data path, not beside the master file. A copy with absolute names
    spares us from changing that path for the whole process.
    """
    document = json.loads(master_path.read_bytes())
    for component in document["components"]:
        grid = component["spatial_model"]
        grid["filename"] = (master_path.parent / grid["filename"]).resolve().as_posix()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "model.json")
        copy.write_text(json.dumps(document), encoding="utf-8")
        quoted = copy.as_posix().replace('"', '""')
        yield Transformer.from_pipeline(f'+proj=defmodel +model="{quoted}"')


def check_with_proj(model: DeformationModel, master_path: Path) -> None:
    """Raise unless PROJ, reading the files, moves points in every patch as the model does."""
    places, years = _trial_points(model)
    expected = carry(model, places, np.full(len(years), DATUM_YEAR), years).positions
    lon_deg, lat_deg, height_m = places.T
    remedy = "Nothing was written. Please report this, with the output of `semidyn --version`."
    try:
        with proj_transformer(master_path) as transformer:
            found = np.column_stack(transformer.transform(lon_deg, lat_deg, height_m, years)[:3])
            del transformer  # Windows cannot move the grids while PROJ holds them open.
    except ProjError as error:
        raise WorkError(f"PROJ refuses the model ({error})", remedy) from error
    differences = np.nan_to_num(found, posinf=np.nan, nan=np.nan) - expected
    differences[:, 0] = (differences[:, 0] + 180) % 360 - 180
    worst_mm = np.abs(differences / units_per_mm(places[:, 1])).max()
    if not worst_mm <= _TOLERANCE_MM:
        raise WorkError(f"PROJ reads the model differently, by {worst_mm:.3g} mm", remedy)


def _trial_points(model: DeformationModel) -> tuple[FloatArray, FloatArray]:
    random = np.random.default_rng(0)
    extent, places = model.extent, []
    for patch in (patch for part in model.components for patch in part.grid.patches):
        west, south, east, north = patch.lattice.extent.near(extent)
        count = _POINTS_PER_GRID if patch.parent is None else _POINTS_PER_PATCH
        places.append(random.uniform([west, south, 0], [east, north, 100], (count, 3)))
    points = np.concatenate(places)
    points = points[extent.contains(points[:, 0], points[:, 1])]
    first, last = decimal_year(model.first_epoch), decimal_year(model.last_epoch)
    return points, random.uniform(first, last, len(points))
