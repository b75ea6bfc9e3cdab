"""A forecast is a pure function of its book, the market up to its date, and the model."""

import datetime as dt

import polars as pl
import pytest

from risk.models import METHODS
from tests.projects import CORE, RESULTS, Project, assert_same_results, sample_prices

EVERY_METHOD = {name: {"method": name, "window": 300} for name in METHODS}
EVERY_METHOD["aged"] = {"method": "historical", "decay": 0.99, "shocks": "absolute"}
EVERY_METHOD["fat"] = {"method": "monte_carlo", "decay": 0.97, "distribution": "t", "paths": 1024}
BOOKS = {
    "core": CORE | {"limits": {"var": 5000}},
    "neutral": {"notional": 50_000, "weights": {"MRK": 1, "PFE": -1}},
    "held": {"notional": 10_000, "weights": {"GE": -0.5, "WMT": 1}, "held_from": "2019-06-03"},
    "hedged": {
        "notional": 10_000,
        "weights": {"JPM": 0.96},
        "options": [{"underlying": "AAPL", "type": "put", "maturity": 0.5, "weight": 0.04}],
    },
    "desk": {"positions": "desk.csv"},
}
# It changes on 2020-03-10, one option expires on 03-13, and AAPL splits on 03-12.
DESK = """date,symbol,quantity
2020-02-03,AAPL,100
2020-02-03,AAPL200619P00300000,1
2020-02-03,CASH,5000
2020-03-10,AAPL,150
2020-03-10,JNJ,-40
2020-03-10,AAPL200619P00300000,2
2020-03-10,JNJ200313C00130000,-1
"""
SPLIT_DAY, GAP = dt.date(2020, 3, 12), dt.date(2020, 3, 5)


def prices_until(day="2020-12-31"):
    """With closes as traded, and one missing price."""
    long = sample_prices("2018-01-01", str(day)).unpivot(
        index="date", variable_name="ticker", value_name="adj_close"
    )
    unsplit = (pl.col("ticker") == "AAPL") & (pl.col("date") < SPLIT_DAY)
    long = long.with_columns(close=pl.col("adj_close") * pl.when(unsplit).then(4).otherwise(1))
    return long.filter((pl.col("ticker") != "XOM") | (pl.col("date") != GAP))


def full_project(folder, prices):
    project = Project(
        folder, prices, portfolios=BOOKS, models=EVERY_METHOD, backtest={"window": 10}
    )
    project.write("desk.csv", DESK)
    project.write("splits.csv", f"date,ticker,ratio\n{SPLIT_DAY},AAPL,4\n")
    vols = sample_prices("2018-06-01").select("date", AAPL=0.6 - 0.002 * pl.col("JPM"))
    vols.write_csv(folder / "vols.csv")
    project.configure(
        data=project.settings["data"] | {"splits": "splits.csv", "implied_vols": "vols.csv"}
    )
    return project


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory):
    project = full_project(tmp_path_factory.mktemp("whole"), prices_until("2020-03-18"))
    assert project.backfill("2020-02-10").ok
    return project


def test_every_method_gives_numbers_for_every_book(backfilled):
    without = backfilled.sql("SELECT DISTINCT model, status FROM risk WHERE var IS NULL")
    allowed = {"parametric_gbm", "monte_carlo_gbm", "cornish_fisher"}
    assert set(without["model"]) <= allowed and set(without["status"]) == {"not_applicable"}
    assert backfilled.value("SELECT count(*) FROM risk WHERE es < var - 1e-9 OR isnan(var)") == 0
    assert backfilled.value("SELECT count(*) FROM risk") == 5 * len(EVERY_METHOD) * 27 * 4


@pytest.mark.long
def test_daily_runs_with_missed_days_equal_one_backfill(backfilled, tmp_path):
    project = full_project(tmp_path, prices_until("2020-03-03"))
    project.backfill("2020-02-10")
    for day in ("2020-03-05", "2020-03-06", "2020-03-11", "2020-03-12", "2020-03-18"):
        project.write_prices(prices_until(day))
        assert project.run(day).ok
    assert_same_results(project, backfilled, tolerance=1e-6)
    exact = "model IN ('historical', 'aged', 'fat', 'parametric_gbm', 'parametric_normal')"
    assert_same_results(project, backfilled, ["risk"], where=exact)
    assert project.value("SELECT count(*) FROM risk_history") == 0


