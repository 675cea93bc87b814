"""The station register: identity, equipment history and groups; and presets of whole networks."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from stations.merging import Merge, merge_files
    from stations.preset import Preset, load_preset, preset_names
    from stations.register import Register, Station

__all__ = ["Merge", "Preset", "Register", "Station", "load_preset", "merge_files", "preset_names"]

__getattr__ = lazy_exports(
    __name__,
    {
        "merging": ["Merge", "merge_files"],
        "preset": ["Preset", "load_preset", "preset_names"],
        "register": ["Register", "Station"],
    },
)
