"""Data that is wrong in ways that look right: each is mended or found, in files and downloads."""

import datetime as dt
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from benchmarks import faults
from storage.errors import InputError
from storage.ingest import adjust, prices
from storage.ingest.adjust import from_file
from storage.ingest.inputs import Needs
from storage.ingest.spin_offs import is_plain
from storage.sources.series.files import read_prices
from storage.sources.spec import FileSource
from storage.sources.yahoo import chains
from storage.sources.yahoo.private import TESTED, ChangedError
from tests.fake_yahoo import FakeYahoo
from tests.storage.ingest.ingesting import Store, day, scaled, spans, trading_days, walks

PRICES = walks(("AAA", "BBB"))
TRUE = PRICES.filter(ticker="AAA")
RETURNS = TRUE["adj_close"].pct_change().to_numpy()[1:]
DAY = "2021-06-02"
ROW = TRUE["date"].to_list().index(day(DAY))


def saved(paid, step, dividend, gain=0.0):
    """As yfinance saves it. All four are shares of the close before DAY; `paid` is the truth."""
    after, close = np.arange(len(TRUE)) >= ROW, TRUE["adj_close"].to_numpy()
    on_day = (np.arange(len(TRUE)) == ROW) * close[ROW - 1]
    close = close * np.where(after, 1 - paid, 1)
    columns = {"Close": close, "Adj Close": close * np.where(after, 1, 1 - step)}
    columns |= {"Dividends": dividend * on_day, "Capital Gains": gain * on_day}
    return pl.DataFrame({"Date": TRUE["date"].cast(pl.String), **columns})


@pytest.fixture
def yahoo(monkeypatch):
    return FakeYahoo(PRICES).install(monkeypatch)


@pytest.fixture(params=["file", "yahoo"])
def holding(request, tmp_path, yahoo):
    def store_of(table, name="store"):
        store = Store(tmp_path / name, yahoo, ["AAA"], rates=0.0)
        if request.param == "file":
            store.write("AAA.csv", table)
            store.settings["prices"] = "AAA.csv"
        else:
            yahoo.serve("AAA", table)
        return store

    return store_of


def suspects(store):
    query = "SELECT kind, date::TEXT FROM data_issues WHERE suspect AND NOT accepted ORDER BY date"
    return store.rows(query)


def overrule(store, *lines):
    store.write("o.csv", "\n".join(["date,ticker,action,amount", *lines]))
    store.settings["overrides"] = "o.csv"


@pytest.mark.parametrize(
    ("shares", "kind", "right"),
    [
        ((0.2, 0.2, 0.2), None, True),
        ((0.2, 0.2, 0.12, 0.08), None, True),
        ((0.1, 0.19, 0.1, 0.09), "double_count", True),
        ((0.01, 0.015, 0.01, 0.005), "double_count", False),
        ((0.03, 0, 0.03), "no_adjustment", True),
        ((0.005, 0.5, 0.005), "adjustment_error", True),
        ((0.005, 0.18, 0.18), "adjustment_error", False),
        ((0.005, 0, 0.18), "adjustment_error", False),
        ((0.15, 0.0015, 0.0015), "adjustment_error", False),
        ((0.02, 0.04, 0.02), "adjustment_error", False),
    ],
    ids=[
        "a large dividend",
        "a dividend and a gain",
        "a gain counted twice",
        "a gain too small to tell",
        "a dividend left out",
        "a step in another unit",
        "a dividend in another currency",
        "the same, left out",
        "a dividend in pounds for pence",
        "a dividend applied twice",
    ],
)
def test_a_step_is_right_or_mended_or_suspect(holding, shares, kind, right):
    store = holding(saved(*shares))
    store.run()
    assert suspects(store) == ([(kind, DAY)] if kind else [])
    assert np.allclose(store.returns(), RETURNS, atol=2e-6, rtol=0) == right
    assert store.market().suspects == ({"AAA": [(day(DAY), kind)]} if kind else {})
    before = store.contents()
    assert store.run() == [] and store.contents() == before


@pytest.mark.parametrize("dropped", [["Dividends"], ["Close"]], ids=["no payouts", "one close"])
def test_an_invented_return_shows_with_fewer_columns(tmp_path, dropped):
    store = Store(tmp_path, tickers=["AAA"], prices="AAA.csv", rates=0.0)
    store.write("AAA.csv", saved(0.005, 0.18, 0.18).drop(dropped))
    store.run()
    assert suspects(store) == [("adjustment_error", DAY)]


