"""Secrets, which settings only point to: as `env:NAME` or `block:NAME`."""

import os
from collections.abc import Callable

from semidyn.core.errors import WorkError

BlockReader = Callable[[str], str]
"""Gives the value of the Prefect Secret block of a name."""


class SecretError(WorkError):
    """A secret is not where the settings say. The message never quotes a value."""


def read_secret(reference: str, read_block: BlockReader | None) -> str:
    """Empty for an empty reference."""
    if not reference:
        return ""
    kind, _, name = reference.partition(":")
    value = _from_environment(name) if kind == "env" else _from_block(name, read_block)
    value = value.strip("\r\n")
    if not value.isprintable():
        cause = f"the secret in {reference} holds a line break or a control character"
        raise SecretError(cause, "Store it again without.")
    return value


def _from_environment(name: str) -> str:
    if not (value := os.environ.get(name)):
        raise SecretError(f"the environment variable {name} is not set", "Set it.")
    return value


def _from_block(name: str, read_block: BlockReader | None) -> str:
    if read_block is None:
        raise SecretError(f"the Prefect block {name} needs a reader for blocks", "Pass one.")
    try:
        return read_block(name)
    except Exception as error:  # Its message is not shown: it might quote the secret.
        cause = f"the Prefect block {name} cannot be read ({type(error).__name__})"
        raise SecretError(cause, "Save it as a Secret block in the dashboard.") from None
