"""The few ways in which rows get into and out of tables. Table names are the code's own."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from storage.warehouse.published import Connection


@contextmanager
def registered(con: Connection, name: str, rows: pa.Table) -> Iterator[None]:
    con.register(name, rows)
    yield
    con.unregister(name)


def insert(con: Connection, table: str, rows: pa.Table) -> None:
    if rows.num_rows:
        with registered(con, "inserted", rows):
            con.execute(f"INSERT INTO {table} BY NAME FROM inserted")


def replace_all(con: Connection, table: str, rows: pa.Table | Sequence[Mapping[str, Any]]) -> None:
    con.execute(f"DELETE FROM {table}")
    insert(con, table, rows if isinstance(rows, pa.Table) else pa.Table.from_pylist(rows))


def delete_portfolios(con: Connection, table: str, portfolios: Sequence[str]) -> None:
    con.execute(f"DELETE FROM {table} WHERE portfolio IN (SELECT unnest(?))", [portfolios])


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
