import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pyproj import Transformer

from semidyn.cadastre import SheetRules, fit_sheets, join_sheets
from semidyn.cadastre.conditions import EQUATIONS
from semidyn.core.errors import InputError
from semidyn.formats.parcels import read_parcels
from semidyn.formats.sheets import POINT_COUNTS
from tests.support.sheets import CORNER_M, STRETCH, Survey, four_sheets, street_grid

SQUARE = np.array([[0.0, 0], [400, 0], [400, 300], [0, 300]])
UNSCREENED = SheetRules(screening=False)


def framed(noise=0.0):
    survey = Survey(noise=noise)
    for place in SQUARE:
        survey.common(place)
    return survey


@pytest.mark.parametrize("kind", EQUATIONS)
def test_gradients_match_differences(kind):
    places = np.array([1 + 2j, 30 + 9j, 12 + 40j, -25 + 33j])[: max(POINT_COUNTS[kind])]
    for row, (value, gradients) in enumerate(EQUATIONS[kind](places, 20.0)):
        for point, gradient in enumerate(gradients):
            for step in (1e-6, 1e-6j):
                moved = EQUATIONS[kind](places + step * (np.arange(len(places)) == point), 20.0)
                assert moved[row][0] - value == pytest.approx(
                    (np.conj(gradient) * step).real, abs=1e-11
                )


def test_sigmas_hold_in_a_simulation():
    factors, scores, point_scores = [], [], []
    for seed in range(60):
        survey = street_grid(7, 40, seed)
        fit = fit_sheets(survey.points, survey.conditions, UNSCREENED)
        transform = fit.transforms[""]
        factors.append(fit.variance_factor)
        scores.append(
            (transform.matrix - STRETCH).ravel()
            / np.sqrt(np.diagonal(transform.covariance))[[0, 1, 3, 4]]
        )
        surveyed = ~fit.points.on_map
        point_scores.append(((fit.placed_m - survey.truth_m) / fit.sigmas_m)[surveyed])
    assert np.mean(factors) == pytest.approx(1, abs=0.08)
    assert np.std(scores) == pytest.approx(1, abs=0.13)
    assert np.std(point_scores) == pytest.approx(1, abs=0.06)


def test_blunders_are_rejected_and_sound_conditions_kept():
    survey = street_grid(25, 300)
    points, spoilt = survey.points, {3: (2, -2), 20: (400, 90), 100: (3, 3), 200: (-60, 60)}
    for number, error_m in spoilt.items():
        points.en_m[survey.conditions[number].points[-1]] += error_m
    fit = fit_sheets(points, survey.conditions)
    assert set(spoilt) <= set(fit.rejected)
    assert len(fit.rejected) <= len(spoilt) + 1
    assert fit.variance_factor == pytest.approx(1, abs=0.2)
    timid = fit_sheets(replace(survey.points, sigma_m=survey.points.sigma_m / 5), survey.conditions)
    assert len(timid.rejected) <= 2
    assert "too small" in timid.notes[0]


def test_a_turned_sheet_is_fitted_to_walls_alone():
    survey, turned = Survey(noise=0), np.array([[-0.6, 0.8], [-0.8, -0.6]]) @ STRETCH
    for start, step in zip(
        survey.random.uniform(0, 400, (12, 2)), survey.random.normal(0, 20, (12, 2)), strict=True
    ):
        survey.wall(survey.on_map(start, "", turned), survey.on_map(start + step, "", turned))
    fit = fit_sheets(survey.points, survey.conditions)
    assert_allclose(fit.placed_m, survey.truth_m, atol=1e-5, rtol=0)
    on_map = fit.points.on_map
    assert_allclose(
        fit.transforms[""].to_map(fit.placed_m[on_map]), fit.points.en_m[on_map], atol=1e-5, rtol=0
    )


def test_a_block_is_placed_by_its_links_to_another(cli, tmp_path):
    survey, shrunk = Survey(noise=0), np.array([[0.997, -0.004], [0.004, 0.997]])
    for place in SQUARE:
        survey.common(place, "A", np.eye(2))
    a, b, c = (
        survey.on_map(place, "A", np.eye(2)) for place in ([400, 20], [400, 220], [300, 220])
    )
    p, q, r = (survey.on_map(place, "B", shrunk) for place in ([412, 20], [412, 220], [612, 220]))
    survey.require("offset", a, b, p, value=12)
    survey.require("parallel", a, b, p, q)
    survey.require("collinear", c, b, r)
    survey.require("distance", a, r, value=np.hypot(212, 200))
    survey.require("azimuth", p, r, value=45)
    survey.require("perpendicular", p, q, r)
    survey.require("angle", c, a, p, value=90 + np.degrees(np.arctan(0.5)))
    result = cli(
        "cadastre", "fit", *survey.write(tmp_path), "--model", "similarity", "--out", tmp_path
    )
    assert result.exit_code == 0, result.stderr
    placed = pd.read_csv(tmp_path / "fitted_points.csv")[["easting", "northing"]]
    assert_allclose(placed, survey.truth_m, atol=1e-3, rtol=0)


