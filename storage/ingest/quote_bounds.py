"""Option quotes against their underlying's price: those per contract, and the impossible ones."""

import numpy as np
import polars as pl

from risk.instruments.option.pricing import Terms, price
from storage.warehouse.published import Connection
from storage.warehouse.tables import select

CONTRACT_SIZE = 100
_ABSURD = 5.0  # times the stock's own volatility
# A few days from expiry, one announcement can make any volatility right.
_LEAST_CEILING, _LEAST_YEARS = 1.0, 1 / 12
# Of the spot: for quotes not in step with it, and each year's unknown interest and dividends.
_SLACK, _CARRY = 0.02, 0.08
_FAR = 0.0025  # of the spot: what a far strike may cost at any volatility
_LEAST_PER_CONTRACT = 0.5  # the middle of no bid and a cent
_STOCKS = """
    SELECT date, ticker, close, sqrt(252 * avg(move * move) OVER (
               PARTITION BY ticker ORDER BY date ROWS 59 PRECEDING)) AS vol
    FROM (SELECT *, ln(adj_close / lag(adj_close) OVER (PARTITION BY ticker ORDER BY date)) AS move
          FROM prices WHERE list_contains(?, ticker) AND adj_close > 0 AND close > 0)
"""


def bounded(con: Connection, rows: pl.DataFrame) -> pl.DataFrame:
    """With prices for one share, `per_contract` where they were not, and further faults.

    The unit is settled for each file, day and underlying, since a far strike alone can fit both.
    """
    stocks = select(con, _STOCKS, [rows["ticker"].unique().to_list()])
    known = rows.join(stocks, on=["date", "ticker"], how="left", maintain_order="left")
    floor, ceiling = map(pl.lit, _bounds(known))
    given, sound = pl.col("price"), pl.col("fault").is_null()
    each = given / CONTRACT_SIZE

    def count(which: pl.Expr) -> pl.Expr:
        return (sound & which).sum()

    votes = rows.with_columns(
        dear=given > ceiling,
        as_given=given.is_between(floor, ceiling),
        divided=each.is_between(floor, ceiling) & (given >= _LEAST_PER_CONTRACT),
    )
    dear, as_given, divided = (count(pl.col(name)) for name in ("dear", "as_given", "divided"))
    verdict = ((3 * dear > sound.sum()) & (divided > as_given)).over("source", "date", "ticker")
    rows = rows.with_columns(votes.select(per_contract=verdict & sound))
    size = pl.when("per_contract").then(CONTRACT_SIZE).otherwise(1)
    return rows.with_columns(pl.col("bid", "ask", "price") / size).with_columns(
        fault=pl.coalesce(
            "fault",
            pl.when(given > ceiling).then(pl.lit("too dear to be for one share")),
            pl.when(given < floor).then(pl.lit("below intrinsic value")),
        )
    )


def _bounds(rows: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """The least and the most that each could cost. Null without the underlying's price."""
    spot, strike = rows["spot"].fill_null(rows["close"]).to_numpy(), rows["strike"].to_numpy()
    years = (rows["expiry"] - rows["date"]).dt.total_days() / 365
    vol = (_ABSURD * rows["vol"]).fill_null(0).clip(_LEAST_CEILING)
    is_call = (rows["type"] == "call").to_numpy()
    terms = years.clip(_LEAST_YEARS).to_numpy(), 0, vol.to_numpy(), 0, is_call, False
    o = Terms.of(spot, strike, *terms)
    floor = o.payoff - (_SLACK * spot + _CARRY * years.to_numpy() * (spot + o.payoff))
    ceiling = price(o) + spot * np.where(o.payoff > 0, _SLACK, _FAR)
    return pl.Series(floor, nan_to_null=True), pl.Series(ceiling, nan_to_null=True)
