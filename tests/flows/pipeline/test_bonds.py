"""Bonds from their files to the tables, on the Treasury's curve."""

import datetime as dt

import polars as pl
import pytest

import tailwatch
from flows.pipeline import request
from tests.fake_yahoo import FakeYahoo
from tests.projects import SAMPLE, Project, assert_same_results, sample_prices

pytestmark = pytest.mark.long

LADDER = """\
symbol,asset_class,quantity,price,coupon,maturity,spread
BILL,bond,100000,99.99,0,2020-12-17,government
T30,bond,200000,99.1,0.625,2030-08-15,government
ACME,bond,150000,121,4.5,2038-06-15,ig_oas
"""
STRESS = {"scenarios": {"up": {"yields": 0.01}, "steeper": {"yields": {"2Y": 0, "10Y": 0.01}}}}


def project_of(folder, reference, positions=LADDER, **settings):
    project = Project(folder, portfolios={"b": {"positions": "b.csv", "as_of": "2020-12-01"}})
    project.write("b.csv", positions)
    data = {name: str(reference / "data" / file) for name, file in FILES.items()}
    project.configure(data=project.settings["data"] | data | {"end": "2020-12-31"}, **settings)
    return project


FILES = {"curves": "curve.csv", "spreads": "spreads.csv"}


@pytest.mark.parametrize("stock", ["", "JNJ,stock,500,,,,\n"])
def test_a_ladder_fills_every_table_and_daily_runs_equal_a_backfill(tmp_path, reference, stock):
    whole, daily = (
        project_of(tmp_path / name, reference, LADDER + stock, stress=STRESS, report=True)
        for name in ("whole", "daily")
    )
    whole.backfill("2020-11-09", "2020-12-18")
    daily.backfill("2020-11-09", "2020-12-15")
    for day in (16, 17, 18):
        daily.run(f"2020-12-{day}")
    assert_same_results(whole, daily)
    assert whole.sql("SELECT DISTINCT status FROM risk")["status"].to_list() == ["ok"]
    held = whole.sql("FROM positions WHERE date = '2020-12-01' AND instrument = 'T30'").row(
        0, named=True
    )
    assert (held["kind"], held["quantity"], held["price"]) == ("bond", 2e5, pytest.approx(99.1))
    dv01 = whole.value("SELECT sum(dv01) FROM positions WHERE date = '2020-12-18'")
    assert whole.value(
        "SELECT sum(dv01) FROM key_rates WHERE date = '2020-12-18'"
    ) == pytest.approx(dv01)
    pnl = dict(whole.sql("SELECT scenario, pnl FROM stress WHERE date = '2020-12-18'").rows())
    assert pnl["up"] == pytest.approx(-100 * dv01, rel=0.08) and pnl["March 2020"]
    for table in ("contributions", "stressed_risk", "calibrations", "diagnostics"):
        assert whole.value(f"SELECT count(*) FROM {table} WHERE portfolio = 'b'")
    assert (daily.store / "report.html").exists()
    trade = whole.write(
        "sale.csv", LADDER.splitlines()[0] + "\nT30,bond,-200000,99,0.625,2030-08-15,government\n"
    )
    change = tailwatch.whatif("b", trade, config=whole.config)
    assert (change["value_change"] < -1.9e5).all() and change["var_after"].is_finite().all()


def test_a_corrected_coupon_is_recomputed(tmp_path, reference):
    project = project_of(tmp_path, reference)
    query = "SELECT dv01 FROM positions WHERE instrument = 'T30' AND date = '2020-12-02'"
    project.run("2020-12-02")
    before = project.value(query)
    project.write("b.csv", LADDER.replace("0.625", "6.25"))
    project.run("2020-12-02")
    assert project.value(query) < 0.9 * before


def test_accrued_interest_that_a_statement_lists_counts_once(tmp_path, reference):
    text = (
        "Symbol,Description,Quantity,Price,Market Value,Accrued Interest\n"
        "912810SP4,US TREASURY BOND 4% 08/15/2030,100000,130,130000,1173.91\n"
        "Net asset value,,,,131173.91,\n"
    )
    project = project_of(tmp_path, reference, text)
    project.run("2020-12-01")
    assert project.value("SELECT max(value) FROM risk WHERE date = '2020-12-01'") == pytest.approx(
        131173.91, abs=0.01
    )
    assert project.value("SELECT max(detail) FROM risk WHERE date = '2020-12-01'") is None


