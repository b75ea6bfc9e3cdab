"""The four example portfolios, against a calculation that shares no code with the product."""

import datetime as dt
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from ruamel.yaml import YAML
from scipy.stats import lognorm, norm

from flows.cli.commands import execute
from tests.fake_yahoo import FakeYahoo
from tests.projects import Project, sample_prices
from tests.storage.ingest.ingesting import trading_days

pytestmark = pytest.mark.long
EXAMPLES = Path(__file__).parents[2] / "examples"
CONFIG = EXAMPLES / "portfolios" / "tailwatch.yaml"
README = (EXAMPLES / "README.md").read_text(encoding="utf-8")
COMMANDS = [
    shlex.split(command)
    for command in re.search(r"```sh\n(.*?)```", README, re.S)[1].split("\ntailwatch ")[1:]
]
TICKERS, UNDERLYINGS = ["XOM", "INTC", "MMM", "IBM", "AAPL"], ["IBM", "AAPL"]
# The weights of XOM, INTC and MMM; each option's weight; +1 for calls or −1 for puts; the decay.
BOOKS = {
    "long": ([0.5, 0.5, 0], 0, 1, 0.9989),
    "short": ([-0.51, -0.51, 0.02], 0, 1, None),
    "long_with_puts": ([0.32] * 3, 0.02, -1, 0.9989),
    "short_with_calls": ([-0.34] * 3, 0.01, 1, None),
}


@pytest.fixture(scope="module")
def project(reference, tmp_path_factory):
    settings = YAML(typ="safe").load(CONFIG)
    names = {"prices": "prices.parquet", "rates": "rates.csv", "implied_vols": "vol.csv"}
    settings["data"] |= {key: str(reference / "data" / name) for key, name in names.items()}
    project = Project(tmp_path_factory.mktemp("portfolios"), **settings)
    assert [project.command(*command) for command in COMMANDS[:2]] == [0, 0]
    return project


@pytest.fixture(scope="module")
def market(reference):
    prices = pl.read_parquet(reference / "data/prices.parquet").cast({"date": pl.Date})
    vols = pl.read_csv(reference / "data/vol.csv", try_parse_dates=True)
    rates = pl.read_csv(reference / "data/rates.csv", try_parse_dates=True)
    return (
        prices.filter(pl.col("date") >= dt.date(1994, 1, 1))
        .pivot(on="ticker", index="date", values="adj_close")
        .select("date", *TICKERS)
        .join(vols.pivot(on="ticker", index="date"), on="date", how="left", suffix="_vol")
        .join(rates, on="date", how="left")
        .sort("date")
        .with_columns(pl.col("IBM_vol", "AAPL_vol").forward_fill(5))
    )


class ByHand:
    """One portfolio on one date. Its factors are the five stocks, then the two volatilities."""

    def __init__(self, market, name, date):
        weights, self.option_weight, self.sign, self.decay = BOOKS[name]
        past = market.filter(pl.col("date") <= date)
        self.levels = past.select(*TICKERS, "IBM_vol", "AAPL_vol").to_numpy()
        self.rate = -np.log(1 - past["discount_rate_percent"][-1] / 100 * 91 / 360) * 365 / 91
        self.stock = 10_000 * np.array(weights)
        if not self.option_weight:
            bought = past.filter(pl.col("date") == dt.date(1999, 1, 4)).select(TICKERS[:3])
            drifted = self.stock * self.levels[-1, :3] / bought.to_numpy()[0]
            self.stock = drifted * np.abs(self.stock).sum() / np.abs(drifted).sum()
        self.value = self.stock.sum() + 20_000 * self.option_weight

    def price(self, spot, vol, years):
        """Black-Scholes, for a strike of 1."""
        s, k = vol * np.sqrt(years), self.sign
        d = (np.log(spot) + self.rate * years) / s + s / 2
        return k * (spot * norm.cdf(k * d) - np.exp(-self.rate * years) * norm.cdf(k * (d - s)))

    def pnl(self, logs, days):
        growth, vol = np.exp(np.nan_to_num(logs)), self.levels[-1, 5:]
        pnl = (growth[:, :3] - 1) @ self.stock
        if self.option_weight:
            later = self.price(growth[:, 3:5], vol * growth[:, 5:], 1 - days / 252)
            pnl += 10_000 * self.option_weight * (later / self.price(1, vol, 1) - 1).sum(axis=1)
        return pnl

    def moves(self, days):
        logs = np.log(self.levels[days:] / self.levels[:-days])
        logs = logs if self.decay else logs[-1260:]
        weights = (self.decay or 1.0) ** np.arange(len(logs))[::-1]
        return logs, weights / weights.sum()

    def historical(self):
        logs, weights = self.moves(5)
        losses = -self.pnl(logs, 5)
        order = np.argsort(-losses)
        reached = np.cumsum(weights[order])
        var = losses[order][np.argmax(reached > 0.01)]
        if not self.decay:
            var = np.quantile(losses, 0.99, method="weibull")
        return var, np.diff(np.minimum(reached, 0.025), prepend=0) @ losses[order] / 0.025

    def gbm(self):
        logs, weights = self.moves(1)
        returns = np.log1p(self.pnl(logs, 1) / self.value)
        mean = weights @ returns
        growth = lognorm(np.sqrt(5 * weights @ (returns - mean) ** 2), scale=np.exp(5 * mean))
        tail = growth.ppf if self.value > 0 else growth.isf
        beyond = tail(0.025 * (np.arange(200_000) + 0.5) / 200_000).mean()
        return self.value * (1 - tail(0.01)), self.value * (1 - beyond)

    def simulated(self):
        logs, weights = self.moves(1)
        known = weights @ ~np.isnan(logs)
        scaled = np.nan_to_num(logs) / np.sqrt(np.where(known > 0, known, 1))
        mean = np.append(weights @ scaled[:, :5], [0, 0])
        covariance = np.cov(scaled.T, aweights=weights, bias=True)
        draws = np.random.default_rng(1).multivariate_normal(5 * mean, 5 * covariance, 400_000)
        return -self.pnl(draws, 5)


