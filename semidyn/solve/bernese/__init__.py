"""Solves subnetworks with a licensed Bernese GNSS Software 5.2 or 5.4, through its BPE."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.solve.bernese.engine import BerneseEngine
    from semidyn.solve.bernese.options import BerneseOptions

__all__ = ["BerneseEngine", "BerneseOptions"]

__getattr__ = lazy_exports(__name__, {"engine": ["BerneseEngine"], "options": ["BerneseOptions"]})
