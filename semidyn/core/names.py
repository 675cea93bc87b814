"""Lists of names: checking them, and quoting them in messages."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from semidyn.core.errors import InputError


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few, and how many others there are."""
    listed = list(map(str, names))
    return ", ".join(listed[:most]) + f" and {len(listed) - most} more" * (len(listed) > most)


def check_unrepeated(names: Iterable[str], path: Path | None = None) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{some(repeated)} is repeated", "Keep one row for each name.", path)
