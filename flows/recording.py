"""What surrounds every flow: its record in the workspace, its report and its final state."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

from prefect.states import Completed, Failed

from semidyn.core.assumptions import hear_assumptions
from semidyn.core.errors import WorkError, describe_error
from semidyn.store.runs import RunLog, RunSummary, Verdict
from semidyn.store.workspace import Workspace
from tasks.announce import announce
from tasks.crew import assemble_crew
from tasks.report import write_reports
from tasks.run import Run


class RunFailedError(WorkError):
    """Some of a run's work failed. The rest is stored, and `summary` says which."""

    summary: RunSummary


@contextmanager
def recorded_run(folder: Path, flow: str) -> Iterator[Run]:
    workspace, summary = Workspace.open(folder), RunSummary(flow=flow)
    with RunLog(workspace).recording(summary), hear_assumptions(summary.note):
        try:
            with assemble_crew(workspace.settings.compute) as crew:
                run = Run(workspace, summary, crew)
                yield run
                summary.conclude()
                with run.stage("report"):
                    write_reports(run)
        except Exception as error:
            summary.fail("Run", describe_error(error))
            summary.conclude()
            announce(workspace, summary)
            raise
        summary.conclude()
        announce(workspace, summary)
        summary.conclude()


def final_state(run: Run) -> RunSummary:
    """To be returned by the flow. Prefect unwraps the state, so that callers get the summary."""
    summary = run.summary
    if summary.verdict is Verdict.FAILED:
        error = RunFailedError(summary.headline, "See `semidyn status` or the report.")
        error.summary = summary
        return cast(RunSummary, Failed(message=summary.headline, data=error))
    name = "Degraded" if summary.verdict is Verdict.DEGRADED else "Completed"
    return cast(RunSummary, Completed(name=name, message=summary.headline, data=summary))
