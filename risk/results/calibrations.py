"""The rows of `calibrations`, from the same functions that the models call."""

from collections.abc import Iterator, Mapping

import numpy as np

from risk.arrays import Bools, Floats, Ints
from risk.books.book import Books
from risk.books.history import book_gbm, look_back, worthless
from risk.market.calibration import Gbm, Weighting, factor_gbms
from risk.market.moves import Window
from risk.measures.var import as_known, date_blocks
from risk.remarks import Remarks
from risk.results.rows import Rows

Weightings = Mapping[Weighting, int]  # each with the fewest returns that it is stored for


def add_ticker_calibrations(rows: Rows, stock: Books, weightings: Weightings) -> None:
    for weighting, books, window in _windows(stock, np.arange(len(stock)), weightings):
        gbm = factor_gbms(window, weighting, books.days_per_year)
        _add(rows, weighting, "", books.market.tickers, books, gbm, window.count[:, None], None)


def add_book_calibrations(
    rows: Rows, portfolio: str, all_books: Books, remarks: Remarks, weightings: Weightings
) -> None:
    if not all_books.factors:
        return
    for weighting, books, window in _windows(all_books, np.flatnonzero(remarks.usable), weightings):
        for block in [slice(None)] if books.steady else date_blocks(books, None, window.width):
            part, seen = books.take(block), window.take(block)
            gbm, wiped_out = book_gbm(part, seen, weighting)
            applies = ~(wiped_out | worthless(part))[:, None]
            column = Gbm(gbm.drift[:, None], gbm.volatility[:, None])
            _add(rows, weighting, portfolio, ("",), part, column, seen.count[:, None], applies)

        differs = _differs_from_own(books, window, weighting)
        if differs.any() or window.moving.any():
            names = tuple(kind.prefix + name for kind, name in books.factors.each)
            shared = np.broadcast_to(window.count[:, None], differs.shape)
            counts = np.hstack([shared, window.known_count])
            shown = np.hstack([differs, window.moving])
            gbms = factor_gbms(window, weighting, books.days_per_year)
            _add(rows, weighting, portfolio, names, books, gbms, counts, shown)


def _windows(
    books: Books, dates: Ints, weightings: Weightings
) -> Iterator[tuple[Weighting, Books, Window]]:
    for _, known in as_known(books, dates):
        for weighting, needed in weightings.items():
            window = look_back(known, 1, weighting.window, needed)
            ready = window.count >= needed
            if ready.any():
                yield weighting, known.take(ready), window.take(ready)


def _differs_from_own(books: Books, window: Window, weighting: Weighting) -> Bools:
    """(D, core) where a factor alone would be calibrated on other days than the book is."""
    series = books.factors.series(books.market)
    sound = (np.isfinite(series.level) & ~series.in_long_gap)[:, : books.factors.core]
    own = np.cumsum(sound[1:] & sound[:-1], axis=0)  # each one's returns up to row 1, 2, …
    so_far, first = own[books.rows - 1], window.moves.rows[window.end - window.count]
    since_first = so_far - own[first - 1] + 1
    would_use = np.minimum(so_far, weighting.window or len(own))
    return (since_first != window.count[:, None]) | (would_use != window.count[:, None])


def _add(
    rows: Rows,
    weighting: Weighting,
    portfolio: str,
    tickers: tuple[str, ...],
    books: Books,
    gbm: Gbm,
    observations: Ints | Floats,
    where: Bools | None,
) -> None:
    finite = np.isfinite(gbm.drift) & np.isfinite(gbm.volatility)
    rows.add(
        "calibrations",
        finite if where is None else finite & where,
        date=books.dates[:, None],
        weighting=weighting.label,
        portfolio=portfolio,
        ticker=tickers,
        drift=gbm.drift,
        volatility=gbm.volatility,
        observations=observations,
    )
