"""Bring the Treasury bill rate up to date, from Yahoo, a file or a constant."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from storage.ingest import tables
from storage.ingest.changes import quote_changes
from storage.ingest.downloads import Downloaded, Reply
from storage.ingest.feeds import YAHOO, Feed
from storage.ingest.history import ROUNDING, much_shorter
from storage.ingest.inputs import FileData
from storage.ingest.quality import check_rates
from storage.ingest.span import Span
from storage.ingest.update import Update
from storage.sources.spec import DataSettings, FileSource

RATE_SYMBOL = "^IRX"
_TERM = 91  # days
_QUOTE = pl.col("discount_rate")


def store_rates(
    con: DuckDBPyConnection,
    data: DataSettings,
    files: FileData,
    downloaded: Downloaded | None,
    feed: Feed,
    span: Span,
) -> Update:
    old = tables.read(con, "rates")
    expected, findings = span.expected(files.last_price_date), []
    if isinstance(data.rates, FileSource):
        assert files.rates is not None
        quotes, feed = files.rates, Feed(origin=data.rates.path)
    elif data.rates == "yahoo":
        quotes = old
        if downloaded and (reply := downloaded.charts.get(RATE_SYMBOL)):
            quotes, feed = _with_yahoo(old, reply, feed, span)
        elif downloaded and (error := downloaded.errors.get(RATE_SYMBOL)):
            findings.append(span.finding("download_failed", f"{RATE_SYMBOL}: {error}"))
    else:
        discount = -np.expm1(-data.rates * _TERM / 365) * 360 / _TERM * 100
        quotes = pl.DataFrame({"date": expected}).with_columns(discount_rate=discount)
        feed = Feed(origin="constant")
    quotes = quotes.select("date", _QUOTE.cast(pl.Float64)).filter(_QUOTE.is_finite())
    quotes = quotes.filter(pl.col("date").is_in(pl.Series(span.closed).implode())).sort("date")
    if feed.origin == "constant" and isinstance(data.rates, int | float):
        new = quotes.with_columns(rate=pl.lit(data.rates, pl.Float64))
    else:
        dates, percent = quotes["date"].to_numpy(), quotes["discount_rate"].to_numpy()
        findings += check_rates(dates, percent, expected, data.currency)
        # A discount of the whole face value or more has no rate; the check has reported it.
        with np.errstate(invalid="ignore", divide="ignore"):
            rate = -np.log1p(-percent / 100 * _TERM / 360) * 365 / _TERM
        new = quotes.with_columns(rate=rate).filter(pl.col("rate").is_finite())
    tables.rewrite(con, "rates", old, new)
    changes = quote_changes(None, "rate", old, new, expected, carry=len(expected))
    return Update(changes, {None: feed}, {None: findings})


def _with_yahoo(
    old: pl.DataFrame, reply: Reply, feed: Feed, span: Span
) -> tuple[pl.DataFrame, Feed]:
    fresh = reply.chart.bars.select("date", discount_rate="close").filter(_QUOTE.is_finite())
    if fresh.is_empty():
        return old, feed
    if feed.origin != YAHOO:
        old = old.clear()
    old = old.filter(pl.col("date").is_in(pl.Series(span.allowed).implode())).sort("date")
    if reply.whole:
        short = much_shorter(fresh["date"].to_numpy(), old["date"].to_numpy())
        feed = Feed(origin=YAHOO, reloaded_on=None if short else span.today, scope=span.scope)
    both = old.join(fresh.rename({"discount_rate": "fresh"}), on="date", how="full", coalesce=True)
    restated = (pl.col("fresh") - _QUOTE).abs() >= ROUNDING
    quote = pl.when(restated).then("fresh").otherwise(pl.coalesce(_QUOTE, "fresh"))
    return both.select("date", discount_rate=quote), feed
