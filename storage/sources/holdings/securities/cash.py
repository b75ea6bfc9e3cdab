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
    description, kind = text.get("description", ""), text.get("asset_class", "")
    price, quantity, value = (figures.get(n) for n in ("price", "quantity", "value"))
    # "Cash" under Type is the kind of account, as against margin.
    classed = labels.CASH_CLASS.match(kind) and not re.fullmatch(r"[A-Z]{3}[./][A-Z]{3}", name)
    if price not in (None, 0.0, 1.0):
        # Cash may be priced at 100 percent, or at its rate of exchange. A fund has its own price.
        money = re.fullmatch(labels.MONEY, name) or _NAMED.fullmatch(name)
        if money and (classed or not has_ticker or re.search("(?i)forex|cash", kind + description)):
            return True
        percent = price == 100 and quantity and value and abs(value / quantity) < 10
        if percent and labels.CASH_SYMBOL.fullmatch(name):
            return True
        worded = classed or labels.CASH_WORDS.search(description)
        return bool(percent and worded and not labels.BOND_TERMS.search(description))
    if labels.CASH_SYMBOL.fullmatch(name) or labels.CASH_SYMBOL.fullmatch(name.rstrip("*")):
        return True
    if re.fullmatch(CURRENCIES, name):
        said = "cash" in str(text.values()).lower() or _NAMED.fullmatch(description)
        return "quantity" not in text or "price" in text or bool(said) or quantity == value
    if text.get("type", "").lower() == "cash" and "quantity" not in text and " " in name:
        return not symbols.is_ticker(symbols.normal_ticker(name))
    at_par = price == 1 or bool(quantity and value and abs(value - quantity) <= 1)
    if classed:  # but not a bill or a fund of bills, whose units are not money
        return at_par or not (quantity and value and has_ticker) or bool(_CODE.search(name))
    # A description alone does not make cash of a fund whose shares have a price of their own.
    unpriced = price is not None or quantity is None or at_par
    if labels.CASH_WORDS.search(name) or (unpriced and labels.CASH_WORDS.search(description)):
        return True
    words = f"{entry.name} {description}"
    if has_ticker and not at_par:
        return False
    if _NAMED.fullmatch(description or name) or (
        labels.CASH_CLASS.match(text.get("type", "")) and not has_ticker and quantity is None
    ):
        return True
    if labels.BOND_TERMS.search(description) and price != 1:
        return False
    if at_par and not has_ticker and labels.MONEY_FUND.search(words):
        return True
    numbered = entry.identifiers and quantity is not None
    hinted = labels.CASH_HINTS.search(words) or (
        not has_ticker and labels.CASH_CLASS.match(entry.heading)
    )
    return bool(hinted) and (at_par or (unpriced and not numbered))


def cash_currency(entry: Entry) -> str:
    """The currency that a row of cash has in its name, if any."""
    for name in (entry.name, entry.text.get("description", "")):
        if found := _CODE.search(name.upper()):
            return found[1]
        if found := _NAMED.fullmatch(re.sub(r"(?i)\W*\bcash\b\W*", "", name)):
            return found.lastgroup or ""
    return ""
