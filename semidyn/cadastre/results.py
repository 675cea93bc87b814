"""A fit as a table of points and as a summary."""

import numpy as np
import pandas as pd

from semidyn.cadastre.fit import SheetFit


def point_table(fit: SheetFit) -> pd.DataFrame:
    """Final coordinates, with each correction and its sigmas in the point's own frame."""
    points = fit.points
    frames = np.where(points.on_map, "map", "field")
    table = pd.DataFrame({"id": points.id, "frame": frames, "sheet": points.sheet})
    table[["easting", "northing"]] = fit.placed_m
    table[["ve_m", "vn_m"]] = np.where(fit.adjusted[:, None], fit.corrections_m, np.nan)
    table[["se_m", "sn_m"]] = fit.sigmas_m
    return table


def field_points_on_map(fit: SheetFit) -> pd.DataFrame:
    """The inverse: where each field point falls on the sheet whose centre is nearest."""
    surveyed = fit.points.take(~fit.points.on_map)
    transforms = list(fit.transforms.values())
    on_each_m = np.array([transform.to_map(surveyed.en_m) for transform in transforms])
    centres_m = np.array([transform.origin_m for transform in transforms])
    nearest = np.linalg.norm(on_each_m - centres_m[:, None], axis=2).argmin(axis=0)
    table = pd.DataFrame({"id": surveyed.id, "sheet": np.array(list(fit.transforms))[nearest]})
    table[["easting", "northing"]] = on_each_m[nearest, np.arange(len(surveyed))]
    return table


def fit_summary(fit: SheetFit) -> dict[str, object]:
    """A single sheet's parameters stand at the top; those of several, under `sheets`."""
    low, high = fit.variance_bounds
    sheets = {name: transform.summary() for name, transform in fit.transforms.items()}
    return {
        "model": fit.rules.model,
        "variance_factor": fit.variance_factor,
        "redundancy": fit.redundancy,
        "variance_bounds": [low, high],
        "variance_test_passed": low <= fit.variance_factor <= high if fit.redundancy else None,
        "conditions": len(fit.conditions),
        "conditions_kept": len(fit.conditions) - len(fit.rejected),
        "map_accuracy_m": fit.mean_accuracy_m(fit.points.on_map),
        "field_accuracy_m": fit.mean_accuracy_m(~fit.points.on_map),
        **(next(iter(sheets.values())) if len(sheets) == 1 else {"sheets": sheets}),
        "rejected": [
            {"condition": fit.conditions[number].describe(fit.points), "reason": reason}
            for number, reason in fit.rejected.items()
        ],
        "notes": fit.notes,
    }
