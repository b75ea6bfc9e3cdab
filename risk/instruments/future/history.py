"""One history of moves for each of a few times to expiry, chained from many contracts' prices.

Each move is that of one contract over both days, so a roll's gap is never one.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from risk.arrays import Bools, Floats, Ints
from risk.market.factors import FactorKind, Role, Series
from risk.market.futures.contracts import Root, parse_contract
from risk.market.market import MAX_CARRY, Market

TENORS = np.array([0, 45, 120, 300, 720])  # calendar days to expiry
_TOO_FAR = 200  # days past a tenor, from which a contract tells less of it than the index does
_NEAR_ZERO, _USUAL_DAYS = 0.2, 250  # a share of the mean price over these days
_LIMITS = (1 / 3, 2.0)  # of one day's growth near zero


@dataclass(frozen=True)
class Curve:
    """A root's S sources on T days: its contracts by expiry, and then those that stand in."""

    root: Root
    names: tuple[str, ...]  # (S,) tickers
    contracts: int  # how many of them are contracts
    prices: Floats  # (T, S) NaN without a quote
    expiry: Floats  # (S,) as a number of days; NaN for a stand-in
    floor: Floats  # (T,) a price nearer to zero moves as one of this size does
    level: Floats  # (T, tenors) the chained moves; NaN before the first quote and in a long gap
    stretch: Ints  # (T,) changes where no source spans a long gap
    carried: Bools  # (T,)
    source: Ints  # (T, tenors) whose move each day's is; -1 if it has none

    def quotes(self, name: str) -> Floats:
        """(T,) a source's prices."""
        if name not in self.names:
            return np.full(len(self.prices), np.nan)
        return self.prices[:, self.names.index(name)]

    def scale(self, price: Floats, rows: Ints) -> Floats:
        """What a move is a share of."""
        return np.fmax(np.abs(price), self.floor[rows]) + 0 * price

    def moved(self, price: Floats, start: Ints, end: Ints, tenor: Ints) -> Floats:
        """Prices of the rows `start`, after their tenor's moves up to the rows `end`."""
        growth = self.level[end, tenor] / self.level[start, tenor]
        growth[self.stretch[start] != self.stretch[end]] = np.nan
        return price + self.scale(price, start) * (growth - 1)


def curve_of(market: Market, family: str) -> Curve:
    return market.shared(("curve", family), lambda: _curve(market, market.roots[family]))


def _curve(market: Market, root: Root) -> Curve:
    found = market.group(root.group)
    dated = ((parse_contract(name), name) for name in found)
    contracts = sorted((root.expiry.of(c.year, c.month), name) for c, name in dated if c)
    stand_ins = [name for name in (root.continuous, root.index, *root.funds) if name in found]
    names = (*(name for _, name in contracts), *stand_ins)
    days = market.days[: len(market)].astype(float)
    expiry = np.array([day for day, _ in contracts], "M8[D]").astype(float)
    expiry = np.append(expiry, np.full(len(stand_ins), np.nan))
    prices = np.array([found[name] for name in names]).reshape(len(names), len(days)).T
    if not root.negative:
        prices[prices <= 0] = np.nan
    quoted = np.flatnonzero(np.isfinite(prices).any(axis=1))
    floor = _floor(prices, quoted) if root.negative else np.zeros(len(days))

    # Each source that has a price on two neighbouring days with any quote offers its move.
    present = np.isfinite(prices)[quoted]
    pair, column = np.nonzero(present[:-1] & present[1:])
    start, end = quoted[pair], quoted[pair + 1]
    left = expiry[column] - days[end]
    sound = ~(left < 0)  # some vendors repeat a contract's last price
    if root.continuous in names:
        front = _front_expiry(root, market.days[: len(market)])
        joined = column == names.index(root.continuous)
        left[joined] = (front - days)[end[joined]] + 0.5  # a contract itself wins a tie
        sound &= ~joined | (front[start] == front[end])
    start, end, column, left = start[sound], end[sound], column[sound], left[sound]
    growth = _growth(prices[start, column], prices[end, column], floor[start])

    moves, source = np.ones((len(days), len(TENORS))), np.full((len(days), len(TENORS)), -1)
    for j, tenor in enumerate(TENORS):
        away = np.abs(left - tenor) + 1e6 * (left > tenor + _TOO_FAR) * bool(root.index)
        order = np.lexsort((np.where(np.isnan(left), 1e5 + column, away), end))
        best = order[np.diff(end[order], prepend=-1) > 0]
        moves[end[best], j], source[end[best], j] = growth[best], column[best]

    rows = np.arange(len(days))
    since = rows - np.append(-MAX_CARRY - 1, quoted)[quoted.searchsorted(rows, "right")]
    level = np.where(since[:, None] > MAX_CARRY, np.nan, np.cumprod(moves, axis=0))
    unspanned = (since == 0) & (np.roll(since, 1) > MAX_CARRY) & (source[:, 0] < 0)
    unspanned[:1] = False
    history = (floor, level, np.cumsum(unspanned), since > 0, source)
    return Curve(root, names, len(contracts), prices, expiry, *history)


