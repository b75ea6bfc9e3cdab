"""A file cut into its tables and the text between them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from storage.sources.holdings.layout.columns import candidates, currency_in, lists_amounts, meanings
from storage.sources.holdings.words import headers, labels
from storage.sources.spec import FileSource
from storage.sources.tables import limits
from storage.sources.tables.dates import is_date
from storage.sources.tables.grid import Row
from storage.sources.tables.load import Sheet, load_sheets
from storage.sources.tables.names import key
from storage.sources.tables.numbers import is_blank, is_figure
from storage.sources.tables.table import Table

_DEPTH = 5000  # the first table that names securities begins within so many lines
_DEALS = frozenset((*headers.TRADES, *headers.PURCHASES, *headers.DEALINGS))
_KNOWN = _DEALS | frozenset(headers.BALANCES)
_TICKER = re.compile(r"\^?[A-Z]{1,5}([-./][A-Z]{1,3})?")


@dataclass(eq=False)
class Section:
    """Rows under one header, or under none. `table` has the sheet's cells from there on."""

    sheet: str
    table: Table
    title: str = ""
    rows: list[Row] = field(default_factory=list)

    @property
    def header(self) -> Row:
        return self.table.header

    @property
    def name(self) -> str:
        return self.title or self.sheet

    def column(self, name: str) -> int | None:
        return next(iter(candidates(self.header.cells, name, self.table.source)), None)


def read_sections(path: Path, data: bytes, source: FileSource) -> list[Section]:
    def first_header(top: list[Row]) -> Row | None:
        wordy = filter(_is_wordy, top)
        return next((r for r in wordy if lists_amounts(r.cells, source) or _deals(r) > 1), None)

    needs = "a symbol column and one for quantity or value or weight"
    sheets = load_sheets(path, data, source, headers.WORDS, first_header, needs, _DEPTH)
    for sheet in sheets:
        limits.within(path, len(sheet.grid), limits.HOLDING_ROWS, "rows")
    return [section for sheet in sheets for section in _cut(path, source, sheet)]


def _deals(row: Row) -> int:
    return sum(key(cell) in _DEALS for cell in row.filled)


def _is_wordy(row: Row) -> bool:
    return not any(map(is_figure, row.cells)) and len(row.filled) > 1


def _cut(path: Path, source: FileSource, sheet: Sheet) -> list[Section]:
    def section(header: Row | None, title: str = "") -> Section:
        grid = sheet.grid.after(header.line) if header else sheet.grid
        table = Table(path, source, headers.WORDS, header or Row(0, ()), (), grid)
        found.append(Section(sheet.name, table, title))
        return found[-1]

    found: list[Section] = []
    rows = [row for row in sheet.grid.rows() if any(row.cells)]
    current = section(sheet.names)
    if sheet.names:
        current.rows = rows
        return found
    if rows and rows[0].get(0) == labels.RECORD_MARKS[0]:
        rows = [row for row in rows if row.get(0) not in labels.RECORD_MARKS]
    if (tag := _tag_column(rows)) is not None:
        for row in rows:
            mark, name, cells = row.get(tag).lower(), row.get(1 - tag), row.cells[2:]
            if mark == "header":
                current = section(Row(row.line, ("", "", *cells)), name)
            elif mark in ("data", "total", "subtotal"):
                current.rows.append(
                    Row(row.line, ("" if mark == "data" else "Subtotal", "", *cells))
                )
            else:
                found[0].rows.append(row)
        return found
    for block in _blocks(rows):
        if len(current.header.filled) > 3 and _is_summary(block):
            section(None, block[0].filled[0] if len(block[0].filled) == 1 else "").rows = block
            continue
        if current is not found[-1]:
            current = section(current.header if current.header.cells else None, current.title)
        for i, row in enumerate(block):
            if not _is_header(row, current, not i or len(block[i - 1].filled) == 1):
                current.rows.append(row)
                continue
            last, title = current.rows[-1] if current.rows else None, ""
            if last and len(last.filled) == 1 and row.line - last.line < 3:
                # A lone ticker or figure is more likely a row that lacks something.
                title = last.filled[0]
                if i and not re.search(r"[,;|\t]\s*-?\d+$", title):
                    section(None).rows = [current.rows.pop()]
            current = section(row, title)
    return found


def _tag_column(rows: list[Row]) -> int | None:
    """Some statements begin each row with its table's name and with Header or Data."""
    for i in (0, 1):
        if {"header", "data"} <= {row.get(i).lower() for row in rows[:100]}:
            return i
    return None


