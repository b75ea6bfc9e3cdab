"""A book after trades."""

from dataclasses import replace

import numpy as np

from risk.books.book import Books
from risk.market.market import Market


def after_trades(book: Books, trades: Books, market: Market) -> Books:
    """Both have the same one date, and `market` has the tickers of both.

    A ticker that is sold out leaves, so that it no longer limits the history that the rest share.
    """
    book, trades = book.on(market), trades.on(market)
    stock, options = book.stock + trades.stock, book.options.beside(trades.options)
    stock[np.abs(stock) <= 1e-9 * np.abs(book.stock)] = 0.0
    same = np.equal.outer(*[np.array(options.symbols, object)] * 2)
    same &= np.equal.outer(options.strike[0], options.strike[0])
    same &= np.equal.outer(options.american, options.american)
    options = options.only(np.flatnonzero(same @ options.units[0]).tolist())
    kept = np.union1d(np.flatnonzero(stock[0]), options.column)
    return replace(
        book,
        market=market.select([market.tickers[i] for i in kept]),
        stock=stock[:, kept],
        cash=book.cash + trades.cash,
        options=replace(options, column=np.searchsorted(kept, options.column)),
        steady=False,
    )
