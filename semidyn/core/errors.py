"""The errors that semidyn raises on purpose. Each says what went wrong, where, and what to do."""

from os import PathLike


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
