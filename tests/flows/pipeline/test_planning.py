"""A run computes what is missing or outdated, and no more."""

import datetime as dt
import shutil
from dataclasses import replace

import polars as pl
import pytest

from flows.pipeline import request
from storage.calendar import load_calendar
from storage.errors import InputError
from tests.projects import (
    CORE,
    QUICK_MODELS,
    UNFILLED_MODELS,
    Project,
    assert_same_results,
    sample_prices,
)

OTHER = {"notional": 50_000, "weights": {"MRK": 1.0}}
SPAN = ("2018-01-02", "2019-12-31")


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory):
    project = Project(
        tmp_path_factory.mktemp("planning"), portfolios={"core": CORE, "other": OTHER}
    )
    project.backfill(*SPAN)
    return project


@pytest.fixture
def project(backfilled, tmp_path):
    shutil.copytree(backfilled.folder, tmp_path / "project")
    return Project(tmp_path / "project", portfolios=backfilled.settings["portfolios"])


def assert_as_if_new(project, prices=None):
    fresh = Project(
        project.folder.parent / "fresh",
        prices,
        **{k: v for k, v in project.settings.items() if k != "data"},
    )
    for file in project.folder.glob("book*.csv"):
        fresh.write(file.name, file.read_text())
    fresh.backfill(*SPAN)
    assert_same_results(project, fresh)


def rewritten(project):
    query = (
        "SELECT DISTINCT portfolio, model FROM risk WHERE run_id = (SELECT max(run_id) FROM runs)"
    )
    return set(project.sql(query).rows())


def scaled(prices, ticker, where, factor):
    return prices.with_columns(
        pl.when(where).then(pl.col(ticker) * factor).otherwise(ticker).alias(ticker)
    )


def test_a_first_daily_run_has_a_zone_at_every_horizon(tmp_path):
    project = Project(tmp_path)
    summary = project.run("2020-07-04")  # a Saturday after a holiday
    assert summary.end == dt.date(2020, 7, 2)
    zones = project.sql("SELECT zone FROM backtest_daily WHERE date = '2020-07-02'")["zone"]
    assert len(zones) == 8 and zones.null_count() == 0


@pytest.mark.long
def test_a_changed_portfolio_is_recomputed_on_all_its_dates(project):
    project.configure(portfolios={"core": CORE | {"notional": 200_000}, "other": OTHER})
    project.run(SPAN[1])
    assert rewritten(project) == {("core", "gbm"), ("core", "hist")}
    assert project.value("SELECT DISTINCT reason FROM risk_history") == "the portfolio changed"
    assert_as_if_new(project)


def test_a_changed_model_is_recomputed(project):
    project.configure(models=QUICK_MODELS | {"hist": {"method": "historical", "window": 300}})
    project.run(SPAN[1])
    assert rewritten(project) == {("core", "hist"), ("other", "hist")}
    assert_as_if_new(project)


@pytest.mark.parametrize(
    "settings",
    [
        {"measures": {"horizon": [1, 10], "confidence": [0.95, 0.99]}},
        {"backtest": {"window": 100, "periods": {"fall": ["2018-10-01", "2018-12-31"]}}},
        {"stress": {"scenarios": {"crash": {"prices": -0.3}}}, "explain": {"dates": 3}},
        {"models": QUICK_MODELS | {"gbm": {"method": "parametric_gbm", "decay": 0.97}}},
    ],
)
@pytest.mark.long
def test_other_settings_take_effect_on_stored_dates(project, settings):
    project.configure(**settings)
    project.run(SPAN[1])
    assert_as_if_new(project)


@pytest.mark.long
def test_what_is_removed_leaves_latest_risk_and_is_redone_if_it_returns(project):
    project.configure(portfolios={"core": CORE | {"models": ["gbm"]}})
    prices = scaled(sample_prices(), "MRK", pl.col("date") == dt.date(2019, 3, 1), 0.95)
    project.write_prices(prices)
    project.run(SPAN[1])
    assert set(project.sql("SELECT portfolio, model FROM latest_risk").rows()) == {("core", "gbm")}
    assert project.value("SELECT count(DISTINCT (portfolio, model)) FROM risk") == 4
    project.configure(portfolios={"core": CORE, "other": OTHER})
    project.run(SPAN[1])
    assert_as_if_new(project, prices)


