"""From a portfolio to its book on each date."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from risk.arrays import Bools, Ints
from risk.books.book import Books, joined
from risk.books.checks import check_books
from risk.books.portfolio import Portfolio, Statement, tickers_needing
from risk.instruments import KINDS, kind_class
from risk.instruments.base import Valuation
from risk.instruments.holding import CASH, Holding, RollingOption
from risk.market.kinds import PRICE
from risk.market.market import Market
from risk.remarks import Remarks, Status

Built = tuple[Books, Remarks]
_NO_CASH = Holding(CASH, "cash", "value", 0.0)  # so that a book of nothing still has a line


def build_books(
    portfolio: Portfolio, market: Market, rows: Ints, days_per_year: int, lag: int = 0
) -> Iterator[Built]:
    """The books of ascending `rows`, in runs that have the same instruments.

    With a `lag`, each date has the positions of that many days before, at its own prices.
    A date that the remarks refuse may hold NaN.
    """
    pieces = _pieces(portfolio, market, rows, days_per_year, lag)
    for _, run in groupby(pieces, key=lambda piece: [part.terms for part in piece[0].parts]):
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


def _pieces(
    portfolio: Portfolio, market: Market, rows: Ints, days_per_year: int, lag: int
) -> Iterator[Built]:
    numbers = _statement_numbers(portfolio, market, rows - lag)
    own = market.select(())
    for number in np.unique(numbers):
        in_force = rows[numbers == number]
        if number < 0:
            remarks, nothing = Remarks.none(len(in_force)), Statement(None, None, ())
            reason = f"the portfolio starts on {portfolio.statements[0].start}"
            remarks.refuse(True, Status.NOT_APPLICABLE, reason)
            yield _books(portfolio, nothing, (), own, in_force, days_per_year), remarks
            continue
        statement = portfolio.statements[number]
        listed = [h.contract.expiry for h in statement.holdings if h.contract]
        expiries = np.unique(np.array(listed, "M8[D]"))
        gone = np.searchsorted(expiries, market.days[in_force - lag], side="right")
        for count in np.unique(gone):
            part = in_force[gone == count]
            today = market.days[part[0] - lag].item()
            live = [h for h in statement.holdings if not h.contract or h.contract.expiry > today]
            held: list[Holding | RollingOption] = [*live, *portfolio.options]
            tickers = tuple(sorted(tickers_needing(PRICE, held)))
            own = own if own.tickers == tickers else market.narrowed(tickers)
            with np.errstate(all="ignore"):
                books = _books(portfolio, statement, held, own, part, days_per_year)
                remarks = check_books(books, portfolio, statement, live)
            yield books, remarks


def _books(
    portfolio: Portfolio,
    statement: Statement,
    held: Sequence[Holding | RollingOption],
    market: Market,
    rows: Ints,
    days_per_year: int,
) -> Books:
    dated, yields = statement.start is not None, dict(portfolio.dividend_yields)
    base = portfolio.base_row(statement, market), portfolio.base_shares(statement, market)
    held_from, notional = portfolio.held, portfolio.notional
    on = Valuation(market, rows, days_per_year, *base, dated, held_from, notional, yields)
    by_kind = {kind: [h for h in (*held, _NO_CASH) if h.kind == kind] for kind in KINDS}
    parts = tuple(kind_class(kind).of(own, on) for kind, own in by_kind.items() if own)
    return Books(market, rows, parts, days_per_year)


def one_stock(market: Market, ticker: str, at: Ints, days_per_year: int) -> Books:
    """One unit of money in a ticker, on those of the rows on which it has a price."""
    own = market.select([ticker])
    at = at[np.isfinite(own.prices.adjusted[at, 0])]
    holding = Holding(ticker, "stock", "value", 1.0)
    portfolio = Portfolio(ticker, (Statement(None, None, (holding,)),))
    return _books(portfolio, portfolio.statements[0], [holding], own, at, days_per_year)
