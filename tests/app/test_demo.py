"""`semidyn demo` as a newcomer runs it: in a process of its own, with no Prefect server set."""

import os
import re
import subprocess
import sys
from pathlib import Path

LIMITS = {
    "daily coordinates": (1, 1, 3),
    "velocities": (0.5, 0.5, 1.5),
    "earthquake offsets": (1, 1, 3),
    "its grid between stations": (6, 6, 10),
}


def test_the_demo_recovers_its_planted_truth(cli, tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    command = [sys.executable, "-m", "semidyn_app.cli", "demo", "--to", "2026-03-10"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert "temporary Prefect server" in done.stderr
    assert "SIMULATED" in done.stdout
    for name, limits in LIMITS.items():
        errors = re.search(rf"^{name} \S+ +(.*)", done.stdout, re.MULTILINE)[1].split()
        assert all(0 < float(error) < limit for error, limit in zip(errors, limits, strict=True))
    report = Path(re.search("Open the report: (.*)", done.stdout)[1])
    assert "Simulated data" in report.read_text("utf-8")


def test_the_demo_keeps_out_of_a_real_workspace(cli, tmp_path):
    cli("init", tmp_path)
    result = cli("demo", tmp_path)
    assert result.exit_code == 2
    assert "already holds files" in result.stderr
