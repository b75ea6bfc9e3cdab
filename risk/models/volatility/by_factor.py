"""What is not linear in a book: each of its factors is filtered alone, and it is revalued in full.

The rest is one series, as in any book. A scenario takes the residuals of that series and of every
factor from the same past days, which keeps their dependence. A path takes its days in runs,
because an implied volatility needs some days to follow its stock.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from risk.arrays import Floats, Ints
from risk.books.book import Books
from risk.kernels.simd import exp_in_place
from risk.market.moves import Window
from risk.models.volatility import MEAN, SKEW, TAIL
from risk.models.volatility.filters import Filter, Filtered, stacked
from risk.models.volatility.fit import Fit, fit
from risk.models.volatility.innovations import even_sample

_LARGEST_LOG_MOVE = 20.0  # keeps prices finite after a gross error in the data
_LONGEST_RUN, _FEWEST_RUNS = 5, 250  # days; and how many runs must fit in the window
_STEEPEST = 8  # times as fast as a value, the size that it is given may rise
_CELLS = 800_000  # simulated moves in a batch


class Split(NamedTuple):
    """A book in two parts. A stock goes with its options as far as they could hedge it."""

    linear: Books
    curved: Books  # the instruments that are not linear, on their own factors
    beside: Floats  # (D, F) the linear exposure that goes with those
    reach: Floats  # (D, F) the most that can move with each of them

    @classmethod
    def of(cls, books: Books) -> "Split":
        """Models get the same parts, and so share the fits that those remember."""
        return books.memo("split", lambda: cls._of(books))

    @classmethod
    def _of(cls, books: Books) -> "Split":
        curved = books.curved
        at = books.factors.places(curved.factors)
        reach = curved.factors.add_up(len(books), [part.reach for part in curved.parts])
        rest, beside = books.exposure.copy(), books.exposure[:, at].clip(-reach, reach)
        rest[:, at] -= beside
        return cls(books.with_exposure(rest), curved, beside, reach)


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
        shaped(filtered)
    for k, days in known.items():
        own = z[k, -count[k] :].copy()
        z[k] = 0.0
        z[k, days] = own
    return filtered


def factor_losses(
    split: Split,
    run: slice,
    factors: Filtered,
    rest: Filtered | None,
    horizon: int,
    picks: Callable[[int, int], Ints],
) -> tuple[Floats, Floats | None]:
    """The (D, n) losses of one batch of books: of the part that is not linear, and of the rest.

    `rest` is by day. `picks(steps, days)` draws each step of each path. Carry is left out.
    """
    books, size, z = split.curved.take(run), len(split.curved.factors), factors.residuals
    moving, gross = (factors.count > 0).reshape(-1, size), split.linear.gross[run]
    dates, width, linear, copies = len(moving), z.shape[1], None, slice(None)
    logs = np.sqrt(factors.variance)[:, None] * z
    if rest:
        own = rest.residuals[run, -width:]
        linear = gross[:, None] * (np.sqrt(rest.variance[run])[:, None] * own)
        linear += (gross * rest.params[run, MEAN])[:, None]
    if horizon == 1:
        logs += (factors.params[:, MEAN] * moving.ravel())[:, None]
    else:
        rough = (logs.reshape(dates, size, -1) * split.reach[run][:dates, :, None]).sum(axis=1)
        days, copies = _runs(rough if linear is None else rough + linear[:dates], horizon, picks)
        logs = np.zeros((len(z), days.shape[2]))
        for k in np.flatnonzero(moving).tolist():
            factors.simulate(k, z[k], days[k // size], 0.0, 1.0, logs[k])
        if rest:
            net = split.linear.exposure[run].sum(axis=1) / np.where(gross > 0, gross, 1.0)
            linear = np.zeros((len(books), days.shape[2]))
            for d in np.flatnonzero(gross).tolist():
                rest.simulate(run.start + d, own[d], days[d % dates], net[d], gross[d], linear[d])
    exp_in_place(logs.clip(-_LARGEST_LOG_MOVE, _LARGEST_LOG_MOVE, out=logs))
    growth, beside = logs.reshape(dates, size, -1), split.beside[run]
    pnl = _revalue(books, growth, horizon)
    pnl += (beside[:, None] @ growth)[:, 0] - beside.sum(axis=1, keepdims=True)
    return -pnl[:, copies], None if linear is None else -linear[:, copies]


def _runs(rough: Floats, horizon: int, picks: Callable[[int, int], Ints]) -> tuple[Ints, Any]:
    """(D, horizon, n) the days of the distinct paths, and which of those each path is.

    In the order of each date's (D, width) rough P&L, evenly spread draws cover the runs evenly.
    """
    width = rough.shape[1]
    length = min(horizon, _LONGEST_RUN, max(width // _FEWEST_RUNS, 1))
    order = np.sum([np.roll(rough, -day, axis=1) for day in range(length)], axis=0).argsort()
    which, day = np.divmod(np.arange(horizon), length)
    drawn, copies = picks(int(which[-1]) + 1, width), slice(None)
    if len(drawn) == 1:
        drawn, copies = np.arange(width)[None], drawn[0]
    days = order.take(drawn, axis=1).take(which, axis=1) + day[:, None]
    days[days >= width] -= width
    return days, copies


def resized(losses: Floats, sizes: Floats, dates: int, horizon: int) -> Floats:
    """(D, n) losses take the ascending `sizes`, each that of its own rank.

    Books that differ only in their amounts all take the first one's ranks, which move by steps:
    a derivative would see either nothing or a jump. Each keeps its own mean, size and direction.
    """
    sizes = sizes[:, -losses.shape[1] :]
    # The paths of a longer horizon repeat, so their ties are no reason to share a size.
    ranked = _by_rank(losses[:dates], sizes[:dates], gently=horizon == 1)
    if dates == len(losses):
        return ranked
    size, own = (x.std(axis=1, keepdims=True) + 1e-300 for x in (sizes, losses))
    mean, way = sizes.mean(axis=1, keepdims=True), (losses - losses.mean(axis=1)[:, None]) / own
    return mean + size * ((ranked - mean[0]) / size[0] + way - way[0])


def shaped(filtered: Filtered) -> Filtered:
    for k in np.flatnonzero(filtered.count):
        own, params = filtered.residuals[k, -filtered.count[k] :], filtered.params[k]
        own[:] = _by_rank(own[None], even_sample(len(own), params[TAIL], params[SKEW])[None])
    return filtered


def _by_rank(values: Floats, sizes: Floats, gently: bool = True) -> Floats:
    """Each row's values take its ascending sizes.

    `gently`, those that nearly tie share theirs, or two would swap them at the least change. They
    take the mean of the closest curves above and below the sizes that are not too steep.
    """
    order, ranked = values.argsort(), np.empty(values.shape)
    if gently:
        beyond = sizes - _STEEPEST * np.take_along_axis(values, order, axis=1)
        below = np.minimum.accumulate(beyond, axis=1)
        above = np.maximum.accumulate(beyond[:, ::-1], axis=1)[:, ::-1]
        sizes = sizes + ((below + above) / 2 - beyond)
    np.put_along_axis(ranked, order, sizes, axis=1)
    return ranked


def _revalue(books: Books, growth: Floats, horizon: int) -> Floats:
    if len(books) == len(growth):
        return books.pnl(growth, horizon)
    # P&L is linear in the amounts, so each instrument is revalued once for all the books.
    first = books.take([0])
    unit = tuple(replace(part, units=np.ones(part.units.shape)) for part in first.parts)
    each = replace(first, parts=unit).losses_by_instrument(growth, horizon)
    held = books.units.any(axis=0)
    return -books.units[:, held] @ each[held]
