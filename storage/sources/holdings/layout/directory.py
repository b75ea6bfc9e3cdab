"""A statement's separate table of its securities, which may be all that names their exchanges."""

from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.layout.sections import Section


def note_exchanges(tables: list[list[Entry]], outside: list[Section]) -> None:
    """Give each row the exchanges that such a table has for its symbol."""
    found: dict[str, set[str]] = {}
    for section in outside:
        symbol, exchange = section.column("symbol"), section.column("exchange")
        for row in section.rows if symbol is not None and exchange is not None else ():
            found.setdefault(row.get(symbol), set()).add(row.get(exchange))
    for entry in (entry for table in tables for entry in table) if found else ():
        entry.exchanges = sorted(found.get(entry.name, set()) - {""})
