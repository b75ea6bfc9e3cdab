import numpy as np
import polars as pl
import pytest
from scipy import stats

from risk.distributions.losses import Lognormal, Normal, Scenarios


def measure(losses, p, **settings):
    var, es = Scenarios(np.array([losses], float), **settings).measure(np.array([p]))
    return var.item(), es.item()


@pytest.mark.parametrize(
    ("n", "p", "unbiased", "lower", "linear", "es"),
    [
        (100, 0.95, 95.95, 95, 95.05, 98),
        (250, 0.99, 248.49, 248, 247.51, 249.2),
        (500, 0.99, 495.99, 495, 495.01, 498),
        (10, 0.9, 9.9, 9, 9.1, 10),
    ],
)
def test_losses_from_one_to_n_worked_by_hand(n, p, unbiased, lower, linear, es):
    losses = np.random.default_rng(0).permutation(n) + 1
    for quantile, var in {"unbiased": unbiased, "lower": lower, "linear": linear}.items():
        assert measure(losses, p, quantile=quantile) == pytest.approx((var, es), rel=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_quantiles_are_numpy_s(seed):
    rng = np.random.default_rng(seed)
    losses, p = rng.standard_t(3, rng.integers(150, 900)), rng.uniform(0.6, 0.99)
    for ours, numpys in {
        "unbiased": "weibull",
        "lower": "inverted_cdf",
        "linear": "linear",
    }.items():
        var, es = measure(losses, p, quantile=ours)
        assert var == pytest.approx(np.quantile(losses, p, method=numpys), rel=1e-10)
        assert es >= var


def test_var_is_negative_when_even_the_tail_gains():
    assert measure(-np.arange(1, 101), 0.95, quantile="lower")[0] == -6


def test_fifty_scenarios_are_too_few_for_99_percent():
    assert np.isnan(measure(np.arange(50), 0.99)).all()


def test_the_open_source_risk_engine_s_published_var(reference):
    pnl = pl.read_csv(reference / "data" / "ore_hist_pnl.csv")
    losses = -pnl.select(pl.col(pl.Float64)).to_numpy()[:, -1]
    assert measure(losses, 0.99, quantile="lower") == pytest.approx(
        (874_503.346996, 958_802.8), abs=0.05
    )
    assert measure(losses, 0.95, quantile="lower")[0] == pytest.approx(629_899.117052, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_whole_number_weights_are_repeated_scenarios(seed):
    rng = np.random.default_rng(seed)
    losses, repeats = rng.normal(size=300), rng.integers(1, 9, 300)
    expected = measure(np.repeat(losses, repeats), 0.95, quantile="lower")
    assert measure(losses, 0.95, weights=1.0 * repeats) == pytest.approx(expected)


def test_the_standard_normal():
    var, es = Normal(np.zeros(1), np.ones(1)).measure(np.array([0.99, 0.975]))
    assert (var[0, 0], es[0, 1]) == pytest.approx((2.32634787, 2.33780279), abs=1e-8)


@pytest.mark.parametrize("value", [100.0, -100.0])
def test_a_lognormal_against_integration(value):
    growth = stats.lognorm(s=0.2, scale=np.exp(0.01))
    cut = growth.ppf(0.025 if value > 0 else 0.975)
    tail = growth.expect(**{"ub" if value > 0 else "lb": cut}, conditional=True)
    var, es = Lognormal(*np.array([[value], [0.01], [0.2]])).measure(np.array([0.975]))
    assert (var.item(), es.item()) == pytest.approx((value * (1 - cut), value * (1 - tail)))
