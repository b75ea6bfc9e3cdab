"""Books as funds have them: rows without a model, wrong securities, totals and dead stocks."""

import datetime as dt
import json
import shutil

import polars as pl
import pytest

import tailwatch
from tests.projects import Project, assert_same_results, sample_prices

pytestmark = pytest.mark.long

DAY = "2020-03-16"
JPM, XOM = sample_prices(DAY, DAY).select("JPM", "XOM").row(0)
HEADER = "symbol,asset class,quantity,price,value\n"
STOCKS = f"JPM,stock,1000,{JPM},{1000 * JPM}\nXOM,stock,-500,{XOM},{-500 * XOM}\n"
GROSS, NET = 1000 * JPM + 500 * XOM, 1000 * JPM - 500 * XOM
FUTURE = "ESM20,future,2,2400,0.00\n"
ONE = {
    "models": {"h": {"method": "historical", "window": 252}},
    "measures": {"horizon": 1, "confidence": 0.99},
}


def traded(end=DAY):
    prices = sample_prices(end=end).unpivot(
        index="date", variable_name="ticker", value_name="close"
    )
    return prices.with_columns(adj_close="close")


def desk(folder, text, prices=None, title=f"As of {DAY}\n", **settings):
    portfolios = {"desk": {"positions": "book.csv", **settings}}
    project = Project(folder, traded() if prices is None else prices, portfolios=portfolios, **ONE)
    project.write("book.csv", title + text)
    return project


def latest(project, table="latest_risk"):
    project.backfill(DAY, DAY)
    return project.sql(f"FROM {table}").row(-1, named=True)


def test_from_min_coverage_up_the_modelled_part_has_numbers(tmp_path, capsys):
    alone = latest(desk(tmp_path / "alone", HEADER + STOCKS))
    assert (alone["status"], alone["coverage"], alone["detail"]) == ("ok", 1, None)
    text = (
        HEADER + STOCKS + "CASH,,9000,1,9000\nMUNI,bond,3000,100,3000\nNOSUCH,stock,-10,100,-1000\n"
    )
    project = desk(tmp_path / "part", text, min_coverage=0.95)
    assert project.command("backfill", "--start", "2020-03-12", "--direct") == 0
    row = latest(project)
    assert (row["status"], row["coverage"]) == ("incomplete", pytest.approx(GROSS / (GROSS + 4000)))
    assert row["var"] == pytest.approx(alone["var"], abs=1)
    assert "MUNI (line 6: a bond, and its maturity is not given" in row["detail"]
    assert "NOSUCH (line 7: it is not in prices.csv)" in row["detail"]
    assert project.value("SELECT count(exception) FROM backtest_daily") == 2
    held = project.table("positions", f"date = '{DAY}'")
    assert held.select("instrument", "kind", "stated_value").rows() == [
        ("CASH", "cash", 9000),
        ("JPM", "stock", 1000 * JPM),
        ("MUNI", "unmodelled", 3000),
        ("NOSUCH", "unmodelled", -1000),
        ("XOM", "stock", -500 * XOM),
    ]
    assert held["value"].sum() == pytest.approx(row["value"]) == NET + 9000
    figures = "stated_value, value, difference, unmodelled_value"
    found = project.sql(f"SELECT {figures} FROM reconciliation WHERE detail IS NULL").row(0)
    assert found == pytest.approx((NET + 11_000, NET + 9000, -2000, 2000))

    project = desk(tmp_path / "part", text, min_coverage=0.99)
    assert project.command("backfill", "--start", DAY, "--direct") == 1
    assert "min_coverage is 0.99" in capsys.readouterr().err
    assert project.value(f"SELECT count(*) FROM positions WHERE date = '{DAY}'") == 5


@pytest.mark.parametrize(
    ("row", "status"),
    [
        ("999ESC012,,300,0.00,0.00\n", "ok"),
        (FUTURE, "missing_data"),
        ("MUNI,bond,10,,\n", "missing_data"),
        ("NOSUCH200619P00060000,option,-1,0.01,-1\n", "missing_data"),
    ],
)
def test_dust_never_blocks_and_an_unknown_risk_always_does(tmp_path, row, status):
    least = 1 if status == "ok" else 0.01
    found = latest(desk(tmp_path, HEADER + STOCKS + row, min_coverage=least))
    assert found["status"] == status and row.split(",")[0] in found["detail"]


