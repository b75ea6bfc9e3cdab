"""Bring the tables of series up to date."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from risk.market.market import MAX_CARRY
from storage.ingest.changes import Change, Update, quote_changes
from storage.ingest.downloads import Downloaded
from storage.ingest.intake import Intake
from storage.ingest.overrides import EDITS
from storage.ingest.provisional import last_if_provisional
from storage.ingest.quality import Finding, Findings
from storage.ingest.series.calls import with_calls
from storage.ingest.series.downloads import YAHOO_CURVE, needed_groups, store_bars, yahoo_levels
from storage.ingest.series.quality import check_series, joined
from storage.ingest.series_inputs import GROUP, SeriesSources
from storage.ingest.series_tables import SeriesTable
from storage.ingest.sourcing import may_pass
from storage.sources.levels.files import LEVELS
from storage.warehouse.tables import rewrite, select

_STORED = " UNION ALL ".join(
    f"(SELECT 1 FROM {t} LIMIT 1)" for t in ("fx_rates", "yields", "spreads")
)


def store_series(
    intake: Intake, downloaded: Downloaded | None, every: Sequence[Downloaded]
) -> Update:
    """Call it once the tickers are stored, with their currencies. `downloaded` is Yahoo's."""
    con, groups, files = intake.con, needed_groups(intake), intake.files
    before = select(con, "FROM internal.needed_series")
    named = {*groups, *before["name"], *(name for name in files.overrides if ":" in name)}
    update = Update(findings={group: [] for group in named})
    if not (named or any(s.files for s in files.series) or con.execute(_STORED).fetchall()):
        return update
    bars, errors, needed = store_bars(intake, downloaded), downloaded and downloaded.errors, []
    for sources in (with_calls(intake, sources, every) for sources in files.series):
        table, symbols = sources.table, sources.symbols(groups)
        new = sources.levels(yahoo_levels(bars, symbols, sources.home))
        new = new.filter(pl.col("date").is_in(pl.Series(intake.closed).implode()))
        old, new = table.read(con), _corrected(intake, table, new, update.findings)
        table.write(con, old, new.sort("name", "date"))
        update.changes.extend(_changes(intake, table, old, new))
        for group in filter(table.holds, sorted(groups)):
            rows, found = new.filter(GROUP.eq(group)), update.findings[group]
            first, last = rows.select(first=pl.min("date"), last=pl.max("date")).row(0)
            failed = {s: errors[s] for s in symbols.get(group, ()) if errors and s in errors}
            for got in (d for d in every if d.kind == table.setting and group in d.errors):
                if intake.closed[-1].item() not in rows.filter(source=got.source)["date"]:
                    failed[group.partition(":")[2]] = got.errors[group]
            refused = list(_refused(sources, group, lacking=not last))
            error = "; ".join(f"{symbol}: {why}" for symbol, why in failed.items()) or None
            awaited = any(map(may_pass, failed.values())) or bool(failed and last)
            if error and last == intake.closed[-1].item() and _filed(rows):
                found.append(intake.finding("next_source", f"{error}; a file serves"))
                error, awaited = None, False
            elif error:
                found.append(intake.finding("download_failed", error))
            elif not last:
                error = refused[0].detail if refused else _absent(sources, group)
                found += [] if refused else [intake.finding("no_prices", error)]
            if group == YAHOO_CURVE and last and not _filed(rows):
                fetched = downloaded and downloaded.charts.keys() >= {*symbols.get(group, ())}
                found += last_if_provisional(intake, group, bool(fetched))
            checked = check_series(table, rows, intake.expected) if last else []
            update.findings[group] = joined([*found, *refused, *checked])
            needed.append((group, first, last, error, awaited))
    after = pl.DataFrame(needed, before.schema, orient="row")
    rewrite(con, "internal.needed_series", before, after)
    return update


def _filed(rows: pl.DataFrame) -> bool:
    """Whether a file has the last day."""
    newest = rows.filter(pl.col("date") == pl.max("date"))
    return not newest["source"].str.contains(r"^yahoo( \(|$)").all()


def _absent(sources: SeriesSources, group: str) -> str:
    setting, what = f"data.{sources.table.setting}", group.partition(":")[2]
    if not sources.files and sources.yahoo is None:
        return f"{setting} is not set"
    against = f" against {sources.home}" if sources.table.setting == "fx" else ""
    return f"{setting} has nothing for {what}{against} on the days wanted"


def _refused(sources: SeriesSources, group: str, lacking: bool) -> Iterator[Finding]:
    """For a currency, its own pairs. If it is `lacking`, also those that a cross goes through."""
    for levels in sources.files:
        for name, first, last, kind, why in levels.refused.rows():
            legs = {name[:3], name[3:]}
            bridge = lacking and legs in ({sources.home, "USD"}, {sources.home, "EUR"})
            if name == group or (":" not in name and (group[3:] in legs or bridge)):
                yield Finding(np.datetime64(first), np.datetime64(last), kind, why)


def _corrected(
    intake: Intake, table: SeriesTable, rows: pl.DataFrame, findings: Findings
) -> pl.DataFrame:
    edits, names = [], set(rows["name"].unique())
    for group in filter(table.holds, intake.files.overrides):
        for o in intake.files.overrides[group]:
            if o.action not in EDITS or not len(intake.closed):
                continue
            if o.series in names and o.date in intake.closed:
                edits.append((o.date.item(), o.series, o.given, "override"))
            elif intake.closed[0] <= o.date <= intake.closed[-1]:
                shut = "a day when the exchange was shut"
                fault = shut if o.series in names else f"{o.series}, which no source has"
                detail = f"the overrides file names {fault}"
                findings[group].append(Finding(o.date, o.date, "unused_override", detail))
    if not edits:
        return rows
    rows = pl.concat([rows, pl.DataFrame(edits, LEVELS, orient="row")])
    return rows.unique(["date", "name"], keep="last").drop_nulls("value")


def _changes(
    intake: Intake, table: SeriesTable, old: pl.DataFrame, new: pl.DataFrame
) -> Iterator[Change]:
    old, new = (rows.select("date", "name", "value", GROUP) for rows in (old, new))
    both = pl.concat([old, new])
    for group in both.filter(both.is_unique())["group"].unique().sort():
        before, after = old.filter(group=group), new.filter(group=group)
        for change in quote_changes(group, "returns", before, after, intake.expected, MAX_CARRY):
            if before.is_empty() or after.is_empty():  # its holdings gain or lose their model
                change = replace(change, first=intake.calendar.days[0].item())
            yield replace(change, reason=change.reason.replace("returns", f"{table.noun}s", 1))
