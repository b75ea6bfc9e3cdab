"""The rows of a table of holdings: those that hold something, the totals, and the rest."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import polars as pl

from storage.errors import InputError
from storage.sources.holdings.layout.columns import FIGURES, Columns, locate
from storage.sources.holdings.layout.sections import Section
from storage.sources.holdings.layout.weight_cells import read_weight_cells
from storage.sources.holdings.words import labels
from storage.sources.holdings.words.headers import AMOUNTS, IDENTIFIERS, NAMES
from storage.sources.symbols import is_security_number, normal_ticker, resembles_option
from storage.sources.tables.grid import Row, shown
from storage.sources.tables.names import key
from storage.sources.tables.numbers import CURRENCIES, is_blank, is_figure, parse_numbers
from storage.sources.tables.table import Table

# A ticker and an amount in one cell, from a row typed with another separator.
_UNSPLIT = re.compile(
    r"(?:[\w.^/-]{1,21} ?[,;|\t]\s*|(?!IRA|ISA|PAGE|ROTH)[A-Z.-]{1,6} +)[-(]?\d[\d.,)]*([;|\t].*)?"
)
LOOSE = ("no amount", "a label", "a comment")  # the roles of text that only stands under a header
_NO_AMOUNT = "it has no quantity, value or weight. Give one, or remove the row"


@dataclass(eq=False)
class Entry:
    """One row: its text and figures under our names, absent where blank.

    `role` is "holding" or "total", or else says why the row is passed over. `fault` says why a
    holding cannot be read. `money` has what the headers say of the figures' currencies.
    """

    sheet: str
    row: Row
    text: dict[str, str]
    role: str = "holding"
    heading: str = ""
    section: Section | None = None
    fault: str = ""
    money: dict[str, str] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    expiry: dt.date | None = None
    exchanges: list[str] = field(default_factory=list)  # that another table gives for its symbol

    @property
    def name(self) -> str:
        text = self.text
        return text.get("symbol") or text.get("description") or text.get("underlying", "")

    @property
    def identifiers(self) -> list[str]:
        return [self.text[name].upper() for name in IDENTIFIERS if name in self.text]


def is_total(label: str) -> bool:
    return bool(labels.TOTAL.search(label[:100]) or labels.NET.fullmatch(label))


def entries(sections: Sequence[Section], currency: str) -> list[Entry]:
    """Every row of sections that have the same header."""
    table = sections[0].table
    columns = locate(table, [row for section in sections for row in section.rows[:200]], currency)
    if not columns.at.keys() & set(NAMES):
        raise table.lacks("symbol")
    if not columns.at.keys() & set(AMOUNTS):
        raise table.lacks("quantity")
    width = max(*(i for i, cell in enumerate(table.header.cells) if cell), *columns.at.values()) + 1
    found = [entry for section in sections for entry in _sorted_out(section, columns, width)]
    whole = [e.row.line for e in found if e.role == "holding" and not e.fault]
    table.check_widths(table.grid.where(table.grid.lines.is_in(whole)), width)
    _read_figures(table, columns, [e for e in found if e.role == "holding"])
    totals = [e for e in found if e.role == "total"]
    with suppress(InputError):  # a total that cannot be read is only a total less
        _read_numbers(table, totals, "value")
    return found


def _sorted_out(section: Section, columns: Columns, width: int) -> list[Entry]:
    found: list[Entry] = []
    heading, totalled = section.title, 0
    for row in section.rows:
        text = _text(row, columns.at)
        entry = Entry(section.sheet, row, text, "holding", heading, section, money=columns.money)
        if labels.CASH_TOTAL.fullmatch(entry.name) and text.keys() & set(AMOUNTS):
            if _lists_cash(found[totalled:]):
                entry.role = "a total of the cash above it"
            else:  # the total is all that this account says of cash
                text["symbol"], entry.heading = "CASH", ""
            totalled = len(found) + 1
        else:
            entry.role, entry.fault = _role(row, text, len(section.header.filled))
        if entry.role == "total":
            heading = ""
        elif entry.role != "holding":
            if (len(row.filled) == 1 and len(row.filled[0]) < 40) or entry.role == "a heading":
                heading = row.filled[0]
        elif section.table.grid.separator and any(row.cells[width:]):
            mark = section.table.grid.separator
            entry.text = {"symbol": entry.name or row.filled[0]}
            entry.fault = (
                f"it has more cells than the header's {width}. "
                f"Put quotes around a cell that holds {mark!r}"
            )
        if entry.role == "holding" and not entry.name:  # its label is in some other column
            known = set(text.values())
            words = [c for c in row.filled if c not in known and re.search(r"[^\W\d]{3}", c)]
            text |= {"description": words[0]} if words else {}
        found.append(entry)
    return found


def _lists_cash(above: list[Entry]) -> bool:
    names = ("symbol", "description", "asset_class")
    cells = (c for e in above if e.role == "holding" for c in (e.heading, *map(e.text.get, names)))
    pattern = rf"(?i)cash|money|sweep|deposit|XX\b|^({CURRENCIES})$"
    return any(re.search(pattern, cell) for cell in cells if cell)


def _text(row: Row, columns: dict[str, int]) -> dict[str, str]:
    text = {name: row.get(column) for name, column in columns.items()}
    if text.get("quantity") in ("1", "1.00", "1,00") and is_figure(text.get("description", "")):
        # Fidelity's statements omit the description of cash, so its cells sit one too far left.
        start = columns["description"]
        moved = {name: row.get(i - (i > start)) for name, i in columns.items() if i != start}
        agrees = moved.get("value", moved["quantity"]) == moved["quantity"]
        if text.get("symbol", "").upper() == "CASH" and agrees:
            text = moved
    if "number" in text:
        text["symbol"] = text["number"]
    for name in ("quantity", "price"):
        if (cell := text.get(name)) and not cell[-1].isdigit():
            text[name] = labels.UNITS.sub(" GBX" if cell[-1] == "p" else "", cell)
    # NA and NAN are tickers too.
    return {
        name: cell
        for name, cell in text.items()
        if not is_blank(cell) or (name == "symbol" and cell in ("NA", "NAN", "NAT", "ND", "NAD"))
    }


def _role(row: Row, text: dict[str, str], width: int) -> tuple[str, str]:
    """What a row is, and what is wrong with it if it is a holding."""
    symbol, filled = text.get("symbol", ""), row.filled
    first = filled[0]
    label = symbol or text.get("description") or first
    identified = not text.keys().isdisjoint(("isin", "cusip")) and "price" in text
    if first == "Subtotal" or (
        is_total(label) if symbol else not identified and any(map(is_total, filled))
    ):
        return "total", ""
    if first.startswith("#") and not is_blank(first) and not is_figure(first[1:]):
        return "a comment", ""
    if any(is_figure(text.get(name, "")) for name in AMOUNTS):
        return "a label" if label.endswith(":") else "holding", ""
    bare = len(filled) == 1
    if bare and _UNSPLIT.fullmatch(first) and not is_figure(first):
        text["symbol"] = first
        return "holding", "it is one cell. Separate it like the header"
    if labels.HEADING.fullmatch(label) and (bare or not label.isupper()):
        return "a heading", ""
    if bare and is_figure(first):
        return "no amount", ""
    short = re.fullmatch(r"\^?[A-Z]{1,5}([-.=][A-Z]{1,3}){0,2}|\d+\.[A-Z]+", normal_ticker(symbol))
    named = short or is_security_number(symbol) or resembles_option(label)
    priced = any(is_figure(text.get(name, "")) for name in ("price", "strike"))
    if text.keys() & set(AMOUNTS):  # either a figure that cannot be read, or prose with commas
        figure = any(re.search(r"^\S*\d\S*( \w+)?$", text.get(n, "")) for n in AMOUNTS)
        return "holding" if named or priced or figure else "no amount", ""
    described = symbol and len(text) > 1 and not re.search(r"(?i)cash|pending|futures|:", symbol)
    if named or priced or (described and len(symbol) < 40 and len(row.cells) >= width):
        return "holding", _NO_AMOUNT
    return "no amount", ""


def _cells(found: list[Entry], name: str) -> tuple[pl.Series, pl.Series]:
    cells = pl.Series([entry.text.get(name) for entry in found], dtype=pl.String)
    return cells, pl.Series([entry.row.line for entry in found], dtype=pl.UInt32)


def _read_numbers(table: Table, found: list[Entry], name: str) -> list[Entry]:
    """Fill in a figure, and return the entries whose cell is not a number."""
    found = [entry for entry in found if name in entry.text]
    if not found:
        return []
    # A bond's price is a percentage of its face value.
    values, wrong = parse_numbers(table, *_cells(found, name), percent=name in ("price", "weight"))
    for entry, value, bad in zip(found, values, wrong, strict=True):
        if value is not None and not bad:
            entry.figures[name] = value
    return [found[i] for i in wrong.arg_true()]


def _read_figures(table: Table, columns: Columns, found: list[Entry]) -> None:
    vital = ("quantity", "value", "price", "strike", "multiplier")
    for name in vital:
        for entry in _read_numbers(table, found, name):
            cell = entry.text[name]
            # A word such as "unavailable" says that there is no figure, and the quantity serves.
            if (
                name not in ("price", "value")
                or "quantity" not in entry.figures
                or re.search(r"\d", cell)
            ):
                setting = f" with `decimal: {mark!r}`" if (mark := table.source.decimal) else ""
                fault = f"the {name} {shown(cell)} is not a number{setting}. Correct it"
                entry.fault = entry.fault or fault
    for name in {*FIGURES, "local_value"}.difference(vital):
        with suppress(InputError):  # these only confirm others
            _read_numbers(table, found, name)
    weighted = [
        e for e in found if "weight" in e.text and not e.text.keys() & {"quantity", "value"}
    ]
    for entry in weighted:
        if not is_figure(entry.text["weight"]):
            entry.fault = (
                f"the weight {shown(entry.text.pop('weight'))} is not a number. Correct it"
            )
    if weighted:
        books = _cells(weighted, "date")[0]
        weights = read_weight_cells(table, columns.at["weight"], *_cells(weighted, "weight"), books)
        for entry, weight in zip(weighted, weights, strict=True):
            entry.figures |= {} if weight is None else {"weight": weight}
    for entry in found:
        _check_thousands(entry)
    _read_expiries(table, [entry for entry in found if "expiry" in entry.text], "expiry")
    bonds = [e for e in found if "maturity" in e.text and not e.text.keys() & {"expiry", "strike"}]
    _read_expiries(table, bonds, "maturity")
    _check_position_column(table, columns.at, found)


def _check_thousands(entry: Entry) -> None:
    """A spreadsheet may have given one column another decimal mark, which the value betrays."""
    figures = entry.figures
    cost = figures.get("quantity", 0) * figures.get("price", 0) * (figures.get("multiplier") or 1)
    if cost and re.fullmatch(r"-?\d{1,3}[.,]\d{3}", entry.text["quantity"]):
        ratio = abs(figures.get("value", 0) / cost)
        # A bond's price is for a hundred, so its ratio is a hundredth of a share's.
        scales = (
            (1e3, 10) if figures["quantity"] % 1 or abs(figures["quantity"]) < 1000 else (1e-3,)
        )
        if any(abs(ratio / scale - 1) < 1e-3 for scale in scales):
            entry.fault = (
                f"the quantity {shown(entry.text['quantity'])} is a thousandfold off the price "
                "and the value. Write all numbers with one decimal mark"
            )


def _read_expiries(table: Table, found: list[Entry], name: str) -> None:
    try:
        dates = table.dates(*_cells(found, name)).to_list() if found else []
    except InputError:
        if any("strike" in e.figures and not resembles_option(e.name) for e in found):
            raise
        return  # no contract depends on the column
    for entry, date in zip(found, dates, strict=True):
        entry.expiry = date


def _check_position_column(table: Table, columns: dict[str, int], found: list[Entry]) -> None:
    """A bare Position column holds shares at one desk and weights at another."""
    if "quantity" not in columns or "quantity" in table.source.columns:
        return
    title = table.header.get(columns["quantity"])
    bare = key(title).startswith("pos") and not columns.keys() & {"price", "value"}
    if bare and any(entry.figures.get("quantity", 0) % 1 for entry in found):
        raise table.error(
            table.header.line,
            f"{shown(title)} may hold weights, values or quantities. Say which, "
            f"with `columns: {{weight: {title}}}` or the like.",
        )
