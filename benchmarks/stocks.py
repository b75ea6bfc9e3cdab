"""The real US stocks that the volatility benchmarks use, from the TAILWATCH_REFERENCE folder."""

import os
from pathlib import Path

import polars as pl


def data_folder() -> Path:
    folder = os.environ.get("TAILWATCH_REFERENCE")
    if not folder:
        raise SystemExit("Set TAILWATCH_REFERENCE to the folder that holds the market data.")
    return Path(folder).resolve() / "data"


def stock_prices() -> pl.DataFrame:
    """Columns date, ticker and adj_close, from 1999 on, when every one of the stocks trades."""
    wide = pl.read_parquet(data_folder() / "wide.parquet").filter(group="us_listed_stock")
    large = pl.read_parquet(data_folder() / "prices.parquet").filter(pl.col("ticker") != "SPY")
    columns = (pl.col("date").dt.date(), "ticker", "adj_close")
    both = pl.concat([wide.select(columns), large.select(columns)])
    return both.filter(pl.col("date").dt.year() >= 1999).sort("ticker", "date")


def daily_returns(prices: pl.DataFrame) -> pl.DataFrame:
    """A date column, then each ticker's simple returns."""
    wide = prices.pivot(on="ticker", index="date", values="adj_close").sort("date")
    return wide.with_columns(pl.exclude("date").pct_change()).slice(1)
