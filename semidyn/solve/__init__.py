"""Daily coordinates from GNSS observations: engines, subnetworks and the datum."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.solve.builtin.engine import BuiltinEngine
    from semidyn.solve.daily import combine_subnetworks
    from semidyn.solve.from_sinex import equations_from_sinex, read_sinex_positions
    from semidyn.solve.job import Engine, Products, SolveJob, StationInput
    from semidyn.solve.multi_day import Combination, SessionEquations, combine_days
    from semidyn.solve.national import StandIn, shift_to_datum
    from semidyn.solve.normal_equations import NormalEquations
    from semidyn.solve.options import DatumOptions, SolveOptions
    from semidyn.solve.outputs import write_solution
    from semidyn.solve.reference import ReferenceFrame
    from semidyn.solve.solution import (
        DailySolution,
        LineStatistics,
        StationOutcome,
        SubnetworkSolution,
    )
    from semidyn.solve.storage import load_subnetwork, save_subnetwork
    from semidyn.solve.subnetworks import Subnetwork, plan_subnetworks

__all__ = [
    "BuiltinEngine",
    "Combination",
    "DailySolution",
    "DatumOptions",
    "Engine",
    "LineStatistics",
    "NormalEquations",
    "Products",
    "ReferenceFrame",
    "SessionEquations",
    "SolveJob",
    "SolveOptions",
    "StandIn",
    "StationInput",
    "StationOutcome",
    "Subnetwork",
    "SubnetworkSolution",
    "combine_days",
    "combine_subnetworks",
    "equations_from_sinex",
    "load_subnetwork",
    "plan_subnetworks",
    "read_sinex_positions",
    "save_subnetwork",
    "shift_to_datum",
    "write_solution",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "builtin.engine": ["BuiltinEngine"],
        "daily": ["combine_subnetworks"],
        "from_sinex": ["equations_from_sinex", "read_sinex_positions"],
        "job": ["Engine", "Products", "SolveJob", "StationInput"],
        "multi_day": ["Combination", "SessionEquations", "combine_days"],
        "national": ["StandIn", "shift_to_datum"],
        "normal_equations": ["NormalEquations"],
        "options": ["DatumOptions", "SolveOptions"],
        "outputs": ["write_solution"],
        "reference": ["ReferenceFrame"],
        "solution": ["DailySolution", "LineStatistics", "StationOutcome", "SubnetworkSolution"],
        "storage": ["load_subnetwork", "save_subnetwork"],
        "subnetworks": ["Subnetwork", "plan_subnetworks"],
    },
)
