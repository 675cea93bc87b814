"""The time to fit a large sheet, against dense algebra; and the errors of each way of joining."""

import time
import tracemalloc

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from semidyn.cadastre import SheetRules, fit_sheets, join_sheets
from semidyn.cadastre.adjustment import SheetProblem
from semidyn.cadastre.geometry import checked_start
from tests.support.sheets import four_sheets, street_grid

CONDITIONS, BLUNDERS, JOINS = 2000, 40, 20


def dense_fit(points, conditions):
    """The textbook's iteration on the same equations, with full matrices and no statistics."""
    problem, kept = SheetProblem(points, conditions, "affine"), np.ones(len(conditions), bool)
    variances = np.repeat(points.sigma_m**2, 2)
    parameters, corrections = checked_start(problem), np.zeros(len(variances))
    while True:
        at = problem.linearise(kept, corrections, parameters)
        a, b = at.by_observation.toarray(), at.by_parameter
        misclosures = a @ corrections - at.values
        factor = cho_factor(a * variances @ a.T)
        weighted = cho_solve(factor, b)
        step = np.linalg.solve(b.T @ weighted, weighted.T @ misclosures)
        previous, corrections = (
            corrections,
            variances * (a.T @ cho_solve(factor, misclosures - b @ step)),
        )
        parameters = parameters + step
        if np.abs(corrections - previous).max() < 1e-6:
            return corrections.reshape(-1, 2)


def timed(name, work, trace=True):
    started = time.process_time()
    if not trace:
        tracemalloc.start()
    result = work()
    seconds = time.process_time() - started
    if trace:
        tracemalloc.start()
        work()
    print(f"{name:<44}{seconds:7.2f} s{tracemalloc.get_traced_memory()[1] / 1e6:7.0f} MB")
    tracemalloc.stop()
    return result


def speed():
    survey = street_grid(55, CONDITIONS)
    points, conditions = survey.points, survey.conditions
    print(f"{len(points)} points, {len(conditions)} conditions; processor time and peak allocation")
    plain = timed(
        "Fit with all statistics",
        lambda: fit_sheets(points, conditions, SheetRules(screening=False)),
    )
    # Tracing costs nothing beside dense products, so they are run only once.
    dense_m = timed("Dense fit without statistics", lambda: dense_fit(points, conditions), False)
    print(f"  their corrections differ by {np.abs(dense_m - plain.corrections_m).max():.0e} m")
    spoilt = set(survey.random.choice(CONDITIONS, BLUNDERS, replace=False).tolist())
    for number in spoilt:
        points.en_m[conditions[number].points[-1]] += survey.random.choice([-2, 2], 2)
    screened = timed(
        f"Screened, with {BLUNDERS} blunders of 2 m", lambda: fit_sheets(points, conditions)
    )
    found = set(screened.rejected)
    print(f"  rejected {len(found & spoilt)} of them, and {len(found - spoilt)} sound conditions")
    rules = SheetRules(correction_limit_m=0.36, interpolation_power=2)
    limited = timed(
        "The same with a limit of 0.36 m", lambda: fit_sheets(points, conditions, rules)
    )
    print(f"  rejected {len(limited.rejected)}")


def joining():
    print(f"\nRMS error of a coordinate at the seams of four sheets, over {JOINS} simulations")
    for method in ("joint", "rounds", "mosaic"):
        errors_m = []
        for survey in map(four_sheets, range(JOINS)):
            placed_m = join_sheets(survey.points, survey.conditions, method=method).fit.placed_m
            ties = [c.points[0] for c in survey.conditions if survey.points.on_map[c.points[1]]]
            errors_m.append((placed_m - survey.truth_m)[ties])
        print(f"{method:<8}{np.sqrt(np.mean(np.square(errors_m))):.3f} m")


if __name__ == "__main__":
    speed()
    joining()
