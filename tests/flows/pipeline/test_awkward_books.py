"""Books and prices on which a wrong number could pass for a right one."""

import datetime as dt
import math

import polars as pl
import pytest

import tailwatch
from tests.projects import UNFILLED_MODELS, Project, sample_prices

pytestmark = pytest.mark.long
SPLIT_DAY = dt.date(2020, 3, 12)
DESK = {"desk": {"positions": "book.csv"}}


def jpm(end, ratio):
    """With closes as traded, which fall by `ratio` on SPLIT_DAY."""
    prices = sample_prices("2019-01-01", end).select("date", ticker=pl.lit("JPM"), adj_close="JPM")
    before = pl.when(pl.col("date") < SPLIT_DAY).then(ratio).otherwise(1)
    return prices.with_columns(close=pl.col("adj_close") * before)


def list_split(project, ratio):
    project.write("splits.csv", f"date,ticker,ratio\n{SPLIT_DAY},JPM,{ratio}\n")
    project.configure(data=project.settings["data"] | {"splits": "splits.csv"})


@pytest.mark.parametrize("cash", [100_000, 0])
def test_a_book_that_ends_in_cash_or_empty(tmp_path, cash):
    project = Project(tmp_path, portfolios=DESK, measures={"horizon": 10, "confidence": 0.99})
    project.configure(data=project.settings["data"] | {"rates": 0.05})
    project.write("book.csv", f"date,symbol,quantity\n2020-01-01,JPM,1\n2020-02-01,CASH,{cash}\n")
    assert project.backfill("2020-01-31", "2020-02-03").ok
    loss = pytest.approx(-cash * math.expm1(0.05 * 10 / 252))
    assert project.sql("SELECT var, es FROM latest_risk").rows() == [(loss, loss)] * 2
    parts = project.sql("SELECT instrument, component_var, standalone_var FROM contributions")
    assert parts.rows() == [("CASH", loss, loss)] * (2 if cash else 0)


def test_an_export_newer_than_the_prices_is_taken_back_through_a_split(tmp_path):
    desk = {"desk": {"positions": "book.csv", "as_of": "2020-06-01"}}
    project = Project(tmp_path, jpm("2020-02-28", 2), portfolios=desk)
    project.write("book.csv", "symbol,quantity\nJPM,200\nJPM201218P00090000,2\n")
    project.backfill("2020-02-28")
    assert "after the last price of JPM" in project.value("SELECT min(detail) FROM risk")
    list_split(project, 2)
    project.backfill("2020-02-28")
    held = project.sql("SELECT quantity, strike FROM positions ORDER BY instrument")
    assert held.rows() == [(pytest.approx(100), None), (1, 180)]
    project.configure(data=project.settings["data"] | {"end": "2020-02-28"})
    with pytest.raises(tailwatch.InputError, match=r"no split after data\.end"):
        project.backfill("2020-02-28")


@pytest.mark.parametrize("ratio", [1.5, 0.125])
def test_quantities_are_not_carried_across_a_split_that_nobody_listed(tmp_path, ratio):
    put = {"underlying": "JPM", "type": "put", "maturity": 0.5, "weight": 0.04}
    rolling = {"rolling": {"notional": 10_000, "weights": {"JPM": 0.96}, "options": [put]}}
    project = Project(tmp_path, jpm("2020-03-13", ratio), portfolios=DESK | rolling)
    project.write("book.csv", "date,symbol,quantity\n2020-03-01,JPM,800\n")
    (problem,) = project.backfill("2020-03-11").problems
    assert "2020-03-12 to 2020-03-13: JPM seems to have split on 2020-03-12" in problem
    outcome = "SELECT pnl FROM pnl WHERE portfolio = 'rolling' AND horizon = 1 ORDER BY date"
    unlisted = project.sql(outcome)["pnl"][0]
    list_split(project, ratio)
    assert project.backfill("2020-03-11").ok
    assert unlisted == pytest.approx(project.sql(outcome)["pnl"][0])
    held = project.sql("SELECT quantity FROM positions WHERE portfolio = 'desk' ORDER BY date")
    assert held["quantity"].to_list() == pytest.approx([800, 800 * ratio, 800 * ratio])


def test_stress_rows_name_a_suspect_price(tmp_path):
    wrong = pl.when(pl.col("date") == dt.date(2017, 3, 1)).then(0.01).otherwise(1)
    scenarios = {"touches": ["2017-03-01", "2017-04-03"], "clear": ["2017-04-03", "2017-05-01"]}
    prices = sample_prices().with_columns(pl.col("JPM") * wrong)
    project = Project(tmp_path, prices, stress={"scenarios": scenarios})
    project.backfill("2020-02-06", "2020-02-06")
    said = "suspect price in the window: JPM 2017-03-01 (unit_error)"
    assert project.value("SELECT DISTINCT detail FROM stressed_risk") == said
    details = dict(project.sql("SELECT scenario, detail FROM stress").rows())
    assert (details["touches"], details["clear"]) == (said, None)


