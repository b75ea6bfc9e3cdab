"""The rows of a positions table that hold something, with their figures read."""

import datetime as dt
import re
from dataclasses import dataclass

import polars as pl

from storage.errors import InputError
from storage.sources.symbols import is_security_number, normal_ticker, resembles_option
from storage.sources.tables.grid import Row, shown
from storage.sources.tables.names import TICKER, key, spellings
from storage.sources.tables.numbers import CURRENCIES, is_blank, is_figure, read_numbers
from storage.sources.tables.table import Table

WORDS = {
    "symbol": (
        *spellings("symbol,option symbol,occ symbol"),
        *TICKER,
        *spellings("financial instrument,underlying symbol,holding,security id,cusip,isin"),
    ),
    "quantity": spellings(
        "quantity,qty,shares,units,contracts,number of shares,shares held,share quantity,"
        "net quantity,position,pos,stück,anzahl,quantité,cantidad,aantal"
    ),
    "value": spellings(
        "value,market value,current value,ending value,position value,mkt val,mkt value,"
        "total value,mv,marktwert,kurswert,wert,valeur,valor"
    ),
    "weight": spellings(
        "weight,weights,weight %,weighting,portfolio weight,allocation,allocation %,position %,"
        "% of portfolio,% of nav,gewicht"
    ),
    "price": spellings(
        "price,last price,mark price,market price,share price,close price,last,kurs"
    ),
    "date": spellings("date,as of,as of date,report date,position date,valuation date,datum"),
    "description": spellings(
        "description,security description,security name,investment name,name,bezeichnung"
    ),
    "asset_class": spellings(
        "asset class,security type,sec type,asset type,asset category,instrument type,kind"
    ),
    "type": spellings("put/call,call/put,option type,put or call,right,c/p,p/c,type"),
    "underlying": spellings("underlying,underlying symbol"),
    "strike": spellings("strike,strike price"),
    "expiry": spellings("expiry,expiration,expiry date,expiration date,exp date,maturity date"),
    "style": spellings("style,exercise style,exercise"),
    "multiplier": spellings("multiplier,mult,contract size"),
    "currency": spellings("currency,ccy,currency primary,currency code,local currency,währung"),
    "side": spellings("side,long/short,l/s,direction"),
    "account": spellings("account,account number,account #,account id,client account id"),
    "level": spellings("level of detail"),
}
AMOUNTS = ("quantity", "value", "weight")
_TRADES = spellings("action,buy/sell,proceeds,commission,transaction type,trade price,t. price")
# Spelt out, because "Total Return Swap" is a holding.
_TOTAL = re.compile(
    r"(?i)^\W*(sub|grand)[- ]?totals?\b|\b(sub)?totals?\W*$|^\W*(totals? (of|for)\b|gesamt|summe\b)"
    r"|^\W*totals?(\W+(all|accounts?|portfolio|net|gross|market|value|assets|holdings|positions"
    r"|investments|securities|stocks?|equit(y|ies)|bonds|fixed income|options|futures|mutual|funds"
    rf"|etfs|cash|long|short|and|in|{CURRENCIES}|[a-z]*\d+))+\W*$"
)
_NET = re.compile(r"(?i)net (assets?|liquidation)( value)?")
_CASH_TOTAL = re.compile(
    r"(?i)(?=.*total)(total )?cash( (&|and) (cash \w+|money market))?( total)?"
)
# A ticker and an amount in one cell, from a row typed with another separator.
_UNSPLIT = re.compile(
    r"(?:[\w.^/-]{1,21} ?[,;|\t]\s*|(?!IRA|ISA|PAGE|ROTH)[A-Z.-]{1,6} +)[-(]?\d[\d.,)]*([;|\t].*)?"
)
_HEADING = re.compile(
    r"(?i)(stocks?|equit(y|ies)|bonds|fixed income|options?|futures|(mutual )?funds|etfs|other"
    r"|core account|notes?|end|long|short)( positions)?"
)
# Past these, weights without a percent sign may well be percentages.
_MOST_WEIGHT, _MOST_GROSS_WEIGHT = 3.0, 10.0


@dataclass(frozen=True)
class Entry:
    """One row: its text and figures under our names, absent where blank."""

    table: Table
    line: int
    heading: str
    text: dict[str, str]
    figures: dict[str, float]
    dates: dict[str, dt.date]

    def error(self, complaint: str) -> InputError:
        return self.table.error(self.line, complaint)


