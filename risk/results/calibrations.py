"""The rows of `calibrations`, from the same functions that the models call."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from risk.arrays import Bools, Ints
from risk.books.book import Books
from risk.books.history import book_gbm, look_back, worthless
from risk.books.known import as_known
from risk.market.calibration import Gbm, Weighting, factor_gbms
from risk.market.filling import holes
from risk.market.kinds import PRICE
from risk.market.moves import Window
from risk.measures.var import date_blocks
from risk.results.chunk import Subject
from risk.results.rows import Rows

Weightings = Mapping[Weighting, int]  # each with the fewest returns that it is stored for


def add_ticker_calibrations(rows: Rows, stock: Books, weightings: Weightings) -> None:
    for weighting, books, window in _windows(stock, np.arange(len(stock)), weightings, fill=False):
        gbm = factor_gbms(window, weighting, books.days_per_year)
        key = {"weighting": weighting.label, "portfolio": "", "ticker": books.market.tickers}
        _add(rows, books, gbm, True, **key, observations=window.count[:, None])


def add_book_calibrations(rows: Rows, subject: Subject, weightings: Weightings) -> None:
    if not subject.books.factors:
        return
    usable = np.flatnonzero(subject.remarks.usable)
    for weighting, books, window in _windows(subject.books, usable, weightings, fill=True):
        key = {"weighting": weighting.label, "portfolio": subject.portfolio}
        for block in [slice(None)] if books.steady else date_blocks(books, None, window.width):
            part, seen = books.take(block), window.take(block)
            gbm, wiped_out = book_gbm(part, seen, weighting)
            applies = ~(wiped_out | worthless(part))[:, None]
            column = Gbm(gbm.drift[:, None], gbm.volatility[:, None])
            _add(rows, part, column, applies, **key, ticker="", observations=seen.count[:, None])

        differs = _differs_from_own(books, window, weighting)
        if differs.any() or window.moving.any():
            names = tuple(kind.prefix + name for kind, name in books.factors.each)
            shared = np.broadcast_to(window.count[:, None], differs.shape)
            counts = np.hstack([shared, window.known_count])
            shown = np.hstack([differs, window.moving])
            gbms = factor_gbms(window, weighting, books.days_per_year)
            _add(rows, books, gbms, shown, **key, ticker=names, observations=counts)


def _windows(
    books: Books, dates: Ints, weightings: Weightings, fill: bool
) -> Iterator[tuple[Weighting, Books, Window]]:
    for weighting, needed in weightings.items():
        for _, known in as_known(books, dates, fill and weighting.fill_history, weighting.window):
            window = look_back(known, 1, weighting.window, needed)
            ready = window.count >= needed
            if ready.any():
                yield weighting, known.take(ready), window.take(ready)


def _differs_from_own(books: Books, window: Window, weighting: Weighting) -> Bools:
    """(D, core) where a factor alone would be calibrated on other days than the book is."""
    series = books.factors.series(books.market)
    sound = (np.isfinite(series.level) & ~series.in_long_gap)[:, : books.factors.core]
    if books.market.fill:
        sound[:, books.factors.columns(PRICE.of(books.market.tickers))] &= ~holes(books.market)
    own = np.cumsum(sound[1:] & sound[:-1], axis=0)  # each one's returns up to row 1, 2, …
    so_far, first = own[books.rows - 1], window.moves.rows[window.end - window.count]
    since_first = so_far - own[first - 1] + 1
    would_use = np.minimum(so_far, weighting.window or len(own))
    return (since_first != window.count[:, None]) | (would_use != window.count[:, None])


def _add(rows: Rows, books: Books, gbm: Gbm, where: Bools | bool, **columns: Any) -> None:
    shown = np.isfinite(gbm.drift) & np.isfinite(gbm.volatility) & where
    figures = {"drift": gbm.drift, "volatility": gbm.volatility}
    rows.add("calibrations", shown, date=books.dates[:, None], **columns, **figures)
