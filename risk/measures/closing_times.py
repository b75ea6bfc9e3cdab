"""What a forecast over several days misses when exchanges close at different hours.

Tokyo answers New York's move on the next day. A method that draws single days, or scales one day
by time, takes those two for independent.
"""

import numpy as np

from risk.arrays import Floats
from risk.books.book import Books
from risk.books.history import linear_history
from risk.market.kinds import PRICE
from risk.market.moves import Window

_MOST = 0.45  # a correlation with the day before; no series can have over a half from this alone


def lagged_correlation(books: Books, window: Window) -> Floats:
    """(D,) the book's daily autocorrelation, as far as early closes follow later ones."""
    listings = books.market.listings
    if not any(listings[ticker].lead for ticker in books.market.tickers if ticker in listings):
        return np.zeros(len(books))
    each = books.factors.each
    leads = np.array([books.market.listing(name).lead * (kind is PRICE) for kind, name in each])
    delta, lagged = books.sensitivities()[0], np.zeros(len(books))
    later = np.zeros((len(books), window.width))
    for lead in np.unique(leads):
        pnl = np.where(window.absent, 0.0, linear_history(delta * (leads == lead), window))
        lagged += np.einsum("dt,dt->d", pnl[:, 1:], later[:, :-1])
        later += pnl
    return (lagged / np.maximum(np.einsum("dt,dt->d", later, later), 1e-300)).clip(-_MOST, _MOST)


def widening(correlation: Floats, horizon: int) -> Floats:
    """(D,) the deviation of a sum of days with that correlation, over that of independent ones."""
    return np.sqrt(1 + 2 * correlation * (horizon - 1) / horizon)
