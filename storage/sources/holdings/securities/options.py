"""The option that a row holds, from its symbol, its description or its columns."""

import re
from dataclasses import replace

from risk.instruments.holding import Contract
from storage.sources import symbols
from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.words import labels
from storage.sources.tables.grid import shown

_EXAMPLE = "Write an OCC symbol such as AAPL260116P00150000, or give type, strike and expiry"


def contract_of(entry: Entry) -> Contract | None:
    """None for a row that is no option. Raises ValueError, with the remedy, for a faulty one."""
    text = entry.text
    symbol, description = text.get("symbol", ""), text.get("description", "")
    classes = text.get("type", ""), text.get("asset_class", "")
    kind = symbols.option_type(classes[0]) or symbols.option_type(classes[1])
    strike, expiry = entry.figures.get("strike"), entry.expiry
    try:
        contract = symbols.parse_option(symbol)
        if contract:
            _check_agreement(contract, {"type": kind, "strike": strike, "expiry": expiry})
        elif symbols.resembles_option(symbol) and not symbols.parse_option(description):
            raise ValueError("it follows no known spelling")
        elif kind and strike is not None and expiry:
            root = text.get("underlying") or symbol
            if not symbols.is_ticker(symbols.normal_ticker(root)):
                raise ValueError("its underlying is not a ticker")
            contract = symbols.listed_contract(root, kind, strike, expiry)
        else:
            contract = symbols.parse_option(description)
        if not contract and (kind or strike or any(map(labels.OPTION_CLASS.fullmatch, classes))):
            given = {"type": kind, "strike": strike is not None, "expiry": expiry}
            name = next(name for name, there in given.items() if not there)
            cell = text.get(name)
            raise ValueError(f"its {name} {shown(cell) + ' is not one' if cell else 'is missing'}")
        if (
            not contract
            and symbols.resembles_option(description)
            and re.search(r"(?i)^(call|put)\b|(call|put)$", description)
        ):
            raise ValueError("its description follows no known spelling")
    except ValueError as error:
        raise ValueError(f"not a valid option: {error}. {_EXAMPLE}") from None
    return contract and _with_terms(contract, entry)


def _check_agreement(contract: Contract, columns: dict[str, object]) -> None:
    for name, given in columns.items():
        if given is not None and given != getattr(contract, name):
            raise ValueError(f"the {name} column says {given}")


def _with_terms(contract: Contract, entry: Entry) -> Contract:
    multiplier = entry.figures.get("multiplier", contract.multiplier)
    if multiplier <= 0:
        raise ValueError(f"the multiplier {multiplier:g} is not above zero. It is usually 100")
    style = entry.text.get("style", contract.style).lower()
    if style not in ("american", "a", "european", "e"):
        raise ValueError(f"the style {shown(style)} is unknown. Write american or european")
    return replace(
        contract, multiplier=multiplier, style="american" if style[0] == "a" else "european"
    )


def unpriced_option(contract: Contract, currency: str) -> str:
    """Why a contract has no model, or ""."""
    if re.fullmatch(r"[A-Z]+\d", contract.underlying):
        return "an adjusted option, whose deliverable is not known"
    if contract.underlying.lstrip("^") in ("VIX", "VIXW"):
        return "an option on VIX futures"
    money = symbols.listing_currency(contract.underlying) or currency
    return "" if money == currency else f"a listing in {money}, not {currency}"
