"""Shows how far a run has come, in the log and as a bar on the dashboard."""

import time
from datetime import timedelta
from uuid import UUID

from prefect.artifacts import create_progress_artifact, update_progress_artifact

from tasks.run import Run

_BAR_WIDTH = 20


class Progress:
    def __init__(self, run: Run, total_days: int) -> None:
        self._run = run
        self._total_days = total_days
        self._started = time.monotonic()
        artifact = create_progress_artifact(0.0, description="Days done")
        assert isinstance(artifact, UUID)
        self._artifact = artifact

    def reach(self, done_days: int) -> None:
        share = done_days / self._total_days
        update_progress_artifact(self._artifact, 100 * share)
        # Unchanged days take no time, so a resumed run is judged by the days that it solved.
        solved_days = self._run.summary.days_solved or done_days
        left_s = (time.monotonic() - self._started) / solved_days * (self._total_days - done_days)
        estimate = f", about {timedelta(seconds=round(left_s))} left" if share < 1 else ""
        bar = ("#" * round(_BAR_WIDTH * share)).ljust(_BAR_WIDTH, "-")
        self._run.tell(f"[{bar}] {done_days} of {self._total_days} days{estimate}")
