"""A chain's tables, with one contract to a row."""

import re
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from storage.errors import InputError
from storage.sources.quotes.contracts import spelt
from storage.sources.quotes.words import PRICES, SIDES, WORDS
from storage.sources.spec import FileSource
from storage.sources.tables.grid import Row
from storage.sources.tables.load import load_tables
from storage.sources.tables.names import key
from storage.sources.tables.numbers import is_figure
from storage.sources.tables.table import Table, matches


def chain_tables(source: FileSource) -> Iterator[tuple[Table, str | None]]:
    """Each file's table. One with a call and a put to a row comes twice, with the type."""
    for table in _tables(source):
        table = _one_header(table, [row for row in _wordy(table) if _is_header(row, source)])
        table.check_widths(table.grid, len(table.header.cells))
        sides = _sides(table.header.cells)
        for side, cells in sides.items():
            yield replace(table, header=Row(table.header.line, cells)), side
        if not sides:
            yield table, None


def chain_header(source: FileSource) -> Row | None:
    """The first file's header, if what it prices are options."""
    try:
        table = next(_tables(source))
    except InputError:
        return None
    cells = _sides(table.header.cells).get("call", table.header.cells)
    names = [table.grid.head(20).column(i) for i in matches(cells, "contract", WORDS, source)]
    options = matches(cells, "strike", WORDS, source) or any(
        spelt(found)["ticker"].count() for found in names
    )
    return table.header if options and _is_header(table.header, source) else None


def _tables(source: FileSource) -> Iterator[Table]:
    def header(top: list[Row]) -> Row | None:
        return next((row for row in top if _is_header(row, source)), None)

    needs = "a contract or strike column, and a price or a bid and ask"
    return load_tables(source, WORDS, header, needs)


def _is_header(row: Row, source: FileSource) -> bool:
    cells = _sides(row.cells).get("call", row.cells)
    return not any(map(is_figure, cells)) and all(
        any(matches(cells, name, WORDS, source) for name in group)
        for group in (("contract", "strike"), PRICES)
    )


def _wordy(table: Table) -> list[Row]:
    if table.grid.typed:
        return []
    first = table.grid.where(~table.grid.column(0).str.contains(r"\d").fill_null(False))
    return first.where(~pl.col("cells").list.join("").str.contains(r"\d")).head(10_000).rows()


def _one_header(table: Table, headers: list[Row]) -> Table:
    """Without its repeats of the header. Under another header, the columns would be misread."""
    for row in headers:
        if row.filled != table.header.filled:
            raise table.error(
                row.line,
                f"this header differs from the one on line {table.header.line}. "
                "Put each table in a file of its own.",
            )
    repeats = table.grid.lines.is_in([row.line for row in headers])
    return replace(table, grid=table.grid.where(~repeats))


def _sides(header: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    """The header as each side sees it, with the other's columns blank. Empty if it has no sides."""
    keys = [key(cell) for cell in header]
    if all(title in keys for title, _ in SIDES.values()):
        starts = {side: keys.index(title) for side, (title, _) in SIDES.items()}
        first, second = sorted(starts.values())

        def label(i: int, start: int) -> str:
            if i in (first, second):
                return "contract" if i == start else ""
            own = (i > second) == (start == second)
            return header[i] if own or keys.count(keys[i]) == 1 else ""

        return {s: tuple(label(i, at) for i in range(len(header))) for s, at in starts.items()}
    prefixes = {side: re.compile(prefix) for side, (_, prefix) in SIDES.items()}
    if not all(any(map(prefix.match, header)) for prefix in prefixes.values()):
        return {}
    shared = ["" if any(p.match(cell) for p in prefixes.values()) else cell for cell in header]
    return {
        side: tuple(p.sub("", c) if p.match(c) else s for c, s in zip(header, shared, strict=True))
        for side, p in prefixes.items()
    }
