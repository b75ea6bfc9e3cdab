import numpy as np
import pytest

from risk.models.volatility import SIZE, TAIL
from risk.models.volatility.likelihood import ROWS, evaluate
from tests.risk.models.volatility.series import gjr_returns, plain_likelihood

X = gjr_returns(403)
POINTS = [
    [0.02, 0.05, 0.03, 0.15, 0.85, 0.0, 0.0],
    [-0.1, 0.30, 0.20, 0.05, 0.40, 0.2, -0.3],
    [0.05, 0.01, 0.05, 0.05, 0.95, 0.45, 0.6],
    [0.05, 0.05, 0.05, 0.10, 0.88, 0.01, 0.1],
]


def at(p):
    grad, hess = np.empty(SIZE), np.empty((SIZE, SIZE))
    return evaluate(X, np.array(p), 0.0, True, np.empty((ROWS, len(X))), grad, hess), grad, hess


@pytest.mark.parametrize("p", POINTS)
def test_the_value_is_that_of_a_plain_recursion_with_the_densities_of_arch(p):
    assert at(p)[0] == pytest.approx(plain_likelihood(X, np.array(p)), rel=1e-12)


@pytest.mark.parametrize("p", POINTS)
def test_gradient_and_hessian_agree_with_differences(p):
    size = SIZE if p[TAIL] else TAIL
    steps = 1e-6 * np.eye(SIZE)[:size]
    _, grad, hess = at(p)
    slopes = [(at(p + step)[0] - at(p - step)[0]) / 2e-6 for step in steps]
    bends = [(at(p + step)[1] - at(p - step)[1]) / 2e-6 for step in steps]
    assert grad[:size] == pytest.approx(slopes, rel=1e-4)
    scale = np.sqrt(np.abs(np.outer(hess.diagonal(), hess.diagonal())))[:size, :size]
    assert (np.abs(hess[:size, :size] - np.array(bends)[:, :size]) < 1e-3 * scale).all()
