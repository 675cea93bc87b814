"""The reader on small files with one oddity each."""

import gzip
from datetime import datetime

import hatanaka
import numpy as np
import pytest

from semidyn.core.errors import FormatError, InputError
from semidyn.formats.rinex_observations import read_observations, write_observations
from tests.support.rinex_text import (
    START,
    epoch,
    event,
    header,
    put,
    record,
    rinex,
    type_records,
    value,
)

VERSIONS = pytest.mark.parametrize("version", [2, 3])
NEW_HEIGHT = record("        1.5000        0.0000        0.0000", "ANTENNA: DELTA H/E/N")


@pytest.fixture
def read(tmp_path):
    return lambda content, **selection: read_observations(
        put(tmp_path / "file", content), **selection
    )


def seconds(observations):
    return ((observations.gps_times - np.datetime64(START)) / np.timedelta64(1, "s")).tolist()


def assert_as_written(observations, times, columns=4):
    assert seconds(observations) == list(times)
    expected = [[[value(t, n, c) for n in (1, 2)] for t in times] for c in range(columns)]
    np.testing.assert_array_equal(observations.systems["G"].values, expected)


@VERSIONS
def test_values_flags_and_header_are_read(read, version):
    observations = read(header(version) + epoch(0, version) + epoch(30, version, lock="1", flag=1))
    assert_as_written(observations, [0, 30])
    gps, equipment = observations.systems["G"], observations.header.equipment
    assert gps.satellites == ("G01", "G02")
    assert gps.loss_of_lock[1, :, 0].tolist() == [0, 1]
    assert (gps.signal_strength == 7).all()
    assert observations.power_failures.tolist() == [False, True]
    assert equipment.eccentricity_enu_m == (0.002, -0.003, 0.1)
    assert (equipment.antenna_type, equipment.radome) == ("TRM29659.00", "SCIS")
    assert observations.notes == ()


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        ("        -0.001", -0.001),
        ("         -.250", -0.25),
        ("          .250", 0.25),
        ("9999999999.999", 9999999999.999),
        ("-999999999.999", -999999999.999),
        ("       -12.500", -12.5),
        ("0000000012.500", 12.5),
        ("         0.000", np.nan),
        ("              ", np.nan),
        ("  12 45678.500", np.nan),
        ("  123-5678.500", np.nan),
        ("  1234567 .500", np.nan),
        ("  1234567.5001", np.nan),
        ("**************", np.nan),
    ],
)
def test_a_field_is_its_number_or_nothing(read, field, expected):
    observations = read(rinex().replace(f"{value(30, 1, 1):14.3f}", field))
    np.testing.assert_equal(observations.systems["G"].values[1, 1, 0], expected)
    is_damage = np.isnan(expected) and bool(field.strip(" 0."))
    assert any("unreadable G L1" in note for note in observations.notes) == is_damage


def test_a_column_with_other_decimals_throughout_is_read(read):
    text = rinex()
    for t in (0, 30, 60):
        for n in (1, 2):
            text = text.replace(f"{value(t, n, 2):14.3f}", f"{value(t, n, 2):14.4f}")
    assert_as_written(read(text), [0, 30, 60])


@VERSIONS
@pytest.mark.parametrize("count", [None, 0, 5])
def test_events_are_not_epochs_and_a_new_height_takes_effect(read, version, count):
    looks_like_an_epoch = record(epoch(45, version).split("\n")[0], "COMMENT")
    observations = read(
        rinex([0], version)
        + event(5, version=version)
        + epoch(30, version)
        + epoch(30, version, satellites=("G02",), flag=6)
        + event(4, looks_like_an_epoch + NEW_HEIGHT, version, count)
        + epoch(60, version)
        + epoch(75, version, satellites=(), flag=5)
        + epoch(90, version)
    )
    assert_as_written(observations, [0, 30, 60, 90])
    (change,) = observations.equipment_changes
    assert (change.first_epoch, change.equipment.eccentricity_enu_m) == (2, (0, 0, 1.5))
    assert observations.header.equipment.eccentricity_enu_m[2] == 0.1


@VERSIONS
def test_a_moving_antenna_and_a_new_marker_are_reported(read, version):
    observations = read(
        rinex([0], version)
        + event(2, version=version)
        + epoch(30, version)
        + event(3, record("WXYZ", "MARKER NAME") + NEW_HEIGHT, version)
        + epoch(60, version)
    )
    assert [(c.first_epoch, c.marker_name) for c in observations.site_changes] == [
        (1, None),
        (2, "WXYZ"),
    ]


