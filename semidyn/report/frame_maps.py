"""Maps of frame residuals, reference stations, blocks and sensitivity."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure

from semidyn.core.arrays import FloatArray
from semidyn.formats.areas import Area
from semidyn.formats.faults import Fault
from semidyn.report.maps import Region, draw_arrows, map_figure, round_length

Coastline = Sequence[Fault] | None

_BLUE, _RED, _GREY = "#0b5394", "#c0392b", "#888"
_STAGES = {
    "quality": ("Record too poor", "x", _GREY),
    "place": ("In a belt, or alone", "+", "#8e44ad"),
    "model": ("Off the plate model", "v", _RED),
    "plate": ("Off its plate's motion", "^", "#e67e22"),
    "thinning": ("Thinned", ".", "#5dade2"),
    "": ("Selected", "o", _BLUE),
}
_MOST_LABELLED = 30


def residual_maps(
    residuals: Mapping[str, pd.DataFrame], zones: Sequence[Area] = (), coastline: Coastline = None
) -> Figure:
    """A map for each titled table of a frame fit's residuals, with the arrows to one scale."""
    every = pd.concat(residuals.values())
    region = Region.around(every["lon"], every["lat"])
    figure, panels = map_figure(region, list(residuals), coastline)
    up_mm = max(float(every["du_mm"].abs().quantile(0.98)), 0.1)
    for axes, table in zip(panels, residuals.values(), strict=True):
        _outline(axes, region, zones)
        _kept_and_not(axes, region, table, ["de_mm", "dn_mm"], table["removed"] == "", "mm", every)
        _label(axes, region, table)
        dots = axes.scatter(
            region.wrap(table["lon"]), table["lat"], s=16, c=table["du_mm"], cmap="PuOr_r",
            vmin=-up_mm, vmax=up_mm, edgecolors="#555", linewidths=0.3, zorder=2,
        )  # fmt: skip
    figure.colorbar(dots, ax=panels, label="Up (mm)", extend="both", shrink=0.6)
    return figure


