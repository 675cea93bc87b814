import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse

from semidyn.core.gauss_helmert import Linearised, adjust_conditions


def test_a_line_with_errors_in_both_coordinates_is_pearson_and_yorks():
    x = np.array([0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4])
    y = np.array([5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5])
    weights = [
        1000,
        1000,
        500,
        800,
        200,
        80,
        60,
        20,
        1.8,
        1,
        1,
        1.8,
        4,
        8,
        20,
        20,
        70,
        70,
        100,
        500,
    ]

    def linearise(corrections, line):
        own_x, own_y = np.array([x, y]) + corrections.reshape(2, -1)
        by_observation = sparse.csr_array(np.hstack([line[0] * np.eye(10), -np.eye(10)]))
        return Linearised(
            line[0] * own_x + line[1] - own_y, by_observation, np.c_[own_x, np.ones(10)]
        )

    fit = adjust_conditions(
        linearise, sparse.csr_array(np.diag(1 / np.array(weights))), np.zeros(2)
    )
    assert_allclose(fit.parameters, [-0.480533, 5.479910], atol=1e-6)
    assert_allclose(fit.step.variance_factor, 1.4833, atol=1e-4)


def test_sparse_statistics_equal_the_dense_formulas():
    random = np.random.default_rng(0)
    a = np.eye(300, 320) + np.eye(300, 320, 1) * (np.arange(300) < 280)[:, None]
    a, b, values = random.permutation(a), random.normal(size=(300, 3)), random.normal(size=300)
    q = np.diag(random.uniform(0.5, 2, 320))

    def solved(rows):
        conditions = Linearised(values[rows], sparse.csr_array(a[rows]), b[rows])
        return adjust_conditions(
            lambda *_: conditions, sparse.csr_array(q), np.zeros(3), tolerance=np.inf
        )

    fit, w = solved(slice(None)), np.linalg.inv(a @ q @ a.T)
    projected = w - w @ b @ np.linalg.inv(b.T @ w @ b) @ b.T @ w
    assert_allclose(fit.corrections, -q @ a.T @ projected @ values, atol=1e-8)
    assert_allclose(fit.correction_cofactors(), np.diagonal(q @ a.T @ projected @ a @ q), atol=1e-8)
    without_first = solved(slice(2, None)).step.variance_factor
    assert_allclose(fit.test_groups(np.arange(300) // 2).variance_factors_without[0], without_first)