def test_later_prices_change_no_forecast(backfilled, tmp_path):
    later = pl.col("date") > dt.date(2020, 3, 9)
    noise = 1 + 0.05 * later * pl.int_range(pl.len()).cast(pl.Float64).sin()
    project = full_project(
        tmp_path, prices_until().with_columns(pl.col("adj_close", "close") * noise)
    )
    project.backfill("2020-02-10", "2020-03-18")
    tables = ["risk", "positions", "calibrations", "capital"]
    assert_same_results(project, backfilled, tables, 1e-6, where="date <= '2020-03-09'")
    zones = """SELECT zone, exceptions FROM backtest_daily WHERE date = '2020-03-09'
               ORDER BY portfolio, model, horizon, confidence"""
    assert project.sql(zones).equals(backfilled.sql(zones))
    with pytest.raises(AssertionError):
        assert_same_results(project, backfilled, ["risk"], 1e-6, where="date = '2020-03-10'")


def test_a_second_run_changes_nothing(backfilled):
    def everything():
        return {
            t: backfilled.sql(f"FROM {t} ORDER BY ALL") for t in (*RESULTS, "prices", "data_issues")
        }

    before = everything()
    assert backfilled.backfill("2020-02-10").rows == backfilled.run("2020-03-18").rows == 0
    after = everything()
    assert [table for table in before if not before[table].equals(after[table])] == []


def test_components_add_up_for_every_model(backfilled):
    sums = backfilled.sql("""
        SELECT var, es, sum(component_var) AS parts_var, sum(component_es) AS parts_es
        FROM latest_risk LEFT JOIN contributions USING (portfolio, model, date, horizon, confidence)
        WHERE var NOTNULL GROUP BY portfolio, model, horizon, confidence, var, es""")
    assert len(sums) > 200
    assert sums["parts_var"].to_list() == pytest.approx(sums["var"].to_list(), rel=1e-12)
    assert sums["parts_es"].to_list() == pytest.approx(sums["es"].to_list(), rel=1e-12)


def test_the_book_moves_var_only_when_positions_change(backfilled):
    moved = backfilled.sql(
        "SELECT DISTINCT portfolio, date::TEXT FROM risk_changes WHERE from_book <> 0 ORDER BY ALL"
    )
    assert moved.rows() == [("desk", "2020-03-10"), ("desk", "2020-03-13")]
    assert (
        backfilled.value("SELECT max(abs(from_book + from_market - change)) FROM risk_changes")
        < 1e-8
    )


def test_the_market_s_part_is_what_the_old_book_would_have_shown(backfilled, tmp_path):
    untraded = full_project(tmp_path, prices_until("2020-03-18"))
    untraded.write("desk.csv", DESK[: DESK.index("2020-03-10")])
    untraded.backfill("2020-03-09", "2020-03-10", portfolios="desk", models="historical")
    query = """SELECT {} FROM risk_changes WHERE portfolio = 'desk' AND model = 'historical'
               AND date = '2020-03-10' ORDER BY horizon, confidence"""
    expected = untraded.sql(query.format("change"))["change"].to_list()
    assert backfilled.sql(query.format("from_market"))["from_market"].to_list() == pytest.approx(
        expected
    )


def test_a_carried_price_is_stale_and_no_observation(backfilled):
    rows = backfilled.sql(
        "SELECT DISTINCT status, detail FROM risk "
        "WHERE portfolio = 'core' AND model = 'historical' AND date = ?",
        GAP,
    )
    assert rows.rows() == [("stale", "price carried forward: XOM")]
    stale = backfilled.sql(
        "SELECT date::TEXT FROM pnl "
        "WHERE portfolio = 'core' AND horizon = 1 AND status = 'stale' AND pnl ISNULL ORDER BY 1"
    )
    assert stale.to_series().to_list() == ["2020-03-04", "2020-03-05"]


def test_an_expired_option_leaves_the_book(backfilled):
    last = backfilled.value(
        "SELECT max(date)::TEXT FROM positions WHERE instrument = 'JNJ200313C00130000'"
    )
    detail = backfilled.value(
        "SELECT min(detail) FROM risk "
        "WHERE portfolio = 'desk' AND date = '2020-03-13' AND model = 'historical'"
    )
    assert last == "2020-03-12" and "expired and left the book: JNJ200313C00130000" in detail
