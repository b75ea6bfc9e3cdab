"""Stored series as they go into a `Market`."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from risk.arrays import Dates, Floats
from risk.market.market import Market
from storage.ingest.history import among
from storage.ingest.series_tables import TABLES
from storage.warehouse.published import Connection
from storage.warehouse.schema import has_table
from storage.warehouse.tables import select

_SUSPECTS = """
    SELECT ticker, date, end_date, kind FROM data_issues
    WHERE suspect AND NOT accepted AND list_contains(?::VARCHAR[], ticker) ORDER BY date, kind
"""


@dataclass(frozen=True)
class StoredSeries:
    """Some groups of series. `load_market` starts its rows with the earliest of their dates."""

    groups: Collection[str] = ()
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)  # date, name, value: as in the market
    errors: Mapping[str, str] = field(default_factory=dict)  # by group
    awaited: frozenset[str] = frozenset()

    @property
    def first(self) -> list[dt.date]:
        """Its first date, if it has any."""
        return [self.rows.select(pl.min("date")).item()] if len(self.rows) else []

    def into(self, market: Market, con: Connection) -> Market:
        """The market with these series, their errors and their suspect quotes."""
        if not self.groups:
            return market
        days, suspects = market.days[: len(market)], dict(market.suspects)
        for group, since, until, kind in con.execute(_SUSPECTS, [sorted(self.groups)]).fetchall():
            ends = [(day, kind) for day in sorted({since, until}) if day <= days[-1].item()]
            suspects[group] = [*suspects.get(group, ()), *ends]
        parts = self.rows.partition_by("name", as_dict=True) if len(self.rows) else {}
        series = {name: _by_day(rows, days) for (name,), rows in sorted(parts.items())}
        return replace(
            market,
            series={**market.series, **series},
            unavailable={**market.unavailable, **self.errors},
            awaited=market.awaited | self.awaited,
            suspects={name: found for name, found in suspects.items() if found},
        )


def needed_series(con: Connection) -> pl.DataFrame:
    """The groups that the last run needed: name, first_date, last_date, error and awaited."""
    if has_table(con, "needed_series"):
        return select(con, "FROM internal.needed_series")
    return pl.DataFrame(schema={"name": str, "last_date": pl.Date, "error": str, "awaited": bool})


def stored_series(con: Connection) -> StoredSeries:
    """The exchange rates, yields and spreads that the last run needed."""
    needed = needed_series(con)
    if needed.is_empty():
        return StoredSeries()
    groups = needed["name"].to_list()
    rows = pl.concat(
        table.read(con, groups).select("date", "name", pl.col("value") * table.scale)
        for table in TABLES
    )
    errors = dict(needed.select("name", "error").drop_nulls().rows())
    return StoredSeries(groups, rows, errors, frozenset(needed.filter("awaited")["name"]))


def _by_day(rows: pl.DataFrame, days: Dates) -> Floats:
    dates, level = rows["date"].to_numpy(), np.full(len(days), np.nan)
    inside = among(dates, days)
    level[np.searchsorted(days, dates[inside])] = rows["value"].to_numpy()[inside]
    return level
