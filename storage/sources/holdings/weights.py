"""A portfolio's weights and rolling options, from files instead of the configuration."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from risk.instruments.holding import RollingOption
from storage.sources.holdings.layout.rows import is_total
from storage.sources.holdings.layout.weight_cells import read_weight_cells
from storage.sources.holdings.words.headers import WORDS
from storage.sources.spec import FileSource
from storage.sources.symbols import is_ticker, normal_ticker, option_type
from storage.sources.tables.grid import Row, shown
from storage.sources.tables.listed import listed_tables
from storage.sources.tables.names import TICKER, Vocabulary, spellings
from storage.sources.tables.numbers import is_figure, read_numbers
from storage.sources.tables.table import Table

_WEIGHT = (*WORDS["weight"], "position")
_STOCKS = {"ticker": TICKER, "weight": _WEIGHT}
_OPTIONS = {
    "underlying": ("underlying", *TICKER),
    "weight": _WEIGHT,
    "type": WORDS["type"],
    "maturity": spellings("maturity,tenor,years,term,time to maturity"),
    "moneyness": spellings("moneyness,moneyness %,strike/spot"),
    "dividend_yield": spellings("dividend yield,dividend yield %,div yield"),
}


@dataclass(frozen=True)
class _Weighted:
    table: Table
    rows: list[Row]
    tickers: list[str]
    weights: list[float]

    def figures(self, name: str, percent: bool) -> list[float | None]:
        column = self.table.find(name)
        cells, lines = _cells(self.rows, column)
        values = read_numbers(self.table, cells, lines, name, percent)
        signed = cells.str.contains("%").fill_null(False) | ("%" in self.table.header.get(column))
        return (values / 100).zip_with(signed, values).to_list()


def read_weights(source: FileSource) -> dict[str, float]:
    """Each ticker's weight as a fraction."""
    weights: dict[str, float] = {}
    for part in _weighted(source, _STOCKS, "ticker"):
        for row, ticker, weight in zip(part.rows, part.tickers, part.weights, strict=True):
            if ticker in weights and not source.duplicates:
                raise part.table.error(
                    row.line,
                    f"{ticker} has a second weight, {weight:g} after {weights[ticker]:g}. "
                    "Keep one row, or set `duplicates: first` or `duplicates: last`.",
                )
            if ticker not in weights or source.duplicates == "last":
                weights[ticker] = weight
    return weights


def read_rolling_options(source: FileSource) -> tuple[RollingOption, ...]:
    """Type is call or 1, put or 0. Maturity is in years, and moneyness is 1 unless given."""
    options = []
    for part in _weighted(source, _OPTIONS, "underlying"):
        table = part.table
        types, years = table.require("type"), table.require("maturity")
        if re.search(r"(?i)day|week|month", table.header.cells[years]):
            raise table.error(
                table.header.line,
                f"{shown(table.header.cells[years])} is not in years. Convert it.",
            )
        terms = [
            part.figures(n, n != "maturity") for n in ("maturity", "moneyness", "dividend_yield")
        ]
        for row, ticker, weight, maturity, moneyness, dividends in zip(
            part.rows, part.tickers, part.weights, *terms, strict=True
        ):
            cell = row.get(types)
            kind = option_type({"1": "call", "0": "put"}.get(re.sub(r"[.,]0+$", "", cell), cell))
            moneyness = 1.0 if moneyness is None else moneyness
            if kind is None:
                complaint = f"the type {shown(cell)} is unknown. Write call or 1, put or 0."
            elif maturity is None or not 0 < maturity < 30:
                complaint = (
                    f"the maturity {shown(row.get(years))} must be years, above 0 and below 30."
                )
            elif not 0 < moneyness < 10:
                complaint = f"the moneyness {moneyness:g} must be strike / spot, such as 0.95."
            elif dividends is not None and not 0 <= dividends < 0.5:
                complaint = f"the dividend yield {dividends:g} must be a fraction, such as 0.02."
            else:
                options.append(RollingOption(ticker, kind, maturity, moneyness, weight, dividends))
                continue
            raise table.error(row.line, complaint)
    return tuple(options)


def _cells(rows: list[Row], column: int | None) -> tuple[pl.Series, pl.Series]:
    cells = pl.Series([row.get(column) or None for row in rows], dtype=pl.String)
    return cells, pl.Series([row.line for row in rows], dtype=pl.UInt32)


def _weighted(source: FileSource, words: Vocabulary, name: str) -> Iterator[_Weighted]:
    for tables in listed_tables(source, words, (name,), ("weight",)):
        for table in tables:
            names, amounts = table.require(name), table.require("weight")
            rows = [row for row in table.grid.rows() if _is_weighted(row, names, amounts)]
            if not rows:
                raise table.error(table.header.line, "no row follows the header. Add the weights.")
            cells, lines = _cells(rows, amounts)
            used = table.grid.where(table.grid.lines.is_in(lines.implode()))
            table.check_widths(used, max(i for i, c in enumerate(table.header.cells) if c) + 1)
            tickers, weights = [normal_ticker(row.get(names)) for row in rows], []
            read = read_weight_cells(table, amounts, cells, lines)
            for row, ticker, weight in zip(rows, tickers, read, strict=True):
                if not is_ticker(ticker):
                    raise table.error(
                        row.line, f"{shown(row.get(names))} is not a ticker. Correct it."
                    )
                if weight is None:
                    raise table.error(
                        row.line, f"{ticker} has no weight. Give one, or remove the row."
                    )
                weights.append(weight)
            yield _Weighted(table, rows, tickers, weights)


def _is_weighted(row: Row, names: int, amounts: int) -> bool:
    label = row.get(names)
    if (
        not row.filled
        or is_total(label or row.filled[0])
        or label.endswith(":")
        or label[:1] == "#"
    ):
        return False
    return is_figure(row.get(amounts)) or is_ticker(normal_ticker(label))
