"""The offsets of the evidence from the fitted map, and the parcels' areas against the register."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from semidyn.cadastre.conditions import EQUATIONS, as_plane, corners
from semidyn.cadastre.fit import SheetFit
from semidyn.core.arrays import FloatArray
from semidyn.core.errors import InputError
from semidyn.formats.parcels import Parcel
from semidyn.formats.sheets import Condition

_OFFSET_BINS_M = (0.02, 0.06, 0.10, 0.15)


@dataclass(frozen=True)
class AreaTolerance:
    """(alpha + beta F^¼) √F square metres, for a registered area of F. There is no default."""

    alpha: float
    beta: float

    def of_m2(self, area_m2: FloatArray) -> FloatArray:
        return np.asarray((self.alpha + self.beta * area_m2**0.25) * np.sqrt(area_m2))


def condition_table(fit: SheetFit) -> pd.DataFrame:
    """`offset_m` is from the final map, and `uncorrected_offset_m` from the transformation alone.

    Field points stand where they were surveyed, and rejected conditions are included.
    """
    points = fit.points
    final_m, plain_m = (
        np.where(points.on_map[:, None], fit.placed_m, points.en_m),
        points.en_m.copy(),
    )
    for sheet, transform in fit.transforms.items():
        own = points.on_map & (points.sheet == sheet)
        plain_m[own] = transform.to_field(points.en_m[own])
    return pd.DataFrame(
        {
            "line": [condition.line for condition in fit.conditions],
            "type": [condition.kind for condition in fit.conditions],
            "points": [" ".join(map(points.label, each.points)) for each in fit.conditions],
            "surveyed": [not points.on_map[each.points[-1]] for each in fit.conditions],
            "offset_m": _offsets_m(fit.conditions, final_m),
            "uncorrected_offset_m": _offsets_m(fit.conditions, plain_m),
            "rejected": [fit.rejected.get(n, "") for n in range(len(fit.conditions))],
        }
    )


def offset_summary(conditions: pd.DataFrame, tolerance_m: float | None) -> dict[str, object]:
    offsets_m = conditions.loc[conditions["surveyed"], "offset_m"].to_numpy()
    edges_m = [edge for edge in _OFFSET_BINS_M if tolerance_m is None or edge < tolerance_m]
    edges_m += [] if tolerance_m is None else [tolerance_m]
    counts = np.bincount(np.searchsorted(edges_m, offsets_m), minlength=len(edges_m) + 1)
    names = [*(f"to {edge:g} m" for edge in edges_m), "beyond"]
    return {
        "mean_m": offsets_m.mean(),
        "max_m": offsets_m.max(),
        "counts": dict(zip(names, counts.tolist(), strict=True)),
        "share_in_tolerance": None if tolerance_m is None else 1 - counts[-1] / len(offsets_m),
    }


def _offsets_m(conditions: Sequence[Condition], en_m: FloatArray) -> FloatArray:
    """How far the last point of each would have to move for it to hold."""
    offsets_m = np.zeros(len(conditions))
    for kind in {condition.kind for condition in conditions}:
        numbers = [n for n, condition in enumerate(conditions) if condition.kind == kind]
        places = as_plane(en_m)[np.array([corners(conditions[n]) for n in numbers]).T]
        values = np.array([conditions[n].value for n in numbers])
        equations = EQUATIONS["collinear" if kind == "straighten" else kind](places, values)
        steps_m = [value / np.abs(gradients[-1]) for value, gradients in equations]
        offsets_m[numbers] = np.linalg.norm(steps_m, axis=0)
    return offsets_m


def place_parcels(fit: SheetFit, parcels: Sequence[Parcel]) -> list[Parcel]:
    """The parcels in the field's grid. A corner that parcels share stays shared."""
    only = next(iter(fit.transforms)) if len(fit.transforms) == 1 else None
    homes = [only if only is not None and not (only and p.sheet) else p.sheet for p in parcels]
    rings = {}
    for sheet in dict.fromkeys(homes):
        own = [parcel for parcel, home in zip(parcels, homes, strict=True) if home == sheet]
        if sheet not in fit.transforms:
            where = f"the unknown sheet {sheet}" if sheet else "no sheet"
            cause = f"parcel {own[0].name} is on {where}"
            raise InputError(cause, f"Give it a sheet among {', '.join(fit.transforms)}.")
        outlines = [ring for parcel in own for ring in parcel.rings_m]
        _check_on_sheet(fit, sheet, own)
        placed_m = fit.place(np.concatenate(outlines), sheet)
        rings[sheet] = iter(np.split(placed_m, np.cumsum([len(ring) for ring in outlines])))
    return [
        replace(p, parts_m=tuple(tuple(next(rings[home]) for _ in part) for part in p.parts_m))
        for p, home in zip(parcels, homes, strict=True)
    ]


def _check_on_sheet(fit: SheetFit, sheet: str, parcels: Sequence[Parcel]) -> None:
    origin_m = fit.transforms[sheet].origin_m
    own_m = fit.points.en_m[fit.points.on_map & (fit.points.sheet == sheet)]
    reach_m = 10 * np.abs(own_m - origin_m).max()
    for parcel in parcels:
        if np.abs(parcel.rings_m[0][0] - origin_m).max() > reach_m:
            cause = f"parcel {parcel.name} lies far from every point of its sheet"
            raise InputError(cause, "Give parcels in the map's own eastings and northings.")


def area_table(
    digitised: Sequence[Parcel], placed: Sequence[Parcel], tolerance: AreaTolerance | None = None
) -> pd.DataFrame:
    """Each area before and after the fit, less the registered one."""
    registered_m2 = np.array([parcel.registered_area_m2 for parcel in digitised])
    table = pd.DataFrame([(p.name, p.sheet) for p in digitised], columns=["parcel", "sheet"])
    table["registered_area_m2"] = registered_m2
    table["tolerance_m2"] = tolerance.of_m2(registered_m2) if tolerance else np.nan
    for stage, parcels in (("digitised", digitised), ("fitted", placed)):
        table[f"{stage}_area_m2"] = [parcel.area_m2 for parcel in parcels]
        table[f"{stage}_difference_m2"] = difference_m2 = table[f"{stage}_area_m2"] - registered_m2
        beyond = (difference_m2.abs() > table["tolerance_m2"]).astype("boolean")
        table[f"{stage}_beyond_tolerance"] = beyond.mask(table["tolerance_m2"].isna())
    return table


def area_summary(areas: pd.DataFrame) -> dict[str, object]:
    summary: dict[str, object] = {
        "parcels": len(areas),
        "registered": areas["registered_area_m2"].count(),
    }
    for stage in ("digitised", "fitted"):
        differences_m2, beyond = areas[f"{stage}_difference_m2"], areas[f"{stage}_beyond_tolerance"]
        summary[f"{stage}_mean_difference_m2"] = differences_m2.mean()
        summary[f"{stage}_mean_absolute_difference_m2"] = differences_m2.abs().mean()
        summary[f"{stage}_beyond_tolerance"] = int(beyond.sum()) if beyond.count() else None
    return summary
