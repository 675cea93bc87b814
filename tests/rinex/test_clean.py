import gzip
import io
import shutil
import subprocess
import zipfile
from datetime import timedelta

import georinex
import numpy as np
import pytest

from semidyn.archive import read_unpacked
from semidyn.formats.rinex_observations import read_observations
from tests.support.rinex_text import START, epoch, header, put, record, rinex, station_info, value

OPEN = "9999 999 00 00 00"


@pytest.fixture
def clean(cli, tmp_path):
    """Clean one text; gives what was written, as read back, and what was said."""

    def run(content, *options, name="ABCD0050.20O", info=None):
        options += ("--station-info", put(tmp_path / "station.info", info)) if info else ()
        result = cli(
            "rinex", "clean", put(tmp_path / name, content), "--out", tmp_path / "out", *options
        )
        assert result.exit_code == 0, result.stderr
        (output,) = (tmp_path / "out").iterdir()
        return read_observations(output), result.stdout

    return run


def seconds(observations):
    return ((observations.gps_times - np.datetime64(START)) / np.timedelta64(1, "s")).tolist()


def test_a_damaged_file_becomes_plain_valid_ascii_and_the_raw_file_is_untouched(clean, tmp_path):
    comments = (
        record("same", "COMMENT") * 3
        + record("caf\xe9", "COMMENT")
        + record("     1.000", "INTERVAL")
    )
    text = (
        (rinex([60, 0], extra=comments) + rinex([30])).replace("\n", "\r\n").replace("H/E/N", "H")
    )
    raw = gzip.compress(text.encode("latin-1"))
    observations, said = clean(raw, name="ABCD0050.20O.gz")
    assert (seconds(observations), observations.notes, observations.header.interval_s) == (
        [0, 30, 60],
        (),
        30,
    )
    written = (tmp_path / "out/abcd0050.20o").read_bytes()
    assert (written.isascii(), b"\r" in written, written.count(b"same")) == (True, False, 1)
    assert max(map(len, written.split(b"\n"))) <= 80
    for action in (
        "unpacked gzip",
        "line ends",
        "1 repeated header",
        "sorted the epochs",
        "2 surplus comment",
        "was rebuilt",
        "INTERVAL: 1 -> 30",
    ):
        assert action in said
    assert (tmp_path / "ABCD0050.20O.gz").read_bytes() == raw


def test_crlf_is_written_on_request(clean, tmp_path):
    clean(rinex(), "--crlf")
    written = (tmp_path / "out/abcd0050.20o").read_bytes()
    assert written.count(b"\r\n") == written.count(b"\n") > 0


@pytest.mark.parametrize("interval", [1, 5, 15, 20, 25, 30])
def test_resampling_keeps_the_multiples_even_with_a_drifting_clock(clean, interval):
    observations, _ = clean(rinex([t - 0.001 for t in range(3, 130)]), "--interval", interval)
    kept = [t for t in range(3, 130) if t % interval == 0]
    assert seconds(observations) == pytest.approx([t - 0.001 for t in kept], abs=1e-7)
    assert observations.systems["G"].values[1, :, 0].tolist() == [value(t, 1, 1) for t in kept]
    assert observations.header.interval_s == interval


def test_a_slip_at_a_dropped_epoch_is_flagged_at_the_next_one_kept(clean):
    text = header() + "".join(
        epoch(t, lock="1" if t == 40 else " ", flag=int(t == 10)) for t in range(0, 100, 10)
    )
    observations, _ = clean(text, "--interval", 30)
    assert observations.systems["G"].loss_of_lock[1, :, 0].tolist() == [0, 0, 1, 0]
    assert observations.power_failures.tolist() == [False, True, False, False]


def test_slower_data_are_left_as_they_are(clean):
    observations, said = clean(rinex(), "--interval", 20)
    assert (seconds(observations), "not resampled" in said) == ([0, 30, 60], True)


def test_constellations_and_observables_are_dropped(clean, tmp_path):
    shifts = record("G L2W  0.00000", "SYS / PHASE SHIFT") + record("R L1C", "SYS / PHASE SHIFT")
    types = record("G    4 C1C L1C L2W C2W", "SYS / # / OBS TYPES") + record(
        "R    4 C1C L1C L2P C2P", "SYS / # / OBS TYPES"
    )
    text = header(3, types, extra=shifts) + epoch(0, 3, ("G01", "R02"))
    observations, said = clean(text, "--systems", "G", "--drop", "L2,C2W")
    assert {letter: system.codes for letter, system in observations.systems.items()} == {
        "G": ("C1C", "L1C")
    }
    assert "dropped system R" in said
    assert "dropped the G observables L2W C2W" in said
    assert "L2W" not in (tmp_path / "out/abcd0050.20o").read_text()


