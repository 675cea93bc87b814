"""Secrets kept in Prefect blocks. Their values never pass through a task's parameters or log."""

from collections.abc import Callable, Iterable

from prefect.blocks.system import Secret


def block_reader(references: Iterable[str]) -> Callable[[str], str]:
    """Loads the blocks now, since the threads that will ask for them have no Prefect context."""
    loaded: dict[str, str | Exception] = {}
    for name in {each.removeprefix("block:") for each in references if each.startswith("block:")}:
        try:
            block = Secret.load(name)
            assert isinstance(block, Secret)
            loaded[name] = str(block.get())
        except Exception as error:  # Reported by whichever source needs it.
            loaded[name] = error

    def read(name: str) -> str:
        if isinstance(value := loaded[name], Exception):
            raise value
        return value

    return read
