"""A cadastral fit: its evidence and corrections in plan, and the offsets' histogram."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from semidyn.cadastre import SheetFit
from semidyn.formats.parcels import Parcel
from semidyn.report.maps import round_length


def sheet_picture(
    fit: SheetFit, conditions: pd.DataFrame, parcels: Sequence[Parcel] = ()
) -> Figure:
    figure = Figure(figsize=(11, 6), layout="constrained")
    plan, histogram = figure.subplots(1, 2, width_ratios=[5, 2])
    rings = [ring for parcel in parcels for ring in parcel.rings_m]
    plan.add_collection(
        PolyCollection(rings, facecolors="#f1efe8", edgecolors="#bbb", linewidths=0.4)
    )
    _draw_plan(plan, fit)
    plan.set(aspect="equal", xlabel="Easting (m)", ylabel="Northing (m)")
    plan.ticklabel_format(useOffset=False, style="plain")
    plan.tick_params(labelsize=8)
    plan.set_title(f"{fit.rules.model.capitalize()} fit", fontsize=11, loc="left")
    figure.legend(loc="outside lower left", ncols=4, fontsize=8, frameon=False)

    offsets_m = conditions.loc[conditions["surveyed"], "uncorrected_offset_m"]
    limit_m = max(5 * offsets_m.median(), 0.01)
    histogram.hist(
        offsets_m.clip(upper=limit_m), 20, range=(0, limit_m), color="#0b5394", rwidth=0.9
    )
    histogram.set(xlabel="Offset before corrections (m)", ylabel="Field points")
    histogram.set_title("The last bar holds all beyond it", fontsize=9)
    return figure


def _draw_plan(plan: Axes, fit: SheetFit) -> None:
    placed_m, on_map = fit.placed_m, fit.points.on_map
    lines = [placed_m[list(each.points[:2])] for each in fit.conditions if each.kind != "point"]
    plan.add_collection(
        LineCollection(lines, colors="#777", linewidths=0.6, label="Line in a condition")
    )
    plan.plot(*placed_m[on_map].T, ".", color="#777", markersize=2, label="Map point")
    plan.plot(*placed_m[~on_map].T, "^", color="#1b7837", markersize=3, label="Field point")
    if fit.rejected:
        rows = [fit.conditions[number].points[-1] for number in fit.rejected]
        plan.plot(*placed_m[rows].T, "x", color="#c0392b", markersize=8, label="Rejected")
    shifts_m = np.zeros_like(placed_m)
    for sheet, transform in fit.transforms.items():
        own = on_map & (fit.points.sheet == sheet)
        shifts_m[own] = fit.corrections_m[own] @ transform.matrix.T
        plan.annotate(sheet, placed_m[own].mean(axis=0), fontsize=14, alpha=0.5, parse_math=False)
    shown = on_map & fit.adjusted
    typical_m = max(float(np.quantile(np.hypot(*shifts_m[shown].T), 0.98)), 1e-3)
    arrows = plan.quiver(
        *placed_m[shown].T, *shifts_m[shown].T, color="#0b5394", scale=typical_m / 0.35,
        scale_units="inches", width=0.002, zorder=3,
    )  # fmt: skip
    key_m = round_length(typical_m)
    plan.quiverkey(
        arrows,
        0.75,
        1.02,
        key_m,
        f"{key_m:g} m of correction",
        labelpos="E",
        fontproperties={"size": 8},
    )
