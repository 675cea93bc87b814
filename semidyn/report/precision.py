"""How well the stations repeat: histograms, maps and the figures by region."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from semidyn.core.fingerprint import fingerprint
from semidyn.report.maps import Region, map_figure
from semidyn.report.site import Shown, Site, frame_digest
from semidyn.report.subject import Subject

_AXES = {"e": "East", "n": "North", "u": "Up"}
_FIGURES = (
    *(Shown(f"scatter_{axis}_mm", f"{name} (mm)") for axis, name in _AXES.items()),
    *(Shown(f"filtered_{axis}_mm", f"{name}, filtered") for axis, name in _AXES.items()),
    Shown("detection_horizontal_mm", "Detectable, horizontal (mm)", 0),
    Shown("detection_vertical_mm", "Detectable, vertical (mm)", 0),
)


def write_precision(site: Site, subject: Subject) -> None:
    fit = subject.fit
    if not fit or not fit.precision["scatter_e_mm"].notna().any():
        site.page("precision.html", "precision.html", regions=None)
        return
    inputs = fingerprint(frame_digest(fit.precision), subject.coastline)
    if site.is_current("precision.html", inputs):
        return
    known = fit.precision.dropna(subset="scatter_e_mm")
    by_region = (Shown("region", "Region"), Shown("stations", "Stations"), *_FIGURES)
    site.page(
        "precision.html",
        "precision.html",
        inputs,
        histograms=site.figure(
            _histograms(known), "precision_histograms", "The last bar holds all that lie beyond it."
        ),
        maps=site.figure(_maps(known, subject), "precision_maps", "Each station's scatter."),
        regions=site.table(fit.regions, by_region, "precision_by_region"),
        stations=site.table(fit.precision, (Shown("station", "Station"), *_FIGURES), "precision"),
    )


def _histograms(precision: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(11, 3), layout="constrained")
    for axes, (axis, name) in zip(figure.subplots(1, 3), _AXES.items(), strict=True):
        scatter_mm = precision[f"scatter_{axis}_mm"]
        limit_mm = max(3 * scatter_mm.median(), 0.1)
        axes.hist(
            scatter_mm.clip(upper=limit_mm), 30, range=(0, limit_mm), color="#0b5394", rwidth=0.9
        )
        axes.set_title(f"{name}: median {scatter_mm.median():.1f} mm", fontsize=11)
        axes.set_xlabel("Scatter about the trajectory (mm)")
        axes.yaxis.get_major_locator().set_params(integer=True)
    figure.axes[0].set_ylabel("Stations")
    return figure


def _maps(precision: pd.DataFrame, subject: Subject) -> Figure:
    region = Region.around(precision["lon"], precision["lat"])
    figure, panels = map_figure(region, ["Horizontal", "Vertical"], subject.coastline)
    for axes, name in zip(panels, ["scatter_horizontal_mm", "scatter_u_mm"], strict=True):
        low_mm, high_mm = np.quantile(precision[name], [0.02, 0.95])
        dots = axes.scatter(
            region.wrap(precision["lon"]), precision["lat"], 22, precision[name],
            cmap="YlOrRd", vmin=low_mm, vmax=high_mm, edgecolors="#333", linewidths=0.3, zorder=3,
        )  # fmt: skip
        figure.colorbar(dots, ax=axes, label="mm", extend="both", shrink=0.7)
    return figure