def test_stressed_var_says_when_a_young_stock_shortens_the_search(tmp_path):
    young = pl.when(pl.col("date") >= dt.date(2018, 6, 1)).then("XOM")
    project = Project(tmp_path, sample_prices().with_columns(XOM=young), models=UNFILLED_MODELS)
    project.backfill("2020-02-06", "2020-02-06")
    detail = project.value("SELECT DISTINCT detail FROM stressed_risk")
    assert detail == "only windows since 2018-06-01, the first price of XOM, were searched"


def test_a_short_holding_stays_short_under_a_proxy(tmp_path):
    treat = {"NOSUCH": {"proxy": "XOM", "value": 5000}}
    project = Project(tmp_path, portfolios={"desk": DESK["desk"] | {"treat": treat}})
    project.write("book.csv", "symbol,quantity\nNOSUCH,-100\n")
    project.backfill("2020-02-06", "2020-02-06")
    assert project.sql("SELECT instrument, value FROM positions").rows() == [("XOM", -5000)]
    trades = project.write("trades.csv", "symbol,quantity\nNOSUCH,1\n")
    with pytest.raises(tailwatch.InputError, match="Give the trade's value in USD"):
        tailwatch.whatif("desk", trades, config=project.config)
    project.write("trades.csv", "symbol,value\nNOSUCH,1000\n")
    assert set(tailwatch.whatif("desk", trades, config=project.config)["value_after"]) == {-4000}


def test_a_new_name_or_treatment_does_not_make_old_quantities_new(tmp_path):
    project = Project(tmp_path, jpm("2020-03-10", 2), portfolios=DESK)
    list_split(project, 2)
    project.write("book.csv", "symbol,quantity\nJPM,100\nNOSUCH,1\n")
    project.backfill("2020-03-10")
    project.write_prices(jpm("2020-03-13", 2))
    project.configure(portfolios={"renamed": DESK["desk"] | {"treat": {"NOSUCH": "exclude"}}})
    (problem,) = project.backfill("2020-03-10").problems
    assert "JPM split after the positions were read on 2020-03-10" in problem


def test_whatif_closes_a_contract_by_its_strike_after_a_split(tmp_path):
    project = Project(tmp_path, jpm("2020-03-13", 2), portfolios=DESK)
    list_split(project, 2)
    project.write("book.csv", "date,symbol,quantity\n2020-03-02,JPM200619C00200000,-1\n")
    project.backfill("2020-03-13")
    trades = project.write("trades.csv", "symbol,quantity\nJPM200619C00200000,2\n")
    with pytest.raises(tailwatch.InputError, match="a split has made 100"):
        tailwatch.whatif("desk", trades, config=project.config)
    project.write("trades.csv", "symbol,quantity\nJPM200619C00100000,2\n")
    answer = tailwatch.whatif("desk", trades, config=project.config).filter(model="hist")
    assert answer["var_after"].to_list() == pytest.approx([0] * 4, abs=1e-9)


def test_a_hedge_that_expires_inside_the_horizon_is_named(tmp_path):
    project = Project(tmp_path, portfolios=DESK, measures={"horizon": [1, 2, 10]})
    project.write("book.csv", "symbol,quantity\nJPM,100\nJPM200207P00125000,1\n")
    project.backfill("2020-02-05", "2020-02-05")
    named = "SELECT DISTINCT horizon FROM risk WHERE detail LIKE '%expires inside the horizon%'"
    assert project.value(named) == 10


@pytest.mark.parametrize(("apart", "flat"), [(5, False), (10, True)])
def test_quotes_too_far_apart_are_not_passed_off_as_volatility_risk(tmp_path, apart, flat):
    put = {"underlying": "JPM", "type": "put", "maturity": 0.5, "weight": -1}
    models = {"moving": {"method": "monte_carlo"}}
    models["flat"] = models["moving"] | {"vol_risk": False}
    book = {"sold": {"notional": 10_000, "options": [put]}}
    project = Project(tmp_path, portfolios=book, models=models, measures={"horizon": 1})
    vols = sample_prices().select("date", JPM=0.8 - 0.004 * pl.col("JPM"))
    vols.gather_every(apart).write_csv(tmp_path / "vols.csv")
    project.configure(data=project.settings["data"] | {"implied_vols": "vols.csv"})
    project.backfill("2020-12-23", "2020-12-23")
    query = "SELECT var, detail FROM risk WHERE confidence = 0.99 ORDER BY model"
    (held, _), (moving, detail) = project.sql(query).rows()
    assert (moving == pytest.approx(held, rel=0.01)) == ("held flat" in detail) == flat
