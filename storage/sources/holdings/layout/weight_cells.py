"""Weights, which may be written as fractions or as percentages."""

import re

import polars as pl

from storage.errors import InputError
from storage.sources.tables.grid import shown
from storage.sources.tables.numbers import read_numbers
from storage.sources.tables.table import Table

# Past these, weights without a percent sign may well be percentages.
_MOST_WEIGHT, _MOST_GROSS_WEIGHT = 3.0, 10.0


def read_weight_cells(
    table: Table, column: int, cells: pl.Series, lines: pl.Series, books: pl.Series | None = None
) -> list[float | None]:
    """Weights as fractions. `books` tells apart the rows of different dates."""
    weights = read_numbers(table, cells, lines, "weight", percent=True)
    signed = cells.str.contains("%", literal=True).fill_null(False)
    unit = table.source.unit
    if not unit and re.search(r"(?i)%|percent|pct", table.header.cells[column]):
        # A spreadsheet stores 25% as 0.25, under whatever header.
        gross = weights.filter(~signed).abs().sum() / (1 if books is None else books.n_unique())
        unit = None if 0 < gross <= 3 and not table.grid.separator else "percent"
        if unit is None:
            raise _unit_unclear(table, cells, lines, weights.abs().arg_max() or 0)
    weights = (weights / 100).zip_with(signed | (unit == "percent"), weights)
    if not unit:
        frame = pl.DataFrame({"size": weights.abs().set(signed, 0.0), "book": books})
        over = frame.select(pl.col("size").sum().over("book") > _MOST_GROSS_WEIGHT).to_series()
        if over.any() or (frame["size"] > (1 if signed.any() else _MOST_WEIGHT)).any():
            raise _unit_unclear(table, cells, lines, frame["size"].arg_max() or 0)
    return weights.to_list()


def _unit_unclear(table: Table, cells: pl.Series, lines: pl.Series, at: int) -> InputError:
    return table.error(
        lines[at],
        f"the weight {shown(cells[at])} may be a percentage or a fraction. "
        "Set `unit: percent` or `unit: fraction`.",
    )
