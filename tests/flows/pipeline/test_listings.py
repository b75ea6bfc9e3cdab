"""Foreign listings, from a file or Yahoo to a number."""

import datetime as dt

import exchange_calendars as xcals
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import tailwatch
from flows.pipeline import request
from risk.market.market import Listing
from storage.calendar import load_calendar
from storage.market import load_market
from storage.warehouse.published import open_published
from tests.fake_yahoo import FakeYahoo
from tests.projects import Project, assert_same_results

pytestmark = pytest.mark.long

day = dt.date.fromisoformat
FIRST, LAST = "2017-01-04", "2019-12-30"
LISTED = {
    "JPM": ("XNYS", "USD", 100),
    "SAP.DE": ("XETR", "EUR", 90),
    "BP.L": ("XLON", "GBp", 500),
    "7203.T": ("XTKS", "JPY", 7000),
}
RATES = {"EURUSD": 1.12, "GBPUSD": 1.3, "USDJPY": 110}
WEIGHTS = {"notional": 1e6, "weights": dict.fromkeys(LISTED, 0.25)}


def sessions(exchange, first=FIRST, last=LAST):
    days = xcals.get_calendar(exchange, start="2005-01-01").sessions_in_range(first, last)
    return pl.Series("date", days.to_numpy().astype("M8[D]"))


def walk(seed, level, size, vol):
    steps = np.random.default_rng(seed).normal(0, vol, size).cumsum()
    return (level * np.exp(steps - steps[-1])).round(5)


@pytest.fixture(scope="module")
def prices():
    frames = []
    for seed, (ticker, (exchange, currency, level)) in enumerate(LISTED.items()):
        days = sessions(exchange)
        close = walk(seed, level, len(days), 0.012)
        columns = {"ticker": ticker, "close": close, "adj_close": close, "currency": currency}
        frames.append(pl.DataFrame({"date": days, **columns}))
    return pl.concat(frames)


@pytest.fixture(scope="module")
def fx():
    days = sessions("24/5")
    rates = {pair: walk(9 + i, x, len(days), 0.004) for i, (pair, x) in enumerate(RATES.items())}
    return pl.DataFrame({"date": days, **rates})


def on_files(folder, prices, fx, data=None, **settings):
    data = {"prices": "prices.csv", "rates": 0.01, "fx": "fx.csv"} | (data or {})
    data = {key: value for key, value in data.items() if value is not None}
    project = Project(folder, data=data, **{"portfolios": {"world": WEIGHTS}} | settings)
    project.write_prices(prices)
    fx.write_csv(project.folder / "fx.csv")
    return project


def with_desk(folder, prices, fx, text, data=None):
    project = on_files(folder, prices, fx, data, portfolios={"desk": {"positions": "desk.csv"}})
    project.write("desk.csv", f"Positions as of {LAST}\n{text}")
    project.backfill(LAST)
    return project


def state(project, date=LAST):
    query = "SELECT status, coalesce(detail, '') FROM risk WHERE date = ? AND model = 'hist'"
    return project.sql(f"{query} AND horizon = 1", day(date)).row(0)


def market_of(project, currency="USD", calendar="XNYS"):
    with open_published(project.store) as con:
        return load_market(con, LISTED, load_calendar(calendar), None, day(LAST), currency=currency)


def quoted(prices, ticker, date):
    return prices.filter(ticker=ticker, date=day(date))["close"].item()


