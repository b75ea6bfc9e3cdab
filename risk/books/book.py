"""The book of each date in a range: all that a model sees of a portfolio."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from risk.arrays import Bools, Dates, Floats, Ints
from risk.instruments.holding import CASH
from risk.instruments.option import pricing
from risk.market.market import Market

_BY_DATE = ("units", "spot", "strike", "maturity", "vol", "vol_source", "price")
_BY_OPTION = ("column", "is_call", "american", "dividend_yield", "multiplier", "expiry")


@dataclass(frozen=True)
class Options:
    """M options on D dates."""

    symbols: tuple[str, ...]
    column: Ints  # (M,) the underlying's column in the market
    is_call: Bools  # (M,)
    american: Bools  # (M,)
    dividend_yield: Floats  # (M,)
    multiplier: Floats  # (M,) shares in a contract
    expiry: Dates  # (M,) NaT for a rolling option
    units: Floats  # (D, M) shares covered; negative is short
    spot: Floats  # (D, M) as traded
    strike: Floats  # (D, M)
    maturity: Floats  # (D, M) years
    vol: Floats  # (D, M)
    vol_source: np.ndarray  # (D, M) VolSource
    price: Floats  # (D, M) of one unit

    @staticmethod
    @lru_cache(maxsize=64)
    def none(dates: int) -> "Options":
        flags, numbers, grid = np.zeros(0, bool), np.zeros(0), np.zeros((dates, 0))
        terms = (np.zeros(0, np.int64), flags, flags, numbers, numbers, np.zeros(0, "M8[D]"))
        return Options((), *terms, grid, grid, grid, grid, grid, grid.astype(np.int8), grid)

    def __len__(self) -> int:
        return len(self.symbols)

    @property
    def underlyings(self) -> Ints:
        """The U distinct columns, in order. Each has one volatility risk factor."""
        return np.unique(self.column) if len(self.column) > 1 else self.column

    @property
    def factor(self) -> Ints:
        """(M,) each option's place among the underlyings."""
        return np.searchsorted(self.underlyings, self.column)

    @property
    def value(self) -> Floats:
        return self.units * self.price

    def take(self, dates: Any) -> "Options":
        if not self.symbols:
            return Options.none(len(self.units[dates]))
        return replace(self, **{name: getattr(self, name)[dates] for name in _BY_DATE})

    def only(self, which: Sequence[int]) -> "Options":
        at = np.asarray(which, np.int64)
        arrays = {name: getattr(self, name)[..., at] for name in (*_BY_DATE, *_BY_OPTION)}
        return replace(self, symbols=tuple(self.symbols[i] for i in which), **arrays)

    def beside(self, other: "Options") -> "Options":
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)], axis=-1)
            for name in (*_BY_DATE, *_BY_OPTION)
        }
        return Options(symbols=self.symbols + other.symbols, **arrays)

    def reprice(self, spot: Floats, maturity: Floats, rate: Floats, vol: Floats) -> Floats:
        """(D, M) unit prices at the same strikes. `rate` is (D,)."""
        terms = (self.dividend_yield, self.is_call, self.american)
        return pricing.price(spot, self.strike, maturity, rate[:, None], vol, *terms)


@dataclass(frozen=True)
class Shocks:
    """n scenarios on each of D dates, as growth factors: 1 is no change."""

    stock: Floats  # (D, N, n), zero or more
    vol: Floats | None  # (D, U, n); None holds every volatility flat

    def only(self, which: Ints) -> "Shocks":
        return Shocks(self.stock[..., which], None if self.vol is None else self.vol[..., which])


