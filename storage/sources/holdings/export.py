"""One file's books: each row as a holding, with the cash and the total that go with them."""

import datetime as dt
import math
from dataclasses import dataclass, replace
from pathlib import Path

from risk.instruments.holding import CASH, Holding
from storage.errors import InputError
from storage.sources.holdings.dating import Written, column_dates, written_date
from storage.sources.holdings.layout.balances import Balance, Kind, best_of, by_currency, kind_of
from storage.sources.holdings.layout.contents import HISTORY, TRADES_ONLY, Contents, table_contents
from storage.sources.holdings.layout.ofx import is_ofx, ofx_contents
from storage.sources.holdings.layout.repeats import held, same
from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.securities.bonds import with_interest_once
from storage.sources.holdings.securities.futures import read_32nds, with_future
from storage.sources.holdings.securities.kinds import holding
from storage.sources.holdings.securities.listings import Listing, listing_of
from storage.sources.holdings.securities.money import Money, money_of, note_price_currency
from storage.sources.holdings.totals import Extra, Held, Total, settle, table_totals
from storage.sources.holdings.words import labels
from storage.sources.spec import FileSource
from storage.sources.tables.grid import shown
from storage.sources.tables.load import file_bytes
from storage.sources.tables.numbers import is_blank, is_figure


@dataclass(frozen=True)
class Book:
    rows: list[Held]
    total: Total | None


@dataclass(frozen=True)
class Export:
    """`books` are by date, or under None if no column dates them: then `written` may."""

    path: Path
    contents: Contents
    books: dict[dt.date | None, Book]
    written: Written | None
    account: str = ""  # the currency of its values


def read_export(path: Path, source: FileSource, currency: str, tickers: dict[str, str]) -> Export:
    data = file_bytes(path)
    if is_ofx(data):
        contents = ofx_contents(path, data, source.encoding)
    else:
        contents = table_contents(path, data, source, currency)
    moneys = [money_of(table, currency, contents.currency) for table in contents.tables]
    money = {e: m for table, m in zip(contents.tables, moneys, strict=True) for e in table}
    rows = held(contents.rows)
    for entry in rows:
        read_32nds(entry)
        note_price_currency(entry, money[entry])
    listings = _listings(rows, money, currency, tickers)
    read = {entry: holding(entry, listings[entry], money[entry]) for entry in rows}
    read = {entry: h and with_future(entry, h, money[entry]) for entry, h in read.items()}
    _check_holdings(path, contents, read)
    dates, quoted = column_dates(rows, source)
    day_of = dict(zip(rows, dates or (), strict=False))
    days: dict[dt.date | None, list[Entry]] = {} if rows else {None: []}
    day = dates[0] if dates else None
    for entry in contents.rows:
        if entry.role in ("holding", "total"):
            days.setdefault(day := day_of.get(entry, day), []).append(entry)
    account = moneys[0].account if moneys else contents.currency or currency
    outside = Money(currency, account, False, {k: v for m in moneys for k, v in m.rates.items()})
    books = {}
    for day, entries in days.items():
        listed = [(entry, h) for entry in entries if (h := read.get(entry))]
        totals = table_totals(entries, _stated(entries, money))
        found = contents.balances if len(days) == 1 else []
        totals = _summary_totals(found, listed, outside) + _column_total(listed, outside) + totals
        settled, total = settle(listed, _extras(found, listed, outside), totals)
        books[day] = Book(with_interest_once(settled, found), total)
    written = None if dates else written_date(path, source, contents.above, contents.below, quoted)
    return Export(path, contents, books, written, account)


def _check_holdings(path: Path, contents: Contents, read: dict[Entry, Holding | None]) -> None:
    """An odd row is kept, but a file of nothing else is refused. So are trades with only cash."""
    first = next(iter(read), None)
    if first and all(entry.fault for entry in read):
        place = first.section.table.place(first.row.line) if first.section else path
        raise InputError(f"{place}: {shown(first.name)}: {first.fault}.")
    listed = any(
        "symbol" in e.text or (h and "quantity" in e.figures and not _is_cash(h))
        for e, h in read.items()
    )
    if first and not listed and any(entry.role == HISTORY for entry in contents.rows):
        raise InputError(f"{path}: {TRADES_ONLY}")


def _is_cash(h: Holding) -> bool:
    return h.kind == "cash" or h.reason.startswith("cash in")


def _listings(
    rows: list[Entry], money: dict[Entry, Money], currency: str, tickers: dict[str, str]
) -> dict[Entry, Listing]:
    """A doubt is dropped if the run can check the row's price, unless the book is a global one."""
    found = {entry: listing_of(entry, currency, tickers) for entry in rows}
    doubtful = [entry for entry, listing in found.items() if listing.doubt]
    if not doubtful:
        return found
    sure = {listing.symbol for listing in found.values() if not listing.doubt}
    abroad = any(
        listing.named and listing.currency not in ("", currency) for listing in found.values()
    )
    # A column with several currencies gives the listings', so its dollars settle the doubt.
    several = len({entry.text["currency"] for entry in rows if "currency" in entry.text}) > 1
    for entry in doubtful:
        checked = "price" in entry.figures or (
            "quantity" in entry.figures and money[entry].value(entry)
        )
        settled = several and entry.text.get("currency") == currency
        if settled or (checked and not abroad and found[entry].symbol not in sure):
            found[entry] = replace(found[entry], doubt="")
    return found