@pytest.mark.parametrize(
    "listed",
    [pl.col("Dividends").shift(20), pl.lit(2.0), pl.lit("ask")],
    ids=["on the day it is paid", "a running figure", "unreadable"],
)
def test_a_column_that_is_not_of_ex_dates_mends_nothing(tmp_path, listed):
    store = Store(tmp_path, tickers=["AAA"], prices="AAA.csv", rates=0.0)
    store.write("AAA.csv", saved(0.01, 0.01, 0.01).with_columns(Dividends=listed))
    store.run()
    assert not store.issues()
    assert_allclose(store.returns(), RETURNS, atol=1e-9)


def test_the_user_gives_the_true_dividend_and_can_take_it_back(holding):
    store = holding(saved(0.005, 0.18, 0.18))
    store.run()
    overrule(store, f"{DAY},AAA,dividend,{0.005 * TRUE['adj_close'][ROW - 1]}")
    assert spans(store.run(), "returns") == [(DAY, DAY)] and not store.issues()
    assert_allclose(store.returns(), RETURNS, atol=2e-6)
    overrule(store, f"{DAY},AAA,dividend,")
    with pytest.raises(InputError, match="needs an amount"):
        store.run()
    del store.settings["overrides"]
    store.run()
    assert suspects(store) == [("adjustment_error", DAY)]
    overrule(store, f"{DAY},AAA,accept,")
    assert spans(store.run(), "check") == [(DAY, DAY)] and not suspects(store)


def test_a_store_with_a_gain_counted_twice_heals(holding, monkeypatch):
    store = holding(saved(0.1, 0.19, 0.1, 0.09))
    with monkeypatch.context() as before:
        before.setattr(adjust, "mend_payouts", lambda dates, close, adjusted, *_: (adjusted, []))
        store.run("2021-12-31")
    assert store.returns()[ROW - 1] > 0.08
    store.settings["end"] = day("2021-12-31")
    changes = store.run("2022-01-07")
    assert spans(changes, "returns") == spans(changes, "check") == [(DAY, DAY)]
    assert_allclose(store.returns(), RETURNS, atol=2e-6)


def test_evenings_around_a_mend_end_like_one_run(holding):
    daily, whole = (holding(saved(0.1, 0.19, 0.1, 0.09), name) for name in ("daily", "whole"))
    daily.run("2021-06-01")
    for evening in DAY, "2021-06-03", "2021-06-08":
        assert min(change.first for change in daily.run(evening)) > day("2021-06-01")
    whole.run("2021-06-08")
    query = "SELECT * EXCLUDE run_id FROM data_issues"
    assert daily.rows(query) == whole.rows(query) != []
    assert_allclose(daily.returns(), whole.returns(), atol=2e-6)


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("4063-T-1d-bad-stock-split", {"split_mended"}),
        ("8TRA-DE-1d-missing-div-adjust", {"no_adjustment"}),
        ("DODFX-1d-cg-double-count", {"double_count"}),
        ("JENYX-1d-cg-double-count", {"double_count"}),
        ("AET-L-1d-100x-error", {"unit_error"}),
        ("CALM-1d-no-bad-divs", set()),
    ],
)
def test_yahoos_real_faults(reference, holding, name, kinds):
    folder, found = reference / "files" / "yahoo_faults", []
    for path in sorted(folder.glob(f"{name}*.csv"), key=lambda path: len(path.name)):
        table = pl.read_csv(path, infer_schema_length=None)
        store = holding(table, path.stem)
        store.run(table[:, 0].max()[:10])
        found.append(({kind for kind, _ in suspects(store)}, store.prices()))
    assert [each for each, _ in found] == [kinds, set()][: len(found)]
    if kinds - {"unit_error"}:
        for column in "close", "adj_close":
            ours, theirs = (rows[column].pct_change()[1:] for _, rows in found)
            assert_allclose(ours, theirs, atol=2e-5)


def test_a_file_is_read_with_its_payouts(tmp_path):
    path = tmp_path / "AAA.csv"
    path.write_text(
        "Date;Close;Adj Close;Ertrag\n2021-06-01;100,0;100,0;\n2021-06-02;98,5;98,5;1,5\n"
    )
    rows = read_prices(FileSource(path=str(path), columns={"dividend": "Ertrag"}))
    assert_allclose(from_file(rows, {}).history.adj_close, [98.5, 98.5])


