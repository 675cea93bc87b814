"""Transformations between frames, reference selection and network sensitivity."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.frame.fit import FitRules, fit_frames, fit_zones
    from semidyn.frame.fit_result import FrameFit
    from semidyn.frame.networks import LineNetwork, LinePrecision, SolvedNetwork
    from semidyn.frame.options import AnalysisOptions
    from semidyn.frame.reduction import reduce_to_datum
    from semidyn.frame.selection import Tectonics, reference_positions, select_references
    from semidyn.frame.sensitivity import Sensitivity, network_sensitivity
    from semidyn.frame.transformation import Transformation

__all__ = [
    "AnalysisOptions",
    "FitRules",
    "FrameFit",
    "LineNetwork",
    "LinePrecision",
    "Sensitivity",
    "SolvedNetwork",
    "Tectonics",
    "Transformation",
    "fit_frames",
    "fit_zones",
    "network_sensitivity",
    "reduce_to_datum",
    "reference_positions",
    "select_references",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "fit": ["FitRules", "fit_frames", "fit_zones"],
        "fit_result": ["FrameFit"],
        "networks": ["LineNetwork", "LinePrecision", "SolvedNetwork"],
        "options": ["AnalysisOptions"],
        "reduction": ["reduce_to_datum"],
        "selection": ["Tectonics", "reference_positions", "select_references"],
        "sensitivity": ["Sensitivity", "network_sensitivity"],
        "transformation": ["Transformation"],
    },
)
