"""Where a contract's volatility comes from, and how it moves."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.pricing_error import quantlib
from risk.instruments.holding import RollingOption
from risk.instruments.option import pricing
from risk.market.market import Quotes, VolSource
from risk.measures.pnl import realised
from tests.risk.instruments.test_option_books import (
    MARKET,
    PRICES,
    SPOT,
    TODAY,
    black_scholes,
    listed,
    options_of,
    var_of,
)
from tests.risk.markets import books_of, market_of, portfolio_of, risk_of

NOISE = np.random.default_rng(5).normal(0, 0.04, 700).cumsum()
VIX = 20 * np.exp(NOISE) * (PRICES["A"] / 50) ** -4
BARE = market_of(PRICES)
PROXIED = replace(BARE, index="C", index_close=PRICES["C"], volatility="^VIX", volatility_close=VIX)
# A is the market itself.
INDEXED = replace(PROXIED, index_close=PRICES["A"])


def book(*holdings, row=699):
    return portfolio_of({}, *holdings, start=MARKET.days[row].item())


def detail_of(portfolio, market=MARKET):
    return books_of(portfolio, market)[1].detail[0]


@pytest.mark.parametrize("engine", ["european", "integral"])
def test_a_solved_volatility_is_the_one_that_quantlib_priced_with(engine):
    rng, n = np.random.default_rng(0), 200
    years, vol = rng.integers(7, 500, n) / 365, rng.uniform(0.1, 0.9, n)
    spot = 100 * np.exp(rng.uniform(-1, 1, n) * vol * years**0.5)
    rates = rng.uniform(0, 0.05, (2, n))
    terms = np.array([spot, np.full(n, 100), years, rates[0], vol, rates[1], rng.random(n) < 0.5])
    marks = np.array([quantlib(each, engine).NPV() for each in terms.T])
    solved = pricing.implied_vol(pricing.Terms.of(*terms, engine != "european"), marks)
    np.testing.assert_allclose(solved, vol, atol=1e-8 if engine == "european" else 1e-3)


@pytest.mark.parametrize("style", ["european", "american"])
@pytest.mark.parametrize("market", [MARKET, BARE, PROXIED])
def test_each_contract_is_worth_its_own_mark(style, market):
    far = replace(listed("put", -200, 28, 0.88 * SPOT, style), price=0.002 * SPOT)
    near = replace(listed("call", 3, 90, SPOT, style), value=300 * 0.05 * SPOT)
    options = options_of(books_of(book(far, near), market)[0])
    np.testing.assert_allclose(options.value[0], [-40 * SPOT, 15 * SPOT], rtol=1e-7)
    assert (options.vol_source == VolSource.MARK).all()


def test_after_its_mark_a_contract_keeps_its_ratio_to_the_underlying():
    held = book(replace(listed("put", 1), price=0.12 * SPOT), row=690)
    options = options_of(books_of(held, MARKET, np.arange(690, 700))[0])
    ratio = options.vol[:, 0] / MARKET.implied_vol[690:, 0]
    np.testing.assert_allclose(ratio, ratio[0])
    assert abs(ratio[0] - 1) > 0.05 and options.vol_source[-1] == VolSource.MARK_CARRIED


@pytest.mark.parametrize(("strike", "price"), [(1.3, 0.1), (1.0, 500.0)])
def test_an_impossible_mark_is_named_and_the_next_source_serves(strike, price):
    held = book(replace(listed("put", 1, 30, strike * SPOT), price=price * SPOT))
    assert "no volatility gives its mark" in detail_of(held)
    assert options_of(books_of(held, MARKET)[0]).vol.item() == MARKET.implied_vol[-1, 0]


def test_a_price_of_a_whole_contract_is_recognised():
    price = black_scholes(SPOT, SPOT, 180 / 365, 0.02, 0.33, 1)
    held = book(replace(listed("call", 1), price=100 * price))
    assert options_of(books_of(held, MARKET)[0]).vol.item() == pytest.approx(0.33)
    assert "is taken to be of a whole contract" in detail_of(held)


def test_without_any_quote_a_far_put_is_not_priced_at_nothing():
    far, near = (listed("put", 1, 30, share * SPOT) for share in (0.8, 1.0))
    options = options_of(books_of(book(far, near), BARE)[0])
    flat = black_scholes(SPOT, 0.8 * SPOT, 30 / 365, 0.02, options.vol[0, 1], -1)
    assert options.price[0, 0] > 10 * flat


def quoted(vol_of):
    """Puts at five strikes and two terms, on the last day."""
    days, strikes = (a.ravel() for a in np.meshgrid([30, 120], SPOT * np.linspace(0.8, 1.2, 5)))
    price = black_scholes(SPOT, strikes, days / 365, 0.02, vol_of(strikes / SPOT, days), -1)
    quotes = Quotes(np.full(10, 699), MARKET.days[699] + days, strikes, np.zeros(10, bool), price)
    return replace(BARE, quotes={"A": quotes})


def test_a_contract_has_its_own_quote_or_one_between_its_neighbours():
    market = quoted(lambda moneyness, days: 0.4 - 0.3 * (moneyness - 1))
    held = book(*(listed("put", 1, 30, share * SPOT) for share in (0.9, 0.95, 0.5)))
    options = options_of(books_of(held, market)[0])
    assert options.vol_source[0].tolist() == [VolSource.QUOTE, *[VolSource.SURFACE] * 2]
    np.testing.assert_allclose(options.vol[0], [0.43, 0.415, 0.46], atol=5e-4)


def test_between_two_terms_the_total_variance_is_linear():
    market = quoted(lambda moneyness, days: np.where(days == 30, 0.6, 0.35))
    held = book(*(listed("put", 1, days) for days in (5, 75, 700)))
    between = np.sqrt((30 * 0.6**2 + 120 * 0.35**2) / 2 / 75)
    np.testing.assert_allclose(
        options_of(books_of(held, market)[0]).vol[0], [0.6, between, 0.35], rtol=1e-6
    )


def test_a_later_quote_is_not_seen():
    held, market = book(listed("put", 1, 30), row=690), quoted(lambda *_: 0.9)
    one, other = (options_of(books_of(held, m, [698])[0]).vol for m in (market, BARE))
    assert one == other


STRADDLE = portfolio_of(
    {}, options=tuple(RollingOption("A", kind, 0.5, 1.0, -0.1) for kind in ("call", "put"))
)


@pytest.mark.parametrize(
    "method", ["historical", "monte_carlo", "parametric_normal", "bootstrap", "ensemble"]
)
def test_a_volatility_with_no_history_moves_with_the_market_s(method):
    sold = portfolio_of({}, options=(RollingOption("A", "put", 0.25, 0.9, -0.1),))
    flat = var_of(method, sold, PROXIED, vol_risk=False)
    assert flat == pytest.approx(var_of(method, sold, replace(PROXIED, volatility="")), rel=0.03)
    assert var_of(method, sold, PROXIED) > 1.1 * flat
    assert "^VIX is a proxy for the volatility of A" in detail_of(sold, PROXIED)


def test_an_index_s_scenarios_and_its_realised_pnl_take_the_same_share_of_vix():
    """At one month the elasticity is 0.55, and an index has no volatility of its own beyond it."""
    held = portfolio_of({}, options=(RollingOption("A", "put", 1 / 12, 1.0, 0.1),))
    books, remarks = books_of(held, INDEXED, [690])
    vol, units = options_of(books).vol.item(), options_of(books).units.item()
    spot, growth = PRICES["A"][690], PRICES["A"][5:696] / PRICES["A"][:691]
    vols = vol * (VIX[5:696] / VIX[:691]) ** 0.55
    pnl = units * black_scholes(spot * growth, spot, 1 / 12 - 5 / 252, 0.02, vols, -1) - 1000
    assert realised(books, remarks, 5).pnl.item() == pytest.approx(pnl[-1])
    var = risk_of({"method": "historical"}, held, INDEXED, [690], [5], [0.99]).var.item()
    assert var == pytest.approx(np.quantile(-pnl[:686], 0.99, method="weibull"), rel=1e-6)


def test_what_vix_leaves_unexplained_is_in_the_scenarios_and_never_in_realised_pnl():
    books, remarks = books_of(STRADDLE, PROXIED, [690])
    options = options_of(books)
    assert (options.residual > options.elasticity).all()
    without = replace(books, parts=(replace(options, residual=0 * options.residual),))
    assert realised(books, remarks, 5).pnl == realised(without, remarks, 5).pnl
    growth = np.ones((1, len(books.factors), 1))
    growth[0, [kind.drawn for kind, _ in books.factors.each]] = 1.2
    assert books.pnl(growth, 1) < without.pnl(growth, 1) - 50


@pytest.mark.parametrize("method", ["historical", "ensemble"])
def test_a_proxied_forecast_sees_nothing_later(method):
    held = book(replace(listed("put", -5), price=0.1 * SPOT), row=640)
    whole = risk_of({"method": method}, held, PROXIED, np.arange(645, 660))
    alone = risk_of({"method": method}, held, PROXIED.until(650), [650])
    np.testing.assert_allclose(alone.var[:, 0], whole.var[:, 5], rtol=1e-7)


@pytest.mark.parametrize("method", ["filtered_historical", "garch", "evt", "ensemble"])
@pytest.mark.parametrize("market", [MARKET, PROXIED])
def test_a_trace_of_an_option_changes_a_forecast_by_a_trace(method, market):
    stocks = {"A": 3e5, "B": 3e5, "C": -1e5}
    trace = portfolio_of(stocks, options=(RollingOption("A", "call", 1.0, 1.0, 1e-4),))
    one, other = (risk_of({"method": method}, p, market) for p in (trace, portfolio_of(stocks)))
    # On its next day `garch` has a closed form for stocks, and the window's days with an option.
    tolerance = 0.02 if method in ("garch", "ensemble") else 1e-4
    np.testing.assert_allclose(one.var[0], other.var[0], rtol=tolerance)
    np.testing.assert_allclose([one.var[1], one.es[1]], [other.var[1], other.es[1]], rtol=1e-4)


def test_a_listed_option_ages_over_a_weekend_in_scenarios_and_in_realised_pnl():
    still = market_of({"A": np.full(700, SPOT)}, implied_vols={"A": np.full(700, 0.3)})
    friday = 694
    assert still.days[friday].item().weekday() == 4
    held = book(listed("call", 1, 7), row=friday)
    left = (TODAY + dt.timedelta(7) - still.days[friday].item()).days
    now, monday = (black_scholes(SPOT, SPOT, d / 365, 0.02, 0.3, 1) for d in (left, left - 3))
    risk = risk_of({"method": "historical"}, held, still, [friday], [1])
    np.testing.assert_allclose(risk.var, 100 * (now - monday))
    assert realised(*books_of(held, still, [friday]), 1).pnl == pytest.approx(100 * (monday - now))
