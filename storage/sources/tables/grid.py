"""A file's cells, before anything is known of their meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

# Ends a fraction that its file stored as a number, so that no decimal setting reinterprets it.
STORED = "e0"


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]

    def get(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Grid:
    """Rows that may differ in length.

    `frame` has `line`, and either `cells` (lists of raw text) or, from Parquet, the typed columns
    "0", "1", ... Cells are trimmed only when asked for, so unused columns cost next to nothing.
    """

    frame: pl.DataFrame
    separator: str = ""
    quoted: bool = False
    unterminated: int = 0  # the last line's number, if no line break ends it

    def __len__(self) -> int:
        return self.frame.height

    @property
    def typed(self) -> bool:
        return "cells" not in self.frame

    @property
    def lines(self) -> pl.Series:
        return self.frame["line"]

    def where(self, keep: pl.Series | pl.Expr) -> "Grid":
        return replace(self, frame=self.frame.filter(keep))

    def head(self, count: int) -> "Grid":
        return replace(self, frame=self.frame.head(count))

    def after(self, line: int) -> "Grid":
        return replace(self, frame=self.frame.slice(self.lines.search_sorted(line, "right")))

    def column(self, index: int) -> pl.Series:
        """Trimmed text with null for an empty cell, or Parquet's numbers or dates."""
        return self.columns([index])[0]

    def columns(self, indices: Sequence[int]) -> list[pl.Series]:
        return self.frame.select(self._cell(i).alias(str(i)) for i in indices).get_columns()

    def rows(self) -> list[Row]:
        """Every cell as text, for the parts of a file that are read row by row."""
        if self.typed:
            records = self.frame.iter_rows()
            return [Row(line, tuple(map(_as_text, cells))) for line, *cells in records]
        cells = pl.col("cells").list.eval(self._trimmed(pl.element()).fill_null(""))
        return [Row(n, tuple(row)) for n, row in self.frame.select("line", cells).iter_rows()]

    def _cell(self, index: int) -> pl.Expr:
        if not self.typed:
            cell = self._trimmed(pl.col("cells").list.get(index, null_on_oob=True))
        elif self.frame[str(index)].dtype == pl.String:
            cell = pl.col(str(index)).str.strip_chars()
        else:
            return pl.col(str(index))
        return cell.replace("", None)

    def _trimmed(self, cell: pl.Expr) -> pl.Expr:
        cell = cell.str.strip_chars()
        if self.quoted:
            inner = cell.str.strip_prefix('="').str.strip_prefix('"').str.strip_suffix('"')
            cell = inner.str.replace_all('""', '"', literal=True).str.strip_chars()
        return cell.str.strip_prefix("'")  # how a spreadsheet marks text


def _as_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0").replace("nan", "")
        return text + STORED if "." in text and "e" not in text else text
    return "" if value is None else str(value).strip()


def shown(cell: object) -> str:
    """A cell as an error message quotes it."""
    text = "" if cell is None else str(cell)
    if text.endswith(STORED) and text[-3:-2].isdigit():
        text = text.removesuffix(STORED)
    return repr(text if len(text) <= 60 else text[:57] + "...")
