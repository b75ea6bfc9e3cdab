"""The page in a browser: hostile names, phones, paper, pictures and large projects."""

import datetime as dt
import re

import numpy as np
import polars as pl
import pytest
from pytest import approx

from flows.report import detail, scope
from flows.report.packing import pack_curves
from flows.report.rendering import render
from storage.config.project import load_config
from tests.flows.report.reading import HOSTILE, MARKUP, figure, report_of
from tests.projects import CORE, QUICK_MODELS, Project, sample_prices


@pytest.fixture(scope="module")
def phone(fund, open_page):
    return open_page(report_of(fund), width=375, has_touch=True, is_mobile=True).drawn()


def test_names_stay_text(hostile, open_page):
    tab = open_page(report_of(hostile))
    assert sorted(tab.table("#standings")) == sorted(HOSTILE)
    for name in HOSTILE:
        tab.choose().page.get_by_role("link", name=name, exact=True).click()
        assert tab.choose().text("#chosen h2") == f"Portfolio {name}"
    tab.choose(model=MARKUP, period=MARKUP).drawn()
    assert list(tab.table("#latest")) == [MARKUP, "constructor"]
    assert MARKUP in tab.texts("#var-history .legendtext")
    assert MARKUP in tab.texts("#stress-chart .ytick text")
    assert MARKUP in tab.texts("#zones .ytick text")
    tab.page.locator("#var-history .chart").hover()
    tab.page.wait_for_selector("#var-history .hoverlayer .legendtext")
    assert tab.texts("#var-history .hoverlayer .legendtext")[0].startswith(MARKUP)


def test_a_page_opened_after_the_next_run_was_due_says_so(hostile, open_page, tmp_path):
    due = hostile.value("SELECT min(due_at) FROM internal.due").replace(tzinfo=dt.UTC)
    hour = dt.timedelta(hours=1)
    path = tmp_path / "old.html"
    path.write_text(render(load_config(hostile.config), due - hour), encoding="utf-8")
    tab = open_page(path)
    assert tab.choose().page.is_visible("#superseded")
    tab.page.clock.set_fixed_time(due - hour)
    tab.page.reload()
    assert not tab.choose().page.is_visible("#superseded")


def test_a_phone_needs_no_sideways_scrolling(phone):
    assert phone.page.evaluate("document.documentElement.scrollWidth") <= 375


def test_every_axis_of_numbers_has_a_title(phone):
    axes = phone.page.evaluate(
        """allCharts().flatMap(node => [node._fullLayout.xaxis, node._fullLayout.yaxis])
            .filter(axis => axis.type !== 'date' && axis.tickmode !== 'array')
            .map(axis => axis._input.title.text)"""
    )
    assert len(axes) > 20
    assert all(axes)
    assert "VaR (USD)" in axes


def test_a_chart_saves_as_png(phone):
    with phone.page.expect_download() as download:
        phone.page.click("#pnl button")
    assert download.value.suggested_filename == "pnl.png"
    assert download.value.path().read_bytes().startswith(b"\x89PNG")


def test_printing_draws_the_charts_that_were_still_waiting(phone):
    drawn = "allCharts().map(node => node.querySelectorAll('.trace, .hm').length > 0)"
    before, after = phone.page.evaluate(
        f"""async () => {{
            await show();
            const before = {drawn};
            dispatchEvent(new Event('beforeprint'));
            const after = {drawn};
            dispatchEvent(new Event('afterprint'));
            return [before, after];
        }}"""
    )
    assert len(after) > 15
    assert all(after)
    assert not any(before)


def test_curves_keep_four_digits_and_their_gaps(phone):
    rng = np.random.default_rng(5)
    x = rng.choice([-1, 1], 500) * 10 ** rng.uniform(-11, 23, 500)
    values = [0.0, None, 1.0, 1.0, 999.96, 9999.0, -1000.0, 0.001, None, *x.tolist()]
    first = phone.page.evaluate("TABLES.days.number[0]")
    frame = pl.DataFrame({"id": 1, "day": first + np.arange(len(values)), "x": values})
    packed = pack_curves(frame.sample(fraction=1.0, shuffle=True, seed=1))["curves"][1]
    found = phone.page.evaluate("packed => unpackCurve(['x'], packed)", packed)["x"]
    assert found == [v and approx(float(f"{v:.4g}"), rel=1e-12, abs=0) for v in values]


