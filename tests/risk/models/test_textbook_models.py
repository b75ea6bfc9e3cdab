"""The textbook methods, each against a plain version or a closed form."""

import numpy as np
import pytest
from scipy import stats

from risk.instruments.holding import RollingOption
from risk.models.cornish_fisher import Expansion
from risk.remarks import Status
from tests.risk.markets import market_of, portfolio_of, random_prices, risk_of

PRICES = random_prices()
MARKET = market_of(PRICES)
MONEY = {"A": 6000.0, "B": -2000.0, "C": 3000.0}
E = np.array(list(MONEY.values()))
LEVELS = np.column_stack(list(PRICES.values()))
METHODS = [
    "parametric_gbm",
    "parametric_normal",
    "delta_normal",
    "historical",
    "monte_carlo",
    "monte_carlo_gbm",
    "bootstrap",
    "cornish_fisher",
]
WEIGHTINGS = [
    {"window": 300},
    {"decay": 0.97},
    {"window": 300, "decay": 0.995},
    {"window": 300, "drift": False},
]


def five_day(settings, money=MONEY, market=MARKET, p=0.99, **portfolio):
    risk = risk_of(settings, portfolio_of(money, **portfolio), market, horizons=[5], confidence=[p])
    return risk.var.item(), risk.es.item()


def moments(returns, window=None, decay=1.0, drift=True):
    returns = returns[-window:] if window else returns
    weights = decay ** np.arange(len(returns))[::-1]
    weights = weights / weights.sum()
    mean = weights @ returns * drift
    return mean, (returns - mean).T * weights @ (returns - mean)


def normal(mean, sd):
    z = stats.norm.ppf(0.99)
    return z * sd - mean, sd * stats.norm.pdf(z) / 0.01 - mean


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_parametric_normal(weighting):
    mean, covariance = moments(np.diff(np.log(LEVELS), axis=0), **weighting)
    g = E * np.exp(5 * (mean + np.diag(covariance) / 2))
    expected = normal((g - E).sum(), np.sqrt(g @ np.expm1(5 * covariance) @ g))
    assert five_day({"method": "parametric_normal", **weighting}) == pytest.approx(
        expected, rel=1e-9
    )


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_delta_normal(weighting):
    mean, covariance = moments(LEVELS[1:] / LEVELS[:-1] - 1, **weighting)
    expected = normal(5 * mean @ E, np.sqrt(5 * E @ covariance @ E))
    assert five_day({"method": "delta_normal", **weighting}) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_parametric_gbm_and_its_simulation(weighting):
    returns = np.log1p((LEVELS[1:] / LEVELS[:-1] - 1) @ E / E.sum())
    mean, variance = moments(returns, **weighting)
    var = E.sum() * (1 - np.exp(5 * mean + np.sqrt(5 * variance) * stats.norm.ppf(0.01)))
    exact = five_day({"method": "parametric_gbm", **weighting})
    assert exact[0] == pytest.approx(var, rel=1e-9)
    assert five_day({"method": "monte_carlo_gbm", **weighting}) == pytest.approx(exact, rel=0.003)


@pytest.mark.parametrize("shocks", ["relative", "absolute"])
def test_historical(shocks):
    moves = (LEVELS[5:] - LEVELS[:-5]) / (LEVELS[:-5] if shocks == "relative" else LEVELS[-1])
    losses = -(moves @ E)[-400:]
    expected = np.quantile(losses, 0.99, method="weibull"), np.sort(losses)[-4:].mean()
    assert five_day({"method": "historical", "window": 400, "shocks": shocks}) == pytest.approx(
        expected
    )


def test_age_weighted_historical():
    losses = -((LEVELS[5:] / LEVELS[:-5] - 1) @ E)
    weights = 0.99 ** np.arange(len(losses))[::-1]
    expected = np.quantile(losses, 0.99, weights=weights, method="inverted_cdf")
    assert five_day({"method": "historical", "decay": 0.99})[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sampling", "paths", "error"),
    [("sobol", 8192, 0.01), ("antithetic", 200_000, 0.015), ("plain", 200_000, 0.015)],
)
@pytest.mark.parametrize("distribution", ["normal", "t"])
def test_monte_carlo_against_a_million_paths(sampling, paths, error, distribution):
    mean, covariance = moments(np.diff(np.log(LEVELS), axis=0), 300)
    if distribution == "normal":
        returns = np.expm1(stats.multivariate_normal(5 * mean, 5 * covariance, seed=1).rvs(10**6))
    else:
        drift = np.expm1(5 * (mean + np.diag(covariance) / 2))
        returns = stats.multivariate_t(drift, 5 * covariance * 3 / 5, df=5, seed=1).rvs(10**6)
    losses = np.sort(-returns @ E)
    settings = {"window": 300, "sampling": sampling, "paths": paths, "distribution": distribution}
    expected = pytest.approx(
        (losses[-10_000], losses[-10_000:].mean()), rel=error * (1 + (distribution == "t"))
    )
    assert five_day({"method": "monte_carlo", **settings}) == expected


