"""A contract's volatility from the quotes of a day: its own, or else read between the others'."""

from functools import partial
from typing import NamedTuple

import numpy as np

from risk.arrays import Bools, Dates, Floats, Ints
from risk.instruments.option import pricing
from risk.market.market import MAX_CARRY, Market


class _Solved(NamedTuple):
    """One day's quotes that have a volatility, by rising strike."""

    spot: float
    expiry: Dates
    strike: Floats
    sign: Floats
    maturity: Floats
    vol: Floats


def read(
    market: Market, ticker: str, rows: Ints, o: pricing.Terms, expiry: np.datetime64
) -> tuple[Floats, Ints, Bools]:
    """(D,) the volatility, or NaN; the recent row of the quotes; and whether one is its own."""
    vol, exact = np.full(len(rows), np.nan), np.zeros(len(rows), bool)
    if ticker not in market.quotes or not len(quoted := market.quotes[ticker].rows):
        return vol, rows, exact
    seen = quoted[np.maximum(quoted.searchsorted(rows, side="right") - 1, 0)]
    shares = market.prices.shares[:, market.columns([ticker])[0]] / market.quoted_unit(ticker)
    for d in np.flatnonzero((seen <= rows) & (rows - seen <= MAX_CARRY)).tolist():
        # A listed option's quotes are of its own style. For a rolling one, that is the usual.
        american = not ticker.startswith("^") if np.isnat(expiry) else bool(o.american[d])
        key = (ticker, int(seen[d]), float(o.dividend_yield[d]), american)
        day = market.memo(("solved quotes", *key), partial(_solve, market, *key))
        strike = o.strike[d] * shares[rows[d]] / shares[seen[d]]
        same = day.sign == o.sign[d]
        own = same & (day.expiry == expiry) & np.isclose(day.strike, strike, rtol=1e-6)
        if own.any():
            vol[d], exact[d] = day.vol[own][0], True
        elif len(day.vol):
            # Calls and puts are kept apart, since an error in the dividend moves them apart.
            vol[d] = _between(day, same if same.any() else ~same, strike, max(o.maturity[d], 1e-4))
    return vol, seen, exact


def _solve(market: Market, ticker: str, row: int, dividends: float, american: bool) -> _Solved:
    quotes, spot = market.quotes[ticker], market.prices.traded[row, market.columns([ticker])[0]]
    at = np.arange(*quotes.rows.searchsorted([row, row + 1]))
    at = at[np.argsort(quotes.strike[at], kind="stable")]
    maturity = (quotes.expiry[at] - market.days[row]).astype(float) / 365
    terms = (market.rate[row], 0.0, dividends, quotes.is_call[at], american)
    unit = market.quoted_unit(ticker)[row]
    o = pricing.Terms.of(spot, quotes.strike[at] * unit, maturity, *terms)
    vol = pricing.implied_vol(o, quotes.price[at] * unit)
    columns: tuple[np.ndarray, ...] = (quotes.expiry[at], o.strike, o.sign, o.maturity, vol)
    return _Solved(spot, *(column[np.isfinite(vol)] for column in columns))


def _between(day: _Solved, which: Bools, strike: float, maturity: float) -> float:
    """Linear in ln(strike/spot)/√T, then in total variance; and flat beyond the quotes."""
    terms = np.unique(day.maturity[which])
    after = int(terms.searchsorted(maturity))
    terms, variances = terms[max(after - 1, 0) : after + 1], []
    for term in terms:
        at = which & (day.maturity == term)
        x = np.log(day.strike[at] / day.spot) * np.sqrt(maturity / term)
        variances.append(term * np.interp(np.log(strike / day.spot), x, day.vol[at]) ** 2)
    inside = np.clip(maturity, terms[0], terms[-1])
    return float(np.sqrt(np.interp(inside, terms, variances) / inside))
