"""garch, filtered_historical and evt against independent figures."""

import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from risk.instruments.holding import RollingOption
from risk.models import make_model
from risk.models.volatility.fit import ewma
from risk.remarks import Status
from tests.risk.instruments.prices import price
from tests.risk.markets import books_of, market_of, portfolio_of, random_vol, risk_of
from tests.risk.models.volatility.series import gjr_prices, plain_variances

PRICES = gjr_prices(1001, seed=2)
RETURNS = PRICES[1:] / PRICES[:-1] - 1
MARKET, LONG = market_of({"A": PRICES}), portfolio_of({"A": 1e4})
GJR = {"method": "garch", "asymmetric": True, "distribution": "skew_t", "mean": "constant"}


def put(weight):
    return RollingOption(underlying="A", type="put", maturity=0.5, moneyness=1.0, weight=weight)


def rescaled(x, decay=0.94):
    h = plain_variances(x, ewma(decay))
    return x * np.sqrt(h[-1] / h[:-1])


def arch_fit():
    x = 100 * RETURNS
    return arch_model(x, o=1, dist="skewt").fit(disp="off", backcast=x.var(), tol=1e-10)


def test_one_day_garch_is_the_forecast_of_arch():
    peer = arch_fit()
    law, shape = peer.model.distribution, list(peer.params[-2:])
    sd, z = peer.forecast().variance.iloc[-1, 0] ** 0.5, law.ppf(0.01, shape)
    expected = -100 * (
        peer.params["mu"] + sd * np.array([z, law.partial_moment(1, z, shape) / 0.01])
    )
    risk = risk_of(GJR, LONG, MARKET, horizons=[1], confidence=[0.99])
    assert [risk.var.item(), risk.es.item()] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("method", ["simulation", "bootstrap"])
def test_ten_days_are_the_compounded_paths_of_arch(method):
    peer, rng = arch_fit(), np.random.RandomState(0)
    law, shape = peer.model.distribution, list(peer.params[-2:])
    options = {"rng": lambda size: law.ppf(rng.random_sample(size).ravel(), shape).reshape(size)}
    settings = GJR
    if method == "bootstrap":
        options = {"random_state": rng}
        settings = {"method": "filtered_historical", "filter": "gjr"}
        settings |= {"distribution": "skew_t", "mean": "constant"}
    paths = peer.forecast(horizon=10, method=method, simulations=100_000, **options)
    losses = 1e4 * (1 - (1 + paths.simulations.values[-1] / 100).prod(axis=1))
    var = np.quantile(losses, 0.975)
    risk = risk_of({**settings, "paths": 32768}, LONG, MARKET, horizons=[10], confidence=[0.975])
    assert [risk.var.item(), risk.es.item()] == pytest.approx(
        [var, losses[losses > var].mean()], 0.02
    )


@pytest.mark.parametrize("money", [1e4, -1e4])
def test_filtered_historical_rescales_each_past_move(money):
    losses = -money * rescaled(RETURNS[-500:], 0.97)
    settings = {"method": "filtered_historical", "window": 500, "decay": 0.97}
    risk = risk_of(settings, portfolio_of({"A": money}), MARKET, horizons=[1], confidence=[0.99])
    assert risk.var.item() == pytest.approx(np.quantile(losses, 0.99, method="weibull"))
    assert risk.es.item() == pytest.approx(np.sort(losses)[-5:].mean())


@pytest.mark.parametrize("quoted_from", [0, 400])
def test_an_option_book_is_revalued_on_its_filtered_factors(quoted_from):
    vol = np.where(np.arange(1001) >= quoted_from, random_vol(1001), np.nan)
    market = market_of({"A": PRICES}, implied_vols={"A": vol})
    spot = np.exp(rescaled(np.log1p(RETURNS)))
    changes = np.append(np.zeros(quoted_from), rescaled(np.diff(np.log(vol[quoted_from:]))))
    now = price(1.0, 1.0, 0.5, 0.02, vol[-1], 0.0, False, False)
    later = price(spot, 1.0, 0.5 - 1 / 252, 0.02, vol[-1] * np.exp(changes), 0.0, False, False)
    losses = 1e4 * (1 - spot) + 1e3 * (1 - later / now)
    book = portfolio_of({"A": 1e4}, options=(put(0.1),))
    risk = risk_of({"method": "filtered_historical"}, book, market, None, [1], [0.99])
    assert risk.var.item() == pytest.approx(np.quantile(losses, 0.99, method="weibull"))


