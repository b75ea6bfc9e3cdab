"""Highs, lows and volumes, from each kind of source into the store and the market."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.fake_yahoo import FakeYahoo
from tests.storage.ingest.ingesting import Store, day, edited, spans, walks, with_bars
from tests.storage.ingest.test_function import Vendor

TRUE = with_bars(walks())
AAA = TRUE.filter(ticker="AAA")
RANGES, VOLUME = np.log(AAA["high"] / AAA["low"]).to_numpy(), AAA["volume"].to_numpy()
SPLIT, WHOLE = day("2021-06-02"), day("1970-01-02")
# Of a 4-for-1 split, and a dividend of 2% on the same day.
SHARES = pl.when(pl.col("date") < SPLIT).then(1.0).otherwise(4.0)
PAID = pl.when(pl.col("date") < SPLIT).then(1.0).otherwise(0.98)


def using_bars(store):
    store.needs = replace(store.needs, bars=store.needs.tickers)
    return store


def on_file(folder, prices=TRUE, **settings):
    store = using_bars(Store(folder, prices="p.csv", rates=0.0, **settings))
    store.write("p.csv", prices)
    return store


def assert_true_bars(store, rows=None):
    market, stored = store.market(), store.prices()
    rows = rows or len(AAA)
    assert len(stored) == rows
    assert_allclose(market.ranges[:rows, 0], RANGES[:rows], atol=1e-6)
    assert_allclose(market.volume[:rows, 0] / market.volume[0, 0], VOLUME[:rows] / VOLUME[0], 1e-5)
    assert_allclose(stored["high"] / stored["close"], (AAA["high"] / AAA["adj_close"])[:rows], 1e-6)


@pytest.fixture
def yahoo(monkeypatch):
    return FakeYahoo(TRUE).install(monkeypatch)


@pytest.fixture
def store(tmp_path, yahoo):
    return using_bars(Store(tmp_path, yahoo, rates=0.0))


@pytest.mark.parametrize("ratio", [4, 1.5, 0.1])
def test_yahoos_bars_are_as_traded_and_a_split_or_dividend_restates_none(store, yahoo, ratio):
    yahoo.split("AAA", SPLIT, ratio)
    yahoo.dividend("AAA", day("2021-06-03"))
    store.run("2021-06-01")
    before = store.prices().select("high", "low", "volume")
    for on in "2021-06-02", "2021-06-03", "2021-06-04":
        assert spans(store.run(on), "bar") == [(on, on)]
    assert store.prices().select(before.columns).head(len(before)).equals(before)
    assert_array_equal(before["volume"], VOLUME[: len(before)])
    assert store.prices()["volume"][-1] == pytest.approx(ratio * VOLUME[len(before) + 2], abs=1)
    assert_true_bars(store, len(before) + 3)
    assert store.issues() == []
    assert {"high", "low"} < set(pl.read_parquet(store.folder / "raw/prices").columns)


def test_yahoo_corrects_a_bar(store, yahoo):
    yahoo.edits["AAA"] = lambda reply: reply["indicators"]["quote"][0]["low"].__setitem__(-1, 0.01)
    store.run("2021-06-01")
    assert store.issues() == [("AAA", "bar_absurd", "2021-06-01", "2021-06-01")]
    yahoo.edits.clear()
    changes = [change for change in store.run("2021-06-02") if "restated" in change.reason]
    assert [(c.kind, str(c.first), str(c.last)) for c in changes] == [
        ("bar", "2021-06-01", "2021-06-01")
    ]
    assert store.issues() == []


FILES = {
    "one price": TRUE,
    "all as traded": TRUE.with_columns(
        pl.col("high", "low") * PAID / SHARES,
        pl.col("volume") * SHARES,
        close=pl.col("adj_close") * PAID / SHARES,
    ),
    "as Yahoo has them": TRUE.with_columns(
        pl.col("high", "low") * PAID, close=pl.col("adj_close") * PAID
    ),
    "a range that is adjusted": TRUE.with_columns(
        pl.col("volume") * SHARES, close=pl.col("adj_close") * PAID / SHARES
    ),
    "one price as traded": TRUE.with_columns(
        pl.col("high", "low", "adj_close") / SHARES, pl.col("volume") * SHARES
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_files_bars_are_put_on_the_basis_of_its_close(tmp_path, name):
    store = on_file(tmp_path, FILES[name], splits="s.csv")
    store.write("s.csv", f"date,ticker,ratio\n{SPLIT},AAA,4\n{SPLIT},BBB,4\n")
    store.run()
    assert_true_bars(store)
    before = store.contents()
    assert store.issues() == [] and store.run() == [] and store.contents() == before


def test_an_unlisted_split_shows_in_the_closes(tmp_path):
    store = on_file(tmp_path, FILES["all as traded"].with_columns(pl.col("adj_close") * PAID))
    store.run()
    assert_true_bars(store)


def test_a_close_outside_is_not_excused_by_the_adjusted_close(tmp_path):
    prices = TRUE.with_columns(pl.col("high", "low") * 1.1, close=pl.col("adj_close") * 1.1)
    store = on_file(tmp_path, edited(prices, ["high", "low"], 1 / 1.1, "2021-03-01"))
    store.run()
    assert store.issues() == [("AAA", "bar_outside", "2021-03-01", "2021-03-01")]


def spoilt():
    prices = edited(TRUE, "high", 0.9, "2021-02-01", "2021-02-02", "2021-03-15", "2021-11-01")
    prices = edited(edited(prices, "low", 0.01, "2021-04-01"), "volume", 100, "2021-05-03")
    unread = (pl.col("date") == day("2021-07-01")) & (pl.col("ticker") == "AAA")
    return prices.with_columns(
        volume=pl.when(~unread).then("volume").cast(pl.String).fill_null("x")
    )


def test_bad_bars_are_found_in_stretches_and_cost_no_close(tmp_path):
    store = on_file(tmp_path, spoilt())
    store.run()
    assert store.issues() == [
        ("AAA", "bar_absurd", "2021-04-01", "2021-04-01"),
        ("AAA", "bar_inverted", "2021-02-01", "2021-03-15"),
        ("AAA", "bar_inverted", "2021-11-01", "2021-11-01"),
        ("AAA", "bar_unreadable", "2021-07-01", "2021-07-01"),
        ("AAA", "bar_volume", "2021-05-03", "2021-05-03"),
    ]
    market = store.market()
    assert not market.suspects and store.errors() == {}
    assert_array_equal(market.adj_close[:, 0], AAA["adj_close"])
    assert np.isnan(market.ranges).sum(axis=0).tolist() == [5, 0]
    assert np.isnan(market.volume).sum(axis=0).tolist() == [2, 0]

    store.write("p.csv", TRUE)
    assert {change.kind for change in store.run()} == {"bar"} and store.issues() == []
    assert_true_bars(store)


def test_bars_are_stored_but_neither_checked_nor_loaded_unless_a_model_uses_them(tmp_path):
    store = on_file(tmp_path, spoilt())
    store.run()
    store.needs = replace(store.needs, bars=frozenset())
    store.write("p.csv", edited(spoilt(), "low", 0.99, "2021-08-02"))
    assert store.run() == [] and store.issues() == []
    assert store.prices()["low"].count() == len(AAA)
    assert store.market().ranges is store.market().volume is None


def test_bars_that_are_loaded_in_batches_reach_their_own_columns(tmp_path, monkeypatch):
    store = on_file(tmp_path)
    store.run()
    monkeypatch.setattr("storage.market._BARS_AT_ONCE", 1)
    market = store.market()
    assert len(market.tickers) > 1
    for volume, ticker in zip(market.volume.T, market.tickers, strict=True):
        assert_array_equal(volume, TRUE.filter(ticker=ticker)["volume"])


def test_daily_runs_end_as_one_backfill(tmp_path):
    daily, once = on_file(tmp_path / "daily", spoilt()), on_file(tmp_path / "once", spoilt())
    once.run()
    whole = once.market()
    for on in "2021-02-01", "2021-02-02", "2021-04-01", "2021-05-03", "2021-12-31":
        daily.run(on)
        market = daily.market(last=on)
        assert_array_equal(market.ranges, whole.ranges[: len(market)])
        assert_array_equal(market.volume, whole.volume[: len(market)])
    assert daily.issues() == once.issues() and daily.prices().equals(once.prices())


def test_columns_that_leave_a_file_leave_the_store(tmp_path):
    store = on_file(tmp_path)
    store.run()
    store.write("p.csv", TRUE.drop("high", "low"))
    assert spans(store.run(), "bar") == [("2021-01-04", "2021-12-31")]
    assert store.market().ranges is None and store.market().volume is not None


def test_overrides_leave_a_bar_to_be_judged_by_the_new_close_and_can_be_lifted(store, yahoo):
    store.run()
    before = store.prices()
    store.settings["overrides"] = "o.csv"
    store.write("o.csv", "date,ticker,action,close\n2021-03-01,AAA,drop,\n")
    store.run()
    close = before.filter(date=day("2021-04-01"))["close"].item()
    store.write("o.csv", f"date,ticker,action,close\n2021-04-01,AAA,correct,{1.1 * close}\n")
    store.run()
    assert store.issues() == [("AAA", "bar_outside", "2021-04-01", "2021-04-01")]
    del store.settings["overrides"]
    store.run()
    assert yahoo.log == [] and store.prices().equals(before)


def test_a_foreign_bar_is_in_its_own_currency_and_is_not_carried_over_a_holiday(tmp_path):
    easter_monday = day("2021-04-05")
    prices = AAA.filter(pl.col("date") != easter_monday).with_columns(ticker=pl.lit("AAA.L"))
    store = using_bars(Store(tmp_path, tickers=["AAA.L"], rates=0.0, fx="fx.csv"))
    store.settings["prices"] = {"path": "p.csv", "currency": "GBp"}
    store.write("p.csv", prices)
    store.write("fx.csv", AAA.select("date", GBPUSD=1.3 + pl.col("adj_close") / 1e4))
    store.run()
    market = store.market()
    row = market.row(easter_monday)
    assert market.adj_close[row, 0] > 0 and np.isnan(market.volume[row, 0])
    assert np.flatnonzero(np.isnan(market.ranges)).tolist() == [row]
    assert_allclose(market.ranges[:row, 0], RANGES[:row])
    assert_array_equal(store.prices("AAA.L")["high"], prices["high"])


def test_a_function_gives_bars(tmp_path):
    store = using_bars(Vendor(tmp_path, held=TRUE))
    store.run("2021-06-01")
    assert spans(store.run("2021-06-02"), "bar") == [("2021-06-02", "2021-06-02")]
    assert store.calls()[-1][1] == "2021-05-18"
    assert_true_bars(store, len(AAA.filter(pl.col("date") <= SPLIT)))


def as_if_upgraded(store):
    store.run("2021-06-01")
    store.con.execute("UPDATE prices SET high = NULL, low = NULL, volume = NULL")
    store.con.execute("UPDATE internal.feeds SET bars_due = true, digest = 'of closes alone'")
    return len(store.prices())


def whole(yahoo):
    return [entry.symbol for entry in yahoo.log if entry.start == WHOLE]


def test_an_upgraded_store_fetches_its_bars_once(store, yahoo):
    rows = as_if_upgraded(store)
    closes = store.prices().select("close", "adj_close")
    assert {change.kind for change in store.run("2021-06-01")} == {"bar"}
    assert whole(yahoo) == ["AAA", "BBB"] and store.prices().select(closes.columns).equals(closes)
    assert_true_bars(store, rows)
    store.run("2021-06-02")
    assert whole(yahoo) == []


@pytest.mark.parametrize("how", ["rate_limit", "outage", "not_found", "empty", "connection"])
def test_a_failure_of_that_download_costs_nothing_and_it_is_tried_again(store, yahoo, how):
    rows = as_if_upgraded(store)
    yahoo.fail(how, after=2)
    store.run("2021-06-02")
    assert store.errors() == {} and store.issues() == [] and store.attempts == 0
    assert len(store.prices()) == len(store.prices("BBB")) == rows + 1
    assert store.prices()["high"][0] is None
    yahoo.recover()
    store.run("2021-06-02")
    assert_true_bars(store, rows + 1)


def test_a_reload_that_is_due_anyway_serves(store, yahoo):
    as_if_upgraded(store)
    store.run("2021-06-08")
    assert whole(yahoo) == ["AAA", "BBB"] and store.prices()["high"].null_count() == 0
    store.run("2021-06-09")
    assert whole(yahoo) == []


@pytest.mark.parametrize("held", [TRUE, walks()], ids=["with bars", "without"])
def test_an_upgraded_store_asks_a_function_once(tmp_path, held):
    store = using_bars(Vendor(tmp_path, held=held))
    as_if_upgraded(store)
    store.calls()
    store.run("2021-06-01")
    assert store.calls() == [("AAA BBB", "2021-01-04", "2021-06-01")]
    assert store.prices()["high"].has_nulls() == ("high" not in held)
    assert store.run("2021-06-01") == [] and store.calls() == []


def test_an_upgraded_store_reads_its_files_bars(tmp_path):
    store = on_file(tmp_path, TRUE.select("date", "ticker", "adj_close"))
    store.run()
    store.con.execute("UPDATE internal.feeds SET bars_due = true")
    store.write("p.csv", TRUE)
    assert {change.kind for change in store.run()} == {"bar"}
    assert_true_bars(store)


def test_a_bad_cell_in_one_default_series_does_not_cost_the_other(tmp_path):
    store = on_file(tmp_path, walks(("AAA", "BBB", "SPY")).write_csv() + "2021-03-01,^VIX,x\n")
    store.needs = replace(store.needs, optional=frozenset({"SPY", "^VIX"}))
    store.run()
    assert len(store.prices("SPY")) == len(AAA) and store.errors() == {}