def test_a_restated_price_recomputes_what_depends_on_it_and_keeps_what_was_reported(project):
    reported = project.table("risk", "portfolio = 'core' AND model = 'gbm' AND date = '2018-06-01'")
    prices = scaled(sample_prices(), "JPM", pl.col("date") == dt.date(2018, 3, 1), 0.9)
    project.write_prices(prices)
    summary = project.run(SPAN[1])
    assert rewritten(project) == {("core", "gbm"), ("core", "hist")}
    span = "SELECT min(date)::TEXT, max(date)::TEXT FROM risk WHERE run_id = 2 AND model = 'gbm'"
    # The second of the two changed returns is in 252 windows.
    assert project.sql(span).row(0) == ("2018-03-01", "2019-03-04")
    history = project.table("risk_history", "model = 'gbm' AND date = '2018-06-01'")
    assert history.drop("replaced_by", "reason").equals(reported)
    assert set(history["replaced_by"]) == {summary.run_id} and "JPM" in history["reason"][0]
    assert_as_if_new(project, prices)


@pytest.mark.long
@pytest.mark.parametrize(
    ("models", "said"), [(QUICK_MODELS, "filled in"), (UNFILLED_MODELS, "returns dropped")]
)
def test_a_restatement_reaches_past_a_gap(project, models, said):
    project.configure(models=models)
    gap = pl.col("date").is_between(dt.date(2018, 6, 1), dt.date(2018, 8, 1))
    prices = scaled(sample_prices(), "XOM", gap, None)
    project.write_prices(prices)
    assert not project.run(SPAN[1]).ok
    assert project.run(SPAN[1]).ok  # an old gap does not fail every evening
    prices = scaled(prices, "JPM", pl.col("date") == dt.date(2018, 3, 1), 0.9)
    project.write_prices(prices)
    project.run(SPAN[1])
    assert said in project.value("SELECT min(detail) FROM risk WHERE date = '2019-01-02'")
    assert_as_if_new(project, prices)


def test_rescaling_a_history_recomputes_no_forecast(project):
    project.write_prices(scaled(sample_prices(), "JPM", pl.lit(True), 0.25))
    assert project.run(SPAN[1]).rows == 0


@pytest.mark.long
def test_a_new_statement_recomputes_from_its_date(project):
    book = "date,symbol,value\n2018-06-01,GE,1000\n"
    project.write("book.csv", book)
    project.configure(portfolios={"core": CORE, "other": {"positions": "book.csv"}})
    project.run(SPAN[1])
    assert (
        project.value(
            "SELECT DISTINCT status FROM risk WHERE portfolio = 'other' AND date < '2018-06-01'"
        )
        == "not_applicable"
    )
    project.write("book.csv", book + "2019-10-01,WMT,-500\n")
    project.run(SPAN[1])
    assert project.value("SELECT min(date)::TEXT FROM risk WHERE run_id = 3") == "2019-10-01"
    where = "portfolio = 'other'"
    fresh = Project(project.folder.parent / "fresh", portfolios=project.settings["portfolios"])
    fresh.write("book.csv", book + "2019-10-01,WMT,-500\n")
    fresh.backfill(*SPAN)
    assert_same_results(project, fresh, where=where)


@pytest.mark.long
def test_an_unknown_ticker_costs_only_its_portfolio_until_it_has_prices(tmp_path):
    prices = sample_prices()
    project = Project(
        tmp_path / "project", prices.drop("MRK"), portfolios={"core": CORE, "other": OTHER}
    )
    assert project.command("backfill", "--start", SPAN[0], "--end", SPAN[1], "--direct") == 1
    statuses = project.sql(
        "SELECT DISTINCT portfolio, status, detail LIKE '%MRK%' FROM risk ORDER BY 1"
    )
    assert statuses.rows() == [("core", "ok", None), ("other", "missing_data", True)]
    assert project.value("SELECT outcome FROM runs") == "partial"
    assert project.command("run", "--date", SPAN[1], "--direct") == 1
    project.write_prices(prices)
    assert project.command("run", "--date", SPAN[1], "--direct") == 0
    assert_as_if_new(project)


