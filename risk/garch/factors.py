"""Books with options: each risk factor is filtered on its own, and the book revalued in full.

The factors are the log moves of the N stocks, then of the U implied volatilities. A scenario takes
every factor's residual from the same past day, which keeps their dependence.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from risk.arrays import Floats, Ints
from risk.book import Books, Shocks
from risk.garch import MEAN, SKEW, TAIL
from risk.garch.filters import Filter, Filtered, stacked
from risk.garch.fit import Fit, fit
from risk.garch.innovations import even_sample
from risk.history import Window

_LARGEST_LOG_MOVE = 20.0  # keeps prices finite after a gross error in the data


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


def filter_factors(books: Books, window: Window, how: Filter, fitted_shape: bool) -> Filtered:
    """The factors of the first date. Residuals are by day, and zero where a move is unknown.

    With `fitted_shape`, each becomes the fitted distribution's quantile of the same rank.
    """
    end, width, stocks = int(window.end[0]), int(window.count[0]), len(window.moves.stock)
    x = _logs(books, window)[:, end - width : end].copy()
    count = np.append(np.full(stocks, width), window.vol_count[0] * window.vol_moves[0])
    known = window.moves.vol_known[:, end - width : end]
    patchy = np.flatnonzero((count > 0) & (count < width))
    for k in patchy:
        x[k, -count[k] :] = x[k, known[k - stocks]]
    if how.spec:
        fits = factor_fits(books, window, how, int(how.fit_ends(books, window)[0]))
        params, failed = stacked(fits)
    else:
        params, failed = how.unfitted(len(x)), np.zeros(len(x), bool)
    filtered = how.run(x, count, params, failed & (count > 0))
    z = filtered.residuals
    if fitted_shape:
        for k in np.flatnonzero(count):
            own = z[k, -count[k] :]
            own[own.argsort()] = even_sample(len(own), params[k, TAIL], params[k, SKEW])
    for k in patchy:
        own = z[k, -count[k] :].copy()
        z[k] = 0.0
        z[k, known[k - stocks]] = own
    return filtered


def factor_losses(
    books: Books, factors: Filtered, horizons: Sequence[int], picks: Callable[[int, int], Ints]
) -> list[Floats]:
    """For each horizon, the (D, n) losses of books that share one date.

    `picks(horizon, days)` draws the past day for each step of each path.
    """
    z, params, stocks = factors.residuals, factors.params, books.stock.shape[1]
    moving = factors.count > 0
    # In the order of the stocks' mean residual, evenly spread draws cover good and bad days evenly.
    order = z[:stocks].sum(axis=0).argsort()
    losses = []
    for horizon in horizons:
        if horizon == 1:
            logs = params[:, MEAN, None] + np.sqrt(factors.variance)[:, None] * z
        else:
            days = order[picks(horizon, z.shape[1])]
            logs = np.zeros((len(z), days.shape[1]))
            for k in np.flatnonzero(moving).tolist():
                factors.simulate(k, z[k], days, 0.0, 1.0, logs[k])
        logs[~moving] = 0.0
        growth = np.exp(logs.clip(-_LARGEST_LOG_MOVE, _LARGEST_LOG_MOVE, out=logs), out=logs)[None]
        shocks = Shocks(growth[:, :stocks], growth[:, stocks:] if moving[stocks:].any() else None)
        losses.append(-_revalue(books, shocks, horizon))
    return losses


def same_date_runs(books: Books) -> list[slice]:
    """Runs of books that differ only in their amounts."""
    o = books.options
    terms = np.column_stack([books.rows, o.spot, o.strike, o.maturity, o.vol, o.vol_source])
    cuts = [0, *(1 + np.flatnonzero((terms[1:] != terms[:-1]).any(axis=1))), len(books)]
    return [slice(start, stop) for start, stop in pairwise(cuts)]


def _revalue(books: Books, shocks: Shocks, horizon: int) -> Floats:
    if len(books) == 1:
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
