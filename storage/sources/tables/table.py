"""A header with the rows under it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from storage.errors import InputError
from storage.sources.spec import FileSource
from storage.sources.tables.dates import read_dates
from storage.sources.tables.grid import Grid, Row, shown
from storage.sources.tables.names import Vocabulary, key

SCALED = re.compile(r"[(\[].*(000|thousand|million|\b(k|m|mm|mn|bps?)\b)", re.IGNORECASE)


def matches(header: Sequence[str], name: str, words: Vocabulary, source: FileSource) -> list[int]:
    """The columns that go by the best of the spellings of `name`, or by the user's."""
    if given := source.columns.get(name):
        exact = [i for i, cell in enumerate(header) if cell.casefold() == given.strip().casefold()]
        return exact or [i for i, cell in enumerate(header) if cell and key(cell) == key(given)]
    taken = {given.strip().casefold() for given in source.columns.values()}
    keys = ["" if cell.casefold() in taken else key(cell) for cell in header]
    best = next((word for word in words[name] if word in keys), None)
    return [i for i, found in enumerate(keys) if found == best]


@dataclass(frozen=True)
class Table:
    path: Path
    source: FileSource
    words: Vocabulary
    header: Row
    above: tuple[Row, ...]  # titles, and the upper rows of a header that has several
    grid: Grid

    def place(self, line: int) -> str:
        if self.grid.typed:
            return f"{self.path}, row {line}" if line else str(self.path)
        return f"{self.path}, line {line}"

    def error(self, line: int, complaint: str) -> InputError:
        return InputError(f"{self.place(line)}: {complaint}")

    def find(self, name: str, among: dict[int, str] | None = None) -> int | None:
        """The column that holds `name`, if any, in the header or `among` some labelled columns."""
        labels = among or dict(enumerate(self.header.cells))
        places = list(labels)
        found = [places[i] for i in matches(list(labels.values()), name, self.words, self.source)]
        if not found:
            if name in self.source.columns:
                raise self.lacks(name)
            return None
        title = labels[found[0]]
        if len(found) > 1:
            first = self.grid.column(found[0])
            if not all(first.equals(self.grid.column(i)) for i in found[1:]):
                titles = " and ".join(shown(labels[i]) for i in found[:3])
                raise self.error(
                    self.header.line,
                    f"{titles} could each be the {name}. Give them different headers, and name "
                    f"the right one with `columns: {{{name}: HEADER}}`.",
                )
        if SCALED.search(title):
            raise self.error(
                self.header.line,
                f"{shown(title)} seems to be scaled. Write the figures in full.",
            )
        return found[0]

    def require(self, name: str) -> int:
        column = self.find(name)
        if column is None:
            raise self.lacks(name)
        return column

    def lacks(self, name: str) -> InputError:
        given = self.source.columns.get(name)
        headers = ", ".join(map(shown, self.header.filled[:20]))
        return self.error(
            self.header.line,
            f"no column {shown(given) if given else 'for ' + name} among {headers}. "
            f"Name it with `columns: {{{name}: HEADER}}`.",
        )

    def dates(self, cells: pl.Series, lines: pl.Series) -> pl.Series:
        def blame(cell: str, complaint: str) -> InputError:
            return self.error(lines.filter(cells.cast(pl.String) == cell)[0], complaint)

        return read_dates(cells, self.source.date_order, blame)

    def check_widths(self, rows: Grid, width: int) -> None:
        """Refuse rows whose cells may not be under their headers."""
        if not rows.separator or not len(rows):
            return
        sizes = rows.frame["cells"].list.len()
        long = rows.where(sizes > width)
        spilt = long.frame["cells"].list.slice(width).list.join("").str.contains(r'[^\s"]')
        if len(long) and not spilt.any() and len(long) < len(rows) / 2:
            # An extra separator pushes out an empty last cell, and leaves only this trace.
            spilt = long.column(width - 1).is_not_null() & (
                rows.where(sizes <= width).column(width - 1).is_not_null().sum() == 0
            )
        if spilt.any():
            row = long.where(spilt).head(1).rows()[0]
            raise self.error(
                row.line,
                f"{shown(rows.separator.join(row.cells))} has more cells than the header's "
                f"{width}. Put quotes around a cell that holds {rows.separator!r}.",
            )
        if not rows.separator.strip(" ") and (sizes < width).any():
            raise self.error(
                rows.lines.filter(sizes < width)[0],
                "a cell is missing, and blanks alone do not show which. Write NA in its place.",
            )
        cut = len(rows) > 1 and rows.lines[-1] == rows.unterminated
        if cut and sizes[-1] < min(width, sizes[:-1].min()):  # type: ignore[type-var]
            raise self.error(
                rows.unterminated,
                "the file ends in the middle of a row. Export it again, or complete the row.",
            )
