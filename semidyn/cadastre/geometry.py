"""Whether the evidence can place the sheets at all, and roughly where it puts them."""

from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from semidyn.cadastre.adjustment import SheetProblem
from semidyn.cadastre.conditions import Plane, as_plane, corners
from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.errors import InputError
from semidyn.core.gauss_helmert import ConditionAdjustment
from semidyn.core.least_squares import UndeterminedError
from semidyn.core.names import some

# The error of a sheet's worst-placed point, in sigmas of a point on the map.
_WEAK, _UNDETERMINED = 3.0, 300.0
_SAME_PLACE_M = 1e-4
_MIRROR_MISFIT_SHARE = 0.01
_MORE_EVIDENCE = "Add common points or lines that are well spread and run in both directions"


class _Guess(Enum):
    TURNED = auto()
    """The similarity that brings together what each condition says is near."""
    SHIFTED = auto()
    """The same without turning or scaling."""
    AS_NEIGHBOUR = auto()
    """The sheet shares its grid with one that is placed already."""


def checked_start(problem: SheetProblem) -> FloatArray:
    """Parameters to iterate from. Evidence that cannot fix them is refused, with the cause."""
    every = np.ones(len(problem.conditions), dtype=bool)
    _check_points(problem, every)
    equations, unknowns = len(problem.condition_of_rows(every)), problem.basis.shape[1]
    if equations < unknowns * len(problem.sheets):
        raise InputError(
            f"too few points: {equations} equations cannot fix the "
            f"{unknowns * len(problem.sheets)} parameters of the {problem.model} model",
            "A common point gives two equations, and any other condition one.",
        )
    for sheet in range(len(problem.sheets)):
        _check_spread(problem, every, sheet)
    start = min((_rough_placement(problem, guess) for guess in _Guess), key=problem.misfit)
    try:
        first_step = problem.adjust(every, problem.points.sigma_m, start, tolerance=np.inf)
    except UndeterminedError:
        raise _rank_defect(problem, "a sheet" if len(problem.sheets) > 1 else "the sheet") from None
    for name, error_m, sigma_m in _worst_errors(problem, first_step, every):
        if error_m > _UNDETERMINED * sigma_m:
            raise _rank_defect(problem, _called(name))
    return start


def weakness_notes(problem: SheetProblem, fit: ConditionAdjustment, kept: BoolArray) -> list[str]:
    """Small corrections do not show that a sheet is well placed away from the evidence."""
    return [
        f"Weak geometry: parts of {_called(name)} are placed only to {error_m:.2f} m (one sigma). "
        f"{_MORE_EVIDENCE}."
        for name, error_m, sigma_m in _worst_errors(problem, fit, kept)
        if error_m > _WEAK * sigma_m
    ]


def _worst_errors(
    problem: SheetProblem, fit: ConditionAdjustment, kept: BoolArray
) -> Iterator[tuple[str, float, float]]:
    points = problem.points
    sigma_m = float(np.sqrt(np.mean(points.sigma_m[problem.used(kept)] ** 2)))
    transforms = problem.transforms(fit.parameters, fit.step.cofactor)
    for sheet, (name, transform) in enumerate(transforms.items()):
        yield name, float(transform.sigmas_m(points.en_m[problem.sheet_of == sheet]).max()), sigma_m


def _rank_defect(problem: SheetProblem, sheet: str) -> InputError:
    cause = f"rank defect: the conditions leave {sheet} free to slide, turn or stretch"
    simpler = ", or fit a similarity" * (problem.model == "affine")
    return InputError(cause, f"{_MORE_EVIDENCE}{simpler}.")


def _called(sheet: str) -> str:
    return f"sheet {sheet}" if sheet else "the sheet"


def _check_points(problem: SheetProblem, kept: BoolArray) -> None:
    points = problem.points
    if (lacking := np.flatnonzero(problem.used(kept) & np.isnan(points.sigma_m))).size:
        remedy = "Add a column sigma_m, or give --map-sigma and --field-sigma."
        raise InputError(f"{some(map(points.label, lacking))} has no sigma", remedy)
    lines = [
        (*ends, number)
        for number, condition in enumerate(problem.conditions)
        if condition.kind != "point"
        for ends in (corners(condition)[:2], corners(condition)[2:])
        if len(ends) == 2
    ]
    first, second, numbers = np.array(lines, dtype=np.int64).reshape(-1, 3).T
    short = np.hypot(*(points.en_m[first] - points.en_m[second]).T) < _SAME_PLACE_M
    for number in numbers[short & (problem.sheet_of[first] == problem.sheet_of[second])][:1]:
        cause = f"the line of {problem.conditions[number].describe(points)} has no length"
        raise InputError(cause, "Name two points that lie apart.")