@pytest.mark.parametrize(("currency", "calendar"), [("USD", "XNYS"), ("EUR", "XETR")])
def test_var_equals_that_of_converted_prices(tmp_path, reference, currency, calendar):
    first, last = "2016-01-04", "2019-12-30"
    tickers = ["BP.L", "SAP.DE", "NESN.SW", "7203.T", "RY.TO"]
    own = dict(zip(tickers, ["XLON", "XETR", "XSWX", "XTKS", "XTSE"], strict=True))
    between = pl.col("date").is_between(day(first), day(last))
    world = pl.read_parquet(reference / "data/world.parquet").with_columns(pl.col("date").dt.date())
    world = world.filter(between, pl.col("ticker").is_in(tickers)).drop("close").sort("date")
    ecb = pl.read_parquet(reference / "data/fx.parquet").with_columns(pl.col("date").dt.date())
    ecb = ecb.filter(between).pivot("currency", index="date", values="per_eur").sort("date")
    pairs = ecb.select("date", pl.col("USD", "GBP", "CHF", "JPY", "CAD").name.prefix("EUR"))
    books = {"bp": ["BP.L"], "toyota": ["7203.T"], "all": tickers}
    portfolios = {name: {"notional": 1e6, "weights": held} for name, held in books.items()}
    settings = {"portfolios": portfolios, "calendar": calendar}
    ours = on_files(tmp_path / "ours", world, pairs, {"currency": currency}, **settings)

    days = sessions(calendar, first, last).to_frame()
    per_eur = days.join_asof(ecb.with_columns(EUR=1.0), on="date")
    converted = days
    for ticker in tickers:
        rows = world.filter(ticker=ticker)
        code, unit = rows["currency"][0].upper(), 0.01 if ticker == "BP.L" else 1.0
        due = (
            sessions(own[ticker], first, last)
            .to_frame()
            .join(rows, on="date", how="full", coalesce=True)
        )
        local = days.join_asof(due.sort("date"), on="date")["adj_close"]
        price = local * unit * per_eur[currency] / per_eur[code]
        converted = converted.with_columns(price.alias(ticker))
    plain = {"currency": currency, "fx": None}
    theirs = on_files(tmp_path / "theirs", converted, pairs, plain, **settings)
    found = []
    for project in ours, theirs:
        project.backfill("2019-01-02")
        # Over several days, a book of several exchanges also has its lagged covariance.
        rows = project.table("risk", "horizon = 1 OR portfolio <> 'all'")
        found.append(rows.select("portfolio", "model", "date", "var", "es"))
    assert found[0]["var"].null_count() == 0 and len(found[0]) > 5000
    assert_frame_equal(*found, rel_tol=1e-9)


def test_prices_stay_as_quoted_and_holidays_are_no_fault(tmp_path, prices, fx):
    project = on_files(tmp_path, prices, fx)
    project.backfill("2019-04-01")
    assert project.sql("SELECT ticker, currency, exchange FROM tickers ORDER BY 1").rows() == [
        ("7203.T", "JPY", "XTKS"),
        ("BP.L", "GBp", "XLON"),
        ("JPM", "USD", None),
        ("SAP.DE", "EUR", "XETR"),
    ]
    assert project.value("SELECT count(*) FROM prices") == len(prices)
    assert project.sql("FROM data_issues").is_empty()
    # Tokyo was shut from 27 April to 6 May, for longer than a gap is carried.
    found = project.sql("SELECT DISTINCT status, detail FROM risk WHERE horizon = 1")
    assert found.rows() == [("ok", None)]
    assert project.command("report") == 0
    market = market_of(project)
    assert market.listings == {
        "SAP.DE": Listing("EUR", 1, 4.5),
        "BP.L": Listing("GBP", 0.01, 4.5),
        "7203.T": Listing("JPY", 1, 14),
    }
    shown = project.sql("FROM internal.converted_prices").pivot("ticker", index="date")
    shown = shown.sort("date").select(market.tickers).to_numpy()
    np.testing.assert_allclose(shown, market.adj_close[-len(shown) :], rtol=1e-12)
    returns = np.diff(np.log(market.adj_close[-251:]), axis=0)
    found = project.sql(f"SELECT correlation FROM correlations('{LAST}', 250)")["correlation"]
    order = np.argsort(market.tickers)
    np.testing.assert_allclose(found, np.corrcoef(returns.T[order]).ravel(), atol=1e-9)
    # Tokyo traded on Thanksgiving, and not on the day after.
    yen = fx.filter(date=day("2018-11-23"))["USDJPY"].item()
    price = market.adj_close[market.row(day("2018-11-23")), market.tickers.index("7203.T")]
    assert price == pytest.approx(quoted(prices, "7203.T", "2018-11-22") / yen)


def test_closes_repeated_over_holidays_are_not_frozen_but_a_missed_session_is_a_gap(
    tmp_path, prices, fx
):
    tokyo = sessions("24/5").to_frame().join_asof(prices.filter(ticker="7203.T"), on="date")
    rest = prices.filter(pl.col("ticker") != "7203.T")
    rest = rest.filter((pl.col("ticker") != "BP.L") | (pl.col("date") != day("2019-06-12")))
    project = on_files(tmp_path, pl.concat([rest, tokyo]), fx)
    project.backfill("2019-06-11", "2019-06-13")
    found = project.sql("SELECT ticker, kind FROM data_issues WHERE kind <> 'off_calendar'")
    assert found.rows() == [("BP.L", "gap")]
    assert state(project, "2019-06-12") == ("stale", "price carried forward: BP.L")


