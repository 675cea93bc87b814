import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pyproj import Transformer

from semidyn.core.assumptions import AssumptionWarning
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import InputError
from semidyn.formats.position_sets import PositionSet, read_position_set
from semidyn.frame import FitRules, Transformation, fit_frames, fit_zones
from semidyn.frame.transformation import NAMES, Estimates
from tests.support.frames import BLOCKS, TABLES, write_yu_sets

WITHOUT = {"taiwan7": (), "taiwan5": ("FLNM", "KMNM")}
PLANTED = np.array([30.0, -20, 50, 1, -2, 0.5, 300, -200, 100, 80, -40, 60])


def spread(count, seed=0, lon=(-180, 180), lat=(-70, 70)):
    random = np.random.default_rng(seed)
    xyz_m = to_geocentric(random.uniform(*lon, count), random.uniform(*lat, count))
    return PositionSet.of([f"S{n:02d}" for n in range(count)], xyz_m, 2020.0, velocity_m_yr=0.02)


def planted(model, values, rates=None):
    def exact(numbers):
        return Estimates(np.array(numbers, float), np.zeros((len(numbers),) * 2))

    return Transformation(model, exact(values), None if rates is None else exact(rates), 2020, 2020)


def noisy(points, random, sigma_m=0.005):
    sigmas_m = sigma_m * np.linspace(0.5, 2, len(points))[:, None] * [1, 2, 0.5]
    covariance_m2 = sigmas_m[:, None] ** 2 * np.eye(3)
    return replace(
        points,
        xyz_m=points.xyz_m + random.normal(0, sigmas_m),
        covariance_m2=covariance_m2,
        velocity_m_yr=points.velocity_m_yr + random.normal(0, sigmas_m / 10),
        velocity_covariance=covariance_m2 / 100,
    )


@pytest.mark.parametrize("case", WITHOUT)
@pytest.mark.parametrize("model", ["similarity", "affine"])
def test_yu_2009_is_reproduced(cli, tmp_path, case, model):
    files = write_yu_sets(tmp_path, WITHOUT[case])
    result = cli("frame", "fit", *files, "--model", model, "--equal-weights", "--json")
    found = json.loads(result.stdout)
    printed = pd.read_csv(TABLES / "yu2009_parameters.csv", dtype=str)
    printed = printed.set_index(["case", "transformation", "quantity"]).sort_index()
    if (case, model) == ("taiwan5", "similarity"):
        printed.loc[(case, model, "sigma"), "s_rate_ppb_per_yr"] = "0.000025"
    for quantity, prefix in (("estimate", ""), ("sigma", "sigma_")):
        row = printed.loc[case, model, quantity]
        for name in NAMES[model][:7] if model == "similarity" else NAMES[model][:6]:
            column = name.replace("scale", "s")
            limit = 0.05 if model == "affine" and name.endswith("mas") else 0.01
            assert found[prefix + name] == pytest.approx(float(row[column]), abs=limit), name
            text = row[column.replace("_", "_rate_") + "_per_yr"]
            digit = 10.0 ** -len(text.partition(".")[2])
            assert abs(round(found[f"{prefix}{name}_yr"] / digit) - round(float(text) / digit)) <= 1
        if model == "affine":
            strains = [float(row[f"lambda{n}_minus1_ppb"]) for n in (1, 2, 3)]
            assert_allclose(found[f"{prefix}principal_strains_ppb"], strains, atol=1)
            rates = [float(row[f"lambda{n}_rate_ppb_per_yr"]) for n in (1, 2, 3)]
            assert_allclose(found[f"{prefix}principal_strains_ppb_yr"], rates, atol=2e-4)
    rms = pd.read_csv(TABLES / "yu2009_fit_rms.csv").set_index(["case", "transformation"])
    printed_m = rms.loc[(case, model), "position_rms_m"]
    assert found["rms_m"] * np.sqrt(3 / 4) == pytest.approx(printed_m, abs=1e-4)