def _check_spread(problem: SheetProblem, kept: BoolArray, sheet: int) -> None:
    own = problem.used(kept) & (problem.sheet_of == sheet)
    name, least = _called(problem.sheets[sheet]), problem.basis.shape[1] // 2
    if own.sum() < least:
        cause = f"too few points: {own.sum()} of {name} are in conditions, and {least} are needed"
        raise InputError(cause, f"{_MORE_EVIDENCE}.")
    places_m = problem.centred_m[own] - problem.centred_m[own].mean(axis=0)
    width_m = np.linalg.svd(places_m, compute_uv=False)[1] / np.sqrt(own.sum())
    precision_m = max(float(np.median(problem.points.sigma_m[own])), _SAME_PLACE_M)
    if problem.model == "affine" and width_m < precision_m:
        cause = (
            f"the points of {name} are collinear, so its scale across their line is undetermined"
        )
        raise InputError(cause, "Add a point away from the line, or fit a similarity.")


def _rough_placement(problem: SheetProblem, guess: _Guess) -> FloatArray:
    """The best-supported sheet is placed first, and then helps to place its neighbours."""
    local, sheet_of, members = as_plane(problem.centred_m), problem.sheet_of, problem.members
    count = len(problem.sheets)
    turns, shifts = np.ones(count + 1, np.complex128), np.zeros(count + 1, np.complex128)
    placed = np.arange(count + 1) == count
    kinds = np.array([condition.kind for condition in problem.conditions])
    homes = sheet_of[members]
    while not placed.all():
        offers = {
            sheet: (homes == sheet).any(axis=1) & placed[homes].any(axis=1)
            for sheet in np.flatnonzero(~placed).tolist()
        }
        sheet = max(offers, key=lambda each: offers[each].sum())
        if not (rows := offers[sheet]).any():
            cause = f"rank defect: no condition ties {_called(problem.sheets[sheet])} to the field"
            raise InputError(cause, "Add conditions that name a field point or a placed sheet.")
        own, known = homes[rows] == sheet, placed[homes[rows]]
        here = local[members[rows]]
        there = turns[homes[rows]] * here + shifts[homes[rows]]
        source, target = (here * own).sum(1) / own.sum(1), (there * known).sum(1) / known.sum(1)
        slack_m = np.abs((here - source[:, None]) * own).max(axis=1)
        slack_m += np.abs((there - target[:, None]) * known).max(axis=1)
        slack_m += np.where(np.isin(kinds[rows], ("point", "collinear")), 1.0, 100.0)
        neighbour = homes[rows][known].min()
        if guess is _Guess.AS_NEIGHBOUR and neighbour < count:
            apart = complex(*(problem.origins_m[sheet] - problem.origins_m[neighbour]))
            turns[sheet], shifts[sheet] = (
                turns[neighbour],
                shifts[neighbour] + turns[neighbour] * apart,
            )
        elif guess is _Guess.SHIFTED:
            shifts[sheet] = np.average(target - source, weights=slack_m**-2)
        else:
            turns[sheet], shifts[sheet] = _similarity(
                source, target, slack_m, problem.sheets[sheet]
            )
        placed[sheet] = True
    a, b, c, f = turns.real, turns.imag, shifts.real, shifts.imag
    coefficients = np.column_stack([a, -b, c, b, a, f])[:-1]
    return np.asarray(coefficients @ np.linalg.pinv(problem.basis).T).ravel()


def _similarity(
    source: Plane, target: Plane, slack_m: FloatArray, sheet: str
) -> tuple[complex, complex]:
    weights = slack_m**-2
    centres = [complex(np.average(each, weights=weights)) for each in (source, target)]
    here, there = source - centres[0], target - centres[1]
    spread = float(weights @ np.abs(here) ** 2)
    if spread < 25:  # The evidence lies too close together to say how the sheet is turned.
        return 1.0, centres[1] - centres[0]
    turn, mirrored = (complex(weights @ (each * there)) / spread for each in (here.conj(), here))
    misfit, mirror_misfit = (
        float(weights @ np.abs(there - fitted) ** 2)
        for fitted in (turn * here, mirrored * here.conj())
    )
    if mirror_misfit + len(source) < _MIRROR_MISFIT_SHARE * misfit:
        cause = f"{_called(sheet)} is a mirror image of the field"
        raise InputError(cause, "Easting and northing are exchanged in one of them; correct that.")
    return turn, centres[1] - turn * centres[0]
