"""What to tell operators when a run goes wrong or does not happen, and a webhook to tell it by."""

import logging
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import httpx

from semidyn.core.errors import WorkError
from semidyn.core.secrets import BlockReader, SecretError, read_secret
from semidyn.store.runs import RunLog, RunSummary
from semidyn.store.workspace import Workspace

_MOST_FINDINGS = 10
_RUNS_SEARCHED = 200
_REMEDY = "Check webhook under [notify], and the service behind it."


@dataclass(frozen=True)
class Notice:
    kind: str
    """`failed`, `degraded` or `silent`."""
    title: str
    text: str


def notice_of_run(workspace: Workspace, summary: RunSummary) -> Notice:
    findings = summary.worst_first
    lines = [summary.headline, *map(str, findings[:_MOST_FINDINGS])]
    if len(findings) > _MOST_FINDINGS:
        lines.append(f"{len(findings) - _MOST_FINDINGS} more are in the report.")
    title = f"{workspace.settings.name}: {summary.flow} {summary.verdict}"
    return Notice(summary.verdict.value, title, "\n".join(lines))


def notice_of_silence(workspace: Workspace) -> Notice | None:
    """None if a nightly run has finished lately, or the workspace is too new to have had one."""
    runs = RunLog(workspace).latest(_RUNS_SEARCHED)
    finished = [run.finished for run in runs if run.flow == "nightly" and run.finished]
    since = max(finished, default=workspace.created)
    if datetime.now(UTC) - since < timedelta(hours=workspace.settings.notify.silence_hours):
        return None
    text = (
        f"No nightly run has finished since {since:%Y-%m-%d %H:%M} UTC. "
        "Check that `semidyn serve` or the worker is running, and see `semidyn status`."
    )
    return Notice("silent", f"{workspace.settings.name}: no nightly run", text)


def post_notice(notice: Notice, secret: str, read_block: BlockReader | None = None) -> None:
    """Post JSON to the address kept in `env:NAME` or `block:NAME`. No message ever quotes it."""
    # httpx logs every address that it requests, at INFO.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    try:
        address = read_secret(secret, read_block)
    except SecretError as error:
        raise WorkError(f"the webhook has no address: {error.cause}", error.remedy) from None
    body = {"kind": notice.kind, "title": notice.title, "text": f"{notice.title}\n{notice.text}"}
    try:
        reply = httpx.post(address, json=body, timeout=20)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise WorkError(f"the webhook was not reached ({type(error).__name__})", _REMEDY) from None
    if not reply.is_success:
        raise WorkError(f"the webhook answered {reply.status_code}", _REMEDY)
