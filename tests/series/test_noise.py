import numpy as np
import pytest

from benchmarks.series_data import hector_example
from benchmarks.series_noise import errors_in_sigmas
from semidyn.series import fit_network
from semidyn.series.midas import midas_velocity
from semidyn.series.noise import Noise, NoiseCovariance
from semidyn.simulate.series import SeriesNoise
from tests.support.series import motion, series


@pytest.fixture
def gappy():
    random = np.random.default_rng(0)
    days = np.sort(random.choice(900, 200, replace=False)) + 0.5
    return NoiseCovariance(days, random.uniform(0.7, 2, 200), Noise(1.5, 4.0))


def test_the_banded_shortcuts_agree_with_the_dense_matrix(gappy):
    inverse, steps = gappy.solve(np.eye(200)), np.triu(np.ones((200, 200)))
    assert gappy.log_determinant() == pytest.approx(-np.linalg.slogdet(inverse)[1])
    assert gappy.gram(steps) == pytest.approx(steps @ inverse @ steps.T)
    assert gappy.step_information() == pytest.approx(np.diag(steps @ inverse @ steps.T))


@pytest.mark.parametrize("lag", [1, 3, 10, 100, 1000])
def test_differences_have_the_variance_of_true_flicker_noise(lag):
    covariance = NoiseCovariance(np.array([0.0, lag]), np.ones(2), Noise(1e-6, 365.25**0.25))
    difference = np.array([-1, 1])
    variance = difference @ np.linalg.inv(covariance.solve(np.eye(2))) @ difference
    assert variance == pytest.approx(4 / np.pi * (1 / np.arange(1, 2 * lag, 2)).sum(), rel=0.04)


def test_planted_amplitudes_are_recovered_through_gaps():
    noise = SeriesNoise(white_mm=(1, 2, 4), flicker_mm=(4, 5, 14), missing_share=0.3)
    curve = fit_network(series(motion(), years=10, noise=noise)).trajectories["SANT"]
    assert curve.white_mm == pytest.approx(noise.white_mm, rel=0.1)
    assert curve.flicker_mm == pytest.approx(noise.flicker_mm, rel=0.2)


def test_the_95_percent_interval_holds_95_percent_of_true_velocities():
    errors, false_steps = errors_in_sigmas(3, SeriesNoise(missing_share=0.3), 120)
    assert 0.92 <= np.mean(np.abs(errors) <= 1.96) <= 0.98
    assert false_steps < 360 / 10


def test_hectors_example_is_matched(shared_data):
    rate, sigma, _ = hector_example(shared_data)
    assert rate == pytest.approx(3.036, abs=3.786 / 4)
    assert sigma == pytest.approx(3.786, rel=0.25)


def test_midas_passes_over_seasons_and_a_step():
    days = np.arange(2500.0)
    signal = 7 * days / 365.25 + 9 * np.sin(days / 365.25 * 2 * np.pi) + 50 * (days > 1200)
    noisy = signal[:, None] + np.random.default_rng(0).normal(size=(2500, 3))
    assert midas_velocity(days, noisy).enu_mm_yr == pytest.approx([7, 7, 7], abs=0.15)
    assert np.isnan(midas_velocity(days[:300], noisy[:300]).enu_mm_yr).all()