@pytest.mark.parametrize("power", [0, 1, 2])
def test_corrections_are_interpolated(power):
    survey = framed(noise=1)
    other = survey.on_map([100.0, 50])
    fit = fit_sheets(
        survey.points, survey.conditions, SheetRules(screening=False, interpolation_power=power)
    )
    en_m = fit.points.en_m
    weights = np.hypot(*(en_m[0:8:2] - en_m[other]).T) ** -power
    taken_m = bool(power) * weights @ fit.corrections_m[0:8:2] / weights.sum()
    assert_allclose(
        fit.placed_m[other], fit.transforms[""].to_field(en_m[other] + taken_m), atol=1e-8, rtol=0
    )
    assert_allclose(fit.place(en_m[:1] + 0.01), fit.placed_m[:1] + 0.01, atol=1e-4, rtol=0)


@pytest.mark.parametrize(("method", "limit_m"), [("joint", 0.2), ("rounds", 0.2), ("mosaic", 0.5)])
def test_joined_sheets_have_no_gaps(method, limit_m):
    survey = four_sheets()
    joined = join_sheets(survey.points, survey.conditions, method=method)
    assert joined.gaps["uncorrected_gap_m"].max() > 0.3
    assert joined.gaps["gap_m"].max() < 1e-5
    assert not any("two ties" in note for note in joined.fit.notes)
    assert np.sqrt(np.mean((joined.fit.placed_m - survey.truth_m) ** 2)) < limit_m
    for sheet in "ABCD":
        own = survey.points.sheet == sheet
        assert_allclose(
            joined.fit.place(survey.points.en_m[own], sheet),
            joined.fit.placed_m[own],
            atol=1e-6,
            rtol=0,
        )
        assert (
            np.abs(
                joined.fit.transforms[sheet].to_field(survey.points.en_m[own])
                - joined.fit.placed_m[own]
            ).max()
            < 1.5
        )


def test_a_kink_at_a_seam_is_straightened_on_both_sheets(cli, tmp_path):
    survey = four_sheets()
    at = {
        (row[2], *(truth - CORNER_M)): n
        for n, (row, truth) in enumerate(zip(survey.rows, survey.truth_m, strict=True))
    }
    survey.require("straighten", at["A", 200, 200], at["B", 600, 200], at["A", 400, 200])
    survey.require("straighten", at["A", 400, 0], at["A", 400, 400], at["A", 400, 200])
    result = cli(
        "cadastre", "join", *survey.write(tmp_path), "--method", "rounds", "--out", tmp_path
    )
    assert "round_1_gap_m" in result.stdout
    assert pd.read_csv(tmp_path / "gaps.csv")["gap_m"].max() == 0
    assert pd.read_csv(tmp_path / "offsets.csv")["offset_m"][-2:].tolist() == [0, 0]


def test_parcels_go_in_and_out_with_their_areas_checked(cli, tmp_path):
    survey = framed()
    for place in ([10, 10], [30, 10], [30, 30], [10, 30], [15, 15], [20, 15], [20, 20]):
        survey.on_map(np.array(place, float))
    rows = [f"0214,M{n},0,400" for n in (8, 9, 10, 11)]
    rows += [f"=地1,M{n},{int(n > 11)},400" for n in range(8, 15)]
    (tmp_path / "parcels.csv").write_text(
        "\n".join(["parcel,id,ring,registered_area_m2", *rows]), "utf-8"
    )
    files, flags = (
        survey.write(tmp_path),
        ["--area-tolerance", 0.1, 0.04, "--crs", "EPSG:3826", "--json"],
    )
    result = cli(
        "cadastre", "fit", *files, "--parcels", tmp_path / "parcels.csv", *flags, "--out", tmp_path
    )
    assert json.loads(result.stdout)["areas"]["fitted_beyond_tolerance"] == 1
    areas = pd.read_csv(tmp_path / "areas.csv")
    assert_allclose(areas["fitted_area_m2"], [400, 387.5], atol=1e-3)
    assert_allclose(
        areas["digitised_area_m2"], areas["fitted_area_m2"] / np.linalg.det(STRETCH), atol=1e-3
    )
    assert_allclose(areas["tolerance_m2"], 5.578, atol=1e-3)
    for name in ("fitted_parcels.geojson", "fitted_parcels.csv"):
        first, second = read_parcels(tmp_path / name, survey.points)
        assert (first.name, second.name, second.registered_area_m2) == ("0214", "=地1", 400)
        assert second.area_m2 == pytest.approx(387.5, abs=0.01)
        assert_allclose(first.rings_m[0][0], CORNER_M + 10, atol=1e-3, rtol=0)
    twice = cli("cadastre", "fit", *files, "--parcels", tmp_path / "fitted_parcels.geojson")
    assert "lies far from every point" in twice.stderr


