"""Maps of an earthquake's offsets, and of the least magnitude that matters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from semidyn.core.ellipsoid import great_circle_km
from semidyn.field.gridding import extent_around
from semidyn.formats.faults import Fault
from semidyn.model.event_results import EventResult
from semidyn.quake.resurvey import ResurveyArea
from semidyn.report.maps import Region, draw_arrows, map_figure

_MAP_NODES = 160
_LEAST_STATIONS, _LEAST_RADIUS_KM = 6, 40.0


def offset_maps(
    result: EventResult, area: ResurveyArea | None, coastline: Sequence[Fault] | None
) -> Figure:
    region, table = _region(result, area), result.tables["stations"]
    lon_deg = region.wrap(table["lon"])
    is_shown = (region.west_deg < lon_deg) & (lon_deg < region.east_deg)
    table = table[is_shown & table["lat"].between(region.south_deg, region.north_deg)]
    titles = ["Horizontal", "Vertical", "Horizontal misfit and sigma"][: 3 if area else 2]
    figure, panels = map_figure(region, titles, coastline)
    figure.set_size_inches(figure.get_size_inches() * [0.85, 0.85])
    places_deg, observed = table[["lon", "lat"]].to_numpy(), table[["de_mm", "dn_mm"]].to_numpy()
    patches = result.grids["coseismic"].patches if area else ()
    ups_mm = [table["du_mm"].to_numpy(), *(patch.values[..., 2] for patch in patches)]
    limit_mm = max(5.0, *(np.abs(each).max(initial=0) for each in ups_mm))
    norm = Normalize(-limit_mm, limit_mm)
    dots = panels[1].scatter(
        region.wrap(table["lon"]), table["lat"], 28, table["du_mm"], cmap="RdBu_r",
        norm=norm, edgecolors="k", linewidths=0.5, zorder=4,
    )  # fmt: skip
    figure.colorbar(dots, ax=panels[1], label="up (mm)", shrink=0.7)
    vectors = [(observed, "k", "observed")]
    if area:
        modelled = table[["model_de_mm", "model_dn_mm"]].to_numpy()
        vectors.append((modelled, "#d62728", "modelled"))
        _draw_model(figure, panels, region, result, norm)
        for ring in area.rings_deg:
            panels[0].plot(region.wrap(ring[:, 0]), ring[:, 1], color="#e68a00", linewidth=1.5)
        draw_arrows(panels[2], region, places_deg, [(observed - modelled, "k", "")], "mm")
        wrong = table[table["rejected"] != ""]
        for axes in panels[::2]:
            axes.plot(region.wrap(wrong["lon"]), wrong["lat"], "x", color="#0b5394", zorder=5)
    draw_arrows(panels[0], region, places_deg, vectors, "mm")
    for axes in panels:
        for event in (each.event for each in result.record.bulletins):
            axes.plot(
                region.wrap(event.lon_deg), event.lat_deg, "*", ms=11, c="gold", mec="k", zorder=6
            )
    return figure


def _region(result: EventResult, area: ResurveyArea | None) -> Region:
    event, table = result.record.bulletins[0].event, result.tables["stations"]
    places_deg = [table[["lon", "lat"]].to_numpy(), *(area.rings_deg if area else ())]
    stations_km, *rings_km = (
        great_circle_km(event.lon_deg, event.lat_deg, *p.T) for p in places_deg
    )
    nearest_km = np.sort(stations_km)[:_LEAST_STATIONS]
    radius_km = max(_LEAST_RADIUS_KM, nearest_km[-1], *(1.2 * ring.max() for ring in rings_km))
    return Region(
        *extent_around(np.array([event.lon_deg]), np.array([event.lat_deg]), 1.15 * radius_km)
    )


def _draw_model(
    figure: Figure, panels: Sequence[Axes], region: Region, result: EventResult, norm: Normalize
) -> None:
    lon_deg, lat_deg = np.meshgrid(
        np.linspace(region.west_deg, region.east_deg, _MAP_NODES),
        np.linspace(region.south_deg, region.north_deg, _MAP_NODES),
    )
    estimate = result.grids["coseismic"].read(lon_deg, lat_deg)
    up_mm = estimate.enu_mm[:, 2].reshape(lon_deg.shape)
    sigma_mm = np.hypot(*estimate.sigma_mm[:, :2].T).reshape(lon_deg.shape)
    panels[1].pcolormesh(lon_deg, lat_deg, up_mm, cmap="RdBu_r", norm=norm, rasterized=True)
    mesh = panels[2].pcolormesh(lon_deg, lat_deg, sigma_mm, cmap="YlOrBr", vmin=0, rasterized=True)
    figure.colorbar(mesh, ax=panels[2], label="one sigma (mm)", shrink=0.7)
    for patch in result.record.fit.patches if result.record.fit else ():
        lon_deg, lat_deg = patch.outline_deg()[[0, 1, 2, 3, 0]].T
        for axes in panels[:2]:
            axes.plot(region.wrap(lon_deg), lat_deg, color="#2a7f3f", linewidth=0.8)
            axes.plot(region.wrap(lon_deg[:2]), lat_deg[:2], color="#2a7f3f", linewidth=2.5)


def threshold_maps(table: pd.DataFrame) -> Figure:
    """A map for each depth."""
    west, east, south, north = (table[n].agg(end) for n in ("lon", "lat") for end in ("min", "max"))
    depths_km = sorted(set(table["depth_km"]))
    region = Region(west - 0.05, south - 0.05, east + 0.05, north + 0.05)
    figure, panels = map_figure(region, [f"{depth_km:g} km deep" for depth_km in depths_km])
    nodes = table.pivot(index="lat", columns=["depth_km", "lon"], values="least_ml")
    for axes, depth_km in zip(panels, depths_km, strict=True):
        least = nodes[depth_km].reindex(columns=sorted(set(table["lon"])))
        mesh = axes.pcolormesh(least.columns, least.index, least, cmap="YlGnBu", vmin=5, vmax=8)
    figure.colorbar(mesh, ax=panels, label="least ML that matters", shrink=0.7)
    return figure
