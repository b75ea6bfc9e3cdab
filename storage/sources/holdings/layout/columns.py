"""Which column of a table of holdings has what, by its header and by its cells."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from storage.sources.exchanges import is_isin, place_of
from storage.sources.holdings.words import headers, labels
from storage.sources.holdings.words.headers import AMOUNTS, IDENTIFIERS, NAMES, WORDS
from storage.sources.spec import FileSource
from storage.sources.symbols import is_security_number, resembles_option
from storage.sources.tables.dates import is_date
from storage.sources.tables.grid import Row, shown
from storage.sources.tables.names import key
from storage.sources.tables.numbers import is_blank, is_figure
from storage.sources.tables.table import SCALED, Table, matches

FIGURES = (
    *AMOUNTS,
    "price",
    "bid",
    "ask",
    "underlying_price",
    "notional",
    "accrued",
    "fx_rate",
    "total",
)
_QUALIFIED = {*AMOUNTS, "price", "symbol", "description", "isin", "cusip", "notional"}
_QUALIFIER = re.compile(
    rf"\b(({headers.LOCAL}|{headers.BASE})( currency| ccy)?|{headers.QUALIFIERS}"
    rf"|{labels.MONEY.lower()})\b"
)
_CURRENCY = re.compile(rf"[A-Z]{{0,2}}\$|[€£¥₹₩]|(?<![A-Za-z])(GBp|{labels.MONEY})(?![A-Za-z])")
_RANKS: dict[str, dict[str, int]] = {}
for _name, _words in WORDS.items():
    for _rank, _word in enumerate(_words):
        _RANKS.setdefault(_word, {}).setdefault(_name, _rank)
_SAMPLE = 200


@dataclass(frozen=True)
class Columns:
    """Our name → its column; and for money, what the header says: a currency, local or base."""

    at: dict[str, int]
    money: dict[str, str]


def currency_in(text: str) -> str:
    """The currency that a cell or a header names, with "$" for a dollar that it does not."""
    if re.search(r"(?i:\bpence\b)|\(p\)|\dp$", text):
        return "GBX"
    found = _CURRENCY.search(text)
    return labels.SIGNS.get(found[0], found[0]) if found else ""


def _spaced(header: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header[:200]).lower()


@lru_cache(maxsize=4096)
def meanings(header: str) -> dict[str, int]:
    """What a header may mean, each with a rank: lower is surer."""
    if exact := _RANKS.get(key(header)):
        return exact
    text = _spaced(header)
    found = _RANKS.get(key(_QUALIFIER.sub("", text).strip()), {})
    found = {name: rank + 1000 for name, rank in found.items() if name in _QUALIFIED}
    if found or len(header) > 40 or re.search(headers.ELSE, text):
        return found
    return {
        name: 2000 for name, words in headers.KEYWORDS.items() if re.search(rf"\b({words})\b", text)
    }


def candidates(header: Sequence[str], name: str, source: FileSource) -> list[int]:
    """The columns that may hold `name`, best first."""
    if name in source.columns:
        return matches(header, name, WORDS, source)
    taken = {given.strip().casefold() for given in source.columns.values()}
    found = [i for i, c in enumerate(header) if name in meanings(c) and c.casefold() not in taken]
    return sorted(found, key=lambda i: meanings(header[i])[name])


def lists_amounts(header: Sequence[str], source: FileSource) -> bool:
    """Whether a header has a column for what is held and another for how much."""
    names, amounts = (
        {i for name in group for i in candidates(header, name, source)}
        for group in (NAMES, AMOUNTS)
    )
    return bool(names and amounts and len(names | amounts) > 1)


def locate(table: Table, rows: Sequence[Row], currency: str) -> Columns:
    """Many headers mean two things, as Valeur and Holding do, so the cells have a say."""
    header, source = table.header.cells, table.source
    sample = [row for row in rows[:_SAMPLE] if len(row.filled) > 1]
    cells = [
        [cell for row in sample if not is_blank(cell := row.get(i))] for i in range(len(header) + 1)
    ]
    coded = {i for i, c in enumerate(cells) if _mostly(r"[A-Z]{2}[A-Zp]|[$€£]", c)}
    at: dict[str, int] = {}
    money: dict[str, str] = {}
    for name in (*FIGURES, *(name for name in WORDS if name not in FIGURES)):
        found = candidates(header, name, source)
        if name in source.columns and not found:
            raise table.lacks(name)
        if name not in source.columns:
            found = [i for i in found if _fits(name, i, table.header, cells, coded, at)]
        if name in ("value", "price") and found:
            found = _choose_money(table, name, found, currency, at, money)
        if name == "currency" and len(found) > 1:
            found = [i for i in found if i not in at.values()] if "price_currency" not in at else []
        if found:
            _check_single(table, name, found, cells)
            at[name] = found[0]
        for figure in {"value": ("value", "local_value"), "price": ("price",)}.get(name, ()):
            _pair_with_currency(figure, table.header, coded, at)
    _by_cells(table, sample, cells, at)
    _settle_names(table, cells, at)
    return Columns(at, money)


def _mostly(pattern: str, cells: list[str]) -> bool:
    return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells)


def _fits(
    name: str, i: int, header: Row, cells: list[list[str]], coded: set[int], at: dict[str, int]
) -> bool:
    numeric = any(is_figure(labels.UNITS.sub("", cell)) for cell in cells[i])
    if name in FIGURES:
        sure = len(meanings(header.cells[i])) == 1 and i not in coded
        return (
            numeric
            or (sure and meanings(header.cells[i])[name] < 1000)
            or (i in coded and not header.get(i + 1) and any(map(is_figure, cells[i + 1])))
        )
    if name == "currency":  # in German, Valuta is a date
        return not any(cell[0].isdigit() for cell in cells[i])
    if name == "quote_date":
        return any(map(is_date, cells[i]))
    if name == "description":
        return i not in at.values()
    return i not in (at.get(figure) for figure in FIGURES)


def _choose_money(
    table: Table,
    name: str,
    found: list[int],
    currency: str,
    at: dict[str, int],
    money: dict[str, str],
) -> list[int]:
    """Of columns in several currencies: the price in the listing's, and the value in ours."""
    marks = {i: _mark(table.header.cells[i]) for i in found}
    order = ("local", "", currency) if name == "price" else (currency, "base", "$", "", "local")
    best = min(marks.values(), key=lambda mark: order.index(mark) if mark in order else 2.5)
    money[name] = best
    others = [i for i in found if marks[i] != best and marks[i] in ("local", "")]
    if name == "value" and others:
        at["local_value"], money["local_value"] = others[0], marks[others[0]]
    return [i for i in found if marks[i] == best]