def block_maps(
    stations: pd.DataFrame, blocks: Sequence[Area], coastline: Coastline = None
) -> Figure:
    region = Region.around(stations["lon"], stations["lat"])
    figure, (whole, left) = map_figure(
        region, ["Velocities", "Less each block's motion"], coastline
    )
    for number, block in enumerate(blocks):
        for axes in (whole, left):
            _outline(axes, region, [block], colormaps["Set2"](number % 8))
        if len(own := stations[stations["block"] == block.name]):
            lon_deg, lat_deg = np.median(_places(region, own), axis=0)
            whole.annotate(
                block.name, (lon_deg, lat_deg), fontsize=8, ha="center", parse_math=False, zorder=5,
                bbox={"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1},
            )  # fmt: skip
    for axes, prefix in ((whole, "v"), (left, "dv")):
        names = [f"{prefix}e_mm_yr", f"{prefix}n_mm_yr"]
        _kept_and_not(axes, region, stations, names, stations["reason"] == "", "mm/yr", stations)
    return figure


def selection_map(
    selection: pd.DataFrame, plates: Sequence[Area] = (), coastline: Coastline = None
) -> Figure:
    region = Region.around(selection["lon"], selection["lat"])
    figure, (axes,) = map_figure(region, ["Reference stations"], coastline)
    _outline(axes, region, plates)
    for stage, (label, marker, colour) in _STAGES.items():
        if len(own := selection[selection["stage"] == stage]):
            axes.plot(
                *_places(region, own).T, marker, color=colour, markersize=4, zorder=3,
                label=f"{label} ({len(own)})",
            )  # fmt: skip
    _label(axes, region, selection)
    figure.set_figwidth(figure.get_figwidth() + 1.5)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    return figure


def sensitivity_maps(
    stations: pd.DataFrame,
    new_lines: pd.DataFrame,
    lines: pd.DataFrame | None = None,
    coastline: Coastline = None,
) -> Figure:
    """The detection ellipses with the lines; and the best directions against the motion."""
    region = Region.around(stations["lon"], stations["lat"])
    titles = ["Detectable displacement", "Best direction, and motion"]
    has_motion = bool(stations["motion_mm_yr"].notna().any())
    figure, panels = map_figure(region, titles[: 1 + has_motion], coastline)
    places = dict(zip(stations["station"], _places(region, stations), strict=True))
    for table, colour, width, layer in ((lines, "#bbb", 0.4, 2), (new_lines, "#00a040", 1.8, 5)):
        ends = () if table is None else table[["from", "to"]].to_numpy()
        segments = [[places[first], places[second]] for first, second in ends]
        panels[0].add_collection(
            LineCollection(segments, colors=colour, linewidths=width, zorder=layer)
        )
    _draw_ellipses(figure, panels[0], region, stations)
    _label(panels[0], region, stations)
    if has_motion:
        azimuths = np.radians(
            stations[["horizontal_best_azimuth_deg", "motion_azimuth_deg"]].to_numpy().T
        )
        best, motion = np.stack([np.sin(azimuths), np.cos(azimuths)], axis=-1)
        colours = np.where(stations["agrees"].fillna(True).to_numpy(dtype=bool), _BLUE, _RED)
        panels[1].quiver(
            *_places(region, stations).T, *best.T, color=colours, pivot="middle", headlength=0,
            headaxislength=0, headwidth=1, scale=2.2 * len(stations) ** 0.25,
            scale_units="inches", width=0.005, zorder=4,
        )  # fmt: skip
        motion_mm = motion * stations[["motion_mm_yr"]].to_numpy()
        draw_arrows(panels[1], region, _places(region, stations), [(motion_mm, _GREY, "")], "mm/yr")
    return figure


def _draw_ellipses(figure: Figure, axes: Axes, region: Region, stations: pd.DataFrame) -> None:
    """A displacement that leaves the ellipse is detected. A cross marks a blind direction."""
    seeing = np.isfinite(stations["horizontal_worst_mm"])
    axes.plot(*_places(region, stations[~seeing]).T, "x", color=_RED, zorder=4)
    if not len(own := stations[seeing].sort_values("horizontal_worst_mm", ascending=False)):
        return
    low_mm, usual_mm, high_mm = np.quantile(own["horizontal_worst_mm"], [0.02, 0.5, 0.98])
    inches_per_mm = 0.4 / len(stations) ** 0.25 / max(usual_mm, high_mm / 3)
    ellipses = EllipseCollection(
        np.minimum(own["horizontal_best_mm"], high_mm) * inches_per_mm,
        np.minimum(own["horizontal_worst_mm"], high_mm) * inches_per_mm,
        90 - own["horizontal_best_azimuth_deg"].fillna(0).to_numpy(),
        units="inches", offsets=_places(region, own), offset_transform=axes.transData,
        array=own["horizontal_worst_mm"], cmap="YlOrRd", edgecolors="#333", linewidths=0.3,
        zorder=3,
    )  # fmt: skip
    ellipses.set_clim(low_mm, high_mm)
    axes.add_collection(ellipses, autolim=False)
    label = "mm, in the worst horizontal direction"
    figure.colorbar(ellipses, ax=axes, label=label, extend="both", shrink=0.7)


def _kept_and_not(
    axes: Axes,
    region: Region,
    table: pd.DataFrame,
    names: list[str],
    kept: "pd.Series[bool]",
    unit: str,
    scale_from: pd.DataFrame,
) -> None:
    typical = max(float(np.nanquantile(np.hypot(*scale_from[names].to_numpy().T), 0.98)), 1e-3)
    key, shown = round_length(typical), 0
    for rows, colour, label in ((kept, _BLUE, ""), (~kept, _RED, ", left out")):
        if len(own := table[rows].dropna(subset=names)):
            arrows = axes.quiver(
                *_places(region, own).T, *own[names].to_numpy().T, color=colour,
                scale=typical / 0.45, scale_units="inches", width=0.004, zorder=3,
            )  # fmt: skip
            axes.quiverkey(
                arrows, 0.16, 0.03 + 0.035 * shown, key, f"{key:g} {unit}{label}", labelpos="E",
                fontproperties={"size": 8},
            )  # fmt: skip
            shown += 1


def _outline(axes: Axes, region: Region, areas: Sequence[Area], colour: object = "#1b7837") -> None:
    for area in areas:
        centre_deg = area.outline.centroid.x
        turn_deg = float(region.wrap(centre_deg)) - centre_deg
        for ring in shapely.get_rings(shapely.get_parts(area.outline)):
            lon_deg, lat_deg = shapely.get_coordinates(ring).T
            axes.plot(lon_deg + turn_deg, lat_deg, color=colour, linewidth=1, zorder=2)


def _label(axes: Axes, region: Region, stations: pd.DataFrame) -> None:
    if len(stations) <= _MOST_LABELLED:
        for name, place in zip(stations["station"], _places(region, stations), strict=True):
            axes.annotate(
                name, place, (4, 4), textcoords="offset points", fontsize=7, parse_math=False
            )


def _places(region: Region, table: pd.DataFrame) -> FloatArray:
    return np.column_stack([region.wrap(table["lon"]), table["lat"]])