def is_total(label: str) -> bool:
    return bool(_TOTAL.search(label[:100]) or _NET.fullmatch(label))


def entries(table: Table) -> list[Entry]:
    """Leave out headings, totals and footers. Refuse a holding without an amount."""
    if trades := [cell for cell in table.header.cells if key(cell) in _TRADES]:
        raise table.error(
            table.header.line,
            f"the column {shown(trades[0])} suggests trades, not positions. "
            "Export the positions, or remove that column if these are they.",
        )
    found = {name: table.find(name) for name in WORDS}
    columns = {name: column for name, column in found.items() if column is not None}
    if "symbol" not in columns and "description" not in columns:
        raise table.lacks("symbol")
    if not columns.keys() & set(AMOUNTS):
        raise table.lacks("quantity")
    titles = [" ".join(row.filled) for row in table.above if row.line == table.header.line - 1]
    heading, totalled = "".join(titles), 0
    kept: list[tuple[int, str, dict[str, str]]] = []
    for row in table.grid.rows():
        text = _text(row, columns)
        if _CASH_TOTAL.fullmatch(text.get("symbol", "")) and text.keys() & set(AMOUNTS):
            if not _lists_cash(kept[totalled:]):  # the total is all that this account says of cash
                kept.append((row.line, "", text | {"symbol": "CASH"}))
            totalled = len(kept)
        elif _holds(table, row, text):
            kept.append((row.line, heading, text))
        elif len(row.filled) == 1 and len(row.filled[0]) < 40:
            heading = row.filled[0]
        elif row.filled and is_total(row.filled[0]):
            heading = ""
    if any(text.get("level", "").lower() == "summary" for _, _, text in kept):
        kept = [item for item in kept if item[2].get("level", "").lower() != "lot"]
    lines = pl.Series([line for line, _, _ in kept], dtype=pl.UInt32)
    width = max(i for i, cell in enumerate(table.header.cells) if cell) + 1
    table.check_widths(table.grid.where(table.grid.lines.is_in(lines.implode())), width)

    def cells(name: str) -> pl.Series:
        return pl.Series([text.get(name) for _, _, text in kept], dtype=pl.String)

    figures: dict[str, list[float | None]] = {
        # A bond's price is a percentage of its face value.
        name: read_numbers(table, cells(name), lines, name, percent=name == "price").to_list()
        for name in ("quantity", "value", "price", "strike", "multiplier")
        if name in columns
    }
    if "weight" in columns:
        others = pl.Series(
            [bool(t.keys() & {"quantity", "value"}) for _, _, t in kept], dtype=pl.Boolean
        )
        weights = cells("weight").set(others, None)
        figures["weight"] = read_weight_cells(
            table, columns["weight"], weights, lines, cells("date")
        )
    dates = {n: table.dates(cells(n), lines).to_list() for n in ("date", "expiry") if n in columns}
    _check_position_column(table, columns, figures.get("quantity", []))
    return [
        Entry(
            table,
            *item,
            {name: x for name, values in figures.items() if (x := values[i]) is not None},
            {name: values[i] for name, values in dates.items() if values[i] is not None},
        )
        for i, item in enumerate(kept)
    ]


def _lists_cash(kept: list[tuple[int, str, dict[str, str]]]) -> bool:
    names = ("symbol", "description", "asset_class")
    labels = (
        cell for _, heading, text in kept for cell in (heading, *map(text.get, names)) if cell
    )
    return any(re.search(rf"(?i)cash|money|sweep|deposit|XX\b|^({CURRENCIES})$", s) for s in labels)


def _text(row: Row, columns: dict[str, int]) -> dict[str, str]:
    text = {name: row.get(column) for name, column in columns.items()}
    if is_figure(text.get("description", "")) and text.get("quantity") in ("1", "1.00", "1,00"):
        # Fidelity's statements omit the description of cash, so its cells sit one too far left.
        start = columns["description"]
        moved = {name: row.get(i - (i > start)) for name, i in columns.items() if i != start}
        agrees = moved.get("value", moved["quantity"]) == moved["quantity"]
        if text.get("symbol", "").upper() == "CASH" and agrees:
            text = moved
    # NA and NAN are tickers too.
    return {
        name: cell
        for name, cell in text.items()
        if not is_blank(cell) or (name == "symbol" and cell in ("NA", "NAN", "NAT", "ND", "NAD"))
    }


