import numpy as np
import pytest

from semidyn.core.errors import InputError
from semidyn.series import borrow_signal, fit_network, fit_ssa, station_ssa
from semidyn.series.ssa import WEEKS_PER_YEAR, harmonic_fit
from semidyn.simulate.series import PlantedStep
from tests.support.series import VELOCITY, between, motion, series, utc

YEARS = np.arange(520) / WEEKS_PER_YEAR
TRUTH = 4 * YEARS + (3 + YEARS) * np.sin(2 * np.pi * YEARS + 0.1 * YEARS)
NOISY = TRUTH + np.random.default_rng(0).normal(0, 1.5, 520)


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_a_changing_season_is_followed_and_forecast_better_than_by_sinusoids():
    fit = fit_ssa(NOISY[:468])
    sinusoids = harmonic_fit(NOISY[:468], np.arange(520.0), WEEKS_PER_YEAR)
    assert rms(fit.fitted_mm - TRUTH[:468]) < 0.5 < 1.5 < rms(sinusoids[:468] - TRUTH[:468])
    assert rms(fit.forecast_mm(52) - TRUTH[468:]) < 0.5 * rms(sinusoids[468:] - TRUTH[468:])


def test_gaps_are_filled_and_outliers_set_aside():
    values = NOISY.copy()
    values[200:230] = values[5::7] = np.nan
    values[[50, 400]] += [25, -300]
    fit = fit_ssa(values)
    assert list(np.flatnonzero(fit.outliers)) == [50, 400]
    assert rms((fit.fitted_mm - TRUTH)[np.isnan(values) | fit.outliers]) < 0.8


@pytest.mark.parametrize(
    ("values", "message"),
    [(NOISY[:150], "twice the window"), (np.where(YEARS < 4, 1, np.nan), "60%")],
)
def test_too_little_data_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        fit_ssa(values)


@pytest.fixture(scope="module")
def curves():
    seasons = {"annual_mm": (6, 0, 15), "peak_day_of_year": 90}
    long = series(motion(steps=[PlantedStep(utc(2012, 3, 4), (40, 0, 0))], **seasons), years=5)
    short = series(motion("NEAR", -70.2, **seasons), motion("FAR", -60, **seasons), seed=2)
    tables = (
        long[~between(long, "2011-01-01", "2011-03-01")],
        short[between(short, "2011", "2012-02")],
    )
    return fit_network(tables[0]).trajectories | fit_network(tables[1]).trajectories


def test_a_stations_steps_are_taken_out_and_put_back(curves):
    table = station_ssa(curves["SANT"]).table(forecast_weeks=10)
    counts = table["kind"].value_counts()
    assert (counts["forecast"], counts["filled"]) == (10, 8)
    assert table["fit_e_mm"].diff().max() == pytest.approx(40, abs=3)
    assert (table["e_mm"] - table["fit_e_mm"]).std() < 0.7


def test_a_short_record_borrows_its_neighbours_season(curves):
    lender = station_ssa(curves["SANT"])
    borrowed = borrow_signal(curves["NEAR"], lender)
    assert borrowed.scatter_mm[2] < 0.4 * borrowed.line_scatter_mm[2]
    # Three sigmas of two stations' noise over 13 months.
    assert (np.abs(borrowed.velocity_mm_yr - VELOCITY) < [3, 3, 8]).all()
    with pytest.raises(InputError, match="too far"):
        borrow_signal(curves["FAR"], lender)