def test_a_split_on_a_day_when_only_its_exchange_traded(tmp_path, prices, fx):
    after = (pl.col("ticker") == "7203.T") & (pl.col("date") >= day("2019-11-28"))
    split = prices.with_columns(close=pl.when(after).then(pl.col("close") / 5).otherwise("close"))
    project = on_files(tmp_path, split, fx, {"splits": "splits.csv"})
    project.configure(portfolios={"desk": {"positions": "desk.csv"}})
    project.write("splits.csv", "date,ticker,ratio\n2019-11-28,7203.T,5\n")
    project.write("desk.csv", "date,symbol,quantity\n2019-11-26,7203.T,100\n")
    project.backfill("2019-11-27", "2019-11-29")
    held = project.sql("SELECT quantity FROM positions ORDER BY date")["quantity"]
    assert held.to_list() == pytest.approx([100, 500])


def test_a_day_with_no_rate_has_no_price(tmp_path, prices, fx):
    hole = pl.col("date").is_between(day("2019-09-09"), day("2019-09-20"))
    project = on_files(tmp_path, prices, fx.with_columns(pl.when(~hole).then(pl.col("GBPUSD"))))
    project.backfill("2019-09-06", "2019-09-24")
    assert state(project, "2019-09-09") == ("ok", "exchange rate carried forward: GBP")
    assert state(project, "2019-09-13")[0] == "stale"
    status, detail = state(project, "2019-09-16")
    assert status == "missing_data" and detail.startswith("no exchange rate for GBP")
    assert state(project, "2019-09-23")[0] == "ok"


def test_a_currency_with_no_rate_is_named_and_spares_other_portfolios(tmp_path, prices, fx):
    portfolios = {"world": WEIGHTS, "home": {"notional": 1, "weights": ["JPM"]}}
    project = on_files(tmp_path, prices, fx.drop("USDJPY"), portfolios=portfolios)
    project.backfill(LAST)
    home, world = project.sql(
        "SELECT DISTINCT status, detail, portfolio FROM risk ORDER BY 3"
    ).rows()
    assert home[0] == "ok" and world[0] == "missing_data" and "exchange rate for JPY" in world[1]


def test_column_and_suffix_wait_for_data_fx_and_the_setting_does_not(tmp_path, prices, fx):
    project = on_files(tmp_path / "a", prices, fx, {"fx": None})
    project.backfill(LAST)
    status, detail = state(project)
    assert status == "ok" and "its file has SAP.DE in EUR" in detail and "JPM" not in detail
    assert project.value("SELECT count(currency) FROM tickers") == 0

    project.configure(data=project.settings["data"] | {"fx": "fx.csv"})
    project.backfill(LAST)
    fresh = on_files(tmp_path / "b", prices, fx)
    fresh.backfill(LAST)
    assert_same_results(project, fresh, ["risk", "positions", "calibrations", "pnl"])

    project.write_prices(prices.drop("currency"))
    project.backfill(LAST)
    assert "BP.L are taken to be in GBp, by its suffix" in state(project)[1]
    assert_frame_equal(*(p.table("risk").select("var") for p in (project, fresh)))

    source = {"path": "prices.csv", "currency": "GBX"}
    project.configure(data={"prices": source, "rates": 0.01})
    project.backfill(LAST)
    assert "no exchange rate for GBP" in state(project)[1]


def test_changes_of_currency_and_of_rates_recompute(tmp_path, prices, fx):
    project = on_files(tmp_path / "a", prices, fx)
    project.backfill("2019-12-20")
    later = pl.col("date") >= day("2019-11-01")
    restated = fx.with_columns(EURUSD=pl.col("EURUSD") * pl.when(later).then(0.95).otherwise(1))
    swapped = prices.with_columns(pl.col("currency").replace("JPY", "EUR"))
    cases = (prices, restated, "USD"), (swapped, restated, "USD"), (swapped, restated, "EUR")
    for n, (quotes, rates, currency) in enumerate(cases):
        for folder in project.folder, tmp_path / str(n):
            fresh = on_files(folder, quotes, rates, {"currency": currency})
            fresh.backfill("2019-12-20")
        assert_same_results(project, fresh, ["risk", "positions", "calibrations", "pnl"])


