"""SFTP. The server's key must be known beforehand; an unknown or changed one is refused."""

import getpass
import logging
import stat
from collections.abc import Iterator
from contextlib import contextmanager

import paramiko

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

# Its thread logs a traceback for each failure that is also raised, and reported, here.
_LOG_CHANNEL = "semidyn.paramiko"
logging.getLogger(_LOG_CHANNEL).disabled = True
logging.getLogger(_LOG_CHANNEL).propagate = False
logging.getLogger(_LOG_CHANNEL).addHandler(logging.NullHandler())


class _RefuseUnknownKey(paramiko.MissingHostKeyPolicy):
    def missing_host_key(
        self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey
    ) -> None:
        raise RefusedError(
            f"the host key {key.fingerprint} is not known; confirm it with the server's operator "
            "and add it to known_hosts"
        )


class SftpConnection:
    def __init__(self, endpoint: Endpoint) -> None:
        self._timeout_s = endpoint.timeout_s
        self._client = paramiko.SSHClient()
        try:
            with self._translated():
                self._sign_in(endpoint)
                self._sftp = self._open_sftp()
        except TransferError:
            self._client.close()
            raise

    def _sign_in(self, endpoint: Endpoint) -> None:
        client, login = self._client, endpoint.login
        client.set_log_channel(_LOG_CHANNEL)
        try:
            client.load_system_host_keys()
            if endpoint.known_hosts:
                client.load_system_host_keys(str(endpoint.known_hosts))
        except (paramiko.hostkeys.InvalidHostKey, ValueError):
            raise RefusedError("a known_hosts file has a line that is not a host key") from None
        client.set_missing_host_key_policy(_RefuseUnknownKey())
        uses_own_keys = not login.password and not endpoint.key_file
        client.connect(
            endpoint.address.host,
            endpoint.address.port,
            username=login.user or getpass.getuser(),
            password=None if endpoint.key_file else login.password or None,
            passphrase=login.password or None,
            key_filename=str(endpoint.key_file) if endpoint.key_file else None,
            allow_agent=uses_own_keys,
            look_for_keys=uses_own_keys,
            timeout=self._timeout_s,
            banner_timeout=self._timeout_s,
            auth_timeout=self._timeout_s,
            channel_timeout=self._timeout_s,
        )

    def _open_sftp(self) -> paramiko.SFTPClient:
        """As `open_sftp`, but with the time limit in force during its handshake."""
        transport = self._client.get_transport()
        assert transport
        channel = transport.open_session(timeout=self._timeout_s)
        channel.settimeout(self._timeout_s)
        channel.invoke_subsystem("sftp")
        return paramiko.SFTPClient(channel)

    def list(self, folder: str, download: Download) -> list[Entry] | None:
        with self._translated():
            try:
                return [
                    Entry(item.filename, _stamp(item)) for item in self._sftp.listdir_attr(folder)
                ]
            except (PermissionError, UnicodeDecodeError):
                return None

    def retrieve(self, path: str, known_stamp: str, download: Download) -> str | None:
        with self._translated():
            status = self._sftp.stat(path)
            if (stamp := _stamp(status)) and stamp == known_stamp:
                return None
            download.admit(status.st_size or 0)
            with self._sftp.open(path, "rb") as file:
                file.prefetch(status.st_size)
                while chunk := file.read(CHUNK_BYTES):
                    download.write(chunk)
        download.check_complete(status.st_size)
        return stamp

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except paramiko.BadHostKeyException as error:
            cause = (
                f"the host key has changed to {error.key.fingerprint}; ask the server's operator"
            )
            raise RefusedError(cause) from None
        except paramiko.AuthenticationException:
            raise RefusedError("the sign-in was refused") from None
        except FileNotFoundError:
            raise AbsentError("does not exist") from None
        except PermissionError:
            raise TransferError("permission denied") from None
        except (OSError, EOFError, paramiko.SSHException, paramiko.SFTPError) as error:
            raise PassingError(describe_os_error(error, self._timeout_s)) from None


def _stamp(status: paramiko.SFTPAttributes) -> str:
    is_file = stat.S_ISREG(status.st_mode or 0)
    return f"{status.st_size} {status.st_mtime}" if is_file and status.st_mtime else ""
