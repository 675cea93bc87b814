"""Trims the cache. Only files that semidyn itself recorded putting there are ever deleted."""

import os
import time
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path

from semidyn.archive.cache import Slot
from semidyn.core.time import SECONDS_PER_DAY
from semidyn.store.workspace import Workspace

_KINDS = ("observations", "archives", "products", "clean")
_CLEAN_FILES = ("*.clean.json", "*.clean.rnx.gz")
_IN_USE_S = 3600


def trim_cache(workspace: Workspace, needed: Collection[date], finished: Collection[date]) -> int:
    """Delete whole days, least recently fetched first. Returns the number of bytes freed.

    A day fetched within the hour may be another run's, so it stays unless this run `finished` it.
    """
    options = workspace.settings.cache
    folders: dict[str, list[Path]] = defaultdict(list)
    for kind in _KINDS:
        for folder in (workspace.cache_dir / kind).glob("[12][0-9][0-9][0-9]/[0-3][0-9][0-9]"):
            folders[folder.parent.name + folder.name].append(folder)
    usage = {day: _usage(of_day) for day, of_day in folders.items()}
    excess_bytes = sum(size for _, size in usage.values()) - options.max_gb * 1e9
    kept, done = ({f"{day:%Y%j}" for day in days} for days in (needed, finished))
    freed_bytes = 0
    for day, (fetched, size_bytes) in sorted(usage.items(), key=lambda item: item[1]):
        age_s = time.time() - fetched
        is_due = age_s > options.keep_days * SECONDS_PER_DAY or freed_bytes < excess_bytes
        if is_due and day not in kept and (age_s > _IN_USE_S or day in done):
            for folder in folders[day]:
                _delete_our_files(folder)
            freed_bytes += size_bytes
    return freed_bytes


def _usage(folders: list[Path]) -> tuple[float, int]:
    """When the newest file was written, and the size of all."""
    newest, size_bytes = 0.0, 0
    for folder in folders:
        for parent, _, names in os.walk(folder):
            for name in names:
                with suppress(FileNotFoundError):
                    status = os.lstat(f"{parent}/{name}")
                    newest, size_bytes = max(newest, status.st_mtime), size_bytes + status.st_size
    return newest, size_bytes


def _our_files(folder: Path) -> Iterator[Path]:
    for receipt in folder.glob("*/receipt.json"):
        slot = Slot(receipt.parent)
        yield from (*map(slot.path, slot.load()), receipt)
    for pattern in _CLEAN_FILES:
        yield from folder.glob(pattern)


def _delete_our_files(folder: Path) -> None:
    for path in list(_our_files(folder)):
        with suppress(OSError):
            path.unlink()
    for parent, _, _ in os.walk(folder, topdown=False):
        with suppress(OSError):  # Not empty: someone else's file is in it.
            Path(parent).rmdir()
