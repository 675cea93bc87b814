"""What makes the nightly run solve a day again, and what it leaves alone."""

import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from semidyn.core.columns import XYZ
from semidyn.core.local_axes import to_enu
from semidyn.formats.table import write_csv
from semidyn.rinex.quality import assess
from semidyn.simulate import SimulatedStation, simulate_day
from semidyn.store.coordinates import DATUM_XYZ
from tests.support.servers import ftp_server
from tests.support.simulated_network import BOTH_DAYS, FIRST, PLACES, SECOND, simulate_archive
from tests.support.workspaces import change_settings, read_store

FIRST_DAY = ["--from", FIRST, "--to", FIRST]
SECOND_DAY = ["--from", SECOND, "--to", SECOND]


def run(cli, workspace, *arguments, exit_code=0):
    result = cli("-w", workspace, "run", *arguments)
    assert result.exit_code == exit_code, result.stderr
    return result


def error_enu_mm(workspace, day, station):
    xyz_m = read_store(workspace).loc[(str(day), station), XYZ].to_numpy(float)
    return 1e3 * to_enu(xyz_m - PLACES[station], xyz_m)


def test_a_changed_file_solves_its_own_day_again(cli, workspace):
    run(cli, workspace, *BOTH_DAYS)
    before = read_store(workspace)
    moved = SimulatedStation("BBBB", PLACES["BBBB"], datetime(2024, 1, 1, tzinfo=UTC), (0.1, 0, 0))
    simulate_day([moved], SECOND, workspace / "archive", interval_s=300)

    assert "1 solved, 1 unchanged" in run(cli, workspace, *BOTH_DAYS).stdout

    after = read_store(workspace)
    assert after.loc[str(FIRST)].equals(before.loc[str(FIRST)])
    assert error_enu_mm(workspace, SECOND, "BBBB")[0] == pytest.approx(100, abs=2)
    assert "1 solved, 0 unchanged" in run(cli, workspace, *FIRST_DAY, "--force").stdout
    assert read_store(workspace).equals(after)


def test_better_orbits_solve_the_day_again_and_worse_ones_only_when_asked(cli, workspace):
    final = workspace / "archive/igs23034.sp3"
    shutil.move(final, workspace / "archive/igr23034.sp3")
    run(cli, workspace, *FIRST_DAY)
    assert set(read_store(workspace)["orbit_tier"]) == {"rapid"}
    shutil.copy(workspace / "archive/igr23034.sp3", final)
    run(cli, workspace, *FIRST_DAY)
    assert set(read_store(workspace)["orbit_tier"]) == {"final"}

    final.unlink()
    shutil.rmtree(workspace / "cache")
    assert "the final solution stays" in run(cli, workspace, *FIRST_DAY).stderr
    run(cli, workspace, *FIRST_DAY, "--orbits", "rapid")
    assert set(read_store(workspace)["orbit_tier"]) == {"rapid"}


def test_station_info_overrules_the_header_for_the_days_it_covers(cli, workspace, tmp_path):
    run(cli, workspace, *BOTH_DAYS)
    up_before_mm = error_enu_mm(workspace, SECOND, "CCCC")[2]
    (tmp_path / "station.info").write_text(
        "*SITE  Station Name      Session Start      Session Stop       Ant Ht   HtCod  Ant N    "
        "Ant E    Receiver Type         Antenna Type     Dome \n"
        " CCCC  Third             2024  61  0  0  0  9999 999  0  0  0   0.3000  DHARP   0.0000  "
        " 0.0000  SIMULATED             SIMULATED        NONE \n"
    )
    assert cli("-w", workspace, "import", "stations", tmp_path / "station.info").exit_code == 0

    assert "1 solved, 1 unchanged" in run(cli, workspace, *BOTH_DAYS).stdout

    # The header gives 0.05 m, so the marker is 0.25 m lower than was thought.
    assert error_enu_mm(workspace, SECOND, "CCCC")[2] - up_before_mm == pytest.approx(-250, abs=0.5)


