from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from semidyn.core.equipment import Equipment, EquipmentPeriod
from semidyn.core.errors import FormatError, InputError
from semidyn.formats.bernese_sta import write_sta
from semidyn.formats.equipment_files import read_equipment
from semidyn.formats.equipment_history import Station, find_faults
from tests.support.rinex_text import put, station_info

OPEN = "9999 999 00 00 00"
INFO = station_info(
    ("ABCD", "2019 001 00 00 00", "2020 004 23 59 59", 0.0083),
    ("ABCD", "2020   5  0  0  0", OPEN, 1.25, "DHARP", 0.001, -0.002, "TRM59800.00", "-----"),
)
LOG = """\
1.   Site Identification of the GNSS Monument
     Site Name                : A hill
     {identifier}
2.   Site Location Information
       X coordinate (m)       : 4027881.0
       Y coordinate (m)       : 306998.0 m
       Z coordinate (m)       : 4919499.0
3.1  Receiver Type            : TRIMBLE NETR9
     Date Installed           : 2019-01-01
     Date Removed             : 2019-06-01T10:00Z
3.2  Receiver Type            : SEPT POLARX5
     Date Installed           : 2019-06-01T10:30Z
     Date Removed             : (CCYY-MM-DDThh:mmZ)
3.x  Receiver Type            : (A20, from rcvr_ant.tab; see instructions)
4.1  Antenna Type             : LEIAR25.R4      LEIT
     Marker->ARP Up Ecc. (m)  : 0.4689
     Marker->ARP North Ecc(m) : 0.0010
     Marker->ARP East Ecc(m)  : -0.0020
     Alignment from True N    : 90 deg
     Antenna Radome Type      : (A4 from rcvr_ant.tab; see instructions)
     Date Installed           : 2019-01-01T00:00Z
     Date Removed             : CCYY-MM-DDThh:mmZ
"""


def utc(*fields):
    return datetime(*fields, tzinfo=UTC)


@pytest.fixture
def read(tmp_path):
    return lambda content: read_equipment(put(tmp_path / "file", content))


def test_station_info_gives_instants_and_all_three_eccentricities(read):
    first, second = read(INFO).periods
    assert (first.start, first.end, second.start, second.end) == (
        utc(2019, 1, 1),
        utc(2020, 1, 5),
        utc(2020, 1, 5),
        None,
    )
    assert second.equipment == Equipment(
        "SEPT POLARX5", "3001", "5.3.2", "TRM59800.00", "", "7001", (-0.002, 0.001, 1.25)
    )


@pytest.mark.parametrize(
    "saved",
    [
        INFO.replace("\n", "\r\n").encode("utf-16"),
        INFO.encode().replace(b"A hill", "花蓮站".encode("big5")),
        INFO.encode().replace(b"A hill", "花蓮".encode()),
        INFO.replace("A hill", "花蓮氣象觀測").encode(),
        INFO.replace("7001", "7001  # a remark").encode(),
        "\n".join(line[:7] + line[25:] for line in INFO.split("\n")).encode(),
    ],
    ids=["utf-16", "big5", "padded by bytes", "padded by characters", "remarks", "no name column"],
)
def test_station_info_columns_hold_however_it_is_saved(read, saved):
    assert read(saved).periods == read(INFO).periods


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" 1.2500", "  1.2x0"),
        (" 1.2500", "-------"),
        ("2020   5", "2020 400"),
        (" 1.2500", "      1.2500"),
    ],
)
def test_a_bad_station_info_line_is_left_out_with_a_note(read, old, new):
    history = read(INFO.replace(old, new))
    assert len(history.periods) == 1
    assert history.notes[0].startswith("line 3 (ABCD) is left out")