def _stated(entries: list[Entry], money: dict[Entry, Money]) -> list[Total]:
    """The totals among the rows that name no part of the book, and are in our currency."""
    found = []
    for entry in entries:
        if entry.role != "total" or "value" not in entry.figures:
            continue
        kinds = {kind[0] for kind in map(kind_of, entry.row.filled) if kind} - {"cash", "accrual"}
        unlabelled = all(
            is_figure(c) or is_blank(c) or c in entry.text.values() for c in entry.row.filled
        )
        unlabelled = (
            unlabelled and not entry.name and not any(map(labels.TOTAL.search, entry.row.filled))
        )
        ours = money[entry].currency(entry) == money[entry].project
        if ours and (kinds or unlabelled) and "Subtotal" not in entry.row.cells[:1]:
            found.append(Total(entry.figures["value"], (entry,), "net" in kinds))
    return found


def _column_total(listed: list[Held], money: Money) -> list[Total]:
    """Some files repeat each account's net assets on all of its rows."""
    stated = {(e.text.get("account"), e.figures.get("total")): e for e, _ in listed[::-1]}
    amounts = [amount for _, amount in stated if amount is not None]
    once = len(amounts) == len(stated) == len({account for account, _ in stated})
    ours = money.account == money.project
    return (
        [Total(math.fsum(amounts), tuple(stated.values()), True)]
        if amounts and once and ours
        else []
    )


def _entry(balance: Balance, **text: str) -> Entry:
    return Entry(balance.sheet, balance.row, text, section=balance.section)


def _summary_totals(found: list[Balance], listed: list[Held], money: Money) -> list[Total]:
    totals = []
    gross = math.fsum(abs(h.value or 0) for _, h in listed)
    for kind in ("net", "total"):
        parts = best_of(found, kind, money.project)
        amount = math.fsum(balance.amount for balance in parts)
        ours = all((balance.currency or money.account) == money.project for balance in parts)
        # A fund's net asset value is as often that of one share.
        of_one = (
            parts and "asset value" in parts[0].label.lower() and not 0 < gross < 20 * abs(amount)
        )
        if parts and ours and not of_one:
            totals.append(Total(amount, tuple(map(_entry, parts)), kind == "net"))
    return totals


def _with_balances(sums: list[Held], parts: list[Held]) -> list[Held]:
    """Cash that is added up over currencies, with the balances that carry its currency risk."""
    whole, each = ([h.model or h for _, h in rows] for rows in (sums, parts))
    if not sums or len({h.currency for h in whole + each}) < 2:
        return sums
    foreign = [h for h in each if h.currency]
    if len(foreign) == 1 and not any(h.currency for h in whole):
        rest = math.fsum(h.amount for h in whole) - sum(h.amount for h in each if not h.currency)
        each = [replace(h, value=round(rest, 2)) if h.currency else h for h in each]
    balances = (*each, *(replace(h, amount=-h.amount, value=h.value and -h.value) for h in whole))
    (entry, first), split = sums[0], replace(whole[0], balances=balances)
    return [(entry, replace(first, model=split) if first.model else split), *sums[1:]]


def _extras(found: list[Balance], listed: list[Held], money: Money) -> list[Extra]:
    """Cash, a loan and accruals from outside the tables, unless these have them already."""

    def as_rows(kind: Kind) -> list[Held]:
        sums = best_of(found, kind, money.project)
        return _with_balances(held_in(sums), held_in(by_currency(found, sums)))

    def held_in(balances: list[Balance]) -> list[Held]:
        rows = []
        for balance in balances:
            entry = _entry(balance, symbol=CASH, currency=balance.currency or money.account)
            entry.figures["value"] = balance.amount
            if h := holding(entry, Listing(CASH, False), money):
                rows.append((entry, h))
        return rows

    if not found and not any("accrued" in entry.figures for entry, _ in listed):
        return []
    inside = [(entry, h) for entry, h in listed if _is_cash(h)]
    amounts = [h.value or h.amount for _, h in inside]

    def is_new(rows: list[Held]) -> bool:
        amount = math.fsum(h.amount for _, h in rows)
        return not any(same(amount, other, 2) for other in (*amounts, math.fsum(amounts)))

    cash, loan = as_rows("cash"), as_rows("loan")
    plain = any(
        not entry.figures.get("quantity") or "CASH" in entry.name.upper() for entry, _ in inside
    )
    borrowed = any(h.amount < 0 for _, h in inside + cash)
    interest = [
        (entry, Holding(CASH, "cash", "value", accrued, value=accrued, line=h.line))
        for entry, h in listed
        if (accrued := entry.figures.get("accrued")) and h.value == entry.figures.get("value")
    ]
    return [
        Extra(cash, is_new(cash) and not plain),
        Extra(loan, not borrowed),
        Extra(as_rows("accrual") or interest, False),
    ]
