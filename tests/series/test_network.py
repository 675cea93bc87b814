"""What stations learn from each other."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import series_data
from semidyn.core.errors import InputError
from semidyn.series import (
    FitOptions,
    Part,
    fit_network,
    processes,
    relative_to_plate,
    relative_to_pole,
    relative_to_station,
)
from semidyn.simulate.series import PlantedStep, SeriesNoise
from tests.support.series import SV, V, assert_velocity, days_of, motion, series, utc

SLIP = PlantedStep(utc(2011, 5, 6), (14, -6, 0))
KNOCK = PlantedStep(utc(2012, 2, 3), (0, 15, 0))
NAMES = [f"S{number:02}" for number in range(12)]


@pytest.fixture(scope="module")
def coordinates():
    """A network across 180°, all of which slips once; one station is also knocked."""
    motions = [
        motion(name, 179.8 + 0.13 * (n % 4), -17 + 0.1 * (n // 4), [SLIP, KNOCK][: 1 + (n == 5)])
        for n, name in enumerate(NAMES)
    ]
    return series(*motions, years=3, noise=SeriesNoise(common_share=0.6))


@pytest.fixture(scope="module")
def fit(coordinates):
    return fit_network(coordinates, regions={"S00": "west", "S04": "west", "S03": "east"})


def test_a_shared_step_is_ground_motion_and_a_lone_one_is_not(fit):
    ground, lone = (fit.steps[fit.steps["ground_motion"] == flag] for flag in (True, False))
    assert list(ground["station"]) == NAMES
    assert set(ground["event"]) == {"unlisted 2011-05-06"}
    assert (np.abs(ground["de_mm"] - 14) < 3 * ground["se_mm"]).all()
    assert [*lone["station"], *lone["cause"], *days_of(lone)] == [
        "S05",
        "unexplained",
        "2012-02-03",
    ]
    curve = fit.trajectories["S05"]
    assert curve.enu_mm(["2013-01-01"], [Part.GROUND_STEPS])[0, 1] == pytest.approx(-6, abs=3)
    assert curve.enu_mm(["2013-01-01"], [Part.EQUIPMENT_STEPS])[0, 1] == pytest.approx(15, abs=3)


def test_a_change_of_source_at_every_station_is_not_ground_motion(coordinates):
    labelled = coordinates.assign(source=np.where(coordinates["date"] < "2011-05-06", "old", "new"))
    steps = fit_network(labelled[labelled["station"] < "S05"]).steps
    assert list(steps["cause"]) == ["source"] * 5


def test_the_common_mode_steadies_the_series_but_does_not_flatter_the_sigmas(fit, coordinates):
    whole = fit.regions.iloc[0]
    assert whole["filtered_e_mm"] < 0.75 * whole["scatter_e_mm"]
    assert_velocity(fit)
    alone = fit_network(
        coordinates[coordinates["station"] < "S06"], options=FitOptions(common_mode=False)
    )
    assert not alone.trajectories["S00"].common_mode_mm.any()
    assert fit.velocities[SV][:6].mean().tolist() == pytest.approx(
        alone.velocities[SV].mean().tolist(), rel=0.1
    )


def test_precision_by_station_and_region(fit):
    assert fit.regions[["region", "stations"]].to_numpy().tolist() == [
        ["all", 12],
        ["east", 1],
        ["west", 2],
    ]
    row, curve = fit.precision.iloc[0], fit.trajectories["S00"]
    assert row["detection_vertical_mm"] == pytest.approx(
        3 * curve.residuals_mm[:, 2].std(), rel=0.03
    )


def test_processes_and_the_order_of_rows_change_nothing(fit, coordinates):
    with processes(2) as spread:
        again = fit_network(coordinates.sample(frac=1, random_state=0), spread=spread)
    pd.testing.assert_frame_equal(again.velocities, fit.velocities, atol=1e-6)


def test_a_station_of_nonsense_does_not_stop_the_others(coordinates):
    table = coordinates[coordinates["station"] < "S03"].copy()
    table.loc[table["station"] == "S00", "x_m"] = np.nan
    wild = table["station"] == "S01"
    table.loc[wild, "x_m"] += np.random.default_rng(0).normal(0, 1e5, wild.sum())
    fit = fit_network(table)
    assert list(fit.velocities["station"]) == ["S02"]
    assert list(fit.skipped["station"]) == ["S00", "S01"]


def test_real_velocities_agree_with_tsai_et_al(shared_data):
    answers = series_data.tsai_velocities(shared_data)
    files = [
        path for path in series_data.taiwan_files(shared_data) if path.name[:4] in answers.index
    ]
    fit = fit_network(series_data.taiwan_series(files[::3], 2007, 2013))
    differences = fit.velocities[V].to_numpy() - answers.loc[fit.velocities["station"]].to_numpy()
    assert len(differences) > 45
    # A third of the stations measure the scatter to a sixth; the benchmark uses them all.
    assert (series_data.robust_scatter(differences) < np.array([0.4, 0.4, 1.2]) * 4 / 3).all()
    assert np.mean(np.hypot(*differences.T[:2]) < 2.2) >= 0.9


class TestRelative:
    TABLE = pd.DataFrame(
        [
            ["WTZR", 12.8789, 49.1442, 20.3, 15.5, -0.4, 0.3, 0.3, 1],
            ["EQTR", 0, 0, 30, 5, 1, 0.4, 0.4, 1],
        ],
        columns=["station", "lon", "lat", *V, *SV],
    )

    def test_to_a_station(self):
        result = relative_to_station(self.TABLE, "wtzr")
        assert result[V].to_numpy() == pytest.approx(np.array([[0, 0, 0], [9.7, -10.5, 1.4]]))
        assert list(result["se_mm_yr"]) == pytest.approx([0, 0.5])

    def test_wettzell_stands_still_on_eurasia(self):
        still = relative_to_plate(self.TABLE, "eura")[V].to_numpy()[0]
        assert still == pytest.approx([0, 0, -0.4], abs=0.5)

    def test_to_a_pole(self):
        result = relative_to_pole(self.TABLE, 0, 90, 0.1)
        assert result[V].to_numpy()[1] == pytest.approx([30 - 11.132, 5, 1], abs=1e-3)

    def test_unknown_references_are_refused(self):
        with pytest.raises(InputError, match="NAZC"):
            relative_to_plate(self.TABLE, "Nazca")
        with pytest.raises(InputError, match="KMNM has no velocity"):
            relative_to_station(self.TABLE, "KMNM")
