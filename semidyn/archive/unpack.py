"""Turns a file in any supported packing into the plain files that it holds."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from semidyn.archive.packings import (
    CONTAINERS,
    STREAMS,
    Allowance,
    CutShortError,
    LimitError,
    UnpackLimits,
    packing_of,
)
from semidyn.core.errors import FormatError, InputError
from semidyn.core.names import some

LIMITS = UnpackLimits()
FETCH_AGAIN = "Fetch or copy the file again."

_WEB_PAGE = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>\s*|<!--[^>]*>\s*)*"
    rb"<(?:!doctype\s+html|html|head|body|script|meta|title|error)\b",
    re.IGNORECASE,
)
_PACKING_SUFFIX = re.compile(r"\.(gz|z|bz2|xz)$", re.IGNORECASE)

Origin = str | PathLike[str]


@dataclass(frozen=True)
class PlainFile:
    name: str
    """Without folders and without the suffixes of compression."""
    content: bytes
    packings: tuple[str, ...] = ()
    """What was undone, outermost first."""
    damage: str = ""
    """Why the content is only the first part of the file; empty if it is whole."""


def read_unpacked(path: Path, limits: UnpackLimits = LIMITS) -> bytes:
    """The whole, plain content of a file, or of an archive that holds one file."""
    return unpack_single(read_raw(path), path, limits)


def unpack_single(content: bytes, origin: Origin, limits: UnpackLimits = LIMITS) -> bytes:
    files = unpack(content, origin, limits=limits)
    if len(files) > 1:
        names = some((file.name for file in files), 4)
        cause = f"holds {len(files)} files ({names}) where one is expected"
        raise InputError(cause, "Unpack it and name the file that you mean.", origin)
    if files[0].damage:
        raise FormatError(f"is truncated or damaged: {files[0].damage}", FETCH_AGAIN, origin)
    return files[0].content


def read_raw(path: Path) -> bytes:
    """A file's bytes as they are on disk."""
    path = Path(path)
    if path.is_dir():
        raise InputError("is a folder, not a file", "Name the files in it.", path)
    try:
        if path.stat().st_size > LIMITS.size_bytes:
            cause = f"is larger than the limit of {LIMITS.size_bytes >> 20} MB"
            raise InputError(cause, "Split the file.", path)
        return path.read_bytes()
    except FileNotFoundError as error:
        raise InputError("does not exist", "Check the name and the folder.", path) from error
    except OSError as error:
        cause = f"cannot be read: {error.strerror or error}"
        raise InputError(cause, "Check the path and its permissions.", path) from error


def unpack(content: bytes, origin: Origin, limits: UnpackLimits = LIMITS) -> list[PlainFile]:
    """Every plain file within `content`; at least one.

    A stream that breaks off yields what came before the break, marked with `damage`.
    """
    outer = PlainFile(base_name(str(origin)), content)
    try:
        files = list(_open(outer, Allowance(limits), origin))
    except LimitError as error:
        raise FormatError(str(error), "Split it into smaller files.", origin) from error
    filled = [file for file in files if file.content and not file.content.isspace()]
    if not filled:
        raise FormatError(_why_nothing(files), FETCH_AGAIN, origin)
    if all(_WEB_PAGE.match(file.content[:4096]) for file in filled):
        remedy = "The server sent a sign-in or error page; check the address and the credentials."
        raise FormatError("is an HTML page, not data", remedy, origin)
    return filled


def archive_members(
    content: bytes, origin: Origin, limits: UnpackLimits = LIMITS
) -> list[PlainFile]:
    """The members of the outermost archive, still in their own packings."""
    file, allowance = PlainFile(base_name(str(origin)), content), Allowance(limits)
    try:
        while (packing := packing_of(file.content)) and len(file.packings) < limits.nesting:
            inner = list(_undo(packing, file, allowance, origin))
            if packing in CONTAINERS and not file.damage:
                return inner
            if packing in CONTAINERS or inner[0].damage:
                break
            file = inner[0]
    except LimitError as error:
        raise FormatError(str(error), "Split it into smaller files.", origin) from error
    unpack_single(content, origin, limits)  # names the fault, if there is one
    return [PlainFile(base_name(str(origin)), content)]


def in_single_bytes(file: PlainFile) -> PlainFile:
    """For formats whose columns are bytes: PowerShell's `>` saves them as UTF-16."""
    if not file.content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return file
    text = file.content.decode("utf-16", "replace")
    return replace(file, content=text.encode("latin-1", "replace"))


def base_name(name: str) -> str:
    """The last part of a path written for any system."""
    return name.replace("\\", "/").rsplit("/", 1)[-1]


def _why_nothing(files: list[PlainFile]) -> str:
    if not files:
        return "is an empty archive"
    return f"is truncated or damaged: {files[0].damage}" if files[0].damage else "is empty"


def _open(file: PlainFile, allowance: Allowance, origin: Origin) -> Iterator[PlainFile]:
    packing = packing_of(file.content)
    if packing is None:
        allowance.check_size(len(file.content))
        allowance.bytes_left -= len(file.content)
        yield file
        return
    if len(file.packings) >= allowance.limits.nesting:
        raise LimitError(f"is packed more than the limit of {allowance.limits.nesting} levels deep")
    for inner in _undo(packing, file, allowance, origin):
        yield from _open(inner, allowance, origin)


def _undo(
    packing: str, file: PlainFile, allowance: Allowance, origin: Origin
) -> Iterator[PlainFile]:
    def wanted(name: str) -> bool:
        # Names that start with a dot are the leavings of macOS.
        return not base_name(name).startswith(".")

    opened = replace(file, packings=(*file.packings, packing))
    try:
        if packing in CONTAINERS:
            for name, content in CONTAINERS[packing](file.content, wanted, allowance):
                yield replace(opened, name=base_name(name), content=content)
            return
        opened = replace(opened, name=_PACKING_SUFFIX.sub("", file.name))
        yield replace(opened, content=STREAMS[packing](file.content, allowance))
    except CutShortError as error:
        if packing in CONTAINERS:
            raise FormatError(f"is a truncated {packing} file", FETCH_AGAIN, origin) from error
        yield replace(opened, content=error.salvaged, damage=file.damage or str(error))
    except (LimitError, MemoryError, ImportError):
        raise
    except Exception as error:  # Each library has its own errors for damaged input.
        cause = f"is a truncated or damaged {packing} file ({error or type(error).__name__})"
        raise FormatError(cause, FETCH_AGAIN, origin) from error
