"""From a holding to an option's terms on each date."""

from typing import Any

import numpy as np

from risk.instruments.base import Valuation
from risk.instruments.holding import Holding, RollingOption
from risk.instruments.option import pricing, volatility


def described(held: Holding | RollingOption, on: Valuation) -> dict[str, Any]:
    """One option's fields of `Options`. The last of the rows is the statement's own."""
    market, ticker, rows = on.market, held.ticker, on.rows
    spot, dividends = on.prices([ticker])[:, 0], on.dividend_yields.get(ticker, 0.0)
    unit, currency = market.quoted_unit(ticker)[rows], market.listing(ticker).currency
    expiry: np.datetime64
    if isinstance(held, RollingOption):
        name = f"{ticker} {held.type} {held.maturity:g}y {held.moneyness:g}x"
        dividends = dividends if held.dividend_yield is None else held.dividend_yield
        is_call, american, multiplier = held.type == "call", False, 1.0
        expiry, strike = np.datetime64("NaT", "D"), held.moneyness * spot
        maturity, trading_years = np.full(len(rows), held.maturity), np.full(len(rows), np.inf)
    else:
        c = held.contract
        assert c
        name, multiplier = c.symbol, c.multiplier
        is_call, american = c.type == "call", c.style == "american"
        expiry, strike = np.datetime64(c.expiry, "D"), c.strike * unit / on.splits([ticker])[:, 0]
        maturity = (expiry - market.days[rows]).astype(float) / 365
        trading_years = (market.row(c.expiry) - rows) / on.days_per_year
    o = pricing.Terms.of(spot, strike, maturity, market.rate[rows], 0, dividends, is_call, american)
    vol, source = volatility.of_underlying(market, ticker, rows, o, on.days_per_year)
    o, mark = o._replace(vol=vol), None
    if isinstance(held, Holding) and (price := _mark(held, multiplier, unit[-1])):
        last = np.arange(len(rows)) == len(rows) - 1
        price /= on.splits([ticker])[-1, 0]
        mark = volatility.from_mark(o.only(last), on.base, price, multiplier)
    vol, source = volatility.of_contract(market, ticker, rows, o, expiry, source, mark)
    proxy = volatility.proxy_of(market, ticker, rows[0])
    elasticity, residual = bool(proxy) * np.array(volatility.elasticities(market, ticker, rows, o))
    return {
        "names": name,
        "tickers": ticker,
        "proxies": proxy,
        "currencies": currency,
        "notes": mark.note if mark else "",
        "is_call": is_call,
        "american": american,
        "dividend_yield": dividends,
        "multiplier": multiplier,
        "expiry": expiry,
        "spot": spot,
        "strike": strike,
        "unit": unit,
        "maturity": maturity,
        "trading_years": trading_years,
        "rate": o.rate,
        "vol": vol,
        "vol_source": source,
        "elasticity": elasticity,
        "residual": residual,
    }


def _mark(held: Holding, multiplier: float, unit: float) -> float | None:
    """Of an option on one share. A value says more than a price, which may be of a contract."""
    if held.value and held.unit == "quantity":
        return abs(held.value / held.amount / multiplier)
    return held.price and abs(held.price) * unit
