"""Continuous fields of ground motion: kriging, collocation, grids and strain."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.field.blocks import BlockFit, fit_blocks
    from semidyn.field.coverage import station_coverage
    from semidyn.field.grid import VectorGrid
    from semidyn.field.gridding import grid_field
    from semidyn.field.options import GridOptions
    from semidyn.field.screening import screen_velocities
    from semidyn.field.strain import strain_grid, strain_rates
    from semidyn.field.vector_field import VectorField, fit_field
    from semidyn.field.vectors import Estimate, StationVectors, TooFewStationsError

__all__ = [
    "BlockFit",
    "Estimate",
    "GridOptions",
    "StationVectors",
    "TooFewStationsError",
    "VectorField",
    "VectorGrid",
    "fit_blocks",
    "fit_field",
    "grid_field",
    "screen_velocities",
    "station_coverage",
    "strain_grid",
    "strain_rates",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "blocks": ["BlockFit", "fit_blocks"],
        "coverage": ["station_coverage"],
        "grid": ["VectorGrid"],
        "gridding": ["grid_field"],
        "options": ["GridOptions"],
        "screening": ["screen_velocities"],
        "strain": ["strain_rates", "strain_grid"],
        "vector_field": ["VectorField", "fit_field"],
        "vectors": ["StationVectors", "Estimate", "TooFewStationsError"],
    },
)
