"""`semidyn solve` and `semidyn combine`, and the files that they write."""

import csv
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest
from geodepy import gnss as geodepy

from semidyn.core.local_axes import from_enu
from semidyn.formats.bernese_crd import read_crd
from semidyn.simulate import SimulatedStation, simulate_day
from semidyn.solve import equations_from_sinex, read_sinex_positions, write_solution
from tests.support.gnss import DAY, PLACES, TRUTH


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def xyz_m(row):
    return np.array([row["x_m"], row["y_m"], row["z_m"]], dtype=float)


@pytest.fixture
def reference(tmp_path):
    """AAAA and FFFF, ten years earlier, with their velocity."""
    velocity = np.array([0.02, -0.03, 0.01])
    lines = ["station,x_m,y_m,z_m,epoch,vx_m_yr,vy_m_yr,vz_m_yr"]
    for name in ("AAAA", "FFFF"):
        earlier = TRUTH[name] - velocity * 3653 / 365.25
        lines.append(",".join(map(str, [name, *earlier, "2014-03-01T12:00:00Z", *velocity])))
    (tmp_path / "reference.csv").write_text("\n".join(lines))
    return ["--reference", tmp_path / "reference.csv"]


def test_an_independent_reader_opens_the_sinex(clean, tmp_path):
    _, crd, sinex, _ = write_solution(clean, tmp_path)
    estimates = geodepy.read_sinex_estimate(sinex)
    assert [row[0] for row in estimates] == [each.station for each in clean.positions]
    expected_m = np.array([each.xyz_m for each in clean.positions])
    assert np.array([row[3:6] for row in estimates]) == pytest.approx(expected_m, abs=1e-6)
    table = geodepy.sinex2dataframe_solution_matrix_estimate(sinex)
    matrix = np.asarray(geodepy.dataframe2matrix_solution_matrix_estimate(table), dtype=float)
    assert np.tril(matrix) == pytest.approx(np.tril(clean.covariance_m2), abs=1e-14)
    assert len(geodepy.read_sinex_sites(sinex)) == 4
    assert np.array([each.xyz_m for each in read_crd(crd)]) == pytest.approx(expected_m, abs=1e-5)
    text = sinex.read_text()
    for block in (
        *("FILE/REFERENCE", "SITE/ID", "SITE/RECEIVER", "SITE/ANTENNA", "SITE/GPS_PHASE_CENTER"),
        *("SITE/ECCENTRICITY", "SOLUTION/EPOCHS", "SOLUTION/STATISTICS", "SOLUTION/APRIORI"),
        "SOLUTION/MATRIX_APRIORI",
    ):
        assert f"\n+{block}" in text
    assert max(map(len, text.splitlines())) <= 80


def test_both_sinex_files_give_the_solution_back(clean, tmp_path):
    *_, sinex, normals = write_solution(clean, tmp_path)
    for read, written in zip(read_sinex_positions(sinex), clean.positions, strict=True):
        assert (read.station, read.epoch, read.frame) == (written.station, written.epoch, "IGS20")
        assert read.covariance_m2 == pytest.approx(written.covariance_m2, abs=1e-14)
    for path in (sinex, normals):
        positions_m, covariance_m2 = equations_from_sinex(path).solve(["AAAA"], TRUTH["AAAA"])
        assert positions_m[1] == pytest.approx(clean.positions[1].xyz_m, abs=1e-6)
        assert np.diag(covariance_m2)[3:] == pytest.approx(
            np.diag(clean.covariance_m2)[3:], rel=0.05
        )


def test_solve_in_subnetworks_on_two_processes(cli, reference, tmp_path):
    stations = [SimulatedStation(name, xyz) for name, xyz in TRUTH.items()]
    day = simulate_day(stations, DAY, tmp_path, compress=True, interval_s=300)
    products = ["--orbits", day.orbits, "--antex", day.antex, *reference, "--fix", "aaaa"]
    options = ["--subnetwork-size", 4, "--workers", 2, "--out", tmp_path / "out"]
    result = cli("solve", *day.observations.values(), *products, *options)
    assert (result.exit_code, result.stderr) == (0, "")
    table = rows(tmp_path / "out/coordinates.csv")
    assert [*table[0]][:8] == ["date", "station", "x_m", "y_m", "z_m", "se_mm", "sn_mm", "su_mm"]
    assert [row["station"] for row in table] == [*TRUTH]
    assert all(np.abs(xyz_m(row) - TRUTH[row["station"]]).max() < 0.005 for row in table)


