"""The text of a fixed-column product file, however it was packed or saved."""

import codecs
import re
from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from typing import TypeVar

from semidyn.archive.unpack import read_unpacked
from semidyn.formats.text import decode_text

_T = TypeVar("_T")
_BLANK_LINES = re.compile(r"\s*\n")


def read_product_text(path: Path) -> str:
    """One character a byte, so that accents in a comment cannot shift a column; lines end in LF."""
    content = read_unpacked(path)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in content[:2]:
        text = decode_text(content, path).text
    else:
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if not text.isascii():
        # Text pasted from a web page or a mail is aligned with no-break spaces.
        text = text.replace("\xc2\xa0", " ").replace("\xa0", " ")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    blank = _BLANK_LINES.match(text)
    return text[blank.end() if blank else 0 :].rstrip("\x1a\0")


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
