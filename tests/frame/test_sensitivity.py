import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.local_axes import from_enu
from semidyn.frame import (
    AnalysisOptions,
    LineNetwork,
    LinePrecision,
    SolvedNetwork,
    network_sensitivity,
)
from semidyn.frame.networks import ScatterNetwork
from semidyn.solve import NormalEquations, combine_subnetworks, write_solution
from tests.support.gnss import DAY, TRUTH, made_up_subnetwork

NAMES = list("ABCDEFG")
LON = [179.6, 179.9, -179.8, 179.7, -179.9, 179.95, -179.5]
LAT = [-17.0, -17.1, -16.95, -16.7, -16.65, -16.88, -16.8]
XYZ_M = to_geocentric(LON, LAT, [10, 900, 50, 1300, 300, 2000, 0])
DISTANCES = LinePrecision("distance", 3, 1)


@pytest.mark.parametrize("direction", ["best", "worst"])
def test_a_displacement_of_the_stated_size_is_found_at_the_stated_power(direction):
    """Two simulated surveys of the distances, with nothing taken from the normal matrix."""
    network = LineNetwork.planned(NAMES, XYZ_M, None, DISTANCES)
    row = network_sensitivity(network).stations.iloc[5]
    azimuth, zenith = np.radians([row[f"{direction}_azimuth_deg"], row[f"{direction}_zenith_deg"]])
    enu = [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)]
    moved_m = XYZ_M.copy()
    moved_m[5] += from_enu(enu, XYZ_M[5]) * row[f"{direction}_mm"] / 1e3
    before_m, after_m = (
        np.linalg.norm(np.subtract(*each[network.lines.T]), axis=1) for each in (XYZ_M, moved_m)
    )
    sigmas_m = np.hypot(0.003, 1e-6 * before_m)
    errors_m = np.random.default_rng(0).normal(0, sigmas_m, (2, 20_000, len(sigmas_m)))
    pattern = (after_m - before_m) / (np.sqrt(2) * sigmas_m)
    for shift_m, rate, limit in ((after_m - before_m, 0.8, 0.01), (0, 0.001, 0.0007)):
        changes = (shift_m + errors_m[1] - errors_m[0]) / (np.sqrt(2) * sigmas_m)
        alarms = np.abs(changes @ pattern) / np.linalg.norm(pattern) > norm.isf(0.0005)
        assert alarms.mean() == pytest.approx(rate, abs=limit)
    assert abs(np.cos(zenith)) < 0.2 if direction == "best" else abs(np.cos(zenith)) > 0.9


def test_one_baseline_gives_the_textbook_figure():
    network = LineNetwork.planned(
        NAMES[:2], XYZ_M[:2], [("A", "B")], LinePrecision("baseline", 2, 0)
    )
    row = network_sensitivity(network, options=AnalysisOptions(two_epochs=False)).stations.iloc[0]
    assert_allclose(
        row[["best_mm", "horizontal_worst_mm", "vertical_mm"]].astype(float),
        [8.26, 8.26, 24.8],
        rtol=1e-3,
    )
    assert np.isnan(row["best_azimuth_deg"])


def test_motion_is_compared_with_the_best_direction():
    xyz_m = to_geocentric([0, 0.1, 0.2], [0, 0, 0])
    network = LineNetwork.planned(NAMES[:3], xyz_m, [("A", "B"), ("B", "C")], DISTANCES)
    motion = pd.DataFrame({"station": ["A", "B"], "ve_mm_yr": [-10, 1], "vn_mm_yr": [0, 10]})
    found = network_sensitivity(network, motion, remove_rotation=False)
    assert_allclose(found.stations["horizontal_best_azimuth_deg"], 90)
    assert found.stations["agrees"].tolist() == [True, False, pd.NA]
    assert np.isinf(found.stations["horizontal_worst_mm"]).all()
    first = found.stations.iloc[0]
    assert first["years_to_detect"] == pytest.approx(first["horizontal_best_mm"] / 10)


def test_losses_and_new_lines_are_what_a_new_analysis_gives():
    network = LineNetwork.planned(NAMES, XYZ_M, None, DISTANCES)
    found = network_sensitivity(network)

    def worst_mm(changed):
        return network_sensitivity(changed).stations.set_index("station")["horizontal_worst_mm"]

    for loss in found.losses.itertuples():
        assert worst_mm(network.without([loss.station]))[loss.most_affected] == pytest.approx(
            loss.after_mm
        )
    lines = [(NAMES[a], NAMES[b]) for a, b in network.lines]
    absent = [(a, b) for a in NAMES for b in NAMES if a < b and (a, b) not in lines]
    totals = {
        new: worst_mm(LineNetwork.planned(NAMES, XYZ_M, [*lines, new], DISTANCES)).sum()
        for new in absent
    }
    assert tuple(found.new_lines.loc[0, ["from", "to"]]) == min(totals, key=totals.get)


def test_station_scatter_and_its_normal_equations_agree():
    weights = np.random.default_rng(0).uniform(1e5, 1e6, (7, 1, 3)) * np.eye(3)
    whole = np.einsum("ij,iab->iajb", np.eye(7), weights).reshape(21, 21)
    shift = np.tile(np.eye(3), (7, 1))
    matrix = whole - whole @ shift @ np.linalg.inv(shift.T @ whole @ shift) @ shift.T @ whole
    solved = SolvedNetwork.from_equations(
        NormalEquations(tuple(NAMES), XYZ_M, matrix, np.zeros(21))
    )
    scattered = ScatterNetwork(tuple(NAMES), XYZ_M, weights)
    assert_allclose(solved.blocks(), scattered.blocks(), atol=1e-6)
    for network in (solved, scattered):
        assert_allclose(network.blocks(0)[1:], scattered.without(["A"]).blocks(), atol=1e-6)
        assert_allclose(network.without(["A"]).blocks(), network.blocks(0)[1:], atol=1e-6)


def test_the_command_reads_plans_and_daily_equations(cli, tmp_path):
    plan = tmp_path / "plan.csv"
    pd.DataFrame({"station": NAMES, "lon": LON, "lat": LAT}).to_csv(plan, index=False)
    result = cli("network", "sensitivity", plan, "--lose", "g", "--out", tmp_path)
    assert "two epochs are compared" in result.stdout
    assert list(pd.read_csv(tmp_path / "sensitivity.csv")["station"]) == NAMES[:6]
    (tmp_path / "lines.csv").write_text("from,to\nA,Z\n")
    for flags, cause in (
        (["--lines", tmp_path / "lines.csv"], "unknown station Z"),
        (["--lose", "Q"], "unknown station Q"),
    ):
        refused = cli("network", "sensitivity", plan, *flags)
        assert (refused.exit_code, cause in refused.stderr) == (2, True)

    day = combine_subnetworks([made_up_subnetwork("all", TRUTH, DAY)])
    write_solution(day, tmp_path, "day")
    found = json.loads(cli("network", "sensitivity", tmp_path / "day.neq", "--json").stdout)
    expected = network_sensitivity(SolvedNetwork.from_equations(day.equations)).stations
    assert_allclose(
        [row["best_mm"] for row in found["sensitivity"]], expected["best_mm"], rtol=1e-4
    )