def _holds(table: Table, row: Row, text: dict[str, str]) -> bool:
    symbol = text.get("symbol", "")
    first = row.filled[0] if row.filled else ""
    label = symbol or text.get("description") or first
    summed = is_total(label) if symbol else any(map(is_total, row.filled))
    if summed or (first.startswith("#") and not is_blank(first) and not is_figure(first[1:])):
        return False
    if any(is_figure(text.get(name, "")) for name in AMOUNTS):
        return not label.endswith(":")
    bare = len(row.filled) == 1
    if bare and _UNSPLIT.fullmatch(first) and not is_figure(first):
        raise table.error(row.line, f"{shown(first)} is one cell. Separate it like the header.")
    if (bare and is_figure(first)) or (_HEADING.fullmatch(label) and (bare or not label.isupper())):
        return False
    short = re.fullmatch(r"\^?[A-Z]{1,5}([-.=][A-Z]{1,3}){0,2}|\d+\.[A-Z]+", normal_ticker(symbol))
    named = short or is_security_number(symbol) or resembles_option(label)
    priced = any(is_figure(text.get(name, "")) for name in ("price", "strike"))
    if text.keys() & set(AMOUNTS):  # either a figure that is to be refused, or prose with commas
        return bool(named or priced) or any(
            re.search(r"^\S*\d\S*( \w+)?$", text.get(n, "")) for n in AMOUNTS
        )
    described = symbol and len(text) > 1 and not re.search(r"(?i)cash|pending|futures|:", symbol)
    if (
        named
        or priced
        or (described and len(symbol) < 40 and len(row.cells) >= len(table.header.filled))
    ):
        raise table.error(
            row.line,
            f"{shown(label)} has no quantity, value or weight. Give one, or remove the row.",
        )
    return False


def read_weight_cells(
    table: Table, column: int, cells: pl.Series, lines: pl.Series, books: pl.Series | None = None
) -> list[float | None]:
    """Weights as fractions. `books` tells apart the rows of different dates."""
    weights = read_numbers(table, cells, lines, "weight", percent=True)
    signed = cells.str.contains("%", literal=True).fill_null(False)
    unit = table.source.unit
    if not unit and re.search(r"(?i)%|percent|pct", table.header.cells[column]):
        # A spreadsheet stores 25% as 0.25, under whatever header.
        gross = weights.filter(~signed).abs().sum() / (1 if books is None else books.n_unique())
        unit = None if 0 < gross <= 3 and not table.grid.separator else "percent"
        if unit is None:
            raise _unit_unclear(table, cells, lines, weights.abs().arg_max() or 0)
    weights = (weights / 100).zip_with(signed | (unit == "percent"), weights)
    if not unit:
        frame = pl.DataFrame({"size": weights.abs().set(signed, 0.0), "book": books})
        over = frame.select(pl.col("size").sum().over("book") > _MOST_GROSS_WEIGHT).to_series()
        if over.any() or (frame["size"] > (1 if signed.any() else _MOST_WEIGHT)).any():
            raise _unit_unclear(table, cells, lines, frame["size"].arg_max() or 0)
    return weights.to_list()


def _unit_unclear(table: Table, cells: pl.Series, lines: pl.Series, at: int) -> InputError:
    return table.error(
        lines[at],
        f"the weight {shown(cells[at])} may be a percentage or a fraction. "
        "Set `unit: percent` or `unit: fraction`.",
    )


def _check_position_column(table: Table, columns: dict[str, int], read: list[float | None]) -> None:
    """A bare Position column holds shares at one desk and weights at another."""
    if "quantity" not in columns or "quantity" in table.source.columns:
        return
    title = table.header.cells[columns["quantity"]]
    fractional = any(q is not None and q % 1 for q in read)
    if key(title).startswith("pos") and fractional and not columns.keys() & {"price", "value"}:
        raise table.error(
            table.header.line,
            f"{shown(title)} may hold weights, values or quantities. Say which, "
            f"with `columns: {{weight: {title}}}` or the like.",
        )
