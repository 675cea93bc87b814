"""Tells whether what a source sent is the file that was asked for, before it is cached."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

from semidyn.archive.connection import ContentError
from semidyn.archive.unpack import in_single_bytes, unpack
from semidyn.core.errors import FormatError
from semidyn.core.fingerprint import bytes_digest, fingerprint

_RINEX_TYPE = re.compile(rb"^(?:\xef\xbb\xbf)? *\d(?:\.\d*)? +([A-Za-z]).*RINEX VERS", re.MULTILINE)
_SP3_FIRST_LINE = re.compile(rb"\s*(#[a-d ][PV ](\d{4}) ([ \d]\d) ([ \d]\d) [^\n]*)")


@dataclass(frozen=True)
class Inspection:
    digest: str = ""
    """Of the plain content, so that the same data in another packing count as unchanged."""
    frame: str = ""
    """The label of an orbit file's frame, or of an ANTEX file's model."""
    damage: str = ""
    """Why only the first part of the file is there."""


Check = Callable[[bytes], Inspection]
"""Takes a file as it was sent. Raises `ContentError` if it is of no use."""


def check_observations(content: bytes) -> Inspection:
    """A file that breaks off is still worth its whole epochs."""
    try:
        files = unpack(content, "")
    except FormatError as error:
        raise ContentError(error.cause) from None
    files = [file for file in map(in_single_bytes, files) if _rinex_type(file.content) == "O"]
    if not files:
        raise ContentError("is not a RINEX observation file")
    if not any(_has_body(file.content) for file in files):
        raise ContentError("is truncated: it holds no observations")
    digests = sorted(bytes_digest(file.content) for file in files)
    digest = digests[0] if len(digests) == 1 else fingerprint(digests)
    return Inspection(digest, damage=next((file.damage for file in files if file.damage), ""))


def _rinex_type(text: bytes) -> str:
    match = _RINEX_TYPE.search(text[:4096])
    return match[1].decode().upper() if match else ""


def _has_body(text: bytes) -> bool:
    end = text.find(b"END OF HEAD")
    return len(text) > end + 100 if end >= 0 else len(text) > 10_000


def _whole(content: bytes) -> bytes:
    try:
        files = unpack(content, "")
    except FormatError as error:
        raise ContentError(error.cause) from None
    if len(files) > 1:
        raise ContentError(f"holds {len(files)} files where one is expected")
    if files[0].damage:
        raise ContentError(f"is truncated or damaged: {files[0].damage}")
    return files[0].content


def orbit_check(day: date) -> Check:
    """For an SP3 file that should start on `day`, or within the day before."""

    def check(content: bytes) -> Inspection:
        text = _whole(content)
        if not (first := _SP3_FIRST_LINE.match(text)):
            raise ContentError("is not an SP3 file")
        start = "{}-{:02d}-{:02d}".format(*map(int, first.group(2, 3, 4)))
        if start not in (str(day), str(day - timedelta(days=1))):
            raise ContentError(f"holds orbits from {start}, not for {day}")
        announced = first[1][32:39].strip()
        has_all = announced.isdigit() and text.count(b"\n*") >= int(announced) > 0
        if b"EOF" not in text[-200:] and not (has_all and text.endswith(b"\n")):
            raise ContentError("is truncated: it stops before its last epoch")
        return Inspection(bytes_digest(text), first[1][46:51].decode("ascii", "replace").strip())

    return check


def check_navigation(content: bytes) -> Inspection:
    text = _whole(content)
    if _rinex_type(text) != "N" or not _has_body(text):
        raise ContentError("is not a RINEX navigation file with ephemerides")
    return Inspection(bytes_digest(text))


def check_erp(content: bytes) -> Inspection:
    text = _whole(content)
    if not re.search(rb"^ *\d{5}\.\d+ +-?\d", text, re.MULTILINE):
        raise ContentError("is not an Earth rotation file")
    return Inspection(bytes_digest(text))


def check_antex(content: bytes) -> Inspection:
    text = _whole(content)
    if b"ANTEX VERSION" not in text[:200]:
        raise ContentError("is not an ANTEX file")
    if text.rfind(b"END OF ANTENNA") <= text.rfind(b"START OF ANTENNA"):
        raise ContentError("is truncated: it stops within an antenna")
    model = re.search(rb"(IGS\d\d)_\d{4} +SINEX CODE", text)
    return Inspection(bytes_digest(text), model[1].decode() if model else "")


def check_loading(content: bytes) -> Inspection:
    text = _whole(content)
    if not re.search(rb"^(?: +-?\d*\.\d+){11}", text, re.MULTILINE):
        raise ContentError("is not a BLQ file")
    return Inspection(bytes_digest(text))
