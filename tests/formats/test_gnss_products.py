"""Orbits, antennas, Earth rotation, loading, SINEX, Bernese coordinates and tables of positions."""

from datetime import UTC, date, datetime

import numpy as np
import pytest

from semidyn.core.errors import FormatError
from semidyn.formats.antex import read_antex
from semidyn.formats.bernese_crd import read_crd
from semidyn.formats.blq import read_blq
from semidyn.formats.erp import read_erp
from semidyn.formats.positions import read_positions
from semidyn.formats.sp3 import read_sp3
from semidyn.simulate import write_orbits
from semidyn.solve import (
    combine_subnetworks,
    equations_from_sinex,
    read_sinex_positions,
    write_solution,
)
from semidyn.solve.physics.orbits import Orbits
from semidyn.solve.request import read_station_velocities
from tests.support.gnss import TRUTH, made_up_subnetwork


@pytest.fixture
def samples(shared_data):
    return shared_data / "gnss/format-samples"


@pytest.fixture
def sp3_lines(tmp_path):
    return write_orbits(date(2024, 3, 1), tmp_path).read_text().splitlines()


def reread(lines, folder, ending="\n"):
    (folder / "edited.sp3").write_bytes(ending.join(lines).encode())
    return read_sp3(folder / "edited.sp3")


def test_every_real_sp3_version_is_read(samples):
    tables = {path.name: read_sp3(path) for path in (samples / "sp3").iterdir()}
    assert all(np.isfinite(table.xyz_m).mean() > 0.95 for table in tables.values())
    old = tables["emr08874.sp3"]
    assert (old.satellites[0], old.frame) == ("G01", "ITR95")
    assert old.xyz_m[0, 0] == pytest.approx([15216987.064, 21732838.988, 1335487.660], abs=1e-6)
    assert np.isnan(tables["igs16295.sp3.gz"].clock_s[0, 0])
    assert tables["igu16295_00.sp3.gz"].predicted.all(axis=1).tolist() == [False] * 96 + [True] * 96


def test_sp3_records_are_keyed_by_satellite_and_masked(sp3_lines, tmp_path):
    whole = reread(sp3_lines, tmp_path)
    first = next(at for at, line in enumerate(sp3_lines) if line.startswith("PG01"))
    sp3_lines[first + 1] = "PG02" + "      0.000000" * 3 + " 999999.999999"
    sp3_lines[first + 2] = f"{sp3_lines[first + 2]:78}M"
    del sp3_lines[first]
    table = reread(sp3_lines, tmp_path, "\r\n")
    assert np.isnan(table.xyz_m[0, :3]).all()
    assert np.array_equal(table.xyz_m[0, 3:], whole.xyz_m[0, 3:])


def test_sp3_d_with_more_comments_and_wrong_counts_gives_the_same_orbits(sp3_lines, tmp_path):
    whole = reread(sp3_lines, tmp_path)
    sp3_lines[0] = f"#d{sp3_lines[0][2:32]}{7:7d}{sp3_lines[0][39:]}"
    sp3_lines[2] = f"+  {112:3d}{sp3_lines[2][6:]}"
    first = next(at for at, line in enumerate(sp3_lines) if line.startswith("* "))
    sp3_lines[first:first] = ["/* " + "a comment of eighty columns".ljust(77, ".")] * 5
    table = reread(sp3_lines, tmp_path)
    assert table.satellites == whole.satellites
    assert np.array_equal(table.gps_times, whole.gps_times)
    assert np.array_equal(table.xyz_m, whole.xyz_m)


def test_one_day_of_orbits_gives_nothing_after_its_last_epoch(sp3_lines, tmp_path):
    table = reread(sp3_lines, tmp_path)
    orbits = Orbits([table], date(2024, 3, 1), "G")
    last_s = (table.gps_times[-1] - np.datetime64("2024-03-01")) / np.timedelta64(1, "s")
    at_last_m, later_m = orbits.states(np.array([last_s, last_s + 600])).xyz_m[:, 0]
    assert at_last_m == pytest.approx(table.xyz_m[-1, 0], abs=1e-3)
    assert np.isnan(later_m).all()


