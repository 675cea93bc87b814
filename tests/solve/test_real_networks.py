"""Accuracy on real observations, against answers that others computed."""

import csv
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from benchmarks import engine_sets as sets
from semidyn.core.local_axes import sigmas_enu_mm, to_enu
from semidyn.core.time import noon
from semidyn.solve import BuiltinEngine, combine_subnetworks
from tests.support.gnss import outcome


@pytest.fixture(scope="module")
def five_days(shared_data):
    networks = [sets.europe_2010(shared_data, day) for day in range(1, 6)]
    return networks, [network.solve() for network in networks]


def test_lines_under_600_km_repeat_and_match_the_igs(five_days):
    errors = [network.errors_mm(day) for network, day in zip(*five_days, strict=True)]
    lines_mm = np.array([[day[name] for name in ("POTS", "GOPE", "ONSA")] for day in errors])
    scatter_mm, mean_mm = lines_mm.std(axis=0, ddof=1), lines_mm.mean(axis=0)
    assert sum(len(day) for day in errors) == 25
    assert (scatter_mm < [2.5, 2.5, 7]).all()
    assert (np.sqrt(np.mean(scatter_mm**2, axis=0)) < [1.5, 1.5, 4.5]).all()
    assert (np.hypot(mean_mm[:, 0], mean_mm[:, 1]) < 6).all()
    assert (np.abs(mean_mm[:, 2]) < 20).all()
    assert sets.fixed_share(five_days[1]) > 0.85

    reported = [five_days[1][0].position_of(name) for name in ("POTS", "GOPE", "ONSA")]
    sigmas_mm = np.mean([sigmas_enu_mm(each.covariance_m2, each.xyz_m) for each in reported], 0)
    assert 0.5 < np.linalg.norm(sigmas_mm) / np.sqrt(np.mean(scatter_mm**2, axis=0).sum()) < 2


@pytest.mark.xfail(strict=True, reason="a known miss; see docs/benchmarks/engine.md")
def test_every_line_under_600_km_meets_the_aim_by_itself(five_days):
    errors = [network.errors_mm(day) for network, day in zip(*five_days, strict=True)]
    lines_mm = np.array([[day[name] for name in ("POTS", "GOPE", "ONSA")] for day in errors])
    assert (lines_mm.std(axis=0, ddof=1) < [1.5, 1.5, 4.5]).all()


@pytest.fixture(scope="module")
def changes_by_dividing_m(five_days):
    network, whole = five_days[0][1], five_days[1][1]
    parts = [
        BuiltinEngine().solve(network.only("PTBB", "GOPE", "GRAS", own).job(own))
        for own in ("ONSA", "POTS")
    ]
    split = combine_subnetworks(parts, network.frame(), ["PTBB"])
    others = ("GOPE", "GRAS", "ONSA", "POTS")
    return np.array([sets.change_enu_m(whole, split, "PTBB", station) for station in others])


def test_subnetworks_add_up_to_the_undivided_solution(changes_by_dividing_m):
    assert np.hypot(*changes_by_dividing_m[:, :2].T).max() < 0.001
    assert np.sqrt(np.mean(changes_by_dividing_m[:, 2] ** 2)) < 0.002


@pytest.mark.xfail(strict=True, reason="a known miss; see docs/benchmarks/engine.md")
def test_subnetworks_change_no_height_by_2_mm(changes_by_dividing_m):
    assert np.abs(changes_by_dividing_m[:, 2]).max() < 0.002


@pytest.mark.parametrize("name", ["iberia_2008", "europe_2016"])
def test_the_command_agrees_with_the_igs(name, shared_data, cli, tmp_path):
    network = getattr(sets, name)(shared_data)
    result = cli("solve", *network.arguments(), "--out", tmp_path)
    assert result.exit_code == 0
    frame, errors_mm = network.frame(), {}
    with (tmp_path / "coordinates.csv").open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            xyz_m = np.array([row["x_m"], row["y_m"], row["z_m"]], dtype=float)
            known = frame.position_at(row["station"], noon(network.day))
            errors_mm[row["station"]] = 1e3 * to_enu(xyz_m - known.xyz_m, xyz_m)
    assert len(errors_mm) == len(network.files)
    assert all(np.hypot(east, north) < 8 and abs(up) < 20 for east, north, up in errors_mm.values())
    assert (sets.scatter_mm(errors_mm) < [2.5, 2.5, 6]).all()
    assert ("is out of date: newer spacecraft" in result.stderr) == (name == "europe_2016")


def test_three_constellations(shared_data):
    network = sets.europe_2016(shared_data, "gbm*")
    solution = network.solve()
    assert (sets.scatter_mm(network.errors_mm(solution)) < [2.5, 2.5, 6]).all()
    assert outcome(solution, "BRUX").systems_offered == "GREC"
    assert outcome(solution, "BRUX").systems_used == "GRE"
    assert sets.fixed_share([solution]) > 0.85
    assert sets.fixed_share([solution], "E") > 0.85


def test_a_short_line_between_receivers_with_different_codes(shared_data):
    network = sets.herstmonceux_2018(shared_data).only("HERS", "HERT")
    solution = network.solve()
    east, north, up = network.errors_mm(solution)["HERT"]
    assert np.hypot(east, north) < 2
    assert abs(up) < 4
    assert sets.fixed_share([solution]) > 0.95


def test_two_hours_of_a_campaign(shared_data):
    network = sets.biscay_2026(shared_data)
    solution = network.solve()
    east, north, _ = network.errors_mm(solution)["PASA"]
    assert np.hypot(east, north) < 6
    assert solution.epoch == datetime(2026, 4, 30, 11, tzinfo=UTC)


def test_the_tohoku_earthquake_from_broadcast_orbits(shared_data):
    network, quake = sets.tohoku_2011(shared_data), datetime(2011, 3, 11, 5, 46, 24, tzinfo=UTC)
    before, after, whole = network.solve(end=quake), network.solve(start=quake), network.solve()
    # RTKLIB's answer, which has float ambiguities.
    jump_m = sets.change_enu_m(before, after, "3090", "0214")
    assert jump_m == pytest.approx([1.44, -0.20, -0.51], abs=0.06)
    assert before.orbit_tier == "broadcast"
    assert np.abs(sets.change_enu_m(after, whole, "3090", "0214")).max() < 0.02
    assert "Split the day" in " ".join(outcome(whole, "0214").notes)


def test_uncalibrated_antennas_are_held_back_and_one_orbit_file_is_not_extrapolated(shared_data):
    network = sets.netherlands_2021(shared_data).only("DELF", "ROVN", "WSRA")
    solution = replace(network, reference=None).solve()
    assert [each.station for each in solution.positions] == ["DELF", "WSRA"]
    assert "SEPCHOKE_B3E6 SPKE, has no calibration" in outcome(solution, "ROVN").reason
    assert "only without the radome" in " ".join(outcome(solution, "WSRA").notes)
    assert "do not cover 12 minutes" in " ".join(solution.notes)
