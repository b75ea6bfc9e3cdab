"""What a row of a positions file holds: a stock, an option, cash, or something else."""

import math
import re
from dataclasses import replace
from typing import Literal

from risk.instruments import KINDS
from risk.instruments.holding import CASH, Holding
from storage.sources import symbols
from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.securities.bonds import with_bond
from storage.sources.holdings.securities.cash import cash_currency, is_cash
from storage.sources.holdings.securities.foreign import (
    foreign_cash,
    foreign_option,
    foreign_stock,
    says_currency,
)
from storage.sources.holdings.securities.listings import Listing
from storage.sources.holdings.securities.money import DOLLARS, UNKNOWN, Money, code, price_currency
from storage.sources.holdings.securities.options import contract_of, unpriced_option
from storage.sources.holdings.securities.unmodelled import (
    FUTURE_SYMBOL,
    as_derivative,
    is_derivative,
    unpriced_class,
    unpriced_symbol,
)
from storage.sources.holdings.words import labels
from storage.sources.tables.grid import shown

# Any other kind goes by its name under asset_class.
_RECOGNISED = {"stock", "option", "cash", "currency", "bond", "future"}


def holding(entry: Entry, listing: Listing, money: Money) -> Holding | None:
    """None for a row whose amount is zero. A row that cannot be read gets its `fault`."""
    figures, project = entry.figures, money.project
    unit: Literal["quantity", "value", "weight"]
    unit = "quantity" if "quantity" in figures else "value" if "value" in figures else "weight"
    abroad = listing.currency if listing.currency not in ("", project) else ""
    amount, value = figures.get(unit, math.nan), money.value(entry, abroad)
    if not amount and figures.get("value"):
        unit, amount = "value", figures["value"]
    if not amount and not entry.fault:
        return None
    if math.isnan(amount) or (entry.fault and unit == "weight"):
        unit, amount = "quantity", math.nan
    symbol = listing.symbol or next(iter(entry.identifiers), f"LINE {entry.row.line}")
    row = Holding(
        symbol, "stock", unit, amount, None, figures.get("price"), value, line=entry.row.line
    )
    try:
        if entry.fault or math.isnan(amount):
            raise ValueError(entry.fault or "its amount is not a number. Correct it")
        if not entry.name and not entry.identifiers and not is_cash(entry, False):
            raise ValueError(
                f"the {unit} {shown(entry.text[unit])} has no symbol. "
                "Add one, or write Total if it is a sum"
            )
        amount = _signed(entry, amount)
        value = -abs(value) if value and amount < 0 else value
        if unit == "value" and value is not None:
            amount = value
        found = _classed(entry, replace(row, amount=amount, value=value), listing, money, abroad)
        return with_bond(entry, found, money)
    except ValueError as error:
        entry.fault = str(error)
        derivative = "option" in entry.fault or symbols.resembles_option(entry.name)
        return replace(_other(row, f"line {row.line}: {error}"), derivative=derivative)


def _classed(entry: Entry, row: Holding, listing: Listing, money: Money, abroad: str) -> Holding:
    project = money.project
    if (row.symbol == CASH and row.price is None) or is_cash(entry, listing.named):
        return _cash(entry, row, money)
    row = replace(row, currency=abroad.strip(UNKNOWN), price=_price(entry, listing, money))
    if (
        kind := entry.text.get("asset_class", "").lower()
    ) in KINDS.keys() - _RECOGNISED and not abroad:
        return replace(row, kind=kind)
    reason, contract = unpriced_class(entry, listing), None
    if not reason and (contract := contract_of(entry)):
        reason = unpriced_option(contract, project)
        row = replace(row, symbol=contract.symbol, price=_mark(entry, row, contract.multiplier))
        if not reason and not abroad:
            elsewhere = listing.place and "." not in contract.underlying
            model = foreign_option(entry, row, contract, listing, money) if elsewhere else None
            given = says_currency(entry, listing, money)
            return replace(row, kind="option", contract=contract, model=model, currency_given=given)
    elif not reason:
        reason = unpriced_symbol(entry, row, listing, project)
    if contract and (not reason or reason.startswith("a listing in")):
        row = replace(row, model=foreign_option(entry, row, contract, listing, money))
    elif (abroad or listing.ticker) and not reason:
        row = replace(row, model=foreign_stock(entry, row, listing, money))
    elif not reason and says_currency(entry, listing, money):
        # Some files write GBP beside pence. A value then settles which it is.
        row = replace(row, currency_given=row.value is None or "." not in row.symbol)
    derivative = bool(contract) or is_derivative(entry, reason)
    if derivative:
        row = as_derivative(entry, row, money, abroad, reason)
    if abroad and (listing.named or derivative or "data.symbols" not in reason):
        reason = f"a listing in {_currency(abroad)}, not {project}"
    elif not reason and row.unit == "value" and row.value is None:
        reason = (
            f"its value is in {_currency(money.currency(entry))}, not {project}: give its quantity"
        )
    return _other(row, reason) if reason else row


