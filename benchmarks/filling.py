"""How far a filled-in history's VaR is from the true one, on real stocks whose past is hidden.

    TAILWATCH_REFERENCE=FOLDER python -m benchmarks.filling [tune]

The stocks of `ohlcv.parquet` are dealt alternately into two halves. The first, which `tune`
scores, is for choosing constants; the docs give the second. Each book has ten stocks of equal
weight, on a random date from 2006 to 2024, and some of them keep only their last days.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from risk.market.market import Market
from tests.risk.markets import market_of, portfolio_of, risk_of

BOOKS, SIZE = 200, 10
HIDDEN, KEPT_DAYS = (1, 5, 10), (20, 90, 270)


def real_prices(half: int) -> pl.DataFrame:
    """A column for SPY, and one for each stock of that half."""
    data = Path(os.environ["TAILWATCH_REFERENCE"], "data")
    stocks = pl.read_parquet(data / "ohlcv.parquet").pivot(
        "ticker", index="date", values="adj_close"
    )
    index = pl.read_parquet(data / "prices.parquet").filter(ticker="SPY")
    whole = sorted(c.name for c in stocks.drop("date") if (c.fill_null(0) > 0).all())
    joined = (
        index.select(pl.col("date").cast(pl.Date), SPY="adj_close")
        .join(stocks, on="date")
        .sort("date")
    )
    return joined.select("SPY", *whole[half::2])


def var(method: str, market: Market, **settings: bool) -> float:
    book = portfolio_of(dict.fromkeys(market.tickers, 1.0))
    return risk_of({"method": method, **settings}, book, market, None, [1], [0.99]).var.item()


def main() -> None:
    prices, rng = real_prices(0 if sys.argv[1:] else 1), np.random.default_rng(0)
    errors: dict[tuple[int, int], list[list[float]]] = {}
    for _ in range(BOOKS):
        end = rng.integers(1500, len(prices))
        days, names = prices[end - 1400 : end], rng.choice(prices.columns[1:], SIZE, replace=False)
        market = market_of({name: days[name].to_numpy() for name in names.tolist()})
        market = market.select(sorted(market.tickers))
        market = replace(market, index="SPY", index_close=days["SPY"].to_numpy())
        true = np.array([var(method, market) for method in ("historical", "ensemble")])
        for hidden in HIDDEN:
            for kept in KEPT_DAYS:
                young = market.adj_close.copy()
                young[:-kept, rng.permutation(SIZE)[:hidden]] = np.nan
                short = replace(market, adj_close=young, close=young)
                no_index = replace(short, index_close=np.full(len(short), np.nan))
                found = [var("historical", short), var("ensemble", short)]
                found += [var("historical", no_index), var("historical", short, fill_history=False)]
                errors.setdefault((hidden, kept), []).append(found / true[[0, 1, 0, 0]] - 1)
    print("| Young stocks of 10 | Their days | `historical` | `ensemble` | No index | Not filled |")
    print("|--:|--:|--:|--:|--:|--:|")
    for (hidden, kept), found in errors.items():
        middle, typical = np.median(found, axis=0), np.mean(np.abs(found), axis=0)
        cells = [
            "none" if np.isnan(m) else f"{t:.1%} ({m:+.1%})"
            for m, t in zip(middle, typical, strict=True)
        ]
        print(f"| {hidden} | {kept} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
