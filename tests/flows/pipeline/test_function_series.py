"""Exchange rates, curves, spreads and futures from functions, against the same from files."""

import datetime as dt
from dataclasses import replace

import polars as pl
import pytest

import tailwatch
from tests.flows.pipeline import test_futures as futures
from tests.projects import Project, assert_same_results, sample_prices
from tests.storage.ingest.ingesting import Store, day, spans, trading_days, walks

VENDOR = """\
import os, polars as pl

def reader(name):
    def read(names, start, end):
        with open("calls", "a") as log:
            print(name, *names, file=log)
        if os.path.exists("down"): raise TimeoutError("no answer")
        rows = pl.read_csv(name + ".csv", try_parse_dates=True)
        return rows.filter(pl.col("date").is_between(start, end))
    return read

prices, fx, curves, spreads = map(reader, ["prices", "fx", "curves", "spreads"])
"""
GROUPS = frozenset({"fx:EUR", "fx:JPY", "yield:USD", "spread:ig_oas"})
TABLES = {"fx": "fx_rates", "curves": "yields", "spreads": "spreads"}


def levels(**starts):
    walk = walks(tuple(starts)).pivot("ticker", index="date")
    return walk.with_columns((pl.col(n) / 100) ** 0.3 * start for n, start in starts.items())


FILES = {
    "fx": levels(EURUSD=1.2, USDJPY=105),
    "curves": levels(**{"2Y": 1.0, "10Y": 2.0}),
    "spreads": levels(ig_oas=0.9),
}


def store_on(folder, source):
    store = Store(folder, prices="p.csv", rates=0.0, **{key: source(key) for key in TABLES})
    store.needs = replace(store.needs, series=GROUPS)
    store.write("p.csv", walks())
    store.write("vendor.py", VENDOR)
    for key, rows in FILES.items():
        store.write(f"{key}.csv", rows)
    return store


def contents(store):
    return [store.rows(f"SELECT * EXCLUDE source FROM {t} ORDER BY ALL") for t in TABLES.values()]


def errors(store):
    return dict(store.rows("SELECT name, error FROM internal.needed_series WHERE error NOTNULL"))


@pytest.fixture
def own(tmp_path):
    return store_on(tmp_path / "own", lambda key: {"function": f"vendor.py:{key}"})


def test_they_are_stored_as_from_files(own, tmp_path):
    file = store_on(tmp_path / "file", lambda key: f"{key}.csv")
    own.run("2021-12-30")
    assert (own.folder / "calls").read_text() == "fx EURUSD JPYUSD\ncurves USD\nspreads ig_oas\n"
    restated = pl.when(date=day("2021-03-01")).then(1.001).otherwise(1.0) * pl.col("EURUSD")
    for store in own, file:
        store.write("fx.csv", FILES["fx"].with_columns(EURUSD=restated))
    file.run()
    assert [first for first, _ in spans(own.run(), "returns", "fx:EUR")] == [
        "2021-03-01",
        "2021-12-31",
    ]
    assert contents(own) == contents(file) and own.issues() == file.issues()
    assert len(contents(own)[0]) == 2 * len(trading_days()) and not own.run()


def test_failures_lose_nothing(own):
    own.run("2021-12-29")
    before = contents(own)
    (own.folder / "down").touch()
    own.run("2021-12-29")
    assert not errors(own)  # it has the day already
    own.run("2021-12-30")
    assert contents(own) == before and own.attempts == 9 and own.market().awaited == GROUPS
    assert "vendor.py:fx raised TimeoutError at line 7" in errors(own)["fx:EUR"]
    (own.folder / "down").unlink()
    own.write("fx.csv", FILES["fx"].drop("USDJPY").tail(30))
    own.run()
    assert list(errors(own)) == ["fx:JPY"] and "it is not in the table" in errors(own)["fx:JPY"]
    assert set(before[0]) < set(contents(own)[0])


def test_an_edit_of_the_function_leaves_nothing_of_its_old_series(own):
    own.run()
    own.write("fx.csv", FILES["fx"].select("date", "EURUSD", JPYUSD=pl.lit(0.009)))
    own.write("vendor.py", VENDOR + "# mended\n")
    own.run()
    assert own.rows("SELECT DISTINCT rate FROM fx_rates WHERE currency = 'JPY'") == [(0.009,)]


def test_a_foreign_stock_with_no_yahoo_and_no_file(tmp_path):
    """Its risk is that of its converted prices."""
    wide = sample_prices("2019-01-01")
    rate = (pl.col("MRK") / pl.first("MRK")) ** 0.3 * 1.1
    common = {"rates": 0.0, "end": dt.date(2020, 12, 31)}
    data = common | {key: {"function": f"vendor.py:{key}"} for key in ("prices", "fx")}
    long = wide.unpivot(
        ["JPM", "XOM", "GE"], index="date", variable_name="ticker", value_name="close"
    )
    codes = {"JPM": "USD", "XOM": "CAD", "GE": "MXN"}
    own = Project(
        tmp_path / "own", long.with_columns(currency=pl.col("ticker").replace(codes)), data=data
    )
    own.write("vendor.py", VENDOR)
    own.write("fx.csv", wide.select("date", CADUSD=rate * 0.7, MXNUSD=rate * 0.05).write_csv())
    converted = wide.select("date", "JPM", pl.col("XOM") * rate * 0.7, pl.col("GE") * rate * 0.05)
    plain = Project(tmp_path / "plain", converted, data=common | {"prices": "prices.csv"})
    assert own.backfill("2020-12-01").ok and plain.backfill("2020-12-01").ok
    assert_same_results(own, plain, ["pnl"])
    trades = own.write("trades.csv", "symbol,quantity\nGE,1000\n")
    ours, theirs = (tailwatch.whatif("core", trades, config=p.config) for p in (own, plain))
    same_hours = (pl.col("horizon") == 1) | (pl.col("model") == "hist")
    assert ours.filter(~same_hours)["detail"].str.contains("close at other hours").all()
    ours, theirs = ours.filter(same_hours), theirs.filter(same_hours)
    for column in "var_before", "var_after":
        assert ours[column].to_numpy() == pytest.approx(theirs[column].to_numpy(), rel=1e-9)


def test_futures(tmp_path):
    book = futures.dated("2019-03-01,ESH9,2", "2019-03-12,/ESM19,2")
    held = futures.contracts().filter(pl.col("ticker").is_in(["ESH19", "ESM19"]))
    rows = pl.concat([held, futures.INDEX.select("date", ticker=pl.lit("ES=F"), close="^GSPC")])
    data = {"end": "2019-12-31", "prices": {"function": "vendor.py:prices"}}
    own = futures.project(tmp_path / "own", book, rows, data)
    file = futures.project(tmp_path / "file", book, rows, {"end": "2019-12-31"})
    own.write("vendor.py", VENDOR)
    own.write_prices(rows)
    for project in own, file, own:
        assert project.backfill("2019-03-01", "2019-03-29").ok
    assert_same_results(own, file, ["risk", "pnl", "positions"])
    assert own.value("SELECT min(var) FROM risk WHERE date >= '2019-03-01'") > 0
    calls = (own.folder / "calls").read_text().splitlines()
    assert calls == ["prices ES=F ESH19 ESM19 SPY ^GSPC", "prices SPY ^GSPC"]
