"""Books that are not linear: each factor is filtered alone, and the book revalued in full.

A scenario takes every factor's residual from the same past day, which keeps their dependence.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from risk.arrays import Floats, Ints
from risk.books.book import Books
from risk.market.moves import Window
from risk.models.volatility import MEAN, SKEW, TAIL
from risk.models.volatility.filters import Filter, Filtered, stacked
from risk.models.volatility.fit import Fit, fit
from risk.models.volatility.innovations import even_sample

_LARGEST_LOG_MOVE = 20.0  # keeps prices finite after a gross error in the data
_CELLS = 200_000  # simulated moves in a batch


def factor_names(books: Books) -> list[str]:
    return [f"{name} {kind.name}" if kind.prefix else name for kind, name in books.factors.each]


def factor_series(window: Window, end: int, length: int) -> list[Floats]:
    """Each factor's known log moves among the `length` before `end`."""
    span, core = slice(max(end - length, 0), end), window.moves.factors.core
    logs, known = window.moves.logs[:, span], window.moves.known[:, span]
    return [*logs[:core], *(x[k] for x, k in zip(logs[core:], known, strict=True))]


def factor_fits(window: Window, how: Filter, end: int) -> list[Fit]:
    """They do not depend on the book, so dates and models share them."""

    def compute() -> list[Fit]:
        assert how.spec
        return [fit(x, how.spec) for x in factor_series(window, end, how.window)]

    return window.moves.memo(("fits", how.spec, how.window, end), compute)


def batches(books: Books, window: Window, paths: int) -> Iterator[tuple[slice, slice]]:
    """Cut the books into what is computed at once: the books, and those whose factors they need.

    That is a few dates with equally long windows, or books that differ only in their amounts.
    """
    repeats = np.append(books.rows[1:] == books.rows[:-1], False)  # as the next book
    most = _CELLS // (len(books.factors) * max(paths, window.width))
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


def filter_factors(
    books: Books, window: Window, how: Filter, fitted_shape: bool = False
) -> Filtered:
    """The F factors of each date in turn, for windows of one length.

    Residuals are by day, and zero where a move is unknown. With `fitted_shape`, each becomes the
    fitted distribution's quantile of the same rank.
    """
    width, core, logs = window.width, books.factors.core, window.moves.logs
    x = window.of(logs).reshape(-1, width)
    count = np.hstack([np.full((len(books), core), width), window.known_count * window.moving])
    count, known = count.ravel(), {}
    for k in np.flatnonzero((count > 0) & (count < width)):
        end, factor = window.end[k // len(logs)], k % len(logs)
        known[k] = window.moves.known[factor - core, end - width : end]
        x[k, -count[k] :] = x[k, known[k]]
    if how.spec:
        ends = how.fit_ends(books, window).tolist()
        params, failed = stacked([f for end in ends for f in factor_fits(window, how, end)])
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
    core, size, z = books.factors.core, len(books.factors), factors.residuals
    moving = (factors.count > 0).reshape(-1, size)
    # In the order of the prices' mean residual, evenly spread draws cover good and bad days evenly.
    orders = z.reshape(len(moving), size, -1)[:, :core].sum(axis=1).argsort(axis=1)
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
        losses.append(-_revalue(books, logs.reshape(len(moving), size, -1), horizon))
    return losses


def _revalue(books: Books, growth: Floats, horizon: int) -> Floats:
    if len(books) == len(growth):
        return books.pnl(growth, horizon)
    # P&L is linear in the amounts, so each instrument is revalued once for all the books.
    first = books.take([0])
    unit = tuple(replace(part, units=np.ones(part.units.shape)) for part in first.parts)
    each = replace(first, parts=unit).losses_by_instrument(growth, horizon)
    held = books.units.any(axis=0)
    return -books.units[:, held] @ each[held]
