"""The straddle of docs/options.md, against QuantLib."""

import datetime as dt
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

import tailwatch
from examples.straddle import study
from tests.projects import sample_prices

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return study.backfilled(tmp_path_factory.mktemp("straddle"), dt.date(2022, 1, 3))


@pytest.fixture(scope="module")
def returns():
    return np.diff(np.log(sample_prices("2000-01-01", "2022-12-28")["JPM"].to_numpy()))


@pytest.fixture(scope="module")
def loss(config, returns):
    """Of the last day's book, for a log move of the stock over some days."""
    weights = 0.94 ** np.arange(len(returns))[::-1]
    vol = math.sqrt(252 * np.average(returns**2, weights=weights))
    rate = tailwatch.sql("SELECT arg_max(rate, date) FROM rates", config=config).item()

    def price(kind, move, years):
        forward, spread = math.exp(move + rate * years), vol * math.sqrt(years)
        return ql.blackFormula(kind, 1.0, forward, spread, math.exp(-rate * years))

    return lambda move, days: sum(
        5000 * (price(kind, move, 0.25 - days / 252) / price(kind, 0, 0.25) - 1)
        for kind in (ql.Option.Call, ql.Option.Put)
    )


def test_the_curves(config, loss):
    curves = tailwatch.sql((study.HERE / "curves.sql").read_text(), config=config)
    moves = curves["move"].to_numpy()
    assert len(moves) == 41
    exact = [-loss(math.log1p(move), 0) for move in moves]
    assert curves["full revaluation"].to_list() == pytest.approx(exact, abs=1e-6)
    up, down = (-loss(math.log1p(move), 0) for move in (1e-4, -1e-4))
    linear = (up - down) / 2e-4 * moves
    assert curves["delta"].to_numpy() == pytest.approx(linear, rel=1e-4)
    curved = linear + (up + down) / 2e-8 * moves**2
    assert curves["delta and gamma"].to_numpy() == pytest.approx(curved, rel=1e-4)


def test_only_full_revaluation_finds_the_var(config, loss, returns):
    query = "SELECT model, var FROM latest_risk WHERE horizon = 1"
    var = dict(tailwatch.sql(query, config=config).rows())
    window = returns[-1260:]
    past = [loss(move, 1) for move in window]
    assert var["historical"] == pytest.approx(np.quantile(past, 0.99, method="weibull"))
    inverse = ql.InverseCumulativeNormal(window.mean(), window.std())
    exact = np.quantile([loss(inverse((i + 0.5) / 20_000), 1) for i in range(20_000)], 0.99)
    assert var["monte_carlo"] == pytest.approx(exact, rel=0.01)
    assert var["parametric_normal"] < 0.7 * exact
    assert var["delta_normal"] < 0.05 * exact


def cells(text):
    """The forecasts that depend only on a textbook definition."""
    rows = ([cell.strip() for cell in line.split("|")] for line in text.splitlines())
    return {row[1]: row[2:5] for row in rows if len(row) == 9 and row[1] != "ensemble"}


def test_the_page_shows_the_last_forecasts(config):
    table, svg = study.results(config)
    assert cells(table) == cells((DOCS / "options.md").read_text(encoding="utf-8"))
    rates = tailwatch.sql("FROM backtest_daily WHERE horizon = 1", config=config)
    labels = [text.text for text in ElementTree.fromstring(svg).iterfind(".//{*}text")]
    for model, rate in rates.group_by("model").agg(pl.col("exception").mean()).rows():
        assert labels[labels.index(model) + 1] == f"{rate:.1%}"
