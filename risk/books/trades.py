"""A book after trades."""

from dataclasses import replace

import numpy as np

from risk.books.book import Books, tickers_of
from risk.instruments.base import Instruments
from risk.market.market import Market


def after_trades(book: Books, trades: Books, market: Market) -> Books:
    """Both have the same one date, and `market` has the tickers of both.

    A ticker that is sold out leaves, so that it no longer limits the history that the rest share.
    """
    kinds: dict[type, Instruments] = {}
    for part in (*book.parts, *trades.parts):
        kinds[type(part)] = kinds[type(part)].beside(part) if type(part) in kinds else part
    parts = tuple(part for part in map(_netted, kinds.values()) if part.names)
    return replace(book, market=market.select(tickers_of(parts)), parts=parts)


def _netted(part: Instruments) -> Instruments:
    """Each instrument once, without those that have come to nothing and would bring in factors."""
    first: dict[object, int] = {}
    places = [first.setdefault(terms, k) for k, terms in enumerate(part.terms)]
    units = np.bincount(places, part.units[0], len(places)).astype(float)
    left = np.abs(units) > 1e-9 * np.abs(part.units[0])
    kept = [k for k in first.values() if left[k] or not part.legs]
    return replace(part, units=units[None]).only(kept)
