"""Exchange rates, yields and spreads on their way into the store and the market."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from storage.ingest.inputs import Needs
from tests.fake_yahoo import FakeYahoo
from tests.storage.ingest.ingesting import Store, bill_rates, day, spans, trading_days, walks

DAYS = trading_days()
WEEKDAYS = np.arange("2021-01-04", "2022-01-08", dtype="M8[D]")
WEEKDAYS = WEEKDAYS[np.is_busday(WEEKDAYS)]


def walk(level, seed, days=DAYS):
    return level * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.003, len(days))))


PAIRS = pl.DataFrame(
    {"date": DAYS, "EURUSD": walk(1.2, 1), "EURGBP": walk(0.87, 2), "USDJPY": walk(105, 3)}
)
CURVE = pl.DataFrame({"date": DAYS, "2Y": walk(0.5, 4), "10Y": walk(1.5, 5)})
TRUE = {"EURUSD=X": walk(1.2, 6, WEEKDAYS), "JPY=X": walk(105, 7, WEEKDAYS)}


def needing(store, *groups):
    store.needs = Needs(store.needs.tickers, series=frozenset(groups))
    return store


def filed(tmp_path, *groups, pairs=PAIRS, curve=CURVE, **settings):
    settings = {"fx": "fx.csv", "curves": "curve.csv", "rates": 0.01} | settings
    store = needing(Store(tmp_path, tickers=(), **settings), *groups)
    store.write("fx.csv", pairs)
    store.write("curve.csv", curve)
    return store


def edited(frame, column, value, first, last=None):
    hit = pl.col("date").is_between(day(first), day(last or first))
    return frame.with_columns(pl.when(hit).then(value).otherwise(column).alias(column))


@pytest.fixture
def yahoo(monkeypatch):
    """Its pairs are a day late, as the real one's are."""
    series = {symbol: (WEEKDAYS[1:], rate[:-1]) for symbol, rate in TRUE.items()}
    series |= {s: (DAYS, walk(y, 8)) for s, y in {"^FVX": 1, "^TNX": 1.5, "^TYX": 2}.items()}
    frames = [
        pl.DataFrame({"date": dates, "ticker": symbol, "adj_close": values})
        for symbol, (dates, values) in series.items()
    ]
    return FakeYahoo(pl.concat([walks(), *frames]), bill_rates()).install(monkeypatch)


@pytest.mark.parametrize("home", ["USD", "EUR", "GBP", "JPY"])
def test_crosses(tmp_path, home):
    _, dollars, pounds, yen = PAIRS
    per_euro = {"EUR": dollars * 0 + 1, "USD": dollars, "GBP": pounds, "JPY": dollars * yen}
    store = filed(tmp_path, *(f"fx:{code}" for code in per_euro), currency=home)
    store.run()
    series = store.market().series
    assert len(series) == 3 and store.issues() == []
    for code in per_euro.keys() - {home}:
        assert series[f"fx:{code}"] == pytest.approx((per_euro[home] / per_euro[code]).to_numpy())


def test_files_alone_set_the_markets_rows_and_a_rerun_changes_nothing(tmp_path):
    store = filed(tmp_path, "yield:USD", "spread:ig", spreads="spreads.csv")
    store.write("spreads.csv", CURVE.select("date", IG=1.25))
    store.run("2022-06-01")
    market = store.market()
    assert store.intake.files.last_price_date == day("2021-12-31") and len(market) == len(DAYS)
    assert list(market.series) == ["spread:ig", "yield:USD:10Y", "yield:USD:2Y"]
    assert market.series["yield:USD:10Y"] == pytest.approx(CURVE["10Y"].to_numpy() / 100)
    assert market.series["spread:ig"][0] == 0.0125
    assert store.run("2022-06-01") == [] and store.issues() == []


def test_each_day_is_from_the_first_source_that_has_it(tmp_path):
    store = filed(tmp_path, "fx:JPY", fx=["old.csv", "fx.csv"])
    store.write("old.csv", "date,DEXJPUS\n2021-01-05,100\n")
    store.run()
    query = "SELECT rate, source FROM fx_rates WHERE currency = 'JPY' ORDER BY date LIMIT 2"
    assert store.rows(query) == [(1 / PAIRS["USDJPY"][0], "fx.csv"), (0.01, "old.csv")]


def test_a_restated_leg_changes_its_crosses(tmp_path):
    store = filed(tmp_path, "fx:GBP", "fx:JPY")
    store.run()
    store.write("fx.csv", edited(PAIRS, "EURUSD", pl.col("EURUSD") * 1.001, "2021-06-15"))
    changes = store.run()
    assert spans(changes, "returns", "fx:GBP") == [("2021-06-15", "2021-06-15")]
    assert not spans(changes, "returns", "fx:JPY")
    assert changes[-1].reason == "exchange rates of fx:GBP were restated"


