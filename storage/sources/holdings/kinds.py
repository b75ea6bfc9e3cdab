"""What a row of a positions file holds: a stock, an option, cash, or something else."""

import math
import re
from dataclasses import replace
from typing import Literal

from risk.instruments import KINDS
from risk.instruments.holding import CASH, Contract, Holding
from storage.sources import symbols
from storage.sources.holdings.rows import Entry
from storage.sources.tables.grid import shown
from storage.sources.tables.numbers import CURRENCIES

_CASH_SYMBOL = re.compile(
    r"\$?CASH\$?|[A-Z]{3}XX|FCASH|CORE\*\*|MMDA\d*|(CUR:|CASH[-_: ])USD|\$\$CASH.*|PENDING ACTIVITY"
)
_CASH_WORDS = re.compile(
    r"(?i)^(\w+ )?cash( (&|and|balance|bal|equiv|invest|reserve|account).*| \(?[A-Z]{3}\)?)?$"
    r"|money market|\bsweep\b|^(us dollars?|margin balance)$"
)
_RECOGNISED = {"stock", "option", "cash"}  # any other kind goes by its name under asset_class
_CLASSES = {
    "a bond": r"bonds?|fixed income|bills?|treasur(y|ies)|cds?|notes",
    "a future": r"fut|futures?( positions market value)?",
    "an option on a future": r"fop|fsfop|futures? options?|options? on futures",
    "a derivative with no model here": r"war|warrants?|cfds?|swaps?|forwards?|forex|fx",
}
_SIGNS = {"€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR", "C$": "CAD", "CA$": "CAD", "A$": "AUD"}
_SIGNS |= {"GBp": "GBX"}
_SIGNS |= {"AU$": "AUD", "HK$": "HKD", "NZ$": "NZD", "S$": "SGD", "R$": "BRL", "₩": "KRW"}
_SIGN = re.compile(rf"[A-Z]*\$|[€£¥₹₩]|{CURRENCIES}")
_SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
_EXAMPLE = "Write an OCC symbol such as AAPL260116P00150000, or give type, strike and expiry."


def holding(entry: Entry, currency: str) -> Holding | None:
    """None for a row whose amount is zero."""
    text, figures = entry.text, entry.figures
    name = text.get("symbol") or text.get("description") or text.get("underlying", "")
    unit: Literal["quantity", "value", "weight"]
    unit = "quantity" if "quantity" in figures else "value" if "value" in figures else "weight"
    amount, price, value = figures[unit], figures.get("price"), figures.get("value")
    if not amount and value:
        unit, amount = "value", value
    if not amount:
        return None
    if not name:
        raise entry.error(
            f"the {unit} {shown(text[unit])} has no symbol. Add one, or write Total if it is a sum."
        )
    amount = _signed(entry, amount)
    if value is not None and amount < 0:
        value = -abs(value)
    symbol = symbols.normal_ticker(name.rstrip("*") or name)
    row = Holding(symbol, "stock", unit, amount, price=price, value=value)

    money = _currency(entry) or currency
    cash = _is_cash(entry, name.upper(), currency)
    if cash and (named := re.search(rf"\b({CURRENCIES})\b", name.upper())):
        money = named[1]
    if money != currency:
        # Its value is left out, lest it be added to sums in the portfolio's currency.
        row = replace(row, symbol=f"{CASH}-{money}" if cash else symbol, value=None)
        return _other(row, f"{'cash' if cash else 'a listing'} in {money}, not {currency}")
    if cash:
        if unit == "weight":
            return Holding(CASH, "cash", unit, amount)
        worth = amount * (price or 1.0) if value is None else value
        return Holding(CASH, "cash", "value", worth, value=worth)
    if (kind := text.get("asset_class", "").lower()) in KINDS.keys() - _RECOGNISED:
        return replace(row, kind=kind)
    if reason := _unpriced_class(entry):
        return _other(row, reason)
    if contract := _contract(entry):
        if reason := _unpriced_option(contract, currency):
            return _other(replace(row, symbol=contract.symbol), reason)
        return replace(row, symbol=contract.symbol, kind="option", contract=contract)
    reason = _unpriced_symbol(entry, row, currency)
    return _other(row, reason) if reason else row


def _other(row: Holding, reason: str) -> Holding:
    return replace(row, kind="other", reason=reason)


def _signed(entry: Entry, amount: float) -> float:
    side = entry.text.get("side", "").lower()
    if not side:
        headed = re.fullmatch(r"(?i)short( positions)?", entry.heading)
        short = headed or entry.text.get("type", "").lower() == "short"
        if not short and amount > 0 > entry.figures.get("value", 0) <= entry.figures.get(
            "price", 0
        ):
            raise entry.error(
                f"the quantity {shown(entry.text['quantity'])} is long but the value "
                f"{shown(entry.text['value'])} is short. Give both the same sign."
            )
        return -abs(amount) if short else amount
    if side not in _SIDES:
        raise entry.error(f"the side {shown(side)} is unknown. Write long or short.")
    if _SIDES[side] > 0 > amount:
        raise entry.error(f"the amount {amount:g} is negative but the side is long. Correct one.")
    return math.copysign(amount, _SIDES[side])


def _currency(entry: Entry) -> str | None:
    if given := entry.text.get("currency"):
        return _SIGNS.get(given) or (None if given == "$" else given.upper().replace("US$", "USD"))
    for name in ("price", "value"):
        if sign := _SIGN.search(entry.text.get(name, "")):
            return _SIGNS.get(sign[0]) or (sign[0] if sign[0].isalpha() else None)
    return None


