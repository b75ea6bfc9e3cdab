"""Why a row has no model, and what is known of it if it is a derivative."""

import math
import re
from dataclasses import replace

from risk.instruments.holding import CASH, Holding
from storage.sources import symbols
from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.securities.listings import Listing
from storage.sources.holdings.securities.money import Money
from storage.sources.holdings.words import labels

FUTURE = "a future"
FUTURE_SYMBOL = re.compile(
    r"/\w+(:\w+)?|[A-Z]{2,3}[FGHJKMNQUVXZ]\d\d?( INDEX| COMDTY|\.(CME|CBT|NYM|CMX))?"
)


def per_hundred(entry: Entry) -> bool:
    figures = entry.figures
    cost = figures.get("quantity", 0) * figures.get("price", 0)
    return bool(cost) and 0.009 < abs(figures.get("value", 0) / cost) < 0.011


def unpriced_class(entry: Entry, listing: Listing) -> str:
    text = entry.text
    label = text.get("asset_class") or entry.heading
    said = (label, text.get("type", ""), text.get("category", ""), "" if label else entry.sheet)
    if not any(said) and "description" not in text:
        return ""
    short = listing.named and re.fullmatch(r"[A-Z]{1,5}", listing.symbol)
    fund = short and labels.FUND.search(text.get("description", ""))
    for reason, (sure, _) in labels.CLASSES.items():
        if any(map(sure.fullmatch, said[:2])):
            return "" if fund and reason == "a bond" else reason
    for reason, (_, likely) in labels.CLASSES.items():
        if not any(likely.search(s) and not labels.FUND.search(s) for s in said):
            continue
        # A fund of bonds or of futures is filed under them too. A CFD has its share's ticker.
        derived = "derivative" in reason and likely.search(
            " ".join((text.get("asset_class", ""), *said[1:3]))
        )
        if (
            derived
            or per_hundred(entry)
            or not (short or symbols.is_security_number(listing.symbol))
        ):
            return reason
    if short and per_hundred(entry) and labels.BOND_TERMS.search(text.get("description", "")):
        return "a bond"  # under its issuer's ticker
    return (
        "a currency pair" if label.lower() == "cash" and "asset_class" in text and not short else ""
    )


def unpriced_symbol(entry: Entry, row: Holding, listing: Listing, project: str) -> str:
    symbol, counted, text = row.symbol, row.unit == "quantity", entry.text
    bond = per_hundred(entry) or labels.BOND_TERMS.search(text.get("description", ""))
    remedy = ": if it has a ticker, add the line `{},TICKER` to data.symbols"
    if symbols.is_security_number(symbol) or ("number" in text and not listing.named):
        reason = "a bond or another security known only by its number"
        return reason if bond else reason + remedy.format(text.get("isin", symbol))
    if FUTURE_SYMBOL.fullmatch(symbol) or (counted and "=F" in symbol):
        return FUTURE
    if not listing.named:
        numbered = (
            entry.identifiers
            and not bond
            and not labels.DERIVATIVE.search(text.get("description", ""))
        )
        number = text.get("isin") or next(iter(entry.identifiers), "")
        return "a holding without a ticker" + (remedy.format(number) if numbered else "")
    if symbol == CASH:
        return "CASH with a price other than 1"
    if symbol == project and row.price is None:
        return f"either cash or the fund {symbol}: write CASH, or give the fund's price"
    if counted and entry.figures.get("multiplier", 1.0) not in (0.0, 1.0) and "strike" not in text:
        return f"a contract with a multiplier of {entry.figures['multiplier']:g}"
    if labels.UNLISTED.search(text.get("exchange", "")):
        return "a security that is not listed"
    if listing.doubt:
        number = text.get("isin") or symbol
        return (
            f"perhaps a listing abroad, since {listing.doubt}: "
            f"if it is the American {symbol}, add the line `{number},{symbol}` to data.symbols"
        )
    return ""


def is_derivative(entry: Entry, reason: str) -> bool:
    text = entry.text
    words = " ".join(
        (entry.heading, *(text.get(n, "") for n in ("asset_class", "type", "description")))
    )
    if labels.WARRANT.search(words) and "value" in entry.figures:
        return False  # it can lose no more than its value
    if re.search("future|derivative|multiplier|currency pair", reason):
        return True
    name = text.get("description") or entry.name
    unnamed = reason.startswith(("a holding without", "a bond or")) and not labels.FUND.search(name)
    return unnamed and bool(labels.DERIVATIVE.search(name) or symbols.resembles_option(name))


def as_derivative(entry: Entry, row: Holding, money: Money, abroad: str, reason: str) -> Holding:
    """Give a derivative its notional, which a file may have written as a future's value."""
    figures = entry.figures
    notional = money.value(entry, abroad, "notional") or None
    cost = row.amount * figures.get("price", 0) if row.unit == "quantity" else 0
    is_option = "option" in reason or not reason
    if notional is None and cost and figures.get("multiplier") and not abroad and not is_option:
        notional = cost * figures["multiplier"]
    linear = not is_option and not labels.WARRANT.search(str(entry.text.values()))
    if notional is None and row.value and linear:
        # A gain is any multiple of the price. A notional is a round one.
        size = abs(figures.get("value", 0) / cost) if cost else 0
        is_round = size >= 1 and math.isclose(size, float(f"{size:.3g}"), rel_tol=1e-5)
        notional = row.value if is_round or (not cost and reason == FUTURE) else None
    if linear and row.value and not math.isclose(abs(row.value), abs(notional or 0), rel_tol=1e-3):
        row = replace(row, value=money.value(entry, abroad))  # a gain, whichever the side
    return replace(row, derivative=True, notional=notional and math.copysign(notional, row.amount))
