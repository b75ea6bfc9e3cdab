"""Prices, rates and volatilities from files into the store, and the changes that are reported."""

import datetime as dt
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from storage.errors import InputError
from storage.ingest import store_market_data
from storage.ingest.inputs import Needs, read_files
from tests.storage.ingest.ingesting import (
    Store,
    bill_rates,
    day,
    scaled,
    spans,
    trading_days,
    walks,
)

PRICES = walks()
DATE, ADJ = pl.col("date"), pl.col("adj_close")


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path, prices="p.csv", rates=0.01)
    store.write("p.csv", PRICES)
    return store


def test_a_file_is_stored_and_then_only_its_news(store):
    store.write("p.csv", PRICES.filter(day("2021-12-31") > DATE).reverse())
    assert store.plan("2022-06-01") == {}
    assert store.intake.files.last_price_date == day("2021-12-30")
    assert spans(store.run("2022-06-01"), "returns") == [("2021-01-04", "2021-12-30")]
    before = store.contents()
    assert store.run("2022-06-02") == [] and store.contents() == before
    store.write("p.csv", PRICES)
    assert {(c.first, c.last) for c in store.run("2022-06-02")} == {(day("2021-12-31"),) * 2}
    assert store.prices().select(PRICES.columns).equals(PRICES.filter(ticker="AAA"))
    assert store.issues() == []


def test_a_run_that_is_rolled_back_leaves_no_trace(store):
    store.run("2021-06-01")
    before = store.contents()
    store.plan("2021-06-02")
    store.con.begin()
    changes = store_market_data(store.intake, [], 2)
    store.con.rollback()
    assert store.contents() == before and store.run("2021-06-02") == changes != []


