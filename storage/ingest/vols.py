"""Bring implied volatilities up to date, from files and from snapshots of Yahoo's chain."""

import polars as pl

from risk.market.market import MAX_CARRY
from storage.ingest.changes import Update, quote_changes
from storage.ingest.downloads import Downloaded
from storage.ingest.feeds import YAHOO
from storage.ingest.intake import Intake
from storage.ingest.snapshots import at_the_money
from storage.sources.yahoo.chains import UnusableChainError
from storage.warehouse.tables import rewrite, select


def store_vols(intake: Intake, downloaded: Downloaded | None) -> Update:
    con, underlyings, update = intake.con, intake.needs.underlyings, Update()
    if not underlyings:
        return update
    snapshots = select(con, "FROM internal.chain_snapshots")
    if downloaded:
        query = "SELECT arg_max(rate, date) FROM rates WHERE date <= ?"
        [(rate,)] = con.execute(query, [downloaded.day]).fetchall()
        rows, errors = [], dict(downloaded.errors)
        for ticker, quotes in downloaded.snapshots.items():
            dividends = intake.needs.dividend_yields.get(ticker, 0.0)
            try:
                rows.append((downloaded.day, ticker, at_the_money(quotes, rate, dividends)))
            except UnusableChainError as unusable:
                errors.setdefault(ticker, f"Yahoo's option chain was rejected: {unusable}")
        fresh = pl.DataFrame(rows, schema=snapshots.schema, orient="row")
        both = pl.concat([snapshots, fresh])
        latest = both.unique(["date", "ticker"], keep="last", maintain_order=True)
        rewrite(con, "internal.chain_snapshots", snapshots, latest)
        snapshots = latest
        for ticker, error in errors.items():
            update.findings[ticker] = [intake.finding("no_snapshot", error)]
    needed = pl.col("ticker").is_in(sorted(underlyings))
    old = select(con, "FROM implied_vols").filter(needed)
    new = (
        pl.concat([intake.files.vols, snapshots.with_columns(source=pl.lit(YAHOO))])
        .filter(needed, pl.col("date").is_in(pl.Series(intake.closed).implode()))
        .unique(["date", "ticker"], keep="first", maintain_order=True)
    )
    rewrite(con, "implied_vols", old, new)
    # A file's name is no part of a result, but whether the quote is a snapshot is.
    values = "date", "ticker", "implied_vol", pl.col("source") == YAHOO
    old, new = old.select(values), new.select(values)
    both = pl.concat([old, new])
    for ticker in both.filter(both.is_unique())["ticker"].unique().sort():
        before, after = old.filter(ticker=ticker), new.filter(ticker=ticker)
        changes = quote_changes(ticker, "vol", before, after, intake.expected, MAX_CARRY)
        update.changes.extend(changes)
    return update
