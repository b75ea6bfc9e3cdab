"""The view `greeks` and the table `stress_grid`, through the pipeline."""

import datetime as dt
import tarfile

import polars as pl
import pytest
from pytest import approx

import tailwatch
from benchmarks.pricing_error import quantlib
from storage.warehouse.private import open_warehouse
from storage.warehouse.published import open_published
from tests.projects import CORE, QUICK_MODELS, Project, assert_same_results, sample_prices
from tests.storage.warehouse.test_schema import STORES

DAY, EXPIRY = dt.date(2020, 12, 31), dt.date(2021, 3, 19)
OPTIONS = {"JPM210319C00130000": -10, "JPM210319P00100000": 4, "XOM210319P00035000": -20}
SPOTS = sample_prices().row(-1, named=True)


def desk(folder, rows, **settings):
    portfolios = {"desk": {"positions": "desk.csv"}, "core": CORE}
    models = {"hist": QUICK_MODELS["hist"]}
    project = Project(folder, portfolios=portfolios, models=models, **settings)
    project.write("desk.csv", "date,symbol,quantity,style\n" + "\n".join(rows))
    return project


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    rows = [f"2020-12-01,{symbol},{count},european" for symbol, count in OPTIONS.items()]
    rows += ["2020-12-01,JPM,1000,", "2020-12-01,GE,-300,", "2020-12-01,CASH,5000,"]
    shock = {"scenarios": {"crash": {"prices": -0.2, "volatility": 0.5}}}
    project = desk(tmp_path_factory.mktemp("greeks"), rows, stress=shock)
    assert project.backfill("2020-12-28", DAY).ok
    return project


def test_greeks_against_quantlib(project):
    rate = project.value("SELECT arg_max(rate, date) FROM rates WHERE date <= ?", DAY)
    vols = project.sql("SELECT instrument, implied_vol FROM positions WHERE date = ?", DAY)
    wanted = {"GE": [0, -300 * SPOTS["GE"], 0, 0, 0, 0], "XOM": [0] * 6}
    wanted["JPM"] = [0, 1000 * SPOTS["JPM"], 0, 0, 0, 0]
    for symbol, count in OPTIONS.items():
        spot, years, vol = SPOTS[symbol[:3]], (EXPIRY - DAY).days / 365, dict(vols.rows())[symbol]
        terms = (spot, int(symbol[-8:]) / 1000, years, rate, vol, 0.0, symbol[9] == "C")
        o, shares = quantlib(terms, "european"), 100 * count
        each = [o.delta() * spot] * 2 + [o.gamma() * spot**2 / 100, o.vega() / 100, o.thetaPerDay()]
        added = zip(wanted[symbol[:3]], [1, *(shares * greek for greek in each)], strict=True)
        wanted[symbol[:3]] = [a + b for a, b in added]
    found = project.table("greeks", f"portfolio = 'desk' AND date = '{DAY}'")
    assert {row[2]: list(row[3:]) for row in found.rows()} == {
        name: approx(figures, rel=1e-8) for name, figures in wanted.items()
    }


def test_the_grid_is_of_option_books_on_explained_dates_and_agrees_with_stress(project):
    kept = project.sql("SELECT portfolio, date, count(*) FROM stress_grid GROUP BY ALL")
    assert kept.rows() == [("desk", DAY, 66)]
    cell = "SELECT pnl FROM stress_grid WHERE spot_move = ? AND vol_move = ?"
    crash = project.value("SELECT pnl FROM stress WHERE scenario = 'crash' AND portfolio = 'desk'")
    assert project.value(cell, -0.2, 0.5) == approx(crash)
    assert project.value(cell, 0, 0) == approx(0, abs=1e-9)


def test_the_grid_is_exported_in_order(project, tmp_path):
    assert project.command("export", "--format", "parquet", "--out", tmp_path) == 0
    moves = pl.read_parquet(tmp_path / "stress_grid.parquet")["spot_move", "vol_move"].rows()
    assert len(moves) == 66 and moves == sorted(moves)


def test_the_grid_follows_the_book_and_the_dates_kept(tmp_path):
    rows = ["2020-12-01,JPM210319P00100000,-5,", "2020-12-01,JPM,10,", "2020-12-30,JPM,10,"]
    whole, daily = (desk(tmp_path / name, rows, explain={"dates": "all"}) for name in "ab")
    whole.backfill("2020-12-28", DAY)
    for day in (28, 29, 30, 31):
        daily.backfill(*[DAY.replace(day=day)] * 2)
    assert_same_results(whole, daily, ["greeks", "stress_grid"])
    days = "SELECT day(date), count(*) FROM stress_grid GROUP BY ALL ORDER BY ALL"
    assert whole.sql(days).rows() == [(28, 66), (29, 66)]
    whole.backfill("2020-12-28", DAY, force=True)
    assert whole.sql(days).rows() == [(28, 66), (29, 66)]
    whole.configure(explain={"dates": 3})
    whole.backfill("2020-12-28", DAY)
    assert whole.sql(days).rows() == [(29, 66)]


def test_a_holding_that_cannot_be_valued_leaves_no_partial_figure(tmp_path):
    free = {"underlying": "JPM", "type": "put", "maturity": 0.1, "moneyness": 0.2, "weight": 0.01}
    project = Project(tmp_path, portfolios={"core": CORE | {"options": [free]}})
    project.backfill(DAY, DAY)
    found = [row[2:] for row in project.table("greeks").rows()]
    assert found == [("JPM", 1, *[None] * 5), ("XOM", 0, 40_000, 0, 0, 0, 0)]
    assert project.value("SELECT count(*) FROM stress_grid") == 0


def test_an_older_stores_positions_gain_their_underlying_and_its_next_run_the_grid(tmp_path):
    with tarfile.open(STORES / "version-6.tar.xz") as files:
        files.extractall(tmp_path, filter="data")
    with open_warehouse(tmp_path / "store", print) as warehouse:
        warehouse.publish()
    with open_published(tmp_path / "store") as con:
        query = """SELECT DISTINCT kind, coalesce(underlying IN (SELECT ticker FROM tickers), false)
                   FROM positions"""
        found = con.execute(query).fetchall()
    assert ("option", True) in found
    assert all(named == (kind in ("stock", "option")) for kind, named in found)

    config = tmp_path / "tailwatch.yaml"
    assert tailwatch.run("2020-03-16", config=config, direct=True).ok
    assert len(tailwatch.sql("FROM stress_grid WHERE portfolio = 'desk'", config=config)) == 66
