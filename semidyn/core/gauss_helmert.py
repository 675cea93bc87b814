"""Adjustment of conditions that tie parameters to several noisy observations at once.

The Gauss-Helmert model, iterated as Pope (1972) requires: conditions are linearised at the
corrected observations, not at the measured ones. Their covariance is factored as a sparse matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from scipy.special import fdtrc

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.errors import WorkError
from semidyn.core.least_squares import Adjustment, adjust

_MOST_ITERATIONS = 60
_RUNAWAY_GROWTH = 100
_LEAST_PIVOT = 1e-10
# Keeps an exactly singular matrix factorable, so that the pivot can say which row is at fault.
_JITTER = 1e-14
_LEAST_REDUNDANCY = 1e-8
_COLUMNS_AT_ONCE = 256


class DependentConditionError(WorkError):
    """A condition says nothing that the others do not."""

    row = 0


class NotConvergedError(WorkError):
    """The iteration did not settle."""


@dataclass(frozen=True, eq=False)
class Linearised:
    """The conditions' values, which should be zero, and their derivatives."""

    values: FloatArray
    by_observation: sparse.csr_array
    by_parameter: FloatArray


class _Weights:
    """The inverse of the conditions' covariance, which is never formed."""

    def __init__(self, covariance: sparse.csr_array) -> None:
        variances = covariance.diagonal()
        self.scale: FloatArray = 1 / np.sqrt(np.where(variances > 0, variances, 1.0))
        scaling = sparse.diags_array(self.scale)
        scaled = scaling @ covariance @ scaling + _JITTER * sparse.eye_array(len(variances))
        self._factors = splu(
            sparse.csc_array(scaled), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
        )
        self._upper, self._order = self._factors.U, np.argsort(self._factors.perm_c)
        self._pivots = self._upper.diagonal()
        if (weak := np.flatnonzero(~(self._pivots > _LEAST_PIVOT))).size:
            error = DependentConditionError("a condition follows from the others", "Remove it.")
            error.row = int(self._order[weak[0]])
            raise error
        self.linked: IntArray = connected_components(covariance, directed=False)[1].astype(np.int64)

    def times(self, columns: FloatArray) -> FloatArray:
        return np.asarray(self.scale[:, None] * self._factors.solve(self.scale[:, None] * columns))

    def whiten(self, weighted: FloatArray) -> FloatArray:
        """Uncorrelated columns of unit variance, from what `times` made of them."""
        ordered = (weighted / self.scale[:, None])[self._order]
        return np.asarray(self._upper @ ordered / np.sqrt(self._pivots)[:, None])

    def entries(self, rows: IntArray, columns: IntArray) -> FloatArray:
        """Sets of conditions that share no observation are solved for in the same columns."""
        place = _places_within(self.linked)
        values = np.zeros(len(rows))
        for first in range(0, place.max() + 1, _COLUMNS_AT_ONCE):
            batch = np.flatnonzero((place >= first) & (place < first + _COLUMNS_AT_ONCE))
            units = np.zeros((len(place), place[batch].max() - first + 1))
            units[batch, place[batch] - first] = 1
            wanted = np.isin(columns, batch) & (self.linked[rows] == self.linked[columns])
            values[wanted] = self.times(units)[rows[wanted], place[columns[wanted]] - first]
        return values


@dataclass(frozen=True, eq=False)
class GroupTests:
    """What leaving out each group of conditions would take from the adjustment."""

    square_sums: FloatArray
    """Chi-squared if the group is sound and the stated precision is right."""
    freedoms: IntArray
    variance_factors_without: FloatArray
    p_values: FloatArray
    """Of the F test against the scatter of all the others; 1 where nothing checks the group."""


