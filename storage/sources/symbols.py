"""Tickers and option symbols, from the ways that vendors and brokers spell them."""

import datetime as dt
import re
import unicodedata
from functools import lru_cache
from typing import Literal

from risk.instruments.holding import Contract

# Yahoo's exchange suffixes, by the currency that the exchange trades in.
_SUFFIXES = {
    "GBP": "L", "JPY": "T", "CAD": "TO V NE CN", "CHF": "SW", "AUD": "AX", "NZD": "NZ",
    "EUR": "DE F PA AS BR MI MC LS VI HE IR AT BE DU HM MU SG", "HKD": "HK", "CNY": "SS SZ",
    "SEK": "ST", "NOK": "OL", "DKK": "CO", "INR": "NS BO", "KRW": "KS KQ", "TWD": "TW TWO",
    "SGD": "SI", "BRL": "SA", "MXN": "MX", "ZAR": "JO", "ILS": "TA", "PLN": "WA", "TRY": "IS",
}  # fmt: skip
_CURRENCY = {suffix: money for money, names in _SUFFIXES.items() for suffix in names.split()}
_BLOOMBERG = {"LN": ".L", "JP": ".T", "JT": ".T", "GY": ".DE", "GR": ".DE", "FP": ".PA"}
_BLOOMBERG |= {"CN": ".TO", "CT": ".TO", "SW": ".SW", "AU": ".AX", "NA": ".AS", "IM": ".MI"}
_BLOOMBERG |= dict.fromkeys(("US", "UN", "UW", "UQ", "UP"), "")
_TICKER = re.compile(r"\^?[A-Z0-9][A-Z0-9&_]{0,14}([-.=][A-Z0-9]{1,6}){0,3}")

SHARE_CLASSES = {"BRKB": "BRK-B", "BFB": "BF-B"}  # which some write with nothing between
# Option roots that are not their underlying's ticker. Those on an index are European.
_ROOTS = SHARE_CLASSES | {"SPX": "^SPX", "SPXW": "^SPX", "XSP": "^XSP"}
_ROOTS |= {"NDX": "^NDX", "NDXP": "^NDX", "RUT": "^RUT", "RUTW": "^RUT", "DJX": "^DJX"}
MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ROOT = r"[$^]?(?P<root>[A-Z]{1,6}(?:[-./ ][A-Z])?\d?)"
_TYPE = r"(?P<type>CALL|PUT|C|P)"
_STRIKE = r"\$?(?P<strike>-?(?:\d[\d,]*(?:\.\d+)?|\.\d+))"
_MONTH = rf"(?P<month>{'|'.join(MONTH_NAMES)})[A-Z]*"
_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_YMD = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_EXPIRIES = (
    rf"(?P<month>\d\d?)/(?P<day>\d\d?)/{_YEAR}",  # brokers of US options put the month first
    r"(?P<year>\d{4})-?(?P<month>\d\d)-?(?P<day>\d\d)",
    rf"{_MONTH}[ -]?(?P<day>\d\d?)(?:,? |-|(?=')){_YEAR}",
    rf"(?P<day>\d\d?)[ -]?{_MONTH}[ -]?{_YEAR}",
)
_SPELLINGS = (
    rf"(?:O:|[-+.])?{_ROOT}[ -]*{_YMD}{_TYPE}(?P<mills>\d{{8}})",  # OCC
    rf"[-+.]{_ROOT}{_YMD}{_TYPE}(?P<strike>\d{{1,5}}(?:\.\d+)?)",  # Fidelity, thinkorswim
    rf"{_ROOT}{_YMD}{_TYPE}(?P<strike>[1-9]\d{{0,3}}(?:\.\d+)?)",  # the same, its minus lost
    rf"{_ROOT}_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d){_TYPE}{_STRIKE}",  # TD Ameritrade
    rf"{_ROOT}(?P<day>\d\d){_MONTH}(?P<year>\d\d){_TYPE}{_STRIKE}",  # Questrade
    *(
        spelling
        for expiry in _EXPIRIES
        for spelling in (
            rf"{_ROOT}(?: US)? {expiry} {_STRIKE} ?{_TYPE}",
            rf"{_ROOT}(?: US)? {expiry} {_TYPE} ?{_STRIKE}(?: EQUITY| INDEX)?",
            rf"{_ROOT} {_STRIKE} ?{_TYPE} {expiry}",
            rf"{_ROOT} {_TYPE} ?{_STRIKE} (?:EXP )?{expiry}",
            rf"{_TYPE} {_ROOT} {expiry} {_STRIKE}",
            rf"{_TYPE} \({_ROOT}\) (?:.* )?{expiry} {_STRIKE}(?: \((?P<shares>\d+) SHS\))?",
        )
    ),
)


