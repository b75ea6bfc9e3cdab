"""Tables that list holdings, in one section or in one for each account."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from storage.sources.spec import FileSource
from storage.sources.tables import limits
from storage.sources.tables.grid import Row
from storage.sources.tables.load import load_tables
from storage.sources.tables.names import Vocabulary
from storage.sources.tables.numbers import is_figure
from storage.sources.tables.table import Table, matches


def listed_tables(
    source: FileSource, words: Vocabulary, names: Sequence[str], amounts: Sequence[str]
) -> Iterator[list[Table]]:
    """For each file, a table for each different header. One has some of `names` and `amounts`."""

    def is_header(row: Row) -> bool:
        if len(row.filled) < 2 or any(map(is_figure, row.cells)):
            return False
        return all(
            any(matches(row.cells, name, words, source) for name in group)
            for group in (names, amounts)
        )

    needs = f"a {names[0]} column and one for {' or '.join(amounts)}"
    for table in load_tables(source, words, lambda top: next(filter(is_header, top), None), needs):
        limits.within(table.path, len(table.grid), limits.HOLDING_ROWS, "rows")
        if table.grid.typed:
            yield [table]
            continue
        figure = pl.element().str.contains(r'^[\s"$(+-]*[0-9][0-9.,]*[\s")]*$')
        wordy = table.grid.where(~pl.col("cells").list.eval(figure).list.any())
        headers = [table.header, *filter(is_header, wordy.rows())]
        starts = pl.Series([header.line for header in headers], dtype=pl.UInt32)
        body = table.grid.where(~table.grid.lines.is_in(starts.to_list()))
        section = starts.search_sorted(body.lines) - 1
        alike: dict[tuple[str, ...], list[int]] = {}
        for number, header in enumerate(headers):
            alike.setdefault(header.cells, []).append(number)
        yield [
            replace(table, header=headers[numbers[0]], grid=body.where(section.is_in(numbers)))
            for numbers in alike.values()
        ]
