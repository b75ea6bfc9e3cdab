"""What to ask Yahoo for, given what is stored."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import polars as pl
from duckdb import DuckDBPyConnection

from storage.calendar import Calendar
from storage.ingest import tables
from storage.ingest.downloads import Downloaded, Job, RateLimit, Request
from storage.ingest.feeds import YAHOO, Feed, Feeds, read_feeds
from storage.ingest.inputs import FileData, Needs
from storage.ingest.price_tables import histories
from storage.ingest.quality import SPLIT_ERROR
from storage.ingest.rates import RATE_SYMBOL
from storage.ingest.span import Span
from storage.sources.spec import DataSettings

_OVERLAP = dt.timedelta(days=14)
_SESSION = dt.timedelta(hours=6, minutes=30)
_RECENT_PRICES = """
    SELECT date, ticker, close, adj_close FROM prices JOIN tickers USING (ticker)
    WHERE tickers.source = 'yahoo' AND prices.source = 'yahoo' AND date >= last_date - $overlap
"""


@dataclass(frozen=True)
class DownloadPlan:
    prices: Job | None = None
    rates: Job | None = None
    vols: Job | None = None


def plan_downloads(
    con: DuckDBPyConnection,
    data: DataSettings,
    files: FileData,
    needs: Needs,
    calendar: Calendar,
    now: dt.datetime,
) -> DownloadPlan:
    span = Span.of(data, calendar, now)
    if not len(span.closed) or YAHOO not in (*data.prices, data.rates):
        return DownloadPlan()
    day, feeds, limit = span.closed[-1].item(), read_feeds(con), RateLimit()
    row = calendar.on_or_before(day)
    closes = [close.item().replace(tzinfo=dt.UTC) for close in calendar.closes[row : row + 2]]

    def job(kind: Literal["prices", "rates", "vols"], requests: list[Request]) -> Job | None:
        start = span.closed[0].item()
        return (
            Job(requests, start, span.today, closes[0], limit, Downloaded(kind, day))
            if requests
            else None
        )

    prices, rates, vols = [], [], []
    if YAHOO in data.prices:
        tickers = [ticker for ticker in sorted(needs.priced) if not files.before_yahoo(ticker)]
        prices = _price_requests(con, tickers, feeds, span)
        if now < closes[-1] - _SESSION:  # once trading resumes, the chain is another day's
            vols = _chain_requests(con, files, needs, day)
    if data.rates == YAHOO:
        rates = _rate_requests(con, feeds.get(None, Feed()), span)
    return DownloadPlan(job("prices", prices), job("rates", rates), job("vols", vols))


def _price_requests(
    con: DuckDBPyConnection, tickers: list[str], feeds: Feeds, span: Span
) -> list[Request]:
    overlaps = histories(tables.select(con, _RECENT_PRICES, {"overlap": _OVERLAP.days}))
    # Yahoo mends a split that it got wrong within days, and too far back for the overlap to show.
    query = "SELECT ticker FROM data_issues WHERE kind = ? AND NOT accepted"
    broken = {ticker for (ticker,) in con.execute(query, [SPLIT_ERROR]).fetchall()}
    requests = []
    # The stalest go first, so that a rate limit does not starve the same tickers every evening.
    for ticker in sorted(tickers, key=lambda t: feeds.get(t, Feed()).last_date or dt.date.min):
        feed, overlap = feeds.get(ticker, Feed()), overlaps.get(ticker)
        if (
            overlap is None
            or feed.reload_due(span)
            or (ticker in broken and feed.reloaded_on != span.today)
        ):
            requests.append(Request(ticker, known=feed.origin == YAHOO))
        elif feed.error or (feed.last_date or dt.date.min) < span.closed[-1].item():
            requests.append(Request(ticker, True, overlap.dates[0].item(), overlap))
    return requests


def _rate_requests(con: DuckDBPyConnection, feed: Feed, span: Span) -> list[Request]:
    [(last,)] = con.execute("SELECT max(date) FROM rates").fetchall()
    if last is None or feed.reload_due(span):
        return [Request(RATE_SYMBOL, known=True)]
    return [Request(RATE_SYMBOL, True, last - _OVERLAP)] if last < span.closed[-1].item() else []


def _chain_requests(
    con: DuckDBPyConnection, files: FileData, needs: Needs, day: dt.date
) -> list[Request]:
    taken = tables.select(con, "SELECT ticker FROM internal.chain_snapshots WHERE date = ?", [day])
    quoted = files.vols.filter(pl.col("date") == day)
    return [Request(t) for t in sorted(needs.underlyings - {*taken["ticker"], *quoted["ticker"]})]
