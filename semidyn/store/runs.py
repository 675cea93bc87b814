"""The record of each run, kept in the workspace so that it outlives Prefect's database."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from enum import StrEnum
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel, Field, ValidationError

from semidyn.core.files import write_text
from semidyn.store.workspace import Workspace


class Verdict(StrEnum):
    RUNNING = "running"
    INTERRUPTED = "interrupted"
    OK = "ok"
    DEGRADED = "degraded"
    """Everything that could be done was done, but something needs a look."""
    FAILED = "failed"


class Finding(BaseModel):
    """Something that an operator should know, with its cause and remedy."""

    subject: str
    message: str
    failed: bool = False

    @property
    def severity(self) -> str:
        return "Error" if self.failed else "Warning"

    def __str__(self) -> str:
        return f"{self.severity}: {self.subject}: {self.message}"


class RunSummary(BaseModel):
    """What one run of a flow did."""

    flow: str
    id: str = Field(default_factory=lambda: uuid.uuid4().hex[:8])
    started: datetime = Field(default_factory=lambda: datetime.now(UTC))
    finished: datetime | None = None
    verdict: Verdict = Verdict.RUNNING
    first_day: date | None = None
    last_day: date | None = None
    days_solved: int = 0
    days_unchanged: int = 0
    station_days: dict[str, int] = {}
    """How many ended in each status, whether in this run or unchanged from an earlier one."""
    findings: list[Finding] = []
    notes: list[str] = []
    model_version: str | None = None
    report: Path | None = None
    stage_seconds: dict[str, float] = {}

    def note(self, message: str) -> None:
        """A result that needs no action."""
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, subject: str, message: str) -> None:
        self._add(Finding(subject=subject, message=message))

    def fail(self, subject: str, message: str) -> None:
        self._add(Finding(subject=subject, message=message, failed=True))

    def conclude(self) -> None:
        self.finished = datetime.now(UTC)
        if any(finding.failed for finding in self.findings):
            self.verdict = Verdict.FAILED
        else:
            self.verdict = Verdict.DEGRADED if self.findings else Verdict.OK

    @property
    def worst_first(self) -> list[Finding]:
        return sorted(self.findings, key=lambda finding: not finding.failed)

    @property
    def headline(self) -> str:
        parts = [f"{self.flow.capitalize()} {self.verdict}"]
        if self.first_day:
            days = f"{self.days_solved} solved, {self.days_unchanged} unchanged"
            parts.append(f"Days {self.first_day} to {self.last_day}: {days}")
        if self.station_days:
            counts = ", ".join(f"{count} {status}" for status, count in self.station_days.items())
            parts.append(f"Station-days: {counts}")
        return ". ".join(parts) + "."

    def _add(self, finding: Finding) -> None:
        if finding not in self.findings:
            self.findings.append(finding)


class RunLog:
    def __init__(self, workspace: Workspace) -> None:
        self._folder = workspace.root / "runs"

    @contextmanager
    def recording(self, summary: RunSummary) -> Iterator[None]:
        """Keep a record while a run lasts.

        The system frees the lock however the process ends, which is how a reader tells a run in
        progress from one that was killed.
        """
        lock = FileLock(self._path(summary).with_suffix(".lock"))
        with lock:
            self.save(summary)
            try:
                yield
            finally:
                self.save(summary)
        Path(lock.lock_file).unlink(missing_ok=True)

    def save(self, summary: RunSummary) -> None:
        write_text(self._path(summary), summary.model_dump_json(indent=1) + "\n")

    def latest(self, count: int) -> list[RunSummary]:
        """Newest first."""
        return [self._load(path) for path in sorted(self._folder.glob("[0-9]*.json"))[::-1][:count]]

    def _path(self, summary: RunSummary) -> Path:
        return self._folder / f"{summary.started:%Y%m%dT%H%M%S.%fZ}-{summary.id}.json"

    def _load(self, path: Path) -> RunSummary:
        try:
            summary = RunSummary.model_validate_json(path.read_bytes())
        except ValidationError:
            # A log entry is no reason to refuse the status or the report.
            written = datetime.fromtimestamp(path.stat().st_mtime, UTC)
            summary = RunSummary(flow="unknown run", started=written, verdict=Verdict.INTERRUPTED)
            summary.warn(path.name, "This record is damaged. Delete it.")
        if summary.verdict is Verdict.RUNNING and not _is_held(path.with_suffix(".lock")):
            summary.verdict = Verdict.INTERRUPTED
        return summary


def _is_held(path: Path) -> bool:
    if not path.exists():
        return False
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True
