"""The tables of series, read and written as date, name, value and source."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from storage.sources.levels.layouts import Setting
from storage.warehouse.published import Connection
from storage.warehouse.tables import rewrite, select


@dataclass(frozen=True)
class SeriesTable:
    table: str
    setting: Setting
    prefix: str  # of its series' names, whose other parts are the `keys`
    keys: tuple[str, ...]
    column: str
    scale: float  # from the table's unit to that of `Market.series`
    noun: str

    def read(self, con: Connection, groups: Collection[str] | None = None) -> pl.DataFrame:
        name = f"concat_ws(':', '{self.prefix}', {', '.join(self.keys)})"
        query = f"SELECT date, {name} AS name, {self.column} AS value, source FROM {self.table}"
        if groups is None:
            return select(con, query)
        query += f" WHERE list_contains(?::VARCHAR[], '{self.prefix}:' || {self.keys[0]})"
        return select(con, query, [sorted(groups)])

    def write(self, con: Connection, old: pl.DataFrame, new: pl.DataFrame) -> None:
        parts = pl.col("name").str.split(":").list
        keys = [parts.get(i).alias(key) for i, key in enumerate(self.keys, 1)]
        columns = [pl.col("date"), *keys, pl.col("value").alias(self.column), pl.col("source")]
        rewrite(con, self.table, old.select(columns), new.select(columns))

    def holds(self, name: str) -> bool:
        return name.startswith(f"{self.prefix}:")


TABLES = (
    SeriesTable("fx_rates", "fx", "fx", ("currency",), "rate", 1.0, "exchange rate"),
    SeriesTable("yields", "curves", "yield", ("currency", "tenor"), "par_yield", 0.01, "yield"),
    SeriesTable("spreads", "spreads", "spread", ("class",), "spread", 0.01, "spread"),
)
