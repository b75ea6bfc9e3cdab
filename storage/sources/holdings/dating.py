"""The date of a file's book: from a column, the text around its tables, or its name."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from storage.errors import InputError
from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.words import labels
from storage.sources.spec import FileSource
from storage.sources.tables.dates import dates_in, read_dates
from storage.sources.tables.grid import Row, shown

_QUOTES_SPAN = dt.timedelta(days=7)


@dataclass(frozen=True)
class Written:
    """A date as a file has it, with where and why. A `slight` one is dropped if it is unclear."""

    cell: str
    place: str
    why: str
    slight: bool = False


def column_dates(
    rows: list[Entry], source: FileSource
) -> tuple[list[dt.date] | None, dt.date | None]:
    """Each row's book, if a column dates them; or else the day of the newest quote, if any."""
    name = next((n for n in ("date", "quote_date") if any(n in e.text for e in rows)), None)
    if not name or not (section := next(e for e in rows if name in e.text).section):
        return None, None
    table = section.table
    cells = pl.Series([entry.text.get(name) for entry in rows], dtype=pl.String)
    days_of: dict[tuple[str, str | None], set[str]] = defaultdict(set)
    for entry in rows:
        if name in entry.text:
            days_of[entry.name, entry.text.get("account")].add(entry.text[name])
    repeated = any(len(days) > 1 for days in days_of.values())
    try:
        dates = table.dates(cells, pl.Series([entry.row.line for entry in rows])).to_list()
    except InputError:
        if name == "date" or repeated:
            raise
        return None, None
    days = sorted({date for date in dates if date})
    if name == "quote_date" and not repeated:
        return None, max(days, default=None)
    priced = all("price" in e.figures or "quantity" not in e.figures for e in rows)
    priced = priced and any("price" in entry.figures for entry in rows)
    if len(days) > 1 and priced and not repeated and "date" not in source.columns:
        # No security is in two of these books, so the dates seem to be the rows' own.
        column, newest = section.column(name), dates.count(days[-1]) / len(dates)
        if newest > 0.7 or (column and (newest > 0.5 or days[-1] - days[0] <= _QUOTES_SPAN)):
            return None, days[-1]
        if column:  # as the first column, it is more likely the key of the books
            title = section.header.cells[column]
            raise table.error(
                section.header.line,
                f"{shown(title)} may date the books or the purchases. Say which, with "
                f"`columns: {{date: {title}}}` or `columns: {{opened: {title}}}`.",
            )
    for entry, date in zip(rows, dates, strict=True):
        if date is None and (len(days) != 1 or name in entry.text):
            cell = shown(entry.text.get(name))
            raise table.error(
                entry.row.line, f"{cell} is not a date. Give each row one like 2024-03-28."
            )
    return [date or days[0] for date in dates], None


def written_date(
    path: Path,
    source: FileSource,
    above: Sequence[Row],
    below: Sequence[Row],
    quoted: dt.date | None,
) -> Written | None:
    """The surest date in the text above the holdings, in the name, or in the text below."""
    titles, footers = _found(path, source, above), _found(path, source, below)
    name = [Written(cell, str(path), "the file's name") for cell in dates_in(path.stem)]
    quotes = [Written(str(quoted), str(path), "the newest date in its rows")] if quoted else []
    titled = titles["stated"] or titles["period"] or titles["plain"]
    for found in (titled, quotes, [] if titled else titles["printed"], name):
        if len({written.cell for written in found}) == 1:
            return found[0]
    if several := dict.fromkeys(w.cell for w in (titled or titles["printed"]) + name):
        raise InputError(
            f"{path} could be dated by any of {', '.join(several)}. Add a date column, "
            "or put the one date of the positions in the file's name."
        )
    for found in (footers["stated"], footers["printed"]):
        if len({written.cell for written in found}) == 1:
            return Written(found[0].cell, found[0].place, found[0].why, slight=True)
    # Six digits are a date only at the end of a name, and only with the year first.
    if short := re.search(r"[-_ ]([23]\d)([01]\d)([0-3]\d)( ?\(\d+\))?$", path.stem):
        day = f"20{short[1]}-{short[2]}-{short[3]}"
        if day <= str(dt.date.today()):
            return Written(day, str(path), "the file's name", slight=True)
    return None


def _found(path: Path, source: FileSource, rows: Sequence[Row]) -> dict[str, list[Written]]:
    found: dict[str, list[Written]] = defaultdict(list)
    for row in rows:
        text = " ".join(cell for cell in row.filled if not re.fullmatch(r"-?\d*[.,]\d+(e0)?", cell))
        for kind, cell in _dates(text):
            order = "" if source.date_order else _order(cell, text)
            if order and (part := re.fullmatch(r"(\d\d?)[./](\d\d?)[./](\d{4})", cell)):
                month, day = (part[1], part[2]) if order == "mdy" else (part[2], part[1])
                cell = f"{part[3]}-{month:0>2}-{day:0>2}"
            why = f"line {row.line}, {shown(text)}"
            found[kind].append(Written(cell, f"{path}, line {row.line}", why))
    return found


def _order(cell: str, text: str) -> str:
    """American time zones go with the month first, and points with the day first."""
    return "dmy" if "." in cell else "mdy" if re.search(r"\b(ET|E[SD]T)\b", text) else ""


def _dates(text: str) -> Iterator[tuple[str, str]]:
    cells = dates_in(text)
    if not cells:
        return
    stated = next((m for m in labels.AS_OF.finditer(text) if dates_in(m["rest"])), None)
    between = text.partition(cells[0])[2].partition(cells[1])[0] if len(cells) == 2 else ""
    english = stated and stated[1].lower().startswith("as")
    if labels.PERIOD.match(between) and not english:
        yield "period", cells[1]
    elif stated and (english or not labels.OTHER_DATES.search(text)) and len(text) < 300:
        yield "stated", dates_in(stated["rest"])[0]
    elif not labels.OTHER_DATES.search(text):
        kind = "printed" if labels.PRINTED.search(text) else "plain"
        # Eight digits may be an account's number.
        yield from ((kind, cell) for cell in cells if not cell.isdigit())


def resolved(found: Sequence[Written | None], source: FileSource) -> list[dt.date | None]:
    """Read together, since one export's 11/15 shows the order of another's 03/04."""

    def blame(cell: str, complaint: str) -> InputError:
        return InputError(f"{next(w.place for w in found if w and w.cell == cell)}: {complaint}")

    cells = pl.Series([written and written.cell for written in found], dtype=pl.String)
    try:
        dates = read_dates(cells, source.date_order, blame).to_list()
    except InputError:
        if len(found) == 1 and found[0] and found[0].slight:
            return [None]
        raise
    for written, date in zip(found, dates, strict=True):
        if written and not date and not written.slight:
            complaint = f"{shown(written.cell)} is not a date. Correct it, or check `date_order`."
            raise blame(written.cell, complaint)
    return dates
