"""Maps of strain rate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from semidyn.core.arrays import FloatArray
from semidyn.formats.faults import Fault
from semidyn.report.maps import Region, map_figure, traces_of

_MOST_CROSSES = 300


def strain_maps(
    strain: pd.DataFrame, region: Region, faults: Sequence[Fault], coastline: Sequence[Fault] | None
) -> Figure:
    """`strain` is the table of `semidyn.field.strain_grid`."""
    titles = ["Dilatation", "Maximum shear, and the axis of shortening"]
    figure, panels = map_figure(region, titles, coastline)
    places = np.column_stack([region.wrap(strain["lon"]), strain["lat"]])
    gaps = np.diff(np.unique(places[:, 1].round(7)))
    step_deg = float(gaps.min()) if len(gaps) else 0.1
    corner = places.min(axis=0)
    column, row = np.rint((places - corner) / step_deg).astype(np.int64).T
    lon_edges, lat_edges = (
        start + step_deg * (np.arange(index.max() + 2) - 0.5)
        for start, index in zip(corner, (column, row), strict=True)
    )
    for axes, name, is_signed in zip(
        panels, ("dilatation", "max_shear"), (True, False), strict=True
    ):
        nodes = np.full((row.max() + 1, column.max() + 1), np.nan)
        nodes[row, column] = strain[f"{name}_ustrain_yr"]
        limit = max(float(np.nanquantile(np.abs(nodes), 0.98)), 1e-3)
        mesh = axes.pcolormesh(
            lon_edges, lat_edges, nodes, rasterized=True,
            cmap="RdBu_r" if is_signed else "YlOrBr", norm=Normalize(-limit * is_signed, limit),
        )  # fmt: skip
        axes.add_collection(
            LineCollection(traces_of(faults, region), colors="#1b7837", linewidths=1)
        )
        extend = "both" if is_signed else "max"
        figure.colorbar(mesh, ax=axes, label="µstrain/yr", extend=extend, shrink=0.7)

    every = int(np.ceil(np.sqrt(len(strain) / _MOST_CROSSES)))
    is_clear = strain["least_ustrain_yr"] < -2 * strain["least_sigma_ustrain_yr"]
    shown = (row % every == 0) & (column % every == 0) & is_clear.to_numpy()
    azimuths_deg = strain["shortening_azimuth_deg"].to_numpy()[shown]
    _draw_axes(panels[1], places[shown], azimuths_deg, 0.4 * every * step_deg, region)
    return figure


def _draw_axes(
    axes: Axes, places: FloatArray, azimuths_deg: FloatArray, half_length_deg: float, region: Region
) -> None:
    azimuths = np.radians(azimuths_deg)
    half = half_length_deg * np.column_stack([np.sin(azimuths) / region.squeeze, np.cos(azimuths)])
    lines = list(np.stack([places - half, places + half], axis=1))
    axes.add_collection(LineCollection(lines, colors="#0b3c6e", linewidths=0.9, zorder=3))
