import datetime as dt
import os

import numpy as np
import polars as pl
import pytest

from tests.flows.report.browser import NAMES, Tab, chromium, find_browser
from tests.flows.report.reading import HOSTILE, MARKUP
from tests.projects import CORE, QUICK_MODELS, SAMPLE, Project, sample_prices


@pytest.fixture(scope="module")
def browser():
    """For one module only: playwright keeps an event loop running, which Prefect would notice."""
    if not find_browser():
        stop = pytest.fail if os.environ.get("TAILWATCH_REQUIRE_BROWSER") else pytest.skip
        stop(f"no browser: none of {', '.join(NAMES)} is on PATH")
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def open_page(browser):
    """Opens a report. No page may log anything, or ask for anything but itself."""
    tabs = []

    def opened(path, **options):
        tabs.append(Tab(browser, path, **options))
        return tabs[-1]

    yield opened
    assert [problem for tab in tabs for problem in tab.problems] == []


@pytest.fixture(scope="session")
def fund(tmp_path_factory):
    """Two and a half years to the end of 2020, with a portfolio of each kind."""
    prices = sample_prices("2014-01-01")
    project = Project(tmp_path_factory.mktemp("fund"), prices)
    wave = 0.3 + 0.05 * np.sin(np.arange(len(prices)) / 9)
    prices.select("date", AAPL=pl.Series(wave)).write_csv(project.folder / "vols.csv")
    project.write(
        "desk.csv",
        "date,symbol,quantity\n2018-01-02,GE,-900\n2018-01-02,MRK,400\n"
        "2020-12-31,GE,-900\n2020-12-31,MRK,2000\n",
    )
    put = {"underlying": "AAPL", "type": "put", "maturity": 1.0, "moneyness": 1.0, "weight": 0.04}
    project.configure(
        data={
            "prices": "prices.csv",
            "rates": str(SAMPLE / "rates.csv"),
            "implied_vols": "vols.csv",
            "end": dt.date(2020, 12, 31),
        },
        models={"garch": {"method": "garch", "window": 756}, **QUICK_MODELS},
        portfolios={
            "core": {**CORE, "limits": {"var": "2%", "es": 50_000, "zone": "amber"}},
            "desk": {"positions": "desk.csv"},
            "hedged": {"notional": 1e6, "weights": {"JPM": 0.96}, "options": [put]},
            "unpriced": {"notional": 1e4, "weights": ["JPM", "NOPE"], "limits": {"var": 500}},
        },
    )
    project.backfill("2018-07-02")
    return project


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """Every name that a user gives is markup, a formula or a path."""
    project = Project(
        tmp_path_factory.mktemp("hostile"),
        models={MARKUP: QUICK_MODELS["hist"], "constructor": QUICK_MODELS["gbm"]},
        portfolios={name: {**CORE, "limits": {"var": 1}} for name in HOSTILE},
        backtest={"window": 20, "periods": {MARKUP: ["2020-11-01", "2020-12-01"]}},
        stress={"scenarios": {MARKUP: {"prices": -0.2}}},
    )
    project.backfill("2020-10-01", "2020-12-31")
    return project
