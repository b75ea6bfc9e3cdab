"""A finding about the market data warns the books that rest on it, and no others."""

import datetime as dt

import numpy as np
import polars as pl

from flows.report.today import read_today
from storage.warehouse.published import open_published
from tests.projects import Project, sample_prices

BOND = "symbol,asset_class,quantity,coupon,maturity,spread\nB,bond,1000,3,2030-08-15,ig_oas\n"


def test_each_book_is_warned_of_its_own_prices_rates_yields_and_spreads(tmp_path):
    slipped = pl.col("date") == dt.date(2020, 12, 21)
    wide = sample_prices("2019-01-01").select(
        "date", "AAPL", (pl.col("WMT") * pl.when(slipped).then(100).otherwise(1)).alias("AAP.L")
    )
    prices = wide.unpivot(index="date", variable_name="ticker", value_name="adj_close")
    currency = pl.when(pl.col("ticker") == "AAPL").then(pl.lit("USD")).otherwise(pl.lit("GBP"))
    project = Project(tmp_path, prices.with_columns(currency=currency))
    walk = pl.Series(np.random.default_rng(0).normal(0, 0.005, len(wide)).cumsum())
    for name, columns in {
        "fx": {"GBPUSD": 1.3 * (1 + walk + 0.15 * slipped)},
        "curves": dict.fromkeys(("3M", "2Y", "10Y", "30Y"), 2 + 5 * walk + 2 * slipped),
        "spreads": {"ig_oas": 1.5 + walk + 2 * slipped},
    }.items():
        wide.select("date", **columns).write_csv(project.folder / f"{name}.csv")
        project.settings["data"][name] = f"{name}.csv"
    project.write("bonds.csv", BOND)
    project.configure(
        portfolios={
            "home": {"notional": 1000, "weights": ["AAPL"]},
            "abroad": {"notional": 1000, "weights": ["AAP.L"]},
            "bonds": {"positions": "bonds.csv", "as_of": "2020-12-01"},
        }
    )
    project.backfill("2020-12-28", "2020-12-31")

    with open_published(project.store) as con:
        found = read_today(con, dt.datetime(2020, 12, 31, 23, tzinfo=dt.UTC)).warnings
    assert {(warning["ticker"], *warning["portfolios"]) for warning in found} == {
        ("AAP.L", "abroad"),
        ("fx:GBP", "abroad"),
        ("yield:USD", "bonds"),
        ("spread:ig_oas", "bonds"),
    }
