"""A row in another currency as the stock, the option or the cash that it is."""

import math
from dataclasses import replace

from risk.instruments.holding import CASH, Contract, Holding
from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.securities.listings import Listing
from storage.sources.holdings.securities.money import UNKNOWN, Money, price_currency
from storage.sources.minor_units import MINOR, major
from storage.sources.symbols import listing_currency

_HUNDRED_SHARES = ("USD", "CAD")  # elsewhere a contract's size is the exchange's or the stock's own


def says_currency(entry: Entry, listing: Listing, money: Money) -> bool:
    """Whether the row itself gives the currency that it is taken to be listed in."""
    said = major(price_currency(entry) or UNKNOWN)[0]
    ours = major(listing.currency or money.project)[0]
    return said == ours and not (listing.chosen and ours == money.project)


def foreign_stock(entry: Entry, row: Holding, listing: Listing, money: Money) -> Holding | None:
    """None if the row does not tell its listing, or its size in the project's currency."""
    if not listing.ticker or listing.currency == UNKNOWN:
        return None
    if row.unit == "value" and row.value is None:
        return None
    currency, price = major(listing.currency)[0], row.price
    local = local_value(entry, currency, money) if row.unit == "quantity" else None
    each = abs(local / row.amount) if local else None
    given = says_currency(entry, listing, money)
    if price and currency in MINOR.values():
        in_pence = major(price_currency(entry))[1] != 1 or (each and 90 < price / each < 110)
        price = round(price / 100, 10) if in_pence else price
    return replace(
        row,
        symbol=listing.ticker,
        price=price or each,
        currency="" if currency == money.project else currency,
        currency_given=given,
    )


def foreign_option(
    entry: Entry, row: Holding, contract: Contract, listing: Listing, money: Money
) -> Holding | None:
    """None if the row does not tell its underlying's listing, or the size of a contract."""
    ticker = contract.underlying
    if listing.place and "." not in ticker:
        ticker = f"{ticker.zfill(4 * (listing.place == 'HK'))}.{listing.place}"
    elif listing.ticker and listing.chosen:
        ticker = listing.ticker
    currency = listing_currency(ticker) or "USD"
    if listing.currency not in ("", money.project) and major(listing.currency)[0] != currency:
        return None
    local = local_value(entry, currency, money)
    cost = row.amount * (row.price or 0) * contract.multiplier
    borne_out = local and math.isclose(abs(local), abs(cost), rel_tol=0.02)
    sized = "multiplier" in entry.figures or currency in _HUNDRED_SHARES or borne_out
    if not sized or row.unit != "quantity":
        return None
    contract = replace(contract, underlying=ticker)
    # A file that names no currency has not said that a value is in the project's.
    known = listing.currency not in ("", money.project) or currency == money.project
    value = row.value if known or not borne_out else None
    currency = "" if currency == money.project else currency
    return replace(
        row,
        symbol=contract.symbol,
        kind="option",
        contract=contract,
        value=value,
        currency=currency,
    )


def foreign_cash(entry: Entry, row: Holding, money: Money, owed: bool) -> Holding | None:
    """A quantity of its own currency, unless the file has only a weight or a converted value."""
    if not row.currency:
        return None
    (currency, unit), figures = major(row.currency), entry.figures
    own = local_value(entry, currency, money) or figures.get("quantity")
    if not own and row.value is None and money.currency(entry) == money.project:
        own = figures.get("value")
    if not own and row.unit == "value" and row.value is None:
        return None
    sign = -1.0 if owed else math.copysign(1.0, row.amount)
    return Holding(
        f"{CASH}:{currency}",
        "currency",
        "quantity" if own else row.unit,
        sign * abs(own * unit if own else row.amount),
        value=row.value and sign * abs(row.value),
        currency=currency,
        line=row.line,
    )


def local_value(entry: Entry, currency: str, money: Money) -> float | None:
    """A row's value in the currency of its listing, if the file gives it so."""
    figures = entry.figures
    if "value" in figures and money.currency(entry, currency) == currency:
        return figures["value"]
    sure = entry.money.get("local_value") == "local" or "local_value_currency" in entry.text
    return figures.get("local_value") if sure and price_currency(entry) == currency else None