def test_yu_2009_with_weights_and_its_horizontal_strain(tmp_path):
    sets = [read_position_set(path) for path in write_yu_sets(tmp_path)]
    weighted = fit_frames(*sets)
    values = weighted.transformation.parameters.values
    assert_allclose(values[[0, 1, 2, 6]], [-21.17, 49.28, 49.66, -176.78], atol=0.01)
    assert weighted.variance_factor**0.5 == pytest.approx(4.42, abs=0.01)

    five = fit_frames(*sets, FitRules("affine", True, WITHOUT["taiwan5"]))
    level = five.strains(horizontal=True)
    assert_allclose(level.strains_ppb, [-708, -19], atol=1)
    assert_allclose(level.azimuths_deg, [103, 13], atol=1)
    significant = set(five.summary()["significant"])
    assert significant & {*NAMES["affine"][:6], "principal_1_ppb", "principal_3_ppb"} == {
        "rz_mas", "ty_m", "principal_1_ppb",
    }  # fmt: skip
    assert any("plane" in note for note in five.notes)


def test_large_rotations_and_rates_agree_with_proj():
    values = [9e6, -4e6, 2e7, 100, -50, 20, 3e4]
    names = ("rx", "ry", "rz", "x", "y", "z", "s")
    units = np.array([1e-3, 1e-3, 1e-3, 1, 1, 1, 1e-3])
    rates = [0.3, -0.2, 0.1, 0.01, 0.02, -0.01, 0.5]
    words = [
        f"+{n}={v} +d{n}={r}" for n, v, r in zip(names, values * units, rates * units, strict=True)
    ]
    proj = Transformer.from_pipeline(
        f"+proj=helmert +exact +convention=coordinate_frame +t_epoch=2020 {' '.join(words)}"
    )

    def by_proj(points):
        return np.transpose(proj.transform(*points.xyz_m.T, points.year)[:3])

    source = spread(8)
    moved_m = by_proj(source)
    speeds = (by_proj(source.at(2120)) - moved_m) / 100
    fit = fit_frames(source, replace(source, xyz_m=moved_m, velocity_m_yr=speeds))
    assert_allclose(fit.transformation.parameters.values, values, atol=1e-4)
    assert_allclose(fit.transformation.rates.values, rates, atol=1e-5)
    later = spread(3, seed=1).at(2035)
    there = fit.transformation.apply(later)
    assert_allclose(there.xyz_m, by_proj(later), atol=1e-6, rtol=0)
    back = fit.transformation.apply(there, inverse=True)
    assert_allclose(back.xyz_m, later.xyz_m, atol=1e-7, rtol=0)
    assert_allclose(back.velocity_m_yr, later.velocity_m_yr, atol=1e-12)


def test_sigmas_of_parameters_rates_and_strains_hold():
    random, source = np.random.default_rng(1), spread(12)
    truth = planted("affine", PLANTED, PLANTED / 10)
    target, scores = truth.apply(source), []
    exact = fit_frames(source, target, FitRules("affine"))
    expected = exact.parameter_table()["value"]
    for _ in range(60):
        fit = fit_frames(noisy(source, random), noisy(target, random), FitRules("affine"))
        table = fit.parameter_table()
        scores.append((table["value"] - expected) / table["sigma"])
    assert_allclose(exact.transformation.parameters.values, PLANTED, atol=1e-5)
    # Student's t with 24 degrees of freedom has a deviation of 1.04.
    assert np.std(scores) == pytest.approx(1.04, abs=0.08)
    assert_allclose(np.std(scores, axis=0), 1.04, atol=0.33)


def test_the_f_test_keeps_its_level_and_finds_strain():
    random, source = (
        np.random.default_rng(2),
        replace(spread(10), velocity_m_yr=np.full((10, 3), np.nan)),
    )
    rigid, strained = (
        planted("similarity", PLANTED[:7]).apply(source),
        planted("affine", PLANTED).apply(source),
    )
    rules = FitRules("auto", significance=0.2)
    chosen = [fit_frames(noisy(source, random), noisy(rigid, random), rules) for _ in range(80)]
    assert 8 <= sum(fit.transformation.model == "affine" for fit in chosen) <= 24
    assert fit_frames(noisy(source, random), strained, rules).transformation.model == "affine"


def test_a_moved_station_is_removed_and_zones_are_fitted_apart():
    random, source = np.random.default_rng(3), spread(24, lon=(176, 184), lat=(-42, -36))
    target = noisy(source, random, 0.001)
    target.xyz_m[5] += 0.05
    fit = fit_frames(source, target, FitRules(remove_outliers=True))
    assert list(fit.summary()["removed"]) == ["S05"]
    assert fit.rms_m < 0.003

    east = fit.residuals["lon"] % 360 > 179.5
    target = replace(source, xyz_m=source.xyz_m + np.outer(east, [0.3, 0, 0]))
    notes = []
    empty = replace(BLOCKS[0], name="Sea", outline=BLOCKS[0].outline.centroid.buffer(1e-6))
    zones = fit_zones(source, target, [*BLOCKS, empty], notes=notes)
    shifts = {name: zone.summary()["tx_m"] for name, zone in zones.items()}
    assert shifts == pytest.approx({"West": 0, "East": 0.3}, abs=1e-6)
    assert "Sea has no fit: too few" in notes[0]


