"""Market history as arrays: one row a trading day, one column a ticker."""

import datetime as dt
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from risk.arrays import Bools, Dates, Floats, Ints
from risk.market.futures.contracts import Root
from risk.market.splits import unlisted_ratios

MAX_CARRY = 5  # trading days for which a missing close is carried forward
MAX_WAIT = 21  # trading days without a close after which a stock is taken to trade no more
_T = TypeVar("_T")
_BY_TICKER = ("adj_close", "close", "as_traded", "splits", "implied_vol", "vol_source")
_KEPT = ("_memo", "_latest")
_BARS = ("ranges", "volume")  # by ticker too, but either may be None


class VolSource(IntEnum):
    EWMA = 0
    FILE = 1
    YAHOO = 2
    FILE_CARRIED = 3
    # These are of one contract, and the rest of its underlying.
    MARK = 4
    MARK_CARRIED = 5
    QUOTE = 6
    SURFACE = 7
    QUOTE_CARRIED = 8


@dataclass(frozen=True)
class Prices:
    """Closes with short gaps filled, each (T, N). NaN where there is still none."""

    adjusted: Floats
    traded: Floats
    as_traded: Bools
    shares: Floats  # what one share of the first row has been split into
    carried: Bools
    in_long_gap: Bools  # carried or not, the day is part of a gap of over MAX_CARRY days


class Quotes(NamedTuple):
    """Q sound closing quotes of one underlying's options, by rising row. Each is (Q,)."""

    rows: Ints
    expiry: Dates
    strike: Floats  # as traded on that day
    is_call: Bools
    price: Floats  # of an option on one share: the middle of the bid and the ask


class Listing(NamedTuple):
    """Of a ticker that trades in another currency, or at other hours, than the project's."""

    currency: str  # "" for the project's own
    unit: float = 1.0  # of that currency in one quoted unit: 0.01 for pence
    lead: float = 0.0  # hours by which its exchange closes before the calendar's
    note: str = ""  # why its currency is in doubt


class Fill(NamedTuple):
    """Adjusted closes with stand-ins for those that never were: see `filling`."""

    level: Floats  # (T, N)
    betas: Mapping[str, float]  # of the tickers that have any


