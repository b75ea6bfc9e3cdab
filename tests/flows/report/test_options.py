"""The section on options, in a browser."""

import re
import tarfile

import numpy as np
import polars as pl
from pytest import approx

from flows.report import write_report
from storage.config.project import load_config
from tests.flows.report.reading import MARKUP, figure, report_of
from tests.projects import QUICK_MODELS, Project, sample_prices
from tests.storage.warehouse.test_schema import STORES

HEDGED = "portfolio = 'hedged' AND date = '2020-12-31'"


def test_the_figures_are_those_of_the_tables(fund, open_page):
    tab = open_page(report_of(fund)).choose(portfolio="core")
    assert not tab.texts("#options") and not tab.page.is_visible("nav [href='#options']")
    tab.choose(portfolio="hedged")
    assert tab.page.is_visible("nav [href='#options']")
    shown = {name: [*map(figure, cells)] for name, cells in tab.table("#greeks").items()}
    stored = fund.table("greeks", HEDGED).drop("portfolio", "date", "options")
    aapl, jpm = (row[1:] for row in stored.rows())
    assert list(shown) == ["AAPL", "JPM", "Portfolio"]
    assert shown["AAPL"] == approx(aapl, abs=0.501)
    assert shown["JPM"] == [approx(jpm[0], abs=0.501), *[None] * 4]
    assert shown["Portfolio"] == approx(np.add(aapl, jpm), abs=0.501)

    grid = fund.table("stress_grid", HEDGED)
    rows = tab.table("#spot-vol")
    assert [figure(move) or 0 for move in rows] == approx(grid["spot_move"].unique().sort())
    cells = [figure(cell) for row in rows.values() for cell in row]
    assert cells == approx(grid["pnl"].to_list(), abs=0.501)
    assert figure(tab.text("#spot-vol .worst")) == approx(grid["pnl"].min(), abs=0.501)
    assert "prices down 30% and volatilities down 50%" in tab.text("#spot-vol .finding")


def test_many_underlyings_an_unvalued_book_and_names_that_are_markup(tmp_path, open_page):
    dates = sample_prices("2019-10-01")["date"]
    moves = np.random.default_rng(2).normal(0, 0.01, (len(dates), 30))
    tickers = [f"S{i}X" for i in range(30)]
    prices = pl.DataFrame(100 * np.exp(moves.cumsum(axis=0)), tickers).insert_column(0, dates)
    put = {"underlying": "S7X", "type": "put", "maturity": 0.25, "weight": -0.0001}
    portfolios = {
        name: {"notional": 1e8, "weights": tickers, "options": [put | {"moneyness": strike}]}
        for name, strike in ((MARKUP, 0.9), ("unpriced", 0.2))
    }
    project = Project(tmp_path, prices, models={"h": QUICK_MODELS["hist"]}, portfolios=portfolios)
    project.backfill("2020-12-31", "2020-12-31")
    tab = open_page(report_of(project), width=375).choose(portfolio=MARKUP).drawn()
    table = tab.table("#greeks")
    assert next(iter(table)) == "S7X" and [*table][20:] == ["10 others", "Portfolio"]
    delta = project.value("SELECT sum(delta) FROM greeks WHERE portfolio = ?", MARKUP)
    assert figure(table["Portfolio"][0]) == approx(delta, abs=0.501)
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 375
    assert tab.page.locator("#spot-vol .scroll").evaluate("n => n.scrollWidth <= n.clientWidth")

    tab.page.evaluate("name => { TABLES.greeks.underlying.fill(name); return show(); }", MARKUP)
    assert MARKUP in tab.table("#greeks")

    tab.choose(portfolio="unpriced")
    assert tab.table("#greeks")["Portfolio"][0] == "missing"
    assert "S7X put 0.25y 0.2x has no price" in tab.text("#spot-vol .absent")
    assert not re.search("NaN|null|undefined", tab.text("#options"))


def test_a_store_that_is_older_than_the_tables(tmp_path, open_page):
    with tarfile.open(STORES / "version-6.tar.xz") as files:
        files.extractall(tmp_path, filter="data")
    config = load_config(tmp_path / "tailwatch.yaml")
    tab = open_page(write_report(config, tmp_path / "report.html"))
    for portfolio in config.portfolios:
        assert tab.choose(portfolio=portfolio).texts("#stress") and not tab.texts("#options")
