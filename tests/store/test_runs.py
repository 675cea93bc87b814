import subprocess
import sys

from semidyn.store.runs import RunLog, RunSummary, Verdict
from semidyn.store.workspace import Workspace

KILLED_RUN = """
import os, sys
from pathlib import Path
from semidyn.store.runs import RunLog, RunSummary
from semidyn.store.workspace import Workspace
with RunLog(Workspace.open(Path(sys.argv[1]))).recording(RunSummary(flow="nightly")):
    os._exit(9)
"""


def test_a_killed_run_is_told_from_one_in_progress(tmp_path):
    log = RunLog(Workspace.create(tmp_path))
    assert subprocess.call([sys.executable, "-c", KILLED_RUN, tmp_path]) == 9
    with log.recording(RunSummary(flow="refit")):
        assert [run.verdict for run in log.latest(5)] == [Verdict.RUNNING, Verdict.INTERRUPTED]


def test_the_verdict_follows_the_worst_finding():
    summary = RunSummary(flow="nightly")
    verdicts = []
    for report in (lambda *_: None, summary.warn, summary.fail):
        report("ABCD", "Something.")
        summary.conclude()
        verdicts.append(summary.verdict)
    assert verdicts == [Verdict.OK, Verdict.DEGRADED, Verdict.FAILED]
