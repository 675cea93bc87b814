"""A model as node tables, GeoJSON and the legacy grid; and a model from a legacy grid."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import distance_transform_edt

from semidyn.core.ellipsoid import wrap_longitude
from semidyn.core.errors import InputError
from semidyn.core.fingerprint import fingerprint
from semidyn.core.lattice import Lattice
from semidyn.field.grid import VectorGrid
from semidyn.field.vectors import Estimate
from semidyn.formats.geojson import feature, write_features
from semidyn.formats.legacy_grid import AS_FOUND, LegacyGrid, read_legacy_grid, write_legacy_grid
from semidyn.model.components import velocity_component
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.description import ModelDescription
from semidyn.model.motion import units_per_mm

_MOST_NODES = 20_000_000
_LONGEST_ARROW_SHARE = 0.06


def node_table(
    model: DeformationModel,
    spacing_deg: float | None = None,
    epochs: tuple[datetime, datetime] | None = None,
) -> pd.DataFrame:
    """Velocities at regular nodes; or, given two epochs, the displacement between them."""
    lattice = _lattice(model, spacing_deg)
    lon_deg, lat_deg = lattice.nodes()
    table = pd.DataFrame({"lon": wrap_longitude(lon_deg).round(9), "lat": lat_deg.round(9)})
    if epochs:
        estimate, kind, unit = model.displacement_at(lon_deg, lat_deg, *epochs), "d", "mm"
    else:
        estimate, kind, unit = _velocities(model, lattice), "v", "mm_yr"
    table[[f"{kind}{axis}_{unit}" for axis in "enu"]] = estimate.enu_mm.round(4)
    table[[f"s{axis}_{unit}" for axis in "enu"]] = estimate.sigma_mm.round(4)
    table["no_data"] = estimate.no_data
    return table[np.isfinite(estimate.enu_mm[:, 0])].reset_index(drop=True)


def _lattice(model: DeformationModel, spacing_deg: float | None) -> Lattice:
    if spacing_deg is None:
        moving = [part for part in model.components if part.kind == "velocity"]
        return (moving or model.components)[-1].grid.patches[0].lattice
    if not spacing_deg > 0 or model.extent.area_deg2 / spacing_deg**2 > _MOST_NODES:
        raise InputError(f"a spacing of {spacing_deg}° is too fine", "Choose a wider one.")
    return Lattice.covering(model.extent, spacing_deg)


def _velocities(model: DeformationModel, lattice: Lattice) -> Estimate:
    if not any(part.kind == "velocity" for part in model.components):
        remedy = "Export a table of displacements, with --from-epoch and --to-epoch."
        raise InputError("the model has no velocities", remedy)
    return model.velocity_at(*lattice.nodes())


def export_legacy_grid(
    model: DeformationModel, path: Path, spacing_deg: float | None = None, order: str | None = None
) -> tuple[str, ...]:
    """Write the latest horizontal velocities. Returns what the format could not hold."""
    lattice, order = _lattice(model, spacing_deg), order or AS_FOUND
    estimate = _velocities(model, lattice)
    values = np.hstack([estimate.enu_mm[:, :2], estimate.sigma_mm[:, :2]])
    write_legacy_grid(path, LegacyGrid(lattice, values), order)
    lost = {
        "heights": model.has_vertical,
        "the finer grids": any(len(part.grid.patches) > 1 for part in model.components),
        "earthquakes and earlier periods": len(model.components) > 1,
        "the flags on areas without data": bool(estimate.no_data.any()),
    }
    names = [name for name, is_lost in lost.items() if is_lost]
    written = f"Written as lon,lat,{order} in mm/yr."
    return (written, f"The format leaves out {', '.join(names)}.") if names else (written,)


def import_legacy_grid(
    path: Path, description: ModelDescription, order: str | None = None
) -> DeformationModel:
    """PROJ needs every node, so one that the file lacks copies the nearest and is flagged."""
    legacy = read_legacy_grid(path, order)
    lattice, notes = legacy.lattice, legacy.notes
    missing = np.asarray(~np.isfinite(legacy.values_mm_yr).all(axis=1))
    shape = lattice.rows, lattice.columns
    _, nearest = distance_transform_edt(missing.reshape(shape), return_indices=True)
    values = legacy.values_mm_yr.reshape(*shape, 4)[nearest[0], nearest[1]].reshape(-1, 4)
    enu_mm, sigma_mm = (np.insert(each, 2, np.nan, axis=1) for each in np.hsplit(values, 2))
    grid = VectorGrid.from_estimate(lattice, Estimate(enu_mm, sigma_mm, missing))
    if missing.any():
        notes += (f"{missing.sum()} absent nodes copy the nearest, and are flagged as no data.",)
    component = velocity_component("velocities", grid, description.reference_epoch)
    model = DeformationModel(description, (component,), notes=notes, inputs={"legacy": path.name})
    return replace(model, input_fingerprint=fingerprint(description, component.fingerprint))


def export_stations(model: DeformationModel, path: Path) -> None:
    """GeoJSON points, with every column of the stations table."""
    write_features(
        path,
        (
            feature("Point", [float(wrap_longitude(row["lon"])), row["lat"]], row)
            for row in _records(_stations(model))
        ),
    )


def export_vectors(model: DeformationModel, path: Path) -> None:
    """GeoJSON lines from each station along its velocity. `exaggeration` gives their scale."""
    stations = _stations(model).dropna(subset="ve_mm_yr")
    en_mm = stations[["ve_mm_yr", "vn_mm_yr"]].to_numpy()
    starts = np.column_stack([wrap_longitude(stations["lon"]), stations["lat"]])
    steps_deg = en_mm * units_per_mm(starts[:, 1])[:, :2]
    longest_deg = _LONGEST_ARROW_SHARE * np.sqrt(model.extent.area_deg2)
    exaggeration = float(f"{longest_deg / max(np.abs(steps_deg).max(), 1e-9):.0e}")
    lines = np.stack([starts, starts + exaggeration * steps_deg], axis=1).round(7).tolist()
    rows = _records(stations.assign(exaggeration=exaggeration))
    write_features(path, (feature("LineString", *pair) for pair in zip(lines, rows, strict=True)))


def _stations(model: DeformationModel) -> pd.DataFrame:
    if model.stations.empty:
        raise InputError("the model records no stations", "Export its nodes instead.")
    return model.stations


def _records(table: pd.DataFrame) -> list[dict[str, float]]:
    return [{str(key): value for key, value in row.items()} for row in table.to_dict("records")]
