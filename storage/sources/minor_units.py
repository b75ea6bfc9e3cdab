"""Currencies as prices are quoted in them, which for London's stocks is pence."""

import re

# Yahoo's spelling of a hundredth of a currency, which other vendors spell as in `_SPELLINGS`.
MINOR = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}
_SPELLINGS = {"GBX": "GBp", "PENCE": "GBp", "P": "GBp", "ZAC": "ZAc", "ZAX": "ZAc", "ILX": "ILA"}


def quoted_currency(text: str) -> str:
    """Yahoo's spelling of a currency. Raises ValueError for what is none."""
    text = text.strip()
    code = text if text in MINOR else _SPELLINGS.get(text.upper(), text.upper())
    if not re.fullmatch(r"[A-Za-z]{3}", code):
        raise ValueError(f"{text[:20]!r} is not a currency; write a code such as EUR, or GBp")
    return code


def major(currency: str) -> tuple[str, float]:
    """The ISO code, and how much of that one quoted unit is: GBP and 0.01 for GBp."""
    code = currency if currency in MINOR else _SPELLINGS.get(currency.upper(), currency.upper())
    return (MINOR[code], 0.01) if code in MINOR else (code, 1.0)
