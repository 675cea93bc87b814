"""Earthquakes: catalogues, scaling laws, Okada's model, offsets and their inversion."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.core.bulletin import Bulletin, Mechanism
    from semidyn.quake.assessment import Assessment, assess_earthquake
    from semidyn.quake.inversion import OffsetFit, fit_offsets
    from semidyn.quake.nested_grid import grid_offsets
    from semidyn.quake.okada import Rectangles
    from semidyn.quake.options import EarthquakeOptions
    from semidyn.quake.scaling import moment_magnitude, rupture_size
    from semidyn.quake.thresholds import threshold_map

__all__ = [
    "Assessment",
    "Bulletin",
    "EarthquakeOptions",
    "Mechanism",
    "OffsetFit",
    "Rectangles",
    "assess_earthquake",
    "fit_offsets",
    "grid_offsets",
    "moment_magnitude",
    "rupture_size",
    "threshold_map",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "assessment": ["Assessment", "assess_earthquake", "Mechanism"],
        "inversion": ["OffsetFit", "fit_offsets", "Bulletin"],
        "nested_grid": ["grid_offsets"],
        "okada": ["Rectangles"],
        "options": ["EarthquakeOptions"],
        "scaling": ["moment_magnitude", "rupture_size"],
        "thresholds": ["threshold_map"],
    },
)
