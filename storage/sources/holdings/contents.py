"""What a file has in it, before any row is taken for a security."""

from dataclasses import dataclass, replace
from pathlib import Path

from storage.errors import InputError
from storage.sources.holdings import labels
from storage.sources.holdings.balances import Balance, balances
from storage.sources.holdings.columns import lists_amounts
from storage.sources.holdings.repeats import held, mark_lots, mark_second_views, mark_subtotals
from storage.sources.holdings.rows import Entry, entries
from storage.sources.holdings.sections import Section, lists_trades, read_sections, stated_currency
from storage.sources.spec import FileSource
from storage.sources.tables.dates import is_date
from storage.sources.tables.grid import Row
from storage.sources.tables.names import key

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
    history = [s for s in sections if s.header.cells and lists_trades(s)]
    chosen = [s for s in listed if s not in history]
    # A title can mislead, so it rules a table out only if that leaves another, or it has dates.
    past = [
        s for s in chosen if labels.HISTORY.search(s.name) and not labels.HOLDINGS.search(s.name)
    ]
    if history or len(past) < len(chosen):
        history += past
    tables = _tables([s for s in chosen if s not in history], currency, bool(history))
    if not any(map(held, tables)):
        if history:
            raise history[0].table.error(history[0].header.line, TRADES_ONLY)
        table = (listed or sections)[0].table
        if not listed:
            raise table.lacks("quantity" if sections[0].column("symbol") is not None else "symbol")
        raise table.error(
            table.header.line,
            "no holding follows the header. Add the rows, or CASH with 0 for an empty book.",
        )
    mark_second_views(tables)
    tables = list(filter(held, tables))
    read: dict[Section | None, list[Entry]] = {}
    for table_rows in tables:
        for entry in table_rows:
            read.setdefault(entry.section, []).append(entry)
    rows: list[Entry] = []
    found: list[Balance] = []
    above: list[Row] = []
    below: list[Row] = []
    seen = False
    for section in sections:
        if section.header.cells and (
            not rows or section.header.line > rows[-1].row.line or section.sheet != rows[-1].sheet
        ):
            rows.append(Entry(section.sheet, section.header, {}, "a header"))
        if section in read:
            seen = True
            rows += read[section]
            loose = [
                e.row for e in read[section] if e.role in ("no amount", "a label", "a comment")
            ]
            below += loose
            headless = replace(section.table, header=Row(0, ()))
            found += balances(Section(section.sheet, headless), loose)
            continue
        why = "history" if section in history else "outside the holdings"
        rows += [Entry(section.sheet, row, {}, why) for row in section.rows]
        if section not in history or labels.CASH_HINTS.search(section.name):
            found += balances(section, section.rows)
        if section not in history:
            (below if seen else above).extend(_text_of(section))
    outside = [s for s in sections if s not in read and s not in history]
    return Contents(rows, tables, found, above, below, stated_currency(outside))


def _tables(sections: list[Section], currency: str, has_history: bool) -> list[list[Entry]]:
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
        # Beside trades, a list of balances is not the holdings.
        if is_full(group[0]) or not has_history or others:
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
