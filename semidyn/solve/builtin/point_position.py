"""A station's own position in the frame of the orbits, so that no header need be trusted."""

from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.constants import SPEED_OF_LIGHT_M_S
from semidyn.core.ellipsoid import MEAN_RADIUS_M
from semidyn.solve.builtin.robust import median_along, scatter_about_zero
from semidyn.solve.builtin.sky import Sky, length, unit

_CODE_EPOCHS = 30
_PHASE_EPOCH_SPACING_S = 900.0
_ZENITH_SPACING_S = 7200.0
_BEST_SIGMA_M = 0.02
_BEST_BROADCAST_SIGMA_M = 0.5


@dataclass(frozen=True, eq=False)
class CodeObservations:
    epoch: IntArray
    satellite: IntArray
    tag_late_s: FloatArray
    """The time tag less the epoch."""
    range_m: FloatArray
    """Ionosphere-free, with the satellite's clock taken out."""


def code_position(sky: Sky, code: CodeObservations) -> tuple[FloatArray, float] | None:
    """A position good to about a metre, and the scatter of the code about it."""
    epochs = np.flatnonzero(np.bincount(code.epoch) >= 4)
    chosen = np.flatnonzero(np.isin(code.epoch, epochs[:: 1 + epochs.size // _CODE_EPOCHS]))
    if chosen.size < 20:
        return None
    few = CodeObservations(*(values[chosen] for values in vars(code).values()))
    xyz_m = MEAN_RADIUS_M * unit(sky.states.xyz_m[few.epoch, few.satellite].mean(axis=0))
    group = np.unique(few.epoch, return_inverse=True)[1]
    clock_m, scatter_m = np.zeros(sky.seconds.size), np.inf
    for _ in range(15):
        misfit_m, toward = _code_misfit_m(sky, few, xyz_m, clock_m)
        clock_m = np.nan_to_num(_median_by_epoch(sky, few, misfit_m))
        misfit_m -= clock_m[few.epoch]
        scatter_m = max(scatter_about_zero(misfit_m), 0.1)
        weights = np.clip(toward @ unit(xyz_m), 0.1, 1) ** 2
        weights /= 1 + (misfit_m / (4 * scatter_m)) ** 4
        system = _centred(np.column_stack([-toward, misfit_m]), weights, group)
        normal = system.T @ (weights[:, None] * system)
        step_m = np.linalg.solve(normal[:3, :3] + 1e-9 * np.eye(3), normal[:3, 3])
        xyz_m = xyz_m + step_m
        if np.linalg.norm(step_m) < 1.0:
            break
    return xyz_m, scatter_m


def receiver_clock_m(sky: Sky, code: CodeObservations, xyz_m: FloatArray) -> FloatArray:
    """By epoch, and NaN without code. A metre is 3 ns; 300 ns would do."""
    return _median_by_epoch(sky, code, _code_misfit_m(sky, code, xyz_m, None)[0])


def _code_misfit_m(
    sky: Sky, code: CodeObservations, xyz_m: FloatArray, clock_m: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    if clock_m is None:
        # The code itself gives the clock well enough to tell when the signal was received.
        rough_m = length(sky.states.xyz_m[code.epoch, code.satellite] - xyz_m)
        late_s = code.tag_late_s - (code.range_m - rough_m) / SPEED_OF_LIGHT_M_S
    else:
        late_s = code.tag_late_s - clock_m[code.epoch] / SPEED_OF_LIGHT_M_S
    line_m = sky.sight_lines_m(code.epoch, code.satellite, late_s, xyz_m)
    toward = unit(line_m)
    troposphere_m = 2.4 / np.maximum(toward @ unit(xyz_m), 0.05)
    return code.range_m - length(line_m) - troposphere_m, toward


def _median_by_epoch(sky: Sky, code: CodeObservations, values: FloatArray) -> FloatArray:
    grid = np.full(sky.clock_m.shape, np.nan)
    grid[code.epoch, code.satellite] = values
    return median_along(grid, 1)[:, 0]


def _centred(columns: FloatArray, weights: FloatArray, group: IntArray) -> FloatArray:
    """Eliminates one clock for each group, by taking off the group's weighted mean."""
    members = (group == np.arange(group.max() + 1)[:, None]) * weights
    means = members @ columns / members.sum(axis=1, keepdims=True)
    return np.asarray(columns - means[group])


def phase_position(
    sky: Sky, misfit_m: FloatArray, arc: IntArray, sin_elevation: FloatArray, partials: FloatArray
) -> tuple[FloatArray, float]:
    """Precise point positioning with the orbit file's own clocks: a correction, and its sigma.

    The grids are by [epoch, satellite], with `misfit_m` NaN where it is not to be used. The arcs
    were levelled on the code, so a loose constraint on their ambiguities stands in for it.
    """
    usable = np.isfinite(misfit_m) & (sky.states.clock_age_s < 1800)
    epoch, satellite = np.nonzero(usable & _epochs_near_clock_values(sky, usable)[:, None])
    if epoch.size < 20:
        return np.zeros(3), 5.0
    knot, share = np.divmod((sky.seconds[epoch] - sky.seconds[epoch[0]]) / _ZENITH_SPACING_S, 1)
    knots = np.arange(knot.max() + 2)
    tent = np.maximum(1 - np.abs((knot + share)[:, None] - knots), 0)
    arcs = np.unique(arc[epoch, satellite], return_inverse=True)[1]
    rows = partials[epoch, satellite]
    system = np.column_stack(
        [rows[:, :3], rows[:, 3:4] * tent, np.eye(arcs.max() + 1)[arcs], misfit_m[epoch, satellite]]
    )
    prior = np.diag(np.repeat([1e-2, 25.0, 0.25], [3, knots.size, arcs.max() + 1]))
    slopes = np.diff(np.eye(knots.size), axis=0) / 0.03
    prior[3 : 3 + knots.size, 3 : 3 + knots.size] += slopes.T @ slopes
    variance_m2 = (0.3 if sky.broadcast else 0.02) ** 2 + (
        0.007 / sin_elevation[epoch, satellite]
    ) ** 2
    variance_m2 += 0.1**2 * sky.states.clock_age_s[epoch, satellite] / 450
    group, weights = np.unique(epoch, return_inverse=True)[1], 1 / variance_m2
    for _ in range(3):
        centred = _centred(system, weights, group)
        normal = centred.T @ (weights[:, None] * centred)
        covariance = np.linalg.inv(normal[:-1, :-1] + prior)
        solution = covariance @ normal[:-1, -1]
        score = (centred[:, -1] - centred[:, :-1] @ solution) / np.sqrt(variance_m2)
        scale = max(scatter_about_zero(score), 0.7)
        weights = 1 / (variance_m2 * scale**2 * (1 + (score / (3 * scale)) ** 4))
    sigma_m = 1.5 * float(np.sqrt(np.trace(covariance[:3, :3])))
    return solution[:3], max(sigma_m, _BEST_BROADCAST_SIGMA_M if sky.broadcast else _BEST_SIGMA_M)


def _epochs_near_clock_values(sky: Sky, usable: BoolArray) -> BoolArray:
    """One epoch in each stretch of time: satellite clocks interpolate to a decimetre only."""
    epochs = np.flatnonzero(usable.sum(axis=1) >= 3)
    chosen = np.zeros(sky.seconds.size, dtype=bool)
    if epochs.size:
        spacing_s = min(_PHASE_EPOCH_SPACING_S, epochs.size * sky.interval_s / 30)
        age_s = np.mean(sky.states.clock_age_s[epochs], axis=1, where=usable[epochs])
        stretch = sky.seconds[epochs] // spacing_s
        order = np.lexsort((age_s, stretch))
        chosen[epochs[order[np.diff(stretch[order], prepend=-np.inf) > 0]]] = True
    return chosen
