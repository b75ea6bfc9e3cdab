"""Why a date has no book, and what a reader must know about one that it has."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from risk.books.book import Books
from risk.books.coverage import TREAT, check_coverage, note_substitutions
from risk.books.exchange_rates import check_currencies
from risk.books.portfolio import Portfolio, Statement
from risk.instruments import KINDS, kind_class
from risk.instruments.holding import Holding
from risk.market.kinds import PRICE, RATE
from risk.market.market import MAX_CARRY, Market
from risk.remarks import Remarks, Status, abridged, named, worded


def check_books(
    books: Books, portfolio: Portfolio, statement: Statement, live: Sequence[Holding]
) -> Remarks:
    """`live` are the statement's holdings that have not expired on these dates."""
    remarks = Remarks.none(len(books))
    check_currencies(books, remarks)
    _check_sources(books.market, remarks)
    check_coverage(books, statement, live, portfolio.min_coverage, remarks)
    _check_prices(books, remarks)
    _check_statement(books, portfolio, statement, live, remarks)
    for part in books.parts:
        part.check(remarks)
    held = {h.symbol for h in live}
    ended = [h for h in statement.holdings if h.expiry and h.symbol not in held]
    if repaid := [h.symbol for h in ended if kind_class(h.kind).repaid]:
        remarks.note(True, f"matured and became cash: {abridged(repaid)}")
    expired = [h.symbol for h in ended if h.symbol not in repaid]
    exercised = [h.reason for h in live if h.kind in KINDS and h.reason in expired]
    if exercised:
        remarks.note(True, f"exercised or assigned at expiry: {abridged(exercised)}")
    if expired := [symbol for symbol in expired if symbol not in exercised]:
        remarks.note(True, f"expired and left the book: {abridged(expired)}")
    note_substitutions(books, statement, remarks)
    return remarks


def _check_sources(market: Market, remarks: Remarks) -> None:
    problems = [
        f"{ticker} ({market.unavailable.get(ticker, 'no source has it')})"
        for ticker, last in zip(market.tickers, market.quoted_rows[1], strict=True)
        if last < 0
    ]
    if problems:
        reason = f"no prices for {abridged(problems)}: correct the name, or {TREAT}"
        remarks.refuse(True, Status.MISSING_DATA, reason)


def _check_prices(books: Books, remarks: Remarks) -> None:
    market, tickers = books.market, books.market.tickers
    first, last = market.quoted_rows
    missing = np.isnan(market.prices.adjusted[books.rows])
    early = books.rows[:, None] < first
    where, text = named(early, tickers, "no prices yet for {}")
    remarks.refuse(where, Status.INSUFFICIENT_HISTORY, text)
    for i, ticker in enumerate(tickers):
        if ticker in market.unavailable and last[i] >= 0:
            reason = f"no price for {ticker} after {market.days[last[i]]}: "
            after = books.rows > last[i]
            remarks.refuse(after, Status.MISSING_DATA, reason + market.unavailable[ticker])
    where, text = named(missing, tickers, f"no price for {{}} in over {MAX_CARRY} trading days")
    remarks.refuse(where, Status.MISSING_DATA, text)
    where, text = named(market.prices.carried[books.rows], tickers, "price carried forward: {}")
    remarks.qualify(where, Status.STALE, text)
    if any(RATE in part.needs and part.units.any() for part in books.parts):
        reason = "no T-bill rate yet, which options and cash need: see data.rates"
        remarks.refuse(np.isnan(market.rate[books.rows]), Status.MISSING_DATA, reason)


def _check_statement(
    books: Books,
    portfolio: Portfolio,
    statement: Statement,
    live: Sequence[Holding],
    remarks: Remarks,
) -> None:
    """Amounts mean something only with the prices and the splits of their own date."""
    market, prices = books.market, books.market.prices
    if statement.as_of is None:
        return
    base = portfolio.base_row(statement, market)
    column = {ticker: i for i, ticker in enumerate(market.tickers)}
    counted = np.zeros(len(column), bool)  # tickers with a quantity or a strike
    for h in live:
        if PRICE not in kind_class(h.kind).needs:
            continue
        ticker, i = h.ticker, column[h.ticker]
        counted[i] |= h.unit == "quantity" or h.contract is not None
        bought = statement.dated and h.unit != "quantity"
        first = market.days[min(market.quoted_rows[0][i], len(market) - 1)].item()
        too_early = first - statement.as_of > dt.timedelta(days=4 if bought else 7)
        if (too_early and (bought or counted[i])) or (bought and np.isnan(prices.traded[base, i])):
            reason = f"no price for {ticker} on {statement.as_of}, the date of its holding"
            remarks.refuse(True, Status.MISSING_DATA, reason)
    in_shares = counted | (statement.dated and not portfolio.held)
    for i in np.flatnonzero(in_shares).tolist():
        _check_splits(books, i, base, remarks)
    if statement.as_of_assumed:
        split = (prices.shares[books.rows] != prices.shares[base]) & (books.rows[:, None] > base)
        wording = f"{{}} split after the positions were read on {statement.as_of}: "
        where, text = named(split & counted, market.tickers, wording + "update them or set as_of")
        remarks.refuse(where, Status.MISSING_DATA, text)
    as_of_row = np.searchsorted(market.days, np.datetime64(statement.as_of))
    outrun = counted & (as_of_row > market.quoted_rows[1] + MAX_CARRY)
    if outrun.any():
        names = abridged([market.tickers[i] for i in np.flatnonzero(outrun)])
        said = f"the positions are of {statement.as_of}, after the last price of {names}"
        remarks.note(True, f"{said}: a split between counts only if it is in data.splits")
    wording = "quantities or strikes of {} are valued with prices that may be adjusted"
    counted &= ~np.char.startswith(np.array(market.tickers, str), "^")  # an index never is
    remarks.note(*named(~prices.as_traded[books.rows] & counted, market.tickers, wording))


def _check_splits(books: Books, column: int, base: int, remarks: Remarks) -> None:
    """Across a split that nobody listed, a quantity or a strike would be out by its ratio."""
    market = books.market
    unlisted = market.unlisted_splits(column)
    across = np.abs(np.log(unlisted[books.rows] / unlisted[base])) > 0.1
    if across.any():
        days = np.flatnonzero(np.diff(unlisted)) + 1
        nearest = np.searchsorted(days, base, side="right") - (books.rows < base)
        day = market.days[days[np.clip(nearest, 0, len(days) - 1)]]
        reason = worded(day, " seems to have split on {}: add that to data.splits".format)
        remarks.refuse(across, Status.MISSING_DATA, market.tickers[column] + reason)
