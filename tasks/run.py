"""What the tasks of one run share."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import MissingContextError

from semidyn.core.errors import SemidynError, describe_error
from semidyn.series import NetworkFit
from semidyn.store.runs import RunSummary
from semidyn.store.workspace import Workspace
from stations import Register
from tasks.crew import Crew

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

PROGRESS_MARK = "semidyn_progress"
"""Set on the log records that a person at the terminal should see."""


class Run:
    """A plain class, not a dataclass, so that Prefect does not search it at every task call."""

    def __init__(self, workspace: Workspace, summary: RunSummary, crew: Crew) -> None:
        self.workspace = workspace
        self.settings = workspace.settings
        self.summary = summary
        self.crew = crew
        # Read once: an edit made during the run must not be recorded as already solved.
        self.register = Register.load(workspace.register_dir)
        self.fit: NetworkFit | None = None

    @contextmanager
    def stage(self, name: str, subject: str = "") -> Iterator[None]:
        """Time a stage. Its failure becomes a finding, and the run goes on with what it can."""
        started = time.perf_counter()
        try:
            yield
        except Exception as error:
            self.summary.fail(subject or name.capitalize(), describe_error(error))
            if not isinstance(error, SemidynError):
                _logger().exception("The %s stage failed", name)
        finally:
            seconds = self.summary.stage_seconds
            seconds[name] = round(seconds.get(name, 0.0) + time.perf_counter() - started, 2)

    def tell(self, message: str) -> None:
        """Progress, for the dashboard's log and the terminal."""
        _logger().info("%s", message, extra={PROGRESS_MARK: True})


def _logger() -> "logging.Logger | logging.LoggerAdapter[logging.Logger]":
    try:
        return get_run_logger()
    except MissingContextError:
        return logging.getLogger("semidyn")


def step(
    run_name: str,
) -> Callable[[Callable[Parameters, Result]], Task[Parameters, Result]]:
    """A task that Prefect never caches: the workspace's fingerprints decide what is redone."""
    return task(task_run_name=run_name, cache_policy=NO_CACHE, persist_result=False)
