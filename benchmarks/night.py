"""Time and peak memory of each stage of a night, on simulated stations with 25 years of history.

python -m benchmarks.night [STATIONS...]        default: 40 400

Each night is `semidyn run` in a process of its own, with its temporary Prefect server. Memory is
the proportional set size of that process, the server and the workers together.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import SEMIDYN
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.time import gps_week_and_day, noon, to_datetime64
from semidyn.formats.table import write_csv
from semidyn.simulate import SimulatedStation, simulate_day
from semidyn.simulate.series import PlantedMotion, PlantedStep, SeriesNoise, simulate_series
from semidyn.store.coordinates import IMPORTED, CoordinateStore, with_covariance_from_sigmas
from semidyn.store.runs import RunLog
from semidyn.store.workspace import Workspace
from semidyn_app.cli.terminal import say_table

DAY = date(2026, 3, 10)
YEARS = 25
SETTINGS = """
[[observations.sources]]
url = "archive"
[products]
antex = "archive/simulated.atx"
[[products.sources]]
url = "archive"
[datum]
reference_files = ["reference.csv"]
"""
STAGE_OF_MESSAGE = {
    "Starting": "start",
    "cleaning": "clean",
    "Solving": "solve",
    "days": "trajectories",
    "Building": "model",
    "report": "report",
}


def planted_motions(count: int) -> list[PlantedMotion]:
    """A shortening belt the size of Taiwan; each station changes its antenna twice."""
    random, motions = np.random.default_rng(0), []
    for number, (east, north) in enumerate(random.random((count, 2))):
        times = [
            noon(DAY) - timedelta(days=int(days)) for days in random.integers(400, 365 * YEARS, 2)
        ]
        steps = [PlantedStep(at, tuple(random.normal(0, [8, 8, 25]))) for at in times]
        velocity = (30 - 50 * east**2, -12 + 40 * east * (1 - north), 5 * np.sin(6 * east))
        xyz_m = to_geocentric(120 + 2 * east, 22 + 3.3 * north, 300)
        epoch = datetime(2020, 1, 1, tzinfo=UTC)
        motions.append(
            PlantedMotion(f"S{number:03d}", xyz_m, epoch, velocity, (1, 1, 4), steps=steps)
        )
    return motions


def prepare(folder: Path, count: int) -> Workspace:
    motions = planted_motions(count)
    (folder / "semidyn.toml").write_text(SETTINGS)
    workspace, today = Workspace.open(folder), np.array([to_datetime64(noon(DAY))])
    noise = SeriesNoise(common_share=0.4, missing_share=0.03)
    history = simulate_series(
        motions, DAY - timedelta(days=365 * YEARS), DAY - timedelta(days=1), noise
    )
    CoordinateStore(workspace).add_imported(
        with_covariance_from_sigmas(history).assign(source=f"{IMPORTED}simulated")
    )
    stations = [SimulatedStation(motion.station, motion.xyz_at(today)[0]) for motion in motions]
    simulate_day(stations, DAY, folder / "archive", compress=True)
    pole = "version 2\nMJD Xpole Ypole UT1-UTC\n61109.5 98900 411100 0\n"
    (folder / "archive" / "igs{}{}.erp".format(*gps_week_and_day(DAY))).write_text(pole)
    rows = [[each.station, *each.xyz_m, "IGS20"] for each in stations[:4]]
    write_csv(folder / "reference.csv", ["station", "x_m", "y_m", "z_m", "frame"], rows)
    return workspace


def measure(workspace: Workspace) -> list[list[object]]:
    command = [*SEMIDYN, "-w", workspace.root, "run"]
    log = workspace.root / "benchmark.log"
    peaks_gb: dict[str, float] = {}
    processor_s: dict[int, float] = {}
    started = time.perf_counter()
    with log.open("w") as output:
        run = psutil.Popen(
            [*command, "--from", str(DAY), "--to", str(DAY)], stdout=output, stderr=output
        )
        while run.poll() is None:
            said = log.read_text()
            stage = max(STAGE_OF_MESSAGE.items(), key=lambda item: said.rfind(item[0]))[1]
            used_gb = 0.0
            with suppress(psutil.Error):
                for process in [run, *run.children(recursive=True)]:
                    used_gb += process.memory_full_info().pss / 1e9
                    processor_s[process.pid] = sum(process.cpu_times()[:2])
            peaks_gb[stage] = max(peaks_gb.get(stage, 0), used_gb)
            time.sleep(1)
    wall_s = time.perf_counter() - started
    if run.returncode:
        raise subprocess.SubprocessError(log.read_text())
    stages = RunLog(workspace).latest(1)[0].stage_seconds
    stages = {"start": wall_s - sum(stages.values()), **stages}
    rows: list[list[object]] = [
        [name, f"{seconds:.0f}", f"{peaks_gb[name]:.2f}" if name in peaks_gb else ""]
        for name, seconds in stages.items()
    ]
    total = f"whole night ({sum(processor_s.values()):.0f} s of processor)"
    return [*rows, [total, f"{wall_s:.0f}", f"{max(peaks_gb.values()):.2f}"]]


def main(counts: list[int]) -> None:
    os.environ.pop("PREFECT_API_URL", None)
    for count in counts:
        with tempfile.TemporaryDirectory() as folder:
            workspace = prepare(Path(folder), count)
            for night in ("a new day", "nothing changed"):
                say_table([f"{count} stations, {night}", "seconds", "peak GB"], measure(workspace))


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or [40, 400])
