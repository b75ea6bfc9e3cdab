"""Stand-ins for the moves that a stock has not had: before its listing, or in a halt.

Such a log move is beta × the market's, plus a residual. docs/methods.md has the reasons.
"""

import zlib
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import stdtrit

from risk.arrays import Bools, Floats, Ints
from risk.market.market import Fill, Market

REFIT = 21  # trading days between estimates
_MOST_DAYS = 504  # of the stock's own, behind an estimate
_FEW_DAYS = 40  # with fewer, the residuals' size is partly the cautious one
_CAUTIOUS = 3.0  # times the market's volatility
_USUAL = 0.01  # the market's daily volatility, about
_BETA_SPREAD = 0.5  # how far from 1 a beta is expected to be
_SHAPE_DAYS = 60  # with this many, the residuals' shape is half their own and half Student's t
_DOF = 4
_YEAR, _FIRST_NUMBER = 252, -10_080  # the draws start before any calendar does


class Estimate(NamedTuple):
    beta: float
    residuals: Floats  # (_YEAR,) evenly spaced quantiles, on a day of usual volatility


def refit_rows(market: Market, rows: Ints) -> Ints:
    """The row up to which each one's estimates look."""
    return rows - (market.first_number + rows) % REFIT


def holes(market: Market) -> Bools:
    """(T, N) the missing prices on days when another ticker, or the index, has one."""

    def find() -> Bools:
        missing = np.isnan(market.prices.adjusted) | market.prices.in_long_gap
        others = ~missing.all(axis=1) | (market.index_close > 0)
        return missing & others[:, None]

    return market.memo("holes", find)


def filled(market: Market, refit: int, since: int) -> Market:
    """With stand-ins from the row `since` on, by estimates up to the row `refit`."""
    missing = holes(market).copy()
    missing[: max(since, 0)] = False
    level, betas = np.where(market.prices.in_long_gap, np.nan, market.prices.adjusted), {}
    for i in np.flatnonzero(missing.any(axis=0)).tolist():
        moves, wildness = _reference(market, i)
        found = estimate(market, i, refit)
        residuals = found.residuals[market.memo(("ranks", i), partial(ranks, market, i))]
        walk = np.cumsum(found.beta * np.nan_to_num(moves) + wildness * residuals)
        real = np.flatnonzero(np.isfinite(level[:, i]))
        if not len(real):
            continue
        # A move into or out of the day must be known; and the walk is bent to meet real prices.
        known = np.isfinite(moves) | np.isfinite(np.append(moves[1:], np.nan))
        rows = np.flatnonzero(missing[: real[-1], i] & known[: real[-1]])
        offset = np.interp(rows, real, np.log(level[real, i]) - walk[real])
        level[rows, i], betas[market.tickers[i]] = np.exp(walk[rows] + offset), found.beta
    return market.with_fill(Fill(level, betas))


def stand_in(market: Market, column: int, row: int, start: int, end: int) -> tuple[float, float]:
    """As known on `row`: a stock's beta, and its growth by that alone from `start` to `end`."""
    beta = estimate(market, column, int(refit_rows(market, np.array(row)))).beta
    return beta, float(np.exp(beta * _reference(market, column)[0][start + 1 : end + 1].sum()))


def reference_name(market: Market, first: int, last: int) -> str:
    """What stands for the market over these rows."""
    quoted = market.index_close[max(first, 0) : last + 1] > 0
    if quoted.all():
        return market.index
    if quoted.any():
        return f"{market.index} or the book's older stocks"
    return "the book's older stocks" + (f", for want of {market.index}" if market.index else "")


def estimate(market: Market, column: int, refit: int) -> Estimate:
    """By least squares on the days that the stock has, with a prior for while they are few."""
    seen = slice(max(refit + 1, 0))
    moves, wildness = (series[seen] for series in _reference(market, column))
    own = _log_moves(market.adj_close[seen, column])
    days = np.flatnonzero(np.isfinite(own + moves))[-_MOST_DAYS:]
    x, y = moves[days] / wildness[days], own[days] / wildness[days]
    trust, spread = min(len(days) / _FEW_DAYS, 1.0), x @ x

    def size(residuals: Floats) -> float:
        return float(trust * np.sqrt(residuals @ residuals / max(len(days) - 1, 1)) + caution)

    caution = (1 - trust) * _CAUTIOUS * _USUAL
    prior = (size(y - x * (x @ y / spread if spread else 0.0)) / _BETA_SPREAD) ** 2 + 1e-30
    beta = (x @ y + prior) / (spread + prior)
    residuals, shape = y - beta * x, _student()
    if len(days) > 2 and residuals.std() > 0:
        places = (np.arange(len(days)) + 0.5) / len(days)
        own_shape = _standardised(np.interp(_levels(), places, np.sort(residuals)))
        shape = shape + (own_shape - shape) * len(days) / (len(days) + _SHAPE_DAYS)
    return Estimate(float(beta), size(residuals) * shape)


def _reference(market: Market, column: int) -> tuple[Floats, Floats]:
    """(T,) the market's log moves, NaN where unknown; and how much they widen residuals then."""

    def find() -> tuple[Floats, Floats]:
        index = _log_moves(market.index_close)
        moves = np.where(np.isnan(index), _peers(market, column), index)
        squares = pl.Series(moves * moves, nan_to_null=True)
        variance = squares.ewm_mean(alpha=0.06, ignore_nulls=True).forward_fill().to_numpy()
        return moves, np.maximum(np.nan_to_num(variance / _USUAL**2, nan=1.0), 0.01) ** 0.25

    return market.memo(("reference", column), find)


def _peers(market: Market, column: int) -> Floats:
    """(T,) the mean log move of the tickers that are older than this one, or else as old."""

    def running_sums() -> tuple[Ints, Floats, Floats]:
        order = np.argsort(market.quoted_rows[0], kind="stable")
        moves = _log_moves(market.prices.adjusted[:, order]).T
        counts = np.cumsum(np.isfinite(moves), axis=0, dtype=np.float64)
        return market.quoted_rows[0][order], np.nancumsum(moves, axis=0), counts

    firsts, sums, counts = market.memo("peers", running_sums)
    first = market.quoted_rows[0][column]
    if older := int(firsts.searchsorted(first)):
        total, count = sums[older - 1], counts[older - 1]
    else:
        own = _log_moves(market.prices.adjusted[:, column])
        last = int(firsts.searchsorted(first, side="right")) - 1
        total, count = sums[last] - np.nan_to_num(own), counts[last] - np.isfinite(own)
    return total / np.where(count > 0, count, np.nan)


def _log_moves(prices: Floats) -> Floats:
    return np.diff(np.log(np.where(prices > 0, prices, np.nan)), axis=0, prepend=np.nan)


def ranks(market: Market, column: int) -> Ints:
    """(T,) each day's quantile. It depends on the ticker and the date alone, and a year has all."""
    bits = np.random.PCG64(zlib.crc32(market.tickers[column].encode(errors="replace")))
    first = market.first_number - _FIRST_NUMBER
    year, skipped = divmod(first, _YEAR)
    rng = np.random.Generator(bits.advance(year * _YEAR))
    draws = rng.random(((skipped + len(market)) // _YEAR + 1, _YEAR))
    return draws.argsort(axis=1).ravel()[skipped : skipped + len(market)]


def _levels() -> Floats:
    return (np.arange(_YEAR) + 0.5) / _YEAR


@cache
def _student() -> Floats:
    return _standardised(stdtrit(_DOF, _levels()))


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / max(values.std(), 1e-300)
