"""Where the observations were really made, to some tens of metres, whatever the header says.

Pseudoranges are used only at the orbit file's own epochs, which needs no interpolation.
"""

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.constants import EARTH_ROTATION_RAD_S, SPEED_OF_LIGHT_M_S
from semidyn.core.ellipsoid import MEAN_RADIUS_M
from semidyn.formats.observations import Observations
from semidyn.formats.sp3 import OrbitTable
from semidyn.rinex.signals import best_signal

_MOST_EPOCHS = 12
_FEWEST_SATELLITES = 5
_WORST_FIT_M = 100.0


def code_position_m(observations: Observations, orbits: OrbitTable) -> FloatArray | None:
    """The median of single-epoch GPS fixes; None where the data allow none."""
    system = observations.systems.get("G")
    if system is None or len(orbits.gps_times) < 3:
        return None
    shared = [name for name in system.satellites if name in orbits.satellites]
    ranges_m = best_signal(system, "CP", "1")[0][:, [system.satellites.index(s) for s in shared]]
    columns = [orbits.satellites.index(name) for name in shared]
    times, nodes, second = observations.gps_times, orbits.gps_times, np.timedelta64(1, "s")
    epochs = np.minimum(np.searchsorted(times, nodes - np.timedelta64(500, "ms")), len(times) - 1)
    late_s = (times[epochs] - nodes) / second
    usable = np.flatnonzero(np.abs(late_s[1:-1]) <= 15) + 1

    fixes = []
    for node in usable[:: max(len(usable) // _MOST_EPOCHS, 1)]:
        before_m, at_m, after_m = orbits.xyz_m[node - 1 : node + 2, columns]
        velocity_m_s = (after_m - before_m) / ((nodes[node + 1] - nodes[node - 1]) / second)
        range_m = ranges_m[epochs[node]] + SPEED_OF_LIGHT_M_S * orbits.clock_s[node, columns]
        sent_m = at_m + velocity_m_s * (late_s[node] - range_m / SPEED_OF_LIGHT_M_S)[:, None]
        is_known = ~np.isnan(sent_m).any(axis=1)
        if np.count_nonzero(is_known) >= _FEWEST_SATELLITES:
            fixes += _fix(sent_m[is_known], range_m[is_known])
    return np.asarray(np.median(fixes, axis=0)) if fixes else None


def _fix(satellites_m: FloatArray, ranges_m: FloatArray) -> list[FloatArray]:
    """One position, or none if the ranges do not fit."""
    overhead = satellites_m.mean(axis=0)
    unknowns_m = np.append(MEAN_RADIUS_M * overhead / np.linalg.norm(overhead), 0.0)
    for _ in range(5):
        x_m, y_m, _z_m = receiver_m = unknowns_m[:3]
        lines_m = satellites_m - receiver_m
        distances_m = np.linalg.norm(lines_m, axis=1)
        turn_m = (
            EARTH_ROTATION_RAD_S
            / SPEED_OF_LIGHT_M_S
            * (satellites_m[:, 0] * y_m - satellites_m[:, 1] * x_m)
        )
        misfits_m = ranges_m - distances_m - turn_m - unknowns_m[3]
        design = np.column_stack([-lines_m / distances_m[:, None], np.ones(len(ranges_m))])
        unknowns_m = unknowns_m + np.linalg.lstsq(design, misfits_m)[0]
    return [unknowns_m[:3]] if np.sqrt(np.mean(misfits_m**2)) < _WORST_FIT_M else []
