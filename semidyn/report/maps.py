"""The base map under every figure, and the figures' common style."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from semidyn.core.arrays import FloatArray
from semidyn.core.coastline import land_rings
from semidyn.core.ellipsoid import central_longitude, wrap_longitude
from semidyn.formats.faults import Fault

_MARGIN = 0.13
_LEAST_MARGIN_DEG = 0.2
_REMOTE_SPREADS = 6
_PANEL_INCHES = 5.2


@dataclass(frozen=True)
class Region:
    """Longitudes run on past 180°, so that a region across it is one piece."""

    west_deg: float
    south_deg: float
    east_deg: float
    north_deg: float

    @classmethod
    def around(cls, lon_deg: ArrayLike, lat_deg: ArrayLike) -> "Region":
        """The bulk of the places: a few distant reference stations must not shrink the map."""
        places = np.column_stack([np.ravel(lon_deg), np.ravel(lat_deg)]).astype(np.float64)
        places = places[np.isfinite(places).all(axis=1)]
        places[:, 0] = wrap_longitude(places[:, 0], central_longitude(places[:, 0]))
        distances = np.hypot(*(places - np.median(places, axis=0)).T)
        near = places[distances <= _REMOTE_SPREADS * np.quantile(distances, 0.6)]
        margin = max(_MARGIN * np.ptp(near, axis=0).max(), _LEAST_MARGIN_DEG)
        (west, south), (east, north) = near.min(axis=0) - margin, near.max(axis=0) + margin
        return cls(float(west), float(max(south, -90)), float(east), float(min(north, 90)))

    @property
    def squeeze(self) -> float:
        """The length of a degree of longitude, in degrees of latitude."""
        return max(float(np.cos(np.radians((self.south_deg + self.north_deg) / 2))), 0.05)

    def wrap(self, lon_deg: ArrayLike) -> FloatArray:
        return wrap_longitude(lon_deg, (self.west_deg + self.east_deg) / 2)

    def widened(self, share: float) -> "Region":
        by = share * max(self.east_deg - self.west_deg, self.north_deg - self.south_deg)
        south, north = max(self.south_deg - by, -90), min(self.north_deg + by, 90)
        return Region(self.west_deg - by, south, self.east_deg + by, north)


@lru_cache(maxsize=8)
def land_of(region: Region) -> list[FloatArray]:
    """Thinned to what a map of the whole region, zoomed a few times, can show."""
    import shapely

    rings = land_rings(region.west_deg, region.south_deg, region.east_deg, region.north_deg)
    detail_deg = (region.north_deg - region.south_deg) / 4000
    lines = (shapely.simplify(shapely.LineString(ring), detail_deg) for ring in rings)
    return [ring for ring in map(shapely.get_coordinates, lines) if len(ring) > 3]


def traces_of(lines: Sequence[Fault], region: Region) -> list[FloatArray]:
    traces = (trace for line in lines for trace in line.traces_deg)
    return [np.column_stack([region.wrap(trace[:, 0]), trace[:, 1]]) for trace in traces]


def map_figure(
    region: Region, titles: Sequence[str], coastline: Sequence[Fault] | None = None
) -> tuple[Figure, list[Axes]]:
    """A row of maps, one for each title."""
    shape = (
        (region.east_deg - region.west_deg) * region.squeeze / (region.north_deg - region.south_deg)
    )
    width, height = _PANEL_INCHES * np.clip([shape, 1 / shape], 0.45, 1)
    figure = Figure(figsize=(len(titles) * (width + 1.4), height + 0.7), layout="compressed")
    panels = list(figure.subplots(1, len(titles), squeeze=False)[0])
    for axes, title in zip(panels, titles, strict=True):
        if coastline is None:
            axes.add_collection(PolyCollection(land_of(region), facecolors="#f1efe8", zorder=0))
        outlines = land_of(region) if coastline is None else traces_of(coastline, region)
        axes.add_collection(LineCollection(outlines, colors="#555", linewidths=0.5, zorder=2))
        axes.set_xlim(region.west_deg, region.east_deg)
        axes.set_ylim(region.south_deg, region.north_deg)
        axes.set_aspect(1 / region.squeeze)
        axes.set_title(title, fontsize=11, parse_math=False)
        for axis, signs in ((axes.xaxis, "WE"), (axes.yaxis, "SN")):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda at, _, s=signs: _degrees(at, s)))
        axes.tick_params(labelsize=8)
    return figure, panels


def round_length(length: float) -> float:
    """The nearest of 1, 2, 5, 10 and so on below, for a scale bar."""
    power = 10.0 ** np.floor(np.log10(max(length, 1e-3)))
    return float(max(step * power for step in (1, 2, 5) if step * power <= max(length, 1e-3)))


def draw_arrows(
    axes: Axes,
    region: Region,
    places_deg: FloatArray,
    vectors: Sequence[tuple[FloatArray, str, str]],
    unit: str,
) -> None:
    """Sets of east and north vectors, each with its colour and label, to one scale."""
    lengths = np.hypot(*vectors[0][0].T)
    typical = float(np.nanquantile(lengths, 0.98)) if np.isfinite(lengths).any() else 1.0
    key = round_length(typical)
    for row, (en, colour, label) in enumerate(vectors):
        arrows = axes.quiver(
            region.wrap(places_deg[:, 0]), places_deg[:, 1], *en.T, color=colour,
            scale=max(typical, 1e-3) / 0.4, scale_units="inches", width=0.003, zorder=3,
        )  # fmt: skip
        text = f"{key:g} {unit} {label}".strip()
        axes.quiverkey(
            arrows, 0.17, 0.04 + 0.05 * row, key, text, labelpos="E", fontproperties={"size": 8}
        )


def _degrees(value_deg: float, signs: str) -> str:
    value = float(wrap_longitude(value_deg))
    return f"{abs(value):g}°{'' if abs(value) in (0, 180) else signs[value > 0]}"
