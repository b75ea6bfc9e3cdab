"""The rows of `positions` and `pnl`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from risk.books.book import Books
from risk.measures.pnl import realised
from risk.remarks import Remarks
from risk.results.rows import Rows

_NUMBERS = ("quantity", "price", "delta", "gamma", "vega", "theta", "rho", "implied_vol", "strike")
_UNKNOWN: dict[str, Any] = dict.fromkeys(_NUMBERS, np.nan) | {"vol_source": ""}


def add_positions(rows: Rows, portfolio: str, books: Books, remarks: Remarks) -> None:
    books = books.take(remarks.usable)
    key = {"portfolio": portfolio, "date": books.dates[:, None]}
    for part in books.parts:
        if part.units.any():
            figures = _UNKNOWN | part.position_columns() | {"value": part.value}
            rows.add("positions", part.units != 0, **key, instrument=part.names, **figures)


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