def test_monte_carlo_with_a_singular_covariance():
    twins = market_of({"A": PRICES["A"], "B": 2 * PRICES["A"]})
    expected = five_day({"method": "parametric_gbm"}, {"A": 3000.0})
    assert five_day({"method": "monte_carlo"}, {"A": 1000.0, "B": 2000.0}, twins) == pytest.approx(
        expected, rel=0.003
    )


def test_more_stocks_than_days():
    names = [f"S{i:03}" for i in range(60)]
    market, money = market_of(random_prices(41, names)), dict.fromkeys(names, 100.0)
    simulated = five_day({"method": "monte_carlo", "window": 40}, money, market)
    assert simulated == pytest.approx(
        five_day({"method": "parametric_gbm", "window": 40}, money, market), rel=0.02
    )


def test_bootstrap_against_plain_resampling():
    days = np.random.default_rng(2).integers(0, 300, (400_000, 5))
    losses = np.sort(-((LEVELS[1:] / LEVELS[:-1])[-300:][days].prod(axis=1) - 1) @ E)
    expected = pytest.approx((losses[-4000], losses[-4000:].mean()), rel=0.02)
    assert five_day({"method": "bootstrap", "window": 300, "paths": 100_000}) == expected


def test_cornish_fisher_against_its_own_quantiles():
    pnl = (LEVELS[1:] / LEVELS[:-1] - 1) @ E
    s, k = stats.skew(pnl) / 5**0.5, stats.kurtosis(pnl) / 5
    z = stats.norm.ppf(np.append(0.01, (np.arange(200_000) + 0.5) / 2e7))
    w = z + s * (z**2 - 1) / 6 + k * (z**3 - 3 * z) / 24 - s**2 * (2 * z**3 - 5 * z) / 36
    losses = -5 * pnl.mean() - 5**0.5 * pnl.std() * w
    assert five_day({"method": "cornish_fisher"}) == pytest.approx(
        (losses[0], losses[1:].mean()), rel=1e-5
    )


def test_cornish_fisher_is_not_valid_at_a_kurtosis_of_30():
    expansion = Expansion(np.zeros(2), np.ones(2), np.zeros(2), np.array([3.0, 30.0]))
    assert expansion.monotone.tolist() == [True, False]


@pytest.mark.parametrize("method", METHODS)
def test_risk_scales_with_the_book_and_es_is_at_least_var(method):
    var, es = five_day({"method": method})
    tripled = five_day({"method": method}, {t: 3 * money for t, money in MONEY.items()})
    assert tripled == pytest.approx((3 * var, 3 * es), rel=1e-9) and es > var > 0


def test_a_short_book_mirrors_a_long_one():
    short = {ticker: -money for ticker, money in MONEY.items()}
    settings = {"method": "delta_normal", "drift": False}
    assert five_day(settings, short) == pytest.approx(five_day(settings))
    gains = ((LEVELS[5:] / LEVELS[:-5] - 1) @ E)[-400:]
    assert five_day({"method": "historical", "window": 400}, short)[1] == pytest.approx(
        np.sort(gains)[-4:].mean()
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_flat_price_has_no_risk(method):
    assert five_day({"method": method}, {"A": 1000.0}, market_of({"A": np.full(400, 7.0)})) == (
        0,
        0,
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_date_is_the_same_alone_or_in_a_range_and_sees_no_later_gap(method):
    prices = {ticker: series.copy() for ticker, series in PRICES.items()}
    prices["B"][[420, 421, *range(500, 512)]] = np.nan
    portfolio = portfolio_of(MONEY, options=(RollingOption("A", "put", 0.5, 1.0, 0.02),))
    settings, rows = (
        {"method": method, "window": 300},
        np.array([260, 421, 499, 502, 507, 512, 530]),
    )
    together = risk_of(settings, portfolio, market_of(prices), rows)
    for d, row in enumerate(rows):
        alone = risk_of(
            settings, portfolio, market_of({t: p[: row + 1] for t, p in prices.items()})
        )
        np.testing.assert_allclose(together.var[:, d], alone.var[:, 0], rtol=1e-9)
        assert together.remarks[0].detail[d] == alone.remarks[0].detail[0]
    assert [Status(s).name for s in together.remarks[1].status[2:5]] == [
        "OK",
        "STALE",
        "MISSING_DATA",
    ]


def test_a_gbm_does_not_apply_to_a_book_that_a_day_wipes_out():
    risk = risk_of({"method": "parametric_gbm"}, portfolio_of({"A": 1000.0, "B": -990.0}), MARKET)
    assert risk.remarks[0].status[0] == Status.NOT_APPLICABLE and np.isnan(risk.var).all()


def test_an_ensemble_with_a_member_too_short_for_a_confidence_keeps_the_others():
    members = [{"method": "historical", "window": 50}, {"method": "delta_normal"}]
    risk = risk_of({"method": "ensemble", "members": members}, portfolio_of(MONEY), MARKET)
    assert risk.remarks[0].status[0] == Status.OK
    assert np.isnan(risk.var[0, 0]).tolist() == [False, True]
