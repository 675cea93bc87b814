"""Station trajectories: velocities, steps, decay and noise from daily coordinates."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports
from semidyn.series.options import FitOptions

if TYPE_CHECKING:
    from semidyn.series.network import fit_network
    from semidyn.series.network_fit import NetworkFit
    from semidyn.series.parallel import processes
    from semidyn.series.trajectory import Part, Trajectory

__all__ = ["FitOptions", "NetworkFit", "Part", "Trajectory", "fit_network", "processes"]

__getattr__ = lazy_exports(
    __name__,
    {
        "network": ["fit_network"],
        "network_fit": ["NetworkFit"],
        "parallel": ["processes"],
        "trajectory": ["Part", "Trajectory"],
    },
)
