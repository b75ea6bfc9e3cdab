"""Short histories: what must hold of any fill, and this one against a simulation's own truth."""

from dataclasses import replace

import numpy as np
import pytest

from risk.market import filling
from risk.measures.stress import Episode, stress
from risk.models import METHODS, make_model
from risk.remarks import Status
from tests.risk.markets import books_of, market_of, portfolio_of, random_prices, risk_of

DAYS = 900
PRICES = random_prices(DAYS, "ABCY")
OLD = {"A": 400.0, "B": 300.0, "C": 300.0}


def without(prices, days):
    hidden = prices.copy()
    hidden[days] = np.nan
    return hidden


def one_factor(beta, residual, kept, days=1500, seed=3):
    """Y follows the index, and keeps only its last days."""
    rng = np.random.default_rng(seed)
    index = 0.01 * rng.standard_normal(days)
    own = 50 * np.exp(np.cumsum(beta * index + residual * rng.standard_normal(days)))
    young = {"Y": without(own, slice(-kept))}
    return market_of(young, index="I", index_close=np.exp(np.cumsum(index)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("missing", [slice(-3), slice(-270), slice(500, 560)], ids=str)
def test_a_trace_of_a_young_or_halted_stock_changes_the_risk_by_a_trace(method, missing):
    market = market_of(PRICES | {"Y": without(PRICES["Y"], missing)})
    model = {"method": method, "window": 750}
    before = risk_of(model, portfolio_of(OLD), market, horizons=[5])
    after = risk_of(model, portfolio_of(OLD | {"Y": 1.0}), market, horizons=[5])
    assert np.isfinite(before.var).all() and after.var == pytest.approx(before.var, rel=0.02)
    assert after.observations.item() == 750
    assert "history filled in from the book's older stocks: Y (beta " in after.remarks[0].detail[0]


@pytest.mark.parametrize("method", ["historical", "parametric_normal", "ensemble"])
def test_a_backfill_equals_daily_runs_that_know_nothing_later(method):
    young = without(without(PRICES["Y"], slice(800)), slice(840, 852))
    market = market_of(
        PRICES | {"Y": young}, index="I", index_close=without(PRICES["C"], slice(400))
    )
    book, model = portfolio_of({"A": 500.0, "Y": 500.0}), {"method": method, "window": 500}
    rows = np.r_[800:845, 852:900]
    whole = risk_of(model, book, market, rows)
    for at in (0, 7, 30, 42, 45, 60, 92):
        daily = risk_of(model, book, market.until(rows[at]), [rows[at]])
        assert daily.var[:, 0] == pytest.approx(whole.var[:, at], rel=1e-6)
        assert daily.remarks[1].detail[0] == whole.remarks[1].detail[at]


def test_the_fill_does_not_depend_on_where_the_market_starts():
    market = one_factor(1.2, 0.02, 200)
    arrays = ("adj_close", "close", "as_traded", "splits", "rate", "implied_vol", "vol_source")
    cut = {name: getattr(market, name)[333:] for name in (*arrays, "days", "index_close")}
    later = replace(market, first_number=333, **cut)
    one, other = (
        risk_of({"method": "historical", "window": 600}, portfolio_of({"Y": 1}), m)
        for m in (market, later)
    )
    assert one.var == pytest.approx(other.var, rel=1e-9)


@pytest.mark.parametrize(("beta", "residual"), [(1.5, 0.02), (-1.0, 0.001), (0.0, 0.0002)])
def test_filled_moves_have_the_stocks_own_beta_and_volatility(beta, residual):
    market = one_factor(beta, residual, 500)
    level = filling.filled(market, len(market) - 1, 0).fill.level[:, 0]
    assert level[-500:] == pytest.approx(market.adj_close[-500:, 0])
    made, index = np.diff(np.log(level[:1000])), np.diff(np.log(market.index_close[:1000]))
    slope = np.polyfit(index, made, 1)[0]
    assert slope == pytest.approx(beta, abs=20 * residual)
    assert (made - slope * index).std() == pytest.approx(residual, rel=0.12)


def test_a_stock_with_no_past_is_neither_riskless_nor_uncorrelated():
    market = one_factor(0.0, 0.0001, 1)
    found = risk_of({"method": "delta_normal"}, portfolio_of({"Y": 1.0}), market, horizons=[1])
    assert found.var[0, 0, 1] == pytest.approx(2.326 * np.hypot(0.01, 0.03), rel=0.08)
    assert "from I: Y (beta 1.00, 100% of days)" in found.remarks[0].detail[0]


def test_residuals_are_wider_when_the_market_was_wilder():
    market = one_factor(0.0, 0.01, 500)
    moves = np.diff(np.log(market.index_close), prepend=0.0)
    moves[200:500] *= 4
    wild = replace(market, index_close=np.exp(np.cumsum(moves)))
    made = np.diff(np.log(filling.filled(wild, len(wild) - 1, 0).fill.level[:, 0]))
    assert made[250:500].std() / made[650:1000].std() == pytest.approx(2, rel=0.2)


def test_the_move_over_a_halt_is_the_real_one():
    halted = without(PRICES["Y"], slice(500, 520)) * np.where(np.arange(DAYS) < 500, 1, 0.4)
    level = filling.filled(market_of(PRICES | {"Y": halted}), DAYS - 1, 0).fill.level[:, -1]
    moves = np.diff(np.log(level[499:521]))
    assert moves.sum() == pytest.approx(np.log(halted[520] / halted[499]))
    assert np.abs(moves).max() < 0.15


def test_days_that_nothing_has_are_still_dropped():
    market = market_of({t: without(PRICES[t], slice(500, 520)) for t in "AB"})
    found = risk_of({"method": "historical"}, portfolio_of({"A": 1, "B": 1}), market)
    assert found.remarks[0].detail[0] == "21 returns dropped at a gap in prices"


def test_a_window_after_the_listing_is_untouched_and_the_setting_turns_the_fill_off():
    market = market_of(PRICES | {"Y": without(PRICES["Y"], slice(300))})
    book, model = portfolio_of(OLD | {"Y": 500.0}), {"method": "historical", "window": 500}
    found = risk_of(model, book, market)
    assert (found.var == risk_of(model, book, market_of(PRICES)).var).all()
    assert found.remarks[0].detail[0] == ""
    off = risk_of({"method": "ensemble", "fill_history": False}, book, market)
    assert off.observations[0, 0] == 599 and "filled" not in off.remarks[0].detail[0]
    assert risk_of(model, book, market, [299]).remarks[0].status[0] == Status.INSUFFICIENT_HISTORY
    with pytest.raises(ValueError, match="set fill_history on the ensemble itself"):
        make_model({"method": "ensemble", "members": [{"method": "garch", "fill_history": False}]})


def test_an_episode_before_the_listing_moves_the_stock_by_its_beta():
    market = one_factor(2.0, 0.0001, 300)
    book, _ = books_of(portfolio_of({"Y": 100.0}), market)
    episode = Episode("then", market.days[100].item(), market.days[160].item())
    found = stress(book, episode, None, fill=True)
    growth = market.index_close[160] / market.index_close[100]
    assert found.pnl == pytest.approx(100 * (growth**2 - 1), rel=0.01)
    assert found.detail == "filled in from I: Y (beta 2.00)"
