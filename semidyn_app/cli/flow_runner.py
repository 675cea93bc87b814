"""Runs a Prefect flow from the terminal: progress on standard error, then the summary."""

import logging
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import typer

from semidyn_app.cli.terminal import GlobalOptions, progress, say

if TYPE_CHECKING:
    from semidyn.store.runs import RunSummary

_FINDINGS_SHOWN = 25


class _ProgressHandler(logging.Handler):
    def __init__(self, mark: str) -> None:
        super().__init__()
        self._mark = mark

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, self._mark, False):
            progress(record.getMessage())


def run_flow(context: typer.Context, start: "Callable[[], RunSummary]") -> "RunSummary":
    """Exits with 1, after the summary, if any of the work failed."""
    from flows.recording import RunFailedError

    _prepare_prefect(context.ensure_object(GlobalOptions).debug)
    try:
        summary = start()
    except RunFailedError as failure:
        show_summary(failure.summary)
        raise typer.Exit(1) from failure
    show_summary(summary)
    return summary


def show_summary(summary: "RunSummary") -> None:
    findings = summary.worst_first
    for finding in findings[:_FINDINGS_SHOWN]:
        progress(str(finding))
    if len(findings) > _FINDINGS_SHOWN:
        progress(f"{len(findings) - _FINDINGS_SHOWN} more are in the report.")
    say(summary.headline)
    for note in summary.notes:
        say(note)
    if summary.model_version:
        say(f"Newest model: {summary.model_version}")
    if summary.report:
        say(f"Report: {summary.report}")


def _prepare_prefect(debug: bool) -> None:
    from prefect.client.orchestration import get_client
    from prefect.logging.configuration import setup_logging
    from prefect.settings import get_current_settings

    from semidyn.core.errors import WorkError
    from tasks.run import PROGRESS_MARK

    setup_logging()
    if not debug:
        # Prefect's own lines, tracebacks among them, still reach the dashboard.
        logging.getLogger().handlers[:] = [_ProgressHandler(PROGRESS_MARK)]
    if get_current_settings().api.url is None:
        _announce_temporary_server()
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            cause = f"the Prefect server does not answer ({type(error).__name__})"
            raise WorkError(cause, "Start it, or unset PREFECT_API_URL to use a temporary one.")


@cache
def _announce_temporary_server() -> None:
    """Once, since the server stays for every flow of this process."""
    progress("Starting a temporary Prefect server; PREFECT_API_URL names one that is running.")
