"""The text of a fixed-column product file, however it was packed or saved."""

import codecs
from pathlib import Path

from semidyn.archive.unpack import read_unpacked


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
