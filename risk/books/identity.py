"""Whether the prices that we have for a ticker are those of the security in the user's file."""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np

from risk.arrays import Floats
from risk.books.portfolio import Portfolio, Statement
from risk.instruments import KINDS, kind_class
from risk.instruments.holding import Holding
from risk.market.kinds import PRICE
from risk.market.market import MAX_CARRY, Market

FINDING, ANOTHER = 0.02, 0.2  # how far a file's price may be from ours
_DAYS_BACK = 504  # that the prices of a file with no date may be from
_DAILY_MOVE = 0.02  # allowed for, times √days, in a file that is newer than our prices
_DIVIDENDS = 0.06  # a year, at most, by which adjusting lowers a past price


@dataclass(frozen=True)
class Identified:
    """A statement in which what we cannot value has become `other`."""

    statement: Statement
    row: int | None = None  # the day of the file's prices, if that is clear
    findings: dict[str, str] = field(default_factory=dict)  # by ticker


def identify(portfolio: Portfolio, statement: Statement, market: Market) -> Identified:
    """`market` has all of the statement's tickers."""
    unknown = {
        ticker: market.unavailable.get(ticker, "no source has it")
        for ticker, last in zip(market.tickers, market.quoted_rows[1].tolist(), strict=True)
        if last < 0 and ticker not in market.awaited
    }
    row, findings, multiples = _compare(portfolio, statement, market)

    def identified(h: Holding) -> Holding:
        if h.kind in KINDS and (reason := kind_class(h.kind).lacking(h, market)):
            return unmodelled(h, reason)
        sure = dt.date.min if statement.as_of_assumed else statement.as_of or dt.date.min
        if kind_class(h.kind).repaid and h.expiry and h.expiry < sure:
            return unmodelled(h, f"it matured on {h.expiry}, before the date of its statement")
        if PRICE not in kind_class(h.kind).needs:
            return h
        if h.ticker in unknown:
            return unmodelled(h, unknown[h.ticker])
        multiple = multiples.get(h.symbol, 1.0) if h.unit == "quantity" else 1.0
        if not multiple:
            return unmodelled(h, findings[h.symbol])
        return replace(h, amount=h.amount * multiple, value=h.stated_value) if multiple != 1 else h

    statement = replace(statement, holdings=tuple(map(identified, statement.holdings)))
    return Identified(statement, row, findings)


def unmodelled(h: Holding, reason: str) -> Holding:
    derivative = kind_class(h.kind).derivative
    h = replace(h, bond=None, value=h.stated_value)  # so that it stays when it matures
    return replace(h, kind="other", reason=reason, derivative=derivative)


def _compare(
    portfolio: Portfolio, statement: Statement, market: Market
) -> tuple[int | None, dict[str, str], dict[str, float]]:
    """The day of the file's prices; the findings; and what to multiply quantities by, if not 1.

    That is 0 for another security.
    """
    base = portfolio.base_row(statement, market)
    held = [h for h in statement.holdings if h.kind == "stock" and _stated_prices(h)]
    if not held:
        return base, {}, {}
    at, prices = market.columns([h.symbol for h in held]), market.prices
    undated = statement.as_of is None or statement.as_of_assumed
    # An export made before the close has the prices of the day before.
    last = np.minimum(base, np.maximum(market.quoted_rows[1][at], 0))
    rows = np.maximum(last - np.arange(_DAYS_BACK if undated else 2)[:, None], 0)
    splits = prices.shares[rows, at] / portfolio.base_shares(statement, market)[at]
    ours, stated = prices.traded[rows, at] * splits, [_stated_prices(h) for h in held]
    misses = np.abs(np.log([each[0] for each in stated] / ours))
    best = int(np.fmin(misses, 0.1).sum(axis=1).argmin())
    clear = not undated or (misses[best] < FINDING).sum() > max(len(held) / 2, 1)
    low, high = (ours[best],) * 2 if clear else (np.fmin.reduce(ours), np.fmax.reduce(ours))
    late = np.maximum((market.row(statement.as_of) if statement.as_of else base) - last, 0)
    slack = np.exp(_DAILY_MOVE * np.sqrt(late))
    shown = rows[best] if clear else last

    findings, multiples = {}, {}
    for k, h in enumerate(held):
        off = [_off(price, low[k] / slack[k], high[k] * slack[k]) for price in stated[k]]
        if not max(off) > FINDING:
            continue
        price, close = stated[k][int(np.argmax(off))], ours[best if clear else 0, k]
        said = f"the positions file prices {h.symbol} at {price:g}, "
        said += f"and we have {close:g} on {market.days[shown[k]]}"
        adjusted = not prices.as_traded[shown[k], at[k]]
        years = (market.quoted_rows[1][at[k]] - shown[k]) / 252
        if max(off) <= ANOTHER:
            findings[h.symbol] = said + (", which may be adjusted" if adjusted else "")
        elif adjusted and 0 < np.log(price / close) <= _DIVIDENDS * years:
            findings[h.symbol] = f"{said}, adjusted, so its quantity is scaled to the file's value"
            multiples[h.symbol] = float(price / close)
        else:
            remedy = "give closes as traded, data.splits or as_of" if adjusted else "check its date"
            findings[h.symbol] = f"{said}: take it for another security, or {remedy}"
            multiples[h.symbol] = 0.0
    return base - best if clear and not (late > MAX_CARRY).all() else None, findings, multiples


def _stated_prices(h: Holding) -> list[float]:
    """Its price, and that which its value implies, unless rounding has blurred that."""
    if h.unit != "quantity":
        return [h.price] if h.price and h.price > 0 else []
    implied = h.value / h.amount if h.value and abs(h.value) >= 100 else None
    return [price for price in (h.price, implied) if price and price > 0]


def _off(price: float, low: Floats, high: Floats) -> float:
    """By what share of ours a price lies outside a range. NaN if we have none."""
    return float(np.maximum(1 - price / low, price / high - 1))
