import numpy as np
import pytest

from risk.instruments.holding import RollingOption
from risk.measures.contributions import attribute
from risk.measures.standalone import standalone_var
from risk.models import METHODS, make_model
from risk.models.historical import Historical
from tests.risk.markets import books_of, market_of, portfolio_of, random_prices, random_vol, risk_of

MARKET = market_of(random_prices(1300), implied_vols={"A": random_vol(1300)})
MONEY = {"A": 6000.0, "B": -1500.0, "C": 3000.0, "CASH": 500.0}
PUT = RollingOption("A", "put", 0.5, 1.0, 0.03)
CLOSED_FORMS = ["parametric_gbm", "parametric_normal", "delta_normal", "cornish_fisher"]


def split(settings, portfolio, market=MARKET, horizon=5, p=0.99):
    risk = risk_of(settings, portfolio, market, horizons=[horizon], confidence=[p])
    book, totals = books_of(portfolio, market)[0], np.array([risk.var[:, 0], risk.es[:, 0]])
    parts = attribute(make_model(settings), book, [horizon], np.array([p]), totals)
    return totals.ravel(), parts.var[0, :, 0], parts.es[0, :, 0], parts.tails[0]


def test_hull_s_two_stocks():
    """10m at 2% a day and 5m at 1%, correlation 0.3, ten days (Hull, with z unrounded)."""
    x, y = np.tile([1, 1, -1, -1], 100), np.tile([1, -1, 1, -1], 100)
    returns = {"A": 0.02 * x, "B": 0.01 * (0.3 * x + 0.91**0.5 * y)}
    market = market_of({t: np.cumprod(np.append(1, 1 + r)) for t, r in returns.items()})
    settings = {"method": "delta_normal", "drift": False}
    totals, var, _, _ = split(settings, portfolio_of({"A": 1e7, "B": 5e6}), market, 10)
    assert totals == pytest.approx([1_620_113.82, 1_856_106.93], abs=0.005)
    assert var == pytest.approx([1_436_389.57, 183_724.25, 0], abs=0.005)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("options", [(), (PUT,)])
def test_components_add_up_and_agree_with_a_finite_difference(method, options):
    settings, exact = {"method": method}, method in CLOSED_FORMS
    totals, var, es, _ = split(settings, portfolio_of(MONEY, options=options), p=0.95)
    assert (var.sum(), es.sum()) == pytest.approx(totals, rel=1e-12)
    step = 1e-4 if exact else 0.3  # a quantile of scenarios has a slope only over a wide step
    for i, ticker in enumerate("ABC"):
        up, down = (
            risk_of(
                settings,
                portfolio_of(MONEY | {ticker: MONEY[ticker] * factor}, options=options),
                MARKET,
                None,
                [5],
                [0.95],
            )
            for factor in (1 + step, 1 - step)
        )
        slopes = ((up.var - down.var).item() / (2 * step), (up.es - down.es).item() / (2 * step))
        assert (var[i], es[i]) == pytest.approx(slopes, abs=totals[0] * (1e-6 if exact else 0.12))


def test_a_var_component_does_not_jump_with_one_scenario():
    shares = []
    for money in np.linspace(2000, 4000, 41):
        totals, var, _, _ = split(
            {"method": "historical"}, portfolio_of(MONEY | {"C": money}), horizon=1
        )
        shares.append(var[2] / totals[0])
    assert np.abs(np.diff(shares)).max() < 0.01


def test_the_tail_s_days_rebuild_var_and_es():
    totals, _, _, tail = split({"method": "historical"}, portfolio_of({"A": 1000.0}), horizon=1)
    used = tail.var_weights + tail.es_weights > 0
    rows, losses, prices = tail.rows[used[0]], tail.losses[used], MARKET.adj_close[:, 0]
    sums = tail.var_weights[used] @ losses, tail.es_weights[used] @ losses
    assert sums == pytest.approx(totals)
    np.testing.assert_allclose(losses, 1000 * (1 - prices[rows] / prices[rows - 1]))


@pytest.mark.parametrize("method", ["parametric_normal", "historical", "ensemble"])
@pytest.mark.parametrize("young", [0, 800])
def test_standalone_var_is_that_of_the_position_as_a_portfolio(method, young):
    prices = random_prices(1300)
    prices["C"][:young] = np.nan
    market, settings = market_of(prices), {"method": method}
    book = books_of(portfolio_of(MONEY, options=(PUT,)), market)[0]
    found = standalone_var(make_model(settings), book, [1, 5], np.array([0.975, 0.99]))
    alone = [portfolio_of({t: MONEY[t]}) for t in "ABC"] + [portfolio_of({}, options=(PUT,))]
    for k, portfolio in enumerate([*alone, portfolio_of({"CASH": 500.0})]):
        np.testing.assert_allclose(
            found[:, k], risk_of(settings, portfolio, market).var[:, 0], rtol=1e-6
        )


