"""What the store knows about each series: `tickers`, and its bookkeeping in `internal.feeds`."""

import datetime as dt
from dataclasses import dataclass

import polars as pl
from duckdb import DuckDBPyConnection

from storage.ingest.intake import Intake
from storage.warehouse.tables import rewrite, select

YAHOO = "yahoo"
RELOAD_AFTER = dt.timedelta(days=7)
OVERLAP = dt.timedelta(days=14)  # of what is stored, which an update asks for again


@dataclass(frozen=True)
class Feed:
    """The columns of the two tables, whose comments describe them."""

    source: str | None = None
    currency: str | None = None
    first_date: dt.date | None = None
    last_date: dt.date | None = None
    close_basis: str | None = None
    error: str | None = None
    origin: str | None = None
    digest: str | None = None
    reloaded_on: dt.date | None = None
    scope: str | None = None
    exchange: str | None = None
    bars_due: bool = False

    def reload_due(self, intake: Intake, source: str = YAHOO, ticker: str = "") -> bool:
        return (
            self.origin != source
            or self.scope != intake.scope_of(source, ticker)
            or self.reloaded_on is None
            or intake.today - self.reloaded_on >= RELOAD_AFTER
        )


Feeds = dict[str | None, Feed]  # by ticker; None is the interest rate


def read_feeds(con: DuckDBPyConnection) -> Feeds:
    rows = select(con, "SELECT * FROM internal.feeds LEFT JOIN tickers USING (ticker)")
    return {row.pop("ticker"): Feed(**row) for row in rows.to_dicts()}


def write_feeds(con: DuckDBPyConnection, feeds: Feeds) -> None:
    rows = [{"ticker": ticker, **vars(feed)} for ticker, feed in feeds.items()]
    for table, kept in ("internal.feeds", rows), ("tickers", [r for r in rows if r["ticker"]]):
        old = select(con, f"FROM {table}")
        rewrite(con, table, old, pl.DataFrame(kept, schema=old.schema))
