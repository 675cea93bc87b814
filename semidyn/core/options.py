"""The base of every group of settings."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from semidyn.core.errors import InputError

StationCode = Annotated[str, AfterValidator(lambda code: code.strip().upper())]


class Options(BaseModel):
    """Validated, immutable settings. A misspelt key is an error, not a silent default.

    The docstring under each field becomes its comment in `semidyn.toml`.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        hide_input_in_errors=True,
        defer_build=True,
    )

    @classmethod
    def from_flags(cls, **values: object) -> Self:
        """A value of None leaves the default, and a wrong one is an `InputError`."""
        try:
            return cls.model_validate({k: v for k, v in values.items() if v is not None})
        except ValidationError as error:
            cause = "; ".join(map(describe_problem, error.errors()))
            raise InputError(cause, "Correct the option; see --help.") from None

    def located_in(self, folder: Path) -> Self:
        """A copy whose relative paths start at `folder`."""

        def located(value: object) -> object:
            if isinstance(value, tuple):
                return tuple(map(located, value))
            return folder / value.expanduser() if isinstance(value, Path) else value

        return self.model_copy(update={name: located(value) for name, value in self})


def setting_name(problem: ErrorDetails) -> str:
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in problem["loc"])


def describe_problem(problem: ErrorDetails) -> str:
    cause = problem["msg"].removeprefix("Value error, ")
    return f"{setting_name(problem)}: {cause}".removeprefix(": ")
