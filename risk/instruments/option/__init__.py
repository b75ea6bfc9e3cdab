"""Options, listed or rolling, revalued in full."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import polars as pl

from risk.arrays import Bools, Dates, Floats
from risk.instruments.base import Instruments, Sensitivities, Valuation
from risk.instruments.holding import Holding, RollingOption
from risk.instruments.option import pricing
from risk.market.factors import Leg, Shocks
from risk.market.kinds import PAYOUT, PRICE, RATE, VOLATILITY, implied_volatility
from risk.market.market import MAX_CARRY, Market, VolSource
from risk.remarks import Remarks, Status, named

_FALLBACK_DECAY = 0.94
_SOURCES = np.array([source.name.lower() for source in VolSource], object)
_EXPIRING = "an option expires inside the horizon, and pays off at the horizon's last price"


@dataclass(frozen=True, eq=False)
class Options(Instruments):
    """The unit is one share covered, and `tickers` are the underlyings."""

    needs, linear = (PRICE, VOLATILITY, RATE), False
    is_call: Bools  # (K,)
    american: Bools  # (K,)
    dividend_yield: Floats  # (K,)
    multiplier: Floats  # (K,) shares in a contract
    expiry: Dates  # (K,) NaT for a rolling option
    spot: Floats  # (D, K) as traded
    strike: Floats  # (D, K)
    maturity: Floats  # (D, K) years
    rate: Floats  # (D, K)
    vol: Floats  # (D, K)
    vol_source: np.ndarray  # (D, K) VolSource
    price: Floats  # (D, K) of one unit

    @classmethod
    def of(cls, holdings: Sequence[Holding | RollingOption], on: Valuation) -> Self:
        # Priced on the statement's own date too, to size those that it gives as a value.
        on, tickers = replace(on, rows=np.append(on.rows, on.base)), [h.ticker for h in holdings]
        spot, split = on.prices(tickers), on.splits(tickers)
        each = [_terms(h, on, spot[:, k]) for k, h in enumerate(holdings)]
        names, *columns = zip(*each, strict=True)
        *fixed, strike, maturity, vol, source = (np.array(column).T for column in columns)
        is_call, american, dividends, multiplier, expiry = fixed
        strike = np.where(np.isnat(expiry), strike, strike / split)
        rate = np.broadcast_to(on.market.rate[on.rows, None], spot.shape)
        terms = pricing.Terms.of(spot, strike, maturity, rate, vol, dividends, is_call, american)
        price = pricing.price(terms)
        # An amount of money cannot be turned into options that cost next to nothing.
        cost, units = np.where(price > 1e-9 * spot, price, np.nan), np.empty(spot.shape)
        for k, h in enumerate(holdings):
            if isinstance(h, RollingOption):
                units[:, k] = h.weight * on.notional / cost[:, k]
            elif h.unit == "quantity":
                units[:, k] = h.amount * multiplier[k] * split[:, k]
            else:
                units[:, k] = h.amount * (split[:, k] / cost[-1, k] if on.dated else 1 / cost[:, k])
        fields: list[Any] = [units, *fixed, spot, strike, maturity, rate, vol, source, price]
        return cls(names, tuple(tickers), *fields).take(slice(-1))

    @property
    def value(self) -> Floats:
        return self.units * self.price

    @property
    def legs(self) -> tuple[Leg, ...]:
        own = (kind.of(self.tickers) for kind in (PRICE, VOLATILITY, PAYOUT))
        return *own, RATE.of([""])

    def greeks(self) -> pricing.Greeks:
        """(D, K) Greeks of one unit of each option."""
        return pricing.greeks(self._at(self.spot, self.maturity, self.rate, self.vol))

    def sensitivities(self) -> Sensitivities:
        delta, gamma, vega, theta, _ = (self.units * greek for greek in self.greeks())
        price, vol = self.legs[:2]
        first_order = {price: delta * self.spot, vol: vega * 100 * self.vol}
        return Sensitivities(first_order, {price: gamma * self.spot**2}, theta)

    def revalue(self, shocks: Shocks) -> Floats:
        growth, vol, payout, rate = (np.moveaxis(shocks.of(leg), 2, 0) for leg in self.legs)
        # The spot falls by an ordinary dividend. A contract is adjusted for anything much larger:
        # a special dividend, or a split that nobody listed.
        spot = self.spot * growth * np.where(np.abs(np.log(payout)) < np.log(1.2), payout, 1.0)
        later = self._at(spot, self._aged(shocks), self.rate + np.log(rate), self.vol * vol)
        return np.moveaxis(self.units * (pricing.price(later) - self.price), 0, 2)

    def pnl(self, shocks: Shocks) -> Floats:
        """In a compiled loop, which reads each underlying's scenarios once."""
        underlyings, place = np.unique(self.tickers, return_inverse=True)
        spot, vol = (shocks.of(kind.of(underlyings.tolist())) for kind in (PRICE, VOLATILITY))
        flat = (vol[..., 0] == 1).all() and (vol == 1).all()
        aged = self._at(self.spot, self._aged(shocks), self.rate, self.vol)
        later = pricing.revalue(spot, None if flat else vol, place, self.units, aged)
        return later - self.value.sum(axis=1)[:, None]

    def _at(self, spot: Floats, maturity: Floats, rate: Floats, vol: Floats) -> pricing.Terms:
        fixed = (self.dividend_yield, self.is_call, self.american)
        return pricing.Terms.of(spot, self.strike, maturity, rate, vol, *fixed)

    def _aged(self, shocks: Shocks) -> Floats:
        return self.maturity - np.where(np.isnat(self.expiry), shocks.years, shocks.calendar_years)

    def position_columns(self) -> dict[str, Any]:
        greeks = {name: self.units * greek for name, greek in self.greeks()._asdict().items()}
        return greeks | {
            "exposure": greeks["delta"] * self.spot,
            "quantity": self.units / self.multiplier,
            "price": self.price,
            "implied_vol": self.vol,
            "strike": self.strike,
            "vol_source": _SOURCES[self.vol_source],
        }

    def check(self, remarks: Remarks) -> None:
        where, text = named(np.isnan(self.vol), self.tickers, "no volatility yet for {}")
        remarks.refuse(where, Status.INSUFFICIENT_HISTORY, text)
        wording = "{} has no price that can turn an amount of money into a quantity"
        where, text = named(~np.isfinite(self.value), self.names, wording)
        remarks.refuse(where, Status.NOT_APPLICABLE, text)
        for source, wording in (
            (VolSource.EWMA, "no implied volatility for {}: EWMA volatility, held flat"),
            (VolSource.FILE_CARRIED, "implied volatility carried forward: {}"),
        ):
            remarks.note(*named(self.vol_source == source, self.tickers, wording))

    def check_horizon(self, remarks: Remarks, ends: Dates) -> None:
        """A hedge that expires on the way seems to last for the whole horizon."""
        remarks.note((self.expiry < ends[:, None]).sum(axis=1) > 0, _EXPIRING)


