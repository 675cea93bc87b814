"""The packings that archives use, each recognised by its content and opened in memory.

Nothing is extracted to disk, so a member's name cannot decide where anything lands.
"""

import importlib.util
import io
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import IO

from isal import isal_zlib

_CHUNK_BYTES = 1 << 22
_USUAL_RATIO = 20


@dataclass(frozen=True)
class UnpackLimits:
    """A multi-GNSS day at 1 Hz unpacks to about 1.3 GB, and may come in 96 pieces."""

    size_bytes: int = 2 << 30
    members: int = 5_000
    nesting: int = 6


class LimitError(Exception):
    """The file is larger than the limits allow."""


class CutShortError(Exception):
    """The stream ends early or breaks off. Holds what came before the break."""

    def __init__(self, cause: str, salvaged: bytes) -> None:
        super().__init__(cause)
        self.salvaged = salvaged


class Allowance:
    """What is left of the limits while one file, with all that it holds, is unpacked."""

    def __init__(self, limits: UnpackLimits) -> None:
        self.limits = limits
        self.bytes_left = limits.size_bytes
        self._members = 0

    def check_size(self, size_bytes: int) -> None:
        if size_bytes > self.bytes_left:
            limit_mb = self.limits.size_bytes / 2**20
            raise LimitError(f"unpacks to more than the limit of {limit_mb:g} MB")

    def count_members(self, count: int) -> None:
        self._members += count
        if self._members > self.limits.members:
            raise LimitError(f"holds more than the limit of {self.limits.members} files")


def _chunks(read: Callable[[int], bytes]) -> Iterator[bytes]:
    return iter(lambda: read(_CHUNK_BYTES), b"")


def _gather(chunks: Iterator[bytes], allowance: Allowance) -> bytes:
    plain = io.BytesIO()
    try:
        for chunk in chunks:
            allowance.check_size(plain.tell() + len(chunk))
            plain.write(chunk)
    except EOFError as error:
        raise CutShortError("the compressed data stop early", plain.getvalue()) from error
    return plain.getvalue()


def _measured(stream: Callable[[bytes], Iterator[bytes]]) -> Callable[[bytes, Allowance], bytes]:
    """A stream that swells as no real data do is measured first, so refusing it takes no memory."""

    def undo(content: bytes, allowance: Allowance) -> bytes:
        usual = Allowance(allowance.limits)
        usual.bytes_left = min(allowance.bytes_left, _USUAL_RATIO * len(content) + _CHUNK_BYTES)
        with suppress(LimitError):
            return _gather(stream(content), usual)
        with suppress(EOFError):
            for size_bytes in accumulate(map(len, stream(content))):
                allowance.check_size(size_bytes)
        return _gather(stream(content), allowance)

    return undo


def _gunzip(content: bytes) -> Iterator[bytes]:
    packed = io.BytesIO(content)
    while content.startswith(b"\x1f\x8b", packed.tell()):  # `cat a.gz b.gz` is a valid file
        stream = isal_zlib.decompressobj(wbits=31)
        while not stream.eof:
            piece = stream.unconsumed_tail or packed.read(_CHUNK_BYTES)
            chunk = stream.decompress(piece, _CHUNK_BYTES)
            if not (chunk or piece or stream.eof):
                raise EOFError
            yield chunk
        packed.seek(-len(stream.unused_data), io.SEEK_CUR)


def _uncompress(content: bytes, allowance: Allowance) -> bytes:
    import ncompress

    plain = io.BytesIO()

    class Rationed(io.BytesIO):
        """Ends early at the limit: an exception raised within ncompress aborts the process."""

        def read(self, size: int | None = -1) -> bytes:
            return super().read(size) if plain.tell() <= allowance.bytes_left else b""

    ncompress.decompress(Rationed(content), plain)
    allowance.check_size(plain.tell())
    return plain.getvalue()


def _bunzip(content: bytes) -> Iterator[bytes]:
    import bz2

    return _chunks(bz2.BZ2File(io.BytesIO(content)).read1)


def _unxz(content: bytes) -> Iterator[bytes]:
    import lzma

    return _chunks(lzma.LZMAFile(io.BytesIO(content)).read1)