def test_a_proxied_future_counts_by_its_notional_and_adds_no_value(tmp_path):
    header = "symbol,asset class,quantity,price,multiplier,value\n"
    text = header + "ESM20,future,-2,2400,50,0.00\nCASH,,1000,1,,1000\n"
    for how, exposure in ({}, -240_000), ({"value": 100_000}, -100_000):
        project = desk(tmp_path, text, treat={"ESM20": {"proxy": "JPM", **how}})
        row = latest(project, "positions WHERE instrument = 'JPM'")
        assert (row["exposure"], row["detail"]) == (exposure, "stands in for ESM20")
        assert project.value("SELECT value FROM latest_risk") == pytest.approx(1000)
    unsized = "symbol,asset class,quantity,value\nESM20,future,2,0.00\n"
    row = latest(desk(tmp_path, unsized, treat={"ESM20": {"proxy": "JPM"}}))
    assert row["status"] == "missing_data" and "add `value:`" in row["detail"]


@pytest.mark.parametrize("column", ["price", "value"])
@pytest.mark.parametrize(
    ("times", "status", "findings"),
    [(1.01, "ok", 0), (1.05, "ok", 1), (1.3, "incomplete", 1), (0.7, "incomplete", 1)],
)
def test_a_price_that_is_off_is_a_finding_or_another_security(
    tmp_path, column, times, status, findings
):
    each = 1 if column == "price" else 100
    text = f"symbol,quantity,{column}\nJPM,100,{JPM * each}\nXOM,100,{XOM * each * times}\n"
    project = desk(tmp_path, text, min_coverage=0.5)
    row = latest(project)
    assert row["status"] == status
    assert row["value"] == pytest.approx(100 * (JPM + XOM * (status == "ok")))
    assert ("prices XOM at" in (row["detail"] or "")) == bool(findings)
    query = "SELECT count(*) FROM data_issues WHERE ticker = 'XOM' AND kind = 'positions_price'"
    assert project.value(query) == findings


def test_an_export_may_have_the_prices_of_the_day_before_or_with_no_date_of_any_day(tmp_path):
    def book(day, wrong=1):
        prices = sample_prices(day, day).select("JPM", "XOM", "GE", "MRK").row(0, named=True)
        prices["MRK"] *= wrong
        return "symbol,quantity,price\n" + "".join(f"{t},10,{p}\n" for t, p in prices.items())

    assert latest(desk(tmp_path / "a", book("2020-03-13")))["detail"] is None
    assert latest(desk(tmp_path / "b", book("2020-01-02"), title=""))["detail"] is None
    row = latest(desk(tmp_path / "c", book("2020-01-02", 0.75), title="", min_coverage=0.5))
    assert row["status"] == "incomplete" and "prices MRK at" in row["detail"]
    assert latest(desk(tmp_path / "d", book("2020-01-02")))["status"] == "missing_data"


def test_prices_that_are_only_adjusted_are_not_another_securitys(tmp_path):
    price = 1.25 * sample_prices("2016-06-01", "2016-06-01")["XOM"].item()
    text = f"date,symbol,quantity,price\n2016-06-01,XOM,100,{price}\n"
    project = desk(tmp_path, text, sample_prices(), title="")
    assert "scaled to the file's value" in latest(project)["detail"]
    assert project.value("SELECT value FROM reconciliation") == pytest.approx(100 * price)


def test_a_total_that_the_rows_miss_and_an_old_file_show_everywhere(tmp_path, capsys):
    text = HEADER + STOCKS + f"Account Total,,,,{NET + 5000}\n"
    project = desk(tmp_path, text, traded("2020-06-30"))
    project.configure(backtest={"window": 10}, report=True)
    summary = project.run("2020-06-30")
    said, old = (
        f"the file's total is {NET + 5000:,.2f}",
        f"the positions of {DAY} are over 45 days old",
    )
    assert summary.ok and any(said in w and old in w for w in summary.warnings)
    assert said in project.value("SELECT detail FROM latest_risk")
    assert project.value("SELECT difference FROM reconciliation") == pytest.approx(-5000)
    project.command("status")
    assert f"! desk: {said}" in capsys.readouterr().out
    page = summary.report.read_text()
    assert old in page and "The positions file is old or does not reconcile" in page


