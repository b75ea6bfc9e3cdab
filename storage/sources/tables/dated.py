"""Tables with a date on every row: prices, rates, volatilities, splits and overrides."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from storage.errors import InputError
from storage.sources.spec import FileSource
from storage.sources.tables.dates import dates_in, is_date, is_serial
from storage.sources.tables.grid import Row, shown
from storage.sources.tables.load import load_tables
from storage.sources.tables.names import Vocabulary, key
from storage.sources.tables.numbers import is_blank, is_figure
from storage.sources.tables.table import Table, matches

SUMMARY = re.compile(
    r"(?i)^\W*((sub|grand)[- ]?)?(totals?|sum(me)?|average|avg|mean|median|m(in|ax)(imum)?|count)\b"
)
_MOST_SKIPPED = 100_000


@dataclass(frozen=True)
class Dated:
    """The rows of a table that have a date."""

    table: Table
    dates: pl.Series
    skipped: tuple[Row, ...]


def dated_tables(source: FileSource, words: Vocabulary) -> Iterator[Table]:
    """Each file's table, with the further rows of its header moved to `above`."""
    for table in load_tables(source, words, partial(_header, source, words), "a date column"):
        if not table.grid.typed:
            lower = []
            for row in table.grid.head(3).rows():
                if any(is_date(cell) or is_figure(cell) for cell in row.cells):
                    break
                lower.append(row)
            if lower:
                grid = table.grid.after(lower[-1].line)
                table = replace(table, above=(*table.above, *lower), grid=grid)
        yield table


def _header(source: FileSource, words: Vocabulary, top: list[Row]) -> Row | None:
    """The last row to name a date column before dates begin, or else the row just before them."""
    named, column = None, 0
    for i, row in enumerate(top):
        dated = any(map(is_date, row.cells[:50]))
        if (
            named
            and len(row.filled) > 1
            and (is_date(row.get(column)) or is_serial(row.get(column)))
        ):
            return named
        if len(row.cells) < 2 and not (i and key(top[i - 1].cells[0]) in ("ticker", "price")):
            continue
        if not dated and (found := matches(row.cells, "date", words, source)):
            named, column = row, found[0]
        elif not named and i and is_date(row.cells[0]) and any(map(is_figure, row.cells[1:])):
            before = top[i - 1]
            fits = any(before.cells[1:]) and not any(map(is_date, before.cells[:50]))
            if fits and "date" not in source.columns and not is_figure(before.cells[-1]):
                return before
    return named


def date_columns(table: Table) -> list[int]:
    """Several where series stand side by side, each with its own dates."""
    found = matches(table.header.cells, "date", table.words, table.source)
    if found:
        return found
    if not table.grid.typed:
        return [0]
    types = table.grid.frame.dtypes[1:]
    if types.count(pl.Date()) != 1 or "date" in table.source.columns:
        raise table.lacks("date")
    return [types.index(pl.Date())]


def dated_rows(table: Table, column: int, values: Sequence[int]) -> Dated:
    """Leave out blank rows, repeated headers, totals and footers, but no row with a value."""
    grid = table.grid
    dates = table.dates(grid.column(column), grid.lines)
    skipped = []
    if dates.has_nulls():
        undated = grid.where(dates.is_null())
        if grid.typed or len(date_columns(table)) > 1:  # the rest of a row is other series'
            own = pl.DataFrame(undated.columns(sorted({column, *values})))
            undated = undated.where(
                own.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
            )
        else:
            undated = undated.where(pl.col("cells").list.join("").str.contains(r'[^\s"]'))
        grid = grid.where(dates.is_not_null())
        last = grid.lines[-1] if len(grid) else None
        skipped = undated.head(min(_MOST_SKIPPED, 2_000_000 // len(table.header.cells))).rows()
        for row in skipped:
            _check_skipped(table, row, column, values, footer=last is not None and row.line > last)
        if len(undated) > len(skipped):
            raise _not_a_date(table, skipped[0], column)
    heads = (table.header, *table.above[-2:])
    width = max(max((i + 1 for i, c in enumerate(row.cells) if c), default=0) for row in heads)
    spaced = not grid.separator.strip(" ")
    table.check_widths(grid, len(table.header.cells) if spaced else max(width, 1))
    return Dated(replace(table, grid=grid), dates.drop_nulls(), tuple(skipped))


def _check_skipped(
    table: Table, row: Row, column: int, values: Sequence[int], footer: bool
) -> None:
    cell = row.get(column)
    keys = [key(c) for c in row.filled]
    if any(keys == [key(c) for c in head.filled] for head in (table.header, *table.above)):
        return
    named = matches(row.cells, "date", table.words, table.source)
    if named and len(keys) > 1 and not any(is_date(c) or is_figure(c) for c in row.cells):
        raise table.error(
            row.line,
            f"the header {shown(', '.join(row.filled))} differs from the one on line "
            f"{table.header.line}. Put each table in a file of its own.",
        )
    if SUMMARY.match(cell) or (not cell and keys and SUMMARY.match(row.filled[0])):
        return
    if footer and (cell.endswith(":") or re.fullmatch(r"[^\d#]\D*", cell)) and not is_blank(cell):
        return
    prose = len(cell.split()) > 3 and not any(map(cell.startswith, dates_in(cell)))
    remark = prose or re.match(r"#+ |#\d", cell) or re.match(r"[^\d]{4,}:", cell)
    unsplit = any(re.match(rf"{re.escape(date)}[\s,;|]+\S*\d", cell) for date in dates_in(cell))
    if not remark and (is_date(cell) or unsplit or any(is_figure(row.get(i)) for i in values)):
        raise _not_a_date(table, row, column)


def _not_a_date(table: Table, row: Row, column: int) -> InputError:
    order = table.source.date_order
    setting = f" with `date_order: {order}`" if order else ""
    return table.error(
        row.line,
        f"{shown(row.get(column))} is not a date{setting}. Write it like 2024-03-28, remove the "
        "row, or name the column of dates with `columns: {date: HEADER}`.",
    )
