import numpy as np
import polars as pl
import pytest
from scipy import stats

from risk.distributions.losses import Scenarios
from risk.distributions.pareto import ParetoTail, fit_pareto


def test_the_danish_fire_losses_of_mcneil(reference):
    losses = pl.read_csv(reference / "data/danish_fire.csv")["loss_mdkk"].to_numpy()
    excess = losses[losses > 10] - 10
    shape, scale = fit_pareto(excess[None], np.array([109]))
    # Published as 0.50 and 6.98; the further digits were computed independently.
    assert [len(excess), *shape, *scale] == pytest.approx([109, 0.496986, 6.975468], rel=1e-5)
    share = np.array([109 / len(losses)])
    tail = ParetoTail(Scenarios(losses[None]), np.array([10.0]), share, shape, scale)
    assert np.ravel(tail.measure(np.array([0.99]))) == pytest.approx([27.290, 58.240], abs=1e-3)


@pytest.mark.parametrize("truth", [-0.4, -0.1, 0.0, 0.02, 0.3, 1.5])
def test_the_fit_is_that_of_scipy_whatever_the_padding(truth):
    y = stats.genpareto.rvs(truth, scale=3, size=200, random_state=1)
    [shape], [scale] = fit_pareto(np.append(y, np.zeros(30))[None], np.array([200]))
    peer = stats.genpareto.fit(y, floc=0)
    assert [shape, scale] == pytest.approx([peer[0], peer[2]], abs=1e-3)
    assert stats.genpareto.nnlf((shape, 0, scale), y) <= stats.genpareto.nnlf(peer, y) + 1e-9


def test_var_and_es_are_those_of_the_law_inside_the_tail_and_short_of_it():
    law, confidence = stats.genpareto(0.25), np.array([0.6, 0.9, 0.99, 0.9999])
    losses = law.ppf((np.arange(40_000) + 0.5) / 40_000)
    padded = Scenarios(np.append(np.full(9000, -np.inf), losses)[None], np.array([40_000]))
    var, es = ParetoTail.over(padded, 0.1).measure(confidence)
    assert var[0] == pytest.approx(law.ppf(confidence), rel=5e-3)
    assert es[0] == pytest.approx((law.ppf(confidence) + 1) / 0.75, rel=5e-3)


def test_equal_or_bounded_losses_stay_within_their_range():
    losses = np.array([np.full(500, 7.0), np.minimum(np.linspace(0, 7.3, 500), 7)])
    var, es = ParetoTail.over(Scenarios(losses), 0.1).measure(np.array([0.99]))
    assert [var[0, 0], es[0, 0]] == [7, 7]
    assert 6.9 < var[1, 0] <= es[1, 0] < 7.01
