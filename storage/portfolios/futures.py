"""Gives a statement's futures their year, and the terms that the configuration has for them."""

import datetime as dt
import math
from dataclasses import replace

from risk.books.portfolio import Statement
from risk.instruments.holding import CASH, Holding
from storage.sources.futures.spellings import with_year
from storage.sources.futures.terms import with_terms
from storage.sources.spec import DataSettings


def with_futures(statement: Statement, data: DataSettings) -> Statement:
    if not any(h.model and h.model.future for h in statement.holdings):
        return statement
    day, roots = statement.as_of or statement.start, data.roots

    def known(h: Holding) -> Holding:
        if not (h.model and h.model.future):
            return h
        future = with_year(h.model.future, day or data.end or dt.date.today(), bool(day))
        model = replace(
            h, future=future, model=None, price=h.model.price, currency=h.model.currency
        )
        return replace(h, model=with_terms(model, roots, data.currency.upper()))

    holdings, rows = (tuple(map(known, each)) for each in (statement.holdings, statement.rows))
    return replace(statement, holdings=holdings, rows=rows)


def settled(statement: Statement) -> Statement:
    """What a file counts its futures at is cash, since they are worth nothing once settled."""
    added = math.fsum(h.stated_value or 0 for h in statement.rows)
    counted = statement.total is not None and math.isclose(added, statement.total, rel_tol=1e-3)
    held, cash = [], 0.0
    for h in statement.holdings:
        if h.kind == "future" and h.future and h.value:
            # Short of a total that shows it, only an open gain or loss counts, and no notional.
            notional = h.notional or h.amount * (h.price or 0) * h.future.known.multiplier
            cash += h.value if counted or abs(h.value) < abs(notional) / 2 else 0.0
            h = replace(h, value=0.0)
        held.append(h)
    return replace(
        statement, holdings=(*held, *[Holding(CASH, "cash", "value", cash)] * bool(cash))
    )
