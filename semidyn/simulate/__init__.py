"""Observations and series from a known truth, for the demo, tests and benchmarks.

The simulator shares the solver's models. It shows that the parts fit; only real data show accuracy.
"""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.simulate.observations import SimulatedDay, SimulatedStation, simulate_day
    from semidyn.simulate.orbits import write_orbits

__all__ = ["SimulatedDay", "SimulatedStation", "simulate_day", "write_orbits"]

__getattr__ = lazy_exports(
    __name__,
    {
        "observations": ["SimulatedDay", "SimulatedStation", "simulate_day"],
        "orbits": ["write_orbits"],
    },
)
