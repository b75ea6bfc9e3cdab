"""The rows of a positions file that are bonds: their terms, face value and price."""

import datetime as dt
import math
from dataclasses import replace

from risk.instruments.holding import CASH, Bond, Holding
from storage.sources.holdings.layout.balances import Balance
from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.securities.bond_terms import coupon_in, maturity_in
from storage.sources.holdings.securities.foreign import local_value
from storage.sources.holdings.securities.money import Money, code, price_currency
from storage.sources.holdings.securities.unmodelled import per_hundred
from storage.sources.holdings.words import bonds as words
from storage.sources.holdings.words import labels
from storage.sources.levels.names import class_of
from storage.sources.tables.grid import shown
from storage.sources.tables.numbers import is_figure

_PRICES = (2.0, 250.0)  # per 100. Others are for a face value of 1, or of 1,000
_SHARE_PRICE = 55.0  # up to here, a price for one unit is that of a note with a face of 25 or 50
_MOST_COUPON = 30.0
_LAST_MONTHS = 190  # days before maturity within which a call changes little


def with_bond(entry: Entry, row: Holding, money: Money) -> Holding:
    """The row with its model if it is a bond, or else with what it lacks for one."""
    text = entry.text
    unlabelled = row.kind == "stock" and "coupon" in text and bool(entry.expiry) and not row.value
    if not (unlabelled or row.kind == "other") or row.derivative or entry.fault:
        return row
    if row.reason.startswith("cash in"):
        return row
    name = " ".join(dict.fromkeys(filter(None, (text.get("description"), entry.name))))[:300]
    classes = (text.get("asset_class", ""), text.get("type", ""), entry.heading)
    labelled = row.reason == "a bond" or any(map(labels.CLASSES["a bond"][1].search, classes))
    termed = maturity_in(text.get("maturity", name), False) and (
        "coupon" in text or coupon_in(name) is not None or words.NO_COUPON.search(name)
    )
    if not (labelled or per_hundred(entry) or (termed and not row.model)):
        return row
    try:
        bond = _terms(entry, name, row.currency, money)
        model = replace(row, kind="bond", reason="", model=None, bond=bond)
        abroad = bond.currency if bond.currency != money.project else ""
        return replace(row, model=_sized(entry, replace(model, currency=abroad), bond, money))
    except ValueError as error:
        return replace(row, lacks=str(error)) if termed or "bond" in row.reason else row


def with_interest_once(
    rows: list[tuple[Entry, Holding]], summary: list[Balance]
) -> list[tuple[Entry, Holding]]:
    """Accrued interest that the statement counts as cash is part of its bonds' values."""
    cash = {entry: h.amount for entry, h in rows if h.kind == "cash"}
    lines = {
        (b.sheet, b.row.line, b.amount)
        for b in summary
        if b.kind == "accrual" and "interest" in b.label.lower()
    }
    total = sum(cash[e] for e in cash if (e.sheet, e.row.line, e.figures.get("value")) in lines)
    interest = _shared(total, rows) if total > 0 else cash

    def offset(entry: Entry, h: Holding) -> Holding:
        if not (h.model and h.model.bond and entry in interest):
            return h
        back = Holding(CASH, "cash", "value", -interest[entry], value=-interest[entry], line=h.line)
        return replace(h, model=replace(h.model, balances=(back,)))

    return [(entry, offset(entry, h)) for entry, h in rows]


def _shared(interest: float, rows: list[tuple[Entry, Holding]]) -> dict[Entry, float]:
    """One sum among the bonds, by their own accrued interest or else by their values."""
    values = {entry: abs(h.value or 0) for entry, h in rows if _pays_coupons(h)}
    own = {entry: abs(entry.figures.get("accrued", 0)) for entry in values}
    shares = own if any(own.values()) else values
    whole = sum(shares.values())
    return {entry: interest * share / whole for entry, share in shares.items() if share}


def _pays_coupons(h: Holding) -> bool:
    return h.model.bond.coupon != 0 if h.model and h.model.bond else h.reason == "a bond"


def _terms(entry: Entry, name: str, listed: str, money: Money) -> Bond:
    text = entry.text
    numbers = [*entry.identifiers, entry.name]
    said = code(text.get("market_currency", "")) or price_currency(entry).replace("$", "USD")
    american = any(map(words.US_TREASURY_NUMBER.fullmatch, numbers)) or bool(
        words.US_TREASURY.search(name)
    )
    currency = "USD" if american and said in ("", money.project) else said or listed
    currency = (currency or money.currency(entry)).replace("GBX", "GBP")
    if not currency.isalpha():
        raise ValueError("its currency is not given")
    spread, own = text.get("spread", ""), words.GOVERNMENTS.get(currency)
    government = bool(american or words.GOVERNMENT.search(spread) or (own and own.search(name)))
    spread = "" if is_figure(spread) or words.GOVERNMENT.search(spread) else class_of(spread) or ""
    maturity = _maturity(entry, name, day_first=currency not in ("USD", "CAD"))
    coupon, duration = _coupon(entry, name), _duration(entry)
    feature = _feature(entry, name, maturity)
    if feature == "convertible":
        raise ValueError("it is convertible")
    if feature and duration is None:
        raise ValueError(f"it is {feature}, and the file states no duration")
    if (coupon is None or maturity is None) and duration is None:
        raise ValueError(
            f"its {'coupon' if maturity else 'maturity'} is not given: add that column"
        )
    feature = feature or ("unknown" if coupon is None or maturity is None else "")
    spread = "" if feature == "floating" else spread  # its duration is not that of its credit
    frequency = _frequency(text, name, currency)
    return Bond(currency, coupon or 0.0, maturity, frequency, government, spread, duration, feature)