@dataclass(frozen=True, eq=False)
class ConditionAdjustment:
    parameters: FloatArray
    corrections: FloatArray
    """To be added to the observations."""
    step: Adjustment
    """The last iteration, which holds the cofactor, the variance factor and the redundancy."""
    _weights: _Weights
    _weighted_design: FloatArray
    _spread: sparse.csr_array
    _multipliers: FloatArray

    @property
    def linked(self) -> IntArray:
        """For each condition, a label that it shares with those tied to it by observations."""
        return self._weights.linked

    def correction_cofactors(self) -> FloatArray:
        """Each correction's variance if the stated precision is right."""
        pairs = sparse.coo_array(abs(self._spread) @ abs(self._spread).T)
        rows, columns = (index.astype(np.int64) for index in pairs.coords)
        weights = sparse.csr_array(
            (self._weights.entries(rows, columns), (rows, columns)), pairs.shape
        )
        whole = (weights @ self._spread).multiply(self._spread).sum(axis=0)
        absorbed = self._spread.T @ self._weighted_design
        return np.asarray(whole - (absorbed @ self.step.cofactor * absorbed).sum(axis=1))

    def test_groups(self, groups: IntArray) -> GroupTests:
        """Baarda's (1968) test for a blunder, with `groups` numbering each condition's from 0."""
        place = _places_within(groups)
        members = np.full((groups.max() + 1, place.max() + 1), -1)
        members[groups, place] = np.arange(len(groups))
        rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None, :])
        real = (rows >= 0) & (columns >= 0)
        blocks = np.zeros(rows.shape)
        blocks[real] = self._weights.entries(rows[real], columns[real])
        design = self._weighted_design[members]
        blocks -= design @ self.step.cofactor @ design.transpose(0, 2, 1)
        scale = (members >= 0) / self._weights.scale[members]
        shares, axes = np.linalg.eigh(blocks * scale[:, :, None] * scale[:, None, :])
        along = np.einsum("gij,gi->gj", axes, self._multipliers[members] * scale)
        checked = shares > _LEAST_REDUNDANCY
        sums, freedoms = (along**2 / np.where(checked, shares, np.inf)).sum(axis=1), checked.sum(1)
        left = self.step.redundancy - freedoms
        with np.errstate(divide="ignore", invalid="ignore"):
            rest = np.maximum(self.step.weighted_square_sum - sums, 0) / np.where(
                left, left, np.nan
            )
            p_values = fdtrc(freedoms, left, sums / freedoms / rest)
        return GroupTests(sums, freedoms, rest, np.nan_to_num(p_values, nan=1.0))


def adjust_conditions(
    linearise: Callable[[FloatArray, FloatArray], Linearised],
    cofactor: sparse.csr_array,
    start: FloatArray,
    *,
    tolerance: float = 1e-6,
    relinearise: bool = True,
) -> ConditionAdjustment:
    """Find the parameters, and the least corrections, with which every condition holds.

    `linearise(corrections, parameters)` is given the corrections, so that large coordinates need
    lose no digits. Iteration ends when nothing changes by `tolerance` sigmas; an infinite one
    takes a single step. Without `relinearise`, the conditions stay at the measured values.
    """
    sigmas = np.sqrt(cofactor.diagonal())
    parameters, corrections, changes = start, np.zeros(len(sigmas)), []
    for _ in range(_MOST_ITERATIONS):
        at = corrections * relinearise
        conditions = linearise(at, parameters)
        spread = sparse.csr_array(conditions.by_observation @ cofactor)
        weights = _Weights(sparse.csr_array(spread @ conditions.by_observation.T))
        misclosures = conditions.by_observation @ at - conditions.values
        weighted = weights.times(np.column_stack([conditions.by_parameter, misclosures]))
        white = weights.whiten(weighted)
        step = adjust(white[:, :-1], white[:, -1])
        multipliers = weighted[:, -1] - weighted[:, :-1] @ step.parameters
        previous, corrections = corrections, spread.T @ multipliers
        parameters = parameters + step.parameters
        moved = np.abs(corrections - previous) / np.where(sigmas > 0, sigmas, 1)
        changes.append(max(moved.max(), np.abs(white[:, :-1] @ step.parameters).max()))
        if changes[-1] > _RUNAWAY_GROWTH * changes[0]:
            break
        if changes[-1] < tolerance:
            return ConditionAdjustment(
                parameters, corrections, step, weights, weighted[:, :-1], spread, multipliers
            )
    raise NotConvergedError(
        "the adjustment does not settle",
        "Look for a gross error, such as two points that are wrongly paired.",
    )


def block_diagonal(blocks: FloatArray) -> sparse.csr_array:
    """From a stack of equal blocks."""
    count, rows, columns = blocks.shape
    layout = np.ascontiguousarray(blocks), np.arange(count), np.arange(count + 1)
    return sparse.csr_array(sparse.bsr_array(layout, shape=(count * rows, count * columns)))


def _places_within(labels: IntArray) -> IntArray:
    """How many earlier items have the same label."""
    order = np.argsort(labels, kind="stable")
    places = np.empty_like(labels)
    places[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return places
