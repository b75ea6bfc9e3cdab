import datetime as dt

import numpy as np
import pytest
from scipy import stats

from risk.instruments.holding import Contract, Holding, RollingOption
from risk.instruments.option import Options
from risk.market.market import VolSource
from risk.measures.pnl import realised
from risk.models import METHODS
from tests.risk.markets import books_of, market_of, portfolio_of, random_prices, random_vol, risk_of

PRICES, VOL = random_prices(), random_vol()
MARKET = market_of(PRICES, implied_vols={"A": VOL})
TODAY, SPOT = MARKET.days[699].item(), PRICES["A"][-1]


def black_scholes(spot, strike, years, rate, vol, sign):
    d1 = (np.log(spot / strike) + (rate + vol**2 / 2) * years) / (vol * years**0.5)
    d2 = d1 - vol * years**0.5
    return sign * (
        spot * stats.norm.cdf(sign * d1)
        - strike * np.exp(-rate * years) * stats.norm.cdf(sign * d2)
    )


def listed(kind, quantity, days=180, strike=SPOT, style="european"):
    contract = Contract("A", kind, strike, TODAY + dt.timedelta(days=days), style)
    return Holding(contract.symbol, "option", "quantity", quantity, contract)


def options_of(books):
    return next(part for part in books.parts if isinstance(part, Options))


def var_of(method, portfolio, market=MARKET, **settings):
    return risk_of(
        {"method": method, **settings}, portfolio, market, horizons=[5], confidence=[0.99]
    ).var.item()


def test_historical_revalues_at_a_fixed_strike_and_a_shorter_maturity():
    portfolio = portfolio_of({"B": 5000.0}, options=(RollingOption("A", "put", 0.5, 0.95, 0.03),))
    a, b, v = (series[5:] / series[:-5] for series in (PRICES["A"], PRICES["B"], VOL))
    now = black_scholes(1, 0.95, 0.5, 0.02, VOL[-1], -1)
    later = black_scholes(a, 0.95, 0.5 - 5 / 252, 0.02, VOL[-1] * v, -1)
    losses = -5000 * (b - 1) - 300 * (later / now - 1)
    assert var_of("historical", portfolio) == pytest.approx(
        np.quantile(losses, 0.99, method="weibull")
    )


