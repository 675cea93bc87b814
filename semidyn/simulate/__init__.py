"""Observations and series from a known truth, for the demo, tests and benchmarks.

The simulator shares the solver's models. It shows that the parts fit; only real data show accuracy.
"""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.simulate.observations import SimulatedDay, SimulatedStation, simulate_day
    from semidyn.simulate.orbits import write_orbits
    from semidyn.simulate.series import PlantedMotion, PlantedStep, SeriesNoise, simulate_series

__all__ = [
    "PlantedMotion",
    "PlantedStep",
    "SeriesNoise",
    "SimulatedDay",
    "SimulatedStation",
    "simulate_day",
    "simulate_series",
    "write_orbits",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "observations": ["SimulatedDay", "SimulatedStation", "simulate_day"],
        "orbits": ["write_orbits"],
        "series": ["PlantedMotion", "PlantedStep", "SeriesNoise", "simulate_series"],
    },
)
