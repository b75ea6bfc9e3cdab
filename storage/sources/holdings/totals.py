"""A statement's own net total, and the cash outside its tables that belongs to it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

from risk.instruments.holding import Holding
from storage.sources.holdings.layout.repeats import same
from storage.sources.holdings.layout.rows import Entry, is_total

Held = tuple[Entry, Holding]


@dataclass(frozen=True)
class Total:
    """A figure that may be the statement's total. `net` if its label says that it is.

    `entries` are the rows that state it. Several are the totals of accounts, added up.
    """

    amount: float
    entries: tuple[Entry, ...]
    net: bool


@dataclass(frozen=True)
class Extra:
    """Rows of cash from outside the tables, which count unless the total says otherwise."""

    rows: list[Held]
    likely: bool


def settle(
    held: list[Held], extras: list[Extra], totals: list[Total]
) -> tuple[list[Held], Total | None]:
    """The statement's rows and its total. Whatever makes the two agree is preferred."""
    extras = [extra for extra in extras if extra.rows]
    valued = [
        (entry, h) for entry, h in held if h.value is not None or "value" not in entry.figures
    ]
    if totals and len(valued) < len(held):  # such as the total of one currency's rows
        totals = [total for total in totals if total.net or not _adds_up(valued, total.amount)]
    usual = tuple(extra for extra in extras if extra.likely)
    margined = [(entry, _without_notional(entry, h)) for entry, h in held]
    choices = [usual, *(c for n in range(len(extras) + 1) for c in combinations(extras, n))]
    for total in sorted(totals, key=lambda total: not total.net):
        for chosen in choices:
            # A table's own total says nothing against cash that is kept outside it.
            if not total.net and not all(any(extra is c for c in chosen) for extra in usual):
                continue
            for rows in (margined, held):
                rows = rows + [row for extra in chosen for row in extra.rows]
                if _adds_up(rows, total.amount):
                    return rows, total
        if total.net:
            break
    rows = margined + [row for extra in usual for row in extra.rows]
    parts = list(_parts(rows, margined)) if totals else []
    whole = [t for t in totals if t.net or not any(_adds_up(part, t.amount) for part in parts)]
    net = [total for total in whole if total.net]
    if not net and (usual or len({total.amount for total in whole}) > 1):
        return rows, None
    return rows, next(iter(net or whole), None)


def _without_notional(entry: Entry, row: Holding) -> Holding:
    """A future is paid for daily, so a value that is its notional adds nothing to the total."""
    weighed = entry.figures.get("weight")  # then the file counts it, against an offset in cash
    if row.notional and row.value and row.unit == "quantity" and not weighed:
        is_notional = math.isclose(row.value, row.notional, rel_tol=1e-3)
        return replace(row, value=0.0) if is_notional else row
    return row


def _adds_up(rows: list[Held], total: float) -> bool:
    whole = all((h.value or 0) % 1 == 0 for _, h in rows)  # rounded to units, not to cents
    return same(math.fsum(h.value or 0 for _, h in rows), total, len(rows) * (50 if whole else 1))


def _parts(rows: list[Held], listed: list[Held]) -> Iterator[list[Held]]:
    """The groups of rows that a subtotal may be of."""
    groups: dict[object, list[Held]] = defaultdict(list)
    for entry, h in rows:
        text = entry.text
        kinds = (
            entry.section,
            (entry.section, entry.heading),
            text.get("account"),
            h.kind == "cash",
        )
        for group in enumerate((*kinds, text.get("asset_class"), h.currency, h.amount > 0)):
            groups[group].append((entry, h))
    yield from (group for group in (listed, *groups.values()) if len(group) < len(rows))


def table_totals(entries: list[Entry], found: list[Total]) -> list[Total]:
    """Of the totals among a book's rows, those that may be of all of it.

    That is one before or after all the rows, or the sum of those that close each account's.
    """
    stated = {total.entries[0]: total for total in found}
    order = [entry for entry in entries if entry.role == "holding" or entry in stated]
    places = [i for i, entry in enumerate(order) if entry.role == "holding"]
    if not stated or not places:
        return []
    before, after = order[: places[0]], order[places[-1] + 1 :]
    closing = [stated[b] for a, b in pairwise(order) if b in stated and a not in stated]
    outer = [stated[entry] for entry in reversed(before + after)]
    if len(closing) < 2 or not after:
        return outer if not closing or after or before else []
    # Alike totals close each group of rows, unless the last is of them all.
    parts = math.fsum(total.amount for total in closing[:-1])
    last = math.fsum(
        e.figures.get("value", 0)
        for e in order[order.index(closing[-2].entries[0]) :]
        if e not in stated
    )
    if len({_label(total) for total in closing}) > 1 or (
        parts and same(closing[-1].amount, parts + last, len(order))
    ):
        return outer
    every = tuple(total.entries[0] for total in closing)
    summed = Total(parts + closing[-1].amount, every, all(total.net for total in closing))
    return [total for total in outer if total is not closing[-1]] or [summed]


def _label(total: Total) -> str:
    return next(filter(is_total, total.entries[0].row.filled), "")
