"""Books with options: each risk factor is filtered on its own, and the book revalued in full.

The factors are the log moves of the N stocks, then of the U implied volatilities. A scenario takes
every factor's residual from the same past day, which keeps their dependence.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from risk.arrays import Floats, Ints
from risk.books.book import Books, Shocks
from risk.market.moves import Window
from risk.models.volatility import MEAN, SKEW, TAIL
from risk.models.volatility.filters import Filter, Filtered, stacked
from risk.models.volatility.fit import Fit, fit
from risk.models.volatility.innovations import even_sample

_LARGEST_LOG_MOVE = 20.0  # keeps prices finite after a gross error in the data
_CELLS = 200_000  # simulated moves in a batch


def factor_names(books: Books) -> list[str]:
    tickers = books.market.tickers
    return [*tickers, *(f"{tickers[c]} implied volatility" for c in books.options.underlyings)]


def factor_series(books: Books, window: Window, end: int, length: int) -> list[Floats]:
    """Each factor's known moves among the `length` before `end`."""
    logs, stocks = _logs(books, window), len(window.moves.stock)
    span = slice(max(end - length, 0), end)
    known = window.moves.vol_known[:, span]
    return [*logs[:stocks, span], *(x[k] for x, k in zip(logs[stocks:, span], known, strict=True))]


def factor_fits(books: Books, window: Window, how: Filter, end: int) -> list[Fit]:
    """They do not depend on the book, so dates and models share them."""

    def compute() -> list[Fit]:
        assert how.spec
        return [fit(x, how.spec) for x in factor_series(books, window, end, how.window)]

    key = ("factor fits", how.spec, how.window, end, books.options.underlyings.tobytes())
    return books.market.memo(key, compute)


def batches(books: Books, window: Window, paths: int) -> Iterator[tuple[slice, slice]]:
    """Cut the books into what is computed at once: the books, and those whose factors they need.

    That is a few dates with equally long windows, or books that differ only in their amounts.
    """
    o = books.options
    terms = np.column_stack([books.rows, o.spot, o.strike, o.maturity, o.vol, o.vol_source])
    repeats = np.append((terms[1:] == terms[:-1]).all(axis=1), False)  # as the next book
    most = _CELLS // (len(factor_names(books)) * max(paths, window.width))
    start = 0
    while start < len(books):
        stop = start + 1
        if repeats[start]:
            stop += int(repeats[start:].argmin())
            yield slice(start, stop), slice(start, start + 1)
        else:
            last = min(len(books), start + most)
            while stop < last and window.count[stop] == window.count[start] and not repeats[stop]:
                stop += 1
            yield slice(start, stop), slice(start, stop)
        start = stop


def filter_factors(books: Books, window: Window, how: Filter, fitted_shape: bool) -> Filtered:
    """The F factors of each date in turn, for windows of one length.

    Residuals are by day, and zero where a move is unknown. With `fitted_shape`, each becomes the
    fitted distribution's quantile of the same rank.
    """
    width, stocks, logs = window.width, len(window.moves.stock), _logs(books, window)
    x = window.of(logs).reshape(-1, width)
    count = np.hstack([np.full((len(books), stocks), width), window.vol_count * window.vol_moves])
    count, known = count.ravel(), {}
    for k in np.flatnonzero((count > 0) & (count < width)):
        end, factor = window.end[k // len(logs)], k % len(logs)
        known[k] = window.moves.vol_known[factor - stocks, end - width : end]
        x[k, -count[k] :] = x[k, known[k]]
    if how.spec:
        ends = how.fit_ends(books, window).tolist()
        params, failed = stacked([f for end in ends for f in factor_fits(books, window, how, end)])
    else:
        params, failed = how.unfitted(len(x)), np.zeros(len(x), bool)
    filtered = how.run(x, count, params, failed & (count > 0))
    z = filtered.residuals
    if fitted_shape:
        for k in np.flatnonzero(count):
            own = z[k, -count[k] :]
            own[own.argsort()] = even_sample(len(own), params[k, TAIL], params[k, SKEW])
    for k, days in known.items():
        own = z[k, -count[k] :].copy()
        z[k] = 0.0
        z[k, days] = own
    return filtered


def factor_losses(
    books: Books, factors: Filtered, horizons: Sequence[int], picks: Callable[[int, int], Ints]
) -> list[Floats]:
    """For each horizon, the (D, n) losses of one batch of books.

    `picks(horizon, days)` draws the past day for each step of each path.
    """
    stocks, z = books.stock.shape[1], factors.residuals
    size = stocks + len(books.options.underlyings)
    moving = (factors.count > 0).reshape(-1, size)
    # In the order of the stocks' mean residual, evenly spread draws cover good and bad days evenly.
    orders = z.reshape(len(moving), size, -1)[:, :stocks].sum(axis=1).argsort(axis=1)
    losses = []
    for horizon in horizons:
        if horizon == 1:
            logs = np.sqrt(factors.variance)[:, None] * z
            logs += (factors.params[:, MEAN] * moving.ravel())[:, None]
        else:
            drawn = picks(horizon, z.shape[1])
            logs = np.zeros((len(z), drawn.shape[1]))
            for k in np.flatnonzero(moving).tolist():
                factors.simulate(k, z[k].take(orders[k // size]), drawn, 0.0, 1.0, logs[k])
        np.exp(logs.clip(-_LARGEST_LOG_MOVE, _LARGEST_LOG_MOVE, out=logs), out=logs)
        growth = logs.reshape(len(moving), size, -1)
        vols = growth[:, stocks:] if moving[:, stocks:].any() else None
        losses.append(-_revalue(books, Shocks(growth[:, :stocks], vols), horizon))
    return losses


def _revalue(books: Books, shocks: Shocks, horizon: int) -> Floats:
    if len(books) == len(shocks.stock):
        return books.pnl(shocks, horizon)
    # P&L is linear in the amounts, so each option is priced once for all the books.
    options, first = books.options, books.take([0])
    pnl = books.stock @ (shocks.stock[0] - 1) + books.interest(horizon)[:, None]
    each = np.empty((len(options), pnl.shape[1]))
    for m, (column, factor) in enumerate(zip(options.column, options.factor, strict=True)):
        unit = replace(first, options=replace(first.options.only([m]), units=np.ones((1, 1))))
        vol = None if shocks.vol is None else shocks.vol[:, [factor]]
        each[m] = unit.option_pnl(shocks.stock[:, [column]], vol, horizon)[0]
    return pnl + options.units @ each


def _logs(books: Books, window: Window) -> Floats:
    key = ("factor logs", books.options.underlyings.tobytes())
    return books.market.memo(key, lambda: window.moves.logs)
