"""Listing folders, and writes that either happen whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from semidyn.core.assumptions import report_assumptions
from semidyn.core.errors import WorkError
from semidyn.core.fingerprint import bytes_digest

_WRITE_REMEDY = "Check that the disk has room and that you may write there."


def files_in(paths: Iterable[Path]) -> list[Path]:
    """Each once. A folder stands for its visible files, or for itself if it has none."""
    files: list[Path] = []
    for path in paths:
        within = sorted(filter(Path.is_file, path.glob("[!.]*"))) if path.is_dir() else []
        files += within or [path]
    return list(dict.fromkeys(files))


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a path to fill with a file or a new folder; it becomes `target` on success.

    The temporary name starts with a dot, so Parquet readers pass over one left by a crash, and
    keeps the suffix, for writers that choose a format by it.
    """
    temporary = target.with_name(f".partial-{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        if temporary.is_file():
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        cause = f"cannot be written: {error.strerror or error}"
        raise WorkError(cause, _WRITE_REMEDY, target) from error
    finally:
        if temporary.is_dir():
            shutil.rmtree(temporary)
        elif temporary.exists():
            temporary.unlink()


def write_bytes(target: Path, content: bytes) -> None:
    with atomic_path(target) as temporary:
        temporary.write_bytes(content)


def write_text(target: Path, text: str) -> None:
    """UTF-8, with line ends as given on every platform."""
    write_bytes(target, text.encode())


def keep_original(path: Path) -> None:
    """Copy a user's file before it is written afresh in a form that holds less, and say so."""
    content = path.read_bytes()
    copy = path.with_name(f"{path.name}.original-{bytes_digest(content)[:8]}")
    write_bytes(copy, content)
    report_assumptions(path, f"was written afresh in the standard form; it is kept as {copy.name}")
