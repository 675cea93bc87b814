"""What every kind of source can do, and the ways in which it can fail."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from semidyn.archive.address import Address
from semidyn.archive.unpack import LIMITS

CHUNK_BYTES = 1 << 18


class TransferError(Exception):
    """Trying again at once would not help."""


class AbsentError(TransferError):
    """The server answered, and has no such file or folder."""


class PassingError(TransferError):
    """A stall, a dropped connection or a busy server: worth another try."""


class RefusedError(TransferError):
    """The sign-in or the server's identity failed. More tries could lock the account."""


class ContentError(TransferError):
    """What came is not the file."""


@dataclass(frozen=True)
class Entry:
    name: str
    stamp: str = ""
    """Changes when the file does. Empty where the listing does not tell."""


@dataclass(frozen=True)
class Login:
    user: str = ""
    password: str = field(default="", repr=False)
    token: str = field(default="", repr=False)


@dataclass(frozen=True)
class Endpoint:
    """All that is needed to open a connection."""

    address: Address
    login: Login
    timeout_s: float
    key_file: Path | None = None
    known_hosts: Path | None = None
    ca_file: Path | None = None


class Download:
    """Collects one transfer's bytes, within the limits of size and time."""

    def __init__(self, limit_s: float, size_limit_bytes: int = LIMITS.size_bytes) -> None:
        self._limit_s = limit_s
        self._deadline = time.monotonic() + limit_s
        self._size_limit_bytes = size_limit_bytes
        self._chunks: list[bytes] = []
        self._size_bytes = 0

    def admit(self, size_bytes: int) -> None:
        if size_bytes > self._size_limit_bytes:
            raise ContentError(f"is larger than the limit of {self._size_limit_bytes >> 20} MB")

    def write(self, chunk: bytes) -> None:
        self._size_bytes += len(chunk)
        self.admit(self._size_bytes)
        if time.monotonic() > self._deadline:
            raise PassingError(f"the transfer took more than {self._limit_s:g} s")
        self._chunks.append(chunk)

    def check_complete(self, size_bytes: int | None) -> None:
        if size_bytes is not None and self._size_bytes < size_bytes:
            raise PassingError(f"the transfer ended after {self._size_bytes} of {size_bytes} bytes")

    def content(self) -> bytes:
        return b"".join(self._chunks)


class Connection(Protocol):
    def list(self, folder: str, download: Download) -> list[Entry] | None:
        """The folder's files and folders; None if the server does not tell."""

    def retrieve(self, path: str, known_stamp: str, download: Download) -> str | None:
        """Download a file and return its stamp; or return None if it still has `known_stamp`."""

    def close(self) -> None: ...


def describe_os_error(error: BaseException, timeout_s: float) -> str:
    if isinstance(error, TimeoutError):
        return f"no answer within {timeout_s:g} s"
    if isinstance(error, EOFError | ConnectionResetError | BrokenPipeError):
        return "the connection was dropped"
    return str(getattr(error, "strerror", None) or error) or type(error).__name__
