"""A statement's own figures beside ours: the guard against a file that was misread."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from risk.books.book import Books
from risk.books.identity import FINDING, Identified
from risk.instruments import KINDS
from risk.instruments.holding import Holding

_ROUNDING = 0.001  # of the rows' gross value: less than this is no finding
_TOLERANCE = 0.01  # of the same, for the whole book
_SHOWN = 3


@dataclass
class Stated:
    """The sum of a file's rows for one instrument. A figure that any of them lacks is NaN."""

    quantity: float = 0.0
    price: float = np.nan
    value: float = 0.0
    notional: float = 0.0
    currency: str = ""


def by_instrument(holdings: Iterable[Holding]) -> dict[str, Stated]:
    found: dict[str, Stated] = {}
    for h in holdings:
        stated, value = found.setdefault(h.symbol, Stated()), h.stated_value
        stated.quantity += h.amount if h.unit == "quantity" else np.nan
        stated.price = stated.price if h.price is None else h.price
        stated.value += np.nan if value is None else value
        stated.notional += np.nan if h.notional is None else h.notional
        stated.currency = h.currency
    return found


def rows_value(holdings: Iterable[Holding]) -> float:
    """NaN if a row has no value. A derivative without one is taken to be settled daily."""
    values = (h.stated_value for h in holdings if h.stated_value is not None or not h.derivative)
    return float(np.array(list(values), float).sum())


def discrepancies(identified: Identified, book: Books | None) -> list[str]:
    """What does not agree. `book` is of the day of the file's prices, if that is known."""
    statement = identified.statement
    gross = sum(abs(h.stated_value or 0) for h in statement.rows)
    least, added, found = max(_ROUNDING * gross, 1.0), rows_value(statement.rows), []
    if statement.total is not None and abs(statement.total - added) > least:
        found.append(
            f"the file's total is {statement.total:,.2f}, but its rows add up to {added:,.2f}"
        )
    modelled = by_instrument(h for h in statement.holdings if h.kind in KINDS)
    doubted = sorted(
        modelled.keys() & identified.findings, key=lambda t: (-abs(modelled[t].value), t)
    )
    differing = {ticker: identified.findings[ticker] for ticker in doubted}
    difference = 0.0
    parts = book.parts if book else ()
    for name, ours in (x for p in parts for x in zip(p.names, p.as_stated[0], strict=True)):
        stated = modelled.get(name, Stated(np.nan))
        if np.isfinite(stated.quantity + (off := ours - stated.value)):
            difference += off
            if abs(off) > max(least, FINDING * abs(ours)):
                said = f"the file values {name} at {stated.value:,.2f}, and we at {ours:,.2f}"
                differing.setdefault(name, said)
    found += list(differing.values())[:_SHOWN]
    if len(differing) > _SHOWN:
        found.append(f"{len(differing) - _SHOWN} more prices differ")
    if abs(difference) > max(_TOLERANCE * gross, 1.0):
        way = "more" if difference > 0 else "less"
        found.append(f"we value the modelled rows at {abs(difference):,.2f} {way} than the file")
    return found
