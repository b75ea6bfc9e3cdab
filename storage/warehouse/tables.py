"""The few ways in which rows get into and out of tables. Table names are the code's own."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import polars as pl
import pyarrow as pa

from storage.warehouse.published import Connection, Parameters


def select(con: Connection, query: str, parameters: Parameters = None) -> pl.DataFrame:
    return pl.DataFrame(con.sql(query, params=parameters).to_arrow_table())


@contextmanager
def registered(con: Connection, name: str, rows: pa.Table | pl.DataFrame) -> Iterator[None]:
    """Let SQL read `rows` under this name."""
    con.register(name, rows.rechunk().to_arrow() if isinstance(rows, pl.DataFrame) else rows)
    yield
    con.unregister(name)


def insert(con: Connection, table: str, rows: pa.Table | pl.DataFrame) -> None:
    if len(rows):
        with registered(con, "inserted", rows):
            con.execute(f"INSERT INTO {table} BY NAME FROM inserted")


def replace_all(con: Connection, table: str, rows: pa.Table | Sequence[Mapping[str, Any]]) -> None:
    con.execute(f"DELETE FROM {table}")
    insert(con, table, rows if isinstance(rows, pa.Table) else pa.Table.from_pylist(rows))


def rewrite(con: Connection, table: str, old: pl.DataFrame, new: pl.DataFrame) -> None:
    """Turn a small table's contents from `old` into `new`, writing only the rows that differ."""
    gone = old.join(new, on=old.columns, how="anti", nulls_equal=True)
    if len(gone):
        same = " AND ".join(f't."{c}" IS NOT DISTINCT FROM gone."{c}"' for c in old.columns)
        with registered(con, "gone", gone):
            con.execute(f"DELETE FROM {table} t USING gone WHERE {same}")
    added = new.join(old, on=old.columns, how="anti", nulls_equal=True, maintain_order="left")
    insert(con, table, added)


def delete_slices(
    con: Connection, table: str, slices: Sequence[Mapping[str, Any]], only: str = "true"
) -> None:
    """Each slice has the dates `first` and `last`, and values for some other columns."""
    if not slices:
        return
    same = " AND ".join(f"t.{key} = s.{key}" for key in slices[0] if key not in ("first", "last"))
    with registered(con, "slices", pa.Table.from_pylist(slices)):
        con.execute(
            f"DELETE FROM {table} t USING slices s "
            f"WHERE {same} AND t.date BETWEEN s.first AND s.last AND t.date >= ? AND {only}",
            [min(piece["first"] for piece in slices)],
        )
