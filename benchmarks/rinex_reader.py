"""The RINEX reader against georinex, its growth with file size, and the table reader.

Run as `python -m benchmarks.rinex_reader`. `--quick` leaves georinex out.
"""

import sys
import tempfile
import time
import warnings
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.common import DATA
from semidyn.archive import read_unpacked
from semidyn.formats.observation_edits import concatenate
from semidyn.formats.rinex_observations import read_observations, write_observations
from semidyn.formats.table import HEIGHT, LAT, LON, Column, read_table
from semidyn.rinex import StationDayJob, prepare_station_day
from stations import Station

GNSS = DATA / "gnss"
RINEX_2 = GNSS / "europe-2010-001-005/obs/ptbb0010.10o.gz"
RINEX_3 = GNSS / "europe-2016-005/obs/brux0050.16o.Z"


def processor_s(work, repeats=1):
    """The least processor time of several runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def plain_copy(path, folder):
    plain = folder / path.stem
    plain.write_bytes(read_unpacked(path))
    return plain


def against_georinex(label, path, systems=None, codes=None):
    """Both read the same plain file, and every value is compared."""
    import georinex

    ours_s, ours = processor_s(lambda: read_observations(path, systems, codes), repeats=5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        use = set(systems) if systems else None
        theirs_s, theirs = processor_s(lambda: georinex.load(path, use=use, meas=codes))
    count = 0
    for system in ours.systems.values():
        for code, values in zip(system.codes, system.values, strict=True):
            expected = theirs[code].reindex(sv=list(system.satellites)).values
            np.testing.assert_array_equal(values, np.where(expected == 0, np.nan, expected))
            count += np.count_nonzero(~np.isnan(values))
    ratio = theirs_s / ours_s
    print(
        f"{label:<36} {ours_s:7.3f} s, georinex {theirs_s:6.1f} s, {ratio:5.0f}x; {count:,} equal"
    )


def growth(folder):
    day = read_observations(RINEX_3)
    days = [replace(day, gps_times=day.gps_times + np.timedelta64(n, "D")) for n in range(10)]
    one, ten = folder / "one.rnx", folder / "ten.rnx"
    write_observations(day, one)
    write_observations(concatenate(days), ten)

    def each_s(path, times):
        return np.mean([processor_s(lambda: read_observations(path))[0] for _ in range(times)])

    # Equal work in turns: a machine's speed drifts, and a short run alone can catch a fast spell.
    one_s, ten_s = np.transpose([(each_s(one, 10), each_s(ten, 1)) for _ in range(9)])
    least, median, most = np.percentile(ten_s / one_s, [0, 50, 100])
    sizes = f"{one.stat().st_size / 1e6:.0f} MB, then {ten.stat().st_size / 1e6:.0f} MB"
    print(
        f"{sizes:<36} {np.median(one_s):7.3f} s, then {np.median(ten_s):.2f} s: "
        f"{median:.1f} times as long ({least:.1f} to {most:.1f})"
    )


def preparation(label, path, day, folder):
    job = StationDayJob(Station(path.name[:4].upper()), day, (path,), folder / "clean.rnx.gz")
    seconds, _ = processor_s(lambda: prepare_station_day(job), repeats=3)
    print(f"{label:<36} {seconds:7.3f} s")


def table(folder):
    import pandas as pd

    places = np.random.default_rng(0).uniform(20, 25, (1_000_000, 3)).tolist()
    rows = (f"P{n},{x + 100:.9f},{y:.9f},{h:.4f}\n" for n, (x, y, h) in enumerate(places))
    path = folder / "points.csv"
    path.write_text("id,lon,lat,h\n" + "".join(rows))
    ours_s, _ = processor_s(lambda: read_table(path, [Column("id"), LON, LAT, HEIGHT]), repeats=2)
    theirs_s, _ = processor_s(lambda: pd.read_csv(path), repeats=2)
    print(f"{'a table of a million points':<36} {ours_s:7.3f} s, pandas.read_csv {theirs_s:.2f} s")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "--quick" not in sys.argv:
            against_georinex("RINEX 2 day, everything", plain_copy(RINEX_2, folder))
            plain = plain_copy(RINEX_3, folder)
            against_georinex(
                "RINEX 3 day, four GPS observables", plain, "G", ["C1C", "L1C", "C2W", "L2W"]
            )
        growth(folder)
        preparation("clean and check a RINEX 2 day", RINEX_2, date(2010, 1, 1), folder)
        preparation("clean and check a RINEX 3 day", RINEX_3, date(2016, 1, 5), folder)
        table(folder)


if __name__ == "__main__":
    main()