def test_rescaling_and_rounding_restate_no_return(store):
    with_close = PRICES.with_columns(close=ADJ * 1.5)
    store.write("p.csv", with_close)
    store.run()
    returns = store.returns()
    noise = np.random.default_rng(0).uniform(-3e-7, 3e-7, len(PRICES))
    store.write("p.csv", with_close.with_columns(ADJ * 0.97 * (1 + noise)))
    assert store.run() == [] and store.run() == []
    assert_allclose(store.returns(), returns, atol=1e-14)
    assert store.prices()["adj_close"][0] == pytest.approx(0.97 * PRICES["adj_close"][0], rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_changes_cover_exactly_the_days_that_differ(store, seed):
    rng = np.random.default_rng(seed)

    def version():
        rows = PRICES.filter(ticker="AAA").with_columns(close=ADJ)
        edited = rng.choice([1, 1.01, 0], len(rows), p=[0.98, 0.015, 0.005])
        rows = rows.with_columns(ADJ * edited * rng.uniform(0.5, 1), pl.col("close") * edited)
        return rows.filter(rng.random(len(rows)) > 0.01)

    def by_day(rows):
        rows = rows.filter(ADJ > 0)
        returns = rows.select(
            "date", ADJ.pct_change().fill_null(0).round(9), DATE.shift().alias("a")
        )
        return {
            "returns": {date: rest for date, *rest in returns.rows()},
            "close": dict(rows.select("date", "close").rows()),
        }

    old, new = version(), version()
    store.write("p.csv", old)
    store.run()
    store.write("p.csv", new)
    changes, before, after = store.run(), by_day(old), by_day(new)
    for kind in "returns", "close":
        days = before[kind].keys() | after[kind].keys()
        reported = {d for d in days for a, b in spans(changes, kind) if a <= str(d) <= b}
        assert reported == {d for d in days if before[kind].get(d) != after[kind].get(d)}
    assert store.prices()["date"].equals(new["date"])
    assert_allclose(store.prices()["adj_close"], new["adj_close"], rtol=1e-12)


def test_unclosed_and_non_trading_days_are_left_out(store):
    store.write("p.csv", PRICES.write_csv() + "2021-05-31,AAA,100\n")
    store.run("2021-06-02", dt.time(15, 59))
    assert store.prices()["date"].to_list() == trading_days(last="2021-06-01").tolist()
    assert store.issues() == [("AAA", "off_calendar", "2021-05-31", "2021-05-31")]


def test_a_truncated_file_erases_nothing_until_start_says_so(store):
    store.run()
    store.write("p.csv", PRICES.filter(day("2021-07-01") <= DATE, ticker="AAA"))
    assert store.run() == [] and store.rows("SELECT count(*) FROM prices") == [(len(PRICES),)]
    assert store.errors() == {"BBB": "it is not in p.csv"}
    assert ("AAA", "short_history", "2021-01-04", "2021-06-30") in store.issues()
    store.settings["start"] = day("2021-07-01")
    assert spans(store.run(), "close") == [("2021-01-04", "2021-06-30")]
    assert [issue[:2] for issue in store.issues()] == [("BBB", "no_prices")]


@pytest.mark.parametrize("ratio", [4, 1.25, 0.1])
@pytest.mark.parametrize("columns", ["adjusted", "traded", "both", "both, close adjusted"])
def test_known_splits_give_both_prices_whichever_the_file_holds(store, columns, ratio):
    truth = PRICES.with_columns(
        close=ADJ * pl.when(day("2021-06-01") > DATE).then(ratio).otherwise(1)
    )
    written = {
        "adjusted": PRICES,
        "traded": truth.select("date", "ticker", adj_close="close"),
        "both": truth,
        "both, close adjusted": truth.with_columns(close=ADJ),
    }
    store.write("p.csv", written[columns].filter(ticker="AAA"))
    store.write("s.csv", f"date,ticker,ratio\n2021-05-31,AAA,{ratio}\n")  # a holiday
    store.settings["splits"] = "s.csv"
    assert spans(store.run(), "split") == [("2021-06-01", "2021-06-01")]
    for column in "close", "adj_close":
        assert_allclose(store.prices()[column], truth.filter(ticker="AAA")[column], rtol=1e-12)
    assert store.market().as_traded[:, 0].all() and not store.market().suspects


def test_overrides_correct_drop_and_accept_and_can_be_lifted(store):
    wrong = scaled(scaled(scaled(PRICES, 100, "2021-03-03"), 2, "2021-05-05"), 0.6, "2021-08-04")
    store.write("p.csv", wrong)
    assert len(spans(store.run(), "check")) == 3
    unedited = store.prices()
    true = PRICES.filter(ticker="AAA", date=day("2021-03-03"))["adj_close"].item()
    store.write(
        "o.csv",
        f"date,ticker,action,adj_close\n2021-03-03,AAA,correct,{true}\n2021-05-05,AAA,drop,\n"
        "2021-08-04,AAA,accept,\n2021-07-04,AAA,drop,\n2021-07-06,TYPO,drop,\n",
    )
    store.settings["overrides"] = "o.csv"
    changes = store.run()
    assert all("overrides file" in c.reason for c in changes if c.kind != "check")
    assert len(spans(changes, "check")) == 3 and not store.market().suspects
    corrected = store.rows(
        "SELECT date::TEXT, close, adj_close FROM prices WHERE source = 'override'"
    )
    assert corrected == [("2021-03-03", true, true)]
    assert store.rows("SELECT kind, accepted, run_id FROM data_issues ORDER BY date") == [
        ("gap", False, 2),
        ("unused_override", False, 2),
        ("unused_override", False, 2),
        ("spike", True, 1),
    ]
    assert store.run() == []
    del store.settings["overrides"]
    store.run()
    assert store.prices().equals(unedited) and len(store.issues()) == 3


def test_daily_runs_end_with_the_findings_of_one_backfill(store, tmp_path):
    wrong = scaled(scaled(PRICES, 0.5, "2021-06-02"), 100, "2021-06-08", "2021-06-10")
    wrong = wrong.filter(day("2021-06-15") != DATE)
    once = Store(tmp_path / "once", **store.settings)
    for each in store, once:
        each.write("p.csv", wrong)
    flagged = {
        str(evening): spans(store.run(evening), "check")
        for evening in trading_days("2021-06-01", "2021-06-16")
    }
    once.run("2021-06-16")
    assert store.issues() == once.issues() and len(once.issues()) == 4
    assert ("2021-06-02", "2021-06-02") in flagged["2021-06-03"]  # known by its reversal
    assert flagged["2021-06-11"] == [("2021-06-08", "2021-06-10")]


def test_a_changed_rate_is_reported_for_the_days_that_carry_it(store):
    rates = bill_rates().filter(~DATE.is_between(day("2021-06-02"), day("2021-06-03")))
    store.settings["rates"] = "r.csv"
    store.write("r.csv", rates)
    store.run()
    store.write("r.csv", rates.with_columns(pl.col("discount_rate") + (day("2021-06-01") == DATE)))
    assert spans(store.run(), "rate", None) == [("2021-06-01", "2021-06-03")]
    store.settings["rates"] = 0.05
    store.run()
    [(discount, rate)] = store.rows("SELECT DISTINCT discount_rate, rate FROM rates")
    assert rate == 0.05 and (1 - discount / 100 * 91 / 360) == pytest.approx(
        np.exp(-0.05 * 91 / 365)
    )


def test_each_underlying_takes_its_volatilities_from_the_first_file_that_has_it(store):
    store.needs = Needs(frozenset(), frozenset({"AAA", "BBB"}))
    store.settings["implied_vols"] = ["a.csv", "b.csv"]
    header = "date,ticker,implied_vol\n"
    store.write("a.csv", header + "2021-06-01,AAA,0.2\n")
    store.write("b.csv", header + "2021-06-02,AAA,0.3\n2021-06-02,BBB,0.4\n")
    assert spans(store.run(), "vol") == [("2021-06-01", "2021-06-08")]  # carried for five days
    query = "SELECT ticker, implied_vol, source FROM implied_vols ORDER BY ticker"
    assert store.rows(query) == [("AAA", 0.2, "a.csv"), ("BBB", 0.4, "b.csv")]
    assert store.run() == []


@pytest.mark.parametrize("key", ["prices", "rates", "implied_vols", "splits", "overrides"])
def test_an_unreadable_file_is_refused_while_reading(store, key):
    store.settings[key] = "absent.csv"
    with pytest.raises(InputError, match=r"absent\.csv"):
        read_files(store.data, store.needs)


@pytest.mark.parametrize("settings", [{"start": day("2030-01-01")}, {"end": day("2020-01-01")}])
def test_a_range_without_prices_is_an_error_of_each_ticker(store, settings):
    store.settings.update(settings)
    store.run()
    assert "data.start and data.end" in store.errors()["AAA"]
    assert np.isnan(store.market().adj_close).all()


def test_a_constant_rate_in_percent_is_refused(store):
    store.settings["rates"] = 5
    with pytest.raises(ValueError, match=r"write 5% as 0\.05"):
        store.run()


def test_a_foreign_listing_in_a_file_is_pointed_out(tmp_path):
    store = Store(tmp_path, tickers=["BARC.L"], prices="p.csv", rates=0.0)
    store.write("p.csv", walks(["BARC.L"]))
    store.run()
    assert [issue[:2] for issue in store.issues()] == [("BARC.L", "other_currency")]
    store.settings["currency"] = "GBP"
    store.run()
    assert store.issues() == []


def test_importing_ingest_loads_neither_yfinance_nor_prefect():
    code = "import sys, storage.ingest; sys.exit(bool({'yfinance', 'prefect'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
