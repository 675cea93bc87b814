"""Fits digitised sheets to field evidence, and places every point of them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import chdtri

from semidyn.cadastre.adjustment import SheetProblem
from semidyn.cadastre.geometry import checked_start, weakness_notes
from semidyn.cadastre.rules import SheetRules
from semidyn.cadastre.screening import Screening
from semidyn.cadastre.transform import SheetTransform
from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.errors import InputError
from semidyn.core.names import some
from semidyn.formats.sheets import Condition, SheetPoints

_COINCIDENT_M = 0.05
_POINTS_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class SheetFit:
    points: SheetPoints
    conditions: Sequence[Condition]
    rules: SheetRules
    transforms: Mapping[str, SheetTransform]
    rejected: Mapping[int, str]
    """The reason, by the condition's place in `conditions`."""
    adjusted: BoolArray
    """The points that are in a condition that was kept."""
    corrections_m: FloatArray
    """On the point's own sheet, or in the field."""
    sigmas_m: FloatArray
    """Of the corrected coordinates there; NaN for the other points."""
    placed_m: FloatArray
    """Every point's final coordinates in the field's grid."""
    variance_factor: float
    redundancy: int
    notes: tuple[str, ...]

    @property
    def variance_bounds(self) -> tuple[float, float]:
        """Between which the variance factor agrees with the stated sigmas."""
        tail = self.rules.significance / 2
        low, high = chdtri(self.redundancy or np.nan, [1 - tail, tail]) / max(self.redundancy, 1)
        return float(low), float(high)

    def mean_accuracy_m(self, among: BoolArray) -> float:
        """Liu et al.'s figure, from the adjustment's own sigmas. It is not an independent check."""
        chosen = self.sigmas_m[among & self.adjusted]
        return float(np.hypot(*chosen.mean(axis=0))) if len(chosen) else np.nan

    def place(self, map_en_m: FloatArray, sheet: str = "") -> FloatArray:
        """Any points of a sheet. One that coincides with a listed point goes where that went."""
        transform, own = self.transforms[sheet], self.points.on_map & (self.points.sheet == sheet)
        shifts_m = self.placed_m[own] - transform.to_field(self.points.en_m[own])
        distances_m, nearest = KDTree(self.points.en_m[own]).query(map_en_m)
        is_listed = np.asarray(distances_m) <= _COINCIDENT_M
        placed_m = transform.to_field(map_en_m) + shifts_m[nearest]
        placed_m[~is_listed] = self._interpolated(map_en_m[~is_listed], sheet)
        return np.asarray(placed_m)

    def _interpolated(self, map_en_m: FloatArray, sheet: str) -> FloatArray:
        own = self.adjusted & self.points.on_map & (self.points.sheet == sheet)
        known_m, corrections_m = self.points.en_m[own], self.corrections_m[own]
        distances_m, nearest = KDTree(known_m).query(map_en_m)
        apart = np.asarray(distances_m) > _COINCIDENT_M
        taken_m = corrections_m[nearest] * ~apart[:, None]
        if power := self.rules.interpolation_power:
            for rows in np.array_split(np.flatnonzero(apart), len(apart) // _POINTS_AT_ONCE + 1):
                weights = cdist(map_en_m[rows], known_m) ** -power
                taken_m[rows] = weights @ corrections_m / weights.sum(axis=1, keepdims=True)
        return self.transforms[sheet].to_field(map_en_m + taken_m)


def fit_sheets(
    points: SheetPoints, conditions: Sequence[Condition], rules: SheetRules | None = None
) -> SheetFit:
    """One adjustment of all the sheets that `points` holds, each with its own parameters."""
    return straightened(adjust_sheets(points, conditions, rules or SheetRules()))


def adjust_sheets(
    points: SheetPoints, conditions: Sequence[Condition], rules: SheetRules
) -> SheetFit:
    """`fit_sheets`, short of the straightening."""
    numbers = [n for n, condition in enumerate(conditions) if condition.kind != "straighten"]
    if not numbers:
        raise InputError("too few points: there are no conditions to fit to", "Add some.")
    problem = SheetProblem(points, [conditions[n] for n in numbers], rules.model)
    screening = Screening(problem, rules, np.ones(len(numbers), dtype=bool), points.sigma_m.copy())
    result = screening.run(checked_start(problem))
    adjusted, step = problem.used(screening.kept), result.step
    left_m2 = screening.sigma_m[:, None] ** 2 - result.correction_cofactors().reshape(-1, 2)
    sigmas_m = np.sqrt(step.variance_factor * np.maximum(left_m2, 0))
    corrections_m = result.corrections.reshape(-1, 2)
    fit = SheetFit(
        points, conditions, rules,
        problem.transforms(result.parameters, step.covariance),
        {numbers[n]: reason for n, reason in sorted(screening.reasons.items())},
        adjusted, corrections_m,
        np.where(adjusted[:, None], sigmas_m, np.nan),
        points.en_m + corrections_m,
        step.variance_factor, step.redundancy,
        tuple(weakness_notes(problem, result, screening.kept)),
    )  # fmt: skip
    for sheet in points.sheets:
        own = points.on_map & (points.sheet == sheet)
        fit.placed_m[own] = fit._interpolated(points.en_m[own], sheet)
        fit.placed_m[own & adjusted] = fit.transforms[sheet].to_field(
            (points.en_m + corrections_m)[own & adjusted]
        )
    return replace(fit, notes=(*fit.notes, *_remarks(fit, screening.sigma_m)))


def straightened(fit: SheetFit) -> SheetFit:
    """Moves each kink onto its line; one that is named for two lines goes to where they cross."""
    lines: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for condition in fit.conditions:
        if condition.kind == "straighten":
            first, second, kink = condition.points
            lines[kink].append((first, second))
    placed_m = fit.placed_m.copy()
    for kink, ends in lines.items():
        starts_m, ends_m = placed_m[np.array(ends).T]
        normals = (ends_m - starts_m)[:, ::-1] * [1, -1]
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
        away_m = (normals * (starts_m - placed_m[kink])).sum(axis=1)
        # The same corner on a neighbouring sheet goes with it.
        twins = fit.points.on_map & (np.hypot(*(placed_m - placed_m[kink]).T) < 1e-4)
        placed_m[twins] += np.linalg.lstsq(normals, away_m, rcond=0.01)[0]
    return replace(fit, placed_m=placed_m)


def _remarks(fit: SheetFit, sigma_m: FloatArray) -> Iterator[str]:
    points, (low, high) = fit.points, fit.variance_bounds
    if not fit.redundancy:
        yield "Nothing is redundant, so there are no statistics and no error could show."
    elif not low <= fit.variance_factor <= high:
        advice = "the stated sigmas are too large, or screening has trimmed the scatter"
        if fit.variance_factor > high:
            advice = "the stated sigmas are too small, or the model or a condition is wrong"
        bounds = f"outside {low:.3f} to {high:.3f}"
        yield f"The variance factor of {fit.variance_factor:.3f} is {bounds}: {advice}."
    if (widened := np.flatnonzero(sigma_m > points.sigma_m)).size:
        told = (f"{points.label(row)} to {sigma_m[row]:.3f} m" for row in widened)
        yield f"Sigmas were widened: {some(told, len(widened))}."
    limit_m = fit.rules.correction_limit_m or np.inf
    if (over := np.flatnonzero(points.on_map & (np.hypot(*fit.corrections_m.T) > limit_m))).size:
        yield f"Corrected by more than {limit_m:g} m: {some(map(points.label, over))}."
