"""Ten years of one-day 99% VaR on five stocks, against figures computed independently."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from risk.backtests.settings import BacktestSettings
from tests.storage.results.backtests.stores import Store

START = date(2012, 1, 3)


@pytest.mark.parametrize(
    ("model", "sign", "exceptions", "pof", "zones"),
    [
        ("parametric_gbm", 1, 57, 29.9318, [45.5, 32.5, 22.1]),
        ("parametric_gbm", -1, 39, 6.5738, [64.2, 17.5, 18.3]),
        ("historical", 1, 23, 0.1946, [85.7, 14.3, 0]),
        ("historical", -1, 22, 0.4212, [86.2, 13.8, 0]),
    ],
)
def test_exceptions_and_zones(reference, model, sign, exceptions, pof, zones):
    prices = (
        pl.read_parquet(reference / "data/prices.parquet")
        .cast({"date": pl.Date})
        .filter(pl.col("ticker").is_in(["BA", "NOC", "INTC", "IBM", "KWR"]))
        .filter(pl.col("date").is_between(date(2010, 1, 1), date(2022, 1, 3)))
        .pivot("ticker", index="date", values="adj_close")
        .sort("date")
    )
    closes = prices.drop("date").to_numpy()
    returns = (closes[1:] / closes[:-1] - 1).mean(axis=1)
    past = sliding_window_view(returns, 252)
    if model == "historical":
        var = np.quantile(-sign * past, 0.99, axis=1, method="weibull")
    else:
        logs = np.log1p(past)
        var = -sign * np.expm1(logs.mean(axis=1) + sign * ndtri(0.01) * logs.std(axis=1))
    outcome = np.append(sign * returns[252:], np.nan)
    rows = pl.DataFrame({"date": prices["date"][252:], "var": var, "pnl": outcome}).fill_nan(None)
    rows = rows.filter(pl.col("date") >= START).with_columns(portfolio=pl.lit("p"), horizon=1)

    store = Store(BacktestSettings())
    store.put("trading_days", prices.select("date").with_row_index("number"))
    status = pl.when(pl.col("pnl").is_null()).then(pl.lit("pending")).otherwise(pl.lit("ok"))
    risk = rows.drop("pnl").with_columns(model=pl.lit(model), confidence=0.99)
    store.fill(risk, rows.drop("var").with_columns(status=status)).update()

    query = "SELECT observations, exceptions, round(statistic, 4) FROM backtests"
    found = store.read(f"{query} WHERE period = 'all' AND test = 'kupiec_pof'")
    assert found.rows() == [(2517, exceptions, pof)]
    assert store.read("SELECT count(zone) FROM backtest_daily").item() == 2268
    shares = store.read("SELECT COLUMNS('_share') FROM model_ranking WHERE period = 'all'").row(0)
    assert np.round(100 * np.array(shares), 1).tolist() == zones
