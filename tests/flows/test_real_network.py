"""The nightly run on five days of five real European stations, fetched by FTP."""

import gzip
import shutil
from datetime import UTC, datetime
from types import SimpleNamespace

import httpx
import numpy as np
import pytest

from semidyn.core.columns import XYZ
from semidyn.solve import ReferenceFrame
from semidyn.store.coordinates import COVARIANCE
from tests.support.servers import ftp_server
from tests.support.workspaces import change_settings, lines_enu_mm, read_store, write_settings

DAYS = ["--from", "2010-01-01", "--to", "2010-005"]


def sources(url):
    return {
        "observations": {"sources": [{"url": f"{url}/obs"}, {"url": f"{url}/obs-rebuilt"}]},
        "products": {"sources": [{"url": f"{url}/products"}]},
    }


@pytest.fixture(scope="module")
def europe(shared_data):
    return shared_data / "gnss/europe-2010-001-005"


def new_workspace(folder, europe, url):
    reference = {"reference_files": [str(europe / "ref/igs10P1565_wocov.snx.gz")]}
    write_settings(folder, datum=reference | {"reference_stations": ["PTBB"]}, **sources(url))
    change_settings(
        folder, products={"antex": str(europe.parent / "common/antex/igs05_1627.atx.gz")}
    )
    return folder


@pytest.fixture(scope="module")
def first_run(cli, prefect_api, europe, tmp_path_factory):
    with ftp_server(europe) as server:
        workspace = new_workspace(tmp_path_factory.mktemp("europe"), europe, server.url)
        result = cli("-w", workspace, "run", *DAYS)
        yield SimpleNamespace(workspace=workspace, result=result, server=server)


def last_flow_run(api):
    newest = {"sort": "START_TIME_DESC", "limit": 1}
    return httpx.post(f"{api}/flow_runs/filter", json=newest).json()[0]


def test_25_station_days_are_stored_with_their_provenance(first_run):
    assert first_run.result.exit_code == 0, first_run.result.stderr
    coordinates = read_store(first_run.workspace)
    assert len(coordinates) == 25
    assert coordinates[[*XYZ, *COVARIANCE, "fingerprint"]].notna().all(axis=None)
    assert set(coordinates["frame"]) == {"IGS05"}
    assert set(coordinates["orbit_tier"]) == {"final"}
    assert set(coordinates["source"]) == {"builtin"}
    assert read_store(first_run.workspace, "outcomes")["status"].tolist() == ["solved"] * 25
    quality = read_store(first_run.workspace, "quality")
    assert quality.loc[("2010-01-04", "ONSA"), "completeness"] == pytest.approx(0.577, abs=0.002)
    assert "Too little history for velocities" in first_run.result.stdout


@pytest.mark.parametrize("station", ["POTS", "GOPE", "ONSA"])
def test_lines_under_600_km_repeat_and_agree_with_the_igs(first_run, europe, station):
    igs = ReferenceFrame.from_files([europe / "ref/igs10P1565_wocov.snx.gz"])
    start, end = (igs.position_at(c, datetime(2010, 1, 3, tzinfo=UTC)) for c in ("PTBB", station))
    assert np.linalg.norm(end.xyz_m - start.xyz_m) < 600e3

    errors_mm = lines_enu_mm(
        read_store(first_run.workspace), "PTBB", station, end.xyz_m - start.xyz_m
    )

    assert (errors_mm.std(axis=0, ddof=1) < [2.5, 2.5, 7]).all()
    assert np.hypot(*errors_mm.mean(axis=0)[:2]) < 6
    assert abs(errors_mm.mean(axis=0)[2]) < 20


def test_a_second_run_downloads_and_solves_nothing(cli, first_run, prefect_api):
    before, downloads = read_store(first_run.workspace), len(first_run.server.downloads)

    result = cli("-w", first_run.workspace, "run", *DAYS)

    assert "0 solved, 5 unchanged. Station-days: 25 solved" in result.stdout
    assert len(first_run.server.downloads) == downloads
    assert read_store(first_run.workspace).equals(before)
    run = last_flow_run(prefect_api)
    assert (run["name"], run["state_type"]) == ("days 2010-01-01 to 2010-01-05", "COMPLETED")
    artifact = httpx.get(f"{prefect_api}/artifacts/nightly-summary/latest").json()
    assert artifact["flow_run_id"] == run["id"]
    assert "5 unchanged" in artifact["data"]


def test_a_corrupt_file_an_absent_station_and_an_absent_orbit_cost_only_themselves(
    cli, prefect_api, europe, tmp_path
):
    archive = tmp_path / "archive"
    shutil.copytree(europe, archive, copy_function=shutil.copyfile)
    for folder in archive.iterdir():
        folder.chmod(0o755)
    corrupt = archive / "obs/gras0010.10o.gz"
    corrupt.write_bytes(gzip.compress(np.random.default_rng(0).bytes(50_000)))
    (archive / "obs-rebuilt/gope0020.10d.gz").unlink()
    for orbit in archive.glob("products/ig?15650.sp3.gz"):
        orbit.unlink()
    days = ["--from", "2010-01-01", "--to", "2010-01-03"]

    with ftp_server(archive) as server:
        workspace = new_workspace(tmp_path / "workspace", europe, server.url)
        result = cli("-w", workspace, "run", *days)

        assert result.exit_code == 1
        assert "Traceback" not in result.stderr
        assert last_flow_run(prefect_api)["state_type"] == "FAILED"
        outcomes = read_store(workspace, "outcomes")
        assert outcomes["status"].value_counts().to_dict() == {
            "solved": 8,
            "failed": 6,
            "absent": 1,
        }
        assert read_store(workspace).index.equals(outcomes.index[outcomes["status"] == "solved"])
        status = cli("-w", workspace, "status").stdout
        for key, words in {
            ("2010-01-01", "GRAS"): ["gras0010.10o.gz", "RINEX"],
            ("2010-01-02", "GOPE"): ["gope0020"],
            ("2010-01-03", "POTS"): ["no orbits for 2010-01-03", "igs15650"],
        }.items():
            reason = outcomes.loc[key, "reason"]
            assert all(word in reason for word in words), reason
            assert reason in result.stderr
            assert reason in status
        assert "GOPE,all,#V,,#F\n" in (workspace / "report/tables/matrix.csv").read_text()

        shutil.copyfile(europe / "obs/gras0010.10o.gz", corrupt)
        result = cli("-w", workspace, "run", "--from", "2010-01-01", "--to", "2010-01-02")

    assert result.exit_code == 0
    assert "1 solved, 1 unchanged. Station-days: 9 solved, 1 absent" in result.stdout
