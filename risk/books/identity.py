"""Whether the prices that we have for a ticker are those of the security in the user's file."""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np

from risk.arrays import Floats
from risk.books.foreign import conflict, in_listing_currency, is_unsure
from risk.books.portfolio import Portfolio, Statement
from risk.instruments import KINDS, kind_class
from risk.instruments.holding import Holding
from risk.market.kinds import PRICE
from risk.market.market import MAX_CARRY, Market

FINDING, ANOTHER = 0.02, 0.2  # how far a file's price may be from ours
_PRICE, _VALUE = 0, 1  # the two figures of a row that say what a share is worth
_DAYS_BACK = 504  # that the prices of a file with no date may be from
_DAILY_MOVE = 0.02  # allowed for, times √days, in a file that is newer than our prices
_INVERTED = 0.06  # the least by which a rate must differ from its inverse to be told from it
_DIVIDENDS = 0.06  # a year, at most, by which adjusting lowers a past price
_HUNDREDTHS = "one of them seems to be in hundredths, such as pence: check its source's `currency`"
_UNSURE = (
    "the prices of {0} are in {1}, and the positions file does not bear them out: give its "
    "exchange, or if it is that listing, add the line `{0},{0}` to data.symbols"
)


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
    unsure = {h.symbol for h in statement.holdings if is_unsure(h, market)}
    if market.listings:
        statement = _in_listing_currencies(statement, market, portfolio.base_row(statement, market))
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
        if reason := conflict(h, market):
            return unmodelled(h, reason)
        if h.symbol in unsure and (h.contract or h.symbol in findings or not _stated_prices(h)):
            return unmodelled(h, _UNSURE.format(h.ticker, market.listing(h.ticker).currency))
        multiple = multiples.get(h.symbol, 1.0) if h.unit == "quantity" else 1.0
        if not multiple:
            return unmodelled(h, findings[h.symbol])
        return replace(h, amount=h.amount * multiple, value=h.stated_value) if multiple != 1 else h

    held = list(statement.holdings)
    for h in statement.holdings:
        if all(b.kind in KINDS and not kind_class(b.kind).lacking(b, market) for b in h.balances):
            held += h.balances
    return Identified(replace(statement, holdings=tuple(map(identified, held))), row, findings)


def _in_listing_currencies(statement: Statement, market: Market, row: int) -> Statement:
    """Its rows too, which `positions` and `reconciliation` show."""
    read = {h: in_listing_currency(h, market, row) for h in statement.holdings}
    rows = (
        replace(h, model=read.get(h.model, h.model)) if h.model else read.get(h, h)
        for h in statement.rows
    )
    return replace(
        statement, holdings=tuple(map(read.__getitem__, statement.holdings)), rows=(*rows,)
    )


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
    held = [h for h in held if not conflict(h, market)]
    if not held:
        return base, {}, {}
    at, prices = market.columns([h.symbol for h in held]), market.prices
    undated = statement.as_of is None or statement.as_of_assumed
    # An export made before the close has the prices of the day before.
    last = np.minimum(base, np.maximum(market.quoted_rows[1][at], 0))
    rows = np.maximum(last - np.arange(_DAYS_BACK if undated else 2)[:, None], 0)
    splits = prices.shares[rows, at] / portfolio.base_shares(statement, market)[at]
    ours, stated = prices.traded[rows, at] * splits, [_stated_prices(h) for h in held]
    fx = np.ones(ours.shape)
    for k, h in enumerate(held if market.listings else ()):
        fx[:, k] = market.fx(market.listing(h.symbol).currency)[rows[:, k]]
    # A price is in its listing's currency, and a value in the project's.
    both = np.stack([ours / fx, ours])
    first = np.where([_PRICE in each for each in stated], *both)
    misses = np.abs(np.log(np.array([next(iter(each.values())) for each in stated]) / first))
    best = int(np.fmin(misses, 0.1).sum(axis=1).argmin())
    clear = not undated or (misses[best] < FINDING).sum() > max(len(held) / 2, 1)
    days = both[:, best : best + 1] if clear else both
    low, high = np.fmin.reduce(days, axis=1), np.fmax.reduce(days, axis=1)
    late = np.maximum((market.row(statement.as_of) if statement.as_of else base) - last, 0)
    slack = np.exp(_DAILY_MOVE * np.sqrt(late))
    shown = rows[best] if clear else last

    findings, multiples = {}, {}
    for k, h in enumerate(held):
        claims, day = list(stated[k].items()), best if clear else 0
        off = [_off(price, low[i, k] / slack[k], high[i, k] * slack[k]) for i, price in claims]
        implied = stated[k].get(_VALUE, np.nan) / stated[k].get(_PRICE, both[_PRICE, day, k])
        inverted = (clear or len(claims) > 1) and _inverted(market, h.symbol, implied, fx[day, k])
        if not max(off) > FINDING and not inverted:
            continue
        which, price = claims[int(np.argmax(off))]
        close, currency = both[which, day, k], market.listing(h.symbol).currency
        unit = f" {market.currency if which else currency}" if currency else ""
        said = f"the positions file prices {h.symbol} at {price:g}{unit}, "
        said += f"and we have {close:g} on {market.days[shown[k]]}"
        hundredfold = "." in h.symbol and abs(abs(np.log10(price / close)) - 2) < 0.15
        adjusted = not prices.as_traded[shown[k], at[k]]
        years = (market.quoted_rows[1][at[k]] - shown[k]) / 252
        if cause := inverted or (_HUNDREDTHS if hundredfold else ""):
            findings[h.symbol], multiples[h.symbol] = f"{said}: {cause}", 0.0
        elif max(off) <= ANOTHER:
            findings[h.symbol] = said + (", which may be adjusted" if adjusted else "")
        elif adjusted and 0 < np.log(price / close) <= _DIVIDENDS * years:
            findings[h.symbol] = f"{said}, adjusted, so its quantity is scaled to the file's value"
            multiples[h.symbol] = float(price / close)
        else:
            remedy = "give closes as traded, data.splits or as_of" if adjusted else "check its date"
            findings[h.symbol] = f"{said}: take it for another security, or {remedy}"
            multiples[h.symbol] = 0.0
    return base - best if clear and not (late > MAX_CARRY).all() else None, findings, multiples


def _inverted(market: Market, ticker: str, implied: float, rate: float) -> str:
    """What to say if the exchange rate that a row's value implies is the inverse of ours."""
    if abs(np.log(implied * rate)) < FINDING and abs(np.log(implied / rate)) > _INVERTED:
        pair = f"{market.currency} for one {market.listing(ticker).currency}"
        said = f"its value implies {implied:.4g} {pair}, and our rate is {rate:.4g}"
        return f"{said}, so the pair in data.fx seems to be the other way round"
    return ""


def _stated_prices(h: Holding) -> dict[int, float]:
    """Its price, and that which its value implies, unless rounding has blurred that."""
    counted = h.unit == "quantity" and h.value and abs(h.value) >= 100
    found = {_PRICE: h.price, _VALUE: h.value / h.amount if h.value and counted else None}
    return {which: price for which, price in found.items() if price and price > 0}


def _off(price: float, low: Floats, high: Floats) -> float:
    """By what share of ours a price lies outside a range. NaN if we have none."""
    return float(np.maximum(1 - price / low, price / high - 1))
