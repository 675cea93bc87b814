"""MIDAS (Blewitt et al. 2016): a velocity from the median of one-year differences.

It needs no list of steps and no seasonal model, so it checks the trajectory independently.
"""

from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.constants import SIGMA_PER_MEDIAN_DEVIATION
from semidyn.core.time import DAYS_PER_YEAR

_YEAR_TOLERANCE_DAYS = 0.4
_FEWEST_PAIRS = 10


@dataclass(frozen=True, eq=False)
class MidasVelocity:
    enu_mm_yr: FloatArray
    sigma_mm_yr: FloatArray


def midas_velocity(days: FloatArray, enu_mm: FloatArray) -> MidasVelocity:
    """From increasing days and a row of east, north and up for each; NaN with too few pairs."""
    early, late = _pairs(days)
    late_reversed, early_reversed = (len(days) - 1 - ends for ends in _pairs(-days[::-1]))
    early, late = np.r_[early, early_reversed], np.r_[late, late_reversed]
    velocity, sigma = np.full(3, np.nan), np.full(3, np.nan)
    if len(early) >= _FEWEST_PAIRS:
        slopes = (enu_mm[late] - enu_mm[early]).T * DAYS_PER_YEAR / (days[late] - days[early])
        for axis, values in enumerate(slopes):
            distances = np.abs(values - np.median(values))
            kept = values[distances <= 2 * SIGMA_PER_MEDIAN_DEVIATION * np.median(distances)]
            velocity[axis] = np.median(kept)
            scatter = SIGMA_PER_MEDIAN_DEVIATION * np.median(np.abs(kept - velocity[axis]))
            # Each day is in four pairs; the factor of three is the paper's, for coloured noise.
            sigma[axis] = 3 * np.sqrt(np.pi / 2) * scatter / np.sqrt(len(kept) / 4)
    return MidasVelocity(velocity, sigma)


def _pairs(days: FloatArray) -> tuple[IntArray, IntArray]:
    """Each day with the one a year on; days whose partner is in a gap take those after it."""
    partners = np.searchsorted(days, days + DAYS_PER_YEAR - _YEAR_TOLERANCE_DAYS)
    early = np.flatnonzero(partners < len(days))
    partners = partners[early]
    place_in_queue = np.searchsorted(partners, partners, "right") - 1 - early
    return early, np.minimum(partners + place_in_queue, len(days) - 1)
