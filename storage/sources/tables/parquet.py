"""Parquet files, whose columns already have names and types."""

from pathlib import Path

import polars as pl
from pyarrow import ArrowException, BufferReader
from pyarrow.parquet import read_metadata

from storage.errors import InputError
from storage.sources.tables import limits
from storage.sources.tables.grid import Grid

_DAMAGE = (
    pl.exceptions.PolarsError,
    pl.exceptions.PanicException,
    ArrowException,
    OSError,
    UnicodeError,
)


def parquet_grid(path: Path, data: bytes) -> tuple[tuple[str, ...], Grid]:
    """The column names, and the rows numbered from 1."""
    try:
        footer = read_metadata(BufferReader(data))
        size = sum(footer.row_group(i).total_byte_size for i in range(footer.num_row_groups))
        limits.within(path, size, limits.EXPANDED_BYTES, "bytes once unpacked")
        scan, rows = pl.scan_parquet(data), footer.num_rows
        schema = scan.collect_schema()
        limits.within(path, rows, limits.ROWS, "rows")
        limits.within(path, len(schema), limits.COLUMNS, "columns")
        limits.within(path, rows * len(schema), limits.CELLS, "cells")
        kept = [
            (i, name, dtype)
            for i, (name, dtype) in enumerate(schema.items())
            if not dtype.is_nested() and dtype != pl.Binary
        ]
        # By position, since polars takes a name such as ^GSPC$ for a pattern.
        columns = [_plain(pl.nth(i), dtype).alias(str(n)) for n, (i, _, dtype) in enumerate(kept)]
        stored = scan.collect()
        # A text is stored once however many rows have it, and is copied only from here on.
        texts = (c.cast(pl.String) for c in stored if c.dtype in (pl.String, pl.Categorical))
        size = sum(int(text.str.len_bytes().cast(pl.Int64).sum()) for text in texts)
        limits.within(path, size, limits.EXPANDED_BYTES, "bytes of text in its cells")
        frame = stored.select(columns)
    except _DAMAGE as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{path} is a damaged Parquet file ({reason}). Write it again.") from None
    return tuple(name for _, name, _ in kept), Grid(frame.with_row_index("line", offset=1))


def _plain(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if isinstance(dtype, pl.Datetime) and dtype.time_zone == "UTC":
        return column.dt.to_string("%Y-%m-%dT%H:%MZ")  # to be checked for a shift of the day
    if dtype in (pl.Date, pl.Datetime):
        return column.dt.date()
    if dtype.is_integer():
        return column
    if dtype == pl.Float32:
        column = column.cast(pl.String)  # 150.1 as it was meant, not 150.10000610351562
    if dtype.is_numeric():
        return column.cast(pl.Float64).fill_nan(None)
    return column.dt.to_string() if dtype.is_temporal() else column.cast(pl.String)
