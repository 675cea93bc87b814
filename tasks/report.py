"""Writes the quality report."""

from filelock import FileLock

from semidyn.report.pages import write_report
from semidyn.report.subject import Subject
from semidyn.store.results import FitStore
from tasks.run import Run, step


@step("write report")
def write_reports(run: Run) -> None:
    run.tell("Writing the report")
    workspace, register = run.workspace, run.register
    # A lock of its own: drawing takes a while, and must not hold up the storing of results.
    with FileLock(workspace.root / ".report.lock"):
        fit = None
        with run.stage("trajectories"):
            fit = run.fit or FitStore(workspace).load()
        subject = Subject(
            workspace, run.summary, fit, register.stations, register.groups, register.equipment
        )
        run.summary.report = write_report(subject)
