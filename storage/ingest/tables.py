"""Frames into the store's tables. Table names and conditions are constants of the callers."""

from contextlib import AbstractContextManager

import polars as pl
from duckdb import DuckDBPyConnection

from storage.warehouse import tables


def incoming(con: DuckDBPyConnection, frame: pl.DataFrame) -> AbstractContextManager[None]:
    """Let SQL read `frame` under the name `incoming`."""
    return tables.registered(con, "incoming", frame.to_arrow())


def insert(con: DuckDBPyConnection, table: str, rows: pl.DataFrame) -> None:
    tables.insert(con, table, rows.to_arrow())


def select(con: DuckDBPyConnection, query: str, values: object = None) -> pl.DataFrame:
    return pl.DataFrame(con.sql(query, params=values).to_arrow_table())


def read(con: DuckDBPyConnection, table: str) -> pl.DataFrame:
    return select(con, f"SELECT * FROM {table}")


def rewrite(con: DuckDBPyConnection, table: str, old: pl.DataFrame, new: pl.DataFrame) -> None:
    """Turn a small table's contents from `old` into `new`, writing only the rows that differ."""
    gone = old.join(new, on=old.columns, how="anti", nulls_equal=True)
    if len(gone):
        same = " AND ".join(f't."{c}" IS NOT DISTINCT FROM incoming."{c}"' for c in old.columns)
        with incoming(con, gone):
            con.execute(f"DELETE FROM {table} t USING incoming WHERE {same}")
    added = new.join(old, on=old.columns, how="anti", nulls_equal=True, maintain_order="left")
    insert(con, table, added)