def test_a_cut_sp3_keeps_whole_records_and_a_damaged_one_names_its_line(sp3_lines, tmp_path):
    cut = reread([*sp3_lines[:99], sp3_lines[99][:40]], tmp_path)
    assert np.isfinite(cut.xyz_m[..., 0]).sum() == 74
    assert "stops short" in cut.notes[0]
    sp3_lines[99] = sp3_lines[99][:10] + "x" + sp3_lines[99][11:]
    with pytest.raises(FormatError, match="line 100"):
        reread(sp3_lines, tmp_path)


def test_sp3_times_in_utc_become_gps_time(sp3_lines, tmp_path):
    table = reread([line.replace("cc GPS", "cc UTC") for line in sp3_lines], tmp_path)
    assert table.gps_times[0] == np.datetime64("2024-03-01T00:00:18")


def test_antennas_are_found_by_name_radome_and_date(shared_data):
    antex = read_antex(shared_data / "gnss/common/antex/igs08_1648.atx.gz")
    antenna = antex.receiver("trm29659.00", "XXXX")
    pattern = antenna.patterns["G01"]
    assert (antenna.radome, antenna.model) == ("NONE", "IGS08_1648")
    assert pattern.offset_m == pytest.approx([0.00019, 0.00023, 0.09099])
    between = pattern.variation_at(np.array([47.5]), np.array([-2.5]))
    assert between == pytest.approx(pattern.variation_m[71:73, 9:11].mean())
    assert antex.receiver("TRM29659.00", "SCIS").radome == "SCIS"
    assert antex.receiver("HOMEMADE") is None
    blocks = [antex.satellite("G01", datetime(year, 1, 1, tzinfo=UTC)) for year in (2000, 2010)]
    assert [each.antenna_type for each in blocks] == ["BLOCK IIA", "BLOCK IIR-M"]


@pytest.mark.parametrize(
    "reader", [read_sp3, read_antex, read_blq, read_erp, read_crd, read_sinex_positions]
)
def test_another_kind_of_file_is_refused_by_name(reader, tmp_path):
    (tmp_path / "notes.txt").write_text("Field notes\n1 2 3\n")
    with pytest.raises(FormatError, match=r"notes\.txt"):
        reader(tmp_path / "notes.txt")


def test_real_pole_loading_and_coordinate_files(samples, shared_data):
    poles = {path.name: read_erp(path) for path in (samples / "erp").iterdir()}
    week = poles["igs17127.erp"]
    assert (week.mjd[0], week.x_arcsec[0], week.y_arcsec[0]) == pytest.approx(
        (56228.5, 0.145507, 0.311622)
    )
    assert all(len(read_blq(path)) > 100 for path in (shared_data / "gnss/common/blq").iterdir())
    first = read_blq(shared_data / "gnss/iberia-2008-148/products/OCEAN-GOT00.dat.gz")[0]
    assert (first.station, first.lon_deg, first.amplitude_m[1, 0], first.phase_lag_deg[2, 1]) == (
        "AVEL",
        0.7505,
        0.00409,
        -24.8,
    )
    frame = read_crd(samples / "bernese/ITRF2008_R.CRD")[0]
    assert (frame.station, frame.frame, frame.epoch.year, frame.xyz_m[0]) == (
        "0194",
        "ITRF2008",
        2005,
        -3766965.4504,
    )
    flagged = read_crd(samples / "bernese/bernese_crd", flagged_only=True)
    assert "REYK" in [each.station for each in flagged]
    assert "REYZ" not in [each.station for each in flagged]


def test_sinex_of_other_software_solves_back_to_its_own_estimates(samples, shared_data):
    paths = [
        *(samples / "sinex").iterdir(),
        *(shared_data / "gnss/europe-2016-005/ref").glob("[ej]*"),
    ]
    for path in paths:
        positions = {each.station: each for each in read_sinex_positions(path)}
        equations = equations_from_sinex(path)
        for station, xyz_m in zip(equations.stations, equations.solve_in_place()[0], strict=True):
            assert xyz_m == pytest.approx(positions[station].xyz_m, abs=1e-3), path.name
    bernese = read_sinex_positions(samples / "sinex/F1_231600.SNX")[0]
    assert (bernese.station, bernese.frame, bernese.xyz_m[0]) == ("BRUX", "IGS20", 4027881.33401966)
    assert bernese.epoch == datetime(2023, 6, 9, 12, tzinfo=UTC)


