import numpy as np
import pytest
from arch.univariate import SkewStudent
from scipy import stats

from risk.models.volatility import innovations, paths
from risk.models.volatility.filters import Filter
from tests.risk.models.volatility.series import TRUTH, gjr_returns, plain_variances

U = np.array([0.001, 0.01, 0.3, 0.5, 0.6, 0.95])


@pytest.mark.parametrize(("dof", "skew"), [(3.0, 0.0), (5.0, -0.3), (12.0, 0.4), (250.0, 0.1)])
def test_quantiles_and_tail_means_agree_with_arch(dof, skew):
    peer, shape = SkewStudent(), (np.array(1 / dof), np.array(skew))
    z = peer.ppf(U, [dof, skew])
    below = [peer.partial_moment(1, each, [dof, skew]) for each in z] / U
    assert innovations.quantile(U, *shape) == pytest.approx(z, rel=1e-8, abs=1e-12)
    assert innovations.mean_below(U, *shape) == pytest.approx(below, rel=1e-7)
    rough = innovations.at_scores(stats.norm.ppf(U), 1 / dof, skew)
    assert rough == pytest.approx(z, rel=1e-3, abs=1e-3)


def test_the_normal_has_its_textbook_figures():
    var, es = innovations.NextDay(*np.array([[0.0], [1], [0], [0]])).measure(
        np.array([0.99, 0.975])
    )
    assert [var[0, 0], es[0, 1]] == pytest.approx([2.32634787, 2.33780279])


@pytest.mark.parametrize("limit", [None, 3.0])
def test_the_filter_is_the_plain_recursion_on_each_rows_own_days(limit):
    x = np.array([gjr_returns(300, seed) for seed in range(2)])
    x[:, [200, -1]] = -12.0
    count, how = np.array([300, 170]), Filter(None, None, 300, 100, 1, limit)
    filtered = how.run(x, count, np.array([TRUTH, TRUTH]), np.zeros(2, bool))
    for k, n in enumerate(count):
        h = plain_variances(x[k, -n:], TRUTH, limit or np.inf)
        assert filtered.variance[k] == pytest.approx(h[-1], rel=1e-12)
        assert filtered.residuals[k, -n:] == pytest.approx((x[k, -n:] - TRUTH[0]) / h[:-1] ** 0.5)


@pytest.mark.parametrize("growth", [0.0, 0.1, -0.1])
def test_paths_are_the_plain_recursion_compounded(growth):
    rng = np.random.default_rng(0)
    shocks, picks, total = 2 * rng.standard_t(3, 99), rng.integers(99, size=(4, 700)), np.empty(700)
    paths.simulate(shocks, picks, TRUTH, 1.5, 4.0, growth, -2.0, total)
    mean, omega, rise, fall, beta = TRUTH[:5]
    h, moves = 1.5, []
    for z in shocks[picks]:
        moves.append(mean + np.sqrt(h) * z)
        h = omega + np.where(z < 0, fall, rise) * h * np.minimum(z * z, 16) + beta * h
    plain = np.sum(moves, axis=0)
    if growth:
        plain = (np.maximum(1 + growth * np.array(moves), 0).prod(axis=0) - 1) / growth
    assert total == pytest.approx(-2 * plain)


def test_the_turned_draws_are_still_independent_normals():
    scores = paths.scores(5, 4096, 0)
    assert np.cov(scores) == pytest.approx(np.eye(5), abs=0.01)
    assert stats.kstest(scores.sum(axis=0) / 5**0.5, "norm").statistic < 1e-3
