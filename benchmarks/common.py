"""Where the real data lie, and how a command is run and timed."""

import csv
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_DEFAULT_DATA = Path(__file__).parents[2] / "shared" / "data"
DATA = Path(os.environ.get("SEMIDYN_TEST_DATA", _DEFAULT_DATA)).resolve()
SEMIDYN = (sys.executable, "-m", "semidyn_app.cli")


@dataclass(frozen=True)
class Timed:
    wall_s: float
    processor_s: float
    """Of the command and all that it waited for."""
    stdout: str


def children_processor_s():
    import resource  # Not on Windows, where the tests still need DATA.

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_timed(*words, environment=None):
    before_s, started = children_processor_s(), time.perf_counter()
    command = [str(word) for word in words]
    done = subprocess.run(command, check=True, capture_output=True, text=True, env=environment)
    return Timed(time.perf_counter() - started, children_processor_s() - before_s, done.stdout)


def solved_xyz_m(folder):
    """By station, from what `semidyn solve --out FOLDER` wrote."""
    with (folder / "coordinates.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    return {row["station"]: np.array([row[f"{axis}_m"] for axis in "xyz"], float) for row in rows}
