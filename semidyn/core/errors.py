"""The errors that semidyn raises on purpose. Each says what went wrong, where, and what to do."""

from collections.abc import Callable
from os import PathLike
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class SemidynError(Exception):
    """Base of every deliberate error; anything else that escapes is a bug."""

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        path: str | PathLike[str] | None = None,
        line: int | None = None,
    ) -> None:
        # Passing every argument up lets the error cross a process boundary whole.
        super().__init__(cause, remedy, path, line)
        self.cause = cause
        self.remedy = remedy
        self.path = path
        self.line = line

    def __str__(self) -> str:
        place = [str(self.path)] if self.path else []
        if self.line is not None:
            place.append(f"line {self.line}")
        prefix = f"{', '.join(place)}: " if place else ""
        return f"{prefix}{self.cause.rstrip('.')}. {self.remedy}".rstrip()


class InputError(SemidynError):
    """A call or a file that cannot be used as given. The command line exits with 2."""


class FormatError(InputError):
    """A file that is not in the format expected, or is damaged."""


class WorkError(SemidynError):
    """The input was usable but the work could not be done. The command line exits with 1."""


def describe_error(error: BaseException) -> str:
    """What to tell a user about any exception."""
    if isinstance(error, SemidynError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror}. Check the path, its permissions and the free space."
    return (
        f"semidyn failed unexpectedly ({type(error).__name__}: {error}). "
        "Run the command again with --debug and report what it prints."
    )


def attempt(function: Callable[[Item], Result], item: Item) -> Result | WorkError:
    """Return an error instead of raising it, so that one item of a batch cannot stop the rest."""
    try:
        return function(item)
    except Exception as error:
        return WorkError(describe_error(error))
