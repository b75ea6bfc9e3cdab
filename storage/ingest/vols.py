"""Bring implied volatilities up to date, from files and from snapshots of Yahoo's chain."""

import polars as pl
from duckdb import DuckDBPyConnection

from risk.market.market import MAX_CARRY
from storage.ingest import tables
from storage.ingest.changes import quote_changes
from storage.ingest.downloads import Downloaded
from storage.ingest.feeds import YAHOO
from storage.ingest.inputs import FileData, Needs
from storage.ingest.span import Span
from storage.ingest.update import Update


def store_vols(
    con: DuckDBPyConnection,
    files: FileData,
    downloaded: Downloaded | None,
    needs: Needs,
    span: Span,
) -> Update:
    update = Update()
    if not needs.underlyings:
        return update
    snapshots = tables.read(con, "internal.chain_snapshots")
    if downloaded:
        rows = [(downloaded.day, ticker, vol) for ticker, vol in downloaded.vols.items()]
        fresh = pl.DataFrame(rows, schema=snapshots.schema, orient="row")
        fresh = fresh.join(snapshots, on=["date", "ticker"], how="anti")
        tables.insert(con, "internal.chain_snapshots", fresh)
        snapshots = pl.concat([snapshots, fresh])
        for ticker, error in downloaded.errors.items():
            update.findings[ticker] = [span.finding("no_snapshot", error)]
    needed = pl.col("ticker").is_in(sorted(needs.underlyings))
    old = tables.read(con, "implied_vols").filter(needed)
    new = (
        pl.concat([files.vols, snapshots.with_columns(source=pl.lit(YAHOO))])
        .filter(needed, pl.col("date").is_in(pl.Series(span.closed).implode()))
        .unique(["date", "ticker"], keep="first", maintain_order=True)
    )
    tables.rewrite(con, "implied_vols", old, new)
    # A file's name is no part of a result, but whether the quote is a snapshot is.
    values = "date", "ticker", "implied_vol", pl.col("source") == YAHOO
    old, new = old.select(values), new.select(values)
    both = pl.concat([old, new])
    expected = span.expected(files.last_price_date)
    for ticker in both.filter(both.is_unique())["ticker"].unique().sort():
        before, after = old.filter(ticker=ticker), new.filter(ticker=ticker)
        update.changes.extend(quote_changes(ticker, "vol", before, after, expected, MAX_CARRY))
    return update