def test_files_that_leave_their_source_take_nothing_back(cli, workspace):
    run(cli, workspace, *BOTH_DAYS)
    before = read_store(workspace)
    shutil.rmtree(workspace / "cache")
    (workspace / "archive/bbbb0600.24o").unlink()
    assert "0 solved, 2 unchanged. Station-days: 8 solved" in run(cli, workspace, *BOTH_DAYS).stdout
    assert read_store(workspace).equals(before)


def test_another_sites_file_withdraws_the_day_and_says_why(cli, workspace):
    run(cli, workspace, *FIRST_DAY)
    impostor = SimulatedStation("BBBB", PLACES["CCCC"] + 5000)
    simulate_day([impostor], FIRST, workspace / "archive", interval_s=300)
    result = run(cli, workspace, *FIRST_DAY)
    assert "Warning: BBBB: Rejected on 2024-02-29" in result.stderr
    assert (str(FIRST), "BBBB") not in read_store(workspace).index
    assert "BBBB" not in (workspace / "solutions/2024/060/2024-02-29.crd").read_text()


def test_a_group_is_solved_alone_and_joins_those_solved_before(cli, workspace):
    members = [("north", "AAAA"), ("north", "0214"), ("south", "BBBB"), ("south", "CCCC")]
    write_csv(workspace / "register/stations.csv", ["station"], [[code] for code in PLACES])
    write_csv(workspace / "register/groups.csv", ["group", "station"], members)
    write_csv(workspace / "register/ties.csv", ["station"], [["AAAA"]])
    change_settings(workspace, solve={"tie_count": 1})

    run(cli, workspace, *FIRST_DAY, "--group", "north")
    assert set(read_store(workspace).index.get_level_values("station")) == {"AAAA", "0214"}
    run(cli, workspace, *FIRST_DAY, "--group", "south")

    day = (workspace / "solutions/2024/060/2024-02-29.crd").read_text()
    assert all(code in day for code in PLACES)
    assert "0 solved, 1 unchanged. Station-days: 4 solved" in run(cli, workspace, *FIRST_DAY).stdout
    assert "there is no group 'east'" in run(cli, workspace, "--group", "east", exit_code=2).stderr


def test_an_unregistered_station_is_reported_until_it_is_adopted(cli, workspace):
    write_csv(workspace / "register/stations.csv", ["station"], [["AAAA"], ["BBBB"], ["CCCC"]])
    assert "Not registered, so not solved: 0214" in run(cli, workspace, *FIRST_DAY).stderr
    change_settings(workspace, nightly={"adopt_new_stations": True})
    assert "Station-days: 4 solved" in run(cli, workspace, *FIRST_DAY).stdout


def test_a_stand_in_holds_the_datum_where_the_first_station_left_it(cli, workspace):
    shift_m = np.array([0.4, -0.7, 0.2])
    official = [["BBBB", *(PLACES["BBBB"] + shift_m)], ["CCCC", *(PLACES["CCCC"] + 3)]]
    write_csv(workspace / "official.csv", ["station", *XYZ], official)
    datum = {"name": "CL2010", "official_coordinates": "official.csv"}
    change_settings(workspace, datum=datum | {"held_stations": ["bbbb", "Cccc"]})
    (workspace / "archive/bbbb0610.24o").unlink()

    run(cli, workspace, *BOTH_DAYS)

    rows = read_store(workspace).xs("0214", level="station")
    assert rows["datum_held"].tolist() == ["BBBB", "CCCC"]
    np.testing.assert_allclose(rows[DATUM_XYZ] - PLACES["0214"], [shift_m] * 2, atol=0.015)
    np.testing.assert_allclose(rows[XYZ], [PLACES["0214"]] * 2, atol=0.015, rtol=0)

    with (workspace / "events.csv").open("w") as events:
        events.write("time,lat,lon,depth_km,magnitude\n2024-02-29T22:00Z,-34,-71,20,7\n")
    result = run(cli, workspace, *SECOND_DAY, "--force", exit_code=1)
    assert "CCCC cannot be held: it may have jumped" in result.stderr
    assert read_store(workspace).loc[str(SECOND), "datum_x_m"].isna().all()