@pytest.mark.parametrize("method", ["historical", "ensemble"])
def test_five_like_stocks_each_have_about_a_fifth(method):
    errors = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        returns = 0.01 * (0.8 * rng.normal(size=(1300, 1)) + rng.normal(size=(1300, 5)))
        market = market_of(dict(zip("ABCDE", np.cumprod(1 + returns, axis=0).T, strict=True)))
        totals, var, _, _ = split(
            {"method": method}, portfolio_of(dict.fromkeys("ABCDE", 1.0)), market, 1
        )
        errors.append(var[:5] / totals[0] - 0.2)
    assert np.sqrt(np.mean(np.square(errors))) < 0.03


@pytest.mark.parametrize("method", ["pooled", "ensemble", "evt"])
def test_cash_beside_options_contributes_its_interest(method):
    portfolio = portfolio_of(MONEY | {"CASH": 1e6}, options=(PUT,))
    _, _, es, _ = split({"method": method}, portfolio, horizon=1)
    interest = books_of(portfolio, MARKET)[0].carry(1).item()
    assert interest > 10 and es[-1] == pytest.approx(-interest, rel=0.01)


STEPS = (3e-8, 2e-7, 1e-6, 2e-5)
SPLIT_BY_THEMSELVES = [
    {"method": "parametric_gbm"},
    {"method": "parametric_gbm", "decay": 0.97, "drift": False},
    {"method": "delta_normal"},
    {"method": "delta_normal", "decay": 0.97, "drift": False},
    {"method": "filtered_historical"},
    {"method": "filtered_historical", "filter": "gjr", "mean": "constant", "refit": 50},
    {"method": "garch", "distribution": "t"},
    {"method": "ensemble"},
    {"method": "pooled"},
]


@pytest.mark.parametrize("settings", SPLIT_BY_THEMSELVES, ids=str)
@pytest.mark.parametrize("side", [1, -1])
def test_a_method_s_own_components_are_the_slopes_of_its_whole_forecast(settings, side):
    """Before anything is shared out, against books that are each fitted and simulated afresh."""
    portfolio = portfolio_of({name: side * money for name, money in MONEY.items()})
    model, book = make_model(settings), books_of(portfolio, MARKET)[0]
    levels = np.array([0.9, 0.99])

    def risk(multiples):
        forecasts = model.forecast(book.scaled(multiples[None]), (1, 5))
        return np.array([f.distribution.measure(levels, smooth=True) for f in forecasts])[:, :, 0]

    # A small step magnifies an optimiser's error, and a large one reorders residuals.
    steps = [[(risk(1 + h * k) - risk(1 - h * k)) / (2 * h) for k in np.eye(4)] for h in STEPS]
    found = np.array([f.components(levels) for f in model.forecast(book, (1, 5))])
    errors = np.abs(np.moveaxis(steps, 1, 3) - found).min(axis=0)
    assert errors.max() < 2e-5 * found.max()


@pytest.mark.parametrize("method", METHODS)
def test_standalone_var_is_the_same_whichever_book_asked_first(method):
    model, levels = make_model({"method": method}), np.array([0.99])
    market = market_of(random_prices(1300))
    for money in ({"A": 1.0, "B": 2.0, "C": -3.0}, {"A": 500.0, "B": -70.0}, {"C": -8.0}):
        found = standalone_var(model, books_of(portfolio_of(money), market)[0], [1, 5], levels)
        for k, (ticker, amount) in enumerate(money.items()):
            alone = risk_of(
                {"method": method}, portfolio_of({ticker: amount}), MARKET, None, [1, 5], levels
            )
            np.testing.assert_allclose(found[:, k], alone.var[:, 0], rtol=1e-6)


def test_books_that_hold_the_same_stocks_share_their_standalone_var(monkeypatch):
    asked, forecast = [], Historical.forecast
    monkeypatch.setattr(Historical, "forecast", lambda *given: asked.append(1) or forecast(*given))
    model, market = make_model({"method": "historical"}), market_of(random_prices(1300))
    for money in (MONEY, {"A": 1.0, "B": -1.0}, {"C": 5.0}):
        standalone_var(model, books_of(portfolio_of(money), market)[0], [1], np.array([0.99]))
    assert len(asked) == 1
