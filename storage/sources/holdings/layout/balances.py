"""Cash and totals that a file gives outside its tables of holdings."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import polars as pl

from storage.errors import InputError
from storage.sources.holdings.layout.columns import currency_in
from storage.sources.holdings.layout.rows import is_total
from storage.sources.holdings.layout.sections import Section, bare_label
from storage.sources.holdings.words import headers, labels
from storage.sources.tables.dates import is_date
from storage.sources.tables.grid import Row
from storage.sources.tables.names import key
from storage.sources.tables.numbers import is_figure, parse_numbers

Kind = Literal["net", "total", "cash", "loan", "accrual"]
_Labelled = tuple[Row, str, str, tuple[Kind, int]]  # the row, the label, the figure, its kind
_ENDS = 100  # a summary is within so many rows of a long section's ends
_BY_TITLE = len(labels.CASH_BALANCES)  # the rank of cash that only its table's title marks


@dataclass(frozen=True)
class Balance:
    """A labelled figure. `currency` is "" for the account's; `combined` covers all currencies."""

    kind: Kind
    label: str
    amount: float
    sheet: str
    row: Row
    currency: str = ""
    rank: int = 0
    combined: bool = False
    section: Section | None = None


def kind_of(label: str) -> tuple[Kind, int] | None:
    """What a label's figure is, and how surely: lower is better."""
    label = bare_label(label)
    for rank, words in enumerate(labels.CASH_BALANCES):
        if words.fullmatch(label):
            return "cash", rank
    if labels.LOAN.fullmatch(label) or labels.MARGIN.fullmatch(label):
        return "loan", 0
    if labels.ACCRUAL.fullmatch(label):
        return "accrual", 0
    if labels.NET.fullmatch(label):
        return "net", 0
    return ("total", 0) if labels.WHOLE.fullmatch(label) else None


def balances(section: Section, rows: list[Row]) -> list[Balance]:
    """The balances in some rows of a section, which may be labelled beside or above."""
    found = []
    for row, label, cell, (kind, rank) in _labelled(section, rows):
        cells = pl.Series([cell], dtype=pl.String)
        try:
            amount = parse_numbers(section.table, cells, pl.Series([row.line]))[0][0]
        except InputError:
            if kind in ("cash", "loan"):
                raise
            continue
        if amount is None or "%" in cell + label:
            continue
        context = " ".join([label, *(c for c in row.filled if not is_figure(c))])
        codes = [c for c in row.filled if len(c) == 3 and c.isupper() and currency_in(c)]
        named = [currency_in(c).strip("$") for c in (cell, label, *codes[:1])]
        amount = -abs(amount) if labels.LOAN.fullmatch(bare_label(label)) else amount
        currency, combined = next(filter(None, named), ""), bool(labels.COMBINED.search(context))
        found.append(
            Balance(
                kind,
                bare_label(label),
                amount,
                section.sheet,
                row,
                currency,
                rank,
                combined,
                section,
            )
        )
    return found