def _expand_hatanaka(content: bytes, allowance: Allowance) -> bytes:
    """Run the CRX2RNX that the `hatanaka` package ships.

    Its Python wrapper can neither cap the output nor return the epochs before a break.
    """
    package = importlib.util.find_spec("hatanaka")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("hatanaka")
    name = "crx2rnx.exe" if sys.platform == "win32" else "crx2rnx"
    program = Path(package.origin).parent / "bin" / name
    pipe = subprocess.PIPE
    with subprocess.Popen([program, "-"], stdin=pipe, stdout=pipe, stderr=pipe) as process:
        assert process.stdin
        assert process.stdout
        assert process.stderr
        complaints: list[bytes] = []
        errors = process.stderr
        helpers = [
            threading.Thread(target=_feed, args=(process.stdin, content)),
            threading.Thread(target=lambda: complaints.append(errors.read())),
        ]
        for helper in helpers:
            helper.start()
        try:
            expanded = _gather(_chunks(process.stdout.read), allowance)
        except LimitError:
            process.kill()
            raise
        finally:
            for helper in helpers:
                helper.join()
    if process.returncode not in (0, 2):  # 2 is a warning
        complaint = " ".join(b"".join(complaints).decode("ascii", "replace").split())
        cause = complaint.removeprefix("ERROR").strip(" :").split(" start>")[0][:120]
        raise CutShortError(f"the Hatanaka data break off ({cause})", expanded)
    return expanded


def _feed(pipe: IO[bytes], content: bytes) -> None:
    # The program stops reading at the first damage, and says so itself.
    with suppress(OSError), pipe:
        pipe.write(content)


Members = Iterator[tuple[str, bytes]]
Wanted = Callable[[str], bool]


def _zip_members(content: bytes, wanted: Wanted, allowance: Allowance) -> Members:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        allowance.count_members(len(archive.infolist()))
        entries = [e for e in archive.infolist() if not e.is_dir() and wanted(e.filename)]
        allowance.check_size(sum(entry.file_size for entry in entries))
        for entry in entries:
            with archive.open(entry) as member:
                yield entry.filename, _gather(_chunks(member.read), allowance)


def _tar_members(content: bytes, wanted: Wanted, allowance: Allowance) -> Members:
    import tarfile

    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        for entry in archive:
            allowance.count_members(1)
            if entry.isfile() and wanted(entry.name) and (member := archive.extractfile(entry)):
                allowance.check_size(entry.size)
                yield entry.name, _gather(_chunks(member.read), allowance)


def _seven_zip_members(content: bytes, wanted: Wanted, allowance: Allowance) -> Members:
    import py7zr
    from py7zr.io import BytesIOFactory

    with py7zr.SevenZipFile(io.BytesIO(content)) as archive:
        entries = [entry for entry in archive.list() if not entry.is_directory]
        allowance.count_members(len(entries))
        # A solid archive is unpacked from its start, whichever member is wanted.
        allowance.check_size(sum(entry.uncompressed for entry in entries))
        unpacked = BytesIOFactory(allowance.bytes_left)
        archive.extract(
            targets=[e.filename for e in entries if wanted(e.filename)], factory=unpacked
        )
    for name, member in unpacked.products.items():
        member.seek(0)
        yield name, member.read()


def _rar_members(content: bytes, wanted: Wanted, allowance: Allowance) -> Members:
    import rarfile  # type: ignore[import-untyped,unused-ignore]

    with rarfile.RarFile(io.BytesIO(content), errors="strict") as archive:
        allowance.count_members(len(archive.infolist()))
        entries = [e for e in archive.infolist() if e.is_file() and wanted(e.filename)]
        allowance.check_size(sum(entry.file_size for entry in entries))
        for entry in entries:
            try:
                with archive.open(entry) as member:
                    yield entry.filename, _gather(_chunks(member.read), allowance)
            except rarfile.RarCannotExec as error:
                raise OSError("RAR needs unrar, unar, 7z or bsdtar on the PATH") from error


STREAMS: dict[str, Callable[[bytes, Allowance], bytes]] = {
    "gzip": _measured(_gunzip),
    "compress": _uncompress,
    "bzip2": _measured(_bunzip),
    "xz": _measured(_unxz),
    "Hatanaka": _expand_hatanaka,
}
CONTAINERS: dict[str, Callable[[bytes, Wanted, Allowance], Members]] = {
    "zip": _zip_members,
    "tar": _tar_members,
    "7z": _seven_zip_members,
    "RAR": _rar_members,
}
_SIGNATURES = {
    b"\x1f\x8b": "gzip",
    b"\x1f\x9d": "compress",
    b"\xfd7zXZ\x00": "xz",
    b"7z\xbc\xaf\x27\x1c": "7z",
    b"Rar!\x1a\x07": "RAR",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    **{b"BZh%d1AY&SY" % level: "bzip2" for level in range(1, 10)},
}


def packing_of(content: bytes) -> str | None:
    """The outermost packing, or None for a plain file."""
    if is_workbook(content):
        return None
    for signature, packing in _SIGNATURES.items():
        if content.startswith(signature):
            return packing
    if (
        content[257:262] == b"ustar"
        and content[262:263] in (b"\0", b" ")
        and b"\0" in content[:265]
    ):
        return "tar"
    return "Hatanaka" if b"COMPACT RINEX FORMAT" in content[:80] else None


def is_workbook(content: bytes) -> bool:
    """An .xlsx file is a zip archive, but one document."""
    directory = content[-(1 << 16) :]
    return content.startswith(b"PK") and b"xl/workbook.xml" in directory