@pytest.mark.parametrize(
    ("written", "words"), [("Dollars", "not a currency"), ("GBP", "GBP and GBp")]
)
def test_a_faulty_currency_column_is_that_tickers_error(tmp_path, prices, fx, written, words):
    odd = (pl.col("ticker") == "BP.L") & (pl.col("date") == day(LAST))
    faulty = prices.with_columns(currency=pl.when(odd).then(pl.lit(written)).otherwise("currency"))
    project = on_files(tmp_path, faulty, fx)
    project.backfill(LAST)
    assert words in project.value("SELECT error FROM tickers WHERE error IS NOT NULL")


def test_a_foreign_index_is_converted(tmp_path, prices, fx):
    project = on_files(tmp_path, prices, fx, {"currency": "EUR", "market": {"index": "JPM"}})
    project.backfill(LAST)
    with open_published(project.store) as con:
        calendar = load_calendar("XNYS")
        market = load_market(con, ["SAP.DE"], calendar, None, day(LAST), "JPM", "JPM", "EUR")
    assert market.index_close[-1] == pytest.approx(100 / 1.12)
    assert market.volatility_close[-1] == 100  # a volatility is no money


def test_a_project_in_pence(tmp_path, prices, fx):
    text = "Symbol,Quantity\nJPM,13\nBP.L,100\n"
    project = with_desk(tmp_path, prices, fx, text, {"currency": "GBp"})
    values = project.sql("SELECT value FROM positions ORDER BY instrument")["value"]
    assert values.to_list() == pytest.approx([50_000, 100_000])


DESK = """Symbol,Exchange,Quantity,Price,Currency,Value (USD)
JPM,NYSE,100,100,USD,10000
SAP,Xetra,100,90,EUR,10080
BP.,London Stock Exchange,1000,500,GBX,6500
7203,Tokyo Stock Exchange,100,7000,JPY,6363.64
"""


def test_a_statement_is_valued_by_its_own_listings(tmp_path, prices, fx):
    project = with_desk(tmp_path, prices, fx, DESK)
    assert state(project) == ("ok", "")
    held = project.sql("FROM positions ORDER BY instrument")
    assert held.select("instrument", "kind", "currency").rows() == [
        ("7203.T", "stock", "JPY"),
        ("BP.L", "stock", "GBP"),
        ("JPM", "stock", "USD"),
        ("SAP.DE", "stock", "EUR"),
    ]
    for column in "price", "stated_price":
        assert held[column].to_list() == pytest.approx([7000, 5, 100, 90])
    assert held["value"].to_list() == pytest.approx(held["stated_value"].to_list(), abs=0.01)
    assert project.value("SELECT abs(difference) FROM reconciliation") < 0.01


@pytest.mark.parametrize("currency", ["USD", "EUR", "GBP"])
@pytest.mark.parametrize("pence", [5, 500])
def test_a_file_that_names_no_currency(tmp_path, prices, fx, currency, pence):
    text = f"Symbol,Quantity,Price\nJPM,10,100\nSAP.DE,10,90\nBP.L,100,{pence}\n"
    project = with_desk(tmp_path, prices, fx, text, {"currency": currency})
    assert state(project) == ("ok", "")
    held = project.sql("FROM positions ORDER BY instrument")
    assert held["stated_price"].to_list() == pytest.approx([5, 100, 90])
    dollars = {"USD": 1, "EUR": 1.12, "GBP": 1.3}[currency]
    assert held["value"].sum() == pytest.approx((1000 + 1008 + 650) / dollars)


def test_pence_taken_for_pounds_are_caught(tmp_path, prices, fx):
    pounds = prices.with_columns(pl.col("currency").replace("GBp", "GBP"))
    status, detail = state(with_desk(tmp_path / "a", pounds, fx, DESK))
    assert status == "missing_data" and "BP.L" in detail and "pence" in detail
    london = pl.col("ticker") == "BP.L"
    scaled = prices.with_columns(
        pl.col("close", "adj_close") / pl.when(london).then(100).otherwise(1)
    )
    text = "Symbol,Quantity,Price,Currency\nBP.L,100,5,GBP\n"
    status, detail = state(with_desk(tmp_path / "b", scaled, fx, text))
    assert status == "missing_data" and "pence" in detail


