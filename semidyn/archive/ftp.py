"""FTP, and FTPS with explicit TLS and a verified certificate."""

import ftplib
import re
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from semidyn.archive.connection import (
    CHUNK_BYTES,
    AbsentError,
    Download,
    Endpoint,
    Entry,
    PassingError,
    RefusedError,
    TransferError,
    describe_os_error,
)

_DENIED = re.compile(r"permission|denied|privilege", re.IGNORECASE)
# Every byte is a Latin-1 character, so a name in any encoding survives the round trip.
_WIRE_ENCODING = "latin-1"


class _ResumingTls(ftplib.FTP_TLS):
    """Many servers accept a data connection only if it resumes the control connection's session."""

    def ntransfercmd(
        self, cmd: str, rest: int | str | None = None
    ) -> tuple[socket.socket, int | None]:
        plain, size = ftplib.FTP.ntransfercmd(self, cmd, rest)
        session = getattr(self.sock, "session", None)
        return self.context.wrap_socket(plain, server_hostname=self.host, session=session), size


class FtpConnection:
    def __init__(self, endpoint: Endpoint) -> None:
        self._timeout_s = endpoint.timeout_s
        self._has_mlsd = True
        address, login = endpoint.address, endpoint.login
        self._ftp = ftplib.FTP(encoding=_WIRE_ENCODING)
        if address.scheme == "ftps":
            context = ssl.create_default_context(cafile=endpoint.ca_file)
            self._ftp = _ResumingTls(context=context, encoding=_WIRE_ENCODING)
        try:
            with self._translated():
                self._ftp.connect(address.host, address.port, endpoint.timeout_s)
                try:
                    self._ftp.login(_to_wire(login.user), _to_wire(login.password))
                    if isinstance(self._ftp, ftplib.FTP_TLS):
                        self._ftp.prot_p()
                except ftplib.error_perm as error:
                    raise RefusedError(f"the sign-in was refused ({error})") from None
                self._ftp.voidcmd("TYPE I")
        except TransferError:
            self._ftp.close()
            raise

    def list(self, folder: str, download: Download) -> list[Entry] | None:
        with self._translated():
            self._ftp.cwd(_to_wire(folder))
            if self._has_mlsd:
                with suppress(ftplib.error_perm):
                    return [_entry(line) for line in self._lines("MLSD", download)]
                self._has_mlsd = False
            try:
                return [Entry(line.rsplit("/", 1)[-1]) for line in self._lines("NLST", download)]
            except (ftplib.error_perm, ftplib.error_temp) as error:
                if "no files" in str(error).lower():
                    return []
                if isinstance(error, ftplib.error_temp):
                    raise
                return None

    def _lines(self, command: str, download: Download) -> Iterator[str]:
        self._ftp.retrbinary(command, download.write, CHUNK_BYTES)
        lines = download.content().splitlines()
        return (line.decode("utf-8", "surrogateescape") for line in lines if line)

    def retrieve(self, path: str, known_stamp: str, download: Download) -> str | None:
        path = _to_wire(path)
        with self._translated():
            size, modified = self._ask(f"SIZE {path}"), self._ask(f"MDTM {path}")
            stamp = _stamp(size, modified)
            if stamp and stamp == known_stamp:
                return None
            size_bytes = int(size) if size.isdecimal() else None
            download.admit(size_bytes or 0)
            self._ftp.retrbinary(f"RETR {path}", download.write, CHUNK_BYTES)
        download.check_complete(size_bytes)
        return stamp

    def _ask(self, command: str) -> str:
        """Empty where the server lacks the command or the file; the download tells which."""
        try:
            return self._ftp.sendcmd(command)[4:].strip()
        except ftplib.error_perm:
            return ""

    def close(self) -> None:
        self._ftp.close()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except ssl.SSLCertVerificationError as error:
            cause = f"the server's certificate is not trusted ({error.verify_message}); set ca_file"
            raise RefusedError(cause) from None
        except ftplib.error_perm as error:
            if str(error).startswith("550") and not _DENIED.search(str(error)):
                raise AbsentError("does not exist") from None
            raise TransferError(f"the server answered {error}") from None
        except ftplib.Error as error:
            raise PassingError(f"the server answered {error}") from None
        except (OSError, EOFError) as error:
            raise PassingError(describe_os_error(error, self._timeout_s)) from None


def _to_wire(text: str) -> str:
    return text.encode("utf-8", "surrogateescape").decode(_WIRE_ENCODING)


def _stamp(size: str, modified: str) -> str:
    return f"{size} {modified[:14]}" if size and modified else ""


def _entry(line: str) -> Entry:
    """From a line such as `type=file;size=12;modify=20160105120000; name`."""
    listed, _, name = line.partition(" ")
    facts = dict(fact.partition("=")[::2] for fact in listed.lower().split(";"))
    # A link's own size and date say nothing about its target.
    is_file = facts.get("type") == "file"
    return Entry(name, _stamp(facts.get("size", ""), facts.get("modify", "")) if is_file else "")
