"""Columns for the tables: NaN and negative codes become NULL, and text is stored once."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from risk.arrays import Ints

KEY = ("portfolio", "model", "horizon", "confidence")


def frame(keys: pl.DataFrame, rows: Ints, **columns: pl.Series | NDArray) -> pl.DataFrame:
    """These rows of `keys`, and the columns beside them."""
    return keys[rows].hstack([_column(values).alias(name) for name, values in columns.items()])


def words(choices: Sequence[str], codes: NDArray) -> pl.Series:
    """choices[code], and NULL for a negative code."""
    kind = pl.Enum(list(dict.fromkeys(choices)))
    return pl.Series([None, *choices], dtype=kind).gather(np.maximum(codes, -1) + 1)


def counts(values: NDArray) -> pl.Series:
    return pl.Series(values).scatter(np.flatnonzero(values < 0), None)


def _column(values: pl.Series | NDArray) -> pl.Series:
    if isinstance(values, pl.Series):
        return values
    if values.dtype.kind != "f":
        return pl.Series(values)
    finite = np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values
    return pl.Series(finite, nan_to_null=True)
