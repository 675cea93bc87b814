"""Joins neighbouring sheets at their ties: `point` conditions between two map points."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from semidyn.cadastre.fit import SheetFit, adjust_sheets, straightened
from semidyn.cadastre.rules import SheetRules
from semidyn.cadastre.transform import SheetTransform
from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.errors import InputError, WorkError
from semidyn.formats.sheets import Condition, SheetPoints

Method = Literal["joint", "mosaic", "rounds"]

_MOST_ROUNDS = 20
_MERGED_SIGMA_M = 0.01
_ODD_GAP_MEDIANS = 5


@dataclass(frozen=True, eq=False)
class MergedTies:
    en_m: FloatArray
    """One row for each corner."""
    variance_factor: float


@dataclass(frozen=True, eq=False)
class Joined:
    fit: SheetFit
    gaps: pd.DataFrame
    """Each tie's gap before joining, after each round if there are rounds, and at the end."""


def merge_ties(en_m: FloatArray, cofactors: FloatArray, corner_of: IntArray) -> MergedTies:
    """The weighted mean of the places that the sheets give each corner, numbered from 0."""
    weights = 1 / cofactors
    sums = [np.bincount(corner_of, weights * axis) for axis in en_m.T]
    merged_m = np.column_stack(sums) / np.bincount(corner_of, weights)[:, None]
    square_sum = weights @ ((en_m - merged_m[corner_of]) ** 2).sum(axis=1)
    return MergedTies(merged_m, float(square_sum) / (2 * (len(en_m) - len(merged_m))))


def join_sheets(
    points: SheetPoints,
    conditions: Sequence[Condition],
    rules: SheetRules | None = None,
    method: Method = "joint",
    gap_m: float = 0.06,
    unsquared_weights: bool = False,
) -> Joined:
    """`joint` adjusts sheets and ties together; the others are those of Liu et al. (2004).

    `mosaic` fits the sheets to one another by similarities, and then to the field as one. `rounds`
    fits each alone, and feeds the mean of each tie back until no gap exceeds `gap_m`. Its means
    are weighted by variances or, with `unsquared_weights`, by sigmas as published.
    """
    rules = rules or SheetRules()
    ties = [n for n, condition in enumerate(conditions) if _is_tie(condition, points)]
    if len(points.sheets) < 2 or not ties:
        remedy = "Name each map point's sheet, and tie sheets by point conditions with two map ids."
        raise InputError("there is nothing to join", remedy)
    ends = np.array([conditions[n].points for n in ties], dtype=np.int64)
    notes = _check_seams(points, ends)
    rounds: list[FloatArray] = []
    if method == "rounds":
        fit = _in_rounds(points, conditions, ties, rules, gap_m, unsquared_weights, rounds)
    elif method == "mosaic":
        fit = _as_mosaic(points, conditions, ties, rules)
    else:
        fit = _jointly(points, conditions, ties, rules)
    fit = straightened(fit)
    plain_m = points.en_m.copy()
    for sheet, transform in fit.transforms.items():
        plain_m[points.sheet == sheet] = transform.to_field(points.en_m[points.sheet == sheet])
    gaps = pd.DataFrame([map(points.label, pair) for pair in ends], columns=["first", "second"])
    gaps["uncorrected_gap_m"] = before_m = _gaps_m(plain_m, ends)
    for number, gaps_m in enumerate(rounds):
        gaps[f"round_{number}_gap_m"] = gaps_m
    gaps["gap_m"] = _gaps_m(fit.placed_m, ends)
    usual_m = max(float(np.median(before_m)), float(np.nanmedian(points.sigma_m[ends])))
    for n in np.flatnonzero(before_m > _ODD_GAP_MEDIANS * usual_m):
        notes.append(
            f"Check {conditions[ties[n]].describe(points)}: its gap was {before_m[n]:.2f} m."
        )
    return Joined(replace(fit, notes=(*fit.notes, *notes)), gaps)


