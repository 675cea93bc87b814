"""One adjustment of sheets to their conditions (Liu, Cheng and Tung 2004).

Every coordinate, on the map and in the field, is an observation that enters once. Each sheet has
its own parameters, so conditions that link sheets are simply further rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from semidyn.cadastre.conditions import EQUATIONS, as_pairs, as_plane, corners
from semidyn.cadastre.transform import COEFFICIENTS, Model, SheetTransform
from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.errors import InputError
from semidyn.core.gauss_helmert import (
    ConditionAdjustment,
    DependentConditionError,
    Linearised,
    adjust_conditions,
)
from semidyn.formats.sheets import Condition, SheetPoints

# In sigmas: about a micrometre for a point on a map.
_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class _Batch:
    """The conditions of one kind."""

    kind: str
    numbers: IntArray
    points: IntArray
    values: FloatArray


class SheetProblem:
    """The points and all the conditions, of which any selection can be adjusted."""

    def __init__(self, points: SheetPoints, conditions: Sequence[Condition], model: Model) -> None:
        self.points, self.conditions, self.model = points, conditions, model
        self.sheets = points.sheets
        self.basis = COEFFICIENTS[model]
        numbers = {name: number for number, name in enumerate(self.sheets)}
        own = np.array([numbers.get(name, 0) for name in points.sheet.tolist()])
        # The field counts as a last sheet, whose transformation is the identity.
        self.sheet_of: IntArray = np.where(points.on_map, own, len(self.sheets))
        self.members: IntArray = np.array([(c.points * 2)[:4] for c in conditions], dtype=np.int64)
        """Each condition's points, repeated to make four."""
        self.origins_m = np.zeros((len(self.sheets) + 1, 2))
        for sheet in np.unique(self.sheet_of):
            self.origins_m[sheet] = points.en_m[self.sheet_of == sheet].mean(axis=0)
        self.centred_m: FloatArray = points.en_m - self.origins_m[self.sheet_of]
        self._batches = [self._batch(kind) for kind in sorted({c.kind for c in conditions})]

    def used(self, kept: BoolArray) -> BoolArray:
        return np.bincount(self.members[kept].ravel(), minlength=len(self.points)) > 0

    def condition_of_rows(self, kept: BoolArray) -> IntArray:
        return np.concatenate(
            [np.tile(b.numbers[kept[b.numbers]], 1 + (b.kind == "point")) for b in self._batches]
        )

    def adjust(
        self,
        kept: BoolArray,
        sigma_m: FloatArray,
        start: FloatArray,
        relinearise: bool = True,
        tolerance: float = _TOLERANCE,
    ) -> ConditionAdjustment:
        variances = np.repeat(np.where(self.used(kept), sigma_m**2, 0.0), 2)
        try:
            return adjust_conditions(
                lambda corrections, parameters: self.linearise(kept, corrections, parameters),
                sparse.csr_array(sparse.diags_array(variances)),
                start,
                tolerance=tolerance,
                relinearise=relinearise,
            )
        except DependentConditionError as error:
            condition = self.conditions[self.condition_of_rows(kept)[error.row]]
            raise InputError(
                f"rank defect: the condition {condition.describe(self.points)} repeats or follows "
                "from others, or all its points have a sigma of zero",
                "Remove it.",
            ) from None

    def misfit(self, parameters: FloatArray) -> float:
        """How far the conditions are from holding, by a measure that no single one can decide."""
        every = np.ones(len(self.conditions), dtype=bool)
        with np.errstate(divide="ignore", invalid="ignore"):
            at = self.linearise(every, np.zeros(self.centred_m.size), parameters)
            offsets_m = at.values / np.sqrt(at.by_observation.power(2).sum(axis=1))
        return float(np.nan_to_num(np.log1p(offsets_m**2).sum(), nan=np.inf))

    def transforms(
        self, parameters: FloatArray, covariance: FloatArray
    ) -> dict[str, SheetTransform]:
        count, found = self.basis.shape[1], {}
        for number, name in enumerate(self.sheets):
            own = slice(number * count, (number + 1) * count)
            coefficients = (self.basis @ parameters[own]).reshape(2, 3)
            coefficients[:, 2] += self.origins_m[-1]
            spread = self.basis @ covariance[own, own] @ self.basis.T
            found[name] = SheetTransform(self.origins_m[number], coefficients, spread)
        return found

    def _batch(self, kind: str) -> _Batch:
        numbers = [n for n, condition in enumerate(self.conditions) if condition.kind == kind]
        points = np.array([corners(self.conditions[n]) for n in numbers]).T
        values = np.array([self.conditions[n].value for n in numbers])
        return _Batch(kind, np.array(numbers), points, values)

    def linearise(
        self, kept: BoolArray, corrections: FloatArray, parameters: FloatArray
    ) -> Linearised:
        fitted = (parameters.reshape(len(self.sheets), -1) @ self.basis.T).reshape(-1, 2, 3)
        matrices = np.concatenate([fitted, np.eye(2, 3)[None]])[self.sheet_of]
        terms = np.column_stack(
            [self.centred_m + corrections.reshape(-1, 2), np.ones(len(matrices))]
        )
        placed = as_plane(np.einsum("nij,nj->ni", matrices, terms))
        values: list[FloatArray] = []
        entries = []
        for batch in self._batches:
            points = batch.points[:, kept[batch.numbers]]
            for value, gradients in EQUATIONS[batch.kind](
                placed[points], batch.values[kept[batch.numbers]]
            ):
                own_rows = sum(map(len, values)) + np.arange(len(value))
                entries += [(own_rows, *each) for each in zip(points, gradients, strict=True)]
                values.append(value)
        rows, point, gradient = (np.concatenate(column) for column in zip(*entries, strict=True))
        count, slopes = sum(map(len, values)), as_pairs(gradient)
        by_point = np.einsum("ni,nij->nj", slopes, matrices[point, :, :2])
        places = np.repeat(rows, 2), (2 * point[:, None] + np.arange(2)).ravel()
        by_observation = sparse.csr_array((by_point.ravel(), places), (count, len(corrections)))
        by_sheet = np.zeros((count, len(self.sheets) + 1, self.basis.shape[1]))
        partials = (slopes[:, :, None] * terms[point, None, :]).reshape(-1, 6) @ self.basis
        np.add.at(by_sheet, (rows, self.sheet_of[point]), partials)
        return Linearised(
            np.concatenate(values), by_observation, by_sheet[:, :-1].reshape(count, -1)
        )