class Remembering:
    """What it keeps must not refer back to it, or neither is freed until a full collection."""

    def __getstate__(self) -> dict[str, Any]:
        """None of it goes to another process: a thread may be adding to it."""
        return {name: value for name, value in vars(self).items() if name not in _KEPT}

    def memo(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Share something that depends only on this object and `key` among dates and models."""
        known = vars(self).setdefault("_memo", {})
        if (found := known.get(key, known)) is known:  # a key may be slow to hash
            found = known[key] = compute()
        return found

    def latest(self, name: str, key: Hashable, compute: Callable[[], _T]) -> _T:
        """As `memo`, for what is too large to keep for more than the last key under a name."""
        known = vars(self).setdefault("_latest", {})
        if (found := known.get(name)) is None or found[0] != key:
            found = known[name] = key, compute()
        return found[1]


@dataclass(frozen=True, eq=False)
class Market(Remembering):
    """What is stored, with nothing filled in, for T trading days and N tickers.

    `days` starts at the first row and runs on past the last, to the calendar's end, so that every
    horizon has an end date. `first_number` is the first row's index in the calendar less
    `Calendar.zero`. A ticker with no data is a column of NaN.
    """

    days: Dates
    first_number: int
    tickers: tuple[str, ...]
    adj_close: Floats  # (T, N); NaN, zero or less is a missing close
    close: Floats  # (T, N); as traded where that is known, and otherwise adj_close again
    as_traded: Bools  # (T, N); False where one price column serves as both
    splits: Floats  # (T, N); new shares for each old one on a split's first day, otherwise 1
    rate: Floats  # (T,); continuous, carried forward (from before the first row too); else NaN
    implied_vol: Floats  # (T, N); the file's quote, or else that day's snapshot; else NaN
    vol_source: np.ndarray  # (T, N) int8; VolSource.FILE or YAHOO, and 0 with no quote
    index_close: Floats  # (T,); the adjusted close of `index`; else NaN
    index: str = ""  # the ticker that stands for the whole market
    volatility: str = ""  # the ticker that stands for the market's volatility
    volatility_close: Floats | None = None  # (T,)
    # Each (T, N), and NaN where a bar has none or it is bad; None if no ticker has any, or they
    # were not loaded. See `bars`.
    ranges: Floats | None = None  # ln(high / low)
    volume: Floats | None = None  # shares traded, on one basis through splits
    last_quote: int = -1  # the last row with a close, of these tickers or any loaded with them
    fill: Fill | None = None  # only the history that models see is ever filled
    # Why a ticker has no prices, or none after its last: nothing is carried past that one.
    unavailable: Mapping[str, str] = field(default_factory=dict)
    awaited: frozenset[str] = frozenset()  # those of them whose download failed, and may yet work
    quotes: Mapping[str, Quotes] = field(default_factory=dict)  # by underlying
    currency: str = "USD"  # that every price above is in, after any conversion
    listings: Mapping[str, Listing] = field(default_factory=dict)
    # What is no ticker's price: (T,) and NaN without a quote. A name starts with its group, which
    # is what holdings ask for, and what `unavailable`, `awaited` and `suspects` know it by:
    #   fx:EUR             money for one unit
    #   yield:USD:10Y      a par yield, as a fraction; the group is yield:USD
    #   spread:ig_oas      as a fraction
    #   future:ES:ESH24    a contract's price; the group is future:ES
    series: Mapping[str, Floats] = field(default_factory=dict)
    # Each ticker's suspect prices that the user has not accepted: the date, and the kind.
    suspects: Mapping[str, Sequence[tuple[dt.date, str]]] = field(default_factory=dict)
    # The days on which a close fell by a spin-off, however much that looks like a split.
    spin_offs: Mapping[str, Sequence[np.datetime64]] = field(default_factory=dict)
    doubted: tuple[str, ...] = ()  # in a book's market, those of its groups that have suspects
    roots: Mapping[str, Root] = field(default_factory=dict)  # of the futures among `series`

    def __len__(self) -> int:
        return len(self.rate)

    def row(self, day: dt.date) -> int:
        """The row of the last trading day up to `day`; -1 before the first."""
        return int(self.days.searchsorted(np.datetime64(day), side="right")) - 1

    def columns(self, tickers: Sequence[str]) -> Ints:
        index = self.memo("index", lambda: {ticker: i for i, ticker in enumerate(self.tickers)})
        return np.array([index[ticker] for ticker in tickers], np.int64)

    def group(self, name: str) -> dict[str, Floats]:
        """A group's series, by the rest of their names."""
        found = {key: level for key, level in self.series.items() if key.startswith(f"{name}:")}
        return {key.removeprefix(f"{name}:"): level for key, level in found.items()}

    def carried(self, name: str) -> Floats:
        """(T,) one of `series`, carried for a few days; else NaN."""

        def carry() -> Floats:
            quoted = pl.Series(self.series.get(name, np.full(len(self), np.nan)), nan_to_null=True)
            return quoted.fill_null(strategy="forward", limit=MAX_CARRY).to_numpy()

        return self.memo(("carried", name), carry)

    def shared(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """As `memo`, for what is the same whichever tickers are selected or filled in."""
        return self.memo("shared", Remembering).memo(key, compute)

    def sharing_with(self, other: "Market") -> "Market":
        """`other`, which is cut from the same data and so may use what is `shared`."""
        other.memo("shared", lambda: self.memo("shared", Remembering))
        return other

    def fx(self, currency: str) -> Floats:
        """(T,) money for one unit of a currency; "" is the project's own."""
        home = currency in ("", self.currency)
        return np.ones(len(self)) if home else self.carried(f"fx:{currency}")

    def listing(self, ticker: str) -> Listing:
        return self.listings.get(ticker) or Listing("")

    def quoted_unit(self, ticker: str) -> Floats:
        """(T,) money for one of the units in which a ticker and its options are quoted."""
        listing = self.listing(ticker)
        return self.fx(listing.currency) * listing.unit

    def no_rate(self, currency: str) -> str:
        """What to say where `fx` is NaN."""
        why = self.unavailable.get(f"fx:{currency}", "see data.fx")
        return f"no exchange rate for {currency}: {why}"

    @property
    def _by_ticker(self) -> tuple[str, ...]:
        """The names of its (T, N) arrays."""
        return (*_BY_TICKER, *(name for name in _BARS if getattr(self, name) is not None))

    def _or_blank(self, name: str) -> np.ndarray:
        array = getattr(self, name)
        return np.full(self.adj_close.shape, np.nan) if array is None else array

    def select(self, tickers: Sequence[str]) -> "Market":
        columns, others = self.columns(tickers), set(self.tickers).difference(tickers)
        whole = tuple(tickers) == self.tickers

        def own(array: np.ndarray) -> np.ndarray:
            """With no copy if it is all there, or if one value stands for every ticker's."""
            same = whole or (not array.strides[1] and len(columns) <= array.shape[1])
            return array[:, : len(columns)] if same else array[:, columns]

        arrays: dict[str, Any] = {name: own(getattr(self, name)) for name in self._by_ticker}
        selected = replace(
            self,
            tickers=tuple(tickers),
            fill=self.fill and self.fill._replace(level=self.fill.level[:, columns]),
            unavailable={name: why for name, why in self.unavailable.items() if name not in others},
            quotes={t: self.quotes[t] for t in tickers if t in self.quotes},
            suspects={name: days for name, days in self.suspects.items() if name not in others},
            **arrays,
        )
        return self.sharing_with(selected)

    def narrowed(self, tickers: tuple[str, ...]) -> "Market":
        """As `select`, but keeping what is already worked out if these are all the tickers."""
        return self if tickers == self.tickers else self.select(tickers)

    def beside(self, other: "Market") -> "Market":
        """With more tickers, over the same rows. The rate stays this market's."""
        arrays: dict[str, Any] = {
            name: np.hstack([self._or_blank(name), other._or_blank(name)])
            for name in {*self._by_ticker, *other._by_ticker}
        }
        return replace(
            self,
            tickers=self.tickers + other.tickers,
            unavailable={**self.unavailable, **other.unavailable},
            awaited=self.awaited | other.awaited,
            quotes={**self.quotes, **other.quotes},
            listings={**self.listings, **other.listings},
            series={**other.series, **self.series},
            roots={**other.roots, **self.roots},
            suspects={**self.suspects, **other.suspects},
            spin_offs={**self.spin_offs, **other.spin_offs},
            **arrays,
        )

    def until(self, row: int) -> "Market":
        """The market as it was known at the close of `row`."""
        by_date: tuple[str, ...] = (*self._by_ticker, "rate", "index_close")
        by_date += ("volatility_close",) * (self.volatility_close is not None)
        series = {name: level[: row + 1] for name, level in self.series.items()}
        arrays: dict[str, Any] = {name: getattr(self, name)[: row + 1] for name in by_date}
        return replace(self, series=series, **arrays)

    def with_fill(self, fill: Fill) -> "Market":
        market = self.sharing_with(replace(self, fill=fill))
        market.memo("prices", lambda: self.prices)
        return market

    @property
    def prices(self) -> Prices:
        return self.memo("prices", self._fill_prices)

    @property
    def quoted_rows(self) -> tuple[Ints, Ints]:
        """Each ticker's first and last row with a close: T and -1 where it has none."""

        def find() -> tuple[Ints, Ints]:
            quoted = self.adj_close > 0
            some = quoted.any(axis=0)
            first, last = quoted.argmax(axis=0), len(self) - 1 - quoted[::-1].argmax(axis=0)
            return np.where(some, first, len(self)), np.where(some, last, -1)

        return self.memo("quoted_rows", find)

    @property
    def gone(self) -> Bools:
        """(T, N) where a ticker has long had no close, and not for want of a download."""

        def find() -> Bools:
            gone, rows = np.zeros(self.adj_close.shape, bool), np.arange(len(self))
            for i in np.flatnonzero(self.prices.in_long_gap.any(axis=0)):
                last = np.maximum.accumulate(np.where(self.adj_close[:, i] > 0, rows, -1))
                gone[:, i] = (last >= 0) & (rows - last > MAX_WAIT)
                if self.tickers[i] in self.awaited:
                    gone[last[-1] :, i] = False
            return gone

        return self.memo("gone", find)

    def unlisted_splits(self, column: int) -> Floats:
        """(T,) as `Prices.shares`, for splits that are not known but show in the closes."""

        def find() -> Floats:
            prices, ratios = self.prices, np.ones(len(self))
            rows = np.flatnonzero(prices.as_traded[:, column] & (self.adj_close[:, column] > 0))
            series = (prices.traded, prices.adjusted, prices.shares)
            ratios[rows] = unlisted_ratios(*(each[rows, column] for each in series))
            for day in self.spin_offs.get(self.tickers[column], ()):
                ratios[rows[self.days[rows] >= day][:1]] = 1
            return np.cumprod(ratios, dtype=np.float64)

        return self.memo(("unlisted splits", column), find)

    def _fill_prices(self) -> Prices:
        quoted = self.adj_close > 0
        split = (self.splits != 1).any()
        shares = np.cumprod(self.splits, axis=0, dtype=np.float64) if split else self.splits
        first, last = self.quoted_rows
        rows = np.arange(len(self))[:, None]
        missing = ~quoted & (rows > first)
        adjusted = np.where(quoted, self.adj_close, np.nan)
        as_traded = self.as_traded & (self.close > 0)
        same = not (as_traded & (self.close != self.adj_close)).any() and not split
        traded = adjusted if same else np.where(as_traded & quoted, self.close, adjusted)
        carried, in_long_gap = np.zeros_like(quoted), np.zeros_like(quoted)
        for i in np.flatnonzero(missing.any(axis=0)):
            gap = np.flatnonzero(missing[:, i])
            quotes = np.append(np.flatnonzero(quoted[:, i]), len(self))
            after = np.searchsorted(quotes, gap)
            source = quotes[after - 1]
            in_long_gap[gap, i] = quotes[after] - source - 1 > MAX_CARRY
            keep = gap - source <= MAX_CARRY
            if self.tickers[i] in self.unavailable:
                keep &= gap < last[i]
            gap, source = gap[keep], source[keep]
            carried[gap, i] = True
            adjusted[gap, i] = adjusted[source, i]
            as_traded[gap, i] = as_traded[source, i]
            traded[gap, i] = traded[source, i] * shares[source, i] / shares[gap, i]
        return Prices(adjusted, traded, as_traded, shares, carried, in_long_gap)
