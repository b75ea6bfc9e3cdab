"""Option quotes on their way into the store, from files and through the real yfinance."""

import datetime as dt

import polars as pl
import pytest

from risk.instruments.holding import Contract
from storage.ingest.inputs import Needs
from tests.fake_yahoo import FakeYahoo
from tests.storage.ingest.ingesting import Store, bill_rates, day, spans, walks

EXPIRY = day("2021-09-17")
HELD = Contract("AAA", "put", 90.0, EXPIRY)
PRICES = walks(["AAA"])
PRICES = PRICES.with_columns(  # so that AAA closes at 100 on that day
    pl.col("adj_close") * 100 / PRICES.filter(date=day("2021-06-01"))["adj_close"].item()
)
CHAIN = {"P00070000": 0.1, "P00090000": 1.7, "P00100000": 5.2, "P00120000": 20.6, "C00100000": 5.4}


def details(store):
    return dict(store.rows("SELECT kind, detail FROM data_issues"))


def stored(store):
    return store.rows(
        "SELECT date::TEXT, price FROM option_quotes ORDER BY date, type DESC, strike"
    )


class TestFiles:
    @pytest.fixture
    def store(self, tmp_path):
        store = Store(tmp_path, prices="p.csv", rates=0.01, option_quotes="q.csv")
        store.needs = Needs(frozenset({"AAA"}), frozenset({"AAA"}))
        store.write("p.csv", PRICES)
        return store

    def run(self, store, chain, date="2021-06-01"):
        rows = [f"{date},AAA210917{terms},{price}\n" for terms, price in chain.items()]
        store.write("q.csv", "date,contract,price\n" + "".join(rows))
        return store.run()

    def test_quotes_reach_the_market(self, store):
        self.run(store, CHAIN)
        market = store.market()
        quotes = market.quotes["AAA"]
        assert set(quotes.rows) == {market.row(day("2021-06-01"))}
        assert quotes.price[~quotes.is_call].tolist() == [0.1, 1.7, 5.2, 20.6]
        assert quotes.strike[quotes.is_call].tolist() == [100] and not details(store)
        assert not store.market(last="2021-05-28").quotes

    def test_a_store_of_an_older_version_has_none(self, store):
        self.run(store, CHAIN)
        store.con.execute("DROP TABLE option_quotes")
        assert store.market().quotes == {}

    def test_a_change_covers_the_days_that_a_quote_serves(self, store):
        week = [("2021-06-01", "2021-06-08")]
        assert spans(self.run(store, CHAIN), "vol") == week
        assert self.run(store, CHAIN) == []
        [change] = self.run(store, CHAIN | {"P00090000": 1.8})
        assert change.reason == "option quotes of AAA were restated"
        assert spans(self.run(store, {}), "vol") == week and stored(store) == []

    @pytest.mark.parametrize("chain", [CHAIN, {"P00090000": 1.7}, {"P00080000": 0.35}])
    def test_prices_per_contract_are_recognised(self, store, chain):
        self.run(store, {terms: 100 * price for terms, price in chain.items()})
        assert [price for _, price in stored(store)] == pytest.approx(list(chain.values()))
        assert list(details(store)) == ["quotes_per_contract"]

    @pytest.mark.parametrize(
        ("wrong", "why"),
        [({"P00090000": 170}, "1 too dear"), ({"P00120000": 12}, "1 below intrinsic value")],
    )
    def test_an_impossible_price_is_named_until_it_is_mended(self, store, wrong, why):
        self.run(store, CHAIN | wrong)
        assert len(stored(store)) == 4 and why in details(store)["quotes_left_out"]
        self.run(store, CHAIN)
        assert len(stored(store)) == 5 and not details(store)

    def test_only_a_chain_that_was_saved_on_a_holiday_is_of_the_day_before(self, store):
        self.run(store, {"P00090000": 1.7}, "2021-06-05")
        assert not stored(store) and "1 dated on a holiday" in details(store)["quotes_left_out"]
        store.write("q.csv", "Date: June 5, 2021\ncontract,price\nAAA210917P00090000,1.7\n")
        store.run()
        assert stored(store) == [("2021-06-04", 1.7)]

    def test_real_quotes_are_within_the_bounds(self, store, reference):
        path = reference / "data" / "option_quotes.parquet"
        closes = pl.read_parquet(path).group_by("date").agg(close=pl.first("underlying_price"))
        store.write("p.csv", closes.with_columns(ticker=pl.lit("^SPX")))
        store.settings["option_quotes"] = str(path)
        store.needs = Needs(frozenset({"^SPX"}), frozenset({"^SPX"}))
        store.run()
        assert details(store)["quotes_left_out"].endswith(
            "left out: 257 empty, 16 with a large ask and no bid"
        )
        assert len(store.market().quotes["^SPX"].rows) == 69_128 - 273