def _maturity(entry: Entry, name: str, day_first: bool) -> dt.date | None:
    if entry.expiry or "maturity" not in entry.text:
        return entry.expiry or maturity_in(name, day_first)
    found = maturity_in(cell := entry.text["maturity"], day_first)
    if not found and any(map(str.isdigit, cell)):
        raise ValueError(f"its maturity {shown(cell)} is not a date")
    return found


def _coupon(entry: Entry, name: str) -> float | None:
    cell, described = entry.text.get("coupon"), coupon_in(name)
    if cell is None:
        return 0.0 if described is None and words.NO_COUPON.search(name) else described
    coupon = coupon_in(cell, bare=True)
    if coupon is None or coupon > _MOST_COUPON or cell.startswith("-"):
        raise ValueError(f"its coupon {shown(cell)} is not a percentage")
    if described and math.isclose(described, 100 * coupon, abs_tol=0.006):
        return described  # the cell is a fraction
    return coupon


def _duration(entry: Entry) -> float | None:
    cell = entry.text.get("duration", "").replace(",", ".")
    return float(cell) if cell.replace(".", "", 1).isdecimal() and float(cell) < 100 else None


def _feature(entry: Entry, name: str, maturity: dt.date | None) -> str:
    text = entry.text
    about = " ".join((name, *(text.get(n, "") for n in ("sector", "asset_class", "coupon_type"))))
    found = next((feature for feature, said in words.FEATURES.items() if said.search(about)), "")
    call = maturity_in(text.get("call_date") or " ".join(words.CALL_DATE.findall(name)), False)
    call = None if call == maturity else call  # "CALLABLE 5% 06/15/2040" has no date of its own
    if found not in ("", "callable") or not (found or call):
        return found
    late = call and maturity and 0 < (maturity - call).days < _LAST_MONTHS
    return "" if late or words.MAKE_WHOLE.search(about) else "callable"


def _frequency(text: dict[str, str], name: str, currency: str) -> int:
    if not (cell := text.get("frequency", "").removesuffix(".0")):
        return 1 if currency in words.ANNUAL and not words.TWICE.search(name) else 2
    for frequency, said in words.FREQUENCIES.items():
        if said.fullmatch(cell):
            return frequency
    if cell == "0" or words.NO_COUPON.search(cell):
        return 2
    raise ValueError(f"its frequency {shown(cell)} is not 1, 2, 4 or 12")


def _sized(entry: Entry, h: Holding, bond: Bond, money: Money) -> Holding:
    """With its face value and its price per 100, whatever units the file has them in."""
    price = entry.figures.get("price")
    if price is not None and price <= 0:
        raise ValueError(f"its price is {price:g}")
    value = local_value(entry, h.currency, money) if h.currency else h.value
    if h.unit != "quantity" or not value:
        if price and not _PRICES[0] < price < _PRICES[1]:
            raise ValueError(f"its price {price:g} is not for a face value of 100")
        return replace(h, price=price)
    if price and not _PRICES[0] < price < _PRICES[1] and not per_hundred(entry):
        price *= 100 if price < _PRICES[1] else 0.1
    ratio = abs(value / (h.amount * (price or 100) / 100))
    low, high = (0.98, 1.02 + bond.coupon / (price or 100)) if price else (0.25, 1.6)
    low, high = (0.02, 2.5) if bond.feature in ("inflation-linked", "mortgage") else (low, high)
    multiples = (1, 1000, 100) if (price or 100) > _SHARE_PRICE else (1, 1000)
    multiple = next((m for m in multiples if low < ratio / m < high), None)
    if h.currency and multiple is None and h.value is not None:  # it may have been converted
        return replace(h, price=price)
    if multiple is None:
        raise ValueError(f"its value is not its face value times its price, but {ratio:.3g} times")
    face, ratio = h.amount * multiple, ratio / multiple
    if not price or (bond.feature and not 0.98 < ratio < 1.02 + bond.coupon / price):
        return replace(h, amount=face, price=(price or 100) * ratio)  # indexed, or partly repaid
    dirty = ratio - 1 > 0.0051 / price + 0.51 / abs(value)
    return replace(h, amount=face, price=price, bond=replace(bond, dirty=dirty))
