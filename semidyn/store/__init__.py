"""The workspace and its tables."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.store.coordinates import CoordinateStore
    from semidyn.store.runs import RunSummary
    from semidyn.store.settings import Settings
    from semidyn.store.workspace import Workspace

__all__ = ["CoordinateStore", "RunSummary", "Settings", "Workspace"]

__getattr__ = lazy_exports(
    __name__,
    {
        "coordinates": ["CoordinateStore"],
        "runs": ["RunSummary"],
        "settings": ["Settings"],
        "workspace": ["Workspace"],
    },
)