def test_what_is_missing_or_misquoted_is_named_and_never_one(tmp_path):
    pairs = PAIRS.with_columns(EURUSD=1 / pl.col("EURUSD"))
    groups = "fx:EUR", "fx:GBP", "fx:JPY", "fx:CHF", "yield:EUR", "spread:hy"
    store = filed(tmp_path, *groups, pairs=pairs)
    store.run()
    market = store.market()
    assert list(market.series) == ["fx:JPY"] and not market.awaited
    assert np.isnan(market.fx("EUR")).all()
    assert "name it USDEUR" in market.unavailable["fx:GBP"]
    assert "data.curves has nothing for EUR" in market.unavailable["yield:EUR"]
    assert market.unavailable["spread:hy"] == "data.spreads is not set"
    assert ("fx:EUR", "inverted", "2021-01-04", "2021-12-31") in store.issues()
    needing(store).run()
    assert store.issues() == []


def test_findings(tmp_path):
    pairs = edited(PAIRS, "EURUSD", pl.col("EURUSD") * 1.06, "2021-03-08")
    pairs = edited(pairs, "EURUSD", None, "2021-04-05", "2021-04-09")
    pairs = edited(pairs, "EURUSD", None, "2021-05-03")  # a holiday
    pairs = edited(pairs, "EURUSD", 1 / pl.col("EURUSD"), "2021-12-01", "2021-12-31")
    pairs = edited(pairs, "USDJPY", 101.0, "2021-06-01", "2021-06-08")
    pairs = edited(pairs, "USDJPY", None, "2021-12-20", "2021-12-31")
    curve = edited(CURVE, "2Y", None, "2021-02-01", "2021-02-26")
    curve = edited(curve, "10Y", pl.col("10Y") / 100, "2021-10-01", "2021-12-31")
    store = filed(tmp_path, "fx:EUR", "fx:JPY", "yield:USD", pairs=pairs, curve=curve)
    store.run()
    assert store.issues() == [
        ("fx:EUR", "gap", "2021-04-05", "2021-04-09"),
        ("fx:EUR", "inverted", "2021-12-01", "2021-12-01"),
        ("fx:EUR", "spike", "2021-03-08", "2021-03-08"),
        ("fx:JPY", "frozen", "2021-06-02", "2021-06-08"),
        ("fx:JPY", "stale", "2021-12-20", "2021-12-31"),
        ("yield:USD", "missing_tenor", "2021-02-01", "2021-02-26"),
        ("yield:USD", "unit_error", "2021-10-01", "2021-10-01"),
    ]
    assert store.market().suspects["yield:USD"] == [(day("2021-10-01"), "unit_error")]


def test_overrides_correct_drop_and_accept_and_can_be_lifted(tmp_path):
    pairs = edited(PAIRS, "EURUSD", pl.col("EURUSD") * 1.06, "2021-03-08")
    store = filed(tmp_path, "fx:EUR", "fx:JPY", "yield:USD", pairs=pairs)
    store.run()
    before = store.market()
    store.settings["overrides"] = "overrides.csv"
    store.write(
        "overrides.csv",
        "date,ticker,action,close\n2021-03-08,fx:eur,accept,\n2021-01-04,JPY=X,correct,104\n"
        "2021-01-05,yield:USD:2Y,correct,-0.1\n2021-01-06,yield:USD:10Y,drop,\n"
        "2021-01-06,yield:USD:7Y,drop,\n",
    )
    changes, market = store.run(), store.market()
    assert spans(changes, "check", "fx:EUR") and "fx:EUR" not in market.suspects
    assert market.series["fx:JPY"][0] == 1 / 104 and market.series["yield:USD:2Y"][1] == -0.001
    assert np.isnan(market.series["yield:USD:10Y"][2])
    assert ("yield:USD", "unused_override", "2021-01-06", "2021-01-06") in store.issues()
    del store.settings["overrides"]
    store.run()
    np.testing.assert_equal(store.market().series, before.series)
    assert store.market().suspects == before.suspects


def test_yahoo_is_asked_only_where_it_serves_prices_and_a_book_needs_it(tmp_path, yahoo):
    Store(tmp_path, yahoo).run()
    assert set(yahoo.asked()) == {"AAA", "BBB", "^IRX"}
    store = needing(Store(tmp_path, yahoo, prices="p.csv", rates=0.01), "fx:EUR", "yield:USD")
    store.write("p.csv", walks())
    store.run()
    assert yahoo.log == [] and store.market().unavailable["fx:EUR"] == "data.fx is not set"
    store = filed(tmp_path, "fx:EUR", fx=["fx.csv", "yahoo"])
    store.yahoo = yahoo
    store.run()
    assert yahoo.log == []


