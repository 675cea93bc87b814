"""The driver against a stand-in for the BPE. No licensed installation is involved."""

import re
import shlex
import sys
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

import georinex
import numpy as np
import psutil
import pytest

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.equipment import Equipment, EquipmentPeriod
from semidyn.core.errors import InputError, WorkError
from semidyn.formats.equipment_files import read_equipment
from semidyn.simulate import SimulatedStation, simulate_day
from semidyn.solve import Products, SolveJob, StationInput, combine_subnetworks
from semidyn.solve.bernese import BerneseEngine, BerneseOptions
from semidyn.solve.bernese.diagnosis import diagnose
from semidyn.solve.bernese.installation import BpeRun
from tests.support.workspaces import read_store, write_settings

DAY = date(2023, 6, 9)
PLACES = {
    code: to_geocentric(-71 + n / 2, -33, 50) for n, code in enumerate(["AAAA", "BBBB", "0214"])
}
MENU = '! List of Campaigns\nCAMPAIGN 1  "${P}/EXAMPLE"\n  ## widget = uniline\n'
ERP = "version 2\nMJD Xpole Ypole UT1-UTC\n60104.5 100000 500000 0\n"


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    stations = [SimulatedStation(code, xyz_m) for code, xyz_m in PLACES.items()]
    files = simulate_day(stations, DAY, folder, compress=True, interval_s=300)
    (folder / "igs22655.erp").write_text(ERP)
    inputs = [StationInput(code, (files.observations[code],), PLACES[code]) for code in PLACES]
    products = Products((files.orbits,), files.antex, erp=(folder / "igs22655.erp",), tier="final")
    return SolveJob("A", DAY, tuple(inputs), products)


@pytest.fixture
def install(tmp_path):
    def make(*faults, version="5.4", **options):
        root = tmp_path / "a licensed $folder"
        files = {"U/PAN/MENU_CMP.INP": MENU, "U/PCF/RNX2SNX.PCF": "", "U/faults": "\n".join(faults)}
        for name, text in {**files, "P/EXAMPLE/keep": "", "template/GEN/SESSIONS.SES": ""}.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(text)
        variables = {"P": root / "P", "U": root / "U", "BPE": Path(__file__).with_name("stand_in")}
        variables |= {"STAND_IN_PYTHON": sys.executable, "STAND_IN_VERSION": version}
        exports = [f"export {name}={shlex.quote(str(value))}" for name, value in variables.items()]
        (root / "LOADGPS.setvar").write_text("\n".join(["echo Welcome", *exports]))
        paths = {"setvar": root / "LOADGPS.setvar", "campaign_template": root / "template"}
        return root, BerneseOptions(version=version, **paths | options)

    return make


def reasons(solution):
    return {outcome.station: outcome.reason for outcome in solution.outcomes if not outcome.solved}


@pytest.mark.parametrize(("version", "stem"), [("5.4", "FIN_20231600"), ("5.2", "F1_231600")])
def test_the_sinex_is_read_back_and_the_installation_left_as_found(
    install, job, tmp_path, version, stem
):
    root, options = install(version=version)

    daily = combine_subnetworks([BerneseEngine(options, tmp_path / "kept").solve(job)])

    for code, xyz_m in PLACES.items():
        np.testing.assert_allclose(
            daily.position_of(code).xyz_m - xyz_m, [0.01, 0.02, 0.03], atol=2e-5
        )
    assert (daily.engine, daily.frame) == ("bernese", "IGS20")
    assert (tmp_path / f"kept/2023/160/bernese/A/SOL/{stem}.NQ0").read_bytes().startswith(b"\0")
    assert (tmp_path / f"kept/2023/160/bernese/A/OUT/{stem}.OUT").is_file()
    assert (root / "U/PAN/MENU_CMP.INP").read_text() == MENU
    assert [path.name for path in (root / "P").iterdir()] == ["EXAMPLE"]


