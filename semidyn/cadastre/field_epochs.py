"""Brings field points from the day of their survey to the datum's epoch."""

from dataclasses import replace

import numpy as np
import pandas as pd

from semidyn.core.errors import InputError
from semidyn.formats.sheets import SheetPoints
from semidyn.model import DeformationModel, transform_points


def carry_field_points(
    points: SheetPoints,
    model: DeformationModel,
    crs: str | int,
    surveyed_year: float | None = None,
    to_epoch: str | float = "datum",
    notes: list[str] | None = None,
) -> SheetPoints:
    """Field points with an epoch of their own, or else `surveyed_year`, are moved; others stay.

    The model's sigma is added to each point's.
    """
    years = np.where(np.isnan(points.year), surveyed_year or np.nan, points.year)
    rows = np.flatnonzero(~points.on_map & np.isfinite(years))
    if not rows.size:
        raise InputError(
            "no field point has an epoch", "Add a column epoch, or give --field-epoch."
        )
    table = pd.DataFrame(points.en_m[rows], columns=["easting", "northing"]).assign(
        epoch=years[rows]
    )
    moved = transform_points(model, table, None, to_epoch, crs, crs)
    remarks = moved.points["note"]
    for n in np.flatnonzero(moved.points["de_mm"].isna())[:1]:
        cause = f"the field point {points.id[rows[n]]} cannot be moved: {remarks.iloc[n]}"
        raise InputError(cause, "Check its epoch, the grid named by --crs, and the model.")
    en_m, sigma_m, left_years = points.en_m.copy(), points.sigma_m.copy(), points.year.copy()
    en_m[rows], left_years[rows] = moved.points[["easting", "northing"]].to_numpy(), np.nan
    model_mm2 = np.nan_to_num(moved.points[["se_mm", "sn_mm"]].to_numpy()) ** 2
    sigma_m[rows] = np.sqrt(sigma_m[rows] ** 2 + model_mm2.mean(axis=1) / 1e6)
    if notes is not None:
        largest_m = np.hypot(*(en_m - points.en_m).T).max()
        notes.append(f"The model moved {len(rows)} field points, by up to {largest_m:.3f} m.")
        counts = remarks[remarks != ""].value_counts()
        notes += [f"{count} field points: {text}" for text, count in counts.items()]
    return replace(points, en_m=en_m, sigma_m=sigma_m, year=left_years)