@pytest.mark.parametrize(
    ("identifier", "long_name"),
    [("Four Character ID : ABCD", ""), ("Nine Character ID : ABCD00BEL", "ABCD00BEL")],
)
def test_site_logs_of_both_formats_are_read(read, identifier, long_name):
    history = read(LOG.format(identifier=identifier))
    (station,), (first, second) = history.stations, history.periods
    assert (station.code, station.name, station.long_name) == ("ABCD", "A hill", long_name)
    np.testing.assert_allclose(station.xyz_m, [4027881, 306998, 4919499], atol=5e-5, rtol=0)
    assert (first.equipment.receiver_type, first.end, second.end) == (
        "TRIMBLE NETR9",
        utc(2019, 6, 1, 10, 30),
        None,
    )
    assert second.equipment == Equipment(
        "SEPT POLARX5", "", "", "LEIAR25.R4", "LEIT", "", (-0.002, 0.001, 0.4689), 90
    )


def test_a_site_log_without_a_height_does_not_give_zero(read):
    log = LOG.format(identifier="Four Character ID : ABCD").replace("0.4689", "(F8.4)")
    assert read(log).periods[0].height_code == "UNKNOWN"


def test_a_site_log_in_lower_case_is_read(read):
    log = LOG.format(identifier="Four Character ID : ABCD")
    assert read(log.replace("T10:30Z", "t10:30z")).periods[0].end == utc(2019, 6, 1, 10, 30)


def test_a_site_log_that_stops_among_its_antennas_says_so(read):
    log = LOG.format(identifier="Four Character ID : ABCD")
    assert "the log stops in section 4.1" in read(log).notes[0]
    assert read(log + "5.   Surveyed Local Ties\n").notes == ()


def test_an_entry_cut_in_its_antenna_or_its_height_is_left_out(read, tmp_path):
    whole = read(INFO).periods
    write_sta(whole, tmp_path / "A.STA")
    sta = (tmp_path / "A.STA").read_text()
    assert read(INFO.rstrip()).periods == whole
    for text in (INFO[: INFO.index("800.00")], sta[: sta.index("1.2500") + 3]):
        history = read(text)
        assert [period.equipment.eccentricity_enu_m[2] for period in history.periods] == [0.0083]
        assert "the file may be cut" in history.notes[0]


def test_a_table_of_equipment_is_read(read):
    (period,) = read(
        "測站;開始;天線型號;天線高\n0214;106/12/27;TRM29659.00 SCIS;0,25\n".encode("big5")
    ).periods
    expected = Equipment(antenna_type="TRM29659.00", radome="SCIS", eccentricity_enu_m=(0, 0, 0.25))
    assert period == EquipmentPeriod("0214", utc(2017, 12, 27), None, expected)
    with pytest.raises(FormatError, match="no column up_m"):
        read("station,start,antenna\nABCD,2020-01-01,TRM29659.00\n")


@pytest.mark.parametrize("version", ["1.01", "1.03"])
def test_a_written_sta_file_is_read_back(tmp_path, version):
    equipment = Equipment(
        "SEPT POLARX5", "3001", "", "LEIAR25.R4", "LEIT", "7001", (-0.002, 0.001, 12.25)
    )
    periods = (
        EquipmentPeriod("ABCD", utc(2019, 1, 1), utc(2020, 1, 5, 12), equipment),
        EquipmentPeriod("ABCD", utc(2020, 1, 5, 12), None, replace(equipment, radome="NONE")),
    )
    write_sta(
        periods, tmp_path / "A.STA", version, {"ABCD": Station("ABCD", "A hill", domes="12345M001")}
    )
    history = read_equipment(tmp_path / "A.STA")
    assert history.periods == periods
    assert history.stations == (Station("ABCD", "A hill", domes="12345M001"),)


def test_a_written_sta_file_has_the_columns_of_a_real_one(shared_data, tmp_path):
    real = shared_data / "gnss/format-samples/bernese/bernese_sta_v52"
    write_sta(read_equipment(real).periods, tmp_path / "A.STA")
    ours, theirs = (
        [line for line in p.read_text().split("\n") if line.startswith("***")]
        for p in (tmp_path / "A.STA", real)
    )
    assert ours == theirs


