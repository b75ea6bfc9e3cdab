"""What to ask Yahoo for, given what is stored."""

import datetime as dt
from dataclasses import replace

import polars as pl

from storage.ingest.downloads import Downloaded, Job, RateLimit, Request
from storage.ingest.feeds import YAHOO, Feed, Feeds, read_feeds
from storage.ingest.futures import yahoo_symbols
from storage.ingest.intake import Intake
from storage.ingest.price_tables import histories
from storage.ingest.quality import SPLIT_ERROR
from storage.ingest.rates import RATE_SYMBOL
from storage.warehouse.tables import select

_OVERLAP = dt.timedelta(days=14)
_SESSION = dt.timedelta(hours=6, minutes=30)
_RECENT_PRICES = """
    SELECT date, ticker, close, adj_close FROM prices JOIN tickers USING (ticker)
    WHERE tickers.source = 'yahoo' AND prices.source = 'yahoo' AND date >= last_date - $overlap
"""


def plan_downloads(intake: Intake) -> dict[str, Job]:
    """The jobs for prices, rates and vols, of those that have something to ask."""
    data, calendar = intake.data, intake.calendar
    if not len(intake.closed) or YAHOO not in (*data.prices, data.rates):
        return {}
    start, day = intake.closed[[0, -1]].tolist()
    row, feeds, limit = calendar.on_or_before(day), read_feeds(intake.con), RateLimit()
    closes = [close.item().replace(tzinfo=dt.UTC) for close in calendar.closes[row : row + 2]]
    prices, rates, vols = [], [], []
    if YAHOO in data.prices:
        prices = _price_requests(intake, feeds)
        if intake.now < closes[-1] - _SESSION:  # once trading resumes, the chain is another day's
            vols = _chain_requests(intake, day)
    if data.rates == YAHOO:
        rates = _rate_requests(intake, feeds.get(None, Feed()))
    return {
        kind: Job(requests, start, intake.today, closes[0], limit, Downloaded(kind, day))
        for kind, requests in (("prices", prices), ("rates", rates), ("vols", vols))
        if requests
    }


def _price_requests(intake: Intake, feeds: Feeds) -> list[Request]:
    tickers = [t for t in sorted(intake.needs.priced) if not intake.files.before_yahoo(t)]
    contracts = yahoo_symbols(intake)
    tickers += sorted(contracts.keys() - tickers)
    overlaps = histories(select(intake.con, _RECENT_PRICES, {"overlap": _OVERLAP.days}))
    # Yahoo mends a split that it got wrong within days, and too far back for the overlap to show.
    query = "SELECT ticker FROM data_issues WHERE kind = ? AND NOT accepted"
    broken = {ticker for (ticker,) in intake.con.execute(query, [SPLIT_ERROR]).fetchall()}
    requests = []
    # The stalest go first, so that a rate limit does not starve the same tickers every evening.
    tickers.sort(key=lambda t: feeds.get(t, Feed()).last_date or dt.date.min)
    for ticker in sorted(tickers, key=lambda t: t in intake.needs.optional):
        feed, overlap = feeds.get(ticker, Feed()), overlaps.get(ticker)
        if (
            overlap is None
            or feed.reload_due(intake)
            or feed.exchange != intake.exchange(ticker, feed.currency)
            or (ticker in broken and feed.reloaded_on != intake.today)
        ):
            requests.append(Request(ticker, known=feed.origin == YAHOO))
        elif feed.error or (feed.last_date or dt.date.min) < _due(intake.at(feed.exchange)):
            requests.append(Request(ticker, True, overlap.dates[0].item(), overlap))
    return [replace(request, asked_as=contracts.get(request.symbol)) for request in requests]


def _due(intake: Intake) -> dt.date:
    return intake.expected[-1].item() if len(intake.expected) else dt.date.min


def _rate_requests(intake: Intake, feed: Feed) -> list[Request]:
    [(last,)] = intake.con.execute("SELECT max(date) FROM rates").fetchall()
    if last is None or feed.reload_due(intake):
        return [Request(RATE_SYMBOL, known=True)]
    return [Request(RATE_SYMBOL, True, last - _OVERLAP)] if last < intake.closed[-1].item() else []


def _chain_requests(intake: Intake, day: dt.date) -> list[Request]:
    taken = select(intake.con, "FROM internal.chain_snapshots WHERE date = ?", [day])["ticker"]
    quoted = intake.files.vols.filter(pl.col("date") == day)["ticker"]
    query = "SELECT DISTINCT ticker, expiry FROM internal.chain_quotes WHERE date = ?"
    expiring = {(contract.underlying, contract.expiry) for contract in intake.needs.contracts}
    lacking = sorted(expiring - set(intake.con.execute(query, [day]).fetchall()))
    requests = []
    for ticker in sorted(intake.needs.underlyings):
        expiries = tuple(expiry for held, expiry in lacking if held == ticker and expiry > day)
        snapshot = ticker not in taken and ticker not in quoted
        if expiries or snapshot:
            requests.append(Request(ticker, expiries=expiries, snapshot=snapshot))
    return requests