def _blocks(rows: list[Row]) -> Iterator[list[Row]]:
    start = 0
    for i in range(1, len(rows) + 1):
        if i == len(rows) or rows[i].line > rows[i - 1].line + 1:
            yield rows[start:i]
            start = i


def _is_summary(block: list[Row]) -> bool:
    """Whether rows set apart from a table are labels with a figure each, and not holdings."""
    if any(any(row.cells[2:]) or _TICKER.fullmatch(row.filled[0]) for row in block):
        return False
    pairs = [row.cells[0] for row in block if len(row.filled) == 2]
    known = (labels.NET, labels.WHOLE, *labels.CASH_BALANCES)
    return any(s.endswith(":") or any(words.fullmatch(s) for words in known) for s in pairs)


def _is_header(row: Row, current: Section, set_apart: bool) -> bool:
    if not _is_wordy(row) or any(is_blank(c) or is_date(c) for c in row.filled):
        return False
    if lists_amounts(row.cells, current.table.source):
        return True
    known = {key(cell) for cell in row.filled if _is_known(cell)}
    name = row.get(current.column("symbol"))
    if name and key(name) not in known and _TICKER.fullmatch(name):
        return False  # a holding that lacks its amount
    if lists_amounts(current.header.cells, current.table.source) and not set_apart:
        return len(known) > 2
    return len(known) > 1 or (set_apart and bool(known) and not row.filled[0].endswith(":"))


def _is_known(cell: str) -> bool:
    label = bare_label(cell)
    balance = any(words.fullmatch(label) for words in (labels.NET, *labels.CASH_BALANCES))
    return bool(meanings(cell)) or key(cell) in _KNOWN or balance


def bare_label(cell: str) -> str:
    """A figure's label without its currency, its remarks and its punctuation."""
    text = re.sub(r"\(.*?\)|[:*$€£]|(?<=[a-z])(?=[A-Z][a-z])", " ", cell[:100])
    text = re.sub(rf"\b((in|en|i) )?({labels.MONEY})\b", " ", labels.COMBINED.sub(" ", text))
    return " ".join(text.split()).strip(" -")


def has_market(section: Section, name: str) -> bool:
    """Whether a table's price or value is the market's by its header, and so not a trade's."""
    cells = section.header.cells
    found = (cells[i] for i in candidates(cells, name, section.table.source))
    return any(key(bare_label(cell)) not in headers.PLAIN for cell in found)


def lists_trades(section: Section, beside_others: bool) -> bool:
    """Whether a table is of what was done, rather than of what is held."""
    source = section.table.source
    keys = {key(cell) for cell in section.header.filled} - set(map(key, source.columns.values()))
    if has_market(section, "value"):
        return False
    if keys & set(headers.TRADES):
        return True
    if has_market(section, "price") or section.column("bid") is not None:
        return False
    dealings = keys & set(headers.DEALINGS) and (beside_others or section.column("symbol") is None)
    if dealings or keys & set(headers.PURCHASES):
        return True
    # Buy and Sell under Side may mean long and short, but not on a row of days.
    sample = section.rows[:200]
    days = {cell for row in sample for cell in row.cells if is_date(cell)}
    side = section.column("side") if len(days) < 2 or "date" in source.columns else None
    aside = {side, section.column("symbol")}
    dealt = sum(
        any(labels.DEALS.fullmatch(c) for i, c in enumerate(row.cells) if i not in aside)
        for row in sample
    )
    return bool(days) and 2 * dealt > len(sample)


def stated_currency(sections: list[Section]) -> str:
    """The account's currency, if the text around the tables gives it."""
    for section in sections:
        at = section.column("base_currency")
        for row in [section.header, *section.rows[:100]]:
            cells = row.filled
            if len(cells) == 1:
                cells = [cell.strip() for cell in cells[0].split(":")]
            named = [
                after
                for label, after in pairwise(cells)
                if meanings(label).keys() & {"base_currency", "currency"} and len(cells) < 5
            ]
            text = " ".join(cells) if len(cells) < 3 else ""
            said = re.findall(
                r"(?i:values?|amounts?|figures|beträge|werte|montants).{0,20} (?:in|en) (\w+)", text
            )
            for cell in (row.get(at), *named, *said):
                if len(cell) == 3 and currency_in(cell):
                    return currency_in(cell)
    return ""