def test_field_points_are_carried_to_the_datum_epoch(cli, tmp_path):
    lon, lat = Transformer.from_crs(3826, 4326, always_xy=True).transform(*CORNER_M)
    rows = [f"S{x}{y},{lon + x / 5},{lat + y / 5},30,-10,0" for x in (-1, 1) for y in (-1, 1)]
    (tmp_path / "v.csv").write_text(
        "\n".join(["station,lon,lat,ve_mm_yr,vn_mm_yr,vu_mm_yr", *rows])
    )
    datum = ["--reference-epoch", "2010.0", "--datum-crs", "EPSG:3823", "--frame", "ITRF94"]
    assert cli("grid", tmp_path / "v.csv", *datum, "--out", tmp_path / "model").exit_code == 0
    flags = [
        "--deformation-model",
        tmp_path / "model",
        "--field-epoch",
        "2020.0",
        "--crs",
        "EPSG:3826",
    ]
    result = cli("cadastre", "fit", *framed().write(tmp_path), *flags, "--out", tmp_path)
    assert "moved 4 field points" in result.stderr
    placed = pd.read_csv(tmp_path / "fitted_points.csv")[["easting", "northing"]]
    assert_allclose(placed[::2], CORNER_M + SQUARE + [-0.3, 0.1], atol=2e-3, rtol=0)


def north_south_walls(lean):
    survey = Survey(noise=0)
    for x, y in survey.random.uniform(0, 400, (10, 2)):
        survey.wall(
            survey.on_map([x, y]), survey.on_map([x + survey.random.normal(0, lean), y + 30])
        )
    return survey


def test_weak_geometry_is_warned_of_and_a_rank_defect_refused():
    weak = north_south_walls(1.0)
    assert "Weak geometry" in fit_sheets(weak.points, weak.conditions).notes[0]
    for lean in (0, 1e-3):
        with pytest.raises(InputError, match="rank defect"):
            fit_sheets(north_south_walls(lean).points, weak.conditions)


def test_no_redundancy_gives_no_statistics(cli, tmp_path):
    survey = framed(noise=1)
    survey.conditions.pop()
    found = json.loads(cli("cadastre", "fit", *survey.write(tmp_path), "--json").stdout)
    assert (found["redundancy"], found["variance_factor"], found["sigma_a"]) == (0, None, None)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        (1, "M2,", "M99,", "line 3: unknown id: no map point is called M99"),
        (0, "M2,", "M0,", "line 4: repeated id"),
        (1, "point,M2,", "collinear,M2,M2", "names M2 twice"),
        (1, "point,M2,,,,F3", "point,M0,,,,F1", "rank defect: the condition point M0 F1"),
        (1, "point,M2,,,,F3,0.0,0.0\npoint,M4,,,,F5,0.0,0.0\n", "", "too few points"),
        (1, "point,M2", "wall,M2", "wall is not a type"),
        (0, "E_m,N_m,sigma_m", "E_m,N_m,weight", "has no sigma"),
    ],
)
def test_bad_tables_are_refused_by_cause(cli, tmp_path, file, old, new, cause):
    paths = framed().write(tmp_path)
    paths[file].write_text(paths[file].read_text().replace(old, new))
    result = cli("cadastre", "fit", *paths)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_collinear_and_mirrored_points_are_refused():
    survey = Survey()
    for step in range(5):
        survey.common(np.array([100.0, 70]) * step)
    with pytest.raises(InputError, match="collinear"):
        fit_sheets(survey.points, survey.conditions)
    assert fit_sheets(survey.points, survey.conditions, SheetRules("similarity")).redundancy == 6
    points = framed().points
    points.en_m[points.on_map] = points.en_m[points.on_map, ::-1]
    with pytest.raises(InputError, match="mirror image"):
        fit_sheets(points, framed().conditions)