def test_an_event_can_change_the_observation_types(read):
    observations = read(rinex([0]) + event(4, type_records(["L2", "S1"])) + epoch(30, columns=2))
    gps = observations.systems["G"]
    assert gps.codes == ("C1", "L1", "L2", "P2", "S1")
    np.testing.assert_equal(
        gps.values[:, 1, 0], [np.nan, np.nan, value(30, 1, 0), np.nan, value(30, 1, 1)]
    )


@VERSIONS
def test_long_lists_of_types_and_satellites_continue(read, version):
    types = [kind + band + "X" * (version - 2) for band in "1257" for kind in "CLDS"]
    satellites = [f"G{n:02d}" for n in range(1, 27)]
    gps = read(header(version, types) + epoch(0, version, satellites, 16)).systems["G"]
    assert (gps.codes, gps.satellites) == (tuple(types), tuple(satellites))
    assert gps.values[15, 0, 25] == value(0, 26, 15)


@pytest.mark.parametrize("count", [3, 7])
def test_a_wrong_count_of_types_is_repaired_with_a_note(read, count):
    observations = read(rinex(types=type_records(["C1", "L1", "L2", "P2"], count=count)))
    assert_as_written(observations, [0, 30, 60])
    assert f"counts {count} observation types but lists 4" in observations.notes[0]


@pytest.mark.parametrize(("version", "columns"), [(2, 4), (2, 7), (3, 4)])
def test_types_that_do_not_fit_the_data_are_refused(read, version, columns):
    listed = type_records(
        [t + "C" * (version - 2) for t in ("C1", "L1", "L2")], version, count=columns
    )
    body = "".join(epoch(t, version, columns=columns) for t in range(0, 300, 30))
    with pytest.raises(FormatError, match="3 types listed"):
        read(header(version, listed) + body)


def test_facts_come_from_the_data(read):
    listed = type_records(["C1C", "L1C", "L2W", "C2W"], 3) + type_records(["C1X"], 3, "E")
    first = record("     3.04           OBSERVATION DATA    M", "RINEX VERSION / TYPE")
    observations = read(first + listed + epoch(0, 3) + epoch(30, 3))
    assert_as_written(observations, [0, 30])
    assert list(observations.systems) == ["G"]
    assert observations.header.approximate_xyz_m is None
    assert not observations.header.has_eccentricity


@VERSIONS
@pytest.mark.parametrize("cut", [5, 30, 70, 100, 140, 160])
def test_a_file_that_stops_in_mid_epoch_keeps_the_whole_epochs(read, version, cut):
    observations = read(rinex(version=version)[:-cut])
    assert_as_written(observations, [0, 30])
    assert observations.is_truncated


