"""The whole pipeline on Yahoo, through the real yfinance."""

import datetime as dt

import polars as pl
import pytest

from flows.pipeline import request
from tests.fake_yahoo import FakeYahoo
from tests.projects import CORE, SAMPLE, Project, assert_same_results, sample_prices
from tests.replay import TROUBLES, UNRANKED, largest_difference, replay


@pytest.fixture
def yahoo(monkeypatch):
    prices = sample_prices("2018-01-01").unpivot(
        index="date", variable_name="ticker", value_name="adj_close"
    )
    fake = FakeYahoo(prices, pl.read_csv(SAMPLE / "rates.csv", try_parse_dates=True))
    monkeypatch.setattr(request, "clock", lambda: fake.now)
    fake.evening(dt.date(2020, 3, 2))
    return fake.install(monkeypatch)


def on_yahoo(folder, **portfolios):
    return Project(folder, data={"download": {"backoff": 0}}, portfolios=portfolios)


@pytest.mark.long
def test_bad_evenings_end_equal_to_a_clean_backfill(tmp_path):
    nightly, clean, happened = replay(tmp_path, evenings=22, seed=1, trouble=0.8)
    assert happened.keys() >= set(TROUBLES) and happened["runs that failed in part"]
    assert nightly.value("SELECT count(*) FROM risk_history") > 0
    assert largest_difference(nightly, clean, UNRANKED) < 1e-4
    assert largest_difference(nightly, clean) < 1e-2
    assert_same_results(nightly, clean, ["backtest_daily"], 1e-2)


def test_a_spin_off_changes_no_share_count_and_no_strike(tmp_path, yahoo):
    project = on_yahoo(tmp_path, desk={"positions": "desk.csv"})
    rows = "2020-02-28,GE,100\n2020-02-28,GE200619P00060000,1\n"
    project.write("desk.csv", f"date,symbol,quantity\n{rows}")
    yahoo.split("GE", dt.date(2020, 3, 3), 1.281)
    yahoo.evening(dt.date(2020, 3, 3))
    project.backfill("2020-03-02")
    held = project.sql("SELECT round(quantity, 9), strike FROM positions ORDER BY date, strike")
    assert held.rows() == [(1, 60), (100, None)] * 2


def test_a_rate_limit_costs_only_the_portfolios_that_were_waiting(tmp_path, yahoo):
    project = on_yahoo(tmp_path, core=CORE, other={"notional": 1, "weights": ["GE"]})
    yahoo.fail("rate_limit", "XOM")
    assert project.command("run", "--direct") == 1
    latest = project.sql("SELECT DISTINCT portfolio, status FROM latest_risk ORDER BY 1")
    assert latest.rows() == [("core", "missing_data"), ("other", "ok")]
    yahoo.recover()
    yahoo.evening(dt.date(2020, 3, 3))
    assert project.command("run", "--direct") == 0
    assert project.value("SELECT count(*) FROM risk WHERE status = 'missing_data'") == 0


def test_a_dividend_and_a_split_recompute_nothing(tmp_path, yahoo):
    project = on_yahoo(tmp_path, core=CORE, desk={"positions": "desk.csv"})
    project.write("desk.csv", "date,symbol,quantity\n2020-02-03,JPM,100\n")
    project.backfill("2020-02-03")
    yahoo.dividend("XOM", dt.date(2020, 3, 3))
    yahoo.split("JPM", dt.date(2020, 3, 3), 3)
    yahoo.evening(dt.date(2020, 3, 3))
    assert project.run().rows == 16
    assert project.value("SELECT count(*) FROM risk_history") == 0
    held = project.sql(
        "SELECT quantity, value FROM positions WHERE portfolio = 'desk' ORDER BY date"
    )[-2:]
    jpm = sample_prices("2020-03-02", "2020-03-03")["JPM"]
    assert held["quantity"].to_list() == pytest.approx([100, 300])
    assert held["value"][1] / held["value"][0] == pytest.approx(jpm[1] / jpm[0], rel=1e-5)


