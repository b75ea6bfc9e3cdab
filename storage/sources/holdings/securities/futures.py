"""The rows of a positions file that are futures, and the contract of each."""

import re
from dataclasses import replace

from risk.instruments.holding import Holding
from risk.market.futures.contracts import Future
from storage.sources.futures import spellings
from storage.sources.futures.roots import ALIASES, ROOTS
from storage.sources.futures.terms import with_terms
from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.securities.money import Money
from storage.sources.holdings.securities.unmodelled import FUTURE, as_derivative
from storage.sources.holdings.words import labels

_SHARES = re.compile(r"(?i)stk|(common )?stocks?|equit(y|ies)|shares?|aktien?|etfs?")
_NOT_ONE = re.compile(r"(?i)\b(calls?|puts?|opt\w*|fop|swaps?|trs|cfd|forwards?|fwd|spread)\b")
_A_STRIKE = re.compile(r"(?i)\d ?[CP]\b|(?<![\w&])[CP] ?\d{2}")


def with_future(entry: Entry, row: Holding, money: Money) -> Holding:
    """The row, with its model if it is a future, or a stock that only looks like one."""
    if row.kind not in ("stock", "other") or row.unit != "quantity" or row.model or entry.fault:
        return row
    text, spelt = entry.text, spellings.from_symbol(entry.name)
    classes = [text.get("asset_class", ""), text.get("type", ""), entry.heading]
    labelled = any(labels.CLASSES[FUTURE][0].fullmatch(said) for said in classes)
    if not (spelt or labelled or row.derivative):
        return row
    words = " ".join((entry.name, text.get("description", ""), *classes[:2]))
    if entry.figures.get("strike") or _NOT_ONE.search(words) or "option" in row.reason:
        return row
    said = labelled or labels.DERIVATIVE.search(words) or not entry.name.isalnum()
    if spelt and not said and _is_stock(entry, classes, spelt):
        plain = replace(row, kind="stock", reason="", derivative=False, notional=None)
        return replace(row, model=plain) if row.reason == FUTURE else row
    future = _contract(entry, spelt, labelled)
    if future is None or (row.kind == "stock" and future.root not in ROOTS):
        return row
    if row.kind == "stock":  # such as 6EH24
        row = replace(as_derivative(entry, row, money, "", FUTURE), kind="other", reason=FUTURE)
    model = replace(row, future=future, price=entry.figures.get("price"))
    return replace(row, model=with_terms(model, ROOTS, money.project))


def _is_stock(entry: Entry, classes: list[str], spelt: Future) -> bool:
    """By its class, or by a value that is its quantity times its price."""
    figures = entry.figures
    cost = figures["quantity"] * figures.get("price", 0)
    if figures.get("multiplier", 1.0) not in (0.0, 1.0):
        return False
    at_cost = bool(cost) and abs(abs(figures.get("value", 0) / cost) - 1) < 0.002
    return any(map(_SHARES.fullmatch, classes)) or (at_cost and spelt.root not in ROOTS)


def _contract(entry: Entry, spelt: Future | None, labelled: bool) -> Future | None:
    text = entry.text
    names = [*dict.fromkeys(filter(None, (entry.name, text.get("description", ""))))]
    if not spelt and any(map(_A_STRIKE.search, names)):
        return None
    future = spelt or next(filter(None, map(spellings.from_words, names)), None)
    delivery = next(filter(None, map(spellings.delivery_in, names)), None)
    if not future:
        roots = [*filter(None, map(spellings.root_in, (*names, text.get("underlying", ""))))]
        code = next((r for r in roots if r in ROOTS), roots[0] if roots and labelled else None)
        if entry.expiry and not (delivery and not delivery[2]):
            delivery = entry.expiry.year, entry.expiry.month, True
        if not code or not delivery:
            return None
        year, month, of_expiry = delivery
        root = ROOTS.get(ALIASES.get(code, code))
        month += root.expiry.months_before if root and of_expiry else 0  # crude stops a month early
        future = Future(code, year + (month - 1) // 12, (month - 1) % 12 + 1)
    elif future.year < 10 and (
        near := entry.expiry.year if entry.expiry else delivery and delivery[0]
    ):
        future = replace(
            future, year=next((y for y in (near, near + 1) if y % 10 == future.year), future.year)
        )
    last_day = entry.expiry.isoformat() if entry.expiry else ""
    return replace(future, multiplier=entry.figures.get("multiplier") or None, last_day=last_day)


def read_32nds(entry: Entry) -> None:
    """A Treasury future's price, which as a number is unreadable or has thousands marked off."""
    price = spellings.in_32nds(entry.text.get("price", ""))
    if price is None:
        return
    future = _contract(entry, spellings.from_symbol(entry.name), labelled=True)
    root = future and ROOTS.get(ALIASES.get(future.root, future.root))
    if root and root.duration:
        entry.figures["price"] = price
        entry.fault = "" if entry.fault.startswith("the price") else entry.fault
