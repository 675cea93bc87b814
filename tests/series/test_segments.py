import numpy as np
import pytest

from semidyn.series import Slope, clean_segments, compare_slopes
from semidyn.series.segments import break_candidates, find_breaks

# KDNM's Y after cleaning (Yu 2009). Its slope sigmas are printed to one digit, so they are taken
# from the intercepts' sigmas over the mean epochs.
KDNM = [
    Slope(0.0084, 2.4261 / 2002.7, 361),
    Slope(0.0212, 1.0701 / 2004.5, 489),
    Slope(0.0117, 1.4657 / 2006.3, 392),
]
YEARS = 2003 + np.arange(1500) / 365.25
NOISE = np.random.default_rng(0).normal(0, 2, 1500)


@pytest.mark.parametrize(
    ("pair", "f", "f_critical", "t", "t_critical", "corrected_t"),
    [(0, 5.1540, 1.2112, -187.0934, 1.9651, -9.7), (1, 1.8727, 1.2064, 213.6711, 1.9634, 10.5)],
)
def test_yus_merge_tests_are_reproduced(pair, f, f_critical, t, t_critical, corrected_t):
    printed = compare_slopes(*KDNM[pair : pair + 2], as_printed=True)
    assert printed.f_statistic == pytest.approx(f, rel=1e-3)
    assert printed.t_statistic == pytest.approx(t, rel=1e-2)
    assert [printed.f_critical, printed.t_critical] == pytest.approx(
        [f_critical, t_critical], abs=1e-4
    )
    assert compare_slopes(*KDNM[pair : pair + 2]).t_statistic == pytest.approx(
        corrected_t, abs=0.05
    )


def test_noise_and_spikes_make_candidates_but_no_breaks():
    values = 10 * YEARS + NOISE
    assert 0.004 < len(break_candidates(YEARS, values)) / 1500 < 0.015
    values[[300, 301, 900]] += 80
    assert find_breaks(YEARS, values) == []


def test_a_step_hidden_in_a_gap_or_beside_a_huge_one_is_found():
    kept = np.r_[:600, 700:1500]
    values = 10 * YEARS + NOISE + 20 * (YEARS[650] < YEARS) + 5000 * (YEARS[1100] <= YEARS)
    assert find_breaks(YEARS[kept], values[kept]) == [600, 1000]


def test_equal_slopes_merge_and_keep_their_step():
    values = 10 * (YEARS - 2003) + NOISE + 30 * (YEARS[700] <= YEARS)
    result = clean_segments(YEARS, values)
    (segment,) = result.segments
    assert segment.steps == (700,)
    assert segment.slope.value == pytest.approx(10, abs=0.2)
    assert [result.value_at(2004), result.value_at(2006)] == pytest.approx([10, 60], abs=0.3)
    assert len(clean_segments(YEARS, values, as_printed=True).segments) == 2


def test_unequal_slopes_stay_apart():
    values = NOISE + np.where(YEARS < 2005, 10 * (YEARS - 2005), 30 + 15 * (YEARS - 2005))
    slopes = [segment.slope.value for segment in clean_segments(YEARS, values).segments]
    assert slopes == pytest.approx([10, 15], abs=0.4)


@pytest.mark.parametrize(("k", "low", "high"), [(1, 0.66, 0.76), (3, 0.99, 1)])
def test_k_of_one_discards_as_many_days_as_the_thesis_did(k, low, high):
    (segment,) = clean_segments(YEARS, NOISE, outlier_sigmas=k).segments
    assert low <= segment.slope.days / 1500 <= high


def test_seasonal_terms_are_fitted_with_the_line():
    values = 10 * (YEARS - 2003) + NOISE + 8 * np.sin(2 * np.pi * YEARS)
    (segment,) = clean_segments(YEARS, values, seasonal=True).segments
    assert [segment.slope.value, segment.sigma0] == pytest.approx([10, 2], abs=0.15)