def _other(row: Holding, reason: str) -> Holding:
    return replace(row, kind="other", reason=reason)


def _currency(code: str) -> str:
    return "another currency" if code == UNKNOWN else code


def _cash(entry: Entry, row: Holding, money: Money) -> Holding:
    text, project, value = entry.text, money.project, row.value
    column = code(text.get("market_currency", "")) or code(text.get("currency", ""))
    own = (
        cash_currency(entry) or column or price_currency(entry).strip("$") or money.currency(entry)
    )
    owed = bool(labels.LOAN.fullmatch(text.get("description") or entry.name))
    if own != project:
        if money.currency(entry) == project and not _is_converted(entry, money):
            value = None  # "EUR, 500" is 500 euros
        symbol = f"{CASH}-{'OTHER' if own == UNKNOWN else own}"
        row = replace(row, symbol=symbol, value=value, currency=own.strip(UNKNOWN))
        row = replace(row, model=foreign_cash(entry, row, money, owed))
        return _other(row, f"cash in {_currency(own)}, not {project}")
    if row.unit == "weight":
        return Holding(CASH, "cash", "weight", row.amount, line=row.line)
    if value is None and row.unit == "value":
        return _other(row, f"its value is in {_currency(money.currency(entry))}, not {project}")
    worth = row.amount if value is None else value
    worth = -abs(worth) if owed else worth
    return Holding(CASH, "cash", "value", worth, value=worth, line=row.line)


def _is_converted(entry: Entry, money: Money) -> bool:
    """Whether the value of foreign cash is in the account's currency, not in its own."""
    figures = entry.figures
    if "quantity" in figures and "value" in figures:
        return abs(figures["quantity"] - figures["value"]) > 1
    return money.converted or entry.money.get("value", "") not in ("", "local")


def _signed(entry: Entry, amount: float) -> float:
    side, figures = entry.text.get("side", "").lower(), entry.figures
    if not side:
        headed = re.fullmatch(r"(?i)short( positions)?", entry.heading)
        short = headed or entry.text.get("type", "").lower() == "short"
        if not short and amount > 0 > figures.get("value", 0) <= figures.get("price", 0):
            gains = labels.DERIVATIVE.search(str(entry.text.values())) or FUTURE_SYMBOL.fullmatch(
                entry.name
            )
            if not gains and not is_cash(entry, False):  # a future's value is its gain or loss
                raise ValueError(
                    f"the quantity {shown(entry.text['quantity'])} is long but the value "
                    f"{shown(entry.text['value'])} is short. Give both the same sign"
                )
        return -abs(amount) if short else amount
    if side not in labels.SIDES:
        raise ValueError(f"the side {shown(side)} is unknown. Write long or short")
    if labels.SIDES[side] > 0 > amount and not is_cash(entry, True):
        raise ValueError(f"the amount {amount:g} is negative but the side is long. Correct one")
    return amount if labels.SIDES[side] > 0 else -abs(amount)


def _price(entry: Entry, listing: Listing, money: Money) -> float | None:
    """The price of one share, unless it is in another currency than the listing."""
    figures, listed = entry.figures, listing.currency.replace("GBX", "GBP")
    quoted = listed and price_currency(entry).replace("$", listed if listed in DOLLARS else "USD")
    if listed and (
        quoted.replace("GBX", "GBP") not in ("", listed) or money.converts_price(entry, listed)
    ):
        return None
    if "price" in figures:
        return figures["price"]
    if "underlying_price" in figures and "strike" not in figures and listing.named:
        return None if symbols.resembles_option(entry.name) else figures["underlying_price"]
    return (
        round((figures["bid"] + figures["ask"]) / 2, 8)
        if {"bid", "ask"} <= figures.keys()
        else None
    )


def _mark(entry: Entry, row: Holding, multiplier: float) -> float | None:
    """An option's price for one share, where the value shows that the file's is for a contract."""
    value = entry.figures.get("value")
    if row.price and value and row.unit == "quantity":
        whole = math.isclose(abs(row.price * row.amount), abs(value), rel_tol=1e-3)
        return row.price / multiplier if whole else row.price
    return row.price
