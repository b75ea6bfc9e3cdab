"""The contract that a symbol or a broker's description names."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import replace

from risk.market.futures.contracts import MONTHS, Future, contract_ticker, full_year
from storage.sources.futures.roots import ALIASES, DESCRIPTIONS, MICROS, ROOTS, VARIANTS
from storage.sources.symbols import MONTH_NAMES

_EXCHANGES = ("CME", "CBT", "NYM", "CMX", "NYB")
_SYMBOL = re.compile(
    rf"[/@]?(?P<root>[0-9A-Z]{{1,5}}?)(?P<month>[{MONTHS}])(?P<year>\d\d?|20\d\d)"
    rf"(?: INDEX| COMDTY| CURNCY|\.(?:{'|'.join(_EXCHANGES)})|:\w+)?"
)
_MONTH = rf"(?P<month>{'|'.join(MONTH_NAMES)})(?:UARY|RUARY|CH|IL|E|Y|UST|T|TEMBER|OBER|EMBER)?"
_DELIVERIES = (
    rf"(?<![A-Z]){_MONTH} ?\d\d?(?:'|, ?| (?=20\d\d))(?P<year>20\d\d|\d\d)\b",  # Jun21'24
    rf"(?<![A-Z]){_MONTH}[ /'-]{{0,2}}(?P<year>20\d\d|\d\d)\b",  # 21JUN24, MAR 24
)


def from_symbol(text: str) -> Future | None:
    """ESH24, ESH4, /ESH24, ESH24.CME or ESH4 Index."""
    found = _SYMBOL.fullmatch(text.upper().strip())
    if not found or found["root"].isdigit():
        return None
    year = int(found["year"])
    year = full_year(year) if len(found["year"]) == 2 else year
    return Future(found["root"], year, MONTHS.index(found["month"]) + 1)


def from_words(text: str) -> Future | None:
    """A description that holds a known root's symbol."""
    spelt = filter(None, map(from_symbol, re.split(r"[\s(),]+", text[:200])))
    return next((f for f in spelt if ALIASES.get(f.root, f.root) in ROOTS), None)


def root_in(text: str) -> str | None:
    """ES in `ES Jun21'24 @CME`, or in `E-mini S&P 500`."""
    text = text.upper()[:200].strip()
    first = re.fullmatch(rf"/?([0-9A-Z]{{1,5}})(?: +\d{{0,2}}{_MONTH}(?![A-Z]).*)?", text)
    if first and (first[1] in ROOTS or first[1] in ALIASES):
        return first[1]
    code = next((code for code, words in DESCRIPTIONS.items() if re.search(words, text)), None)
    if code and not re.search(VARIANTS, text):
        return MICROS.get(code) if "MICRO" in text else code
    return first[1] if first else None


def delivery_in(text: str) -> tuple[int, int, bool] | None:
    """A year and a month; and whether they come with a day, and so are the expiry's."""
    text = text.upper()[:200]
    for spelling in _DELIVERIES:
        if found := re.search(spelling, text):
            year = int(found["year"])
            dated = spelling is _DELIVERIES[0] or bool(
                re.search(r"\b\d\d?[/-]?$", text[: found.start()])
            )
            month = MONTH_NAMES.index(found["month"]) + 1
            return full_year(year) if year < 100 else year, month, dated
    return None


def with_year(future: Future, day: dt.date, dated: bool) -> Future:
    """One digit is of a year from the last one on. Without a date, it is the nearest such year."""
    if future.year >= 10:
        return future
    first = day.year - (1 if dated else 5)
    return replace(future, year=first + (future.year - first) % 10)


def price_tickers(codes: Iterable[str]) -> dict[str, str]:
    """Every spelling of these roots' contracts in a file of prices, and the one that is stored."""
    found: dict[str, str] = {}
    for code in codes:
        for year in range(1970, 2070):
            for month in range(1, 13):
                ticker = contract_ticker(code, year, month)
                spellings = (ticker, f"/{ticker}", f"{ticker[:-2]}{year}")
                found |= dict.fromkeys((*spellings, *(f"{ticker}.{x}" for x in _EXCHANGES)), ticker)
    return found


def in_32nds(text: str) -> float | None:
    """110'16, 110-16+ and 110'165 are 110 and 16, 16½ and 16½ thirty-seconds."""
    found = re.fullmatch(r"(\d{2,3})['’-]([0-2]\d|3[01])(\+|\.\d+|'?[0-8])?", text.strip())
    if not found:
        return None
    part = (found[3] or "0").lstrip("'")
    # A third digit is the first decimal of a number of eighths: 2 is .25, and 7 is .75.
    eighths = 4 if part == "+" else 8 * float(part) if "." in part else -(-int(part) * 8 // 10)
    return int(found[1]) + (int(found[2]) + eighths / 8) / 32
