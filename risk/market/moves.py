"""The past moves that a book's tickers share, and the window of them that each date sees."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from risk.arrays import Bools, Floats, Ints
from risk.books.book import Books, Shocks, blocks
from risk.market.market import MAX_CARRY, Market, VolSource


@dataclass(frozen=True)
class Moves:
    """S moves over `horizon` days, oldest first, without those that touch a long gap."""

    horizon: int
    rows: Ints  # (S,) the row on which each ends
    stock: Floats  # (N, S) simple returns
    vol: Floats  # (U, S) growth of each underlying's implied volatility; 1 where unknown
    vol_known: Bools  # (U, S)
    vol_fresh: Bools  # (U, S) known, and ending on a quote of that day rather than a carried one

    @property
    def logs(self) -> Floats:
        """(N + U, S) log moves of the risk factors: the stocks, then the volatilities."""
        return np.concatenate([np.log1p(self.stock), np.log(self.vol)])


@dataclass(frozen=True)
class Window:
    """On each of D dates, the moves `end - count` up to but not including `end`."""

    moves: Moves
    end: Ints  # (D,)
    count: Ints  # (D,)
    vol_count: Ints  # (D, U) moves in the window for which the volatility's move is known
    vol_moves: Bools  # (D, U) whether the volatility is a risk factor; if not it is held flat

    @property
    def width(self) -> int:
        return int(self.count.max())

    @property
    def absent(self) -> Bools:
        """(D, width) the places that pad a window which is shorter than the widest."""
        return np.arange(self.width) < (self.width - self.count)[:, None]

    @property
    def span(self) -> slice:
        """The moves that any of the dates sees."""
        return slice(int((self.end - self.count).min()), int(self.end.max()))

    def take(self, dates: Any) -> "Window":
        names = ("end", "count", "vol_count", "vol_moves")
        return replace(self, **{name: getattr(self, name)[dates] for name in names})

    def of(self, series: Floats, width: int | None = None) -> Floats:
        """(..., S) → (D, ..., width): each date's latest values, the as-of day's last.

        A place before the first move holds the first move; see `absent`.
        """
        width = width or self.width
        start, stop = int(self.end.min()) - width, int(self.end.max())
        part = series[..., max(start, 0) : stop]
        if start < 0:
            part = np.concatenate([np.repeat(series[..., :1], -start, axis=-1), part], axis=-1)
        windows = np.moveaxis(sliding_window_view(part, width, axis=-1), -2, 0)
        return windows[self.end - self.end.min()]

    def vol_growth(self, growth: Floats) -> Floats | None:
        """(D, U, n) growth with 1 for each volatility that is held flat; None if all are."""
        return np.where(self.vol_moves[:, :, None], growth, 1.0) if self.vol_moves.any() else None


def past_moves(market: Market, horizon: int, underlyings: Ints, days_per_year: int) -> Moves:
    def compute() -> Moves:
        prices = market.prices
        broken = (np.isnan(prices.adjusted) | prices.in_long_gap).any(axis=1)
        so_far = np.concatenate([[0], np.cumsum(broken)])
        rows = horizon + np.flatnonzero(so_far[horizon + 1 :] == so_far[: -horizon - 1])
        adjusted = prices.adjusted.T
        stock = adjusted.take(rows, axis=1) / adjusted.take(rows - horizon, axis=1) - 1
        vol = np.ones((len(underlyings), len(rows)))
        known, fresh = np.zeros((2, *vol.shape), bool)
        for u, column in enumerate(underlyings):
            level, source = market.volatility(int(column), days_per_year)
            known[u] = same_quotes(source[rows - horizon], source[rows])
            fresh[u] = known[u] & (source[rows] != VolSource.FILE_CARRIED)
            np.divide(level[rows], level[rows - horizon], out=vol[u], where=known[u])
        return Moves(horizon, rows, stock, vol, known, fresh)

    return market.memo(("moves", horizon, underlyings.tobytes()), compute)


def same_quotes(before: np.ndarray, after: np.ndarray) -> Bools:
    """Where two volatilities are quotes from one source, so that their change means something."""
    both_quoted = (before != VolSource.EWMA) & (after != VolSource.EWMA)
    return both_quoted & ((before == VolSource.YAHOO) == (after == VolSource.YAHOO))


def look_back(books: Books, horizon: int, length: int | None, min_vol_moves: int | None) -> Window:
    """The last `length` moves, or all. With `min_vol_moves` None, volatility is held flat."""
    options = books.options
    moves = past_moves(books.market, horizon, options.underlyings, books.days_per_year)
    end = np.searchsorted(moves.rows, books.rows, side="right")
    count = end if length is None else np.minimum(end, length)
    vol_count = np.zeros((len(books), len(moves.vol)), np.int64)
    vol_moves = np.zeros(vol_count.shape, bool)
    if options and min_vol_moves is not None:
        so_far = np.pad(np.cumsum(moves.vol_known, axis=1), ((0, 0), (1, 0)))
        vol_count = (so_far[:, end] - so_far[:, end - count]).T
        vol_moves[:, options.factor] = options.vol_source != VolSource.EWMA
        vol_moves &= vol_count >= min_vol_moves
        # Quotes too far apart to be joined by carrying leave only changes of zero.
        fresh = np.pad(np.cumsum(moves.vol_fresh, axis=1), ((0, 0), (1, 0)))
        fewest = min_vol_moves // (MAX_CARRY + 1)
        vol_moves &= fewest <= (fresh[:, end] - fresh[:, end - count]).T
    return Window(moves, end, count, vol_count, vol_moves)


def past_shocks(window: Window) -> Shocks:
    """The window's moves as scenarios."""
    return Shocks(1 + window.of(window.moves.stock), window.vol_growth(window.of(window.moves.vol)))


def linear_history(exposure: Floats, window: Window, moves: Floats | None = None) -> Floats:
    """(D, width) P&L of (D, N) money over the window's returns, or other (N, S) moves."""
    moves = window.moves.stock if moves is None else moves
    if (exposure == exposure[0]).all():
        series = np.zeros(moves.shape[1])
        series[window.span] = exposure[0] @ moves[:, window.span]
        return window.of(series)
    span, width = window.span, window.width
    pnl = np.zeros((len(exposure), width + span.stop - span.start))
    np.matmul(exposure, moves[:, span], out=pnl[:, width:])
    windows = sliding_window_view(pnl, width, axis=1)
    return windows[np.arange(len(exposure)), window.end - span.start]


def book_history(books: Books, window: Window) -> Floats:
    """(D, width) the P&L that each date's book would have made on each move in its window.

    Options are revalued in full. The places that are `window.absent` hold zero.
    """
    moves, width = window.moves, window.width
    pnl = linear_history(books.stock, window)
    if books.cash.any():
        pnl += books.interest(moves.horizon)[:, None]
    if books.options:
        growth = 1 + moves.stock[books.options.underlyings]
        for block in blocks(len(books), width * len(growth)):
            part = window.take(block)
            spots, vols = part.of(growth, width), part.vol_growth(part.of(moves.vol, width))
            pnl[block] += books.take(block).option_pnl(spots, vols, moves.horizon)
    if window.count.min() < width:
        pnl[window.absent] = 0.0
    return pnl
