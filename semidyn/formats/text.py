"""Decodes text as people's programs save it."""

import codecs
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from semidyn.archive.unpack import Origin, read_unpacked
from semidyn.core.assumptions import report_assumptions
from semidyn.core.errors import FormatError

SAVE_AS_UTF8 = "Save it as UTF-8 text, or as .xlsx."

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NAMES = {"cp950": "Big5", "gbk": "GBK", "cp932": "Shift JIS", "cp1252": "Windows-1252"}
# The byte pairs of each code page's everyday characters. Text read in a wrong one leaves them.
_EVERYDAY = {
    "cp950": re.compile(rb"[\xa1\xa4-\xc5][\x40-\x7e\xa1-\xfe]|\xc6[\x40-\x7e]"),
    "gbk": re.compile(rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp932": re.compile(rb"[\x81-\x83\x88-\x98][\x40-\xfc]"),
}
_CHINESE_DATE = re.compile(r"\d年\d\d?月")
_SAMPLE_CHARACTERS = 4000


@dataclass(frozen=True)
class DecodedText:
    text: str
    """With every line end as a line feed."""
    note: str = ""
    """Names the encoding where it had to be inferred."""


def read_text(path: Path) -> str:
    """However it is packed. A guess at its encoding is reported as an assumption."""
    decoded = decode_text(read_unpacked(path), path)
    report_assumptions(path, decoded.note)
    return decoded.text


def decode_text(content: bytes, origin: Origin, known_words: Collection[str] = ()) -> DecodedText:
    """`known_words` that the text may hold settle the choice between code pages."""
    note = ""
    try:
        text = content.decode(_evident_encoding(content))
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8" or content.startswith(codecs.BOM_UTF8):
            raise FormatError(f"is damaged {error.encoding} text", SAVE_AS_UTF8, origin) from error
        encoding = _code_page(content, known_words)
        text = content.decode(encoding, "replace")
        note = f"the text is not UTF-8 and was read as {_NAMES.get(encoding, 'damaged UTF-8')}"
        note += "; if names look wrong, save it as UTF-8"
    text = text.rstrip("\x1a\0").lstrip("\ufeff")
    if "\0" in text:
        raise FormatError("is not a text file", SAVE_AS_UTF8, origin)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return DecodedText(text, note)


def _evident_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 3 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 3 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _code_page(content: bytes, known_words: Collection[str]) -> str:
    """Statistical detectors need more text than the few names in a table give them."""
    scores = {"cp1252": 0.6}
    foreign = re.findall(r"[^\0-\x7f]", content[: 1 << 20].decode("utf-8", "replace"))
    if foreign.count("\ufffd") < len(foreign) / 4:
        return "utf-8"
    for encoding, everyday in _EVERYDAY.items():
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        runs = re.findall(r"[^\0-\x7f]+", text)[:_SAMPLE_CHARACTERS]
        # An accented letter and its neighbour often spell one valid character, but seldom two.
        in_words = [character for run in runs if len(run) > 1 for character in run]
        plausible = sum(bool(everyday.fullmatch(c.encode(encoding, "replace"))) for c in in_words)
        known = any(word in text[:_SAMPLE_CHARACTERS] for word in known_words if len(word) > 1)
        known |= bool(_CHINESE_DATE.search(text))
        scores[encoding] = known + plausible / max(sum(map(len, runs)), 1)
    return max(scores, key=lambda encoding: scores[encoding])


def plain_number(text: str, name: str) -> float:
    """One decimal number, with a point or a comma. Raises a `ValueError` that uses `name`."""
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)", text.strip()):
        raise ValueError(f"{name} is {text.strip()!r}, not a number")
    return float(text.replace(",", "."))