def _is_tie(condition: Condition, points: SheetPoints) -> bool:
    return condition.kind == "point" and bool(points.on_map[list(condition.points)].all())


def _gaps_m(en_m: FloatArray, ends: IntArray) -> FloatArray:
    return np.asarray(np.hypot(*(en_m[ends[:, 0]] - en_m[ends[:, 1]]).T))


def _check_seams(points: SheetPoints, ends: IntArray) -> list[str]:
    for first, second in ends[points.sheet[ends[:, 0]] == points.sheet[ends[:, 1]]][:1]:
        cause = f"the tie of {points.label(first)} and {points.label(second)} is within one sheet"
        raise InputError(cause, "Tie points of different sheets.")
    tied = points.sheet[np.unique(ends)].tolist()
    return [f"Sheet {name} has under two ties." for name in points.sheets if tied.count(name) < 2]


def _corners(count: int, conditions: Sequence[Condition], ties: Sequence[int]) -> IntArray:
    """For each point, the first of those that are the same corner."""
    first, second = np.array([conditions[n].points for n in ties], dtype=np.int64).reshape(-1, 2).T
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    labels = connected_components(links, directed=False)[1]
    return np.asarray(np.unique(labels, return_index=True)[1][labels], dtype=np.int64)


def _needed(conditions: Sequence[Condition], ties: Sequence[int]) -> list[int]:
    """Of the ties round a corner of several sheets, the last follows from the others."""
    same: dict[int, set[int]] = {}
    needed = []
    for number in ties:
        first, second = (same.get(point, {point}) for point in conditions[number].points)
        if first != second:
            same |= dict.fromkeys(first | second, first | second)
            needed.append(number)
    return needed


def _adjust_some(
    points: SheetPoints, conditions: Sequence[Condition], numbers: Sequence[int], rules: SheetRules
) -> SheetFit:
    fit = adjust_sheets(points, [conditions[n] for n in numbers], rules)
    rejected = {numbers[n]: reason for n, reason in fit.rejected.items()}
    return replace(fit, conditions=conditions, rejected=rejected)


def _other_than(conditions: Sequence[Condition], numbers: Sequence[int]) -> list[int]:
    return sorted(set(range(len(conditions))) - set(numbers))


def _jointly(
    points: SheetPoints, conditions: Sequence[Condition], ties: Sequence[int], rules: SheetRules
) -> SheetFit:
    numbers = sorted(_other_than(conditions, ties) + _needed(conditions, ties))
    return _adjust_some(points, conditions, numbers, rules)


def _as_mosaic(
    points: SheetPoints, conditions: Sequence[Condition], ties: Sequence[int], rules: SheetRules
) -> SheetFit:
    base = points.on_map & (points.sheet == points.sheets[0])
    loose = replace(points, on_map=points.on_map & ~base)
    simple = SheetRules("similarity", rules.screening)
    try:
        laid = _adjust_some(loose, conditions, _needed(conditions, ties), simple)
    except InputError as error:
        cause = f"the ties do not make a mosaic on sheet {points.sheets[0]} ({error.cause})"
        raise InputError(cause, "Give each seam two ties or more, or join jointly.") from None
    corner = _corners(
        len(points), conditions, [n for n in _needed(conditions, ties) if n not in laid.rejected]
    )
    whole = replace(points, en_m=laid.placed_m, sheet=np.full(len(points), ""))
    merged = [replace(c, points=tuple(corner[list(c.points)].tolist())) for c in conditions]
    fit = _adjust_some(whole, merged, _other_than(conditions, ties), rules)
    origin_m = points.en_m[base].mean(axis=0)
    unmoved = SheetTransform(origin_m, np.column_stack([np.eye(2), origin_m]), np.zeros((6, 6)))
    inner = {points.sheets[0]: unmoved, **laid.transforms}
    transforms = {name: _composed(each, fit.transforms[""]) for name, each in inner.items()}
    placed_m, corrections_m = fit.placed_m[corner], fit.corrections_m.copy()
    adjusted = fit.adjusted[corner] | laid.adjusted
    for sheet, transform in transforms.items():
        own = adjusted & (points.sheet == sheet)
        corrections_m[own] = transform.to_map(placed_m[own]) - points.en_m[own]
    return replace(
        fit, points=points, conditions=conditions, transforms=transforms, adjusted=adjusted,
        rejected={**fit.rejected, **laid.rejected}, corrections_m=corrections_m,
        sigmas_m=fit.sigmas_m[corner], placed_m=placed_m,
    )  # fmt: skip


