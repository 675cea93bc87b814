"""Takes out conditions, worst first, until those that remain agree.

A condition is suspect if it fails Baarda's test, or if it corrects a map point by more than the
limit. As in Liu et al. (2004), one whose removal would raise the variance factor stays.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtri

from semidyn.cadastre.adjustment import SheetProblem
from semidyn.cadastre.rules import SheetRules
from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.gauss_helmert import ConditionAdjustment, NotConvergedError

_BLUNDER_SIGNIFICANCE = 0.001
# Among this many conditions, taking one out hardly moves the sheet under the others.
_CONDITIONS_PER_REMOVAL = 100
_REWEIGHT_MARGIN = 1.02


@dataclass(eq=False)
class Screening:
    problem: SheetProblem
    rules: SheetRules
    kept: BoolArray
    sigma_m: FloatArray
    reasons: dict[int, str] = field(default_factory=dict)

    def run(self, start: FloatArray) -> ConditionAdjustment:
        while True:
            try:
                fit = self.problem.adjust(self.kept, self.sigma_m, start, self.rules.relinearise)
            except NotConvergedError:
                # A gross error can keep the iteration from settling, but shows in its first step.
                rough = self.problem.adjust(self.kept, self.sigma_m, start, tolerance=np.inf)
                if self.rules.screening and self._act_on_worst(rough):
                    continue
                raise
            if not (self.rules.screening and self._act_on_worst(fit)):
                return fit
            start = fit.parameters

    def _act_on_worst(self, fit: ConditionAdjustment) -> bool:
        numbers, first_rows, groups, sizes = np.unique(
            self.problem.condition_of_rows(self.kept),
            return_index=True, return_inverse=True, return_counts=True,
        )  # fmt: skip
        tests = fit.test_groups(groups)
        # Sigmas that are too small throughout must not condemn everything.
        usual = np.median(tests.square_sums / chdtri(sizes, 0.5))
        scale = np.maximum(1, np.fmin(usual, tests.variance_factors_without))
        severity = tests.square_sums / chdtri(sizes, _BLUNDER_SIGNIFICANCE)
        corrections_m = self._largest_corrections_m(fit)[numbers]
        excess = corrections_m / (self.rules.correction_limit_m or np.inf)
        dispensable = tests.freedoms == sizes
        dispensable &= tests.variance_factors_without < fit.step.variance_factor
        suspects = np.flatnonzero(dispensable & ((severity > scale) | (excess > 1)))
        suspects = suspects[np.argsort(-severity[suspects], kind="stable")]
        touched: set[int] = set()
        for n in suspects[: max(len(numbers) // _CONDITIONS_PER_REMOVAL, 1)]:
            linked = int(fit.linked[first_rows[n]])
            if linked in touched or severity[n] < severity[suspects[0]] / 4:
                continue
            touched.add(linked)
            if severity[n] > scale[n]:
                sigmas = np.sqrt(tests.square_sums[n])
                self._reject(numbers[n], f"it disagrees with the rest by {sigmas:.1f} sigma")
            elif not self._reweight(numbers[n], excess[n]):
                self._reject(numbers[n], f"it corrects a map point by {corrections_m[n]:.3f} m")
        return bool(touched)

    def _largest_corrections_m(self, fit: ConditionAdjustment) -> FloatArray:
        """Zero for ties between sheets, which must close whatever it takes."""
        problem, on_map = self.problem, self.problem.points.on_map
        lengths_m = np.hypot(*fit.corrections.reshape(-1, 2).T) * on_map
        is_tie = np.array([condition.kind == "point" for condition in problem.conditions])
        is_tie &= on_map[problem.members].all(axis=1)
        return np.asarray(lengths_m[problem.members].max(axis=1) * ~is_tie)

    def _reject(self, number: int, reason: str) -> None:
        self.kept[number] = False
        self.reasons[int(number)] = reason

    def _reweight(self, number: int, excess: float) -> bool:
        """Widens the field point's sigma, once, so that the map's share falls within the limit."""
        points = self.problem.points
        *on_map, surveyed = self.problem.conditions[number].points
        is_untouched = self.sigma_m[surveyed] == points.sigma_m[surveyed]
        if excess > 1 + self.rules.reweight_share or points.on_map[surveyed] or not is_untouched:
            return False
        map_m2 = self.sigma_m[on_map].max() ** 2
        total_m2 = (map_m2 + self.sigma_m[surveyed] ** 2) * excess * _REWEIGHT_MARGIN
        self.sigma_m[surveyed] = np.sqrt(total_m2 - map_m2)
        return True
