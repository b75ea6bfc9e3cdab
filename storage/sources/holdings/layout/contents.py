"""What a file has in it, before any row is taken for a security."""

from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from storage.errors import InputError
from storage.sources.holdings.layout.balances import Balance, balances
from storage.sources.holdings.layout.columns import lists_amounts
from storage.sources.holdings.layout.directory import note_exchanges
from storage.sources.holdings.layout.repeats import (
    held,
    mark_lots,
    mark_second_views,
    mark_subtotals,
)
from storage.sources.holdings.layout.rows import LOOSE, Entry, entries
from storage.sources.holdings.layout.sections import (
    Section,
    has_market,
    lists_trades,
    read_sections,
    stated_currency,
)
from storage.sources.holdings.words import labels
from storage.sources.spec import FileSource
from storage.sources.tables.dates import is_date
from storage.sources.tables.grid import Row
from storage.sources.tables.names import key

HISTORY = "history"
TRADES_ONLY = (
    "it lists trades, not positions. Export the positions instead, which a broker may call "
    "holdings, portfolio or open positions."
)


@dataclass(frozen=True)
class Contents:
    """`rows` has every row in the file's order, and `tables` those of each table of holdings.

    `above` and `below` are the text around the holdings; `currency` is the account's, if stated.
    """

    rows: list[Entry]
    tables: list[list[Entry]]
    balances: list[Balance]
    above: list[Row]
    below: list[Row]
    currency: str


def table_contents(path: Path, data: bytes, source: FileSource, currency: str) -> Contents:
    sections = read_sections(path, data, source)
    listed = [s for s in sections if lists_amounts(s.header.cells, source)]
    history = _history(sections, listed)
    tables = _tables([s for s in listed if s not in history], currency)
    if not any(map(held, tables)):
        raise _no_holdings(sections, listed, history)
    mark_second_views(tables)
    tables = list(filter(held, tables))
    read: dict[Section | None, list[Entry]] = {}
    for entry in chain.from_iterable(tables):
        read.setdefault(entry.section, []).append(entry)
    outside = [s for s in sections if s not in read and s not in history]
    note_exchanges(tables, outside)
    contents = Contents([], tables, [], [], [], stated_currency(outside))
    text, headers = contents.above, set()
    for section in sections:
        if section.header.cells and (section.sheet, section.header) not in headers:
            headers.add((section.sheet, section.header))
            contents.rows.append(Entry(section.sheet, section.header, {}, "a header"))
        if section in read:
            contents.rows.extend(read[section])
            loose = [e.row for e in read[section] if e.role in LOOSE]
            (text := contents.below).extend(loose)
            headless = replace(section.table, header=Row(0, ()))
            contents.balances.extend(balances(Section(section.sheet, headless), loose))
            continue
        why = HISTORY if section in history else "outside the holdings"
        contents.rows.extend(Entry(section.sheet, row, {}, why) for row in section.rows)
        if section not in history or labels.CASH_HINTS.search(section.name):
            contents.balances.extend(balances(section, section.rows))
        if section not in history:
            text.extend(_text_of(section))
    return contents


def _history(sections: list[Section], listed: list[Section]) -> set[Section]:
    """The tables that are not of what is held, by their columns or else by their titles."""
    several = len({section.header.cells for section in listed}) > 1
    trades = {s for s in sections if s.header.cells and lists_trades(s, several)}
    rest = [s for s in listed if s not in trades]
    titled = {
        s for s in rest if labels.HISTORY.search(s.name) and not labels.HOLDINGS.search(s.name)
    }
    if any(s.column("date") is None and s.column("quantity") is not None for s in rest):
        titled |= set(filter(_is_diary, rest))
    extracts = {s for s in rest if labels.NOT_HELD.search(s.name)}
    # An account may be called Dividends, so a title counts only for a table unlike the others.
    if plain := {s.header.cells for s in rest if s not in titled | extracts}:
        return trades | extracts | {s for s in titled if s.header.cells not in plain}
    return trades and trades | {s for s in rest if not has_market(s, "value")}


def _is_diary(section: Section) -> bool:
    first = section.header.get(section.column("date")) == section.header.filled[0]
    return first and not has_market(section, "value") and not has_market(section, "price")


def _no_holdings(
    sections: list[Section], listed: list[Section], history: set[Section]
) -> InputError:
    if trades := next((s for s in sections if s in history), None):
        return trades.table.error(trades.header.line, TRADES_ONLY)
    table = (listed or sections)[0].table
    if not listed and not table.header.cells:
        return InputError(f"{table.path} has no header with a symbol and a quantity. Add one.")
    if not listed:
        return table.lacks("symbol" if sections[0].column("symbol") is None else "quantity")
    complaint = "no holding follows the header. Add the rows, or CASH with 0 for an empty book."
    return table.error(table.header.line, complaint)


def _tables(sections: list[Section], currency: str) -> list[list[Entry]]:
    """Sections of one sheet that have the same header are read as one table."""
    alike: dict[tuple[str, tuple[str, ...]], list[Section]] = {}
    for section in sections:
        alike.setdefault((section.sheet, section.header.cells), []).append(section)

    def is_full(section: Section) -> bool:
        return any(section.column(name) is not None for name in ("quantity", "symbol", "isin"))

    tables = []
    others = any(is_full(section) and section.rows for section in sections)
    for group in alike.values():
        try:
            table = entries(group, currency)
        except InputError:
            if others and not is_full(group[0]):
                continue  # a summary, whose faults do not matter
            raise
        mark_lots(table)
        mark_subtotals(table)
        tables.append(table)
    return tables


def _text_of(section: Section) -> list[Row]:
    """The rows that may date the book. A table of many dates does not."""
    rows, at = section.rows, section.column("date")
    at = section.column("quote_date") if at is None else at
    days = {row.get(at) for row in rows if is_date(row.get(at))}
    if len(days) == 1 and key(section.header.get(at)) not in ("date", "datum"):
        return [Row(row.line, ("As of", row.get(at))) for row in rows if is_date(row.get(at))]
    wide = len(section.header.filled) > 2
    return [section.header, *(row for row in rows if not wide or len(row.filled) < 3)]
