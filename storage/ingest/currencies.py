"""Which currency each ticker's prices are in."""

import re

from storage.ingest.feeds import YAHOO, Feed, Feeds, read_feeds
from storage.ingest.intake import Intake
from storage.sources.minor_units import major
from storage.sources.symbols import listing_currency

_AMERICAN = re.compile(r"[A-Z]{1,5}(-[A-Z])?")


def needed_currencies(intake: Intake, feeds: Feeds | None = None) -> set[str]:
    """The ISO currencies of the needed tickers, other than the project's.

    Until Yahoo has answered for a ticker, its suffix tells. `feeds` are by default the stored
    ones: once prices are stored, pass theirs.
    """
    data, needs = intake.data, intake.needs
    feeds = read_feeds(intake.con) if feeds is None else feeds
    levels = {data.volatility} - needs.underlyings  # an index of volatility is no money
    found = {_expected(intake, t, feeds.get(t, Feed())) for t in needs.priced - levels if t}
    return {major(code)[0] for code in found if code} - {major(data.currency)[0]}


def _expected(intake: Intake, ticker: str, feed: Feed) -> str | None:
    if intake.files.before_yahoo(ticker) or YAHOO not in intake.data.prices:
        found = intake.files.prices.get(ticker)
        return found.currency if found else None
    if feed.currency or feed.last_date:
        return feed.currency
    return listing_currency(ticker) or ("USD" if _AMERICAN.fullmatch(ticker) else None)
