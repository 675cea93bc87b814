import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from semidyn.cadastre import SheetRules, condition_table, fit_sheets
from semidyn.cadastre.conditions import EQUATIONS, as_plane
from semidyn.cadastre.joining import merge_ties
from semidyn.formats.sheets import read_conditions, read_sheet_points
from tests.support.sheets import SHEET_5, TABLES

PARAMETERS = pd.read_csv(TABLES / "liu2004_sheet5_parameters.csv", index_col=0)
PUBLISHED = PARAMETERS["published_affine"]
LISTING = pd.read_csv(SHEET_5[0])


def sheet_5(**rules):
    points = read_sheet_points(SHEET_5[0])
    return fit_sheets(
        points, read_conditions(SHEET_5[1], points), SheetRules(**{"screening": False} | rules)
    )


@pytest.mark.parametrize(
    ("relinearise", "matrix", "shift_mm", "position_mm", "factor", "largest_mm", "rms_mm"),
    [(False, 4e-6, 0.5, 2, 1.1317, 1.5, 0.4), (True, 3e-5, 1.7, 9, 1.1313, 71, 4)],
)
def test_sheet_5(relinearise, matrix, shift_mm, position_mm, factor, largest_mm, rms_mm):
    fit = sheet_5(relinearise=relinearise)
    transform, on_map = fit.transforms[""], fit.points.on_map
    origin_m = PUBLISHED[["map_origin_E_m", "map_origin_N_m"]].to_numpy()
    shift_m = (
        PUBLISHED[["c_m", "f_m"]].to_numpy()
        + PUBLISHED[["field_origin_E_m", "field_origin_N_m"]].to_numpy()
    )
    published = PUBLISHED[["a", "b", "d", "e"]].to_numpy().reshape(2, 2)
    assert_allclose(transform.matrix, published, atol=matrix, rtol=0)
    assert round(1e3 * np.abs(transform.to_field(origin_m) - shift_m).max(), 1) <= shift_mm
    map_m = fit.points.en_m[on_map]
    apart_m = transform.to_field(map_m) - ((map_m - origin_m) @ published.T + shift_m)
    assert round(1e3 * np.abs(apart_m).max()) <= position_mm
    assert (round(fit.variance_factor, 4), fit.redundancy) == (factor, 176)
    assert_allclose(fit.variance_bounds, [0.802, 1.219], atol=5e-4)

    comparable = (LISTING["in_extension_condition"] == 0) & LISTING["pub_vE_m"].notna()
    left_mm = 1e3 * (fit.corrections_m - LISTING[["pub_vE_m", "pub_vN_m"]].to_numpy())[comparable]
    assert comparable.sum() == 340
    assert round(np.abs(left_mm).max(), 1 - relinearise) <= largest_mm
    assert round(np.sqrt(np.mean(left_mm**2)), 1 - relinearise) <= rms_mm
    sigmas = [
        *np.sqrt(np.diagonal(transform.covariance))[[0, 1, 3, 4]],
        *transform.sigmas_m(origin_m[None])[0],
    ]
    assert_allclose(
        sigmas, PUBLISHED[["sd_a", "sd_b", "sd_d", "sd_e", "sd_c_m", "sd_f_m"]], rtol=0.01
    )
    assert_allclose(
        [fit.mean_accuracy_m(on_map), fit.mean_accuracy_m(~on_map)], [0.218, 0.077], atol=1e-3
    )


def test_every_condition_closes_even_those_published_with_the_wrong_sign():
    fit = sheet_5()
    assert_allclose(fit.corrections_m, LISTING[["recomputed_vE_m", "recomputed_vN_m"]], atol=1e-4)
    for each in fit.conditions:
        places = as_plane(fit.placed_m[list(each.points)])
        for value, gradients in EQUATIONS[each.kind](places, each.value):
            assert abs(value) / abs(gradients[-1]) < 1e-6


@pytest.mark.parametrize("model", ["affine", "similarity"])
def test_the_command(cli, model):
    found = json.loads(
        cli("cadastre", "fit", *SHEET_5, "--model", model, "--no-screening", "--json").stdout
    )
    expected = PARAMETERS[f"recomputed_{model}_rigorous"]
    assert found["variance_factor"] == pytest.approx(expected["variance_factor"], abs=1e-5)
    assert found["redundancy"] == expected["dof"]
    assert_allclose([found[n] for n in "abde"], expected[list("abde")], atol=1e-8, rtol=0)
    assert found["variance_test_passed"] is (model == "affine")


def test_screening_by_the_limit_and_reweighting():
    strict = sheet_5(screening=True, correction_limit_m=0.36)
    lenient = sheet_5(screening=True, correction_limit_m=0.36, reweight_share=0.2)
    for fit in (strict, lenient):
        assert np.hypot(*fit.corrections_m[fit.points.on_map].T).max() <= 0.36
    assert 0 < len(lenient.rejected) < len(strict.rejected) < 30
    assert any("widened" in note for note in lenient.notes)
    table = condition_table(strict)
    assert table.loc[table["rejected"] != "", "offset_m"].median() > 0.3


@pytest.mark.parametrize("round_number", [0, 1])
def test_the_joining_of_sheets_5_and_6(round_number):
    ties = pd.read_csv(TABLES / "liu2004_join_sheets5_6.csv").query(f"round == {round_number}")
    first_m, second_m = ties[["E5_m", "N5_m"]].to_numpy(), ties[["E6_m", "N6_m"]].to_numpy()
    cofactors = np.r_[ties["inferred_q5_m"], ties["inferred_q6_m"]]
    merged = merge_ties(np.vstack([first_m, second_m]), cofactors, np.tile(np.arange(13), 2))
    assert_allclose(merged.en_m, ties[["pub_joined_E_m", "pub_joined_N_m"]], atol=5.01e-4, rtol=0)
    assert round(merged.variance_factor, 6) == ties["pub_variance_factor"].iloc[0]
    gaps = pd.read_csv(TABLES / "liu2004_join_gaps_sheets5_6.csv")[f"gap_round{round_number}_m"]
    assert_allclose(np.sort(np.hypot(*(first_m - second_m).T)), np.sort(gaps), atol=1e-3)
