"""Time and memory of `semidyn solve` on a simulated day of 40 to 400 stations. Linux only.

The files are Hatanaka-compressed and gzipped, at 30 s. Give other sizes as arguments.
"""

import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.common import SEMIDYN, children_processor_s, solved_xyz_m
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.local_axes import to_enu
from semidyn.simulate import SimulatedStation, simulate_day

WORKERS = 2


def resident_bytes(process_id):
    """Of a process and all its descendants."""
    with suppress(OSError):
        folder = Path("/proc", str(process_id))
        own = int((folder / "statm").read_text().split()[1]) * resource.getpagesize()
        children = " ".join(path.read_text() for path in folder.glob("task/*/children"))
        return own + sum(map(resident_bytes, children.split()))
    return 0


def solve(day, stations, folder, *extra):
    reference, held = folder / "reference.csv", stations[0]
    reference.write_text(f"station,x_m,y_m,z_m\n{held.station},{','.join(map(str, held.xyz_m))}")
    command = [*SEMIDYN, "solve"]
    command += [day.observations[each.station] for each in stations]
    command += ["--orbits", day.orbits, "--antex", day.antex, "--reference", reference]
    command += ["--fix", held.station, "--workers", WORKERS, "--out", folder, *extra]
    before_s, started, peak = children_processor_s(), time.perf_counter(), 0
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, resident_bytes(process.pid))
            time.sleep(0.05)
    wall_s, processor_s = time.perf_counter() - started, children_processor_s() - before_s
    # Otherwise the coordinates of the run before would be reported.
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, "semidyn solve")
    return solved_xyz_m(folder), wall_s, processor_s, peak


def errors_mm(solved_m, truth_m):
    return 1e3 * np.array([to_enu(xyz - truth_m[name], xyz) for name, xyz in solved_m.items()])


def main(folder, sizes):
    places = np.random.default_rng(0).uniform([120, 22, 0], [122, 25.3, 1500], (max(sizes), 3))
    stations = [SimulatedStation(f"S{n:03d}", to_geocentric(*at)) for n, at in enumerate(places)]
    truth_m = {each.station: each.xyz_m for each in stations}
    day = simulate_day(stations, date(2024, 3, 1), folder, compress=True)
    print("stations  solved  wall s  processor s  per station  peak GB  RMS error E N U mm")
    for size in sizes:
        solved_m, wall_s, processor_s, peak = solve(day, stations[:size], folder)
        rms_mm = np.sqrt(np.mean(errors_mm(solved_m, truth_m) ** 2, axis=0))
        print(
            f"{size:8d}{len(solved_m):8d}{wall_s:8.0f}{processor_s:13.0f}{processor_s / size:13.2f}"
            f"{peak / 1e9:9.2f}  {rms_mm.round(2)}",
            flush=True,
        )
        if size == sizes[0]:
            undivided_m, *_ = solve(
                day, stations[:size], folder, "--subnetwork-size", min(size, 100)
            )
            largest_mm = np.abs(errors_mm(solved_m, undivided_m)).max(axis=0)
    print(f"Largest change from the undivided {sizes[0]} stations, E N U mm: {largest_mm.round(2)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), [int(word) for word in sys.argv[1:]] or [40, 100, 200, 400])
