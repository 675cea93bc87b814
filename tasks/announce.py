"""Tells people how a run went: an artifact on the dashboard, and a notification if it is bad."""

import inspect
import os
import re

from prefect.artifacts import create_markdown_artifact
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.utilities.asyncutils import run_coro_as_sync

from semidyn.core.errors import WorkError
from semidyn.store.notices import Notice, notice_of_run, post_notice
from semidyn.store.runs import RunSummary, Verdict
from semidyn.store.workspace import Workspace
from tasks.run import step
from tasks.secrets import block_reader

REPORT_ADDRESS = "SEMIDYN_REPORT_ADDRESS"
"""The variable by which `semidyn serve` tells its runs where it shows the report."""

_MOST_FINDINGS = 100


@step("announce")
def announce(workspace: Workspace, summary: RunSummary) -> None:
    options = workspace.settings.notify
    if summary.verdict is Verdict.FAILED or (
        summary.verdict is Verdict.DEGRADED and options.on_degraded
    ):
        for problem in notify(workspace, notice_of_run(workspace, summary)):
            summary.warn("Notification", problem)
    create_markdown_artifact(
        _markdown(workspace, summary),
        key=f"{summary.flow}-summary",
        description=_plain(summary.headline),
    )


def notify(workspace: Workspace, notice: Notice) -> list[str]:
    """Send to every channel that is set, and return what went wrong."""
    options, problems = workspace.settings.notify, []
    if options.webhook:
        try:
            post_notice(notice, options.webhook, block_reader([options.webhook]))
        except WorkError as error:
            problems.append(str(error))
    if options.block:
        try:
            _notify_block(options.block, notice)
        except Exception as error:  # Its message may quote the block's address or key.
            cause = f"The block {options.block} did not send ({type(error).__name__})."
            problems.append(f"{cause} Check it on the dashboard's Blocks page.")
    return problems


def _notify_block(name: str, notice: Notice) -> None:
    block = Block.load(name)
    if not isinstance(block, NotificationBlock):
        raise TypeError("not a notification block")
    # Most of them otherwise fail without a word.
    with block.raise_on_failure():
        sending = block.notify(notice.text, subject=notice.title)
        if inspect.isawaitable(sending):
            run_coro_as_sync(sending)


def _markdown(workspace: Workspace, summary: RunSummary) -> str:
    lines = [f"# {_plain(workspace.settings.name)}", "", f"**{_plain(summary.headline)}**", ""]
    if workspace.settings.simulated:
        lines += ["The data are simulated.", ""]
    if summary.report:
        lines += [f"Report: {_plain(str(summary.report))}", ""]
        if address := workspace.settings.report.address or os.environ.get(REPORT_ADDRESS):
            lines += [f"[Open the report](<{address}>)", ""]
    if summary.model_version:
        lines += [f"Newest model: {summary.model_version}", ""]
    if summary.findings:
        lines += ["| | Subject | Cause and remedy |", "|---|---|---|"]
        lines += [
            f"| {f.severity} | {_plain(f.subject)} | {_plain(f.message)} |"
            for f in summary.worst_first[:_MOST_FINDINGS]
        ]
        lines += [""]
    return "\n".join([*lines, *(f"- {_plain(note)}" for note in summary.notes)])


def _plain(text: str) -> str:
    """Users' names must not become links, tags or table cells."""
    return re.sub(
        r"[\\`*_\[\]<>|&#!~:@]", lambda mark: f"&#{ord(mark[0])};", " ".join(text.split())
    )