def test_equipment_is_rewritten_with_all_three_eccentricities(clean):
    info = station_info(("ABCD", "2019 001 00 00 00", OPEN, 1.25, "DHARP", 0.011, -0.022))
    observations, said = clean(rinex(marker="A hill"), info=info)
    equipment = observations.header.equipment
    assert (equipment.receiver_type, equipment.antenna_type, equipment.radome) == (
        "SEPT POLARX5",
        "LEIAR25.R4",
        "LEIT",
    )
    assert (equipment.eccentricity_enu_m, observations.header.marker_name) == (
        (-0.022, 0.011, 1.25),
        "ABCD",
    )
    assert "antenna: TRM29659.00 SCIS -> LEIAR25.R4 LEIT" in said


@pytest.mark.parametrize(
    ("change", "first_s", "heights"),
    [
        ("2020 005 00 00 00", 0, [(0, 2.0)]),
        ("2020 005 00 00 00", -0.001, [(0, 2.0)]),
        ("2020 005 00 00 30", 0, [(0, 1.0), (1, 2.0)]),
        ("2020 005 00 00 31", 0, [(0, 1.0), (2, 2.0)]),
        ("2020 005 00 01 01", 0, [(0, 1.0)]),
    ],
)
def test_a_change_of_equipment_is_an_instant(clean, change, first_s, heights):
    info = station_info(("ABCD", "2019 001 00 00 00", change, 1.0), ("ABCD", change, OPEN, 2.0))
    observations, _ = clean(rinex([first_s + t for t in (0, 30, 60)]), info=info)
    spans = [(0, observations.header.equipment)] + [
        (c.first_epoch, c.equipment) for c in observations.equipment_changes
    ]
    assert [(first, equipment.eccentricity_enu_m[2]) for first, equipment in spans] == heights


def test_what_the_history_does_not_say_stays_as_the_header_has_it(clean):
    unknown_dome = ("ABCD", "2019 001 00 00 00", OPEN, 1.0, "DHARP", 0, 0, "TRM29659.00", "-----")
    assert clean(rinex(), info=station_info(unknown_dome))[0].header.equipment.radome == "SCIS"
    observations, said = clean(
        rinex(), info=station_info(("ABCD", "2019 001 00 00 00", "2020 005 00 00 00", 1.0))
    )
    assert (
        observations.header.equipment.eccentricity_enu_m[2],
        "no equipment entry applies" in said,
    ) == (0.1, True)


def test_a_zero_position_is_taken_from_the_register(clean):
    observations, _ = clean(
        rinex(xyz=f"{0:14.4f}" * 3), info="station,x_m,y_m,z_m\nABCD,4027881.1234,306998,4919499\n"
    )
    assert observations.header.approximate_xyz_m.tolist() == [4027881.1234, 306998, 4919499]