def _is_cash(entry: Entry, name: str, currency: str) -> bool:
    text = entry.text
    if entry.figures.get("price", 1.0) not in (0.0, 1.0):
        return False  # a fund or a company with "cash" in its name
    if _CASH_SYMBOL.fullmatch(name) or _CASH_SYMBOL.fullmatch(name.rstrip("*")):
        return True
    if re.fullmatch(CURRENCIES, name):
        return "quantity" not in text or "price" in text or "cash" in str(text.values()).lower()
    # "Cash" under Type is the kind of account, as against margin.
    classed = re.match(r"(?i)cash|money market", text.get("asset_class", ""))
    if text.get("type", "").lower() == "cash" and "quantity" not in text and " " in name:
        return not symbols.is_ticker(symbols.normal_ticker(name))
    if classed and not re.fullmatch(r"[A-Z]{3}[./][A-Z]{3}", name):
        return True
    # A description alone does not make cash of a fund whose shares have a price of their own.
    at_par = "price" in entry.figures or "quantity" not in text
    described = at_par and _CASH_WORDS.search(text.get("description", ""))
    return bool(_CASH_WORDS.search(name) or described)


def _unpriced_class(entry: Entry) -> str:
    label = entry.text.get("asset_class") or entry.heading
    fund = re.search(r"(?i)\b(etf|fund)\b", entry.text.get("description", ""))
    for reason, pattern in _CLASSES.items():
        if any(re.fullmatch(pattern, s.lower()) for s in (label, entry.text.get("type", ""))):
            return "" if fund and reason == "a bond" and _is_short_ticker(entry) else reason
    return "a currency pair" if label.lower() == "cash" and "asset_class" in entry.text else ""


def _is_short_ticker(entry: Entry) -> bool:
    return bool(re.fullmatch(r"[A-Za-z]{1,5}", entry.text.get("symbol", "")))


def _contract(entry: Entry) -> Contract | None:
    text = entry.text
    symbol, description = text.get("symbol", ""), text.get("description", "")
    kind = symbols.option_type(text.get("type", "")) or symbols.option_type(
        text.get("asset_class", "")
    )
    strike, expiry = entry.figures.get("strike"), entry.dates.get("expiry")
    classed = any(
        re.fullmatch(r"(?i)opt|(equity |index |stock )?options?", text.get(name, ""))
        for name in ("asset_class", "type")
    )
    try:
        contract = symbols.parse_option(symbol)
        if contract:
            _check_agreement(contract, kind, strike, entry)
        elif symbols.resembles_option(symbol) and not symbols.parse_option(description):
            raise ValueError("it follows no known spelling")
        elif kind and strike is not None and expiry:
            root = text.get("underlying") or symbol
            if not symbols.is_ticker(symbols.normal_ticker(root)):
                raise ValueError("its underlying is not a ticker")
            contract = symbols.listed_contract(root, kind, strike, expiry)
        else:
            contract = symbols.parse_option(description)
        if not contract and (kind or strike or classed):
            given = {"type": kind, "strike": strike is not None, "expiry": expiry}
            name = next(name for name, there in given.items() if not there)
            cell = text.get(name)
            raise ValueError(f"its {name} {shown(cell) + ' is not one' if cell else 'is missing'}")
    except ValueError as error:
        raise entry.error(
            f"{shown(symbol or description)} is not a valid option: {error}. {_EXAMPLE}"
        ) from None
    return contract and _with_terms(contract, entry)


def _check_agreement(
    contract: Contract, kind: str | None, strike: float | None, entry: Entry
) -> None:
    columns = {"type": kind, "strike": strike, "expiry": entry.dates.get("expiry")}
    for name, given in columns.items():
        if given is not None and given != getattr(contract, name):
            raise ValueError(f"the {name} column says {given}")


def _with_terms(contract: Contract, entry: Entry) -> Contract:
    multiplier = entry.figures.get("multiplier", contract.multiplier)
    if multiplier <= 0:
        raise entry.error(f"the multiplier {multiplier:g} is not above zero. It is usually 100.")
    style = entry.text.get("style", contract.style).lower()
    if style not in ("american", "a", "european", "e"):
        raise entry.error(f"the style {shown(style)} is unknown. Write american or european.")
    return replace(
        contract, multiplier=multiplier, style="american" if style[0] == "a" else "european"
    )


def _unpriced_option(contract: Contract, currency: str) -> str:
    if re.fullmatch(r"[A-Z]+\d", contract.underlying):
        return "an adjusted option, whose deliverable is not known"
    if contract.underlying.lstrip("^") in ("VIX", "VIXW"):
        return "an option on VIX futures"
    money = symbols.listing_currency(contract.underlying) or currency
    return "" if money == currency else f"a listing in {money}, not {currency}"


def _unpriced_symbol(entry: Entry, row: Holding, currency: str) -> str:
    symbol, counted = row.symbol, row.unit == "quantity"
    if symbols.is_security_number(symbol):
        return "a bond or another security known only by its number"
    if re.fullmatch(r"/\w+|[A-Z]{2,3}[FGHJKMNQUVXZ]\d\d?", symbol) or (counted and "=F" in symbol):
        return "a future"
    if "symbol" not in entry.text or not symbols.is_ticker(symbol):
        return "a holding without a ticker"
    if symbol == CASH:
        return "CASH with a price other than 1"
    if symbol == currency and row.price is None:
        return f"either cash or the fund {symbol}: write CASH, or give the fund's price"
    if (
        counted
        and entry.figures.get("multiplier", 1.0) not in (0.0, 1.0)
        and "strike" not in entry.text
    ):
        return f"a contract with a multiplier of {entry.figures['multiplier']:g}"
    money = symbols.listing_currency(symbol) or currency
    # A column of currencies may give the account's. With a price, the run can check the listing's.
    stated = "currency" in entry.text and row.price is not None
    return "" if money == currency or stated else f"a listing in {money}, not {currency}"
