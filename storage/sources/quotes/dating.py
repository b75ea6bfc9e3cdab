"""The day of a chain that has no column of dates."""

import datetime as dt
import re

import polars as pl

from storage.sources.quotes.words import STAMP
from storage.sources.spec import QuoteSource
from storage.sources.tables.dates import dates_in
from storage.sources.tables.table import Table

_BEFORE_OPEN = re.compile(r"(?i)\b((12|0?[1-8]):\d\d|0?9:[0-2]\d)(:\d\d)? ?AM\b")


def file_date(table: Table, expiries: pl.Series) -> dt.date:
    """From the settings, a stamp above the header, or the file's name. It may be a holiday."""
    if isinstance(table.source, QuoteSource) and table.source.date:
        return table.source.date
    for row in table.above:
        text = ", ".join(row.filled)
        if re.search(STAMP, text) and len(found := _dates(table, text, row.line)) == 1:
            return found[0] - dt.timedelta(days=bool(_BEFORE_OPEN.search(text)))
    # A name often has an expiry in it, which nothing tells from the day of the quotes.
    first = expiries.sort()[0]
    named = [d for d in _dates(table, table.path.stem, table.header.line) if d < first]
    if len(named) == 1:
        return named[0]
    raise table.error(
        table.header.line,
        "nothing says which day these quotes are of. Add a date column, or set `date: 2024-03-28`.",
    )


def _dates(table: Table, text: str, line: int) -> list[dt.date]:
    cells = pl.Series(dates_in(text), dtype=pl.String)
    return table.dates(cells, pl.Series([line] * len(cells))).drop_nulls().unique().to_list()
