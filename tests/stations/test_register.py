from dataclasses import replace
from datetime import UTC, datetime

import pytest

from semidyn.core.errors import InputError
from stations import Register, Station, load_preset, merge_files, preset_names
from stations.checking import check_register
from tests.support.rinex_text import put, station_info

OPEN = "9999 999 00 00 00"
NOW = datetime(2024, 1, 1, tzinfo=UTC)


@pytest.fixture
def merge(tmp_path):
    def run(register, *texts, **options):
        return merge_files(
            register, [put(tmp_path / f"file{n}", text) for n, text in enumerate(texts)], **options
        )

    return run


def test_a_register_is_read_back_as_saved(merge, tmp_path):
    info = station_info(("0214", "2019 001 12 30 00", OPEN, 1.25, "SLBGP", 0.001, -0.002))
    register = merge(
        Register(), info, "station,lon,lat,group\n0214,179.5,-17.25,007\n1E10,-179.5,-17,007\n"
    ).register
    register = replace(
        register.with_stations([Station("OLD1", "=x", active=False)]), ties=("1E10",)
    )
    register.save(tmp_path / "register")
    assert Register.load(tmp_path / "register") == register
    assert (register.active, register.groups) == (("0214", "1E10"), {"007": ("0214", "1E10")})
    assert Register.load(tmp_path / "absent") == Register()


def test_an_operator_s_columns_and_untouched_files_survive(tmp_path):
    put(tmp_path / "stations.csv", "測站;經度;緯度;agency\nabcd;120,5;23,5;氣象署\n".encode("big5"))
    ties = put(tmp_path / "ties.csv", "# my note\nstation\nABCD\n")
    Register.load(tmp_path).with_stations(
        [Station("AAAA"), Station("ABCD", lon_deg=1, lat_deg=1)]
    ).save(tmp_path)
    assert (tmp_path / "stations.csv").read_text("utf-8").splitlines()[1:] == [
        "AAAA,,,,,,,yes,",
        "ABCD,,120.5,23.5,,,,yes,氣象署",
    ]
    assert ties.read_text().startswith("# my note")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("../x,1,2,", "not a station code"),
        ("ABCD,1,,", "only one of"),
        ("ABCD,1,2,maybe", "yes or no"),
        ("GOOD,3,4,", "twice"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    put(tmp_path / "stations.csv", f"station,lon,lat,active\nGOOD,1,2,\n{row}\n")
    with pytest.raises(InputError, match=rf"stations.csv, line 3: .*{cause}"):
        Register.load(tmp_path)


def test_a_later_file_replaces_the_time_that_it_covers(merge):
    older = station_info(("ABCD", "2010 001 00 00 00", OPEN, 1.0))
    newer = station_info(("ABCD", "2015 001 00 00 00", "2016 001 00 00 00", 2.0))
    merged = merge(Register(), older, newer)
    spans = [
        (p.start.year, p.end and p.end.year, p.equipment.eccentricity_enu_m[2])
        for p in merged.register.history("ABCD")
    ]
    assert spans == [(2010, 2015, 1.0), (2015, 2016, 2.0), (2016, None, 1.0)]
    assert (merged.added, merged.notes) == (("ABCD",), ())
    assert merge(merged.register, newer).register.history("ABCD") == merged.register.history("ABCD")


def test_overlaps_and_gaps_are_reported(merge):
    years = [(2010, 2013), (2012, 2014), (2015, 2016)]
    info = station_info(
        *(("ABCD", f"{a} 001 00 00 00", f"{b} 001 00 00 00", a / 1000) for a, b in years)
    )
    overlap, gap = merge(Register(), info).notes
    assert overlap.startswith(
        "ABCD: equipment entries overlap from 2012-01-01T00:00:00Z to 2013-01-01"
    )
    assert gap.startswith("ABCD: no equipment is recorded from 2014-01-01T00:00:00Z to 2015-01-01")


def test_a_namesake_elsewhere_does_not_move_a_station(merge):
    merged = merge(
        Register(),
        "station,lon,lat\nABCD,120,23\n",
        "station,lon,lat,h\nABCD,4,50,100\nWXYZ,4,51,100\n",
        only=["ABCD"],
    )
    assert merged.register.stations == {"ABCD": Station("ABCD", lon_deg=120, lat_deg=23)}
    assert "km from the register's station" in merged.notes[0]


def test_checking_finds_what_would_cost_a_station(merge):
    info = station_info(
        ("SLNT", "2010 001 00 00 00", OPEN, 1.0, "SLBGP"),
        ("DONE", "2010 001 00 00 00", "2011 001 00 00 00", 1.0),
    )
    register = replace(merge(Register(), info).register, groups={"A": ("SLNT", "WHO1")})
    findings = {finding.message: finding.level for finding in check_register(register, NOW)}
    assert [message[:4] for message, level in findings.items() if level == "error"] == ["SLNT"]
    assert "in groups.csv but not in stations.csv: WHO1" in findings
    assert "in no group, so grouped automatically: DONE" in findings
    assert "no equipment entry covers today: DONE" in findings


def test_the_taiwan_preset_is_the_published_network():
    preset = load_preset("Taiwan")
    register = preset.register
    assert (len(register.stations), len(register.groups), len(preset.events)) == (359, 22, 11)
    assert all(set(register.ties) <= set(members) for members in register.groups.values())
    assert preset.settings["datum"]["held_stations"] == [
        "KMNM",
        "LSB0",
        "JUNA",
        "CKSV",
        "S01R",
        "HENC",
    ]
    assert "official_coordinates" not in preset.settings["datum"]
    assert register.stations["8118"] == Station("8118", lon_deg=120.553, lat_deg=23.463)
    assert preset.events[-1].time == datetime(2016, 2, 5, 19, 57, 26, tzinfo=UTC)


def test_an_unknown_preset_lists_the_known_ones():
    with pytest.raises(InputError, match=preset_names()[0]):
        load_preset("../presets")
