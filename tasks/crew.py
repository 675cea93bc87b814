"""Shares heavy work out among this machine's processes, or among a Dask cluster's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

import loky
from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import ThreadPoolTaskRunner

from semidyn.core.errors import InputError, WorkError
from semidyn.store.run_options import ComputeOptions

Result = TypeVar("Result")


class Crew(Protocol):
    def spread(self, function: Callable[[Any], Result], items: Sequence[Any]) -> list[Result]:
        """Like `map`, for work too fine to deserve a Prefect task each."""

    def submit(
        self, task: Task[..., Result], parameters: Mapping[str, Any]
    ) -> PrefectFuture[Result]:
        """Start a task. It gets a `perform` parameter, through which it does its heavy call."""


class Perform(Protocol):
    def __call__(self, function: Callable[[Any], Result], item: Any) -> Result: ...


@contextmanager
def assemble_crew(options: ComputeOptions) -> Iterator[Crew]:
    if options.dask_scheduler:
        with _dask_crew(options.dask_scheduler) as crew:
            yield crew
    else:
        count = options.workers or loky.cpu_count()
        with ThreadPoolTaskRunner[Any](max_workers=count) as runner:
            yield _LocalCrew(runner, count)


class _LocalCrew:
    """Tasks run in threads and hand their arithmetic to processes, which never load Prefect."""

    def __init__(self, runner: ThreadPoolTaskRunner[Any], count: int) -> None:
        self._runner = runner
        self._count = count

    def spread(self, function: Callable[[Any], Result], items: Sequence[Any]) -> list[Result]:
        if self._count == 1:
            return list(map(function, items))
        try:
            return list(self._pool().map(function, items))
        except BrokenExecutor as error:
            cause = "a worker process died, perhaps for lack of memory"
            raise WorkError(cause, "Run again, or lower workers under [compute].") from error

    def submit(
        self, task: Task[..., Result], parameters: Mapping[str, Any]
    ) -> PrefectFuture[Result]:
        return self._runner.submit(task, {**parameters, "perform": self._perform})

    def _perform(self, function: Callable[[Any], Result], item: Any) -> Result:
        return self.spread(function, [item])[0]

    def _pool(self) -> Executor:
        """The same pool each time, or a new one if a worker has died."""
        pool: Executor = loky.get_reusable_executor(self._count, timeout=20)
        return pool


class _DaskCrew:
    def __init__(self, runner: Any) -> None:
        self._runner = runner

    def spread(self, function: Callable[[Any], Result], items: Sequence[Any]) -> list[Result]:
        from distributed import Client

        # The base class's method, since Prefect's client takes only tasks.
        client = self._runner.client
        futures = [Client.submit(client, function, item, pure=False) for item in items]
        return [future.result() for future in futures]

    def submit(
        self, task: Task[..., Result], parameters: Mapping[str, Any]
    ) -> PrefectFuture[Result]:
        future: PrefectFuture[Result] = self._runner.submit(task, {**parameters, "perform": _call})
        return future


def _call(function: Callable[[Any], Result], item: Any) -> Result:
    return function(item)


@contextmanager
def _dask_crew(address: str) -> Iterator[Crew]:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError as error:
        remedy = "Install semidyn with its `dask` extra, here and on the workers."
        raise InputError("dask_scheduler is set, but prefect-dask is absent", remedy) from error
    with DaskTaskRunner(address=address, client_kwargs={"set_as_default": False}) as runner:
        try:
            runner.client.wait_for_workers(1, timeout=60)
        except OSError as error:
            remedy = "Start it, or correct dask_scheduler under [compute]."
            raise WorkError(f"no Dask cluster with workers is at {address}", remedy) from error
        yield _DaskCrew(runner)
