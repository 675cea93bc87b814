"""Station trajectories: velocities, steps, decay and noise from daily coordinates."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports
from semidyn.core.parallel import processes
from semidyn.series.options import FitOptions

if TYPE_CHECKING:
    from semidyn.series.network import fit_network
    from semidyn.series.network_fit import NetworkFit
    from semidyn.series.relative import relative_to_plate, relative_to_pole, relative_to_station
    from semidyn.series.segment_tables import segment_network
    from semidyn.series.segments import Slope, clean_segments, compare_slopes
    from semidyn.series.ssa import fit_ssa
    from semidyn.series.trajectory import Part, Trajectory
    from semidyn.series.weekly import borrow_signal, station_ssa

__all__ = [
    "FitOptions",
    "NetworkFit",
    "Part",
    "Slope",
    "Trajectory",
    "borrow_signal",
    "clean_segments",
    "compare_slopes",
    "fit_network",
    "fit_ssa",
    "processes",
    "relative_to_plate",
    "relative_to_pole",
    "relative_to_station",
    "segment_network",
    "station_ssa",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "network": ["fit_network"],
        "network_fit": ["NetworkFit"],
        "relative": ["relative_to_plate", "relative_to_pole", "relative_to_station"],
        "segment_tables": ["segment_network"],
        "segments": ["Slope", "clean_segments", "compare_slopes"],
        "ssa": ["fit_ssa"],
        "trajectory": ["Part", "Trajectory"],
        "weekly": ["borrow_signal", "station_ssa"],
    },
)