def test_short_history_is_a_status(tmp_path):
    project = Project(tmp_path)
    assert project.backfill("2015-12-01", "2017-02-01").ok
    first = project.sql(
        "SELECT min(date)::TEXT, min(observations) FROM risk WHERE status = 'ok' AND model = 'gbm'"
    )
    assert first.row(0) == ("2016-12-29", 250)
    rest = project.sql(
        "SELECT DISTINCT status, var, es, detail NOTNULL FROM risk WHERE status <> 'ok'"
    )
    assert rest.rows() == [("insufficient_history", None, None, True)]


def test_too_thin_a_tail_is_a_status_for_that_confidence_alone(tmp_path):
    project = Project(tmp_path, measures={"horizon": 1, "confidence": [0.99, 0.999]})
    assert project.backfill("2020-01-02", "2020-01-02").ok
    statuses = project.sql("SELECT status FROM risk ORDER BY model, confidence")["status"]
    assert statuses.to_list() == ["ok", "ok", "ok", "insufficient_history"]


def test_a_backfill_can_be_narrowed_and_forced(project):
    project.backfill("2017-06-01", SPAN[1], portfolios="other", models="hist")
    assert rewritten(project) == {("other", "hist")}
    assert project.backfill("2019-12-30", SPAN[1], portfolios="core", force=True).rows == 16
    assert project.value("SELECT count(*) FROM risk_history") == 0
    assert (
        project.value(
            "SELECT count(*) - "
            "count(DISTINCT (portfolio, model, date, horizon, confidence)) FROM risk"
        )
        == 0
    )


def test_an_outcome_is_pending_until_its_prices_arrive(tmp_path):
    project = Project(tmp_path, sample_prices(end="2019-12-27"))
    project.backfill("2019-12-27")
    assert project.sql("SELECT DISTINCT status, pnl FROM pnl").rows() == [("pending", None)]
    prices = sample_prices("2019-12-27", "2019-12-30")
    project.write_prices(sample_prices(end="2019-12-30"))
    project.run("2019-12-30")
    expected = sum(
        100_000 * w * (prices[t][1] / prices[t][0] - 1) for t, w in CORE["weights"].items()
    )
    outcomes = project.sql(
        "SELECT end_date::TEXT, pnl FROM pnl WHERE date = '2019-12-27' ORDER BY horizon"
    )
    assert outcomes.rows() == [("2019-12-30", pytest.approx(expected)), ("2020-01-06", None)]


@pytest.mark.long
def test_setting_an_end_takes_back_the_days_that_the_files_do_not_reach(tmp_path):
    prices = sample_prices(end=SPAN[1])
    project = Project(tmp_path / "project", prices)
    project.backfill(SPAN[0])
    assert not project.run("2020-02-03").ok
    project.configure(data=project.settings["data"] | {"end": SPAN[1]})
    assert project.run().ok
    assert project.value("SELECT DISTINCT reason FROM risk_history") == "data.end is 2019-12-31"
    assert_as_if_new(project, prices)


def test_a_calendar_that_runs_out_is_named_rather_than_passed(tmp_path, monkeypatch):
    whole = load_calendar("XNYS")
    size = whole.on_or_before(dt.date(2019, 12, 31)) + 1
    short = replace(
        whole, days=whole.days[:size], closes=whole.closes[:size], until=dt.date(2019, 12, 31)
    )
    monkeypatch.setattr(request, "load_calendar", lambda name: short)
    project = Project(tmp_path, sample_prices(end="2019-12-30"))
    assert project.run("2019-12-30").ok
    last = project.sql(
        "SELECT end_date::TEXT, status FROM pnl WHERE date = '2019-12-30' ORDER BY horizon"
    )
    assert last.rows() == [("2019-12-31", "pending"), (None, "pending")]
    with pytest.raises(InputError, match="known only until 2019-12-31"):
        project.run()
