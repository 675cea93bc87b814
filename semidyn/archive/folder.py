"""A folder on a disk or a network share. It is only ever read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from semidyn.archive.connection import (
    CHUNK_BYTES,
    AbsentError,
    Download,
    Entry,
    PassingError,
    TransferError,
)


class FolderConnection:
    def list(self, folder: str, download: Download) -> list[Entry]:
        with _translated():
            return [Entry(child.name) for child in Path(folder).iterdir()]

    def retrieve(self, path: str, known_stamp: str, download: Download) -> str | None:
        file = Path(path)
        with _translated():
            status = file.stat()
            if not file.is_file():
                raise AbsentError("is not a file")
            # The change time catches a copy that kept the old file's size and date.
            stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
            if stamp == known_stamp:
                return None
            download.admit(status.st_size)
            with file.open("rb") as stream:
                while chunk := stream.read(CHUNK_BYTES):
                    download.write(chunk)
        return stamp

    def close(self) -> None:
        """Nothing is held open."""


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, NotADirectoryError):
        raise AbsentError("does not exist") from None
    except PermissionError:
        raise TransferError("permission denied") from None
    except OSError as error:
        raise PassingError(error.strerror or str(error)) from None