def test_a_corrupt_file_fails_the_command_but_keeps_the_rest(cli, simulation, reference, tmp_path):
    (tmp_path / "eeee0610.24o").write_text("<html>Not found</html>")
    arguments = [tmp_path / "eeee0610.24o", *simulation.arguments(), *reference]
    result = cli("solve", *arguments, "--split", "2024-03-01T10:00", "--out", tmp_path)
    assert result.exit_code == 1
    assert "EEEE is not solved on 2024-03-01" in result.stderr
    assert [row["epoch"][11:16] for row in rows(tmp_path / "coordinates.csv")] == 4 * [
        "05:00"
    ] + 4 * ["17:00"]
    assert "HTML" in rows(tmp_path / "outcomes.csv")[4]["reason"]
    assert len([*tmp_path.glob("*.snx")]) == 2


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--fix", "BBBB"], "the reference has no position of BBBB. It holds AAAA, FFFF."),
        (["--fix", "FFFF"], "none of the observation files is of FFFF"),
        (["--systems", "X"], "use one or more of G"),
        (["--systems", "E"], "hold no satellite of the systems E"),
        (["--from", "2025-001"], "outside the times given"),
        (["--split", "2025-001"], "no observations are of 2025-01-01"),
        (["--blq", "absent.blq"], "does not exist"),
    ],
)
def test_a_wrong_call_says_what_is_wrong(extra, message, cli, simulation, reference, tmp_path):
    result = cli("solve", *simulation.arguments(), *reference, *extra, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


def test_no_coordinates_are_given_when_the_held_station_fails(cli, simulation, reference, tmp_path):
    (tmp_path / "ffff0610.24o").write_text("")
    arguments = [tmp_path / "ffff0610.24o", *simulation.arguments(), *reference, "--fix", "FFFF"]
    result = cli("solve", *arguments, "--out", tmp_path)
    assert result.exit_code == 1
    assert "Reference station FFFF was not solved" in result.stderr
    assert rows(tmp_path / "coordinates.csv") == []


def test_days_are_solved_and_combined_at_another_epoch(cli, reference, tmp_path):
    stations = [SimulatedStation(name, TRUTH[name]) for name in ("AAAA", "BBBB", "CCCC")]
    arguments = []
    for offset in range(2):
        day = simulate_day(stations, DAY + timedelta(days=offset), tmp_path, interval_s=300)
        arguments += [*day.observations.values(), "--orbits", day.orbits]
    assert (
        cli("solve", *arguments, "--antex", day.antex, *reference, "--out", tmp_path).exit_code == 0
    )
    lines = [
        f"{each.station},{PLACES[each.station][0]},{PLACES[each.station][1]},20,-10,0"
        for each in stations
    ]
    velocities = tmp_path / "velocities.csv"
    velocities.write_text("\n".join(["station,lon,lat,ve_mm_yr,vn_mm_yr,vu_mm_yr", *lines]))
    options = ["--epoch", "2026-03-02", "--velocities", velocities, "--out", tmp_path / "all"]
    assert cli("combine", *tmp_path.glob("*.neq"), *options).exit_code == 0
    table = rows(tmp_path / "all/coordinates.csv")
    for row, station in zip(table, stations, strict=True):
        later_m = station.xyz_m + from_enu([0.04, -0.02, 0], station.xyz_m)
        assert xyz_m(row) == pytest.approx(later_m, abs=0.003)
    assert read_sinex_positions(tmp_path / "all/combined.snx")[0].epoch.year == 2026
    assert rows(tmp_path / "all/repeatability.csv")[0]["sessions"] == "2"


def test_solving_loads_no_slow_library(simulation, tmp_path):
    script = (
        "import sys; from semidyn_app.cli.app import run; assert run(sys.argv[1:]) == 0;"
        "assert not {'pandas', 'scipy', 'xarray', 'prefect', 'pyproj'} & sys.modules.keys()"
    )
    arguments = ["solve", *simulation.arguments(), "--out", tmp_path]
    assert subprocess.run([sys.executable, "-c", script, *map(str, arguments)]).returncode == 0
