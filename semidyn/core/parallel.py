"""Shares work out among processes."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from semidyn.core.errors import WorkError

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`: calls a picklable function on each batch, and gives the results in order."""

Job = TypeVar("Job")
Result = TypeVar("Result")


def in_batches(
    spread: Spread, work: Callable[[Sequence[Job]], list[Result]], jobs: Sequence[Job], size: int
) -> list[Result]:
    batches = [jobs[n : n + size] for n in range(0, len(jobs), size)]
    results = map(work, batches) if len(batches) <= 1 else spread(work, batches)
    return [result for batch in results for result in batch]


@contextmanager
def processes(count: int | None = None) -> Iterator[Spread]:
    """A `spread` over this many processes, or one for each core. They start on first use."""
    count = count or usable_cores()
    if count == 1:
        yield map
        return
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    # Forking a process that has threads, as Prefect's and Arrow's have, can deadlock.
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))
    try:
        yield pool.map
    except BrokenProcessPool as error:
        cause = "a worker process died, perhaps for lack of memory"
        raise WorkError(cause, "Run again with fewer workers.") from error
    finally:
        pool.shutdown(cancel_futures=True)


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else min(os.cpu_count() or 1, 61)
