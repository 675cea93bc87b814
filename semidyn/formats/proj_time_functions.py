"""The time functions of a PROJ deformation model. Each scales a grid, by decimal year."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.time import decimal_year

Beyond = Literal["zero", "constant", "linear"]


@dataclass(frozen=True)
class Constant:
    def scale(self, years: FloatArray) -> FloatArray:
        return np.ones_like(years)


@dataclass(frozen=True)
class Velocity:
    reference_epoch: datetime

    def scale(self, years: FloatArray) -> FloatArray:
        return years - decimal_year(self.reference_epoch)


@dataclass(frozen=True)
class Step:
    step_epoch: datetime

    def scale(self, years: FloatArray) -> FloatArray:
        return np.where(years < decimal_year(self.step_epoch), 0.0, 1.0)


@dataclass(frozen=True)
class ReverseStep:
    """For an event that the datum's coordinates already include."""

    step_epoch: datetime

    def scale(self, years: FloatArray) -> FloatArray:
        return np.where(years < decimal_year(self.step_epoch), -1.0, 0.0)


@dataclass(frozen=True)
class Knot:
    epoch: datetime
    scale_factor: float


@dataclass(frozen=True)
class Piecewise:
    before_first: Beyond
    after_last: Beyond
    model: tuple[Knot, ...]

    def __post_init__(self) -> None:
        epochs = [decimal_year(knot.epoch) for knot in self.model]
        if not epochs or epochs != sorted(epochs):
            raise ValueError("a piecewise function needs epochs in order of time")

    def scale(self, years: FloatArray) -> FloatArray:
        epochs = np.array([decimal_year(knot.epoch) for knot in self.model])
        factors = np.array([knot.scale_factor for knot in self.model])
        early = _beyond(self.before_first, years, epochs[:2], factors[:2])
        late = _beyond(self.after_last, years, epochs[::-1][:2], factors[::-1][:2])
        between = np.interp(years, epochs, factors)
        return np.where(years < epochs[0], early, np.where(years >= epochs[-1], late, between))


def _beyond(rule: Beyond, years: FloatArray, epochs: FloatArray, factors: FloatArray) -> FloatArray:
    """The value past one end, given the outermost knot and the next."""
    slope = 0.0
    if rule == "linear" and epochs[0] != epochs[-1]:
        slope = (factors[-1] - factors[0]) / (epochs[-1] - epochs[0])
    return np.asarray((rule != "zero") * (factors[0] + slope * (years - epochs[0])))


@dataclass(frozen=True)
class Exponential:
    reference_epoch: datetime
    relaxation_constant: float
    """In years."""
    before_scale_factor: float
    initial_scale_factor: float
    final_scale_factor: float
    end_epoch: datetime | None = None

    def __post_init__(self) -> None:
        if not self.relaxation_constant > 0:
            raise ValueError("a relaxation constant must be positive")

    def scale(self, years: FloatArray) -> FloatArray:
        start = decimal_year(self.reference_epoch)
        end = decimal_year(self.end_epoch) if self.end_epoch else np.inf
        relaxed = -np.expm1((start - np.clip(years, start, end)) / self.relaxation_constant)
        change = self.final_scale_factor - self.initial_scale_factor
        after = self.initial_scale_factor + change * relaxed
        return np.where(years < start, self.before_scale_factor, after)


TimeFunction = Constant | Velocity | Step | ReverseStep | Piecewise | Exponential
TIME_FUNCTIONS: dict[str, type[TimeFunction]] = {
    "constant": Constant,
    "velocity": Velocity,
    "step": Step,
    "reverse_step": ReverseStep,
    "piecewise": Piecewise,
    "exponential": Exponential,
}
