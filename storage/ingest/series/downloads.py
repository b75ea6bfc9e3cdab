"""What to ask Yahoo for, and the series that its bars give."""

from collections.abc import Mapping, Sequence

import polars as pl

from storage.ingest.currencies import needed_currencies
from storage.ingest.downloads import Downloaded, Job, RateLimit, Request
from storage.ingest.feeds import OVERLAP, RELOAD_AFTER, YAHOO
from storage.ingest.intake import Intake
from storage.ingest.provisional import is_due
from storage.ingest.series_tables import TABLES
from storage.sources.levels.crosses import home_rates
from storage.sources.levels.files import LEVELS
from storage.sources.levels.names import YAHOO_TENORS, pair_of
from storage.sources.levels.yahoo import bond_equivalent, dated_right
from storage.sources.minor_units import major
from storage.warehouse.tables import rewrite, select

SERIES = "series"  # the kind of download
YAHOO_CURVE = "yield:USD"
_FETCHED = """
    SELECT symbol, fetched_on, reloaded_on, scope, max(date)
    FROM internal.series_downloads JOIN internal.series_bars USING (symbol) GROUP BY ALL
"""


def needed_groups(intake: Intake, also: Sequence[str] = ()) -> set[str]:
    """Those of holdings, and the currencies of tickers and of `also`."""
    currencies = needed_currencies(intake) | {major(code)[0] for code in also}
    groups = intake.needs.series | {f"fx:{code}" for code in currencies}
    ours = {group for group in groups if any(table.holds(group) for table in TABLES)}
    return ours - {f"fx:{intake.data.currency.upper()}"}


def groups_after(intake: Intake, earlier: Sequence[Downloaded]) -> set[str]:
    """The needed groups, with the currencies that these downloads name."""
    replies = (item for got in earlier if got.kind == "prices" for item in got.charts.items())
    named = [r.chart.currency for t, r in replies if t != intake.data.volatility]
    return needed_groups(intake, [code for code in named if code])


def plan_series(intake: Intake, earlier: Sequence[Downloaded]) -> Job | None:
    """This comes after the other downloads, since a reply may be the first to name a currency."""
    if not len(intake.closed) or all(s.yahoo is None for s in intake.files.series):
        return None
    groups = groups_after(intake, earlier)
    wanted = {s for of in intake.files.series for some in of.symbols(groups).values() for s in some}
    if not wanted:
        return None
    start, day = intake.closed[[0, -1]].tolist()
    fetched = {symbol: rest for symbol, *rest in intake.con.execute(_FETCHED).fetchall()}
    requests, early = [], is_due(intake, YAHOO_CURVE)
    for symbol in sorted(wanted):
        if symbol not in fetched:
            requests.append(Request(symbol, known=symbol in YAHOO_TENORS))
            continue
        fetched_on, reloaded_on, scope, last = fetched[symbol]
        # A pair's newest bar is always provisional.
        unsettled = early if symbol in YAHOO_TENORS else last == day and fetched_on < intake.today
        if scope != intake.scope or intake.today - reloaded_on >= RELOAD_AFTER:
            requests.append(Request(symbol, known=True))
        elif last < day or unsettled:
            requests.append(Request(symbol, True, last - OVERLAP))
    if not requests:
        return None
    limit = RateLimit.after(earlier)
    return Job(requests, start, intake.today, intake.now, limit, Downloaded(SERIES, day))


def store_bars(intake: Intake, downloaded: Downloaded | None) -> pl.DataFrame:
    """All of them. Yahoo adds and restates days, but never removes one: replies lack some."""
    con, today = intake.con, intake.today
    old = select(con, "FROM internal.series_bars")
    if not downloaded:
        return old
    before = select(con, "FROM internal.series_downloads")
    fetched, fresh = {row[0]: row for row in before.rows()}, []
    for symbol, reply in downloaded.charts.items():
        bars = reply.chart.bars.with_columns(symbol=pl.lit(symbol)).select(old.columns)
        bars = bars.filter(pl.col("close").is_finite())
        if symbol in YAHOO_TENORS:
            bars = bars.filter(pl.col("date") <= downloaded.day)
        fresh.append(bars)
        reloaded = (today, intake.scope) if reply.whole else fetched[symbol][2:]
        fetched[symbol] = (symbol, downloaded.day, *reloaded)
    new = pl.concat([old, *fresh]).unique(["symbol", "date"], keep="last", maintain_order=True)
    rewrite(con, "internal.series_bars", old, new)
    after = pl.DataFrame(list(fetched.values()), before.schema, orient="row")
    rewrite(con, "internal.series_downloads", before, after)
    return new


def yahoo_levels(bars: pl.DataFrame, symbols: Mapping[str, list[str]], home: str) -> pl.DataFrame:
    """The groups of one table, as a file of them would be read."""
    symbol, close = pl.col("symbol"), pl.col("close")
    asked = sorted({name for some in symbols.values() for name in some})
    bars = bars.filter(symbol.is_in(asked)).with_columns(source=pl.lit(YAHOO))
    if bars.is_empty():
        return LEVELS.to_frame()
    if asked[0] in YAHOO_TENORS:
        value = pl.when(symbol == "^IRX").then(bond_equivalent(close)).otherwise(close)
        name = "yield:USD:" + symbol.replace_strict(YAHOO_TENORS)
        return bars.with_columns(name=name, value=value).select(LEVELS.names())
    pairs = symbol.replace_strict({name: pair_of(name) for name in asked})
    quotes = dated_right(bars.with_columns(name=pairs, value=close)).select(LEVELS.names())
    rates = home_rates([quotes], home).filter(pl.col("name").is_in(list(symbols)))
    return rates.with_columns(name=pl.col("name").str.slice(3) + home)
