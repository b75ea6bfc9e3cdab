from importlib.resources import files

import duckdb
import numpy as np
import pytest

from risk.instruments.holding import RollingOption
from risk.models import make_model
from risk.models.ensemble import MEMBERS
from risk.remarks import Status
from tests.risk.markets import books_of, market_of, portfolio_of, random_vol, risk_of
from tests.risk.models.volatility.series import gjr_prices

MARKET = market_of({"A": gjr_prices(700)}, implied_vols={"A": random_vol()})
LONG, ENSEMBLE = portfolio_of({"A": 1e4}), {"method": "ensemble"}
MIXED = [{"method": "historical", "window": 300}, {"method": "delta_normal", "decay": 0.94}]


@pytest.mark.parametrize("members", [MEMBERS, MIXED])
def test_it_is_the_mean_of_its_members(members):
    each = [risk_of(member, LONG, MARKET, [500, 699]) for member in members]
    risk = risk_of({**ENSEMBLE, "members": members}, LONG, MARKET, [500, 699])
    assert risk.var == pytest.approx(np.mean([own.var for own in each], axis=0))
    assert risk.es == pytest.approx(np.mean([own.es for own in each], axis=0))
    assert risk.observations[0].tolist() == [500, 699]


def test_it_is_breached_as_often_as_it_says_on_a_simulated_market():
    prices, rows = gjr_prices(16_000, seed=5), np.arange(1260, 15_999)
    risk = risk_of(ENSEMBLE, LONG, market_of({"A": prices}), rows, [1], [0.975, 0.99])
    losses = 1e4 * (1 - prices[rows + 1] / prices[rows])[:, None]
    breached = losses > risk.var[0]
    assert breached.mean(axis=0) == pytest.approx([0.025, 0.01], abs=0.0025)
    assert (losses / risk.es[0])[breached].mean() == pytest.approx(1, abs=0.05)


def test_members_inherit_what_they_do_not_set():
    members = [{"method": "garch", "refit": 5}, {"method": "historical", "window": "1y"}]
    settings = {**ENSEMBLE, "window": "2y", "min_history": 100, "members": members}
    model = make_model(settings, {"days_per_year": 250})
    assert [member.window for member in model.members] == [500, 250]
    assert (model.needed, model.reach) == (100, 504)
    assert make_model(model.model_dump()) == model
    assert make_model({**ENSEMBLE, "members": MIXED}).reach is None


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ([], "at least 1"),
        ("garch", "members is a list"),
        (["garch"], "a model is a mapping"),
        ([{"method": "garhc"}], "did you mean garch"),
        ([{"method": "garch", "windw": 5}], "members.0.windw"),
    ],
)
def test_bad_members_are_named(members, message):
    with pytest.raises(ValueError, match=message):
        make_model({**ENSEMBLE, "members": members})


def test_a_date_that_one_member_refuses_has_no_numbers():
    market = market_of({"A": gjr_prices(400), "B": gjr_prices(400, 1)})
    settings = {**ENSEMBLE, "members": [{"method": "garch"}, {"method": "parametric_gbm"}]}
    risk = risk_of(settings, portfolio_of({"A": 1e4, "B": -1e4}), market)
    assert risk.remarks[0].status[0] == Status.NOT_APPLICABLE
    assert np.isnan(risk.var).all()


def test_a_shared_fit_is_one_row_and_rows_have_the_columns_of_the_table():
    model = make_model(ENSEMBLE)
    [row] = model.fits(books_of(LONG, MARKET)[0])
    assert (row["member"], row["series"]) == ("1 filtered_historical, 3 garch", "book")
    put = RollingOption(underlying="A", type="put", maturity=1.0, moneyness=1.0, weight=0.04)
    rows = model.fits(books_of(portfolio_of({"A": 1e4}, options=(put,)), MARKET)[0])
    assert [each["series"] for each in rows] == ["book", "A", "A implied volatility"]
    with duckdb.connect() as store:
        store.execute(files("storage.warehouse").joinpath("migrations/0004_garch.sql").read_text())
        assert set(store.table("garch_fits").columns) == {"portfolio", "model", "date", *row}
