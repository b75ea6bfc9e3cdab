"""The configured sources of series, with their files read."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from storage.ingest.overrides import Override
from storage.ingest.series_tables import TABLES, SeriesTable
from storage.sources.levels.crosses import home_rates
from storage.sources.levels.files import LEVELS, NO_LEVELS, Levels, read_levels
from storage.sources.levels.names import group_of, pair_of, series_name
from storage.sources.levels.yahoo import symbols_of
from storage.sources.spec import DataSettings, FunctionSource

GROUP = pl.col("name").str.extract(r"^[^:]*:[^:]*", 0).alias("group")


@dataclass(frozen=True)
class SeriesSources:
    """Those of one table."""

    table: SeriesTable
    home: str
    files: tuple[Levels, ...]
    yahoo: int | None  # how many of the files come before Yahoo, if it is a source
    ahead: pl.DataFrame  # what those give, or else all of them
    functions: Mapping[int, FunctionSource]  # by their places among `files`, empty until called

    def with_files(self, files: Sequence[Levels]) -> "SeriesSources":
        ahead = _combined(self.table, [levels.rows for levels in files[: self.yahoo]], self.home)
        return replace(self, files=tuple(files), ahead=ahead)

    def groups_in(self, rows: pl.DataFrame) -> set[str]:
        """Those that one source's rows give."""
        return set(map(group_of, _combined(self.table, [rows], self.home)["name"].unique()))

    def symbols(self, groups: Collection[str]) -> dict[str, list[str]]:
        """Yahoo's, for each of the groups that it is asked for: those that no earlier file has."""
        if self.yahoo is None:
            return {}
        settled = set(map(group_of, self.ahead["name"].unique()))
        asked = (g for g in sorted(groups) if self.table.holds(g) and g not in settled)
        return {group: found for group in asked if (found := symbols_of(group, self.home))}

    def levels(self, from_yahoo: pl.DataFrame) -> pl.DataFrame:
        if self.yahoo is None or (self.yahoo == len(self.files) and from_yahoo.is_empty()):
            return self.ahead
        frames = [levels.rows for levels in self.files]
        frames.insert(self.yahoo, from_yahoo)
        return _combined(self.table, frames, self.home)


def read_series(data: DataSettings) -> tuple[SeriesSources, ...]:
    found, home = [], data.currency.upper()
    for table in TABLES:
        listed = data.sources_of(table.setting)
        own = [source for source in listed if source != "yahoo"]
        functions = {i: s for i, s in enumerate(own) if isinstance(s, FunctionSource)}
        files = [
            NO_LEVELS if isinstance(s, FunctionSource) else read_levels(s, table.setting, home)
            for s in own
        ]
        yahoo = listed.index("yahoo") if "yahoo" in listed else None
        found.append(
            SeriesSources(table, home, (), yahoo, NO_LEVELS.rows, functions).with_files(files)
        )
    return tuple(found)


def _combined(table: SeriesTable, frames: Sequence[pl.DataFrame], home: str) -> pl.DataFrame:
    """On each day, a series is from the first source that has it."""
    if not frames:
        return LEVELS.to_frame()
    if table.setting == "fx":
        return home_rates(frames, home)
    return pl.concat(frames).unique(["date", "name"], keep="first", maintain_order=True)


def last_series_date(
    sources: Sequence[SeriesSources], groups: Collection[str], end: dt.date | None
) -> dt.date | None:
    """The last day that files have for any of the groups; None if one is downloaded."""
    if not groups or any(
        s.symbols(groups) or (s.functions and any(map(s.table.holds, groups))) for s in sources
    ):
        return None
    rows = pl.concat([s.levels(LEVELS.to_frame()) for s in sources])
    rows = rows.filter(GROUP.is_in(sorted(groups)), pl.col("date") <= (end or dt.date.max))
    return rows.select(pl.col("date").max()).item()


def by_group(
    overrides: Mapping[str, list[Override]], priced: Collection[str], home: str
) -> dict[str, list[Override]]:
    """With those of series under their groups. A pair stands for its foreign currency."""
    found: dict[str, list[Override]] = {}
    for ticker, rows in overrides.items():
        pair = None if ticker in priced else pair_of(ticker)
        if pair and home in (pair[:3], pair[3:]):
            power = -1 if pair[:3] == home else 1
            ticker = f"fx:{pair[3:] if power < 0 else pair[:3]}"
            rows = [replace(o, adj_close=o.given and o.given**power, close=None) for o in rows]
        if ":" in ticker:
            name = series_name(ticker)
            ticker, rows = group_of(name), [replace(o, series=name) for o in rows]
        found.setdefault(ticker, []).extend(rows)
    return found
