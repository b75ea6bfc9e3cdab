"""From a portfolio to its book on each date."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from risk.arrays import Bools, Floats, Ints
from risk.books.book import Books, Options, joined
from risk.books.checks import check_books
from risk.books.portfolio import Portfolio, Statement
from risk.instruments.holding import Holding, RollingOption
from risk.market.market import Market
from risk.remarks import Remarks, Status

Resolved = tuple[Books, Remarks]


def resolve(
    portfolio: Portfolio, market: Market, rows: Ints, days_per_year: int, lag: int = 0
) -> Iterator[Resolved]:
    """The books of ascending `rows`, in runs that have the same instruments.

    With a `lag`, each date has the positions of that many days before, at its own prices.
    A date that the remarks refuse may hold NaN.
    """
    pieces = _pieces(portfolio, market, rows, days_per_year, lag)
    for _, run in groupby(pieces, key=lambda piece: _instruments(piece[0])):
        books, remarks = zip(*run, strict=True)
        status, detail = [r.status for r in remarks], [r.detail for r in remarks]
        yield joined(books), Remarks(np.concatenate(status), np.concatenate(detail))


def new_positions(portfolio: Portfolio, market: Market, rows: Ints) -> Bools:
    """Where a statement begins or an option expires."""
    contracts = (h.contract for s in portfolio.statements for h in s.holdings if h.contract)
    days = {s.start for s in portfolio.statements if s.start} | {c.expiry for c in contracts}
    return np.isin(rows, np.searchsorted(market.days, np.array(list(days), "M8[D]"))) & (rows > 0)


def _statement_numbers(portfolio: Portfolio, market: Market, rows: Ints) -> Ints:
    """Which statement is in force on each row; -1 before the first."""
    starts = np.array([s.start or dt.date.min for s in portfolio.statements], "M8[D]")
    return np.searchsorted(starts, market.days[rows], side="right") - 1


def _instruments(books: Books) -> tuple[object, ...]:
    o = books.options
    return books.market.tickers, o.symbols, o.american.tobytes(), o.multiplier.tobytes()


def _pieces(
    portfolio: Portfolio, market: Market, rows: Ints, days_per_year: int, lag: int
) -> Iterator[Resolved]:
    numbers = _statement_numbers(portfolio, market, rows - lag)
    own = market.select(())
    for number in np.unique(numbers):
        in_force = rows[numbers == number]
        if number < 0:
            size, remarks = len(in_force), Remarks.none(len(in_force))
            reason = f"the portfolio starts on {portfolio.statements[0].start}"
            remarks.refuse(True, Status.NOT_APPLICABLE, reason)
            nothing = (np.zeros((size, 0)), np.full(size, np.nan), Options.none(size))
            yield Books(own, in_force, *nothing, days_per_year, steady=False), remarks
            continue
        statement = portfolio.statements[number]
        listed = [h.contract.expiry for h in statement.holdings if h.contract]
        expiries = np.unique(np.array(listed, "M8[D]"))
        gone = np.searchsorted(expiries, market.days[in_force - lag], side="right")
        for count in np.unique(gone):
            part = in_force[gone == count]
            today = market.days[part[0] - lag].item()
            live = [h for h in statement.holdings if not h.contract or h.contract.expiry > today]
            tickers = _tickers(live, portfolio.options)
            own = own if own.tickers == tickers else market.narrowed(tickers)
            with np.errstate(all="ignore"):
                books = _books(portfolio, statement, live, own, part, days_per_year)
                remarks = check_books(books, portfolio, statement, live)
            yield books, remarks


def _tickers(holdings: Sequence[Holding], rolling: Sequence[RollingOption]) -> tuple[str, ...]:
    stocks = {h.symbol for h in holdings if h.kind == "stock"}
    listed = {h.contract.underlying for h in holdings if h.contract}
    return tuple(sorted(stocks | listed | {option.underlying for option in rolling}))


def _books(
    portfolio: Portfolio,
    statement: Statement,
    holdings: Sequence[Holding],
    market: Market,
    rows: Ints,
    days_per_year: int,
) -> Books:
    prices = market.prices
    column = {ticker: i for i, ticker in enumerate(market.tickers)}
    base = portfolio.base_row(statement, market)
    values, quantities = np.zeros((2, len(column)))
    for h in holdings:
        if h.kind == "stock":
            (quantities if h.unit == "quantity" else values)[column[h.symbol]] += h.amount

    stock = np.tile(values, (len(rows), 1))
    if portfolio.held and values.any():
        stock = np.where(values != 0, stock * prices.adjusted[rows] / prices.adjusted[base], 0.0)
        stock *= np.abs(values).sum() / np.abs(stock).sum(axis=1, keepdims=True)
    elif statement.start or quantities.any():
        if statement.start:
            quantities += np.where(values != 0, values / prices.traded[base], 0.0)
            stock[:] = 0.0
        shares = quantities * prices.shares[rows] / portfolio.base_shares(statement, market)
        stock += np.where(quantities != 0, shares * prices.traded[rows], 0.0)

    cash = sum(h.amount for h in holdings if h.kind == "cash")
    options = Options.none(len(rows))
    held_options: list[Holding | RollingOption] = [
        *(h for h in holdings if h.contract),
        *portfolio.options,
    ]
    for held in held_options:
        options = options.beside(
            _option(held, portfolio, statement, market, rows, base, days_per_year)
        )
    steady = not (statement.start or quantities.any() or cash or options)
    return Books(
        market, rows, stock, np.full(len(rows), float(cash)), options, days_per_year, steady
    )


def _option(
    held: Holding | RollingOption,
    portfolio: Portfolio,
    statement: Statement,
    market: Market,
    rows: Ints,
    base: int,
    days_per_year: int,
) -> Options:
    """One option on every date."""
    terms = held if isinstance(held, RollingOption) else held.contract
    assert terms is not None
    column = market.tickers.index(terms.underlying)
    dividend_yield = dict(portfolio.dividend_yields).get(terms.underlying, 0.0)
    at = np.append(rows, base)  # priced on the statement's own date too, to size it by value
    spot = market.prices.traded[at, column]
    vol, source = (series[at] for series in market.volatility(column, days_per_year))
    split = market.prices.shares[at, column] / portfolio.base_shares(statement, market)[column]
    expiry: np.datetime64 = np.datetime64("NaT", "D")
    if isinstance(terms, RollingOption):
        symbol = f"{terms.underlying} {terms.type} {terms.maturity:g}y {terms.moneyness:g}x"
        strike, maturity = terms.moneyness * spot, np.full(len(at), terms.maturity)
        american, multiplier = False, 1.0
        dividend_yield = dividend_yield if terms.dividend_yield is None else terms.dividend_yield
    else:
        symbol, expiry = terms.symbol, np.datetime64(terms.expiry, "D")
        strike, maturity = terms.strike / split, (expiry - market.days[at]).astype(float) / 365
        american, multiplier = terms.style == "american", terms.multiplier

    def by_date(values: Floats) -> Floats:
        return values[:, None]

    option = Options(
        (symbol,),
        *(np.array([term]) for term in (column, terms.type == "call", american, dividend_yield)),
        *(np.array([term]) for term in (multiplier, expiry)),
        *(by_date(series) for series in (split, spot, strike, maturity, vol, source, spot)),
    )
    price = option.reprice(option.spot, option.maturity, market.rate[at], option.vol)
    # An amount of money cannot be turned into options that cost next to nothing.
    cost = np.where(price > 1e-9 * option.spot, price, np.nan)
    if isinstance(held, RollingOption):
        units = held.weight * portfolio.notional / cost
    elif held.unit == "quantity":
        units = held.amount * multiplier * by_date(split)
    elif statement.start:
        units = held.amount / cost[-1] * by_date(split)
    else:
        units = held.amount / cost
    return replace(option, units=units, price=price).take(slice(-1))