def test_a_pair_the_wrong_way_round_is_caught(tmp_path, prices, fx):
    """So near 1, the rates alone cannot show it."""
    near_one = fx.with_columns(EURUSD=1.04).rename({"EURUSD": "USDEUR"})
    status, detail = state(with_desk(tmp_path, prices, near_one, DESK.replace("10080", "9360")))
    assert status == "missing_data" and "other way round" in detail


def test_a_bare_ticker_in_euros_is_not_taken_for_the_american_one(tmp_path, prices, fx):
    for n, (price, status) in enumerate([("", "missing_data"), (80, "missing_data"), (89.3, "ok")]):
        text = f"Symbol,Quantity,Price,Currency\nJPM,10,{price},EUR\nSAP.DE,10,90,EUR\n"
        assert (
            state(with_desk(tmp_path / str(n), prices, fx, text, {"currency": "EUR"}))[0] == status
        )


def test_an_option_goes_by_its_underlyings_listing_in_a_euro_project(tmp_path, prices, fx):
    header = "Symbol,Exchange,Type,Strike,Expiry,Quantity,Price,Value,Currency"
    rows = {
        "SAP,Xetra,call,90,2020-06-19,1,5,500,EUR": 500,
        "JPM,,call,100,2020-06-19,1,5,500,": 500 / 1.12,
        "JPM,,call,100,2020-06-19,1,5,500,EUR": None,
    }
    for n, (row, value) in enumerate(rows.items()):
        project = with_desk(
            tmp_path / str(n), prices, fx, f"{header}\n{row}\n", {"currency": "EUR"}
        )
        ours = project.value("SELECT value FROM positions")
        assert ours == (value and pytest.approx(value, rel=1e-3))


def test_a_dollar_row_is_not_valued_at_prices_taken_for_euros(tmp_path, prices, fx):
    text = "Symbol,Exchange,Quantity\nJPM,NYSE,10\n"
    project = with_desk(tmp_path, prices.drop("currency"), fx, text, {"currency": "EUR"})
    status, detail = state(project)
    assert status == "missing_data" and "has JPM in USD, and its prices are in EUR" in detail


REPORT = """Account Information,Header,Field Name,Field Value
Account Information,Data,Base Currency,{}
Cash Report,Header,Currency Summary,Currency,Total
Cash Report,Data,Starting Cash,Base Currency Summary,0
Cash Report,Data,Ending Cash,Base Currency Summary,{}
Cash Report,Data,Ending Cash,EUR,2000
Cash Report,Data,Ending Cash,GBP,-1000
Cash Report,Data,Ending Cash,USD,300
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Close Price,Value
Open Positions,Data,Summary,Stocks,USD,JPM,10,100,1000
"""


@pytest.mark.parametrize(("base", "cash"), [("USD", 1240), ("EUR", 1107.14)])
def test_a_cash_report_is_split_by_currency(tmp_path, prices, fx, base, cash):
    project = with_desk(tmp_path, prices, fx, REPORT.format(base, cash))
    assert state(project)[0] == "ok"
    held = dict(project.sql("SELECT instrument, value FROM positions").rows())
    assert held == pytest.approx({"JPM": 1000, "CASH": 300, "CASH:EUR": 2240, "CASH:GBP": -1300})


def test_a_cash_report_stays_whole_without_exchange_rates(tmp_path, prices, fx):
    project = with_desk(tmp_path, prices, fx, REPORT.format("USD", 1240), {"fx": None})
    assert state(project)[0] == "ok"
    held = dict(project.sql("SELECT instrument, value FROM positions").rows())
    assert held == pytest.approx({"JPM": 1000, "CASH": 1240})


def test_foreign_options_are_worth_their_marks(tmp_path, prices, fx):
    text = """Symbol,Exchange,Type,Strike,Expiry,Multiplier,Quantity,Price,Currency
SAP,Xetra,call,90,2020-06-19,100,2,5,EUR
BP.L,,put,{},2020-06-19,1000,1,{}
"""
    project = with_desk(tmp_path / "a", prices, fx, text.format(500, "25,GBX"))
    assert state(project)[0] == "ok"
    held = project.sql("FROM positions ORDER BY instrument")
    assert held["value"].to_list() == pytest.approx([250 * 1.3, 1000 * 1.12], rel=1e-3)
    assert held["price"].to_list() == pytest.approx(held["stated_price"].to_list(), rel=1e-3)
    status, detail = state(with_desk(tmp_path / "b", prices, fx, text.format(5, "0.25,GBP")))
    assert status == "missing_data" and "its strike seems to be in GBP" in detail