class TestYahoo:
    @pytest.fixture
    def yahoo(self, monkeypatch):
        yahoo = FakeYahoo(PRICES, bill_rates()).install(monkeypatch)
        yahoo.chain("AAA", 0.3, [EXPIRY], [90, 100])
        return yahoo

    @pytest.fixture
    def store(self, tmp_path, yahoo):
        store = Store(tmp_path, yahoo)
        store.needs = Needs(frozenset({"AAA"}), frozenset({"AAA"}), contracts=frozenset({HELD}))
        return store

    def test_the_expiries_held_are_stored_once_each_evening(self, store):
        for evening in "2021-06-01", "2021-06-02":
            store.run(evening)
            assert "vols" not in store.plan(evening)
        query = "SELECT date::TEXT, expiry, source, count(*) FROM option_quotes GROUP BY ALL"
        assert sorted(store.rows(query)) == [
            ("2021-06-01", EXPIRY, "yahoo", 4),
            ("2021-06-02", EXPIRY, "yahoo", 4),
        ]
        assert not details(store)

    def test_nothing_is_asked_where_yahoo_gives_no_prices(self, store):
        store.write("p.csv", PRICES)
        store.settings["prices"] = "p.csv"
        assert list(store.plan("2021-06-01")) == ["rates"]

    def test_a_file_wins(self, store):
        store.write("q.csv", "date,contract,price\n2021-06-01,AAA210917P00090000,3\n")
        store.settings["option_quotes"] = "q.csv"
        store.run("2021-06-01")
        query = "SELECT price, source FROM option_quotes WHERE type = 'put' AND strike = 90"
        assert store.rows(query) == [(3, "q.csv")] and len(stored(store)) == 4

    def test_the_snapshot_is_solved_with_our_rate_and_dividends(self, store, yahoo):
        yahoo.chain("AAA", 0.19, dividend_yield=0.06)
        store.needs = Needs(frozenset({"AAA"}), frozenset({"AAA"}), dividend_yields={"AAA": 0.06})
        store.run("2021-06-01")
        assert store.rows("SELECT implied_vol FROM implied_vols") == [(pytest.approx(0.19),)]

    @pytest.mark.parametrize("failure", ["bad_crumb", "server_error", "no_chart"])
    @pytest.mark.parametrize("after", [0, 1])
    def test_a_refusal_is_retried_and_is_not_a_want_of_options(self, store, yahoo, failure, after):
        store.run("2021-06-02", dt.time(11))  # prices, while the chain is another day's
        yahoo.fail(failure, "AAA", after=after)
        store.run("2021-06-02", dt.time(8))
        said = "status 401" if failure == "bad_crumb" else "failed with status 500"
        assert store.attempts == 3 and said in details(store)["no_snapshot"]
        assert not store.errors() and not stored(store)
        yahoo.recover()
        yahoo.fail(failure, "AAA", times=2, after=after)
        store.run("2021-06-02", dt.time(8))
        assert store.attempts and len(stored(store)) == 4 and not details(store)

    def test_a_bad_quote_is_a_finding_only_on_a_contract_held(self, store, yahoo):
        yahoo.chain("AAA", 0.3, [EXPIRY], [90, 100], ask=4.0)  # below the bids at the money
        store.run("2021-06-01")
        assert "quotes_left_out" not in details(store)
        yahoo.chain("AAA", 0.3, [EXPIRY], [90, 100, 130], bid=0.05, ask=0.1)
        store.run("2021-06-02")
        assert "quotes_left_out" not in details(store)
        yahoo.chain("AAA", 0.3, [EXPIRY], [90, 100], bid=5.0)
        store.run("2021-06-03")
        assert details(store)["quotes_left_out"].endswith("yahoo are left out: 1 crossed")

    @pytest.mark.parametrize(("second", "vol"), [({}, 0.25), ({"bid": 0, "ask": 0}, 0.3)])
    def test_a_chain_taken_just_after_the_close_gives_way_to_a_sound_one(
        self, store, yahoo, second, vol
    ):
        store.run("2021-06-01", dt.time(16, 2))
        first = stored(store)
        yahoo.chain("AAA", 0.25, [EXPIRY], [90, 100], **second)
        store.run("2021-06-01")
        assert store.rows("SELECT implied_vol FROM implied_vols") == [(pytest.approx(vol, 0.02),)]
        assert len(stored(store)) == len(first) and (stored(store) == first) == bool(second)
        assert store.plan("2021-06-01", dt.time(20)) == {}

    def test_an_empty_chain_is_asked_for_again_in_the_next_run(self, store, yahoo):
        yahoo.chain("AAA", 0.3, [EXPIRY], bid=0, ask=0)
        store.run("2021-06-01")
        assert "no sound quote that expires 2021-09-17" in details(store)["no_snapshot"]
        assert store.plan("2021-06-01")["vols"].requests[0].expiries == (EXPIRY,)
