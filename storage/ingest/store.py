"""Write a run's market data, inside the caller's transaction."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from duckdb import DuckDBPyConnection

from storage.calendar import Calendar
from storage.ingest.changes import Change
from storage.ingest.downloads import Downloaded
from storage.ingest.feeds import Feed, read_feeds, write_feeds
from storage.ingest.inputs import FileData, Needs
from storage.ingest.issues import store_issues
from storage.ingest.prices import store_prices
from storage.ingest.rates import store_rates
from storage.ingest.span import Span
from storage.ingest.vols import store_vols
from storage.sources.spec import DataSettings


def store_market_data(
    con: DuckDBPyConnection,
    data: DataSettings,
    files: FileData,
    downloaded: Sequence[Downloaded],
    needs: Needs,
    calendar: Calendar,
    now: dt.datetime,
    run_id: int,
) -> list[Change]:
    """Store prices, rates, volatilities and findings, and return what is new or different."""
    span, feeds = Span.of(data, calendar, now), read_feeds(con)
    arrived = {result.kind: result for result in downloaded}
    prices = store_prices(con, data, files, arrived.get("prices"), needs, feeds, span)
    rates = store_rates(con, data, files, arrived.get("rates"), feeds.get(None, Feed()), span)
    vols = store_vols(con, files, arrived.get("vols"), needs, span)

    # A ticker that is no longer needed keeps its prices, but its failures concern nobody.
    idle = {ticker: replace(feed, error=None) for ticker, feed in feeds.items() if feed.digest}
    write_feeds(con, idle | prices.feeds | rates.feeds)
    findings = prices.findings | rates.findings
    for ticker, found in vols.findings.items():
        findings[ticker] = findings.get(ticker, []) + found
    flags = store_issues(con, findings, prices.read_whole, files.overrides, run_id)
    return prices.changes + rates.changes + vols.changes + flags
