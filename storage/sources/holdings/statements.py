"""Holdings from users' files."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import polars as pl

from risk.instruments.holding import Holding
from storage.errors import InputError
from storage.sources.holdings.kinds import holding
from storage.sources.holdings.rows import AMOUNTS, WORDS, entries
from storage.sources.spec import FileSource
from storage.sources.tables.dates import dates_in, read_dates
from storage.sources.tables.grid import Row, shown
from storage.sources.tables.listed import listed_tables
from storage.sources.tables.paths import location
from storage.sources.tables.table import Table


@dataclass(frozen=True)
class FileStatement:
    """The whole book from `date` until the next statement; with no date, on every date.

    `lone` marks a single file that only its title or name dates: it is the book on every date,
    in the shares of that one.
    """

    date: dt.date | None
    holdings: tuple[Holding, ...]
    lone: bool = False


@dataclass(frozen=True)
class _Export:
    """One file's holdings by date, under None if it has no date column."""

    table: Table
    books: dict[dt.date | None, list[Holding]]
    accounts: frozenset[str]


def read_positions(source: FileSource, currency: str = "USD") -> tuple[FileStatement, ...]:
    """The books in a file, a folder or a glob, by date, with accounts and lots added up."""
    files = listed_tables(source, WORDS, ("symbol", "description"), AMOUNTS)
    exports = [_export(tables, currency.upper()) for tables in files]
    undated = [export.table for export in exports if None in export.books]
    dates = dict(zip((t.path for t in undated), _export_dates(undated, source), strict=True))
    if undated and location(source).is_file():
        date = dates[undated[0].path]
        return (FileStatement(date, _merged(exports[0].books[None]), lone=date is not None),)
    days: dict[dt.date, list[tuple[_Export, list[Holding]]]] = {}
    for export in exports:
        for date, holdings in export.books.items():
            day = date or dates[export.table.path]
            if day is None:
                raise InputError(
                    f"{export.table.path} has no date in a column, its title or its name. "
                    "Name it like positions-2024-03-28.csv, or give the path of this one file."
                )
            _add(days.setdefault(day, []), export, holdings, day)
    return tuple(
        FileStatement(day, _merged(h for _, holdings in days[day] for h in holdings))
        for day in sorted(days)
    )


def _export(tables: list[Table], currency: str) -> _Export:
    books: dict[dt.date | None, list[Holding]] = {}
    rows = [entry for table in tables for entry in entries(table)]
    if not rows:
        raise tables[0].error(
            tables[0].header.line,
            "no holding follows the header. Add the rows, or CASH with 0 for an empty book.",
        )
    dated = any("date" in entry.text for entry in rows)
    for entry in rows:
        if dated and "date" not in entry.dates:
            raise entry.error(
                f"{shown(entry.text.get('date'))} is not a date. Give each row one like 2024-03-28."
            )
        book = books.setdefault(entry.dates.get("date"), [])
        if held := holding(entry, currency):
            book.append(held)
    accounts = frozenset(entry.text["account"] for entry in rows if "account" in entry.text)
    return _Export(tables[0], books, accounts)


def _add(
    day: list[tuple[_Export, list[Holding]]], export: _Export, held: list[Holding], date: dt.date
) -> None:
    """Add another account's file to a day, but never a second export of the same account."""
    rival = next((item for item in day if _same_account(*item, export, held)), None)
    keep = export.table.source.duplicates
    if rival and not keep:
        raise InputError(
            f"{rival[0].table.path} and {export.table.path} seem to hold the same account on "
            f"{date}. Remove one, set `duplicates: first` or `duplicates: last`, or give them "
            "an account column if they are different accounts."
        )
    if rival and keep == "last":
        day[:] = [item for item in day if item is not rival]
    if not rival or keep == "last":
        day.append((export, held))


def _same_account(a: _Export, in_a: list[Holding], b: _Export, in_b: list[Holding]) -> bool:
    if a.accounts and b.accounts:
        return bool(a.accounts & b.accounts)
    titles = [_timeless(" ".join(c for r in e.table.above for c in r.filled)) for e in (a, b)]
    if all(titles) and titles[0] != titles[1]:
        return False
    names = [(e.table.path.parent, _timeless(e.table.path.stem)) for e in (a, b)]
    return names[0] == names[1] or {h.symbol for h in in_a} == {h.symbol for h in in_b}


def _timeless(text: str) -> str:
    """A title or a name, less what differs between two exports of one account."""
    for date in dates_in(text):
        text = re.sub(re.escape(date) + r"([-_ T]\d{4,6}\b)?", " ", text)
    marks = r"\d+:\d\d(:\d\d)?( ?[ap]m)?|\(\d+\)|copy|final|corrected|revised|old|new|v\d+|[\W_]"
    return re.sub(marks, "", text.lower())


def _export_dates(tables: list[Table], source: FileSource) -> list[dt.date | None]:
    """Read together, since one export's 11/15 shows the order of another's 03/04."""
    found = [_written_date(table) for table in tables]
    cells = pl.Series([cell for cell, _ in found], dtype=pl.String)

    def blame(cell: str, complaint: str) -> InputError:
        return InputError(f"{next(place for c, place in found if c == cell)}: {complaint}")

    dates = read_dates(cells, source.date_order, blame).to_list()
    for (cell, _), date in zip(found, dates, strict=True):
        if cell and not date:
            raise blame(cell, f"{shown(cell)} is not a date. Correct it, or check `date_order`.")
    return dates


def _written_date(table: Table) -> tuple[str | None, str]:
    """The date in a file's title or else its name, and the place where it stands."""
    titles = [(row, " ".join(row.filled)) for row in table.above]
    stated = [
        (row, found[1] + (" ET" if " ET" in text else ""))
        for row, text in titles
        if (found := re.search(r"(?i)\bas[ -]?(?:of|at)\b(.*)", text)) and dates_in(found[1])
    ]
    in_name = dates_in(table.path.stem)
    written: list[tuple[str, Row, str]] = [
        (date, row, text)
        for row, text in stated or titles
        for date in dates_in(text)[: 1 if stated else None]
        if stated or not date.isdigit()  # eight digits may be an account's number
    ]
    if len({date for date, _, _ in written}) == 1:
        date, row, text = written[0]
        us = re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4})", date)
        if us and re.search(r"\bET\b", text) and not table.source.date_order:
            date = f"{us[3]}-{us[1]}-{us[2]}"  # Eastern Time goes with the month first
        return date, table.place(row.line)
    if len(set(in_name)) == 1:
        return in_name[0], str(table.path)
    if written or in_name:
        several = ", ".join(dict.fromkeys([date for date, _, _ in written] + in_name))
        raise InputError(
            f"{table.path} could be dated by any of {several}. Add a date column, "
            "or put the one date of the positions in the file's name."
        )
    return None, str(table.path)


def _merged(holdings: Iterable[Holding]) -> tuple[Holding, ...]:
    lots: dict[object, list[Holding]] = {}
    for h in holdings:
        lots.setdefault((h.symbol, h.kind, h.unit, h.contract, h.reason), []).append(h)
    merged = (group[0] if len(group) == 1 else _sum(group) for group in lots.values())
    return tuple(h for h in merged if h.amount)


def _sum(lots: list[Holding]) -> Holding:
    values = [h.value for h in lots if h.value is not None]
    return replace(
        lots[0],
        amount=math.fsum(h.amount for h in lots),
        price=next((h.price for h in lots if h.price is not None), None),
        value=math.fsum(values) if len(values) == len(lots) else None,
    )
