"""Futures through the whole pipeline."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import tailwatch
from flows.pipeline import request
from flows.report.today import read_today
from risk.models import METHODS
from storage.warehouse.published import open_published
from tests.fake_yahoo import FakeYahoo
from tests.projects import SAMPLE, Project, assert_same_results, sample_prices

pytestmark = pytest.mark.long

MODELS = {"hist": {"method": "historical", "window": 250}}
MEASURES = {"horizon": [1], "confidence": [0.99]}
INDEX = pl.read_csv(SAMPLE / "market.csv", try_parse_dates=True).select("date", "^GSPC")
INDEX = INDEX.filter(pl.col("date").is_between(dt.date(2017, 1, 1), dt.date(2019, 12, 31)))
# Each is a fifth dearer than the one before, so that a roll's gap could not be missed.
EXPIRIES = {"H17": "2017-03-17", "M17": "2017-06-16", "U17": "2017-09-15", "Z17": "2017-12-15"}
EXPIRIES |= {"H18": "2018-03-16", "M18": "2018-06-15", "U18": "2018-09-21", "Z18": "2018-12-21"}
EXPIRIES |= {"H19": "2019-03-15", "M19": "2019-06-21", "U19": "2019-09-20", "Z19": "2019-12-20"}


def contracts(root="ES"):
    parts = []
    for n, (month, day) in enumerate(EXPIRIES.items()):
        last = dt.date.fromisoformat(day)
        rows = INDEX.filter(pl.col("date").is_between(last - dt.timedelta(120), last))
        close = pl.col("^GSPC") * 1.2**n / 4
        parts.append(rows.select("date", ticker=pl.lit(root + month), close=close))
    return pl.concat(parts)


def close(ticker, day, rows=None):
    rows = contracts() if rows is None else rows
    return rows.filter(ticker=ticker, date=dt.date.fromisoformat(day))["close"].item()


def project(folder, book, prices=None, data=None, **settings):
    data = {"prices": "futures.csv", "rates": 0.0} | (data or {})
    portfolios = {"desk": {"positions": "book.csv"}}
    settings = {"models": MODELS, "measures": MEASURES, "portfolios": portfolios} | settings
    made = Project(folder, data=data, **settings)
    made.write("book.csv", book)
    (contracts() if prices is None else prices).write_csv(made.folder / "futures.csv")
    return made


def dated(*rows):
    return "date,symbol,quantity\n" + "".join(f"{row}\n" for row in rows)


def index_var(day, exposure):
    """Historical VaR of that much money in the index."""
    level = INDEX.filter(pl.col("date") <= dt.date.fromisoformat(day))["^GSPC"].to_numpy()[-251:]
    return np.quantile(-exposure * (level[1:] / level[:-1] - 1), 0.99, method="weibull")


def test_a_roll_is_no_move_and_pnl_is_the_contracts_own(tmp_path):
    desk = project(tmp_path, dated("2019-03-01,ESH9,2", "2019-03-12,/ESM19,2"))
    summary = desk.backfill("2019-03-01", "2019-03-29")
    assert summary.ok
    assert not summary.warnings
    exposure = 100 * close("ESM19", "2019-03-20")
    row = desk.table("positions", "date = '2019-03-20'").row(0, named=True)
    assert (row["instrument"], row["kind"], row["value"], row["quantity"]) == (
        "ESM19",
        "future",
        0,
        2,
    )
    assert row["exposure"] == pytest.approx(exposure)
    risk = desk.table("risk", "date = '2019-03-20'").row(0, named=True)
    assert (risk["status"], risk["detail"]) == ("ok", None)
    assert risk["var"] == pytest.approx(index_var("2019-03-20", exposure), rel=1e-9)
    pnl = desk.table("pnl", "date = '2019-03-11'").row(0, named=True)
    assert pnl["pnl"] == pytest.approx(
        100 * (close("ESH19", "2019-03-12") - close("ESH19", "2019-03-11"))
    )
    assert pnl["gross"] == pytest.approx(100 * close("ESH19", "2019-03-11"))
    assert desk.value("SELECT count(*) FROM data_issues") == 0


def test_a_stock_with_a_roots_name_is_not_netted_against_the_future(tmp_path):
    stock = sample_prices("2017-01-01", "2019-12-31").select(
        "date", ticker=pl.lit("ES"), close="JNJ"
    )
    book = dated("2019-03-01,ESM19,2", "2019-03-01,ES,-2000")
    desk = project(tmp_path, book, pl.concat([contracts(), stock]))
    assert desk.backfill("2019-03-20", "2019-03-20").ok
    assert dict(desk.sql("SELECT underlying, delta FROM greeks").rows()) == pytest.approx(
        {"/ES": 100 * close("ESM19", "2019-03-20"), "ES": -2000 * close("ES", "2019-03-20", stock)}
    )


def test_an_expired_contract_leaves_the_book(tmp_path):
    desk = project(
        tmp_path, dated("2019-03-01,ESH9,2"), measures={"horizon": [5], "confidence": 0.99}
    )
    assert desk.backfill("2019-03-12", "2019-03-19").ok
    after = desk.table("risk", "date = '2019-03-18'").row(0, named=True)
    assert (after["var"], after["detail"]) == (0, "expired and left the book: ESH19")
    made = 100 * (close("ESH19", "2019-03-15") - close("ESH19", "2019-03-13"))
    assert desk.value("SELECT pnl FROM pnl WHERE date = '2019-03-13'") == pytest.approx(made)


def test_a_daily_run_equals_a_backfill_and_follows_a_restatement(tmp_path):
    book, rows = dated("2019-03-01,MESM19,20", "2019-03-01,ESH19,-1"), contracts()
    whole, daily = (project(tmp_path / name, book) for name in ("whole", "daily"))
    whole.backfill("2019-03-12", "2019-03-19")
    wrong = pl.when(ticker="ESZ18", date=dt.date(2018, 10, 10)).then(0.9).otherwise(1.0)
    for day, prices in (13, rows.with_columns(pl.col("close") * wrong)), (15, rows), (19, rows):
        prices.filter(pl.col("date") <= dt.date(2019, 3, day)).write_csv(
            daily.folder / "futures.csv"
        )
        daily.backfill("2019-03-12")
    assert_same_results(whole, daily, ["risk", "positions", "stress", "contributions"])
    assert_same_results(whole, daily, ["pnl"], where="date < '2019-03-19'")


def test_a_changed_multiplier_recomputes(tmp_path):
    own = {"futures": {"XX": {"multiplier": 10}}}
    desk = project(tmp_path, dated("2019-03-01,XXM19,1"), contracts("XX"), own)
    desk.backfill("2019-03-20", "2019-03-20")
    before = desk.value("SELECT var FROM risk")
    desk.configure(data=desk.settings["data"] | {"futures": {"XX": {"multiplier": 30}}})
    desk.backfill("2019-03-20", "2019-03-20")
    assert desk.value("SELECT var FROM risk") == pytest.approx(3 * before)


@pytest.mark.parametrize(("ticker", "scale"), [("^GSPC", 1), ("SPY", 0.1)])
def test_an_index_future_without_prices_follows_its_index(tmp_path, ticker, scale):
    prices = INDEX.select("date", (pl.col("^GSPC") * scale).alias(ticker))
    desk = project(tmp_path, "date,symbol,quantity,price\n2019-03-19,ESM9,-2,2840\n", prices)
    assert desk.backfill("2019-03-19", "2019-03-20").ok
    risk = desk.table("risk").row(0, named=True)
    assert risk["var"] == pytest.approx(index_var("2019-03-19", -284_000))
    assert f"ESM19 has no price of its own: it follows {ticker}" in risk["detail"]


@pytest.mark.parametrize(
    ("symbol", "said"), [("QQM19", "root QQ is unknown"), ("CLM19", "has nothing for CLM19")]
)
def test_a_future_without_a_model_is_named(tmp_path, symbol, said):
    desk = project(tmp_path, dated("2019-03-01,ESM19,1", f"2019-03-01,{symbol},1"))
    desk.backfill("2019-03-20", "2019-03-20")
    status, detail = desk.sql("SELECT status, detail FROM risk").row(0)
    assert status == "missing_data"
    assert said in detail


@pytest.mark.parametrize(("value", "worth"), [("", 0), ("0", 0), ("-1250", -1250), ("284000", 0)])
def test_a_brokers_value_raises_no_alarm(tmp_path, value, worth):
    book = f"date,symbol,quantity,price,value\n2019-03-19,ESM9,2,2840,{value}\n"
    book += "2019-03-19,CASH,9000,1,9000\n"
    desk = project(tmp_path, book, INDEX)
    assert not desk.backfill("2019-03-19", "2019-03-19").warnings
    row = desk.table("reconciliation").row(0, named=True)
    assert (row["value"], row["difference"], row["detail"]) == (9000 + worth, 0, None)


def test_prices_in_another_unit_than_the_statements_are_refused(tmp_path):
    price = close("ESM19", "2019-03-19") / 100
    desk = project(tmp_path, f"date,symbol,quantity,price\n2019-03-19,ESM9,2,{price}\n")
    assert not desk.backfill("2019-03-19", "2019-03-19").ok
    assert "the unit that its multiplier is for" in desk.value("SELECT detail FROM risk")


def test_a_wrong_price_is_named_until_it_is_overridden(tmp_path):
    wrong = pl.when(ticker="ESZ18", date=dt.date(2018, 11, 14)).then(100).otherwise(1)
    rows = contracts().with_columns(pl.col("close") * wrong)
    desk = project(tmp_path, dated("2019-03-01,ESM19,2"), rows)
    desk.backfill("2019-03-20", "2019-03-20")
    assert "2018-11-14 (unit_error in ESZ18)" in desk.value("SELECT detail FROM risk")
    desk.write("fixes.csv", f"date,ticker,close\n2018-11-14,ESZ18,{close('ESZ18', '2018-11-14')}\n")
    desk.configure(data=desk.settings["data"] | {"overrides": "fixes.csv"})
    desk.backfill("2019-03-20", "2019-03-20")
    right = index_var("2019-03-20", 100 * close("ESM19", "2019-03-20"))
    assert desk.sql("SELECT var, detail FROM risk").row(0) == (pytest.approx(right), None)


def test_kept_versions_keep_their_futures(tmp_path):
    portfolios = {"desk": {"positions": "book.csv", "history": "keep"}}
    desk = project(tmp_path, dated("2019-03-01,ESH9,2"), portfolios=portfolios)
    desk.backfill("2019-03-11", "2019-03-11")
    desk.write("book.csv", dated("2019-03-12,ESM9,1"))
    assert desk.backfill("2019-03-11", "2019-03-12", force=True).ok
    assert desk.table("positions")["instrument"].to_list() == ["ESH19", "ESM19"]


@pytest.mark.parametrize(
    ("name", "exposure"),
    [("ishares_us_futures.csv", 482_000), ("ibkr_activity_trades.csv", 241_000)],
)
def test_the_futures_of_real_files(tmp_path, reference, name, exposure):
    folder = reference / "files" / "holdings"
    data = {"prices": str(folder / "prices.csv"), "rates": 0.0}
    portfolios = {"desk": {"positions": str(folder / name), "min_coverage": 0.5}}
    desk = Project(tmp_path, data=data, portfolios=portfolios, models=MODELS, measures=MEASURES)
    desk.backfill("2023-12-29", "2023-12-29")
    held = desk.sql("SELECT instrument, exposure FROM positions WHERE kind = 'future'").row(0)
    assert held == ("ESH24", pytest.approx(exposure))
    assert desk.value("SELECT var FROM risk") > 0
    assert desk.value("SELECT detail FROM reconciliation") is None


def test_a_contract_in_another_currency_is_converted_on_the_day(tmp_path):
    rows = contracts("FDAX")
    desk = project(tmp_path, dated("2019-03-01,FDAXM19,1"), rows, {"fx": "fx.csv"})
    rates = INDEX.select("date", EURUSD=1.1 + pl.int_range(pl.len()) / 5000)
    rates.write_csv(desk.folder / "fx.csv")
    assert desk.backfill("2019-03-20", "2019-03-20").ok
    fx = rates.filter(pl.col("date") >= dt.date(2019, 3, 20))["EURUSD"]
    before, after = (close("FDAXM19", day, rows) for day in ("2019-03-20", "2019-03-21"))
    assert desk.value("SELECT pnl FROM pnl") == pytest.approx(25 * (after - before) * fx[1])
    held = desk.sql("SELECT exposure, currency FROM positions").row(0)
    assert held == (pytest.approx(25 * before * fx[0]), "EUR")


def test_stress(tmp_path):
    rows = pl.concat([contracts(root) for root in ("ES", "GC", "ZN", "6E")])
    book = dated(*(f"2019-03-01,{root}M19,1" for root in ("ES", "GC", "ZN", "6E")))
    scenarios = {
        "fall": {"prices": -0.2},
        "root": {"tickers": {"GC": 0.1}},
        "contract": {"prices": -0.2, "tickers": {"ESM19": 0.05}},
        "steeper": {"yields": {"2Y": 0.0, "12Y": 0.02}},
        "past": ["2018-09-03", "2018-12-24"],
    }
    desk = project(tmp_path, book, rows, stress={"scenarios": scenarios})
    assert "matches no" not in str(desk.backfill("2019-03-20", "2019-03-20").warnings)
    pnl, price = (
        dict(desk.sql("SELECT scenario, pnl FROM stress").rows()),
        close("ESM19", "2019-03-20"),
    )
    assert pnl["fall"] == pytest.approx(-0.2 * 50 * price)
    assert pnl["root"] == pytest.approx(0.1 * 100 * price)
    assert pnl["contract"] == pytest.approx(0.05 * 50 * price)
    assert pnl["steeper"] == pytest.approx(1000 * price * np.expm1(-5.9 * 0.01))
    assert pnl["past"] == pytest.approx((2351.10 / 2901.52 - 1) * price * 126_150, rel=1e-3)


@pytest.mark.long
def test_every_method_what_if_and_the_report_on_futures_alone(tmp_path):
    models = {name: {"method": name} for name in METHODS}
    rows = pl.concat([contracts(), contracts("GC")])
    desk = project(
        tmp_path, dated("2019-03-01,ESM19,2", "2019-03-01,ESU19,-1"), rows, models=models
    )
    desk.backfill("2019-06-03", "2019-06-04")
    risk = desk.table("risk", "date = '2019-06-04'")
    assert risk.filter(pl.col("status") != "ok")["model"].to_list() == [
        "monte_carlo_gbm",
        "parametric_gbm",
    ]
    parts = desk.sql(
        "SELECT model, sum(component_var), count(marginal_var) FROM contributions GROUP BY 1"
    )
    totals = dict(risk.select("model", "var").drop_nulls().rows())
    assert {model: (pytest.approx(var), n) for model, var, n in parts.rows()} == {
        model: (var, 2) for model, var in totals.items()
    }
    for trade, left in ("ESM9,-2\nESU9,1", False), ("GCM19,1", True):
        path = desk.write("trades.csv", f"symbol,quantity\n{trade}\n")
        found = tailwatch.whatif("desk", path, config=desk.config).filter(model="historical")
        assert found["var_before"].item() == pytest.approx(totals["historical"])
        assert (found["var_after"].item() > totals["historical"]) == left
    assert tailwatch.report(config=desk.config).exists()


def test_from_yahoo(tmp_path, monkeypatch):
    rows = contracts().rename({"close": "adj_close"})
    front = rows.unique("date", keep="first").with_columns(ticker=pl.lit("ES=F"))
    own = rows.filter(ticker="ESM19").with_columns(ticker=pl.lit("ESM19.CME"))
    index = INDEX.select("date", ticker=pl.lit("^GSPC"), adj_close="^GSPC")
    yahoo = FakeYahoo(pl.concat([front, own, index])).install(monkeypatch)
    monkeypatch.setattr(request, "clock", lambda: yahoo.now)
    data = {"prices": "yahoo", "download": {"retries": 0}}
    desk = project(tmp_path, dated("2018-12-03,ESH19,1", "2019-03-01,ESM19,2"), data=data)
    yahoo.evening(dt.date(2019, 4, 1))
    assert desk.backfill("2019-04-01").ok
    var, detail = desk.sql("SELECT var, detail FROM risk").row(0)
    assert var == pytest.approx(
        index_var("2019-04-01", 100 * close("ESM19", "2019-04-01")), rel=1e-4
    )
    assert "ES=F, a continuous series" in detail
    assert "ESH19.CME" not in {asked.symbol for asked in yahoo.log}

    yahoo.evening(dt.date(2019, 4, 2))
    yahoo.replies["ESM19.CME"] = (500, "")
    assert not desk.run().ok
    assert desk.value("SELECT status FROM risk WHERE date = '2019-04-02'") == "missing_data"
    with open_published(desk.store) as con:
        (standing,) = read_today(con, yahoo.now).standings
    assert standing.figures["warnings"] == ["ESM19: download failed"]
    del yahoo.replies["ESM19.CME"]
    assert desk.run().ok


def test_a_hedge_takes_most_of_a_stock_books_var(tmp_path, reference):
    stocks = sample_prices("2012-01-01", "2016-12-31")
    prices = ["prices.csv", str(reference / "data" / "futures.parquet")]
    portfolios = {name: {"positions": f"{name}.csv"} for name in ("plain", "hedged")}
    data = {"prices": prices, "rates": 0.0}
    desk = Project(tmp_path, data=data, portfolios=portfolios, measures=MEASURES)
    desk.write_prices(stocks)
    rows = "".join(f"2016-01-04,{ticker},,600000\n" for ticker in stocks.columns[1:])
    desk.write("plain.csv", "date,symbol,quantity,value\n" + rows)
    desk.write("hedged.csv", f"date,symbol,quantity,value\n{rows}2016-01-04,ESH6,-45,\n")
    desk.configure(models=MODELS)
    assert desk.backfill("2016-01-04", "2016-03-01").ok
    var = dict(desk.sql("SELECT portfolio, avg(var) FROM risk GROUP BY 1").rows())
    assert var["hedged"] < 0.4 * var["plain"]


def test_crude_below_zero(tmp_path, reference):
    crude = pl.read_parquet(reference / "data" / "wide.parquet").filter(ticker="CL=F")
    crude = crude.select(pl.col("date").cast(pl.Date), "ticker", close="adj_close")
    may = crude.filter(pl.col("date").is_between(dt.date(2020, 3, 23), dt.date(2020, 4, 21)))
    rows = pl.concat([crude, may.with_columns(ticker=pl.lit("CLK20"))])
    models = MODELS | {"normal": {"method": "parametric_normal"}}
    portfolios = {name: {"positions": f"{name}.csv"} for name in ("book", "short")}
    desk = project(
        tmp_path,
        dated("2020-04-01,CLK20,1", "2020-04-21,CLM20,1"),
        rows,
        models=models,
        portfolios=portfolios,
    )
    desk.write("short.csv", dated("2020-04-01,CLK20,-1", "2020-04-21,CLM20,-1"))
    assert desk.backfill("2020-04-15", "2020-05-15").ok
    made = dict(desk.sql("SELECT date::VARCHAR, pnl FROM pnl WHERE portfolio = 'book'").rows())
    assert made["2020-04-17"] == pytest.approx(-55_900, abs=1)
    assert made["2020-04-20"] == pytest.approx(47_640, abs=1)
    shares = desk.sql("SELECT es / gross AS share FROM risk JOIN pnl USING (portfolio, date)")[
        "share"
    ]
    assert shares.null_count() == 0
    assert 0 < shares.min() < shares.max() < 1
