"""One server: a few reused connections, retries with back-off, and knowing when to give up."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from semidyn.archive.connection import (
    AbsentError,
    Connection,
    Download,
    Endpoint,
    Entry,
    PassingError,
    RefusedError,
    TransferError,
)
from semidyn.archive.credentials import without_secrets
from semidyn.archive.options import TransferOptions

Result = TypeVar("Result")

_FAILURES_BEFORE_GIVING_UP = 3
_REST_S = 600
_IDLE_LIMIT_S = 30  # servers hang up on idle clients, as while a day is being solved
_LISTING_LIMIT_BYTES = 64 << 20


@dataclass(frozen=True)
class Retrieved:
    stamp: str
    content: bytes


class Host:
    """Safe to share between threads."""

    def __init__(self, endpoint: Callable[[], Endpoint], options: TransferOptions) -> None:
        self._find_endpoint = endpoint
        self._endpoint: Endpoint | None = None
        self._options = options
        self._pool = threading.Condition()
        self._idle: list[Connection] = []
        self._busy = 0
        self._most_busy = options.connections
        self._last_used = 0.0
        self._failures_in_a_row = 0
        self._down_reason = ""
        self._down_until = 0.0

    def list(self, folder: str) -> list[Entry] | None:
        limit_s = self._options.transfer_limit_s
        return self._run(lambda link: link.list(folder, Download(limit_s, _LISTING_LIMIT_BYTES)))

    def retrieve(self, path: str, known_stamp: str = "") -> Retrieved | None:
        """None if the file still has `known_stamp`."""

        def transfer(connection: Connection) -> Retrieved | None:
            download = Download(self._options.transfer_limit_s)
            stamp = connection.retrieve(path, known_stamp, download)
            return None if stamp is None else Retrieved(stamp, download.content())

        return self._run(transfer)

    def close(self) -> None:
        with self._pool:
            while self._idle:
                self._idle.pop().close()

    def _run(self, operation: Callable[[Connection], Result]) -> Result:
        try:
            return self._with_retries(operation)
        except TransferError as error:
            message = str(error)
            if self._endpoint:
                message = without_secrets(message, self._endpoint.login)
            raise type(error)(" ".join(message.split())) from None

    def _with_retries(self, operation: Callable[[Connection], Result]) -> Result:
        attempt = 0
        while True:
            has_connected = False
            try:
                connection = self._take()
                has_connected = True
                return self._use(connection, operation)
            except RefusedError as error:
                self._rest(str(error), float("inf"))
                raise
            except PassingError as error:
                self.close()  # the idle ones have probably timed out too
                if attempt == self._options.retries:
                    self._failures_in_a_row += 1
                    cause = f"{error} ({attempt + 1} attempt(s))"
                    # Otherwise each of hundreds of stations would wait for the same dead server.
                    if not has_connected or self._failures_in_a_row >= _FAILURES_BEFORE_GIVING_UP:
                        self._rest(cause, _REST_S)
                    raise PassingError(cause) from None
            time.sleep(self._options.backoff_s * 2**attempt)
            attempt += 1

    def _rest(self, reason: str, duration_s: float) -> None:
        if self._endpoint is None or self._endpoint.address.scheme != "file":
            self._down_reason, self._down_until = reason, time.monotonic() + duration_s

    def _take(self) -> Connection:
        """One sign-in at a time, so that a wrong password is tried only once."""
        with self._pool:
            if time.monotonic() - self._last_used > _IDLE_LIMIT_S:
                self.close()
            while time.monotonic() >= self._down_until:
                if not self._idle and self._busy < self._most_busy:
                    self._open_another()
                if self._idle:
                    self._busy += 1
                    return self._idle.pop()
                self._pool.wait()
            raise TransferError(self._down_reason)

    def _open_another(self) -> None:
        try:
            self._endpoint = self._endpoint or self._find_endpoint()
            self._idle.append(_connect(self._endpoint))
        except TransferError as error:
            if self._busy:  # the server works, but allows us no more connections
                self._most_busy = self._busy
                return
            if isinstance(error, RefusedError):
                self._rest(str(error), float("inf"))
            raise

    def _use(self, connection: Connection, operation: Callable[[Connection], Result]) -> Result:
        is_reusable = False
        try:
            result = operation(connection)
            is_reusable = True
            return result
        except AbsentError:
            is_reusable = True
            raise
        finally:
            if not is_reusable:
                connection.close()
            with self._pool:
                if is_reusable:
                    self._failures_in_a_row = 0
                    self._idle.append(connection)
                self._busy -= 1
                self._last_used = time.monotonic()
                self._pool.notify_all()


def _connect(endpoint: Endpoint) -> Connection:
    """Each protocol's library is loaded only when a source needs it."""
    scheme = endpoint.address.scheme
    for file in (endpoint.key_file, endpoint.known_hosts, endpoint.ca_file):
        if file and not file.is_file():
            raise RefusedError(f"{file} does not exist")
    try:
        if scheme == "file":
            from semidyn.archive.folder import FolderConnection

            return FolderConnection()
        if scheme == "sftp":
            from semidyn.archive.sftp import SftpConnection

            return SftpConnection(endpoint)
        if scheme in ("ftp", "ftps"):
            from semidyn.archive.ftp import FtpConnection

            return FtpConnection(endpoint)
        from semidyn.archive.web import WebConnection

        return WebConnection(endpoint)
    except (OSError, ValueError) as error:
        raise RefusedError(
            f"the key, certificate or proxy settings are unusable: {error}"
        ) from None