def test_a_bounded_page_says_what_it_leaves_out(fund, open_page, monkeypatch):
    monkeypatch.setattr(scope, "EVERYTHING_PORTFOLIOS", 3)
    monkeypatch.setattr(scope, "WHOLE_PORTFOLIOS", 1)
    monkeypatch.setattr(scope, "HEADLINE_PORTFOLIOS", 2)
    monkeypatch.setattr(detail, "FINE_POINTS", 1000)
    tab = open_page(report_of(fund, "bounded.html"))
    assert "VaR and ES to three" in tab.text("footer")
    var = fund.value(
        "SELECT var FROM latest_risk JOIN configured USING (portfolio, model, horizon, confidence) "
        "WHERE headline AND portfolio = 'core'"
    )
    assert tab.choose().traces("var-history")["garch"]["y"][-1] == float(f"{var:.3g}")
    assert "1 portfolio has every model" in tab.text("#bounded")
    assert len(tab.choose(portfolio="core").traces("var-history")) == 3
    assert len(tab.choose(portfolio="desk").traces("var-history")) == 1
    tab.choose(portfolio="hedged")
    assert "Left out of this page" in tab.text("#pnl")
    assert "Left out of this page" in tab.text("#prices")
    assert len(tab.table("#tests")) == 11
    assert len(tab.table("#latest")) == len(tab.table("#ranking")) == 3


def test_500_stocks_on_their_first_day(tmp_path, open_page):
    dates = sample_prices("2019-10-01")["date"]
    moves = np.random.default_rng(2).normal(0, 0.01, (len(dates), 500))
    tickers = [f"S{i}X" for i in range(500)]
    prices = pl.DataFrame(100 * np.exp(moves.cumsum(axis=0)), tickers).insert_column(0, dates)
    project = Project(
        tmp_path,
        prices,
        models={"gbm": QUICK_MODELS["gbm"]},
        portfolios={"wide": {"notional": 1e8, "weights": tickers}},
    )
    project.backfill("2020-12-31", "2020-12-31")
    tab = open_page(report_of(project)).drawn()
    *parts, total = [figure(cells[1]) for cells in tab.table("#contributions").values()]
    assert list(tab.table("#contributions"))[20:] == ["480 others", "Portfolio"]
    assert sum(parts) == approx(total, abs=11)
    assert "and 495 more; see stress.proxy" in tab.text("#stress-table")
    assert "12 largest of 500" in tab.text("#correlations")
    assert "no VaR the day before" in tab.text("#standings")
    assert "not tested" in tab.text("#standings")


def test_sparse_settings_give_reasons_not_errors(tmp_path, open_page):
    project = Project(
        tmp_path,
        models={"hist": QUICK_MODELS["hist"]},
        measures={"horizon": 5, "confidence": 0.95},
        explain={"dates": 0},
        portfolios={
            "core": {**CORE, "notional": 100},
            "cash": {"positions": "cash.csv"},
            "neutral": {"notional": 100, "weights": {"JPM": 1, "XOM": -1}, "limits": {"var": "1%"}},
            "later": CORE,
        },
    )
    project.write("cash.csv", "symbol,value\nCASH,1000\n")
    project.configure(data=project.settings["data"] | {"currency": "CHF"})
    project.backfill("2020-09-01", "2020-12-31", portfolios=["core", "cash", "neutral"])
    tab = open_page(report_of(project)).choose(portfolio="core").drawn()
    var = project.value("SELECT var FROM latest_risk WHERE portfolio = 'core'")
    assert tab.table("#latest")["hist"][0] == f"CHF\N{NO-BREAK SPACE}{var:.2f}"
    assert tab.table("#standings")["core"][2].startswith(tab.table("#latest")["hist"][0])
    assert tab.texts("#var-history .ytick text")[-1].startswith("CHF")
    assert "explain.dates" in tab.text("#contributions")
    assert "VaR limit breached" in tab.text("#standings [data-portfolio=neutral]")
    for name in ("core", "cash", "neutral"):
        tab.choose(portfolio=name).drawn()
        assert not re.search("NaN|null|undefined|∞", tab.text("main"))
    assert "Run tailwatch run" in tab.choose(portfolio="later").text("#sections")
