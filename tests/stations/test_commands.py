"""`stations`, `sources test` and `doctor` on a small workspace."""

from datetime import date
from types import SimpleNamespace

import pytest

from stations import Register
from tests.support.rinex_text import antex, put, rinex, sp3
from tests.support.servers import SIGN_IN_PAGE, ftp_server

SETTINGS = """
[[observations.sources]]
url = "{url}/[YYYY]/[DDD]"
[[products.sources]]
url = "products"
"""
EQUIPMENT = """\
station,start,end,antenna_type,radome,up_m,height_code
ABCD,2019-01-01,,TRM29659.00,SCIS,0.1,DHARP
"""


@pytest.fixture
def semidyn(cli, tmp_path):
    put(tmp_path / "semidyn.toml", SETTINGS.format(url="obs"))
    put(tmp_path / "register/stations.csv", "station,lon,lat\nABCD,4.3585,50.7978\n")
    put(tmp_path / "register/equipment.csv", EQUIPMENT)
    put(tmp_path / "obs/2020/005/abcd0050.20o", rinex())
    put(
        tmp_path / "obs/2020/005/WXYZ00BEL_R_20200050000_01D_30S_MO.rnx",
        rinex(version=3, marker="Uccle"),
    )
    put(tmp_path / "products/igr20870.sp3", sp3(date(2020, 1, 5)))
    put(tmp_path / "products/igs14.atx", antex())
    return lambda *arguments: cli("-w", tmp_path, *arguments)


def words(result):
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_stations_are_listed_and_checked(semidyn, tmp_path):
    assert words(semidyn("stations", "list"))[1] == "ABCD 4.3585 50.7978 TRM29659.00 SCIS"
    assert semidyn("stations", "check").exit_code == 0
    put(
        tmp_path / "register/equipment.csv",
        EQUIPMENT + "ABCD,2020-01-01,,TRM29659.00,SCIS,1.5,SLBGP\n",
    )
    result = semidyn("stations", "check")
    assert (
        result.exit_code,
        "overlap from 2020-01-01" in result.stdout,
        "SLBGP" in result.stdout,
    ) == (1, True, True)


def test_a_station_in_the_data_is_reported_and_then_adopted(semidyn, tmp_path):
    assert words(semidyn("stations", "adopt", "--day", "2020-005", "--dry-run")) == [
        "Not in the register: WXYZ WXYZ00BEL Uccle"
    ]
    assert list(Register.load(tmp_path / "register").stations) == ["ABCD"]
    result = semidyn("stations", "adopt", "wxyz", "none")
    assert (result.exit_code, "NONE has no readable file" in result.stderr) == (1, True)
    adopted = Register.load(tmp_path / "register").stations["WXYZ"]
    assert (adopted.name, adopted.long_name) == ("Uccle", "WXYZ00BEL")
    assert adopted.xyz_m is None


def test_sources_test_shows_the_resolved_names_and_what_exists(semidyn, tmp_path):
    with ftp_server(tmp_path / "obs") as server:
        put(tmp_path / "semidyn.toml", SETTINGS.format(url=server.url))
        sample = semidyn("sources", "test", "--day", "2020-01-05")
        put(tmp_path / "obs/2020/005/page0050.20o", SIGN_IN_PAGE)
        named = semidyn(
            "sources",
            "test",
            "--day",
            "2020-005",
            "--station",
            "none",
            "--station",
            "page",
            "--no-products",
        )
    assert sample.exit_code == 0
    assert f"ABCD available {server.url}/2020/005/abcd0050.20o" in words(sample)
    assert [" ".join(line.split()[:2]) for line in words(sample)[3:]] == [
        *(
            "final absent",
            "rapid available",
            "ultra absent",
            "broadcast absent",
            "erp absent",
            "antex available",
        )
    ]
    assert named.exit_code == 1
    assert words(named)[0].startswith(f"NONE absent no {server.url}/2020/005/none0050.20d.gz")
    assert words(named)[1].endswith("page0050.20o is an HTML page, not data")
    assert not (tmp_path / "cache").exists()


def test_doctor_passes_a_sound_workspace_and_prints_versions(semidyn):
    result = semidyn("doctor")
    assert (result.exit_code, "numpy " in result.stdout) == (0, True)
    assert "ok antennas those in the register are calibrated in igs14.atx" in words(result)


@pytest.mark.parametrize(
    ("name", "content", "topic", "message"),
    [
        (
            "products/igs14.atx",
            antex(antennas=["OTHER"]),
            "antennas",
            "TRM29659.00 SCIS (ABCD) is not in",
        ),
        ("register/stations.csv", "station,lon,lat\nABCD,x,1\n", "register", "line 2"),
        ("events.csv", "name,time\n", "tables", "no column lat"),
        ("semidyn.toml", SETTINGS.format(url="typo"), "sources", "typo does not exist"),
        (
            "semidyn.toml",
            SETTINGS.format(url="obs") + 'password = "env:NOT_SET"',
            "sources",
            "NOT_SET",
        ),
        ("semidyn.toml", '[datum]\nreference_files = ["gone.snx"]', "datum", "gone.snx"),
        ("semidyn.toml", '[products]\nblq = "gone.blq"', "loading", "gone.blq"),
        (
            "semidyn.toml",
            'engine = "bernese"\n[bernese]\nsetvar = "gone.setvar"',
            "engine",
            "gone.setvar",
        ),
    ],
    ids=lambda value: value if " " not in value else "",
)
def test_doctor_finds_what_would_spoil_a_run(semidyn, tmp_path, name, content, topic, message):
    put(tmp_path / name, content)
    result = semidyn("doctor")
    (error,) = (line for line in words(result) if line.startswith("error"))
    assert (result.exit_code, error.split()[1], message in error) == (1, topic, True)


def test_doctor_notices_a_full_disk(semidyn, monkeypatch):
    monkeypatch.setattr("stations.doctor.shutil.disk_usage", lambda _: SimpleNamespace(free=1000))
    assert "error disk 0.0 GB free, and one day may need 0.1 GB" in words(semidyn("doctor"))
