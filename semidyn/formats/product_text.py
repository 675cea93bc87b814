"""The text of a fixed-column product file, however it was packed or saved."""

import codecs
from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from typing import TypeVar

from semidyn.archive.unpack import read_unpacked

_T = TypeVar("_T")


def read_product_text(path: Path) -> str:
    """One character a byte, so that accents in a comment cannot shift a column; lines end in LF."""
    content = read_unpacked(path)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    else:
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\n").rstrip("\x1a")


def kept_while_unchanged(count: int) -> Callable[[Callable[[Path], _T]], Callable[[Path], _T]]:
    """Remembers a reader's last few results: every subnetwork and day asks for the same files."""

    def decorate(read: Callable[[Path], _T]) -> Callable[[Path], _T]:
        remembered = lru_cache(count)(lambda path, _stamp: read(path))

        @wraps(read)
        def read_once(path: Path) -> _T:
            try:
                status = Path(path).stat()
            except OSError:
                return read(path)
            stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            return remembered(Path(path), stamp)

        return read_once

    return decorate
