"""The time of `semidyn fit` on all 300 Taiwanese stations, and how it grows with the data.

A folder given as the argument keeps the results.
"""

import sys
import tempfile
import time

from benchmarks import series_data as data
from benchmarks.common import SEMIDYN, run_timed
from semidyn.series import fit_network


def whole_command(folder):
    run = run_timed(*SEMIDYN, "fit", data.taiwan_files()[0].parent, "--out", folder, "--workers", 2)
    times = f"{run.wall_s:.0f} s, {run.processor_s:.0f} s of processor"
    print(f"semidyn fit, 300 stations, 2 workers: {times}")


def growth():
    """The longest records, cut to fewer stations and to fewer years."""
    files = sorted(data.taiwan_files(), key=lambda path: -path.stat().st_size)[:40]
    for stations, years in ((10, 3), (20, 3), (40, 3), (10, 6), (10, 12)):
        coordinates = data.taiwan_series(files[:: 40 // stations], 2017 - years, 2016)
        started = time.process_time()
        fit_network(coordinates)
        each_ms = 1e3 * (time.process_time() - started) / len(coordinates)
        print(f"{stations:3} stations, {years:2} years: {each_ms:.3f} ms a station-day")


def main():
    with tempfile.TemporaryDirectory() as scratch:
        whole_command(sys.argv[1] if sys.argv[1:] else scratch)
    growth()


if __name__ == "__main__":
    main()
