from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import InputError
from semidyn.core.local_axes import to_enu
from semidyn.field.blocks import EulerFit, fit_blocks
from semidyn.formats.areas import Area
from semidyn.formats.euler_vectors import EulerVector, read_euler_vectors
from semidyn.formats.faults import read_faults
from semidyn.formats.position_sets import PositionSet
from semidyn.frame import reduce_to_datum
from semidyn.model import read_model
from tests.support.frames import (
    BLOCKS,
    EAST_OMEGA,
    TABLES,
    WEST_OMEGA,
    block_velocities,
    write_areas,
)
from tests.support.workspaces import write_settings

OMEGA = [f"omega_{axis}_rad_myr" for axis in "xyz"]
PLACES = {
    "DLHA": (97.38, 37.38),
    "YANC": (107.44, 37.78),
    "KMIN": (102.80, 25.03),
    "QION": (109.85, 19.03),
    "WUHN": (114.36, 30.53),
    "XIAG": (100.25, 25.61),
    "HAIK": (110.25, 19.99),
}


@pytest.fixture(scope="module")
def cheng():
    vectors = read_euler_vectors(TABLES / "cheng2020_euler_vectors.csv")
    vectors["Qaidam"].omega_rad_myr[2] *= -1  # Misprinted.
    return vectors


def test_cheng_2020_poles_follow_from_the_vectors(cheng):
    printed = pd.read_csv(TABLES / "cheng2020_euler_vectors.csv").set_index("block")
    poles = pd.DataFrame(
        {
            n: EulerFit(v.omega_rad_myr, np.zeros((3, 3)), 0, None).summary()
            for n, v in cheng.items()
        }
    ).T
    assert_allclose(poles["pole_lon"], printed["pole_lon_deg"], atol=0.06)
    assert_allclose(poles["pole_lat"], printed["pole_lat_deg"], atol=0.01)
    assert_allclose(poles.loc[["Junggar", "Qiangtang"], "rate_deg_myr"], [0.380, 1.661], atol=1e-3)


def test_cheng_2020_vectors_predict_its_velocities(cheng):
    block_of = dict(pd.read_csv(TABLES / "cheng2020_station_blocks.csv").to_numpy())
    for row in pd.read_csv(TABLES / "cheng2020_segment_velocities.csv").itertuples():
        xyz_m = to_geocentric(*PLACES[row.station])
        observed = [row.vx_m_per_yr, row.vy_m_per_yr, row.vz_m_per_yr]
        left_mm = 1e3 * to_enu(observed - cheng[block_of[row.station]].velocity_m_yr(xyz_m), xyz_m)
        assert np.abs(left_mm[:2]).round().max() <= 5, row.segment
    qaidam = EulerFit(cheng["Qaidam"].omega_rad_myr, None, 0, None)
    assert qaidam.en_mm_yr(*PLACES["DLHA"])[0] == pytest.approx(37.0, abs=0.2)


def test_planted_rotations_are_recovered_within_their_sigmas():
    scores, rejected = [], 0
    for seed in range(40):
        fit = fit_blocks(block_velocities(40, seed=seed), BLOCKS)
        for (_, row), omega in zip(fit.blocks.iterrows(), (WEST_OMEGA, EAST_OMEGA), strict=True):
            truth = EulerFit(omega, np.zeros((3, 3)), 0, None).summary()
            names = [*OMEGA, "pole_lon", "pole_lat", "rate_deg_myr"]
            scores.append([(row[n] - truth[n]) / row[f"sigma_{n}"] for n in names])
        rejected += (fit.stations["reason"] != "").sum()
    assert_allclose(np.std(scores, axis=0), 1, atol=0.25)
    assert rejected < 0.01 * 40 * 40


def test_outliers_misplaced_stations_and_sparse_blocks_are_told():
    table = block_velocities()
    west = table.index[table["lon"].between(177, 179.5)]
    table.loc[west[0], "ve_mm_yr"] += 5
    stray = table.index[(table["lon"] < 0)][0]
    table.loc[stray, "lon"] = 179.45
    table.loc[west[1], ["lon", "lat"]] = 175.5, -39
    table.loc[west[2], "lat"] = -50
    extra = [Area("Islet", shapely.box(175, -40, 176, -38)), Area("Sea", shapely.box(0, 0, 1, 1))]
    fit = fit_blocks(table, [*BLOCKS, *extra])
    assert "three sigmas" in fit.stations.loc[west[0], "reason"]
    assert fit.stations.loc[stray, "better_block"] == "East"
    assert fit.stations.loc[west[2], "reason"] == "it lies outside every block"
    assert list(fit.blocks["merged_into"]) == ["", "", "West"]
    assert "Sea has no station, and is left out." in fit.notes
    assert fit.blocks["rms_mm_yr"].max() < 0.6
    with pytest.raises(InputError, match="too few stations"):
        fit_blocks(table[:2], BLOCKS)
    with pytest.raises(InputError, match="0000 is repeated"):
        fit_blocks(pd.concat([table, table[:1]]), BLOCKS)