@pytest.mark.parametrize(
    ("holding", "value"),
    [
        ("912810SP4,US TREASURY BOND 4% 08/15/2030,100000,130,130000", 130000),
        ("912810SP4,US TREASURY BOND 4% 08/15/2030,50000,130,65000\n" * 2, 130000),
        ("912796A25,US TREASURY BILL 0% 04/22/2021,100000,99.97,99970", 99970),  # not its interest
    ],
)
def test_a_summarys_accrued_interest_counts_once(tmp_path, reference, holding, value):
    text = (
        f"Accrued interest,1173.91\nNet asset value,{value + 1173.91}\n\n"
        f"Symbol,Description,Quantity,Price,Market Value\n{holding}\n"
    )
    project = project_of(tmp_path, reference, text)
    project.run("2020-12-01")
    assert project.value("SELECT max(value) FROM risk WHERE date = '2020-12-01'") == pytest.approx(
        value + 1173.91, abs=0.01
    )


@pytest.mark.parametrize("name", ["fidelity_positions.csv", "morgan_stanley_holdings.xlsx"])
def test_the_brokers_bonds_have_a_model_only_with_a_curve(tmp_path, reference, name):
    files = reference / "files/holdings"
    data = {"prices": str(files / "prices.csv"), "rates": str(SAMPLE / "rates.csv")}
    portfolios = {"b": {"positions": str(files / name), "min_coverage": 0.5}}
    project = Project(tmp_path, data=data, portfolios=portfolios)
    query = (
        "FROM positions WHERE kind NOT IN ('stock', 'cash', 'option') ORDER BY date DESC LIMIT 1"
    )
    project.run("2023-12-29")
    assert "no USD yield curve" in project.sql(query)["detail"].item()
    project.configure(data=data | {"curves": str(reference / "data/curve.csv")})
    project.run("2023-12-29")
    row = project.sql(query).row(0, named=True)
    assert row["kind"] == "bond" and row["price"] == pytest.approx(row["stated_price"])
    assert project.sql("FROM risk").select(pl.col("coverage") == 1).to_series().all()


def test_a_portfolios_class_serves_bonds_that_name_none(tmp_path, reference):
    project = project_of(tmp_path, reference, LADDER.replace("ig_oas", ""))
    query = "SELECT max(var), max(detail) FROM risk WHERE date = '2020-12-01'"
    project.backfill("2020-12-01", "2020-12-01")
    var, detail = project.sql(query).row(0)
    assert detail == "credit risk left out (no spread class): ACME"
    project.configure(portfolios={"b": project.settings["portfolios"]["b"] | {"spread": "IG_OAS"}})
    project.backfill("2020-12-01", "2020-12-01")
    assert project.sql(query).row(0)[0] != var and project.sql(query).row(0)[1] is None


def test_a_bill_in_an_undated_export_needs_only_yahoo(tmp_path, monkeypatch):
    wide = sample_prices("2018-01-01").select("date", "XOM", pl.col("JNJ") / 80)
    tenors = dict.fromkeys(("^FVX", "^TNX", "^TYX"), pl.col("JNJ"))
    prices = wide.with_columns(**tenors).unpivot(
        index="date", variable_name="ticker", value_name="adj_close"
    )
    fake = FakeYahoo(prices, pl.read_csv(SAMPLE / "rates.csv", try_parse_dates=True))
    monkeypatch.setattr(request, "clock", lambda: fake.now)
    fake.install(monkeypatch).evening(dt.date(2020, 2, 3))
    portfolios = {"b": {"positions": "b.csv"}}
    project = Project(tmp_path, data={"download": {"backoff": 0}}, portfolios=portfolios)
    project.write(
        "b.csv",
        "Symbol,Description,Quantity,Last Price,Current Value\n"
        "912796TM1,UNITED STATES TREAS BILLS ZERO CPN 0.00000% 04/30/2020,20000,99.63,19926\n",
    )
    project.run()
    fake.evening(dt.date(2020, 2, 4))
    project.run()
    assert project.sql("SELECT DISTINCT status, detail FROM latest_risk").rows() == [("ok", None)]
    prices = project.sql("SELECT price FROM positions WHERE date >= '2020-02-03' ORDER BY date")
    assert prices["price"][0] == pytest.approx(99.63) and 99.63 < prices["price"][1] < 99.65