def test_a_trade_in_a_ticker_and_a_currency_that_the_store_lacks(tmp_path, prices, fx):
    project = with_desk(tmp_path, prices, fx, "Symbol,Quantity\nJPM,100\n")
    trades = project.write("trades.csv", "Symbol,Quantity\nBP.L,1000\n")
    found = tailwatch.whatif("desk", trades, config=project.config)
    assert found["value_change"].to_list() == pytest.approx([6500] * len(found))
    assert set(found["status"]) == {"ok"}


@pytest.fixture
def yahoo(monkeypatch, prices):
    fake = FakeYahoo(prices)
    fake.currencies = {ticker: currency for ticker, (_, currency, _) in LISTED.items()}
    monkeypatch.setattr(request, "clock", lambda: fake.now)
    return fake.install(monkeypatch)


def on_yahoo(folder, prices, fx, data=None, **settings):
    data = {"prices": "yahoo", "download": {"backoff": 0}, "market": {"index": None}} | (data or {})
    return on_files(folder, prices, fx, data, **settings)


def test_evenings_over_holidays_equal_a_backfill(tmp_path, prices, fx, yahoo):
    nightly, clean = (on_yahoo(tmp_path / name, prices, fx) for name in "ab")
    yahoo.evening(day("2018-11-20"))
    nightly.backfill("2018-11-19")
    for evening in "2018-11-21", "2018-11-23", "2018-11-26":
        yahoo.evening(day(evening))
        nightly.run()
        assert state(nightly, evening) == ("ok", "")
        yahoo.log.clear()
        nightly.run()
        assert not yahoo.asked()
    clean.backfill("2018-11-19")
    assert_same_results(nightly, clean, ["risk", "pnl", "positions"], 1e-4)


def test_yahoo_alone_gives_prices_and_rates(tmp_path, prices, fx, monkeypatch):
    names = {"EURUSD": "EURUSD=X", "GBPUSD": "GBPUSD=X", "USDJPY": "JPY=X"}
    late = fx.with_columns(pl.col(*names).shift()).rename(names)
    late = late.unpivot(index="date", variable_name="ticker", value_name="adj_close")
    yahoo = FakeYahoo(pl.concat([prices.select(late.columns), late])).install(monkeypatch)
    yahoo.currencies = {t: currency for t, (_, currency, _) in LISTED.items()} | {"JPY=X": "JPY"}
    monkeypatch.setattr(request, "clock", lambda: yahoo.evening(day(LAST)))
    downloaded = on_yahoo(tmp_path / "a", prices, fx, {"fx": None})
    read = on_files(tmp_path / "b", prices, fx)
    for project in downloaded, read:
        project.backfill("2019-12-02", "2019-12-20")
    assert_same_results(downloaded, read, ["risk"], 1e-4)


def test_a_bar_of_an_exchange_that_is_still_open_is_not_taken(tmp_path, prices, fx, yahoo):
    project = on_yahoo(tmp_path, prices, fx, {"currency": "EUR"}, calendar="XETR")
    yahoo.evening(day("2019-06-12"), dt.time(13))
    project.backfill("2019-06-11")
    assert project.value("SELECT last_date FROM tickers WHERE ticker = 'JPM'") == day("2019-06-11")
    assert state(project, "2019-06-12") == ("stale", "price carried forward: JPM")
    assert project.sql("FROM data_issues").is_empty()
    yahoo.evening(day("2019-06-12"))
    project.run()
    assert state(project, "2019-06-12") == ("ok", "")
    assert market_of(project, "EUR", "XETR").listings["JPM"] == Listing("USD", 1, -4.5)


def test_a_file_after_yahoo_still_gives_a_foreign_ticker_in_our_currency(
    tmp_path, prices, fx, yahoo
):
    data = {"prices": ["yahoo", "prices.csv"], "fx": None}
    project = on_yahoo(tmp_path, prices.drop("currency"), fx, data)
    yahoo.evening(day(LAST))
    project.backfill(LAST)
    sources = project.sql("SELECT ticker, source, currency FROM tickers ORDER BY 1").rows()
    assert sources[2:] == [("JPM", "yahoo", "USD"), ("SAP.DE", "prices.csv", None)]
    assert not [symbol for symbol in yahoo.asked() if "=" in symbol]