def test_a_delisted_stock_settles_its_outcomes_and_then_costs_coverage(tmp_path):
    last = dt.date(2019, 12, 31)
    prices = traded().filter((pl.col("ticker") != "XOM") | (pl.col("date") <= last))
    text = "date,symbol,quantity\n2019-12-02,JPM,1000\n2019-12-02,XOM,10\n"
    project = desk(tmp_path, text, prices, title="", min_coverage=0.95)
    project.backfill("2019-12-27")
    runs = project.sql("SELECT status, count(*) FROM risk GROUP BY 1 ORDER BY min(date)").rows()
    assert runs == [("ok", 3), ("stale", 5), ("missing_data", 16), ("incomplete", 30)]
    assert project.value("SELECT min(date)::TEXT FROM pnl WHERE status = 'pending'") == DAY
    assert "XOM (line 3: no price since 2019-12-31)" in project.value(
        "SELECT detail FROM latest_risk"
    )

    takeover = {"XOM": {"action": "cash", "value": 700, "start": "2020-01-01"}}
    project = desk(tmp_path, text, prices, title="", treat=takeover)
    assert project.backfill("2019-12-27").ok
    held = project.sql(
        "SELECT instrument, min(date)::TEXT, max(date)::TEXT FROM positions GROUP BY 1 ORDER BY 1"
    )
    assert held.rows() == [
        ("CASH", "2020-01-02", DAY),
        ("JPM", "2019-12-27", DAY),
        ("XOM", "2019-12-27", "2019-12-31"),
    ]
    assert project.value("SELECT DISTINCT value FROM positions WHERE kind = 'cash'") == 700


def test_a_treatment_that_ends_leaves_a_book_of_weights_constant(tmp_path):
    treat = {"XOM": {"proxy": "GE", "until": "2020-03-11"}}
    book = {"notional": 100, "weights": {"JPM": 0.5, "XOM": 0.5}, "treat": treat}
    project = Project(tmp_path, portfolios={"p": book}, **ONE)
    project.backfill("2020-03-10", DAY)
    query = "SELECT instrument, value, count(*) FROM positions GROUP BY ALL ORDER BY 1"
    assert project.sql(query).rows() == [("GE", 50, 2), ("JPM", 50, 5), ("XOM", 50, 3)]


def test_an_index_that_arrives_later_heals_the_filled_results(tmp_path):
    prices = sample_prices(end=DAY).with_columns(
        XOM=pl.when(pl.col("date").dt.year() > 2019).then("XOM")
    )
    project = Project(tmp_path / "project", prices, **ONE)
    assert not project.backfill("2020-03-02").warnings
    assert "for want of SPY" in project.value("SELECT detail FROM latest_risk")
    prices = prices.with_columns(SPY=pl.mean_horizontal("JNJ", "WMT", "GE"))
    project.write_prices(prices)
    project.backfill("2020-03-02")
    assert "filled in from SPY: XOM" in project.value("SELECT detail FROM latest_risk")
    fresh = Project(tmp_path / "fresh", prices, **ONE)
    fresh.backfill("2020-03-02")
    assert_same_results(project, fresh, ["risk", "stress", "stressed_risk", "calibrations"])
    assert project.value(f"SELECT count(*) FROM correlations('{DAY}', 20)") == 4


def test_a_default_index_that_cannot_be_read_stops_nothing(tmp_path):
    project = Project(tmp_path, sample_prices(end=DAY).with_columns(SPY=pl.lit("12 apples")), **ONE)
    assert project.backfill(DAY).ok


@pytest.mark.parametrize("case", ["young_stock", "dust"])
def test_the_cases_on_real_prices(tmp_path, reference, case):
    shutil.copytree(
        reference / "cases", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile
    )
    config = tmp_path / case / "tailwatch.yaml"
    assert tailwatch.backfill("2024-01-31", "2024-01-31", config=config, direct=True).ok
    spread = tailwatch.sql("SELECT max(var) / min(var) FROM risk GROUP BY model", config=config)
    assert spread.to_series().max() < 1.01
    var = tailwatch.sql(
        "SELECT min(var) FROM risk WHERE model = 'historical'", config=config
    ).item()
    assert var == pytest.approx({"young_stock": 51_234, "dust": 8312}[case], abs=1)


@pytest.mark.long
def test_brokers_files_of_stocks_and_cash_reconcile_on_real_prices(tmp_path, reference):
    folder = reference / "files" / "holdings"
    expected = json.loads((folder / "expected.json").read_text())
    plain = {
        name: e
        for name, e in expected.items()
        if (folder / name).exists()
        and e.get("date")
        and e.get("currency") == "USD"
        and not e.get("options")
    }
    del plain["wealthsimple_holdings.csv"]  # it has a row in another currency, and no rate
    data = {"prices": folder / "prices.csv", "symbols": folder / "symbols.csv", "rates": 0.05}
    project = Project(
        tmp_path, data=data, portfolios={n: {"positions": folder / n} for n in plain}, **ONE
    )
    project.backfill("2023-12-29", "2023-12-29")
    found = project.sql("SELECT portfolio, value + unmodelled_value, detail FROM reconciliation")
    assert len(found) == len(plain) > 8
    for name, value, detail in found.rows():
        assert (value, detail) == (pytest.approx(plain[name]["total"], rel=1e-4), None), name
