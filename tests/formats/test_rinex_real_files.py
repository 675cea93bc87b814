"""Real files against two independent readers: georinex, and a plain line-by-line one."""

import io
import re
import warnings

import georinex
import hatanaka
import numpy as np
import pytest

from semidyn.formats.rinex_observations import read_observations

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::RuntimeWarning:numpy")
EPOCH = re.compile(r"(?:> \d\d| )([ \d]\d)((?: [ \d]\d){4})([ \d]{3}\.\d{7})  ([01])([ \d]{3})(.*)")


def plain_text(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return hatanaka.decompress(path.read_bytes()).decode("latin-1").replace("\r", "")


def by_hand(text, epochs_wanted):
    """The number of epochs, and the time and the fields of some of them."""
    head, body = text.split("END OF HEADER", 1)
    is_version_2 = float(head[:9]) < 3
    shared = [
        c for line in head.split("\n") if "TYPES OF OBSERV" in line for c in line[6:60].split()
    ]
    lines = body.split("\n") + [""] * 5
    starts = [
        n
        for n, line in enumerate(lines)
        if line[18 if is_version_2 else 21 :][:1] == "." and EPOCH.match(line)
    ]
    samples = {}
    for index in epochs_wanted(len(starts)):
        year, rest, second, _, count, names = EPOCH.match(lines[starts[index]]).groups()
        fields = int(year) + (1900 if int(year) > 79 else 2000), *map(int, rest.split())
        time = np.datetime64("{}-{:02}-{:02}T{:02}:{:02}".format(*fields))
        count, at = int(count), starts[index] + 1
        if is_version_2:
            more, height = (count - 1) // 12, (len(shared) + 4) // 5
            names = names[:36] + "".join(line[32:68] for line in lines[at : at + more])
            rows = [lines[at + more + n * height :][:height] for n in range(count)]
            records = {
                names[3 * n : 3 * n + 3]: "".join(f"{r:<80.80}" for r in rows[n])
                for n in range(count)
            }
        else:
            records = {line[:3]: line[3:] for line in lines[at : at + count]}
        samples[index] = time + np.timedelta64(round(float(second) * 1e9), "ns"), records
    return len(starts), samples


def test_every_format_sample_is_read_correctly(shared_data):
    paths = sorted((shared_data / "gnss/format-samples").glob("rinex*/*"))
    assert len(paths) >= 46
    for path in paths:
        observations = read_observations(path)
        count, samples = by_hand(plain_text(path), lambda n: {0, n // 3, n // 2, n - 1})
        assert len(observations.gps_times) == count, path.name
        assert not [note for note in observations.notes if "left out" in note], path.name
        for index, (time, records) in samples.items():
            assert observations.gps_times[index] == time, path.name
            for name, text in records.items():
                system = observations.systems[name[0].strip() or "G"]
                column = system.satellites.index(f"{name[0].strip() or 'G'}{int(name[1:]):02d}")
                fields = [f"{text[16 * n :]:<16.16}" for n in range(len(system.codes))]
                values = [float(field[:14].strip() or 0) or np.nan for field in fields]
                np.testing.assert_array_equal(system.values[:, index, column], values, path.name)
                for array, place in ((system.loss_of_lock, 14), (system.signal_strength, 15)):
                    assert array[:, index, column].tolist() == [
                        int(f[place].strip() or 0) for f in fields
                    ]


@pytest.mark.parametrize(
    "name",
    [
        "format-samples/rinex2/FLNM2111.15o.gz",
        "format-samples/rinex2/ab430140.18o.zip",
        "format-samples/rinex2/ac660270.18o.Z",
        "format-samples/rinex2/arol0090.01d.Z",
        "format-samples/rinex2/bogi1210.09d.Z",
        "format-samples/rinex3-4/ACOR00ESP_R_20213550000_01D_30S_MO.crx",
        "format-samples/rinex3-4/ALAC00ESP_R_20220090000_01D_30S_MO.rnx",
        "format-samples/rinex3-4/LARM0630.22O",
    ],
)
def test_every_value_equals_that_of_georinex(shared_data, name):
    path = shared_data / "gnss" / name
    ours, theirs = read_observations(path), georinex.load(io.StringIO(plain_text(path)))
    np.testing.assert_array_equal(ours.gps_times, theirs.time.values)
    compared = 0
    for system in ours.systems.values():
        for code, values in zip(system.codes, system.values, strict=True):
            expected = theirs[code].reindex(sv=list(system.satellites)).values
            np.testing.assert_array_equal(values, np.where(expected == 0, np.nan, expected))
            compared += np.count_nonzero(~np.isnan(values))
    assert compared == sum(
        np.count_nonzero(np.nan_to_num(array.values)) for array in theirs.data_vars.values()
    )