def test_overlaps_and_gaps_are_found():
    spans = [
        ((2001, 1, 1), (2003, 1, 1)),
        ((2002, 1, 1), (2004, 1, 1)),
        ((2004, 1, 1, 0, 30), (2005, 1, 1)),
        ((2006, 1, 1), None),
    ]
    faults = find_faults(
        EquipmentPeriod("ABCD", utc(*a), b and utc(*b), Equipment()) for a, b in spans
    )
    assert [(f.kind, f.start.year, f.end.year) for f in faults] == [
        ("overlap", 2002, 2003),
        ("gap", 2005, 2006),
    ]


@pytest.mark.parametrize(
    ("name", "entries", "left_out", "code", "instant", "antenna", "enu_m"),
    [
        (
            "gamit/station.info.sopac.apr05.gz",
            18130,
            11,
            "0027",
            (2001, 6, 13, 16),
            "TRM22020.00+GP NONE",
            (-0.0013, -0.0018, 1.1011),
        ),
        ("bernese/CODE.STA.gz", 2353, 0, "AZGB", (2004, 8, 1), "TRM33429.00+GP NONE", (0, 0, 0)),
        (
            "bernese/EUREF_FULL.STA.gz",
            1592,
            0,
            "ACOR",
            (2010, 1, 1),
            "LEIAT504 LEIS",
            (0, 0, 3.046),
        ),
        ("bernese/bernese_sta", 11, 0, "ARTU", (2019, 1, 1), "ASH700936D_M DOME", (0, 0, 0.0796)),
        ("bernese/bernese_sta_v52", 3, 0, "ARGI", (2018, 1, 1), "TRM57971.00 TZGD", (0, 0, 0.0054)),
        (
            "sitelogs/brux_20200225.log",
            21,
            1,
            "BRUX",
            (2007, 1, 1),
            "ASH701945E_M NONE",
            (0, 0.001, 0.1266),
        ),
    ],
)
def test_real_files_are_read(shared_data, name, entries, left_out, code, instant, antenna, enu_m):
    history = read_equipment(shared_data / "gnss/format-samples" / name)
    assert len(history.periods) == entries
    assert sum("left out" in note for note in history.notes) == left_out
    (equipment,) = (
        p.equipment for p in history.periods if p.station == code and p.covers(utc(*instant))
    )
    assert (f"{equipment.antenna_type} {equipment.radome}", equipment.eccentricity_enu_m) == (
        antenna,
        enu_m,
    )


def test_every_real_site_log_ends_with_its_last_antenna(shared_data):
    paths = list((shared_data / "gnss/format-samples/sitelogs").iterdir())
    assert len(paths) >= 5
    for path in paths:
        lines = path.read_text("latin-1").split("\n4.x")[0].split("\n")
        name, height = (
            [line for line in lines if key in line][-1].split(":")[1]
            for key in ("Antenna Type", "Up Ecc")
        )
        last = read_equipment(path).periods[-1]
        assert (last.station, last.end) == (path.name[:4].upper(), None)
        assert [last.equipment.antenna_type, last.equipment.radome] == name.split()
        assert last.equipment.eccentricity_enu_m[2] == float(height)


def test_an_altered_file_gives_a_result_or_our_error(read, tmp_path):
    write_sta(read(INFO).periods, tmp_path / "A.STA")
    samples = [
        INFO,
        LOG.format(identifier="Four Character ID : ABCD"),
        (tmp_path / "A.STA").read_text(),
    ]
    random, results = np.random.default_rng(0), 0
    for text in samples * 100:
        place = int(random.integers(len(text)))
        damaged = (
            text[:place]
            + random.choice(["", "9", " ", "\n", "\xe9", "99999"])
            + text[place + random.choice([0, 1, 5, 9999]) :]
        )
        with suppress(InputError):
            assert all(p.end is None or p.start < p.end for p in read(damaged).periods)
            results += 1
    assert results > 150
