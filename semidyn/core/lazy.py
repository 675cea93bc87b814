"""Lets a package name its public surface without loading all of it.

Loading SciPy, pandas and PROJ takes longer than solving a small network, so a command should pay
only for the names that it uses.
"""

import importlib
from collections.abc import Callable, Mapping, Sequence


def lazy_exports(package: str, names: Mapping[str, Sequence[str]]) -> Callable[[str], object]:
    """A module `__getattr__` that imports each name, on first use, from the module listing it.

    In `__init__.py`, import the same names under `if TYPE_CHECKING:`, list them in `__all__`, and
    set `__getattr__ = lazy_exports(__name__, {"kriging": ["Kriging"]})`. A name must differ from
    every module's in the package, since importing that module would hide it.
    """
    homes = {name: module for module, exported in names.items() for name in exported}

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{homes[name]}"), name)

    return load
