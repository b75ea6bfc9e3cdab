"""One contract's volatility on each date, and how much of the market's move it takes."""

from typing import NamedTuple

import numpy as np
import polars as pl

from risk.arrays import Floats, Ints
from risk.instruments.option import pricing, surface
from risk.kernels import simd
from risk.market.kinds import follows_market, implied_volatility, market_volatility
from risk.market.market import MAX_CARRY, Market, VolSource

_DECAY = 0.94
_SLOPE, _CURVE, _FARTHEST = 0.25, 0.06, 6.0  # of the estimated smile, in standard deviations
_ELASTICITY, _MOST_ELASTIC, _FALL = 0.55, 0.8, 0.4  # at one month; at most; the power of maturity
_RESIDUAL = 1.4  # the move that the market leaves unexplained, over an index's move
_UNKNOWN_CORRELATION = 0.7  # of a stock; an index is taken to be the market
_ABSURD = 5.0  # times the volatility that we would have used


class Mark(NamedTuple):
    row: int
    vol: float  # NaN if the mark cannot serve
    note: str


def of_underlying(
    market: Market, ticker: str, rows: Ints, o: pricing.Terms, days_per_year: int
) -> tuple[Floats, np.ndarray]:
    """(D,) the underlying's one implied volatility, or else an estimate; and the VolSource."""
    implied, source = (series[rows] for series in implied_volatility(market, ticker))
    if (source != VolSource.EWMA).all():
        return implied, source
    level = np.sqrt(days_per_year * _history(market, ticker)[0][rows])
    x = np.nan_to_num(np.log(o.strike / o.spot) / (level * np.sqrt(o.maturity)))
    x = x.clip(-_FARTHEST, _FARTHEST)
    smile = np.sqrt(1 - _SLOPE * _correlation(market, ticker)[rows] * x + _CURVE * x * x)
    return np.where(source == VolSource.EWMA, level * smile, implied), source


def from_mark(o: pricing.Terms, row: int, price: float, multiplier: float) -> Mark:
    """`o` is one option on the mark's day, at the volatility that it would otherwise have."""
    vol, each = (pricing.implied_vol(o, np.array([p])).item() for p in (price, price / multiplier))
    usual = o.vol.item()
    if not vol < _ABSURD * usual and usual / _ABSURD < each < _ABSURD * usual:
        return Mark(row, each, f"its mark of {price:g} is taken to be of a whole contract")
    if np.isnan(vol):
        return Mark(row, vol, f"no volatility gives its mark of {price:g}, which is not used")
    odd = not usual / _ABSURD < vol < _ABSURD * usual
    return Mark(row, vol, f"its mark of {price:g} implies a volatility of {vol:.0%}" * odd)


def of_contract(
    market: Market,
    ticker: str,
    rows: Ints,
    o: pricing.Terms,
    expiry: np.datetime64,
    source: np.ndarray,
    mark: Mark | None,
) -> tuple[Floats, np.ndarray]:
    """(D,) from the latest of its mark and the underlying's quotes; or else `o.vol`, as it is."""
    vol, source = o.vol.copy(), source.copy()
    quoted, seen, exact = surface.read(market, ticker, rows, o, expiry)
    from_quotes = np.isfinite(quoted)
    vol[from_quotes] = quoted[from_quotes]
    source[from_quotes] = np.select(
        [seen < rows, exact], [VolSource.QUOTE_CARRIED, VolSource.QUOTE], VolSource.SURFACE
    )[from_quotes]
    seen = np.where(from_quotes, seen, rows)
    if mark and np.isfinite(mark.vol):
        marked = ~from_quotes | ((seen <= mark.row) & (mark.row <= rows))
        vol[marked], seen[marked] = mark.vol, mark.row
        source[marked] = np.where(rows == mark.row, VolSource.MARK, VolSource.MARK_CARRIED)[marked]
    if (seen != rows).any():  # it keeps its ratio to the underlying's
        own, origin = implied_volatility(market, ticker)
        snapshot, level = origin == VolSource.YAHOO, market_volatility(market)
        growth = np.where(snapshot[rows] == snapshot[seen], own[rows] / own[seen], np.nan)
        proxied = (level[rows] / level[seen]) ** elasticities(market, ticker, rows, o)[0]
        vol *= np.where(np.isnan(growth), np.nan_to_num(proxied, nan=1.0), growth)
    return vol, source


def elasticities(
    market: Market, ticker: str, rows: Ints, o: pricing.Terms
) -> tuple[Floats, Floats]:
    """(D,) the powers of the market's and the residual's growth by which a fixed strike's grows."""
    by_term = np.minimum(_ELASTICITY * (12 * np.maximum(o.maturity, 1e-4)) ** -_FALL, _MOST_ELASTIC)
    correlation = np.minimum(_correlation(market, ticker)[rows], 1.0)
    return by_term * np.sqrt(correlation), by_term * _RESIDUAL * np.sqrt(1 - correlation**2)


def proxied(market: Floats, residual: Floats, *elasticities: Floats) -> Floats:
    """(D, K, n) growth, from the market's (D, n) growth and each residual's."""
    growth = np.empty(residual.shape)
    _follow(growth, *map(simd.frozen, (np.log(market), residual, *elasticities)))
    return growth


@simd.kernel
def _follow(
    growth: Floats, market: Floats, residual: Floats, first: Floats, second: Floats
) -> None:
    for d in range(len(growth)):
        for k in range(growth.shape[1]):
            out, x, y, a, b = growth[d, k], market[d], residual[d, k], first[d, k], second[d, k]
            for i in range(len(out)):
                out[i] = a * x[i] + b * simd.log(y[i])
            for i in range(len(out)):
                out[i] = simd.exp(out[i])


def proxy_of(market: Market, ticker: str, row: int) -> str:
    """The ticker whose moves its volatility follows, if it has too few of its own."""
    return market.volatility if market.volatility and follows_market(market, ticker)[row] else ""


def _correlation(market: Market, ticker: str) -> Floats:
    return _history(market, ticker)[1]


def _history(market: Market, ticker: str) -> tuple[Floats, Floats]:
    """(T,) the EWMA variance of daily returns; and their absolute correlation to the index."""

    def returns(prices: Floats) -> pl.Series:
        quoted = pl.Series(np.where(prices > 0, prices, np.nan), nan_to_null=True)
        return quoted.fill_null(strategy="forward", limit=MAX_CARRY).log().diff()

    def mean(values: pl.Series, decay: float, least: int = 1) -> Floats:
        means = values.ewm_mean(alpha=1 - decay, ignore_nulls=True, min_samples=least)
        return means.forward_fill().to_numpy()

    def find() -> tuple[Floats, Floats]:
        own, index = (
            returns(market.adj_close[:, market.columns([ticker])[0]] / market.quoted_unit(ticker)),
            returns(market.index_close),
        )
        x, y = own + 0 * index, index + 0 * own
        xy, xx, yy = (mean(product, 0.996, 60) for product in (x * y, x * x, y * y))
        unknown = 1.0 if ticker.startswith("^") else _UNKNOWN_CORRELATION
        correlation = np.nan_to_num(np.abs(xy) / np.sqrt(xx * yy), nan=unknown)
        return mean(own * own, _DECAY), correlation

    return market.memo(("option history", ticker), find)
