from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from risk.backtests.settings import BacktestSettings
from risk.measures.diagnostics import diagnose
from storage.errors import TailwatchError
from tests.storage.results.backtests.stores import DAYS, Store, made_up

pytestmark = pytest.mark.filterwarnings("error")


def distinct(store, columns, table):
    return set(store.read(f"SELECT DISTINCT {columns} FROM {table}").rows())


def test_a_loss_equal_to_var_is_no_exception():
    risk, pnl = made_up("p", last=300, gaps=False)
    store = Store().fill(risk.with_columns(var=5.0), pnl.with_columns(pnl=-5.0)).update()
    assert distinct(store, "exception", "backtest_daily") == {(False,)}
    assert distinct(store, "exceptions", "backtest_daily") == {(0,), (None,)}
    assert distinct(store, "exceptions", "backtests") == {(0,)}


@pytest.mark.parametrize("missing", ["forecasts", "outcomes", "rows"])
def test_nothing_to_test_is_never_a_pass(missing):
    configured, pnl = made_up("p", last=300)
    risk, pnl, statuses = {
        "forecasts": (configured.with_columns(var=None, es=None), pnl, {("no_forecast",)}),
        "outcomes": (configured.drop_nulls(), pnl.clear(), {("pending",)}),
        "rows": (configured.clear(), pnl.clear(), set()),
    }[missing]
    store = Store().fill(risk, pnl, configured).update().update({"p": DAYS[290]})
    assert distinct(store, "status", "backtest_daily") == statuses
    assert distinct(store, "exception, zone", "backtest_daily") <= {(None, None)}
    assert len(store.read("FROM backtest_daily")) == len(risk)
    assert distinct(store, "observations, verdict, p_value", "backtests") == {
        (0, "not_applicable", None)
    }
    assert distinct(store, "rank, green_share", "model_ranking") == {(None, None)}


@pytest.mark.parametrize(
    ("var", "es", "gross"),
    [
        (0, 0, 0),
        (-50, -40, 1e4),
        (1e-3, 1e-3, 1e4),
        (90, None, None),
        (1e12, 2e12, 1),
        (90, 80, 1e4),
    ],
)
def test_odd_books_store_only_finite_numbers(var, es, gross):
    risk, pnl = made_up("p", last=400, gaps=False)
    store = Store().fill(risk.with_columns(var=var, es=es), pnl.with_columns(gross=gross)).update()
    for table, rows in store.tables().items():
        assert len(rows), table
        for column in rows.select(pl.col(pl.Float64)):
            assert column.is_finite().all(), (table, column.name)
    assert store.read("FROM backtests WHERE p_value NOT BETWEEN 0 AND 1").is_empty()


def test_equal_models_tie_and_a_negative_es_falls_back_to_quantile_loss():
    risk, pnl = made_up("p", last=400, gaps=False)
    var = pl.when(model="b").then(-5.0).otherwise(300.0)
    store = Store().fill(risk.with_columns(var=var, es=var), pnl).update()
    columns = "model, rank, ranked_by, fz0 IS NULL, dm_p_value < 0.05"
    assert distinct(store, columns, "model_ranking WHERE period = 'all' AND confidence = 0.99") == {
        ("a", 1, "quantile_loss", False, None),
        ("c", 1, "quantile_loss", False, None),
        ("b", 3, "quantile_loss", True, True),
    }


@pytest.mark.parametrize(("horizons", "window"), [((5,), 250), ((1,), 100)])
def test_capital_says_why_it_has_no_multiplier(horizons, window):
    rows = made_up("p", horizons=horizons, gaps=False)
    store = Store(BacktestSettings(window=window)).fill(*rows).update()
    ((capital, detail),) = distinct(store, "capital, detail", "capital")
    assert capital is None
    assert "need a one-day horizon and a backtest window of 250" in detail


def test_names_stay_text():
    name = "x'); DROP TABLE risk; -- {table} $since é"
    settings = BacktestSettings(periods={name: (DAYS[0], DAYS[20]), "^.*$": (DAYS[0], DAYS[300])})
    risk, pnl = made_up(name, last=300)
    store = Store(settings).fill(risk.with_columns(pl.col("model").replace("a", name)), pnl)
    store.update().update({name: DAYS[290]})
    assert {(name, name, name), (name, "b", "^.*$")} < distinct(
        store, "portfolio, model, period", "backtests"
    )


def test_a_late_portfolio_has_the_same_rows_alone_as_beside_an_early_one():
    settings = BacktestSettings(periods={"before it": (DAYS[0], DAYS[99])})
    early, late = made_up("early"), made_up("late", first=500, seed=1)
    alone = Store(settings).fill(*late).update()
    beside = Store(settings).fill(*early).fill(*late).update()
    assert ("before it", 0) in distinct(alone, "period, observations", "performance")
    for table in ("backtests", "performance", "performance_daily", "model_ranking"):
        query = f"FROM {table} WHERE portfolio = 'late' ORDER BY ALL"
        assert_frame_equal(alone.read(query), beside.read(query), rel_tol=1e-9)


def test_a_date_off_the_calendar_is_refused_not_dropped():
    risk, pnl = made_up("p", last=50, gaps=False)
    moved = risk.with_columns(pl.col("date").replace(DAYS[4], date(1998, 6, 6)))
    with pytest.raises(TailwatchError, match="risk has a row for 1998-06-06"):
        Store().fill(moved, pnl).update()


def test_diagnostics_has_the_columns_of_diagnose():
    (row,) = diagnose([])
    assert Store().read("FROM diagnostics").columns == ["date", "portfolio", "ticker", *row]
