"""Four strategies on 96 days of real SPX quotes, with the P&L taken from the quotes.

    TAILWATCH_REFERENCE=FOLDER python -m benchmarks.quoted_options [COMMIT]

Each day's book is a broker's statement, marked at the middle of the quotes, in the expiry nearest a
month. The index's earlier history is SPY's. It runs this checkout, and COMMIT or the last release.
So few days prove no coverage: a true 99% VaR has up to three exceptions in them.
"""

import json
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import polars as pl

import tailwatch
from benchmarks.same_numbers import RELEASE, ROOT, backfill, checked_out
from benchmarks.stocks import data_folder

# Units of the index, and options as (type, strike over spot, contracts).
STRATEGIES = {
    "short put": (0, [("put", 0.95, -1)]),
    "covered call": (100, [("call", 1.02, -1)]),
    "short straddle": (0, [("call", 1.0, -1), ("put", 1.0, -1)]),
    "put spread": (0, [("put", 0.97, -1), ("put", 0.92, 1)]),
}
TICK = 5.0  # of one contract. A far put near expiry has a VaR of less, or below zero.
CONTRACT, DAY = ["expiry", "type", "strike"], pl.col("date").cast(pl.Date)


def market(quotes: pl.DataFrame) -> pl.DataFrame:
    """The index is the quotes' own on their days, and SPY brought to its level on the others."""
    spy = pl.read_parquet(data_folder() / "prices.parquet").filter(ticker="SPY")
    vix = pl.read_parquet(data_folder() / "vol_indices.parquet").filter(ticker="^VIX")
    spots = quotes.group_by("date").agg(spot=pl.first("underlying_price"))
    wide = spy.select(DAY, SPY="adj_close").join(spots, on="date", how="left").sort("date")
    scale = (pl.col("spot") / pl.col("SPY")).forward_fill().backward_fill()
    wide = wide.select("date", "SPY", (pl.col("SPY") * scale).alias("^SPX"))
    return wide.join(vix.select(DAY, pl.col("close").alias("^VIX")), on="date", how="left")


def books(quotes: pl.DataFrame, days: list) -> tuple[dict[str, list[str]], pl.DataFrame]:
    """Each strategy's lines of positions, and what it made by the next trading day."""
    lines: dict[str, list[str]] = {name: [] for name in STRATEGIES}
    made, following = [], dict(pairwise(days))
    sound = quotes.filter(pl.col("ask") > 0).with_columns(mid=(pl.col("bid") + pl.col("ask")) / 2)
    for (day,), today in sorted(sound.partition_by("date", as_dict=True).items()):
        both = today.join(sound.filter(date=following[day]), on=CONTRACT, suffix="_next")
        if both.is_empty():
            continue
        term = ((pl.col("expiry") - day).dt.total_days() - 30).abs()
        both, (spot, later) = (
            both.filter(term == term.min()),
            both.select("^underlying_price.*$").row(0),
        )
        for name, (units, legs) in STRATEGIES.items():
            pnl = units * (later - spot)
            lines[name].append(f"{day},^SPX,{units},{spot}")
            for kind, moneyness, count in legs:
                near = both.filter(type=kind).sort(
                    (pl.col("strike") - moneyness * spot).abs(), "strike"
                )
                q = near.row(0, named=True)
                symbol = f"SPX{q['expiry']:%y%m%d}{kind[0].upper()}{round(q['strike'] * 1000):08}"
                lines[name].append(f"{day},{symbol},{count},{q['mid']}")
                pnl += 100 * count * (q["mid_next"] - q["mid"])
            made.append({"portfolio": name, "date": day, "pnl": pnl})
    return lines, pl.DataFrame(made)


def main() -> None:
    quotes = pl.read_parquet(data_folder() / "option_quotes.parquet")
    quotes = quotes.with_columns(DAY, pl.col("expiry").cast(pl.Date))
    prices = (
        market(quotes)
        .sort("date")
        .filter(pl.col("date").is_between(pl.date(2010, 1, 1), pl.date(2019, 7, 31)))
    )
    lines, made = books(quotes, prices["date"].to_list())
    portfolios = {
        name: {"positions": f"{name}.csv", "dividend_yield": {"^SPX": 0.019}} for name in lines
    }
    settings = {
        "data": {"prices": "prices.csv", "rates": str(data_folder() / "rates.csv")},
        "measures": {"horizon": 1, "confidence": 0.99},
        "models": {method: {"method": method} for method in ("ensemble", "historical")},
        "portfolios": portfolios,
    }
    found = []
    with tempfile.TemporaryDirectory() as scratch:
        other = checked_out(sys.argv[1] if sys.argv[1:] else RELEASE, Path(scratch, "source"))
        for side, source in ("ours", ROOT), ("theirs", other):
            (folder := Path(scratch, side)).mkdir()
            prices.write_csv(folder / "prices.csv")
            for name, rows in lines.items():
                (folder / f"{name}.csv").write_text(
                    "\n".join(["date,symbol,quantity,price", *rows])
                )
            (config := folder / "tailwatch.yaml").write_text(json.dumps(settings))
            backfill(source, config, "2018-01-02")
            risk = tailwatch.sql("SELECT portfolio, model, date, var FROM risk", config=config)
            loss, var = -pl.col("pnl"), pl.col("var")
            scored = risk.join(made, on=["portfolio", "date"]).group_by("portfolio", "model")
            found.append(
                scored.agg(
                    days=pl.count("var"),
                    over=(loss > var).sum(),
                    worst=(loss / var.clip(TICK)).max(),
                )
            )
    print("| Book | Model | Days | Exceptions | Worst loss / VaR | The release's | Its worst |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for row in (
        found[0]
        .join(found[1].drop("days"), on=["portfolio", "model"])
        .sort("model", "portfolio")
        .rows()
    ):
        print("| {} | `{}` | {} | {} | {:.1f} | {} | {:,.1f} |".format(*row))


if __name__ == "__main__":
    main()
