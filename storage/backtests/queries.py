"""The statements of queries.sql, and the frames that they read."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files

import polars as pl
from duckdb import DuckDBPyConnection

_BLOCKS = files(__package__).joinpath("queries.sql").read_text("utf-8").split("-- name: ")[1:]
SQL = dict(block.split("\n", 1) for block in _BLOCKS)


@contextmanager
def registered(con: DuckDBPyConnection, name: str, frame: pl.DataFrame) -> Iterator[None]:
    con.register(name, frame.to_arrow())
    # No `finally`: in a failed transaction it would raise, and hide the cause. The rollback that
    # follows drops the name.
    yield
    con.unregister(name)