@pytest.mark.parametrize("pack", [gzip.compress, hatanaka.rnx2crx])
def test_a_truncated_packing_keeps_the_whole_epochs(read, pack):
    packed = pack(rinex(range(0, 30_000, 30)).encode())
    observations = read(packed[: len(packed) * 3 // 4 + 1])
    assert 500 < len(observations.gps_times) < 1000
    assert_as_written(observations, range(0, 30 * len(observations.gps_times), 30))
    assert observations.is_truncated


@VERSIONS
def test_lost_lines_cost_only_their_epochs(read, version):
    second, third = (epoch(t, version).splitlines(keepends=True) for t in (30, 60))
    tail = "".join(epoch(t, version) for t in (90, 120, 150))
    observations = read(rinex([0], version) + "".join(second[:2] + third[1:]) + tail)
    assert_as_written(observations, [0, 90, 120, 150])
    assert observations.notes == ("left out 1 damaged epoch(s), first at line 12",)


@VERSIONS
def test_repeated_headers_and_epochs_out_of_order_are_mended(read, version):
    observations = read(rinex([60, 120, 90], version) + rinex([0, 30, 60], version))
    assert_as_written(observations, [0, 30, 60, 90, 120])
    assert "removed 1 repeated header(s)" in observations.notes
    assert "left out 1 repeated epoch(s)" in observations.notes


def test_two_sites_are_never_spliced(read):
    elsewhere = " -3000000.0000  5000000.0000  2600000.0000"
    with pytest.raises(InputError, match="km apart"):
        read(rinex([0]) + rinex([30], xyz=elsewhere))
    with pytest.raises(InputError, match="ABCD, WXYZ"):
        read(rinex([0]) + rinex([30], marker="WXYZ"))


@pytest.mark.parametrize("encoding", ["big5", "utf-8"])
@pytest.mark.parametrize("counts_bytes", [True, False])
def test_foreign_bytes_do_not_shift_columns(read, encoding, counts_bytes):
    serial = "天線一".encode(encoding).decode("latin-1")
    padding = 20 - (len(serial) if counts_bytes else 3)
    observations = read(rinex().replace(f"{'202':<20}", serial + " " * padding))
    equipment = observations.header.equipment
    assert (equipment.antenna_type, equipment.radome) == ("TRM29659.00", "SCIS")
    assert equipment.antenna_serial.isascii()


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: "\xef\xbb\xbf" + text + "\x1a",
        lambda text: text.encode("utf-16"),
        lambda text: text.rstrip("\n"),
        lambda text: text + "\n\n",
        lambda text: text.replace("DELTA H/E/N", "DELTA H/"),
        lambda text: text.replace("      ANTENNA: DELTA", "ANTENNA: DELTA"),
        lambda text: text.replace("TYPES OF OBSERV", "TYPES OF OB"),
        lambda text: text.replace(record("", "END OF HEADER"), ""),
        lambda text: text.replace("ABCD ", "ABCD\xe9"),
    ],
)
def test_line_ends_and_damaged_labels_change_nothing(read, change):
    observations = read(change(rinex()))
    assert_as_written(observations, [0, 30, 60])
    assert observations.header.equipment == read(rinex()).header.equipment
    assert not observations.is_truncated


@pytest.mark.parametrize(
    ("written", "radome"),
    [
        ("TRM29659.00", "NONE"),
        ("TRM29659.00 SCIS", "SCIS"),
        ("TRM29659.00     GSI ", "GSI"),
        ("trm29659.00    scis", "SCIS"),
        ("TRM29659.00       SCIS", "SCIS"),
    ],
)
def test_the_antenna_is_found_wherever_the_radome_is(read, written, radome):
    equipment = read(rinex(antenna=written)).header.equipment
    assert (equipment.antenna_type, equipment.radome) == ("TRM29659.00", radome)


def test_a_zero_position_is_no_position(read):
    assert read(rinex(xyz=f"{0:14.4f}" * 3)).header.approximate_xyz_m is None


@pytest.mark.parametrize(("scale", "offset_s"), [("GPS", 0), ("GAL", 0), ("GLO", 18), ("BDT", 14)])
def test_time_tags_are_put_on_the_gps_scale(read, scale, offset_s):
    first = record(f"  2020     1     5     0     0    0.0000000     {scale}", "TIME OF FIRST OBS")
    assert seconds(read(rinex([0], 3, extra=first))) == [offset_s]


def test_years_before_2000_are_read(read):
    assert read(rinex([0], start=datetime.fromisoformat("1995-03-01"))).gps_times[
        0
    ] == np.datetime64("1995-03-01")


def test_scale_factors_are_undone_and_survive_a_copy(read, tmp_path):
    observations = read(rinex([0], 3, extra=record("G  100  1 L1C", "SYS / SCALE FACTOR")))
    assert observations.systems["G"].values[:2, 0, 0].tolist() == [
        value(0, 1, 0),
        value(0, 1, 1) / 100,
    ]
    write_observations(observations, tmp_path / "copy")
    assert epoch(0, 3).split("\n")[1] in (tmp_path / "copy").read_text()


def test_systems_and_codes_can_be_selected(read):
    observations = read(header() + epoch(0, satellites=("G01", "R02")), systems="R", codes=["L"])
    assert list(observations.systems) == ["R"]
    assert observations.systems["R"].values[:, 0, 0].tolist() == [value(0, 2, 1), value(0, 2, 2)]
    assert observations.recorded_systems == "GR"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (header(), "no whole epoch"),
        (header()[:300], "no whole epoch"),
        ("station,lon\n", "not a RINEX observation file"),
        (record("     2.11           N: GPS NAV DATA", "RINEX VERSION / TYPE"), "GPS NAV DATA"),
        (rinex().replace("2.11", "1.00"), "version 1"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(FormatError, match=rf"file: .*{cause}"):
        read(content)
