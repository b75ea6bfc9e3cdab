"""Rows and tables that say again what others say: lots, subtotals, and second views of a book."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate, pairwise, takewhile

from storage.errors import InputError
from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.words import labels
from storage.sources.tables.dates import dates_in, is_date

_MOST_LOTS, _MOST_SUBTOTALS = 2000, 500


def same(a: float, b: float, rows: int = 1) -> bool:
    """Whether two sums differ by no more than the rounding of their rows."""
    return abs(a - b) <= 0.011 * rows + 1e-6 * abs(b)


def held(entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.role == "holding"]


def mark_lots(entries: list[Entry]) -> None:
    """Pass over the lots that a summary row counts already."""
    rows = held(entries)
    if any(entry.text.get("level", "").lower() == "summary" for entry in rows):
        for entry in rows:
            if entry.text.get("level", "").lower() == "lot":
                entry.role = "a lot of a summary row"
        return
    for i, summary in enumerate(rows[:-1]):
        quantity = summary.figures.get("quantity")
        if quantity and summary.role == "holding" and _is_lot(rows[i + 1], summary):
            following = rows[i + 1 : i + _MOST_LOTS]
            lots = list(takewhile(lambda lot: _is_lot(lot, summary), following))  # noqa: B023
            if math.isclose(sum(lot.figures["quantity"] for lot in lots), quantity, rel_tol=1e-5):
                for lot in lots:
                    lot.role = f"a lot of line {summary.row.line}"


def _is_lot(entry: Entry, summary: Entry) -> bool:
    if "quantity" not in entry.figures:
        return False
    name = entry.name
    if name == summary.name:
        return (
            "opened" in entry.text
            and is_date(entry.text["opened"])
            and not dates_in(summary.text.get("opened", ""))
        )
    return not name or is_date(name) or name.lower().split()[0] == "lot"


def mark_subtotals(entries: list[Entry]) -> None:
    """A row with a value but no security is a total if the rows beside it add up to it."""
    rows = held(entries)
    bare = [i for i, e in enumerate(rows) if "value" in e.figures and _names_nothing(e)]
    if len(bare) == len(rows) or len(bare) > _MOST_SUBTOTALS:
        return
    for i, end in pairwise([*bare, len(rows)]):
        entry, above, below = rows[i], held(rows[:i])[::-1], rows[i + 1 : end]
        value, name = entry.figures["value"], entry.name
        summed = (not name or labels.SUM_FIRST.match(name)) and value in _running(above, value)
        if summed or (not name and value in _running(held(rows[i + 1 :]), value)):
            entry.role = "total"
        if summed or not name:
            continue
        # Round sums agree by chance, and so do two single rows, unless the first is a heading.
        classed = labels.HEADING.fullmatch(name) or labels.CASH_CLASS.match(name)
        counted = labels.HEADING.fullmatch(name) and all("quantity" in e.figures for e in below)
        groups = [below] if counted or (classed and value % 100) else []
        if value % 100:
            groups += [g for g in (below, list(takewhile(_is_security, above))) if len(g) > 1]
        if any(_running(group, value)[-1:] == [value] for group in groups):
            entry.role = "a total of the rows beside it"


def _running(rows: list[Entry], near: float) -> list[float]:
    """The running sums of the rows' values, with those that are `near` made equal to it."""
    sums = accumulate(entry.figures.get("value", 0) for entry in rows)
    return [near if same(total, near, n) else total for n, total in enumerate(sums, 1)]


def _is_security(entry: Entry) -> bool:
    return not _names_nothing(entry)


def _names_nothing(entry: Entry) -> bool:
    symbol = entry.text.get("symbol", "")
    ticker = symbol and not labels.HEADING.fullmatch(symbol) and " " not in symbol
    counted = "quantity" in entry.figures and entry.name and not labels.SUM_FIRST.match(entry.name)
    return not (ticker or counted or entry.identifiers or "price" in entry.figures)


def mark_second_views(tables: list[list[Entry]]) -> None:
    """Keep the fullest tables, and of the others those that hold something more."""
    kept: list[list[Entry]] = []
    for table in sorted(filter(held, tables), key=_fullness, reverse=True):
        reason = next(filter(None, (_repeats(table, other) for other in kept)), "")
        if not reason and len(kept) > 1:
            reason = _repeats(table, [entry for other in kept for entry in other])
        if reason:
            for entry in table:
                entry.role = reason
            continue
        for other in kept:
            _check_one_book(table, other)
        kept.append(table)


def _fullness(table: list[Entry]) -> tuple[bool, bool, int, bool, int]:
    rows = held(table)
    given = {name for entry in rows for name in (*entry.figures, *entry.text.keys() & {"symbol"})}
    priced = bool(given & {"value", "price"})
    return "quantity" in given, priced, len(_amounts(table)), "symbol" in given, -len(rows)


def _amounts(table: list[Entry], name: str = "") -> dict[str, float]:
    found: dict[str, float] = defaultdict(float)
    for entry in held(table):
        figure = entry.figures.get("quantity", entry.figures.get("value", 0))
        found[entry.text.get(name, "") if name else entry.name] += figure
    return found


def _accounts(table: list[Entry]) -> set[str]:
    """What tells a table's account: a column, or else its title and its sheet's name."""
    if column := {entry.text["account"] for entry in table if "account" in entry.text}:
        return column
    section = table[0].section
    names = (section.title, section.sheet) if section else ()
    return {name for name in names if labels.ACCOUNT.search(name)}


def _other_accounts(table: list[Entry], other: list[Entry]) -> bool:
    ours, theirs = _accounts(table), _accounts(other)
    return bool(ours and theirs and not ours & theirs)


def _repeats(table: list[Entry], other: list[Entry]) -> str:
    if _other_accounts(table, other):
        return ""
    counted, _, _, symbols, _ = _fullness(table)
    for name in ("", "description", "isin"):
        ours, theirs = _amounts(table, name), _amounts(other, name)
        shared = (ours.keys() & theirs.keys()) - {"", "CASH", "Cash"}
        agree = all(math.isclose(ours[n], theirs[n], rel_tol=1e-5) for n in shared)
        if shared and (
            (agree and shared == ours.keys() - {""}) or (not counted and _fullness(other)[0])
        ):
            return "in a table that repeats the holdings"
    section = table[0].section
    classed = section and labels.HEADING.match(section.name)
    if not counted and not symbols and not classed and (_fullness(other)[0] or _fullness(other)[3]):
        return "in a summary"
    return ""


def _check_one_book(table: list[Entry], other: list[Entry]) -> None:
    """Two sheets with the same securities may be two accounts, or two days, or two drafts."""
    section, sheets = table[0].section, [other[0].sheet, table[0].sheet]
    if section is None or sheets[0] == sheets[1] or _other_accounts(table, other):
        return
    if all(labels.HEADING.fullmatch(sheet) for sheet in sheets):
        return
    days = [{entry.text.get("date") for entry in held(t)} for t in (table, other)]
    if None not in days[0] | days[1] and not days[0] & days[1]:
        return
    stocks = [[e for e in t if "strike" not in e.figures] for t in (table, other)]
    shared = _amounts(stocks[0]).keys() & _amounts(stocks[1]).keys()
    if shared - {"CASH", "Cash"} or all(map(dates_in, sheets)):
        raise InputError(
            f"{section.table.path} has holdings on each of the sheets {sheets}. Choose one with "
            "`sheet`, or give them an account column if they are different accounts."
        )