def _mark(header: str) -> str:
    for mark, pattern in (("local", headers.LOCAL), ("base", headers.BASE)):
        if re.search(rf"\b({pattern})\b", _spaced(header)) and not currency_in(header):
            return mark
    return currency_in(header) or currency_in(_spaced(header).upper())


def _check_single(table: Table, name: str, found: list[int], cells: list[list[str]]) -> None:
    titles = table.header.cells
    rivals = [i for i in found if key(titles[i]) == key(titles[found[0]])]
    vital = name in (*AMOUNTS, "symbol", "price", "date", "currency", "strike", "expiry", "side")
    if vital and any(cells[i] != cells[found[0]] for i in rivals):
        raise table.error(
            table.header.line,
            f"{' and '.join(shown(titles[i]) for i in rivals[:3])} could each be the {name}. Give "
            f"them different headers, and name the right one with `columns: {{{name}: HEADER}}`.",
        )
    if name in (*AMOUNTS, "price", "notional") and SCALED.search(titles[found[0]]):
        raise table.error(
            table.header.line,
            f"{shown(titles[found[0]])} seems to be scaled. Write the figures in full.",
        )


def _pair_with_currency(name: str, header: Row, coded: set[int], at: dict[str, int]) -> None:
    """A figure's currency may stand beside it, under no header or one that is repeated."""
    if (i := at.get(name)) is None:
        return
    beside = header.get(i + 1)
    repeated = "currency" in meanings(beside) and header.cells.count(beside) > 1
    if i in coded and not beside:
        at[name], at[f"{name}_currency"] = i + 1, i
    elif i + 1 in coded and (repeated or not beside):
        at[f"{name}_currency"] = i + 1


