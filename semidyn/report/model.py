"""The newest model: its parts, its uncertainty, the strain in it, and the fitness of the datum."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from semidyn.core.fingerprint import fingerprint
from semidyn.field import fit_field, strain_grid
from semidyn.field.vectors import StationVectors
from semidyn.model import DeformationModel, ModelStore, datum_fitness
from semidyn.report.maps import Region, map_figure
from semidyn.report.site import Shown, Site
from semidyn.report.strain import strain_maps
from semidyn.report.subject import Subject

_MAP_NODES = 220
_VERSIONS = (Shown("version", "Version"), Shown("made", "Made"), Shown("status", "Status"))
_COMPONENTS = (Shown("kind", "Kind"), Shown("name", "Name"), Shown("time", "Time"))
_FITNESS = (
    Shown("tolerance", "Tolerance"),
    Shown("allowed_mm", "Allowed over 1 km (mm)", 0),
    Shown("change_mm", "Change so far (mm)", 0),
    Shown("verdict", "Verdict"),
    Shown("fails_in", "Fails in", 0),
)


def write_model(site: Site, subject: Subject) -> None:
    store = ModelStore(subject.workspace.models_dir)
    versions = store.versions()
    if not versions:
        site.page("model.html", "model.html", model=None)
        return
    listing = pd.DataFrame(
        [(v.name, v.created, v.status) for v in reversed(versions)],
        columns=[column.name for column in _VERSIONS],
    )
    inputs = fingerprint(
        [(v.name, v.status, v.input_fingerprint) for v in versions], subject.coastline
    )
    if site.is_current("model.html", inputs):
        return
    # An uploaded grid records no stations, and there is little to say of it.
    made_here = (model for model in (v.load() for v in reversed(versions)) if len(model.stations))
    if (model := next(made_here, None)) is None:
        site.page("model.html", "model.html", inputs, model=None)
        return
    region = Region.around(model.stations["lon"], model.stations["lat"])
    strain = _strain(model, subject)
    kept = model.inputs.get("faults_kept")
    faults = [fault for fault in model.faults if isinstance(kept, list) and fault.name in kept]
    components = pd.DataFrame(
        [(part.kind, part.name, part.event_time) for part in model.components],
        columns=[column.name for column in _COMPONENTS],
    )
    left_out_mm_yr = model.stations[["left_out_e_mm_yr", "left_out_n_mm_yr"]].to_numpy()
    judged_at = _judged_at(model)
    site.page(
        "model.html",
        "model.html",
        inputs,
        model=model,
        in_use=store.current(),
        left_out_mm_yr=np.nanmedian(np.linalg.norm(left_out_mm_yr, axis=1)),
        versions=site.table(listing, _VERSIONS),
        components=site.table(components, _COMPONENTS),
        rejected=site.table(
            model.rejected, [Shown("station", "Station"), Shown("reason", "Reason")]
        ),
        uncertainty=site.figure(
            _uncertainty_maps(model, region, subject),
            "model_uncertainty",
            "One sigma of the modelled velocity. Places far from every station are blank.",
        ),
        strain=site.figure(
            strain_maps(strain, region, faults, subject.coastline),
            "strain",
            "Negative dilatation is loss of area. Bars show the direction of shortening where it "
            "exceeds two sigmas; green lines are the faults across which the model steps.",
        ),
        strain_table=site.table(strain.round(5), (), "strain"),
        judged_at=judged_at,
        fitness=site.table(datum_fitness(model, judged_at).areas, _FITNESS, "fitness"),
    )


def _judged_at(model: DeformationModel) -> datetime:
    epoch = model.description.reference_epoch
    return max(model.description.data_end or epoch, epoch + timedelta(days=1))


def _strain(model: DeformationModel, subject: Subject) -> pd.DataFrame:
    stations = StationVectors.from_velocities(model.stations.assign(vu_mm_yr=None))
    horizontal = stations.take(stations.has_horizontal)
    return strain_grid(fit_field(horizontal, model.faults, subject.workspace.settings.grid))


def _uncertainty_maps(model: DeformationModel, region: Region, subject: Subject) -> Figure:
    titles = ["Horizontal", "Vertical"][: 1 + model.has_vertical]
    figure, panels = map_figure(region, titles, subject.coastline)
    lon, lat = np.meshgrid(
        np.linspace(region.west_deg, region.east_deg, _MAP_NODES),
        np.linspace(region.south_deg, region.north_deg, _MAP_NODES),
    )
    estimate = model.velocity_at(lon, lat)
    sigmas = np.where(estimate.no_data[:, None], np.nan, estimate.sigma_mm)
    for axes, values in zip(panels, [np.hypot(*sigmas[:, :2].T), sigmas[:, 2]], strict=False):
        mesh = axes.pcolormesh(
            lon, lat, values.reshape(lon.shape), cmap="YlOrBr", vmin=0, rasterized=True
        )
        axes.plot(region.wrap(model.stations["lon"]), model.stations["lat"], "k.", markersize=2)
        figure.colorbar(mesh, ax=axes, label="mm/yr", shrink=0.7)
    return figure