def _floor(prices: Floats, quoted: Ints) -> Floats:
    usual = np.full(len(prices), np.nan)
    usual[quoted] = np.nanmean(np.abs(prices[quoted]), axis=1) if len(quoted) else np.nan
    mean = pl.Series(usual, nan_to_null=True).rolling_mean(_USUAL_DAYS, min_samples=1)
    return np.fmax(_NEAR_ZERO * mean.to_numpy(), 1e-12)


def _growth(before: Floats, after: Floats, floor: Floats) -> Floats:
    """A ratio, except near zero: there the change is a share of `floor`, and is limited."""
    growth = 1 + (after - before) / np.maximum(np.abs(before), floor)
    return np.where(np.minimum(before, after) < floor, growth.clip(*_LIMITS), growth)


def _front_expiry(root: Root, days: np.ndarray) -> Floats:
    """(T,) that of the contract which a continuous series shows on each day."""
    years = range(days[0].item().year, days[-1].item().year + 3)
    every = np.array([root.expiry.of(y, m) for y in years for m in root.cycle], "M8[D]")
    return every[every.searchsorted(days)].astype(float)


def tenor_names(families: tuple[str, ...], tenor: int) -> tuple[str, ...]:
    return tuple(f"{family} {tenor}d" for family in families)


def _chains(market: Market, names: tuple[str, ...]) -> Series:
    curves = [curve_of(market, name.split()[0]) for name in names]
    tenors = TENORS.searchsorted([int(name.split()[1][:-1]) for name in names])
    each = ((c.level[:, j], c.stretch, c.carried) for c, j in zip(curves, tenors, strict=True))
    level, source, carried = map(np.column_stack, zip(*each, strict=True))
    return Series(level, source, carried, np.zeros_like(carried))


def _own_prices(market: Market, tickers: tuple[str, ...]) -> Series:
    quotes = np.column_stack([curve_of(market, t[:-3]).quotes(t) for t in tickers])
    return Series.plain(np.exp(np.arcsinh(quotes)))


def price_after(price: Floats, growth: Floats) -> Floats:
    """From the growth of `OWN_PRICE`."""
    return np.sinh(np.arcsinh(price) + np.log(growth))


def _rates(market: Market, currencies: tuple[str, ...]) -> Series:
    return Series.plain(np.column_stack([market.fx(currency) for currency in currencies]))


CHAIN = FactorKind("futures", Role.CORE, _chains)  # named like "CL 45d"
# One contract beyond its chain, which only a given shock moves.
CONTRACT = FactorKind(
    "contract", Role.STRESSED, lambda m, names: Series.plain(np.ones((len(m), len(names))))
)
# A contract's own price, held as e^asinh(price) since it may be of any size or sign.
OWN_PRICE = FactorKind("contract price", Role.REALISED, _own_prices)
SETTLEMENT = FactorKind("rate of settlement", Role.REALISED, _rates)  # by currency