def _composed(inner: SheetTransform, outer: SheetTransform) -> SheetTransform:
    """The two were fitted to different evidence, so their errors add."""
    centred = np.vstack([inner.coefficients - np.outer(outer.origin_m, [0, 0, 1]), [0, 0, 1]])
    by_outer, by_inner = np.kron(np.eye(2), centred.T), np.kron(outer.matrix, np.eye(3))
    covariance = by_outer @ outer.covariance @ by_outer.T
    covariance += by_inner @ np.nan_to_num(inner.covariance) @ by_inner.T
    return SheetTransform(inner.origin_m, outer.coefficients @ centred, covariance)


def _in_rounds(
    points: SheetPoints,
    conditions: Sequence[Condition],
    ties: Sequence[int],
    rules: SheetRules,
    gap_m: float,
    unsquared: bool,
    history: list[FloatArray],
) -> SheetFit:
    ends, count = np.array([conditions[n].points for n in ties]), len(points)
    tied = np.unique(ends)
    corner_of = np.unique(_corners(count, conditions, ties)[tied], return_inverse=True)[1]
    fit = alone = _adjust_some(points, conditions, _other_than(conditions, ties), rules)
    fed_back = [conditions[n] for n in _other_than(conditions, [*ties, *alone.rejected])]
    fed_back += [Condition("point", (int(row), count + n)) for n, row in enumerate(tied)]
    for _ in range(_MOST_ROUNDS):
        accuracy_m = {s: fit.mean_accuracy_m(fit.points.sheet == s) for s in points.sheets}
        sigmas_m = np.array([accuracy_m[sheet] for sheet in points.sheet[tied]])
        cofactors = (
            sigmas_m ** (1 if unsquared else 2) if (sigmas_m > 0).all() else np.ones(len(tied))
        )
        merged_m = merge_ties(fit.placed_m[tied], cofactors, corner_of).en_m[corner_of]
        history.append(_gaps_m(fit.placed_m, ends))
        if history[-1].max() <= gap_m:
            fit.placed_m[tied] = merged_m
            note = "The means of the ties were fed back as evidence, which flatters the sigmas."
            return replace(
                fit, points=points, conditions=conditions, rejected=alone.rejected,
                adjusted=fit.adjusted[:count], corrections_m=fit.corrections_m[:count],
                sigmas_m=fit.sigmas_m[:count], placed_m=fit.placed_m[:count],
                notes=fit.notes + (note,) * (fit is not alone),
            )  # fmt: skip
        fit = adjust_sheets(
            _with_field(points, merged_m), fed_back, replace(rules, screening=False)
        )
    cause = f"a gap of {history[-1].max():.3f} m is left after {_MOST_ROUNDS} rounds"
    raise WorkError(cause, "Check the ties, or join jointly.")


def _with_field(points: SheetPoints, en_m: FloatArray) -> SheetPoints:
    count = len(en_m)
    extra = SheetPoints(
        np.full(count, "merged tie"), np.zeros(count, dtype=bool), np.full(count, ""), en_m,
        np.full(count, _MERGED_SIGMA_M), np.full(count, np.nan),
    )  # fmt: skip
    columns = ([getattr(each, f.name) for each in (points, extra)] for f in fields(SheetPoints))
    return SheetPoints(*map(np.concatenate, columns))
