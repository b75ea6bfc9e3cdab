"""Which rows are cash, under any of its names, and in what currency."""

import re

from storage.sources import symbols
from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.words import labels
from storage.sources.tables.numbers import CURRENCIES

_NAMED = re.compile(
    "|".join(f"(?P<{code}>{words})" for code, words in labels.CURRENCY_NAMES.items()), re.IGNORECASE
)
_CODE = re.compile(rf"(?:\b|(?<=CASH)|(?<=_))({labels.MONEY})(?:\b|(?=CASH|_))")


def is_cash(entry: Entry, has_ticker: bool) -> bool:
    text, figures, name = entry.text, entry.figures, entry.name.upper()
    description = text.get("description", "")
    price, quantity, value = (figures.get(n) for n in ("price", "quantity", "value"))
    if price not in (None, 0.0, 1.0):
        return _is_priced_cash(entry, has_ticker)
    if labels.CASH_SYMBOL.fullmatch(name) or labels.CASH_SYMBOL.fullmatch(name.rstrip("*")):
        return True
    if re.fullmatch(CURRENCIES, name):
        said = "cash" in str(text.values()).lower() or _NAMED.fullmatch(description)
        return "quantity" not in text or "price" in text or bool(said) or quantity == value
    # "Cash" under Type is the kind of account, as against margin.
    if text.get("type", "").lower() == "cash" and "quantity" not in text and " " in name:
        return not symbols.is_ticker(symbols.normal_ticker(name))
    at_par = price == 1 or bool(quantity and value and abs(value - quantity) <= 1)
    if _is_classed(entry):  # but not a bill or a fund of bills, whose units are not money
        return at_par or not (quantity and value and has_ticker) or bool(_CODE.search(name))
    # A description alone does not make cash of a fund whose shares have a price of their own.
    unpriced = price is not None or quantity is None or at_par
    if labels.CASH_WORDS.search(name) or (unpriced and labels.CASH_WORDS.search(description)):
        return True
    if has_ticker:
        return at_par and bool(labels.CASH_HINTS.search(description))
    return _is_unnamed_cash(entry, at_par)


def _is_classed(entry: Entry) -> bool:
    pair = re.fullmatch(r"(?i)[A-Z]{3}[./][A-Z]{3}", entry.name)
    return bool(labels.CASH_CLASS.match(entry.text.get("asset_class", ""))) and not pair


def _is_priced_cash(entry: Entry, has_ticker: bool) -> bool:
    """Cash may be priced at its rate of exchange, or at 100 percent. A fund has its own price."""
    text, figures, name = entry.text, entry.figures, entry.name.upper()
    description, classed = text.get("description", ""), _is_classed(entry)
    said = classed or re.search(r"(?i)forex|\bcash$", f"{text.get('asset_class')} {description}")
    if (re.fullmatch(labels.MONEY, name) or _NAMED.fullmatch(name)) and (said or not has_ticker):
        return True
    quantity, value = figures.get("quantity"), figures.get("value")
    if not (figures["price"] == 100 and quantity and value and abs(value / quantity) < 10):
        return False
    worded = classed or labels.CASH_WORDS.search(description)
    return bool(
        labels.CASH_SYMBOL.fullmatch(name) or (worded and not labels.BOND_TERMS.search(description))
    )


def _is_unnamed_cash(entry: Entry, at_par: bool) -> bool:
    """Without a ticker, slighter hints serve, unless the row looks like a bond or a company."""
    text, figures = entry.text, entry.figures
    words = text.get("description") or entry.name
    if _NAMED.fullmatch(words):
        return True
    if labels.BOND_TERMS.search(words) and figures.get("price") != 1:
        return False
    hinted = labels.CASH_HINTS.search(f"{entry.name} {words}") or labels.CASH_CLASS.match(
        entry.heading
    )
    if at_par:
        return bool(hinted or labels.MONEY_FUND.search(words))
    if labels.COMPANY.search(words) or ("quantity" in figures and entry.identifiers):
        return False
    filed = any(labels.CASH_CLASS.match(text.get(name, "")) for name in ("category", "type"))
    return bool((hinted and (filed or "quantity" not in figures)) or (filed and "type" not in text))


def cash_currency(entry: Entry) -> str:
    """The currency that a row of cash has in its name, if any."""
    for name in (entry.name, entry.text.get("description", "")):
        if found := _CODE.search(name.upper()):
            return found[1]
        if found := _NAMED.fullmatch(re.sub(r"(?i)\W*\bcash\b\W*", "", name)):
            return found.lastgroup or ""
    return ""
