"""What had to be assumed about a user's file, such as its encoding.

Readers report here, however deep in the work they are called, so that no caller can drop a report
by leaving out an argument. Where nobody listens, each is a Python warning.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


class AssumptionWarning(UserWarning):
    """The file was read, but its owner should check the result."""


def report_assumptions(path: Path, *assumptions: str) -> None:
    """An empty one is passed over."""
    for assumption in filter(None, assumptions):
        # The folder is left out, as the message may reach a report or a web page.
        message = f"{Path(path).name}: {assumption}"
        if listener := _listener.get():
            listener(message)
        else:
            warnings.warn(message, AssumptionWarning, stacklevel=2)


@contextmanager
def hear_assumptions(tell: Callable[[str], None]) -> Iterator[None]:
    """Within it, `tell` is called once with each distinct report. The innermost listener hears."""
    told: set[str] = set()

    def tell_once(message: str) -> None:
        if message not in told:
            told.add(message)
            tell(message)

    token = _listener.set(tell_once)
    try:
        yield
    finally:
        _listener.reset(token)
