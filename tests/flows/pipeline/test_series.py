"""Projects that hold no ticker, and so live on their series alone."""

import datetime as dt

import numpy as np
import polars as pl

import tailwatch
from flows.pipeline import request
from tests.fake_yahoo import FakeYahoo
from tests.projects import Project, assert_same_results
from tests.storage.ingest.ingesting import trading_days

DAYS = trading_days("2019-01-02", "2021-12-31")
STEPS = np.random.default_rng(0).normal(0, 0.02, (2, len(DAYS))).cumsum(axis=1)
CURVE = pl.DataFrame({"date": DAYS, "2Y": 2 + STEPS[0], "10Y": 3 + STEPS[1]})
HEADER = "symbol,asset_class,quantity,price,coupon,maturity,description,currency\n"
NOTE = "T,bond,100000,100,2.5,2028-05-15,US TREASURY NOTE,USD\n"
EVENING = dt.date(2021, 12, 31)


def bonds(folder, **data):
    project = Project(folder, data=data, portfolios={"desk": {"positions": "desk.csv"}})
    project.write("desk.csv", HEADER + NOTE)
    project.write("curve.csv", CURVE.write_csv())
    return project


def on_files(folder, **data):
    project = bonds(folder, prices="prices.csv", rates=0.01, curves="curve.csv", **data)
    project.write("prices.csv", "date,AAA\n2020-01-02,10\n")
    return project


def test_a_project_ends_where_its_curve_does_and_follows_its_restatement(tmp_path, capsys):
    project, fresh = on_files(tmp_path / "old"), on_files(tmp_path / "fresh")
    assert project.backfill("2021-12-01").ok
    assert project.value("SELECT max(date) FROM risk WHERE var > 0") == EVENING
    spike = pl.when(pl.col("date") == dt.date(2021, 12, 10)).then(1.0).otherwise(0.0)
    for each in project, fresh:
        each.write("curve.csv", CURVE.with_columns(pl.col("10Y") + spike).write_csv())
        assert each.backfill("2021-12-01").ok
    assert_same_results(project, fresh, tables=("risk", "pnl"))
    named = "SELECT min(date) FROM risk WHERE detail LIKE '%yield:USD 2021-12-10 (spike)%'"
    assert project.value(named) == dt.date(2021, 12, 10)
    project.command("status")
    assert "yield:USD" in capsys.readouterr().out


def test_a_curve_in_fractions_is_said_aloud(tmp_path):
    project = on_files(tmp_path)
    project.write("curve.csv", CURVE.with_columns(pl.exclude("date") / 100).write_csv())
    summary = project.backfill("2021-12-30", "2021-12-31")
    assert any("unit: fraction" in warning for warning in summary.warnings)
    assert project.value("SELECT count(*) FROM risk WHERE var > 0") == 0


def test_a_trade_in_a_curve_that_no_run_has_needed(tmp_path):
    project = on_files(tmp_path)
    project.write("prices.csv", CURVE.select("date", AAA=100 + pl.col("2Y")).write_csv())
    project.write("desk.csv", "symbol,quantity\nAAA,10\n")
    assert project.backfill("2021-12-31").ok
    trades = project.write("trades.csv", HEADER + NOTE)
    found = tailwatch.whatif("desk", trades, config=project.config)
    assert (found["var_change"] > 100).all()


def test_a_failed_download_is_missing_data_until_it_works(tmp_path, monkeypatch):
    tenors = {"^FVX": "2Y", "^TNX": "10Y", "^TYX": "10Y"}
    rows = [CURVE.select("date", ticker=pl.lit(s), adj_close=t) for s, t in tenors.items()]
    yahoo = FakeYahoo(pl.concat(rows), CURVE.select("date", discount_rate="2Y"))
    yahoo.install(monkeypatch).evening(EVENING)
    monkeypatch.setattr(request, "clock", lambda: yahoo.now)
    project = bonds(tmp_path, download={"retries": 0})
    yahoo.fail("outage")
    assert not project.backfill("2021-12-30").ok
    assert project.sql("SELECT DISTINCT status FROM risk").rows() == [("missing_data",)]
    yahoo.recover()
    assert project.backfill("2021-12-30").ok
    assert project.value("SELECT min(var) FROM risk") > 0
