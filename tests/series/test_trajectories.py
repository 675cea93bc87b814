"""One station: a planted truth is recovered, whatever is wrong with the days."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from semidyn.core.earthquake import Earthquake
from semidyn.core.equipment import Equipment, EquipmentPeriod
from semidyn.core.errors import InputError
from semidyn.formats.overrides import Action, Override
from semidyn.series import FitOptions, NetworkFit, Part, fit_network
from semidyn.simulate.series import PlantedStep, SeriesNoise
from tests.support.series import (
    SV,
    VELOCITY,
    D,
    S,
    V,
    assert_velocity,
    between,
    days_of,
    motion,
    series,
    shifted,
    utc,
)

QUAKE = Earthquake("Near", utc(2011, 8, 9, 15), -70.8, -33.3, 15, 6.8)
PLAIN = series(motion())


def test_a_plain_series_gives_its_rate_and_seasons_and_nothing_else():
    fit = fit_network(PLAIN)
    assert_velocity(fit, largest_sigma=0.5)
    assert fit.steps.empty
    assert fit.alerts.empty
    assert fit.velocities["flags"].item() == ""
    seasonal_mm = fit.trajectories["SANT"].enu_mm(["2012-01-01"], [Part.SEASONAL])[0]
    assert (np.abs(seasonal_mm - [2, 1, 5]) < [0.6, 0.6, 1.8]).all()


@pytest.mark.parametrize("logarithmic", [True, False])
@pytest.mark.parametrize("events", [[QUAKE], []])
def test_an_earthquakes_offset_decay_and_time_constant(logarithmic, events):
    step = PlantedStep(QUAKE.time, (-120, 60, -30), (-40, 25, 0), 45, logarithmic)
    fit = fit_network(series(motion(steps=[step]), years=5), events)
    assert list(fit.steps["cause"]) == ["earthquake" if events else "unexplained"]
    assert abs(fit.steps["time"].item() - QUAKE.time) < pd.Timedelta(days=1)
    assert (np.abs(fit.steps[D].to_numpy() - step.enu_mm) < 3 * fit.steps[S].to_numpy()).all()
    decay = fit.decays.iloc[0]
    assert list(fit.decays["form"]) == ["logarithmic" if logarithmic else "exponential"]
    assert decay["tau_days"] == pytest.approx(45, rel=0.2)
    assert [decay["ae_mm"], decay["an_mm"]] == pytest.approx([-40, 25], abs=3)
    assert_velocity(fit, largest_sigma=0.8)


def test_the_mixed_day_of_an_unlisted_earthquake_makes_no_second_step_or_decay():
    table = series(motion(steps=[PlantedStep(QUAKE.time, (90, 40, 0))]))
    fit = fit_network(shifted(table, table["date"] == "2011-08-09", (34, 15, 0)))
    assert fit.steps[D].to_numpy() == pytest.approx(np.array([[90, 40, 0]]), abs=3)
    assert fit.decays.empty


def test_an_offset_is_measured_two_days_after_the_earthquake():
    table = series(motion(steps=[PlantedStep(QUAKE.time, (90, 40, 0))]))
    fit = fit_network(table[table["date"] <= "2011-08-11"], [QUAKE])
    assert fit.offsets[["de_mm", "dn_mm"]].to_numpy()[0] == pytest.approx([90, 40], abs=3)
    assert list(fit.alerts["kind"]) == ["jump"]


def test_an_earthquake_that_moved_nothing_has_an_offset_but_no_step():
    fit = fit_network(PLAIN, [QUAKE])
    assert fit.steps.empty
    assert list(fit.offsets["significant"]) == [False]
    assert np.abs(fit.offsets[D].to_numpy()).max() < 3


def test_a_small_far_earthquake_does_not_explain_a_large_jump():
    far = replace(QUAKE, lon_deg=-71.8, magnitude=6.0)
    fit = fit_network(series(motion(steps=[PlantedStep(QUAKE.time, (0, 0, 900))])), [far])
    assert list(fit.steps["cause"]) == ["unexplained"]


def test_a_change_of_rate_leaves_the_mean_as_the_velocity():
    change = PlantedStep(utc(2014, 1, 1), (0, 0, 0), rate_change_mm_yr=(8, 0, 0))
    fit = fit_network(series(motion(steps=[change]), years=8))
    assert abs(fit.rate_changes["time"].item() - change.time) < pd.Timedelta(days=90)
    assert fit.velocities["ve_mm_yr"].item() == pytest.approx(24, abs=0.5)
    assert fit.velocities["latest_ve_mm_yr"].item() == pytest.approx(28, abs=0.8)


def test_equipment_changes_are_kept_only_when_they_moved_the_position():
    kit = [Equipment("A", antenna_type="X"), Equipment("B", antenna_type="X"), Equipment("B")]
    starts = [utc(2009, 1, 1), utc(2011, 2, 1), utc(2012, 6, 5, 3)]
    periods = [EquipmentPeriod("SANT", t, None, e) for t, e in zip(starts, kit, strict=True)]
    fit = fit_network(series(motion(steps=[PlantedStep(starts[2], (4, 0, 9))])), equipment=periods)
    step = fit.steps[["time", "cause", "event", "ground_motion", "in_velocity"]]
    assert step.to_numpy().tolist() == [[starts[2], "equipment", "antenna changed", False, False]]


@pytest.mark.parametrize("limit_mm", [8, 0])
def test_a_minor_step_is_listed_and_counted_once(limit_mm):
    planted = motion(steps=[PlantedStep(utc(2014, 1, 1), (6, 0, 0))])
    fit = fit_network(series(planted, years=8), options=FitOptions(minor_step_mm=limit_mm))
    curve, row = fit.trajectories["SANT"], fit.velocities.iloc[0]
    assert list(fit.steps["in_velocity"]) == [bool(limit_mm)]
    assert row["step_free_ve_mm_yr"] == pytest.approx(20, abs=0.4)
    assert row["ve_mm_yr"] == pytest.approx(20 + bool(limit_mm) * 1.5 * 6 / 8, abs=0.4)
    assert abs(row["ve_mm_yr"] - 20) < 2 * row["se_mm_yr"]
    parts_mm = sum(curve.enu_mm(curve.times, [part]) for part in Part)
    assert parts_mm == pytest.approx(curve.observed_mm - curve.residuals_mm)
    trend_mm = curve.enu_mm(["2012-01-01", "2016-01-01"], [Part.TREND])
    assert np.diff(trend_mm, axis=0)[0] / 4 == pytest.approx(row[V].to_numpy(float))


def test_outliers_of_any_size_are_marked_and_harmless():
    random = np.random.default_rng(2)
    bad = random.random(len(PLAIN)) < 0.05
    bad[[0, -1]] = True
    sizes_mm = random.choice([-1, 1], (bad.sum(), 3)) * 10 ** random.uniform(
        1.3, 6.5, (bad.sum(), 1)
    )
    fit = fit_network(shifted(PLAIN, bad, sizes_mm))
    assert_velocity(fit, largest_sigma=0.5)
    assert fit.steps.empty
    assert fit.trajectories["SANT"].outliers[bad].all()
    assert fit.trajectories["SANT"].outliers[~bad].mean() < 0.01


@pytest.mark.parametrize(
    ("size_mm", "cause"), [(3e6, "relocation"), (2e4, "unexplained"), (300, "unexplained")]
)
def test_a_wrong_stretch_is_bounded_by_two_steps(size_mm, cause):
    fit = fit_network(shifted(PLAIN, between(PLAIN, "2011-03-01", "2011-10-31"), (size_mm, 0, 0)))
    assert_velocity(fit, largest_sigma=0.6)
    assert days_of(fit.steps) == ["2011-03-01", "2011-11-01"]
    assert list(fit.steps["cause"]) == [cause, cause]
    assert list(fit.steps["de_mm"]) == pytest.approx([size_mm, -size_mm], abs=4)


def test_of_two_equal_halves_kilometres_apart_one_is_kept():
    table = PLAIN[:1460]
    fit = fit_network(shifted(table, table.index >= 730, (4e6, 3e6, 0)))
    assert fit.velocities["days"].item() > 720
    assert "another site" in fit.notes["note"].item()


def test_formal_sigmas_discount_poor_days():
    poor = between(PLAIN, "2013-12-10", "2013-12-31")
    table = shifted(PLAIN, poor, (15, 0, 0))
    table.loc[poor, S] *= 25
    assert fit_network(table).steps.empty


class TestSources:
    def joined(self, start, offset_mm, drift_mm_yr=0, frame="IGS14"):
        table = series(motion(), years=6).assign(source="import")
        new = table["date"] >= start
        years = (table["date"][new] - pd.Timestamp(start)).dt.days.to_numpy() / 365.25
        table.loc[new, ["source", "frame"]] = "builtin", frame
        return shifted(table, new, np.outer(years, (drift_mm_yr, 0, 0)) + offset_mm)

    @pytest.mark.parametrize("offset_mm", [(2, 1, 3), (25, 0, -40), (8e5, -2e5, 0)])
    @pytest.mark.parametrize("start", ["2014-01-01", "2015-12-31"])
    def test_a_seam_is_never_ground_motion(self, start, offset_mm):
        table = self.joined(start, offset_mm)
        fit = fit_network(table)
        assert fit.steps[["cause", "ground_motion"]].to_numpy().tolist() == [["source", False]]
        assert days_of(fit.steps) == [start]
        assert_velocity(fit, largest_sigma=0.5)
        assert fit.alerts.empty
        latest_m = fit.trajectories["SANT"].xyz_m(["2015-12-31T12"])[0]
        assert latest_m == pytest.approx(table.iloc[-1][["x_m", "y_m", "z_m"]].tolist(), abs=0.008)

    def test_a_plate_fixed_frame_does_not_bend_the_velocity(self):
        fit = fit_network(self.joined("2014-01-01", (50, 0, 0), drift_mm_yr=-30, frame="plate"))
        assert_velocity(fit, largest_sigma=0.6)
        assert list(fit.steps["cause"]) == ["source"]
        assert fit.velocities["frame"].item() == "IGS20"

    def test_overlapping_sources_give_one_position_a_day(self):
        ours = shifted(PLAIN, PLAIN.index >= 0, (30, 0, 0))[1000::2].assign(source="builtin")
        fit = fit_network(pd.concat([ours, PLAIN[:1200].assign(source="import")]))
        assert list(fit.steps["de_mm"]) == pytest.approx([30], abs=2)
        assert "200 rows gave way" in fit.notes["note"].item()

    def test_an_earthquake_within_the_seam_is_owned_up_to(self):
        table = self.joined("2011-09-01", (40, 0, 0))
        fit = fit_network(table[~between(table, "2011-08-01", "2011-08-31")], [QUAKE])
        assert fit.offsets.empty
        assert "Near cannot be told from the change of source" in fit.notes["note"].item()


class TestOverrides:
    STEPPED = series(motion(steps=[PlantedStep(utc(2012, 3, 4), (20, 0, 0))]))

    def test_a_removed_step_does_not_return_beside_its_day(self):
        removal = Override("sant", Action.REMOVE_STEP, utc(2012, 3, 5))
        assert fit_network(self.STEPPED, overrides=[removal]).steps.empty

    def test_an_added_step_stays_though_insignificant(self):
        added = [
            Override("SANT", Action.ADD_STEP, utc(2011, 1, 1), note="tree felled"),
            Override("*", Action.ADD_GROUND_STEP, utc(2012, 3, 4)),
            Override("SANT", Action.ADD_RATE_CHANGE, utc(2012, 9, 1)),
        ]
        fit = fit_network(self.STEPPED, overrides=added)
        rows = fit.steps[["cause", "event", "ground_motion", "by_operator"]].to_numpy().tolist()
        assert rows == [["manual", "tree felled", False, True], ["ground", "", True, True]]
        assert days_of(fit.rate_changes) == ["2012-09-01"]

    def test_a_period_is_excluded_with_both_its_ends(self):
        period = Override("SANT", Action.EXCLUDE, utc(2011, 1, 1), utc(2011, 1, 31))
        assert fit_network(PLAIN, overrides=[period]).trajectories["SANT"].excluded.sum() == 31

    def test_a_station_is_excluded(self):
        fit = fit_network(PLAIN, overrides=[Override("SANT", Action.EXCLUDE)])
        assert fit.skipped.to_numpy().tolist() == [["SANT", "excluded by an override", False]]

    def test_overrides_that_do_nothing_are_reported(self):
        idle = [
            Override("SANT", Action.REMOVE_STEP, utc(2011, 1, 1)),
            Override("SANT", Action.ADD_STEP, utc(2020, 1, 1)),
            Override("SNAT", Action.EXCLUDE),
        ]
        assert list(fit_network(PLAIN, overrides=idle).notes["station"]) == ["SANT", "SANT", "SNAT"]


class TestLittleData:
    def campaigns(self, years, days=3, steps=()):
        table = series(motion(steps=steps), years=6, noise=SeriesNoise())
        dates = table["date"].dt
        return table[dates.year.isin(years) & dates.day_of_year.between(100, 99 + days)]

    @pytest.mark.parametrize("count", [0, 1, 5, 300])
    def test_too_little_history_is_a_result(self, count, tmp_path):
        fit_network(PLAIN[:count]).save(tmp_path)
        fit = NetworkFit.load(tmp_path)
        assert fit.velocities[V].empty
        assert ["too little history" in text for text in fit.skipped["reason"]] == [True] * bool(
            count
        )

    def test_a_short_series_has_a_wider_sigma(self):
        short, full = fit_network(PLAIN[:400]), fit_network(PLAIN)
        assert_velocity(short, largest_sigma=3)
        assert short.velocities["flags"].item() == "short"
        assert (short.velocities[SV] > 3 * full.velocities[SV]).all(axis=None)

    @pytest.mark.parametrize(("years", "days"), [(range(2010, 2016), 3), ((2010, 2015), 1)])
    def test_campaigns_get_a_line(self, years, days):
        fit = fit_network(self.campaigns(years, days))
        assert_velocity(fit)
        assert fit.velocities["flags"].item() == "sparse"
        assert fit.steps.empty

    def test_an_earthquake_among_campaigns_is_fitted(self):
        steps = [PlantedStep(QUAKE.time, (90, 0, 0))]
        fit = fit_network(self.campaigns(range(2010, 2016), steps=steps), [QUAKE])
        assert list(fit.steps["de_mm"]) == pytest.approx([90], abs=8)
        assert_velocity(fit)

    @pytest.mark.parametrize("days", [1, 3])
    def test_an_earthquake_between_two_campaigns_shows_in_the_sigma(self, days):
        steps = [PlantedStep(QUAKE.time, (90, 0, 0))]
        row = fit_network(self.campaigns((2010, 2015), days, steps), [QUAKE]).velocities.iloc[0]
        assert abs(row["ve_mm_yr"] - VELOCITY[0]) < 2 * row["se_mm_yr"]

    def test_a_series_without_noise_is_fitted_exactly(self):
        exact = SeriesNoise(white_mm=(0, 0, 0), flicker_mm=(0, 0, 0))
        planted = motion(steps=[PlantedStep(utc(2012, 3, 4), (20, 0, 0))])
        fit = fit_network(series(planted, noise=exact))
        assert fit.velocities[V].to_numpy()[0] == pytest.approx(VELOCITY, abs=1e-3)
        assert days_of(fit.steps) == ["2012-03-04"]


class TestAlerts:
    @pytest.mark.parametrize(
        ("first", "size_mm", "kind"),
        [
            ("2013-12-15", 25, "jump"),
            ("2013-12-30", 25, "departure"),
            ("2013-12-30", 2e6, "departure"),
        ],
    )
    def test_a_recent_jump(self, first, size_mm, kind):
        alerts = fit_network(shifted(PLAIN, PLAIN["date"] >= first, (size_mm, 0, 0))).alerts
        assert list(alerts["kind"]) == [kind]
        assert days_of(alerts) == [first]
        assert alerts["de_mm"].item() == pytest.approx(size_mm, abs=3)

    def test_a_station_that_starts_to_slide(self):
        sliding = PlantedStep(utc(2013, 9, 1), (0, 0, 0), rate_change_mm_yr=(40, 0, 0))
        assert len(fit_network(series(motion(steps=[sliding]))).alerts)

    @pytest.mark.parametrize("first", ["2013-06-01", "2013-12-31"])
    def test_an_old_jump_or_one_bad_day_raises_none(self, first):
        assert fit_network(shifted(PLAIN, PLAIN["date"] >= first, (25, 0, 0))).alerts.empty


def test_a_saved_fit_loads_unchanged(tmp_path):
    step = PlantedStep(QUAKE.time, (-120, 60, -30), (-40, 25, 0))
    fit = fit_network(series(motion("0214", steps=[step])), [QUAKE])
    fit.save(tmp_path)
    loaded = NetworkFit.load(tmp_path)
    for name in ("velocities", "steps", "decays", "alerts", "notes", "regions"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(fit, name))
    before, after = fit.trajectories["0214"], loaded.trajectories["0214"]
    assert (after.outliers == before.outliers).all()
    for part in Part:
        assert (after.enu_mm(after.times, [part]) == before.enu_mm(before.times, [part])).all()
    assert after.sigma_mm(utc(2020, 1, 1)) == pytest.approx(before.sigma_mm(utc(2020, 1, 1)))
    (tmp_path / "daily.parquet").write_bytes(b"cut short")
    with pytest.raises(InputError, match="damaged"):
        NetworkFit.load(tmp_path)


def test_a_great_earthquake_has_both_kinds_of_decay():
    afterslip = PlantedStep(QUAKE.time, (-3000, -700, -50), (-120, -20, 15), 12)
    flow = PlantedStep(QUAKE.time, (0, 0, 0), (-250, 30, 90), 600, logarithmic=False)
    planted = motion(steps=[afterslip, flow])
    fit = fit_network(series(planted, years=10), [replace(QUAKE, magnitude=8.8)])
    assert list(fit.steps["de_mm"]) == pytest.approx([-3000], abs=6)
    constants = dict(zip(fit.decays["form"], fit.decays["tau_days"], strict=True))
    assert constants == pytest.approx({"logarithmic": 12, "exponential": 600}, rel=0.2)
    assert_velocity(fit, largest_sigma=1.5)


def test_only_a_frame_that_moves_differently_is_flagged():
    table = series(*(motion(name) for name in "ABCD"), years=3)
    table["frame"] = table["station"].map(
        {"A": "IGb14", "B": "IGb14", "C": "ITRF2020", "D": "NAM14"}
    )
    assert list(fit_network(table).velocities["flags"]) == ["", "", "", "other_frame"]


@pytest.mark.parametrize("resumed", ["2011-09-01", "2011-12-15", "2013-01-01"])
def test_decay_that_passed_in_a_gap_does_not_distort_the_step(resumed):
    planted = motion(steps=[PlantedStep(QUAKE.time, (-300, 60, 0), (-30, 6, 0), 3)])
    table = series(planted, years=6)
    fit = fit_network(table[~between(table, "2011-08-01", resumed)], [QUAKE])
    assert -470 < fit.steps["de_mm"].item() < -290
    assert_velocity(fit)