def test_the_look_back_waits_for_orbits_and_fails_only_once_for_a_bad_file(cli, workspace):
    yesterday = datetime.now(UTC).date() - timedelta(days=1)
    earlier = yesterday - timedelta(days=1)
    change_settings(workspace, nightly={"look_back_days": 2}, products={"tier": "final"})
    simulate_archive(workspace / "archive", [earlier, yesterday])
    max((workspace / "archive").glob("*.sp3")).unlink()
    (workspace / f"archive/cccc{earlier:%j}0.{earlier:%y}o").write_text("<html>Sign in</html>")

    first, second = run(cli, workspace, exit_code=1), run(cli, workspace)

    assert "Station-days: 3 solved, 4 waiting, 1 failed" in first.stdout
    assert f"Error: CCCC: Failed on {earlier}" in first.stderr
    assert f"Warning: CCCC: Failed on {earlier}" in second.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--from", "2024-03-02", "--to", "2024-03-01"], "is after the last"),
        (["--from", "yesterday"], "is not a time"),
        (["--from", "2190-01-01"], "have begun"),
    ],
)
def test_a_wrong_call_exits_with_2(cli, workspace, arguments, words):
    assert words in run(cli, workspace, *arguments, exit_code=2).stderr


def test_a_missing_reference_file_stops_the_run_and_is_named(cli, workspace):
    (workspace / "archive/reference.csv").unlink()
    assert "reference.csv" in run(cli, workspace, *FIRST_DAY, exit_code=2).stderr


def test_sources_that_hold_nothing_fail_the_run(cli, workspace):
    result = run(cli, workspace, "--from", "2020-01-01", "--to", "2020-01-01", exit_code=1)
    assert "No station has a file" in result.stderr


def test_a_backfill_shows_progress_and_trims_only_its_own_files(cli, workspace):
    mine = workspace / "cache/observations/2024/060/AAAA/notes.txt"
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    change_settings(workspace, cache={"max_gb": 1e-6}, nightly={"copy_solutions_to": "copies"})
    later = FIRST + timedelta(days=7)
    simulate_archive(workspace / "archive", [later])
    sources = sorted((workspace / "archive").iterdir())

    result = cli("-w", workspace, "backfill", "--from", FIRST, "--to", later, "--no-refit")

    assert result.exit_code == 0, result.stderr
    assert "7 of 8 days, about 0:00:" in result.stderr
    assert len(read_store(workspace)) == 12
    assert [path for path in workspace.glob("cache/*/2024/060/**/*") if path.is_file()] == [mine]
    assert sorted((workspace / "archive").iterdir()) == sources
    assert (workspace / "copies/2024-02-29.snx").is_file()


def test_a_fault_of_ours_costs_one_station_for_one_run(cli, workspace, monkeypatch):
    def assess_or_fail(observations, known, options):
        return 1 / 0 if known.station.code == "BBBB" else assess(observations, known, options)

    with monkeypatch.context() as patch:
        patch.setattr("semidyn.rinex.preparation.assess", assess_or_fail)
        result = run(cli, workspace, *FIRST_DAY, exit_code=1)
    assert "3 solved, 1 failed" in result.stdout
    assert "BBBB: Failed on 2024-02-29: semidyn failed unexpectedly (ZeroDivision" in result.stderr
    assert "Station-days: 4 solved" in run(cli, workspace, *FIRST_DAY).stdout


def test_a_password_from_a_prefect_block_opens_a_source(cli, workspace):
    from prefect.blocks.system import Secret

    Secret(value="s3cret").save("rinex-password", overwrite=True)
    with ftp_server(workspace / "archive", "survey", "s3cret") as server:
        source = {"url": server.url, "user": "survey", "password": "block:rinex-password"}
        change_settings(workspace, observations={"sources": [source]})
        result = run(cli, workspace, *FIRST_DAY)
    assert "Station-days: 4 solved" in result.stdout
    assert "s3cret" not in result.stdout + result.stderr