def test_every_date_has_numbers(project):
    rows = project.sql(
        "SELECT portfolio, min(date)::VARCHAR, max(date)::VARCHAR, count(es) / 8, count(*) / 8 "
        "FROM risk GROUP BY ALL ORDER BY ALL"
    ).rows()
    twenty, eight = (
        ("1999-01-04", "2018-12-31", 5031, 5031),
        ("2011-01-03", "2018-12-31", 2012, 2012),
    )
    assert rows == [
        ("long", *twenty),
        ("long_with_puts", *eight),
        ("short", *twenty),
        ("short_with_calls", *eight),
    ]


@pytest.mark.parametrize(
    ("name", "date"),
    [
        *((name, "2018-11-01") for name in BOOKS),
        ("long", "2008-10-10"),
        ("short", "2001-09-17"),
        ("long_with_puts", "2011-08-08"),
        ("short_with_calls", "2015-08-24"),
    ],
)
def test_each_method_against_a_calculation_by_hand(project, market, name, date):
    book = ByHand(market, name, dt.date.fromisoformat(date))
    rows = project.sql(
        "SELECT method, max(var) FILTER (confidence = 0.99), max(es) FILTER (confidence = 0.975) "
        "FROM risk JOIN models USING (model) WHERE portfolio = ? AND date = ? GROUP BY ALL",
        name,
        date,
    ).rows()
    found = {method: figures for method, *figures in rows}
    assert found["historical"] == pytest.approx(book.historical(), rel=1e-9)
    assert found["parametric_gbm"] == pytest.approx(book.gbm(), rel=1e-6)
    # 400,000 plain draws have a standard error of about 0.3% at these quantiles.
    losses = np.sort(book.simulated())
    assert found["monte_carlo"] == pytest.approx(
        [losses[-4000], losses[-10_000:].mean()], rel=0.015
    )
    matched = losses.mean() + losses.std() * np.array([2.32634787, 2.33780279])
    assert found["parametric_normal"] == pytest.approx(matched, rel=0.006)


def through_yahoo(prices, rates, folder, monkeypatch, capsys):
    """The unchanged project's printed table, after a backfill of its last day alone."""
    FakeYahoo(prices, rates.rename({rates.columns[1]: "discount_rate"})).install(monkeypatch)
    shutil.copy(CONFIG, folder)
    monkeypatch.chdir(folder)
    assert execute(["backfill", "--start", "2018-12-31", "--end", "2018-12-31", "--direct"]) == 0
    capsys.readouterr()
    assert execute(COMMANDS[2]) == 0
    return figures(capsys.readouterr().out)


def figures(table):
    rows = [line.replace(",", "").split() for line in table.splitlines()[2:]]
    return {(p, m, i): float(x) for p, m, *numbers in rows for i, x in enumerate(numbers)}


def test_the_readme_shows_the_output(reference, tmp_path, monkeypatch, capsys):
    prices = pl.read_parquet(reference / "data/prices.parquet")
    rates = pl.read_csv(reference / "data/rates.csv", try_parse_dates=True)
    found = through_yahoo(prices, rates, tmp_path, monkeypatch, capsys)
    shown = figures(re.search(r"```text\n(.*?)```", README, re.S)[1])
    assert found == pytest.approx(shown, abs=0.02)


def test_it_runs_on_other_prices(tmp_path, monkeypatch, capsys):
    wide = sample_prices("2000-01-01").rename({"GE": "INTC", "JNJ": "MMM", "JPM": "IBM"})
    wide = wide.with_columns(date=trading_days("1998-01-02", "2022-12-31")[: wide.height])
    prices = wide.unpivot(index="date", variable_name="ticker", value_name="adj_close")
    found = through_yahoo(prices, wide.select("date", rate=2.0), tmp_path, monkeypatch, capsys)
    assert len(found) == 32
    # Under a normal distribution, 99% VaR and 97.5% ES are within half a percent.
    assert found["long", "normal_decay", 0] == pytest.approx(
        found["long", "normal_decay", 1], 0.006
    )
