"""The contract that each row of a chain quotes, from its symbol or else from its columns."""

import datetime as dt
import re
from typing import Any

import polars as pl

from storage.sources import symbols
from storage.sources.quotes.words import STANDARD_SIZE
from storage.sources.tables.numbers import parse_numbers
from storage.sources.tables.table import Table

_TERMS: dict[str, Any] = {"root": pl.String, "expiry": pl.Date, "type": pl.String}
_TERMS |= {"strike": pl.Float64, "ticker": pl.String, "adjusted": pl.Boolean}
_OCC = r"^(?<root>[A-Z]{1,6}[0-9]?) *(?<expiry>[0-9]{6})(?<type>[CP])(?<strike>[0-9]{8})$"


def column(table: Table, name: str) -> pl.Series:
    """Its cells, which are all null if the table lacks it."""
    at = table.find(name)
    blank = pl.repeat(None, len(table.grid), dtype=pl.String, eager=True)
    return (blank if at is None else table.grid.column(at)).alias(name)


def contracts(table: Table, side: str | None) -> pl.DataFrame:
    """root, expiry, type, strike, ticker and adjusted for each row; null where it has none."""
    found = spelt(column(table, "contract"))
    rest = found["ticker"].is_null()
    if rest.any() and table.find("strike") is not None:
        given = _from_columns(table, side, rest)
        found = found.select(pl.when(rest).then(given[n]).otherwise(n).alias(n) for n in _TERMS)
    return found.with_columns(pl.col("adjusted") | odd_size(column(table, "multiplier")))


def spelt(cells: pl.Series) -> pl.DataFrame:
    """As `contracts`, from symbols alone."""
    cells = cells.cast(pl.String).alias("cell")
    distinct = cells.drop_nulls().unique()
    known = _occ(distinct)
    rest = distinct.filter(~distinct.is_in(known["cell"].implode()))
    rows = [(text, *terms) for text in rest if (terms := _terms(text))]
    known = pl.concat([known, pl.DataFrame(rows, known.schema, orient="row")])
    return cells.to_frame().join(known, on="cell", how="left", maintain_order="left").drop("cell")


def odd_size(cells: pl.Series) -> pl.Series:
    return ~cells.cast(pl.String).str.contains(STANDARD_SIZE).fill_null(True)


def _occ(cells: pl.Series) -> pl.DataFrame:
    """Those that are plain OCC symbols, with their terms. One by one, a year's take minutes."""
    parts = cells.str.extract_groups(_OCC).struct.unnest()
    found = parts.select(
        cells,
        "root",
        expiry=("20" + pl.col("expiry")).str.to_date("%Y%m%d", strict=False),
        type=pl.when(pl.col("type") == "C").then(pl.lit("call")).otherwise(pl.lit("put")),
        strike=pl.col("strike").cast(pl.Float64) / 1000,
    ).filter(pl.col("expiry").is_not_null(), pl.col("strike") > 0)
    return found.with_columns(**_underlyings(found["root"]))


def _underlyings(roots: pl.Series) -> dict[str, pl.Series]:
    named = {root: _underlying(root) for root in roots.drop_nulls().unique()}
    return {
        "ticker": _each(roots, {root: n[0] for root, n in named.items()}, pl.String),
        "adjusted": _each(roots, {root: n[1] for root, n in named.items()}, pl.Boolean),
    }


def _each(cells: pl.Series, meaning: dict[str, Any], dtype: type[pl.DataType]) -> pl.Series:
    return cells.replace_strict(meaning, default=None, return_dtype=dtype).cast(dtype)


def _terms(text: str) -> tuple[object, ...] | None:
    try:
        c = symbols.parse_option(text.replace("|", " "))
    except ValueError:
        return None
    if c is None:
        return None
    ticker, adjusted = _underlying(c.underlying)
    root = re.sub(r"^(O:)?\W*([A-Z]*).*", r"\2", text.upper())
    return root, c.expiry, c.type, c.strike, ticker, adjusted or c.multiplier != 100


def _underlying(root: str) -> tuple[str | None, bool]:
    """Its ticker, and whether a digit marks the root as that of an adjusted contract."""
    adjusted = bool(re.fullmatch(r"[A-Z]+\d", root))
    root = root[:-1] if adjusted else root
    ticker = symbols.listed_contract(root, "call", 1, dt.date.min).underlying
    return ticker if symbols.is_ticker(ticker) else None, adjusted


def _from_columns(table: Table, side: str | None, rest: pl.Series) -> pl.DataFrame:
    lines = table.grid.lines
    roots = column(table, "underlying").cast(pl.String)
    roots = roots.fill_null(table.source.ticker) if table.source.ticker else roots
    roots = roots.str.to_uppercase().str.replace(r"^[$._]|\|.*", "")
    types = column(table, "type").cast(pl.String)
    kinds = {text: symbols.option_type(text) for text in types.drop_nulls().unique()}
    expiries = column(table, "expiry").to_frame().select(pl.when(rest).then("expiry")).to_series()
    strikes = parse_numbers(table, column(table, "strike"), lines)[0]
    return pl.DataFrame(
        {
            "root": roots.str.strip_prefix("^"),
            "expiry": table.dates(expiries, lines),
            "type": pl.Series([side] * len(lines)) if side else _each(types, kinds, pl.String),
            "strike": strikes.set(~(strikes > 0).fill_null(False), None),
            **_underlyings(roots),
        }
    )
