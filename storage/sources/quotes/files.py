"""Option quotes from users' files."""

import datetime as dt
import re
from collections.abc import Collection
from dataclasses import replace

import polars as pl

from storage.errors import InputError
from storage.sources.quotes.contracts import column, contracts
from storage.sources.quotes.dating import file_date
from storage.sources.quotes.layout import chain_tables
from storage.sources.quotes.soundness import CONTRACT, KEY, SCHEMA, judged, one_root
from storage.sources.quotes.words import PRICES, SPOT
from storage.sources.spec import FileSource
from storage.sources.tables.dated import SUMMARY
from storage.sources.tables.grid import shown
from storage.sources.tables.numbers import parse_numbers, read_numbers
from storage.sources.tables.table import Table

# `saved`: the date is the file's own, and so may be a holiday after the day of the quotes.
READ = pl.Schema({**SCHEMA, "fault": pl.String(), "saved": pl.Boolean()})


def read_quotes(source: FileSource, wanted: Collection[str] | None = None) -> pl.DataFrame:
    """The quotes on the wanted underlyings, as READ. Those with no fault are unique by KEY."""
    frames = [_quotes(table, side, wanted) for table, side in chain_tables(source)]
    if not (frames := [frame for frame in frames if len(frame)]):
        return READ.to_frame()
    rows = pl.concat(frames)
    repeated = rows.select(KEY).hash_rows().is_duplicated()  # few are, and grouping all is slow
    rivals = one_root(rows.filter(repeated))
    sound = _settled(rivals.filter(pl.col("fault").is_null()), source)
    parts = rows.filter(~repeated), sound, rivals.drop_nulls("fault")
    return pl.concat(part.select(READ.names()) for part in parts)


def _quotes(table: Table, side: str | None, wanted: Collection[str] | None) -> pl.DataFrame:
    if table.find("price") is None and table.find("last") is None:
        table.require("bid"), table.require("ask")
    if not len(table.grid):
        return pl.DataFrame()
    rows = contracts(table, side)
    known = rows.select(pl.all_horizontal(pl.col(CONTRACT).is_not_null())).to_series()
    _check_unknown(replace(table, grid=table.grid.where(~known)), rows.filter(~known), wanted)
    keep = known if wanted is None else known & rows["ticker"].is_in(list(wanted))
    table, rows = replace(table, grid=table.grid.where(keep)), rows.filter(keep)
    if not len(rows):
        return rows
    lines, saved = table.grid.lines, table.find("date") is None
    rows = rows.with_columns(
        *(read_numbers(table, column(table, n), lines, n).alias(n) for n in (*PRICES, "spot")),
        date=file_date(table, rows["expiry"]) if saved else _dates(table),
        line=lines,
        place=pl.lit(table.place(1).removesuffix("1")),
        source=pl.lit(table.path.name),
        saved=saved,
    )
    above = (re.match(SPOT, cell) for row in table.above for cell in row.filled)
    title_spot = next((float(found[1]) for found in above if found), None)
    spot = pl.col("spot").fill_null(pl.lit(title_spot, pl.Float64))
    return judged(_with_stated(table, rows.with_columns(spot=pl.when(spot > 0).then(spot))))


def _check_unknown(table: Table, rows: pl.DataFrame, wanted: Collection[str] | None) -> None:
    """A row with a price and no contract is an error, unless it is a total."""
    cells = pl.DataFrame([column(table, name).cast(pl.String) for name in PRICES])
    priced = cells.select(pl.any_horizontal(pl.all().str.contains(r"^\W*\d"))).to_series()
    total = table.grid.column(0).cast(pl.String).str.contains(SUMMARY.pattern).fill_null(False)
    priced &= ~(total & rows["expiry"].is_null())  # MAX and SUM are tickers too
    if wanted is not None:
        priced &= rows["ticker"].is_in(list(wanted)).fill_null(True)
    if priced.any():
        at = priced.arg_true()[0]
        row = table.grid.where(priced).head(1).rows()[0]
        lacking = next(name for name in CONTRACT if rows[name][at] is None)
        raise table.error(
            row.line,
            f"{shown(', '.join(row.filled))} names no contract: its "
            f"{lacking.replace('ticker', 'underlying')} cannot be read. Write an OCC symbol such "
            "as AAPL260116P00150000, or give type, strike, expiry and underlying (or `ticker`).",
        )


def _dates(table: Table) -> pl.Series:
    cells, lines = column(table, "date"), table.grid.lines
    # One day alone seldom shows whether the month comes first, but the expiries beside it may.
    expiries = column(table, "expiry")
    if cells.dtype == expiries.dtype == pl.String and not table.source.date_order:
        written = r"^\d\d?/\d\d?/\d+$"
        alike = expiries.str.contains(written) & cells.str.contains(written)
        both = pl.concat([cells, expiries.filter(alike)]), pl.concat([lines, lines.filter(alike)])
        dates = table.dates(*both).head(len(cells))
    else:
        dates = table.dates(cells, lines)
    if dates.has_nulls():
        at = dates.is_null().arg_true()[0]
        raise table.error(lines[at], f"{shown(cells[at])} is not a date. Write it like 2024-03-28.")
    return dates


def _with_stated(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """With the price that serves where there is no bid and ask, and whether it is stale."""
    lines, marked = table.grid.lines, (pl.col("price") > 0).fill_null(False)
    if table.find("traded") is not None:
        traded = _trade_dates(table)
        late = traded > rows["date"] + dt.timedelta(days=1)  # in UTC an evening is the next day
        if late.any():
            at = late.arg_true()[0]
            raise table.error(
                lines[at],
                f"it has a trade on {traded[at]}, so the quotes are not those of "
                f"{rows['date'][at]}. Correct their date.",
            )
        stale = (pl.lit(traded) < pl.col("date")).fill_null(~marked)
    elif table.find("volume") is not None:
        volume = parse_numbers(table, column(table, "volume"), lines)[0]
        stale = ~marked & pl.lit(volume.fill_null(0) <= 0)
    else:  # where others have a bid and ask, a last price alone may be of any age
        stale = ~marked & pl.lit(table.find("bid") is not None)
    return rows.with_columns(stated=pl.when(marked).then("price").otherwise("last"), stale=stale)


def _trade_dates(table: Table) -> pl.Series:
    """A time of day with no date is null, and so counts as stale."""
    cells = column(table, "traded")
    try:
        return table.dates(cells, table.grid.lines)
    except InputError:  # they matter too seldom to refuse the file
        return pl.repeat(None, len(cells), dtype=pl.Date, eager=True)


def _settled(rows: pl.DataFrame, source: FileSource) -> pl.DataFrame:
    if not source.duplicates:
        price = pl.col("price")
        clashes = rows.filter((price - price.first().over(KEY)).abs() > 1e-9 * price)
        if len(clashes):
            b = clashes.row(0, named=True)
            a = rows.filter(**{name: b[name] for name in KEY}).row(0, named=True)
            raise InputError(
                f"{b['place']}{b['line']}: the {b['ticker']} {b['strike']:g} {b['type']} of "
                f"{b['expiry']} costs {b['price']:g} on {b['date']}, but {a['price']:g} in "
                f"{a['place']}{a['line']}. Remove one, or set `duplicates: first` or "
                "`duplicates: last`."
            )
    return rows.unique(KEY, keep=source.duplicates or "first", maintain_order=True)