def test_a_reply_that_drops_a_few_weeks_is_found(tmp_path, yahoo):
    store = Store(tmp_path, yahoo, ["AAA"], rates=0.0)
    store.run("2021-12-01")
    for lost in trading_days("2021-03-01", "2021-03-19").tolist():  # under a tenth
        yahoo.omit("AAA", lost, until=day("2021-12-09"))
    store.run("2021-12-08")
    assert store.issues() == [("AAA", "short_history", "2021-03-01", "2021-03-19")]
    store.run("2021-12-09")
    assert not store.issues()


def test_a_file_that_loses_its_first_weeks_is_found(tmp_path):
    store = Store(tmp_path, tickers=["AAA"], prices="p.csv", rates=0.0)
    for rows in TRUE, TRUE[15:]:
        store.write("p.csv", rows)
        store.run()
    assert store.issues() == [("AAA", "short_history", "2021-01-04", "2021-01-25")]


class TestSpinOffs:
    def test_which_ratios_are_those_of_splits(self):
        plain = [2, 50, 1.5, 4 / 3, 1.333, 1.25, 2.5, 1.1, 1.05, 1.03, 0.125, 1 / 35, 0.0667, 0.4]
        assert all(map(is_plain, plain))
        assert not any(map(is_plain, [1.281, 1.253, 1.324, 1.048, 1.054, 1.196, 2.376, 0.954]))

    def test_one_changes_no_share_count_unless_the_user_says_so(self, tmp_path, yahoo, monkeypatch):
        yahoo.split("AAA", day(DAY), 1.253)
        store = Store(tmp_path, yahoo, ["AAA"], rates=0.0)
        with monkeypatch.context() as before:
            before.setattr(prices, "find_spin_offs", lambda *_: (frozenset(), []))
            store.run()
        for line, shares, found in (
            ("2021-01-04,AAA,accept,", 1, [("spin_off", DAY)]),
            (f"{DAY},AAA,split,", 1.253, []),
            (f"{DAY},AAA,Spin-off,", 1, []),
        ):
            overrule(store, line)
            assert spans(store.run(), "split") == [(DAY, DAY)] and yahoo.log == []
            market = store.market()
            assert suspects(store) == found and market.splits.prod() == shares
            assert (market.unlisted_splits(0) == 1).all()
            assert_allclose(store.prices()["close"], yahoo.traded("AAA")["close"], rtol=1e-6)
            assert_allclose(store.returns(), RETURNS, atol=2e-6)
        assert store.run() == []

    def test_a_plain_ratio_can_be_one_and_a_listed_odd_one_stays_a_split(self, tmp_path):
        store = Store(tmp_path, tickers=["AAA"], prices="p.csv", splits="s.csv", rates=0.0)
        store.write("p.csv", TRUE)
        store.write("s.csv", f"date,ticker,ratio\n2021-03-01,AAA,1.5\n{DAY},AAA,1.025\n")
        overrule(store, "2021-03-01,AAA,spin_off,", "2021-03-02,AAA,split,")
        store.run()
        assert store.rows("SELECT ratio FROM splits") == [(1.025,)]
        assert store.rows("SELECT ratio FROM internal.spin_offs") == [(1.5,)]
        assert (store.market().unlisted_splits(0) == 1).all()
        assert [issue[1] for issue in store.issues()] == ["odd_split", "unused_override"]


def test_a_bar_fetched_just_after_the_close_is_fetched_again(tmp_path, yahoo):
    store = Store(tmp_path, yahoo, ["AAA"], rates=0.0, download={"retries": 0})
    store.run("2021-06-01")
    yahoo.misprice("AAA", day(DAY), 1.004)
    store.run(DAY, dt.time(16, 2))
    yahoo.fail("outage")
    store.run(DAY, dt.time(17, 30))
    assert suspects(store) == [("provisional", DAY)]
    yahoo.recover()
    yahoo.misprice("AAA", day(DAY), 1 / 1.004)
    assert spans(store.run(DAY), "returns") == [(DAY, DAY)] and not store.issues()
    assert [asked.start for asked in yahoo.log] == [day("2021-05-19")]
    assert_allclose(store.returns(), RETURNS[:ROW], atol=2e-6)
    assert store.plan(DAY, dt.time(20)) == {}