def _labelled(section: Section, rows: list[Row]) -> Iterator[_Labelled]:
    header = section.header
    keys = [key(bare_label(cell)) for cell in header.cells]
    closing = [i for word in headers.BALANCES for i, found in enumerate(keys) if found == word]
    closing.sort(key=lambda i: not currency_in(header.cells[i]))
    running = bool(closing) and keys[closing[0]] in headers.RUNNING_BALANCES
    of_cash = bool(labels.CASH_HINTS.search(section.name))
    days = {cell for row in rows for cell in row.cells if is_date(cell)} if closing else ()
    if len(days) > 1 or (days and running and len(closing) > 1):  # a ledger
        of_cash = of_cash or any(re.search("(?i)^cash balance", cell) for cell in rows[0].cells)
        if of_cash and running and (last := _last_balance(section, rows, closing[0])):
            yield last, "Balance", last.get(closing[0]), ("cash", _BY_TITLE)
        return
    rows = rows if len(rows) <= 2 * _ENDS else rows[:_ENDS] + rows[-_ENDS:]
    above = {i: kind for i, cell in enumerate(header.cells) if (kind := kind_of(cell))}
    above = {i: kind for i, kind in above.items() if keys[i] not in ("total", "marketvalue")}
    flows = any(labels.OPENING.search(cell) for row in rows for cell in row.filled)
    by_currency = running and section.column("currency") is not None
    if closing and (of_cash or by_currency) and not above and not flows:
        above = {closing[0]: ("cash", _BY_TITLE)}  # each row is an account of cash
    for row in rows:
        beside = [(label, cell) for label, cell in _beside(row, closing) if kind_of(label)]
        for label, cell in beside:
            if kind := _in_table(section, label):
                yield row, label, cell, kind
        if not beside and not (len(rows) > 1 and any(map(is_total, row.filled))):
            figures = ((i, kind) for i, kind in above.items() if is_figure(row.get(i)))
            yield from ((row, header.cells[i], row.get(i), kind) for i, kind in figures)


def _in_table(section: Section, label: str) -> tuple[Kind, int] | None:
    """A bare Total is that of its own table, so the table's title says of what."""
    kind = kind_of(label)
    if kind and kind[0] == "total" and section.header.cells and " " not in bare_label(label):
        return ("net", 1) if labels.NET.fullmatch(section.name) else None
    return kind


def _beside(row: Row, closing: list[int]) -> Iterator[tuple[str, str]]:
    """Each label in a row with its figure: the closing one, or else the next."""
    cells = row.filled
    if closing and is_figure(row.get(closing[0])):
        words = [cell for cell in row.cells[: closing[0]] if cell and not is_figure(cell)]
        yield from ((label, row.get(closing[0])) for label in words[:2])
        return
    cells = [part.strip() for cell in cells for part in re.split(r":\s+", cell[:200])]
    cells = [c for c in cells if not (len(c) == 3 and currency_in(c) == c)]
    for label, cell in pairwise(cells):
        if is_figure(cell) and not is_figure(label) and not is_date(cell):
            yield label, cell


def _last_balance(section: Section, rows: list[Row], column: int) -> Row | None:
    """The newest row of a ledger, which may run either way."""
    dated = [(row, next(filter(is_date, row.cells), "")) for row in rows]
    dated = [(row, day) for row, day in dated if day and is_figure(row.get(column))]
    if not dated:
        return None
    with suppress(InputError):
        days = section.table.dates(
            pl.Series([day for _, day in dated]), pl.Series([row.line for row, _ in dated])
        )
        if days[0] and days[-1] and days[0] > days[-1]:
            return dated[0][0]
    return dated[-1][0]


def by_currency(found: list[Balance], sums: list[Balance]) -> list[Balance]:
    """The balances that `sums` add up over currencies, if the file gives those too."""
    if not sums or not all(balance.combined for balance in sums):
        return []
    alike = [b for b in found if key(b.label) == key(sums[0].label) and not b.combined]
    return best_of(alike, sums[0].kind, "") if all(b.currency for b in alike) else []


def best_of(found: list[Balance], kind: Kind, project: str) -> list[Balance]:
    """The balances of a kind that add up: one for each account and currency."""
    found = [balance for balance in found if balance.kind == kind]
    if not found:
        return []
    first = min(found, key=lambda balance: balance.rank)
    if kind != "accrual":
        found = [b for b in found if (b.rank, key(b.label)) == (first.rank, key(first.label))]
    if combined := [balance for balance in found if balance.combined]:
        ours = [balance for balance in combined if balance.currency in (project, "")]
        found = ours or [b for b in combined if b.currency == combined[0].currency]
    # The same figure in two tables is said twice. In one table, it is two accounts'.
    places: dict[tuple[float, str], Section | None] = {}
    return [b for b in found if places.setdefault((b.amount, b.currency), b.section) is b.section]