def test_yahoos_rates_are_dated_right_and_evenings_equal_one_download(tmp_path, yahoo):
    daily, once = (
        needing(Store(tmp_path, yahoo, (), currency="EUR", rates=0.01), "fx:JPY") for _ in "ab"
    )
    daily.run("2021-11-22")
    changes = daily.run("2021-11-23")
    assert {(a.symbol, a.start) for a in yahoo.log} == {(s, day("2021-11-08")) for s in TRUE}
    assert [c.reason.split()[-1] for c in changes if c.ticker] == ["restated", "added"]
    assert daily.run("2021-11-23") == [] and yahoo.log == []
    for evening in "2021-11-24", "2021-11-26", "2021-11-29":
        daily.run(evening)
    once.run("2021-11-29")
    query = "FROM fx_rates ORDER BY date"
    assert daily.rows(query) == once.rows(query)
    *settled, newest = daily.rows(query)
    true = dict(zip(WEEKDAYS.tolist(), 1 / TRUE["JPY=X"] / TRUE["EURUSD=X"], strict=True))
    assert [r[2] for r in settled] == pytest.approx([true[r[0]] for r in settled], rel=1e-6)
    assert (newest[0], newest[3]) == (day("2021-11-29"), "yahoo (provisional)")
    assert list((tmp_path / "raw" / "series").glob("*.parquet"))


def test_a_live_bars_close_is_not_given_to_the_day_before(tmp_path, yahoo):
    def live(result):
        result["indicators"]["quote"][0]["close"][-1] = 1.25

    yahoo.edits["EURUSD=X"] = live
    store = needing(Store(tmp_path, yahoo, (), rates=0.01), "fx:EUR")
    store.run()
    yesterday = TRUE["EURUSD=X"][np.searchsorted(WEEKDAYS, DAYS[-2])]
    assert store.market().series["fx:EUR"][-2:] == pytest.approx([yesterday, 1.25])


@pytest.mark.parametrize(
    ("symbol", "subject", "table"),
    [("^TNX", "yield:USD", "yields"), ("^IRX", None, "rates")],
)
def test_a_yield_fetched_just_after_the_close_is_fetched_again(
    tmp_path, yahoo, symbol, subject, table
):
    groups, query = filter(None, [subject]), f"FROM {table} ORDER BY ALL"
    early, late = (Store(tmp_path, yahoo, (), download={"retries": 0}) for _ in "ab")
    late.needs = needing(early, *groups).needs
    late.run("2021-11-23")
    early.run("2021-11-22")
    yahoo.misprice(symbol, day("2021-11-23"), 1.02)
    early.run("2021-11-23", dt.time(16, 2))
    yahoo.fail("outage")
    early.run("2021-11-23", dt.time(17, 30))
    assert (subject, "provisional") in [issue[:2] for issue in early.issues()]
    assert early.rows(query) != late.rows(query)
    yahoo.recover()
    yahoo.misprice(symbol, day("2021-11-23"), 1 / 1.02)
    early.run("2021-11-23")
    assert early.rows(query) == late.rows(query) and not early.issues()
    assert early.run("2021-11-23", dt.time(20)) == [] and yahoo.log == []


def test_a_run_at_noon_does_not_stand_for_the_evenings(tmp_path, yahoo):
    store = needing(Store(tmp_path, yahoo, (), rates=0.01), "fx:EUR")
    store.run("2021-12-30", dt.time(12))
    store.run("2021-12-30")
    today = TRUE["EURUSD=X"][np.searchsorted(WEEKDAYS, DAYS[-3])]  # as the fake quotes it
    assert store.market().series["fx:EUR"][-2] == pytest.approx(today)


def test_yahoos_curve(tmp_path, yahoo):
    store = needing(Store(tmp_path, yahoo, ()), "yield:USD")
    store.run()
    curve = store.market().group("yield:USD")
    assert set(curve) == {"3M", "5Y", "10Y", "30Y"}
    price = 100 * (1 - 0.02 * 91 / 360)
    assert curve["3M"][-1] == pytest.approx((100 / price - 1) * 365 / 91)


def test_a_failed_download_is_retried_and_then_awaited(tmp_path, yahoo):
    store = needing(Store(tmp_path, yahoo, (), rates=0.01), "fx:EUR", "fx:JPY", "fx:XXX")
    yahoo.fail("outage", "JPY=X")
    yahoo.fail("outage", "EURUSD=X", times=2)
    store.run()
    market = store.market()
    assert list(market.series) == ["fx:EUR"] and market.awaited == {"fx:JPY"}
    assert "does not know" in market.unavailable["fx:XXX"]
    yahoo.recover()
    store.run()
    assert "EURUSD=X" not in yahoo.asked() and not store.market().awaited


def test_a_file_after_yahoo_stands_in(tmp_path, yahoo):
    store = filed(tmp_path, "fx:EUR", fx=["yahoo", "fx.csv"])
    yahoo.fail("outage")
    store.run()
    assert not store.market().unavailable and store.issues()[0][1] == "next_source"


def test_a_currency_that_a_reply_reveals_comes_in_the_same_run(tmp_path, yahoo):
    yahoo.currencies["AAA"] = "EUR"
    store = Store(tmp_path, yahoo)
    store.run()
    assert list(store.market().series) == ["fx:EUR"]


def test_a_store_of_an_older_version_has_no_series(tmp_path):
    store = filed(tmp_path)
    store.con.execute("DROP TABLE internal.needed_series")
    assert store.market().series == {}
