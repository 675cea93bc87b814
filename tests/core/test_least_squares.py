import numpy as np
import pytest
from scipy import stats

from semidyn.core.least_squares import UndeterminedError, adjust, invert_normals

X = np.arange(12.0)
Y = 3 + 0.5 * X + np.random.default_rng(0).normal(size=12)
LINE = np.c_[np.ones(12), X]


def test_a_line_and_its_sigmas_match_scipy():
    fit, peer = adjust(LINE, Y), stats.linregress(X, Y)
    assert fit.parameters == pytest.approx([peer.intercept, peer.slope])
    assert fit.sigmas == pytest.approx([peer.intercept_stderr, peer.stderr])
    assert fit.redundancy == 10
    assert fit.residual_cofactors.sum() == pytest.approx(10)


def test_a_full_covariance_gives_the_textbook_estimate():
    covariance = 0.7 ** np.abs(np.subtract.outer(X, X))
    weights = np.linalg.inv(covariance)
    cofactor = np.linalg.inv(LINE.T @ weights @ LINE)
    fit = adjust(LINE, Y, covariance=covariance)
    assert fit.parameters == pytest.approx(cofactor @ LINE.T @ weights @ Y)
    assert fit.residual_cofactors == pytest.approx(np.diag(covariance - LINE @ cofactor @ LINE.T))
    assert invert_normals(LINE.T @ weights @ LINE) == pytest.approx(cofactor)


def test_columns_of_unlike_size_lose_no_digits():
    assert adjust(LINE * [1e-9, 1e9], 3 + 0.5 * X).parameters == pytest.approx([3e9, 5e-10], 1e-12)


def test_a_blunder_has_the_largest_studentised_residual():
    assert np.abs(adjust(LINE, Y + 9 * (X == 11)).studentised_residuals).argmax() == 11


@pytest.mark.parametrize("design", [np.c_[LINE, 2 * X], np.c_[LINE, 0 * X], LINE[:1]])
def test_undetermined_parameters_are_refused(design):
    with pytest.raises(UndeterminedError):
        adjust(design, Y[: len(design)])