@dataclass(frozen=True)
class Books:
    """D books of the same instruments. `market` has only their N tickers.

    `rows` never falls, but may repeat or skip.
    """

    market: Market
    rows: Ints  # (D,) as-of rows of the market
    stock: Floats  # (D, N) money; zero for a ticker that is only an underlying
    cash: Floats  # (D,)
    options: Options
    days_per_year: int
    steady: bool  # stocks alone, and the same money in each on every date of the portfolio

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def dates(self) -> Dates:
        return self.market.days[self.rows]

    @property
    def rate(self) -> Floats:
        return self.market.rate[self.rows]

    @property
    def value(self) -> Floats:
        return self.stock.sum(axis=1) + self.options.value.sum(axis=1) + self.cash

    @property
    def gross(self) -> Floats:
        """Money in stocks and options, long and short alike."""
        return np.abs(self.stock).sum(axis=1) + np.abs(self.options.value).sum(axis=1)

    @property
    def instruments(self) -> tuple[str, ...]:
        """The K = N + M + 1 names, in the order of `amounts`."""
        return (*self.market.tickers, *self.options.symbols, CASH)

    @property
    def amounts(self) -> Floats:
        """(D, K) money in each instrument."""
        return np.column_stack([self.stock, self.options.value, self.cash])

    def take(self, dates: Any) -> "Books":
        return replace(
            self,
            rows=self.rows[dates],
            stock=self.stock[dates],
            cash=self.cash[dates],
            options=self.options.take(dates),
        )

    def scaled(self, factors: Floats) -> "Books":
        """The books with each instrument multiplied by its (D, K) factor."""
        stocks = len(self.market.tickers)
        return replace(
            self,
            stock=self.stock * factors[:, :stocks],
            options=replace(self.options, units=self.options.units * factors[:, stocks:-1]),
            cash=self.cash * factors[:, -1],
            steady=False,
        )

    def on(self, market: Market) -> "Books":
        """The same books over a market that has these tickers and maybe more."""
        columns = np.array([market.tickers.index(t) for t in self.market.tickers], np.int64)
        stock = np.zeros((len(self), len(market.tickers)))
        stock[:, columns] = self.stock
        options = replace(self.options, column=columns[self.options.column])
        return replace(self, market=market, stock=stock, options=options)

    def greeks(self) -> pricing.Greeks:
        """(D, M) Greeks of one unit of each option."""
        o = self.options
        terms = (o.dividend_yield, o.is_call, o.american)
        return pricing.greeks(o.spot, o.strike, o.maturity, self.rate[:, None], o.vol, *terms)

    def interest(self, horizon: int) -> Floats:
        """(D,) what the cash earns."""
        earned = self.cash * np.expm1(self.rate * horizon / self.days_per_year)
        return np.where(self.cash == 0, 0.0, earned)

    def pnl(self, shocks: Shocks, horizon: int) -> Floats:
        """(D, n) P&L of the frozen books after `horizon` days, revalued in full."""
        pnl = np.matmul(self.stock[:, None, :], shocks.stock)[:, 0]
        pnl += (self.interest(horizon) - self.stock.sum(axis=1))[:, None]
        if self.options:
            spots = shocks.stock[:, self.options.underlyings]
            pnl += self.option_pnl(spots, shocks.vol, horizon)
        return pnl

    def option_pnl(self, spot_growth: Floats, vol_growth: Floats | None, horizon: int) -> Floats:
        """(D, n) from (D, U, n) growth. Strikes and the rate stay, and maturities shorten."""
        o = self.options
        later = pricing.revalue(
            np.ascontiguousarray(spot_growth),
            None if vol_growth is None else np.ascontiguousarray(vol_growth),
            *(o.factor, o.units, o.spot, o.strike, o.maturity - horizon / self.days_per_year),
            *(self.rate, o.vol, o.dividend_yield, o.is_call, o.american),
        )
        return later - o.value.sum(axis=1)[:, None]

    def pnl_by_instrument(self, shocks: Shocks, horizon: int, rate_change: float = 0.0) -> Floats:
        """(K, n) P&L on the first date; over K it adds up to `pnl`."""
        o, growth = self.options.take([0]), shocks.stock[0]
        parts = [self.stock[0][:, None] * (growth - 1)]
        if o:
            spot = o.spot * growth[o.column].T
            vol = o.vol if shocks.vol is None else o.vol * shocks.vol[0][o.factor].T
            maturity = o.maturity - horizon / self.days_per_year
            later = o.reprice(spot, maturity, self.rate[:1] + rate_change, vol)
            parts.append((o.units * (later - o.price)).T)
        parts.append(np.full((1, growth.shape[1]), self.interest(horizon)[0]))
        return np.concatenate(parts)


def joined(parts: Sequence[Books]) -> Books:
    """Consecutive ranges of books of the same instruments, as one."""
    if len(parts) == 1:
        return parts[0]
    options: dict[str, Any] = {
        name: np.concatenate([getattr(part.options, name) for part in parts]) for name in _BY_DATE
    }
    return replace(
        parts[0],
        rows=np.concatenate([part.rows for part in parts]),
        stock=np.concatenate([part.stock for part in parts]),
        cash=np.concatenate([part.cash for part in parts]),
        options=replace(parts[0].options, **options),
        steady=False,
    )


def blocks(dates: int, cells_per_date: int, cells: int = 400_000) -> Iterator[slice]:
    """Cut a range of dates so that an array for one block has about `cells` numbers."""
    step = max(1, cells // max(1, cells_per_date))
    return (slice(start, start + step) for start in range(0, dates, step))
