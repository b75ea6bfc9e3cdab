"""Which exchange rates the needed tickers call for, and what a change in one means for them."""

from collections.abc import Sequence
from dataclasses import replace

from risk.market.market import Market
from storage.ingest.changes import Change
from storage.ingest.feeds import YAHOO, Feed, Feeds, read_feeds
from storage.ingest.intake import Intake
from storage.sources.minor_units import major
from storage.sources.venues import looks_american, usual_currency


def needed_currencies(intake: Intake, feeds: Feeds | None = None) -> set[str]:
    """The ISO currencies of the needed tickers, other than the project's.

    Until Yahoo has answered for a ticker, its suffix tells. `feeds` are by default the stored
    ones: once prices are stored, pass theirs.
    """
    data, needs = intake.data, intake.needs
    feeds = read_feeds(intake.con) if feeds is None else feeds
    levels = {data.volatility} - needs.underlyings  # an index of volatility is no money
    found = set()
    for ticker in (t for t in needs.priced if t not in levels):
        found |= _expected(intake, ticker, feeds.get(ticker, Feed()))
    return {major(code)[0] for code in found if code} - {major(data.currency)[0]}


def _expected(intake: Intake, ticker: str, feed: Feed) -> set[str | None]:
    in_file = intake.files.prices.get(ticker)
    if in_file and (in_file.quoting.currency or not in_file.after):
        return {in_file.quoting.currency, feed.currency if in_file.after else None}
    if feed.currency or feed.last_date or in_file or YAHOO not in intake.data.prices:
        return {feed.currency}
    return {"USD" if looks_american(ticker) else usual_currency(ticker)}


def converted_changes(changes: Sequence[Change], market: Market) -> list[Change]:
    """A change in an exchange rate is one in the returns of the tickers that it converts."""
    return [
        replace(change, ticker=ticker)
        for ticker, listing in market.listings.items()
        for change in changes
        if change.ticker == f"fx:{listing.currency}"
    ]
