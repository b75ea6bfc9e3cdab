"""Bring the Treasury bill rate up to date, from Yahoo, a file or a constant."""

import numpy as np
import polars as pl

from storage.ingest.changes import Update, quote_changes
from storage.ingest.downloads import Downloaded, Reply
from storage.ingest.feeds import YAHOO, Feed
from storage.ingest.history import ROUNDING, much_shorter
from storage.ingest.intake import Intake
from storage.ingest.provisional import last_if_provisional
from storage.ingest.quality import check_rates
from storage.sources.spec import FileSource
from storage.warehouse.tables import rewrite, select

RATE_SYMBOL = "^IRX"
_TERM = 91  # days
_QUOTE = pl.col("discount_rate")


def store_rates(intake: Intake, downloaded: Downloaded | None, feed: Feed) -> Update:
    con, data, expected = intake.con, intake.data, intake.expected
    old, findings = select(con, "FROM rates"), []
    if isinstance(data.rates, FileSource):
        assert intake.files.rates is not None
        quotes, feed = intake.files.rates, Feed(origin=data.rates.path)
    elif data.rates == "yahoo":
        quotes, reply = old, downloaded.charts.get(RATE_SYMBOL) if downloaded else None
        findings += last_if_provisional(intake, None, fetched=reply is not None)
        if reply:
            quotes, feed = _with_yahoo(old, reply, feed, intake)
        elif downloaded and (error := downloaded.errors.get(RATE_SYMBOL)):
            findings.append(intake.finding("download_failed", f"{RATE_SYMBOL}: {error}"))
    else:
        discount = -np.expm1(-data.rates * _TERM / 365) * 360 / _TERM * 100
        quotes = pl.DataFrame({"date": expected}).with_columns(discount_rate=discount)
        feed = Feed(origin="constant")
    quotes = quotes.select("date", _QUOTE.cast(pl.Float64)).filter(_QUOTE.is_finite())
    quotes = quotes.filter(pl.col("date").is_in(pl.Series(intake.closed).implode())).sort("date")
    if feed.origin == "constant" and isinstance(data.rates, int | float):
        new = quotes.with_columns(rate=pl.lit(data.rates, pl.Float64))
    else:
        dates, percent = quotes["date"].to_numpy(), quotes["discount_rate"].to_numpy()
        findings += check_rates(dates, percent, expected, data.currency)
        # A discount of the whole face value or more has no rate; the check has reported it.
        with np.errstate(invalid="ignore", divide="ignore"):
            rate = -np.log1p(-percent / 100 * _TERM / 360) * 365 / _TERM
        new = quotes.with_columns(rate=rate).filter(pl.col("rate").is_finite())
    rewrite(con, "rates", old, new)
    changes = quote_changes(None, "rate", old, new, expected, carry=len(expected))
    return Update(changes, {None: feed}, {None: findings})


def _with_yahoo(
    old: pl.DataFrame, reply: Reply, feed: Feed, intake: Intake
) -> tuple[pl.DataFrame, Feed]:
    fresh = reply.chart.bars.select("date", discount_rate="close").filter(_QUOTE.is_finite())
    if fresh.is_empty():
        return old, feed
    if feed.origin != YAHOO:
        old = old.clear()
    old = old.filter(pl.col("date").is_in(pl.Series(intake.allowed).implode())).sort("date")
    if reply.whole:
        short = much_shorter(fresh["date"].to_numpy(), old["date"].to_numpy())
        feed = Feed(origin=YAHOO, reloaded_on=None if short else intake.today, scope=intake.scope)
    both = old.join(fresh.rename({"discount_rate": "fresh"}), on="date", how="full", coalesce=True)
    restated = (pl.col("fresh") - _QUOTE).abs() >= ROUNDING
    quote = pl.when(restated).then("fresh").otherwise(pl.coalesce(_QUOTE, "fresh"))
    return both.select("date", discount_rate=quote), feed