def _by_cells(table: Table, rows: list[Row], cells: list[list[str]], at: dict[str, int]) -> None:
    """Under a header that is not known, some columns show what they are by themselves."""
    header = table.header.cells

    def mostly(test: Callable[[str], object], i: int) -> bool:
        return 2 * sum(bool(test(cell)) for cell in cells[i]) > len(cells[i])

    def are_currencies(i: int) -> bool:
        told = at.keys() & {"market_currency", "price_currency"}
        aside = told or re.search(headers.NOT_THE_LISTINGS, header[i])
        return not aside and _mostly(f"GBp|{labels.MONEY}", cells[i])

    def are_exchanges(i: int) -> bool:  # and not the cities of a firm's desks
        sure = any(re.match(r"(?i:nyse|nasdaq|xetra)|X[A-Z]{3}$", cell) for cell in cells[i])
        return sure and mostly(lambda cell: place_of(cell) is not None, i)

    tests: dict[str, Callable[[int], bool]] = {
        "isin": lambda i: mostly(is_isin, i),
        "currency": are_currencies,
        "exchange": are_exchanges,
        "category": lambda i: mostly(
            lambda c: labels.HEADING.match(c) or labels.CASH_CLASS.match(c), i
        ),
        "quantity": lambda i: {"price", "value"} <= at.keys() and _multiplies(rows, i, at),
    }
    for name, test in tests.items():
        free = (i for i, cell in enumerate(header) if i not in at.values() and not meanings(cell))
        if name not in at and (i := next(filter(test, free), None)) is not None:
            at[name] = i


def _multiplies(rows: list[Row], column: int, at: dict[str, int]) -> bool:
    """Whether a column times the price mostly has the value's digits, whatever the decimal mark."""
    agree = []
    for row in rows:
        digits = [
            re.sub(r"e0$|\D", "", row.get(i))[:15] for i in (column, at["price"], at["value"])
        ]
        if all(d.strip("0") for d in digits):
            scale = math.log10(int(digits[0]) * int(digits[1]) / int(digits[2]))
            agree.append(abs(scale - round(scale)) < 1e-4)
    return 2 * sum(agree) > len(agree) > 1 and not any("%" in row.get(column) for row in rows)


def _settle_names(table: Table, cells: list[list[str]], at: dict[str, int]) -> None:
    """A column called Security may hold tickers or names. With no tickers, a number serves."""
    header = table.header.cells
    if "symbol" in at and "symbol" not in table.source.columns:
        first = at.pop("symbol")
        found = [i for i in candidates(header, "symbol", table.source) if cells[i] or i == first]
        found = [i for i in found if i not in at.values() or i == first]
        sure = [i for i in found if meanings(header[i])["symbol"] % 1000 < headers.SURELY_TICKERS]
        names = [i for i in found if i not in sure and _are_names(cells[i])]
        tickers = sure or [i for i in found if i not in names]
        if tickers or at.get("description", first) != first:
            at["symbol"] = (tickers or names)[0]
        if names and "description" not in at:
            at["description"] = names[0]
    numbered = [at[name] for name in IDENTIFIERS if name in at]
    if "symbol" not in at and numbered:
        at["number"] = numbered[0]


def _are_names(cells: list[str]) -> bool:
    aside = r"(?i)cash|total| (equity|curncy|index)$"
    cells = [
        c
        for c in cells
        if not (re.search(aside, c) or resembles_option(c) or is_security_number(c))
    ]
    return _mostly(r".*([A-Z][a-z]{4}|[A-Za-z]{3} [A-Za-z]{3}|[A-Za-z]{7}).*", cells)
