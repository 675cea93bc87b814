"""Fitting digitised cadastral sheets to a field survey, and joining them."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.cadastre.checks import AreaTolerance, area_table, condition_table, place_parcels
    from semidyn.cadastre.field_epochs import carry_field_points
    from semidyn.cadastre.fit import SheetFit, fit_sheets
    from semidyn.cadastre.joining import Joined, join_sheets
    from semidyn.cadastre.results import fit_summary, point_table
    from semidyn.cadastre.rules import SheetRules

__all__ = [
    "AreaTolerance",
    "Joined",
    "SheetFit",
    "SheetRules",
    "area_table",
    "carry_field_points",
    "condition_table",
    "fit_sheets",
    "fit_summary",
    "join_sheets",
    "place_parcels",
    "point_table",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "checks": ["AreaTolerance", "area_table", "condition_table", "place_parcels"],
        "field_epochs": ["carry_field_points"],
        "fit": ["SheetFit", "fit_sheets"],
        "joining": ["Joined", "join_sheets"],
        "results": ["fit_summary", "point_table"],
        "rules": ["SheetRules"],
    },
)