class TestCrashes:
    DIP = scaled(walks(("AAA", "BBB", "SPY")), 0.72, DAY)

    def found(self, folder, rows, tickers=("AAA",)):
        store = Store(folder, prices="p.csv", rates=0.0)
        store.needs = Needs(frozenset(tickers), optional=frozenset({"SPY"}))
        store.write("p.csv", rows)
        store.run()
        return [issue[:2] for issue in store.issues() if issue[0] == tickers[0]]

    def test_a_fall_is_no_spike_on_a_day_when_the_market_fell(self, tmp_path):
        assert self.found(tmp_path, self.DIP) == [("AAA", "spike")]
        assert self.found(tmp_path, scaled(self.DIP, 0.89, DAY, ticker="SPY")) == []

    def test_other_holdings_have_no_say(self, tmp_path):
        rows = scaled(self.DIP, 0.8, DAY, ticker="BBB").filter(pl.col("ticker") != "SPY")
        assert self.found(tmp_path, rows, ("AAA", "BBB")) == [("AAA", "spike")]

    def test_with_no_index_a_wild_week_shows_the_crash(self, tmp_path):
        rows = self.DIP.filter(ticker="AAA")
        for wild in "2021-05-25", "2021-05-27":
            rows = scaled(rows, 0.9, wild)
        assert self.found(tmp_path, rows) == []

    def test_a_volatility_index_may_double_but_not_change_its_unit(self, tmp_path):
        for factor, found in (2.1, []), (100, [("^VIX", "unit_error")]):
            rows = scaled(TRUE, factor, DAY, "2021-12-31").with_columns(ticker=pl.lit("^VIX"))
            assert self.found(tmp_path, rows, ("^VIX",)) == found

    @pytest.mark.parametrize("index", [True, False])
    def test_march_2020_was_real(self, tmp_path, reference, index):
        rows = pl.concat(
            pl.scan_parquet(reference / "data" / f"{name}.parquet")
            .filter(pl.col("ticker").is_in(["GCO", "SAFE", *["SPY"] * index]))
            .select(pl.col("date").cast(pl.Date), "ticker", pl.col("adj_close").cast(pl.Float64))
            .filter(pl.col("date").dt.year().is_in([2019, 2020]))
            .collect()
            for name in ("ohlcv", "prices")
        )
        for ticker in "GCO", "SAFE":  # what is left is a fall of over a third, and not suspect
            assert self.found(tmp_path, rows, (ticker,)) == [(ticker, "jump")]

    def test_real_prices_that_no_threshold_was_tuned_on_raise_few_alarms(self, reference):
        tuned, large = faults._series("ohlcv"), faults._series("prices")
        rest = faults._series("wide") | large | faults._series("world")
        unseen = [history for ticker, history in rest.items() if ticker not in tuned]
        alarms = [found for history in unseen for found in faults._moves(history, large["SPY"])]
        assert sum(map(len, unseen)) > 290_000
        assert len(alarms) <= 3 and sum(found.suspect for found in alarms) <= 1


class TestYfinance:
    @pytest.fixture
    def store(self, tmp_path, yahoo):
        yahoo.chain("AAA", 0.3)
        store = Store(tmp_path, yahoo, rates=0.0, download={"retries": 0})
        store.needs = Needs(frozenset(), frozenset({"AAA"}))
        return store

    @pytest.mark.parametrize(
        "name",
        [
            "data.YfData.cache_get",
            "cache._TzDBManager",
            "cache._TzCacheManager._tz_cache",
            "cache._CookieCacheManager._Cookie_cache",
            "const._BASE_URL_",
        ],
    )
    def test_a_private_name_that_has_gone_is_named(self, store, monkeypatch, name):
        monkeypatch.delattr(f"yfinance.{name}")
        store.run(DAY)
        details = [detail for (detail,) in store.rows("SELECT detail FROM data_issues")]
        assert any(f"has no {name}" in detail and TESTED in detail for detail in details)

    def test_so_is_the_getter_of_chains(self):
        with pytest.raises(ChangedError, match=r"has no _data\.get"):
            chains._results(SimpleNamespace(ticker="AAA"))

    def test_so_is_the_maker_of_sessions(self, tmp_path, monkeypatch):
        monkeypatch.delattr("yfinance._http.new_session")
        monkeypatch.setattr("yfinance.Ticker", None)  # whatever happens, nothing is asked
        store = Store(tmp_path, tickers=["AAA"], rates=0.0, download={"retries": 0})
        store.run(DAY)
        assert "has no _http.new_session" in store.errors()["AAA"]

    def test_the_versions_that_it_advises_are_those_required(self):
        project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())
        assert TESTED in project["project"]["dependencies"]

    @pytest.mark.parametrize("known", [False, True])
    def test_a_refusal_says_what_to_do(self, store, yahoo, known):
        if known:
            store.run("2021-06-01")
        yahoo.fail("bad_crumb")
        store.run(DAY)
        details = dict(store.rows("SELECT kind, detail FROM data_issues"))
        for kind in "download_failed", "no_snapshot":
            assert "status 401" in details[kind] and "raw/.yfinance" in details[kind]