def _terms(held: Holding | RollingOption, on: Valuation, spot: Floats) -> tuple[Any, ...]:
    """One option's name and (K,) fields; then its strike, maturity, volatility and VolSource."""
    dividends, days = on.dividend_yields.get(held.ticker, 0.0), on.market.days[on.rows]
    vol = [series[on.rows] for series in _volatility(on.market, held.ticker, on.days_per_year)]
    if isinstance(held, RollingOption):
        name = f"{held.underlying} {held.type} {held.maturity:g}y {held.moneyness:g}x"
        dividends = dividends if held.dividend_yield is None else held.dividend_yield
        usual = (held.type == "call", False, dividends, 1.0, np.datetime64("NaT", "D"))
        return name, *usual, held.moneyness * spot, np.full(len(days), held.maturity), *vol
    c = held.contract
    assert c
    expiry = np.datetime64(c.expiry, "D")
    fixed = (c.type == "call", c.style == "american", dividends, c.multiplier, expiry)
    return c.symbol, *fixed, np.full(len(days), c.strike), (expiry - days).astype(float) / 365, *vol


def _volatility(market: Market, ticker: str, days_per_year: int) -> tuple[Floats, np.ndarray]:
    """(T,) the implied volatility, or else the EWMA volatility of returns; and its VolSource."""

    def ewma() -> Floats:
        price = market.adj_close[:, market.columns([ticker])[0]]
        quoted = pl.Series(np.where(price > 0, price, np.nan)).fill_nan(None)
        returns = quoted.fill_null(strategy="forward", limit=MAX_CARRY).log().diff()
        variance = returns.pow(2).ewm_mean(alpha=1 - _FALLBACK_DECAY, ignore_nulls=True)
        return variance.forward_fill().to_numpy()

    implied, source = implied_volatility(market, ticker)
    fallback = np.sqrt(days_per_year * market.memo(("ewma variance", ticker), ewma))
    return np.where(source == VolSource.EWMA, fallback, implied), source
