"""Carrier frequencies, and the linear combinations of two of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.constants import SPEED_OF_LIGHT_M_S

GLONASS_L1_HZ = 1602e6
GLONASS_L1_STEP_HZ = 0.5625e6

_FREQUENCIES_HZ = {"G": (1575.42e6, 1227.60e6), "E": (1575.42e6, 1176.45e6)}


@dataclass(frozen=True, eq=False)
class Carriers:
    """The two frequencies used: L1 and L2, or Galileo's E1 and E5a."""

    first_hz: FloatArray
    second_hz: FloatArray

    @classmethod
    def of(cls, satellites: Sequence[str], channels: Mapping[str, int] | None = None) -> "Carriers":
        pairs = []
        for satellite in satellites:
            glonass_hz = GLONASS_L1_HZ + GLONASS_L1_STEP_HZ * (channels or {}).get(satellite, 0)
            pairs.append(_FREQUENCIES_HZ.get(satellite[0], (glonass_hz, glonass_hz * 7 / 9)))
        first_hz, second_hz = np.array(pairs).reshape(-1, 2).T
        return cls(first_hz, second_hz)

    def take(self, index: IntArray) -> "Carriers":
        return Carriers(self.first_hz[index], self.second_hz[index])

    @property
    def first_m(self) -> FloatArray:
        return SPEED_OF_LIGHT_M_S / self.first_hz

    @property
    def second_m(self) -> FloatArray:
        return SPEED_OF_LIGHT_M_S / self.second_hz

    @property
    def wide_lane_m(self) -> FloatArray:
        return SPEED_OF_LIGHT_M_S / (self.first_hz - self.second_hz)

    @property
    def narrow_lane_m(self) -> FloatArray:
        return SPEED_OF_LIGHT_M_S / (self.first_hz + self.second_hz)

    def ionosphere_free(self, first_m: FloatArray, second_m: FloatArray) -> FloatArray:
        ratio = (self.first_hz / self.second_hz) ** 2
        return np.asarray((ratio * first_m - second_m) / (ratio - 1))

    def complement(self, first_m: FloatArray, second_m: FloatArray) -> FloatArray:
        """The combination whose noise is uncorrelated with that of the ionosphere-free one.

        Together the two carry exactly the information of the two frequencies.
        """
        ratio = (self.first_hz / self.second_hz) ** 2
        return np.asarray((first_m + ratio * second_m) / (ratio + 1))

    def separate(
        self, free_m: FloatArray, complement_m: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Each frequency's value, from those of the two combinations."""
        ratio = (self.first_hz / self.second_hz) ** 2
        free, complement = (ratio - 1) * free_m, (ratio + 1) * complement_m
        return (ratio * free + complement) / (ratio**2 + 1), (ratio * complement - free) / (
            ratio**2 + 1
        )

    def narrow_lane_code(self, first_m: FloatArray, second_m: FloatArray) -> FloatArray:
        total = self.first_hz * first_m + self.second_hz * second_m
        return np.asarray(total / (self.first_hz + self.second_hz))
