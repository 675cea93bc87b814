"""The functions of time that a trajectory is a sum of (Nikolaidis 2002; Bevis and Brown 2014).

Decay and changes of rate start from zero at their event, so a step's size is the true offset.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.time import DAYS_PER_YEAR


class Kind(StrEnum):
    POSITION = "position"
    RATE = "rate"
    COSINE = "cosine"
    SINE = "sine"
    STEP = "step"
    RATE_CHANGE = "rate_change"
    EXPONENTIAL = "exponential"
    LOGARITHMIC = "logarithmic"
    SOURCE_OFFSET = "source_offset"
    SOURCE_RATE = "source_rate"


SEASONS = (Kind.COSINE, Kind.SINE)
SOURCES = (Kind.SOURCE_OFFSET, Kind.SOURCE_RATE)
DECAYS = (Kind.EXPONENTIAL, Kind.LOGARITHMIC)


@dataclass(frozen=True)
class Term:
    kind: Kind
    day: float = 0.0
    """The event, or the reference epoch of a rate."""
    scale_days: float = 0.0
    """A season's period, or a decay's time constant."""
    edges: tuple[float, ...] = ()
    """For a source, the days on which it starts and stops in turn. For a change of rate, the
    station's first and last day: the term is zero at both, which leaves the rate as the mean."""

    def at(self, days: FloatArray) -> FloatArray:
        elapsed = days - self.day
        match self.kind:
            case Kind.POSITION:
                return np.ones_like(days)
            case Kind.RATE:
                return elapsed / DAYS_PER_YEAR
            case Kind.COSINE:
                return np.cos(2 * np.pi * elapsed / self.scale_days)
            case Kind.SINE:
                return np.sin(2 * np.pi * elapsed / self.scale_days)
            case Kind.STEP:
                return (elapsed >= 0).astype(np.float64)
            case Kind.RATE_CHANGE:
                first, last = self.edges
                chord = (days - first) * (last - self.day) / (last - first)
                return (np.maximum(elapsed, 0) - chord) / DAYS_PER_YEAR
            case Kind.EXPONENTIAL:
                return -np.expm1(-np.maximum(elapsed, 0) / self.scale_days)
            case Kind.LOGARITHMIC:
                return np.log1p(np.maximum(elapsed, 0) / self.scale_days)
            case Kind.SOURCE_OFFSET:
                return (np.searchsorted(self.edges, days, "right") % 2).astype(np.float64)
            case Kind.SOURCE_RATE:
                return np.searchsorted(self.edges, days, "right") % 2 * elapsed / DAYS_PER_YEAR


def secular_terms(reference_day: float) -> list[Term]:
    """Position, rate, and the annual and semi-annual pairs, in that order."""
    periods = (DAYS_PER_YEAR, DAYS_PER_YEAR / 2)
    seasons = [Term(kind, scale_days=period) for period in periods for kind in SEASONS]
    return [Term(Kind.POSITION), Term(Kind.RATE, reference_day), *seasons]


def design_rows(terms: Sequence[Term], days: FloatArray) -> FloatArray:
    return np.array([term.at(days) for term in terms]).reshape(len(terms), len(days))