def normal_ticker(text: str) -> str:
    """Yahoo's spelling: upper case, a hyphen before a share class, a dot before an exchange."""
    ticker = " ".join(unicodedata.normalize("NFKC", text).upper().split())
    if ticker.isalnum():
        return ticker
    if vendor := re.fullmatch(r"(.+) ([A-Z]{2})( EQUITY)?", ticker):
        name, exchange, _ = vendor.groups()
        if exchange in _BLOOMBERG:
            return re.sub(r"[/ ]", "-", name.rstrip("/")) + _BLOOMBERG[exchange]
    ticker = re.sub(r"^(NYSE|NASDAQ|AMEX|NYSEARCA): ?|\.US$", "", ticker)
    share = re.fullmatch(r"([A-Z]{1,5})([./ _])([A-Z])(\.[A-Z]{1,2})?", ticker)
    if share and (share[2] != "." or share[4] or share[3] not in _CURRENCY):
        return f"{share[1]}-{share[3]}{share[4] or ''}"
    return ticker


def is_ticker(text: str) -> bool:
    """Whether text in its normal spelling has the shape of a ticker."""
    return bool(_TICKER.fullmatch(text)) and not re.fullmatch(r"\d+\.\d+(E0)?", text)


def listing_currency(ticker: str) -> str | None:
    """The currency of the exchange that a ticker's suffix names."""
    return _CURRENCY.get(ticker.rpartition(".")[2]) if "." in ticker else None


def is_security_number(text: str) -> bool:
    """Whether text has the shape of a CUSIP or an ISIN."""
    return bool(re.fullmatch(r"\d{3}[0-9A-Z]{5}\d|[A-Z]{2}[0-9A-Z]{3}\d[0-9A-Z]{5}\d", text))


def option_type(text: str) -> Literal["call", "put"] | None:
    word = text.strip().lower().removesuffix(" option")
    if word in ("c", "call", "calls"):
        return "call"
    return "put" if word in ("p", "put", "puts") else None


def listed_contract(
    root: str, kind: Literal["call", "put"], strike: float, expiry: dt.date
) -> Contract:
    """A contract on its usual terms. Raises ValueError for a strike that cannot be."""
    if not strike > 0:
        raise ValueError(f"the strike {strike:g} is not above zero")
    underlying = _ROOTS.get(root.upper()) or normal_ticker(root)
    style: Literal["american", "european"] = "european" if underlying[0] == "^" else "american"
    return Contract(underlying, kind, strike, expiry, style)


@lru_cache(maxsize=4096)
def parse_option(text: str) -> Contract | None:
    """The contract that a symbol or a broker's description spells, if it spells one.

    Raises ValueError if its date or strike cannot be.
    """
    text = " ".join(text.upper().split())
    if not 9 < len(text) < 200 or not re.search(r"\d", text):
        return None
    found = next(filter(None, (re.fullmatch(spelling, text) for spelling in _SPELLINGS)), None)
    if not found:
        return None
    part = found.groupdict()
    month = int(part["month"]) if part["month"].isdigit() else MONTH_NAMES.index(part["month"]) + 1
    year = int(part["year"]) + (2000 if len(part["year"]) == 2 else 0)
    try:
        expiry = dt.date(year, month, int(part["day"]))
    except ValueError:
        raise ValueError(f"its expiry {year}-{month:02}-{part['day']} is not a date") from None
    if "mills" in part:
        strike = int(part["mills"]) / 1000
    elif re.fullmatch(r"-?(\d*|\d{1,3}(,\d{3})+)(\.\d+)?", part["strike"]):
        strike = float(part["strike"].replace(",", ""))
    else:
        raise ValueError(f"its strike {part['strike']} is not a number with a decimal point")
    c = listed_contract(part["root"], "call" if part["type"][0] == "C" else "put", strike, expiry)
    return Contract(c.underlying, c.type, strike, expiry, c.style, float(part.get("shares") or 100))


def resembles_option(text: str) -> bool:
    """Whether a symbol was meant for an option, be it well formed or not."""
    pattern = (
        r"[A-Z] *\d{4,8} ?[A-Z] ?-?\d{4,}|[A-Z] *\d{5,8} ?[CP]( ?-?[\d.]*)$"
        r"|\d ?(CALL|PUT)\b|^(CALL|PUT) .*\d|\d/\d.* [-$\d.]+ ?[CP]$"
    )
    text = text.upper()[:200]
    return bool(re.search(pattern, text)) and not is_security_number(text)