@pytest.mark.parametrize("settings", [GJR, {"method": "filtered_historical", "filter": "gjr"}])
def test_a_negligible_option_leaves_about_the_risk_of_the_stock(settings):
    with_option = risk_of(settings, portfolio_of({"A": 1e4}, options=(put(1e-9),)), MARKET)
    assert with_option.var == pytest.approx(risk_of(settings, LONG, MARKET).var, rel=0.06)


@pytest.mark.parametrize("method", ["garch", "filtered_historical", "ensemble"])
def test_a_bought_option_loses_no_more_than_its_price(method):
    risk = risk_of({"method": method}, portfolio_of({}, options=(put(0.1),)), MARKET, None, [100])
    assert 900 < risk.var.min() <= risk.es.max() <= 1000 + 1e-9


@pytest.mark.parametrize("kind", ["none", "ewma"])
def test_evt_is_the_pareto_fit_of_scipy_to_the_worst_tenth(kind):
    losses = np.sort(-1e4 * (RETURNS if kind == "none" else rescaled(RETURNS)))
    shape, _, scale = stats.genpareto.fit(losses[-100:] - losses[-101], floc=0)
    law = stats.genpareto(shape, losses[-101], scale)
    risk = risk_of({"method": "evt", "filter": kind}, LONG, MARKET, None, [1], [0.999])
    assert risk.var.item() == pytest.approx(law.ppf(0.99), rel=1e-3)
    assert risk.es.item() == pytest.approx(law.expect(lb=law.ppf(0.99), conditional=True), rel=1e-3)


def test_evt_says_where_es_does_not_exist():
    moves = 1e-9 * np.random.default_rng(0).standard_t(0.4, 600)
    market = market_of({"A": np.cumprod(1 + moves.clip(-0.5, 0.5))})
    risk = risk_of({"method": "evt", "filter": "none"}, LONG, market, horizons=[1])
    assert risk.remarks[0].status[0] == Status.NOT_APPLICABLE
    assert "ES does not exist" in risk.remarks[0].detail[0]
    assert np.isnan(risk.es).all()


def test_refits_follow_the_calendar_and_the_volatility_moves_between_them():
    market = market_of({"A": PRICES}, first_number=-7)
    model = make_model({"method": "garch", "window": 500, "refit": 10})
    rows = [model.fits(books_of(LONG, market, [row])[0])[0] for row in (906, 907, 916, 917)]
    assert [row["fitted_to"] for row in rows] == market.days[[897, 907, 907, 917]].tolist()
    [daily] = make_model({"method": "garch", "window": 500}).fits(books_of(LONG, market, [907])[0])
    assert rows[2]["beta"] == pytest.approx(daily["beta"])
    assert rows[2]["next_day_volatility"] != pytest.approx(daily["next_day_volatility"])


def test_a_row_of_fits_rebuilds_the_forecast():
    settings = {"method": "garch", "asymmetric": True, "mean": "constant", "jump_limit": 2.5}
    [row] = make_model(settings).fits(books_of(LONG, MARKET)[0])
    p = [row["mean"], row["omega"], row["alpha"], row["alpha"] + row["gamma"], row["beta"]]
    sd = plain_variances(RETURNS, p, row["jump_limit"])[-1] ** 0.5
    assert row["next_day_volatility"] == pytest.approx(sd)
    var = risk_of(settings, LONG, MARKET, None, [1], [0.99]).var.item()
    assert var == pytest.approx(1e4 * (stats.norm.ppf(0.99) * sd - row["mean"]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "filtered_historical", "filter": "gjr", "decay": 0.9}, "decay has no effect"),
        ({"method": "filtered_historical", "refit": 5}, "refit has no effect"),
        ({"method": "evt", "filter": "none", "jump_limit": 4}, "jump_limit has no effect"),
        ({"method": "evt", "window": 50}, "under 10 losses"),
        ({"method": "garch", "distribution": "cauchy"}, "skew_t"),
    ],
)
def test_settings_that_make_no_sense_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        make_model(settings)