@pytest.mark.parametrize(
    "method", ["historical", "monte_carlo", "bootstrap", "parametric_normal", "delta_normal"]
)
def test_a_long_call_and_a_short_put_carry_the_stock_s_risk(method):
    market = market_of(PRICES, rate=0.0, implied_vols={"A": VOL})
    forward = portfolio_of({}, listed("call", 1), listed("put", -1), as_of=TODAY)
    stock = portfolio_of({"A": 100 * SPOT})
    tolerance = 0.003 if method == "monte_carlo" else 1e-9
    assert var_of(method, forward, market) == pytest.approx(
        var_of(method, stock, market), rel=tolerance
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("style", ["european", "american"])
def test_a_put_at_the_money_lowers_its_stock_s_var(method, style):
    hedged = portfolio_of({"A": 100 * SPOT}, listed("put", 1, style=style), as_of=TODAY)
    assert 0 < var_of(method, hedged) < 0.8 * var_of(method, portfolio_of({"A": 100 * SPOT}))


@pytest.mark.parametrize(
    "method", ["historical", "monte_carlo", "bootstrap", "filtered_historical", "garch", "ensemble"]
)
@pytest.mark.parametrize("days", [7, 10, 200])
def test_a_bought_option_never_loses_more_than_its_price(method, days):
    portfolio = portfolio_of({}, listed("call", 2, days, style="american"), as_of=TODAY)
    risk, (books, _) = risk_of({"method": method}, portfolio, MARKET), books_of(portfolio, MARKET)
    assert risk.var.min() > 0 and risk.es.max() <= books.value[0] * (1 + 1e-9)


def test_a_call_exercised_inside_the_horizon_leaves_the_risk_of_its_shares():
    deep = listed("call", 1, 1, strike=SPOT / 2)
    market = market_of(PRICES, rate=0.0, implied_vols={"A": VOL})
    assert var_of("historical", portfolio_of({}, deep, as_of=TODAY), market) == pytest.approx(
        var_of("historical", portfolio_of({"A": 100 * SPOT}), market)
    )


def test_pure_short_gamma():
    """For a P&L of −cZ², the 99% VaR is 6.634897c, a normal with its moments gives 4.289953c, and
    delta alone gives nothing. With c = 5,000 these are 33,174.48 and 21,449.76."""
    quiet = 100 * np.exp(0.0005 * (np.arange(700) % 2))
    market = market_of({"A": quiet}, rate=0.0, implied_vols={"A": np.full(700, 0.3)})
    call = listed("call", 1, strike=quiet[-1])
    books, _ = books_of(portfolio_of({}, call, as_of=TODAY), market)
    delta, gamma, _, theta, _ = (greek.item() for greek in options_of(books).greeks())
    units = -5000 / (gamma * quiet[-1] ** 2 * 0.0005**2 * 5 / 2)
    book = portfolio_of(
        {"A": -units * delta * quiet[-1]},
        listed("call", units / 100, strike=quiet[-1]),
        as_of=TODAY,
    )
    decay = units * theta * 7 / 365
    settings = {"market": market, "drift": False, "vol_risk": False}
    assert var_of("delta_normal", book, **settings) == pytest.approx(0, abs=1e-3)
    assert var_of("parametric_normal", book, **settings) + decay == pytest.approx(
        21_449.76, rel=1e-4
    )


def test_realised_pnl_reprices_with_the_end_date_s_spot_volatility_and_rate():
    rates = np.linspace(0.01, 0.05, 700)
    market = market_of(PRICES, rate=rates, implied_vols={"A": VOL})
    portfolio = portfolio_of(
        {"CASH": 1000.0}, options=(RollingOption("A", "call", 1.0, 1.1, -0.05),)
    )
    strike = 1.1 * PRICES["A"][600]
    now, later = (
        black_scholes(PRICES["A"][t], strike, 1 - (t - 600) / 252, rates[t], VOL[t], 1)
        for t in (600, 605)
    )
    expected = -500 * (later / now - 1) + 1000 * np.expm1(rates[600] * 5 / 252)
    assert realised(*books_of(portfolio, market, [600]), 5).pnl.item() == pytest.approx(expected)


def test_a_change_in_volatility_never_spans_two_sources():
    vol = np.where(np.arange(700) < 650, 0.2, 0.6)
    source = np.zeros((700, 3), np.int8)
    source[:, 0] = np.where(np.arange(700) < 650, VolSource.FILE, VolSource.YAHOO)
    market = market_of(PRICES, implied_vols={"A": vol}, vol_source=source)
    portfolio = portfolio_of({}, options=(RollingOption("A", "call", 1.0, 1.0, -0.1),))
    assert var_of("historical", portfolio, market) == var_of(
        "historical", portfolio, market, vol_risk=False
    )
    flat = market_of(PRICES, implied_vols={"A": np.full(700, 0.2)})
    across, within = (realised(*books_of(portfolio, m, [648]), 5).pnl for m in (market, flat))
    assert across == within


@pytest.mark.parametrize(
    ("quoted", "source", "detail"),
    [
        (slice(0, 600), VolSource.EWMA, "no implied volatility for A: EWMA volatility, held flat"),
        (slice(0, 698), VolSource.FILE_CARRIED, "implied volatility carried forward: A"),
        (slice(350, 700), VolSource.FILE, "implied volatility of A covers 49% of the window"),
        (slice(600, 700), VolSource.FILE, "implied volatility of A held flat: too little history"),
    ],
)
def test_a_volatility_file_that_ends_early_or_starts_late_says_so(quoted, source, detail):
    vol = np.full(700, np.nan)
    vol[quoted] = VOL[quoted]
    market, portfolio = (
        market_of(PRICES, implied_vols={"A": vol}),
        portfolio_of({}, listed("put", 1), as_of=TODAY),
    )
    assert options_of(books_of(portfolio, market)[0]).vol_source.item() == source
    assert risk_of({"method": "historical"}, portfolio, market).remarks[0].detail[0] == detail


def test_the_fallback_is_the_ewma_volatility():
    squares = np.diff(np.log(PRICES["B"])) ** 2
    expected = np.sqrt(252 * np.average(squares, weights=0.94 ** np.arange(699)[::-1]))
    books, _ = books_of(portfolio_of({}, options=(RollingOption("B", "put", 1, 1, 0.1),)), MARKET)
    assert options_of(books).vol.item() == pytest.approx(expected)


def test_a_split_changes_neither_value_nor_risk():
    splits, after = np.ones((700, 3)), np.arange(700)[:, None] >= 690
    splits[690, 0] = 4
    close = MARKET.adj_close / np.where(after, [4, 1, 1], 1)
    split = market_of(PRICES, implied_vols={"A": VOL}, close=close, splits=splits)
    shares = Holding("A", "stock", "quantity", 100)
    portfolio = portfolio_of(
        {}, shares, listed("put", 1, style="american"), start=MARKET.days[680].item()
    )
    rows = np.arange(685, 695)
    (one, said), (other, _) = (books_of(portfolio, market, rows) for market in (split, MARKET))
    np.testing.assert_allclose(one.value, other.value)
    np.testing.assert_allclose(realised(one, said, 5).pnl, realised(other, said, 5).pnl)
    np.testing.assert_allclose(
        *(risk_of({"method": "historical"}, portfolio, m, rows).var for m in (split, MARKET))
    )
    options = options_of(one)
    assert options.units[-1] == 400 and options.strike[-1] == pytest.approx(SPOT / 4)


def test_a_held_portfolio_drifts_at_a_level_gross_exposure():
    portfolio = portfolio_of({"A": 600.0, "B": -400.0}, start=MARKET.days[100].item(), held=True)
    drifted = np.array(
        [600 * PRICES["A"][-1] / PRICES["A"][100], -400 * PRICES["B"][-1] / PRICES["B"][100]]
    )
    np.testing.assert_allclose(
        books_of(portfolio, MARKET)[0].exposure[0], drifted * 1000 / np.abs(drifted).sum()
    )
