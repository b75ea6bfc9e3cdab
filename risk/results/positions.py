"""The rows of `positions` and `pnl`."""

from collections.abc import Sequence

import numpy as np

from risk.books.book import Books
from risk.instruments.holding import CASH
from risk.market.market import VolSource
from risk.measures.pnl import realised
from risk.remarks import Remarks
from risk.results.rows import Rows


def add_positions(rows: Rows, portfolio: str, books: Books, remarks: Remarks) -> None:
    books = books.take(remarks.usable)
    key = {"portfolio": portfolio, "date": books.dates[:, None]}
    plain = {"gamma": 0.0, "vega": 0.0, "theta": 0.0, "rho": 0.0}
    plain |= {"implied_vol": np.nan, "strike": np.nan}

    price = books.market.prices.traded[books.rows]
    shares = books.stock / price
    for names, quantity, each, value, delta in (
        (books.market.tickers, shares, price, books.stock, shares),
        ((CASH,), books.cash[:, None], 1.0, books.cash[:, None], 0.0),
    ):
        if value.any():
            amounts = {"quantity": quantity, "price": each, "value": value, "delta": delta}
            rows.add(
                "positions", value != 0, **key, instrument=names, **amounts, **plain, vol_source=""
            )
    if books.options and len(books):
        o = books.options
        rows.add(
            "positions",
            o.units != 0,
            **key,
            instrument=o.symbols,
            quantity=o.units / o.multiplier,
            price=o.price,
            value=o.value,
            **{name: o.units * greek for name, greek in books.greeks()._asdict().items()},
            implied_vol=o.vol,
            strike=o.strike,
            vol_source=rows.named(o.vol_source, VolSource),
        )


def add_pnl(
    rows: Rows, portfolio: str, books: Books, remarks: Remarks, horizons: Sequence[int]
) -> None:
    value, gross = np.where(remarks.usable, [books.value, books.gross], np.nan)
    for horizon in horizons:
        outcomes = realised(books, remarks, horizon)
        rows.add(
            "pnl",
            portfolio=portfolio,
            date=books.dates,
            horizon=horizon,
            end_date=outcomes.end_date,
            pnl=outcomes.pnl,
            status=outcomes.status.astype(object),
            value=value,
            gross=gross,
        )