def test_bernese_normal_equations_have_the_weights_of_its_sigmas(samples):
    path = samples / "sinex/DSO153100_test.SNX.Z"
    sigmas_m = np.sqrt(np.diag(equations_from_sinex(path).solve_in_place()[1]))
    stated_m = np.sqrt([np.diag(each.covariance_m2) for each in read_sinex_positions(path)])
    assert 0.2 < np.median(sigmas_m) / np.median(stated_m) < 2


@pytest.fixture
def sinex(tmp_path):
    names = dict(zip(["ZIMM00CHE", "ZIMM01CHE", "0214", "A1"], TRUTH.values(), strict=False))
    return write_solution(combine_subnetworks([made_up_subnetwork("1", names)]), tmp_path)[2]


def test_long_station_names_survive_sinex(sinex):
    names = [each.station for each in read_sinex_positions(sinex)]
    assert names == ["0214", "A1", "ZIMM00CHE", "ZIMM01CHE"]


def test_blank_point_codes_are_read_and_a_cut_sinex_is_refused(sinex):
    text = sinex.read_text()
    sinex.write_text(text.replace("0214  A    1", "0214        "))
    assert read_sinex_positions(sinex)[0].xyz_m == pytest.approx(TRUTH["CCCC"], abs=0.05)
    sinex.write_text(text[: text.index("-SOLUTION/ESTIMATE") - 100])
    with pytest.raises(FormatError, match="stops before the end of SOLUTION/ESTIMATE"):
        read_sinex_positions(sinex)


def test_a_table_of_positions(tmp_path):
    path = tmp_path / "positions.csv"
    path.write_text(
        "station;x_m;y_m;z_m;epoch;vx_m_yr;vy_m_yr;vz_m_yr\n"
        "0214;-3959968.25;3234980.02;3799716.39;2010.0;0.01;0;-0.02\n"
        "8118;-2975762.1;5041241.5;2523861.4;;;;\n"
    )
    moving, still = read_positions(path)
    assert (moving.station, moving.epoch) == ("0214", datetime(2010, 1, 1, tzinfo=UTC))
    assert moving.velocity_m_yr.tolist() == [0.01, 0, -0.02]
    assert (still.epoch, still.velocity_m_yr) == (None, None)


def test_a_reference_table_takes_the_headings_that_the_frame_commands_do(tmp_path):
    path = tmp_path / "positions.csv"
    path.write_text(
        "id,x_m,y_m,z_m,epoch,vx_m_per_yr,vy_m_per_yr,vz_m_per_yr,sigma_x_m,sigma_y_m,sigma_z_m\n"
        "A,6378137,0,0,2010.0,0.01,0,-0.02,0.001,0.002,0.003\n"
    )
    (record,) = read_positions(path)
    assert record.velocity_m_yr.tolist() == [0.01, 0, -0.02]
    assert np.diag(record.covariance_m2) == pytest.approx([1e-6, 4e-6, 9e-6])
    assert read_station_velocities(path, record.epoch)["A"].tolist() == [0.01, 0, -0.02]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,120.5,23.4,100,2010.0,0,0,0", "off the Earth's surface"),
        ("B,6378137,0,0,2010.0,25,0,0", "metres a year"),
        ("B,6378137,0,0,,0.02,0,0", "no epoch"),
        ("A,6378137,1,0,2010.0,0,0,0", "two positions"),
    ],
)
def test_an_impossible_position_names_its_line(row, message, tmp_path):
    header = "station,x_m,y_m,z_m,epoch,vx_m_yr,vy_m_yr,vz_m_yr\nA,6378137,0,0,2010.0,0,0,0\n"
    (tmp_path / "positions.csv").write_text(header + row)
    with pytest.raises(FormatError, match=f"line 3.*{message}"):
        read_positions(tmp_path / "positions.csv")