def test_reduction_moves_in_time_and_then_changes_frame(cheng):
    xyz_m, china = (
        np.array([-2267749, 5009154, 3221291]),
        [Area("South China", shapely.box(105, 20, 120, 33))],
    )
    point = PositionSet.of(["WUHN"], xyz_m, 2010.0, frame="ITRF2005")
    table = reduce_to_datum(point, china, cheng, 2000.0, "ITRF97")
    drift_mm = -10 * np.cross(cheng["South China"].omega_rad_myr, xyz_m) / 1e3
    shift_mm = 1e3 * (table[["x_m", "y_m", "z_m"]].to_numpy()[0] - xyz_m)
    assert_allclose(shift_mm - drift_mm, [0.85, 12.76, -22.12], atol=0.01)
    assert table["block_sigma_mm"][0] == pytest.approx(16.7)
    relative = {"South China": EulerVector(np.zeros(3), relative_to="S01R")}
    with pytest.raises(InputError, match="relative to S01R"):
        reduce_to_datum(point, china, relative, 2000.0)
    with pytest.raises(InputError, match="unstated frame"):
        reduce_to_datum(replace(point, frame=np.array([""])), china, cheng, 2000.0, "ITRF97")


def test_blocks_then_reduce_through_files(cli, tmp_path):
    block_velocities(sigma_mm_yr=0.01).to_csv(tmp_path / "v.csv", index=False)
    blocks = ["--blocks", write_areas(tmp_path / "blocks.json")]
    assert "East" in cli("frame", "blocks", tmp_path / "v.csv", *blocks, "--out", tmp_path).stdout
    own = write_areas(tmp_path / "block_motion.json")
    refused = cli("frame", "blocks", tmp_path / "v.csv", "--blocks", own, "--out", tmp_path)
    assert "is an input, and would be replaced" in refused.stderr
    start_m = to_geocentric([-178.0, 100.0], [-39.0, 0.0])
    now = PositionSet.of(["0214", "AWAY"], start_m + 20e-6 * np.cross(EAST_OMEGA, start_m))
    now.table().to_csv(tmp_path / "now.csv", index=False)
    result = cli(
        "frame", "reduce", tmp_path / "now.csv", *blocks,
        "--vectors", tmp_path / "euler_vectors.csv",
        "--from-epoch", "2020.0", "--to-epoch", "2000.0", "--out", tmp_path / "then.csv",
    )  # fmt: skip
    assert "1 of 2 points: outside every block" in result.stderr
    then_m = pd.read_csv(tmp_path / "then.csv")[["x_m", "y_m", "z_m"]].to_numpy()
    assert_allclose(then_m[0], start_m[0], atol=2e-4, rtol=0)
    assert np.isnan(then_m[1]).all()


def test_blocks_serve_as_the_trend_of_a_model_that_proj_reproduces(cli, tmp_path):
    block_velocities(24, sigma_mm_yr=0.1).to_csv(tmp_path / "v.csv", index=False)
    flags = [
        "--blocks",
        write_areas(tmp_path / "blocks.json"),
        "--spacing",
        0.2,
        "--method",
        "collocation",
    ]
    flags += ["--bounds", 179, -40, 180, -39]
    result = cli("grid", tmp_path / "v.csv", *flags, "--out", tmp_path / "model")
    assert "checked with PROJ" in result.stdout
    model = read_model(tmp_path / "model")
    assert [block.name for block in model.faults if block.is_block] == ["West", "East"]
    lon, lat = np.array([179.48, 179.52, 179.5]), np.full(3, -39.3)
    found = model.velocity_at(lon, lat)
    west, east = (
        EulerFit(omega, None, 0, None).en_mm_yr(lon, lat) for omega in (WEST_OMEGA, EAST_OMEGA)
    )
    assert np.hypot(*(west - east)[0]) > 20
    assert_allclose(found.enu_mm[:2, :2], [west[0], east[1]], atol=0.5)
    assert (found.sigma_mm[2, :2] > np.abs(west - east)[2] / 3).all()


def test_imported_blocks_keep_their_holes(cli, tmp_path):
    ring = Area("Ring", shapely.box(179, 0, 183, 4).difference(shapely.box(180, 1, 182, 3)))
    cli(
        "-w", write_settings(tmp_path), "import", "blocks", write_areas(tmp_path / "b.json", [ring])
    )
    (block,) = read_faults(tmp_path / "faults.geojson")
    assert block.is_block
    assert Area.from_block(block).contains(np.array([-177.5, -179]), np.full(2, 2)).tolist() == [
        True,
        False,
    ]