def test_fit_then_apply_through_files(cli, tmp_path):
    source, target = write_yu_sets(tmp_path)
    fitted = cli("frame", "fit", source, target, "--model", "affine", "--out", tmp_path / "fit")
    assert "least_horizontal_ppb" in fitted.stdout
    assert "2003.20 to 2007.10" in fitted.stderr
    saved = tmp_path / "fit/transformation.json"
    assert (
        cli(
            "frame", "apply", source, "--transformation", saved, "--out", tmp_path / "moved.csv"
        ).exit_code
        == 0
    )
    moved, wanted = read_position_set(tmp_path / "moved.csv"), read_position_set(target)
    residuals = pd.read_csv(tmp_path / "fit/residuals.csv")[["de_mm", "dn_mm", "du_mm"]]
    gaps_mm = 1e3 * np.linalg.norm(moved.xyz_m - wanted.xyz_m, axis=1)
    assert_allclose(gaps_mm, np.linalg.norm(residuals, axis=1), atol=0.01)
    assert_allclose(moved.year, 2007.1)
    # At one epoch the two sets agree, as the second was made from the first.
    same = json.loads(cli("frame", "fit", source, target, "--epoch", "2005.0", "--json").stdout)
    assert same["rms_m"] < 2e-4


def test_published_position_vector_parameters_can_be_applied(tmp_path):
    record = dict(
        zip(NAMES["similarity"], [0, 0, 0.06, 0.0068, 0.0035, -0.0285, 1.98], strict=True)
    )
    path = tmp_path / "itrf97.json"
    path.write_text(json.dumps(record | {"model": "similarity", "convention": "position_vector"}))
    point = PositionSet.of(["P"], [-2267749, 5009154, 3221291])
    shift_mm = 1e3 * (Transformation.from_json(path).apply(point).xyz_m - point.xyz_m)
    assert_allclose(shift_mm[0], [0.85, 12.76, -22.12], atol=0.01)
    path.write_text(json.dumps(record | {"model": "similarity"}))
    with pytest.raises(InputError, match="lacks 'convention'"):
        Transformation.from_json(path)


@pytest.mark.parametrize(
    ("steps", "flags", "cause"),
    [
        ([(0, 0), (1, 0)], [], "too few stations"),
        ([(0, 0), (1, 0), (0, 1)], ["--model", "affine"], "too few stations"),
        ([(0, 0), (1, 1), (2, 2), (3, 3)], [], "collinear"),
        ([(0, 0), (1, 0), (0, 1), (1, 1)], ["--model", "affine"], "coplanar"),
        ([(0, 0), (1, 0), (0, 1)], ["--exclude", "nope"], "unknown station NOPE"),
        ([(0, 0), (1, 0), (0, 1), (0, 1)], [], "S01 is repeated"),
    ],
)
def test_unusable_sets_are_refused_by_cause(cli, tmp_path, steps, flags, cause):
    rows = [f"S{y}{z},6378137,{1000 * y},{1000 * z}" for y, z in steps]
    (path := tmp_path / "set.csv").write_text("\n".join(["station,x_m,y_m,z_m", *rows]))
    result = cli("frame", "fit", path, path, *flags)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_no_redundancy_gives_no_sigmas():
    source = spread(4)
    fit = fit_frames(source, planted("affine", PLANTED).apply(source), FitRules("affine"))
    assert fit.summary()["exx_ppb"] == pytest.approx(300, abs=1e-4)
    assert fit.parameter_table()["sigma"].isna().all()


def test_real_itrf_like_sinex_is_read_with_velocity_sigmas(shared_data):
    with pytest.warns(AssumptionWarning, match="the latest is used"):
        frame = read_position_set(shared_data / "gnss/common/ref/igs17P49_CoordOnly.snx.gz")
    brux = frame.named(["BRUX"])
    assert 0.02 < np.linalg.norm(brux.velocity_m_yr) < 0.03
    assert 0 < brux.velocity_covariance[0, 0, 0] < 1e-6