def test_one_bad_file_stops_no_other_and_a_slant_height_is_refused_by_name(cli, tmp_path):
    info = put(tmp_path / "info", station_info(("SLNT", "2019 001 00 00 00", OPEN, 1.5, "SLBGP")))
    files = [
        put(tmp_path / "junk", "junk"),
        put(tmp_path / "slnt", rinex(marker="SLNT")),
        put(tmp_path / "good", rinex()),
    ]
    result = cli("rinex", "clean", *files, "--station-info", info, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "junk: is not a RINEX" in result.stderr
    assert "SLBGP" in result.stderr
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["abcd0050.20o"]


def test_no_input_and_no_other_output_is_overwritten(cli, tmp_path):
    first, second = (
        put(tmp_path / "abcd0050.20o", rinex()),
        put(tmp_path / "x/abcd0050.20o", rinex([0])),
    )
    assert cli("rinex", "clean", first, second, "--out", tmp_path).exit_code == 0
    assert first.read_text() == rinex()
    assert [len(read_observations(tmp_path / f"abcd0050_{n}.20o").gps_times) for n in (2, 3)] == [
        3,
        1,
    ]


def test_hourly_files_are_spliced_on_request_or_when_they_share_an_archive(cli, clean, tmp_path):
    hours = {
        f"abcd005{h}.20o": rinex([0, 30], start=START + timedelta(hours=n))
        for n, h in enumerate("ab")
    }
    files = [put(tmp_path / "in" / name, text) for name, text in reversed(hours.items())]
    cli("rinex", "clean", tmp_path / "in", "--out", tmp_path / "apart")
    assert sorted(path.name for path in (tmp_path / "apart").iterdir()) == list(hours)
    cli("rinex", "clean", *files, "--splice", "--out", tmp_path / "joined")
    assert seconds(read_observations(tmp_path / "joined/abcd0050.20o")) == [0, 30, 3600, 3630]
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in {**hours, "readme.txt": "hello"}.items():
            archive.writestr(f"../{name}", text)
    assert seconds(clean(buffer.getvalue(), name="day.zip")[0]) == [0, 30, 3600, 3630]


@pytest.mark.parametrize(
    ("name", "marker", "version", "expected"),
    [
        (
            "ABCD00BEL_S_20200050000_01D_01S_MO.crx.gz",
            "ABCD",
            3,
            "ABCD00BEL_S_20200050000_01D_30S_GO.rnx",
        ),
        ("download", "ABCD00BEL", 3, "ABCD00BEL_R_20200050000_90S_30S_GO.rnx"),
        ("ABCD1230.19D.Z", "ABCD", 2, "abcd0050.20o"),
        ("download", "../..", 2, "down0050.20o"),
    ],
)
def test_names_are_normalised_from_the_content(clean, tmp_path, name, marker, version, expected):
    clean(rinex(version=version, marker=marker), name=name)
    assert [path.name for path in (tmp_path / "out").iterdir()] == [expected]


def test_a_wrong_option_is_named(cli, tmp_path):
    result = cli("rinex", "clean", tmp_path / "x", "--out", tmp_path, "--systems", "GPS")
    assert (result.exit_code, "systems: use G" in result.stderr) == (2, True)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    "name",
    [
        "rinex2/ac660270.18o.Z",
        "rinex2/arol0090.01d.Z",
        "rinex3-4/VLNS0010.22D",
        "rinex3-4/DUTH0630.22O",
    ],
)
def test_georinex_reads_the_same_observations_and_flags_from_the_output(
    cli, shared_data, tmp_path, name
):
    raw = shared_data / "gnss/format-samples" / name
    assert cli("rinex", "clean", raw, "--out", tmp_path).exit_code == 0
    before, after = (georinex.load(path, useindicators=True) for path in (raw, *tmp_path.iterdir()))
    assert after.sortby("sv").equals(before.sortby("sv"))


def test_every_format_sample_keeps_its_observations(cli, shared_data, tmp_path):
    samples = [
        p
        for p in sorted(shared_data.glob("gnss/format-samples/rinex*/*"))
        if p.stat().st_size < 5e5
    ]
    said = cli("rinex", "clean", *samples, "--out", tmp_path).stdout
    outputs = [line.split(" -> ")[1] for line in said.splitlines() if not line.startswith(" ")]
    for raw, output in zip(samples, outputs, strict=True):
        before, after = read_observations(raw), read_observations(output)
        assert (after.notes, after.header.equipment) == ((), before.header.equipment)
        np.testing.assert_array_equal(after.gps_times, before.gps_times)
        for letter, system in after.systems.items():
            columns = [before.systems[letter].satellites.index(name) for name in system.satellites]
            np.testing.assert_array_equal(
                system.values, before.systems[letter].values[:, :, columns]
            )
        counts = (
            sum(np.isfinite(s.values).sum() for s in o.systems.values()) for o in (before, after)
        )
        assert len(set(counts)) == 1


@pytest.mark.parametrize(
    ("folder", "name", "navigation"),
    [
        ("herstmonceux-2018-001", "hers0010.18O.gz", "brdc0010.18n.gz"),
        ("europe-2016-005", "brux0050.16o.Z", "brst0050.16n.gz"),
    ],
)
def test_rtklib_gets_the_same_positions_from_the_output(
    cli, shared_data, tmp_path, folder, name, navigation
):
    assert shutil.which("rnx2rtkp"), "install RTKLIB"
    folder = shared_data / "gnss" / folder
    cli("rinex", "clean", folder / "obs" / name, "--out", tmp_path / "out")
    raw = put(tmp_path / "raw.obs", read_unpacked(folder / "obs" / name))
    ephemerides = put(tmp_path / "raw.nav", read_unpacked(folder / "products" / navigation))

    def positions(path):
        command = ["rnx2rtkp", "-p", "0", "-e", "-ti", "900", path, ephemerides]
        lines = subprocess.run(
            command, capture_output=True, check=True, text=True
        ).stdout.splitlines()
        return [line for line in lines if not line.startswith("%")]

    expected = positions(raw)
    assert len(expected) > 80
    assert positions(*(tmp_path / "out").iterdir()) == expected
