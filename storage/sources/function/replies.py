"""What a function returns, as Parquet: that is its raw copy, and is read like any such file."""

import datetime as dt
import io
import sys
from typing import Any

import polars as pl
import pyarrow as pa

from storage.sources.tables.dates import is_date


class NoTableError(Exception):
    """Its message says what was returned instead."""


def as_parquet(reply: Any) -> bytes | None:
    """None for a table with no rows."""
    frame, buffer = _frame(reply), io.BytesIO()
    if frame.is_empty():
        return None
    frame.write_parquet(buffer)
    return buffer.getvalue()


def _frame(reply: Any) -> pl.DataFrame:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(reply, pandas.DataFrame | pandas.Series):
        return _from_pandas(pandas.DataFrame(reply))
    if isinstance(reply, pl.DataFrame | pl.LazyFrame):
        return reply.lazy().collect()
    if hasattr(reply, "__arrow_c_stream__") and not isinstance(reply, pl.Series | pa.ChunkedArray):
        return pl.DataFrame(pa.table(reply))
    what = "None" if reply is None else f"a value of the type {type(reply).__name__}"
    raise NoTableError(f"{what}, not a polars, pandas or Arrow table")


def _from_pandas(frame: Any) -> pl.DataFrame:
    if frame.empty:
        return pl.DataFrame()
    # A header of two levels becomes ('Close', 'AAPL'), as it does in a file that pandas saves.
    columns = [_column(str(name), values) for name, values in frame.items()]
    names = [column.name for column in columns]
    if twice := [name for name in set(names) if names.count(name) > 1]:
        raise NoTableError(f"a table with two columns named {min(twice)!r}")
    levels: dict[str, pl.Series] = {}
    for i, name in enumerate(frame.index.names):
        level = _column("", frame.index.get_level_values(i).to_series())
        if level.dtype == pl.String and name is None:
            name = "date" if is_date(level[0] or "") else "ticker"
        elif level.dtype.is_temporal() and name is None:
            name = "date"
        if name is not None and str(name).lower() not in map(str.lower, names):
            levels[str(name)] = level.alias(str(name))
    return pl.DataFrame([*levels.values(), *columns])


def _column(name: str, values: Any) -> pl.Series:
    if str(values.dtype).startswith("period"):
        values = values.dt.to_timestamp(how="end")
    elif values.dtype == object:  # Arrow would move times of several zones into the first one's
        values = values.map(_day_in_its_zone, na_action="ignore")
    try:
        array = pa.array(values, from_pandas=True)
    except pa.ArrowException:  # numbers among texts such as #N/A
        array = pa.array(values.map(str, na_action="ignore"), pa.string(), from_pandas=True)
    return pl.Series(name, array)


def _day_in_its_zone(value: Any) -> Any:
    return value.date() if isinstance(value, dt.datetime) else value
