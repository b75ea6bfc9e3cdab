"""Bring option quotes up to date, from files and from Yahoo's chains."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import polars as pl

from risk.market.market import MAX_CARRY
from storage.ingest.changes import Update, quote_changes
from storage.ingest.downloads import Downloaded
from storage.ingest.feeds import YAHOO
from storage.ingest.intake import Intake
from storage.ingest.quality import Finding, Findings
from storage.ingest.quote_bounds import CONTRACT_SIZE, bounded
from storage.sources.quotes.soundness import CONTRACT, KEY, SCHEMA, tally
from storage.warehouse.published import Connection
from storage.warehouse.tables import delete_slices, insert, rewrite, select

_DAY = ["date", "ticker"]
_NEEDED = "FROM {} WHERE list_contains(?, ticker)"


def store_quotes(intake: Intake, downloaded: Downloaded | None) -> Update:
    con, tickers = intake.con, sorted(intake.needs.underlyings)
    if not tickers:
        return Update()
    yahoo = _from_yahoo(intake, downloaded).with_columns(source=pl.lit(YAHOO))
    columns = *SCHEMA.names(), "fault"
    rows = bounded(con, pl.concat(r.select(columns) for r in (_on_trading_days(intake), yahoo)))
    new = (
        rows.filter(
            pl.col("fault").is_null(), pl.col("date").is_in(pl.Series(intake.closed).implode())
        )
        .select(SCHEMA.names())
        .unique(KEY, keep="first", maintain_order=True)
    )
    old = select(con, _NEEDED.format("option_quotes"), [tickers])
    _rewrite_days(con, old, new)

    update = Update(findings=_findings(intake, rows))
    old, new = (_digests(quotes.select(*KEY, "price", "spot")) for quotes in (old, new))
    for ticker in tickers:
        before, after = old.filter(ticker=ticker), new.filter(ticker=ticker)
        for change in quote_changes(ticker, "vol", before, after, intake.expected, MAX_CARRY):
            reason = change.reason.replace("implied volatilities", "option quotes")
            update.changes.append(replace(change, reason=reason))
    return update


def _digests(rows: pl.DataFrame) -> pl.DataFrame:
    """One number for each day's chain, since years of them are too many to compare by row."""
    return rows.select(_DAY).with_columns(digest=rows.hash_rows()).group_by(_DAY).sum()


def _rewrite_days(con: Connection, old: pl.DataFrame, new: pl.DataFrame) -> None:
    both = pl.concat([_digests(old), _digests(new)])
    days = both.filter(both.is_unique()).select(_DAY).unique()
    slices = days.select("ticker", first="date", last="date").to_dicts()
    delete_slices(con, "option_quotes", slices)
    insert(con, "option_quotes", new.join(days, on=_DAY, how="semi", maintain_order="left"))


def _from_yahoo(intake: Intake, downloaded: Downloaded | None) -> pl.DataFrame:
    """Every evening's chains, this one's included."""
    tickers = sorted(intake.needs.underlyings)
    kept = select(intake.con, _NEEDED.format("internal.chain_quotes"), [tickers])
    if not downloaded or not downloaded.quotes:
        return kept
    fresh = pl.concat(downloaded.quotes.values()).select(kept.columns)
    # A quote that is fetched again replaces the first, unless it is unsound.
    again = fresh.join(kept, on=KEY, how="semi").filter(pl.col("fault").is_null())
    before, fresh = kept.join(again, on=KEY, how="semi"), fresh.join(kept, on=KEY, how="anti")
    rewrite(intake.con, "internal.chain_quotes", before, pl.concat([again, fresh]))
    return pl.concat([kept.join(again, on=KEY, how="anti"), again, fresh])


def _on_trading_days(intake: Intake) -> pl.DataFrame:
    """The files' rows. A chain that was saved on a holiday shows the close before it."""
    rows, days = intake.files.quotes, intake.calendar.days
    if rows.is_empty():
        return rows
    at = np.searchsorted(days, rows["date"].to_numpy(), side="right") - 1
    day, date = pl.lit(pl.Series(days[np.maximum(at, 0)])), pl.col("date")
    shut = pl.when((date != day) & ~pl.col("saved")).then(pl.lit("dated on a holiday"))
    early = pl.when(day > intake.calendar.last_closed(intake.now)).then(pl.lit("of a later day"))
    rows = rows.with_columns(
        date=pl.when("saved").then(pl.min_horizontal(day, date)).otherwise(date),
        fault=pl.coalesce("fault", shut, early),
    )
    first, last = intake.data.start, intake.data.end
    return rows.filter(date >= (first or date), date <= (last or date))


def _findings(intake: Intake, rows: pl.DataFrame) -> Findings:
    # Each of Yahoo's chains has a few bad quotes, which matter only on the contracts held.
    held = pl.DataFrame(
        [(c.underlying, c.expiry, c.type, c.strike) for c in intake.needs.contracts],
        {name: SCHEMA[name] for name in CONTRACT},
        orient="row",
    )
    bad, yahoo = rows.drop_nulls("fault"), pl.col("source") == YAHOO
    bad = pl.concat([bad.filter(~yahoo), bad.filter(yahoo).join(held, on=CONTRACT, how="semi")])
    findings: Findings = defaultdict(list)
    for ticker, found in _by_ticker(bad):
        why = tally(found["fault"])
        findings[ticker].append(_finding(found, "quotes_left_out", f"are left out: {why}"))
    for ticker, found in _by_ticker(rows.filter("per_contract")):
        what = f"are taken to be for a whole contract, and divided by {CONTRACT_SIZE}"
        findings[ticker].append(_finding(found, "quotes_per_contract", what))
    return findings


def _by_ticker(rows: pl.DataFrame) -> list[tuple[str, pl.DataFrame]]:
    return [(found["ticker"][0], found) for found in rows.partition_by("ticker")]


def _finding(rows: pl.DataFrame, kind: str, what: str) -> Finding:
    names, dates = rows["source"].unique().sort(), rows["date"].to_numpy()
    where = names[0] + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")
    return Finding(dates.min(), dates.max(), kind, f"option quotes from {where} {what}")
