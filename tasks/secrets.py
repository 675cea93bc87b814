"""Secrets kept in Prefect blocks. Their values never pass through a task's parameters or log."""

from collections.abc import Iterable

from semidyn.core.secrets import BlockReader


def block_reader(references: Iterable[str]) -> BlockReader:
    """Loads the blocks now, since the threads that will ask for them have no Prefect context."""
    loaded: dict[str, str | Exception] = {}
    for name in {each.removeprefix("block:") for each in references if each.startswith("block:")}:
        try:
            loaded[name] = _load(name)
        except Exception as error:  # Reported by whichever source needs it.
            loaded[name] = error

    def read(name: str) -> str:
        if isinstance(value := loaded[name], Exception):
            raise value
        return value

    return read


def _load(name: str) -> str:
    """Prefect is slow to import, and a command needs it only if the settings name a block."""
    from prefect.blocks.system import Secret

    block = Secret.load(name)
    assert isinstance(block, Secret)
    return str(block.get())