def test_headers_and_station_file_both_follow_the_register(install, job):
    root, options = install(keep_campaigns=True)
    antenna = Equipment(
        "TRIMBLE NETR9", antenna_type="TRM57971.00", eccentricity_enu_m=(0, 0, 1.25)
    )
    history = (EquipmentPeriod("AAAA", datetime(2020, 1, 1, tzinfo=UTC), None, antenna),)
    stations = (replace(job.stations[0], equipment=history), *job.stations[1:])

    BerneseEngine(options).solve(replace(job, stations=stations))

    (campaign,) = (root / "P").glob("S*")
    header = georinex.rinexheader(campaign / "RAW/AAAA1600.23O")
    assert "TRM57971.00" in header["ANT # / TYPE"]
    assert float(header["ANTENNA: DELTA H/E/N"].split()[0]) == 1.25
    (listed,) = (
        p for p in read_equipment(campaign / "STA/SEMIDYN.STA").periods if p.station == "AAAA"
    )
    assert (listed.equipment.antenna_type, listed.equipment.eccentricity_enu_m[2]) == (
        "TRM57971.00",
        1.25,
    )


@pytest.mark.parametrize(
    ("fault", "words"),
    [("unlisted BBBB", "step 222.*not listed.*register"), ("drop BBBB", "without an error")],
)
def test_a_station_that_aborts_the_day_or_vanishes_gets_a_reason(install, job, fault, words):
    solution = BerneseEngine(install(fault, retries=0)[1]).solve(job)
    assert set(solution.equations.stations) == {"0214", "AAAA"}
    assert list(reasons(solution)) == ["BBBB"]
    assert re.search(words, reasons(solution)["BBBB"])


@pytest.mark.parametrize(
    ("message", "station"),
    [("TOO MANY PARAMETERS", None), ("STATION PARA NOT LISTED", "PARA"), ("PARA0610.24O", "PARA")],
)
def test_a_word_that_begins_like_a_station_does_not_blame_it(message, station, tmp_path):
    assert diagnose(BpeRun(1, message), tmp_path, "RNX2SNX", ["PARA"]).station == station


def test_a_failure_is_retried_then_explained_with_its_campaign_left(install, job):
    assert not reasons(BerneseEngine(install("crash")[1]).solve(job))
    root, options = install("crash", "crash")
    with pytest.raises(
        WorkError, match=r"step 511: SR SYMINVG: Too many parameters.*smaller groups"
    ):
        BerneseEngine(options).solve(job)
    assert len(list((root / "P").glob("S*/BPE/RNX2SNX.OUT"))) == 1


def test_success_without_a_result_is_a_failure(install, job):
    with pytest.raises(WorkError, match=r"wrote no SOL/FIN_20231600\.SNX"):
        BerneseEngine(install("silent", retries=0)[1]).solve(job)


def test_the_time_limit_stops_the_scripts_too(install, job):
    root, options = install("hang", retries=0, time_limit_minutes=0.08)
    with pytest.raises(WorkError, match="time limit"):
        BerneseEngine(options).solve(job)
    child = int((root / "U/child").read_text())
    assert not psutil.pid_exists(child) or psutil.Process(child).status() == psutil.STATUS_ZOMBIE
    assert (root / "U/PAN/MENU_CMP.INP").read_text() == MENU


def test_a_broken_installation_is_named_before_any_work(install):
    with pytest.raises(InputError, match=r"OTHER\.PCF: is absent"):
        BerneseEngine(install(pcf="OTHER")[1])


def test_one_setting_puts_the_nightly_run_on_bernese(cli, prefect_api, install, job, tmp_path):
    data = {"sources": [{"url": str(job.products.antex.parent)}]}
    workspace = write_settings(
        tmp_path / "workspace",
        engine="bernese",
        bernese=install("drop 0214")[1].model_dump(mode="json", exclude_none=True),
        observations=data,
        products=data | {"antex": str(job.products.antex)},
    )
    result = cli("-w", workspace, "run", "--from", DAY, "--to", DAY)
    assert result.exit_code == 1
    assert "0214: Failed on 2023-06-09: Bernese left it out" in result.stderr
    assert read_store(workspace)["source"].tolist() == ["bernese", "bernese"]
    assert list(workspace.glob("solutions/2023/160/bernese/all/SOL/*.NQ0"))