def test_a_chain_snapshot_prices_that_evening_s_options(tmp_path, yahoo):
    put = {"underlying": "AAPL", "type": "put", "maturity": 1.0, "weight": 1.0}
    project = on_yahoo(tmp_path, hedge={"notional": 100, "options": [put]})
    yahoo.chain("AAPL", 0.31)
    project.backfill("2020-02-28")
    rows = project.sql("SELECT vol_source, implied_vol FROM positions ORDER BY date").rows()
    assert rows[0][0] == "ewma" and rows[1] == ("yahoo", pytest.approx(0.31))


def test_a_recorded_split_changes_neither_value_nor_risk(tmp_path, yahoo, reference):
    yahoo.evening(dt.date(2021, 12, 31))
    yahoo.replies["NVDA"] = 200, (reference / "files/yahoo_chart/NVDA_2021_split.json").read_text()
    project = on_yahoo(
        tmp_path, before={"positions": "before.csv"}, after={"positions": "after.csv"}
    )
    project.configure(models={"hist": {"method": "historical", "window": 100}})
    # The recording is on the scale of a later 10-for-1 split, hence the low strikes.
    project.write(
        "before.csv",
        "date,symbol,quantity\n2021-07-16,NVDA,100\n2021-07-16,NVDA211217P00072000,1\n",
    )
    project.write(
        "after.csv", "date,symbol,quantity\n2021-07-20,NVDA,400\n2021-07-20,NVDA211217P00018000,4\n"
    )
    project.backfill("2021-07-16", "2021-07-23")
    query = """SELECT value, var, es FROM risk WHERE portfolio = ? AND date >= '2021-07-20'
               ORDER BY date, horizon, confidence"""
    assert project.sql(query, "before").to_numpy() == pytest.approx(
        project.sql(query, "after").to_numpy()
    )
    values = project.sql(
        "SELECT value FROM pnl WHERE portfolio = 'before' AND horizon = 1 ORDER BY date"
    )["value"]
    assert values.pct_change().abs().max() < 0.05


def test_a_failed_download_is_no_want_of_coverage_but_an_unknown_symbol_is(tmp_path, yahoo):
    weights = {"JPM": 0.98, "XOM": 0.01, "NOSUCH": 0.01}
    project = on_yahoo(tmp_path, core={"notional": 1, "weights": weights, "min_coverage": 0.9})
    yahoo.fail("rate_limit", "XOM")
    assert not project.run().ok
    assert project.value("SELECT DISTINCT status FROM latest_risk") == "missing_data"
    yahoo.recover()
    summary = project.run()
    assert summary.ok and not any("SPY" in warning for warning in summary.warnings)
    found = project.sql("SELECT DISTINCT status, coverage FROM latest_risk").row(0)
    assert found == ("incomplete", pytest.approx(0.99))


def test_a_held_contract_is_worth_the_middle_of_that_evening_s_quote(tmp_path, yahoo):
    project = on_yahoo(tmp_path, desk={"positions": "desk.csv"})
    project.write("desk.csv", "date,symbol,quantity\n2020-02-28,JPM200619P00090000,-10\n")
    yahoo.chain("JPM", 0.31, [dt.date(2020, 6, 19)], [90, 100, 110])
    assert project.backfill("2020-02-28").ok
    middle = project.value("SELECT price FROM option_quotes WHERE type = 'put' AND strike = 90")
    rows = project.sql("SELECT vol_source, price FROM positions ORDER BY date").rows()
    assert rows[1] == ("quote", pytest.approx(middle))
    yahoo.chain("XOM", 0.4, [dt.date(2020, 6, 19)], [40, 45])
    trades = project.write("trades.csv", "symbol,quantity\nXOM200619P00040000,1\n")
    assert project.command("whatif", "desk", "--positions", trades) == 0
