"""Parquet files, whose columns already have names and types."""

from pathlib import Path

import polars as pl

from storage.errors import InputError
from storage.sources.table import limits
from storage.sources.table.grid import Grid


def parquet_grid(path: Path, data: bytes) -> tuple[tuple[str, ...], Grid]:
    """The column names, and the rows numbered from 1."""
    try:
        scan = pl.scan_parquet(data)
        schema = scan.collect_schema()
        rows = scan.select(pl.len()).collect().item()
        limits.within(path, rows, limits.ROWS, "rows")
        limits.within(path, len(schema), limits.COLUMNS, "columns")
        limits.within(path, rows * len(schema), limits.CELLS, "cells")
        kept = {n: t for n, t in schema.items() if not t.is_nested() and t != pl.Binary}
        # By position, since polars takes a name such as ^GSPC$ for a pattern.
        columns = [
            _plain(pl.nth(schema.names().index(name)), dtype).alias(str(i))
            for i, (name, dtype) in enumerate(kept.items())
        ]
        frame = scan.select(columns).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{path} is a damaged Parquet file ({reason}). Write it again.") from None
    return tuple(kept), Grid(frame.with_row_index("line", offset=1))


def _plain(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype in (pl.Date, pl.Datetime):
        return column.dt.date()
    if dtype.is_integer():
        return column
    if dtype.is_numeric():
        return column.cast(pl.Float64).fill_nan(None)
    return column.dt.to_string() if dtype.is_temporal() else column.cast(pl.String)
