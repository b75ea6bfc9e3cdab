"""What a ticker's spelling tells of where it trades: the currency, and the exchange's calendar."""

import re

from storage.sources.minor_units import MINOR, major
from storage.sources.symbols import listing_currency

# Yahoo's suffix → the name in exchange_calendars. The first of each currency is its main exchange.
_CALENDARS = {
    "": "XNYS", "L": "XLON", "T": "XTKS", "TO": "XTSE", "V": "XTSE", "NE": "XTSE", "CN": "XTSE",
    "SW": "XSWX", "AX": "XASX", "NZ": "XNZE", "DE": "XETR", "F": "XFRA", "PA": "XPAR",
    "AS": "XAMS", "BR": "XBRU", "MI": "XMIL", "MC": "XMAD", "LS": "XLIS", "VI": "XWBO",
    "HE": "XHEL", "IR": "XDUB", "AT": "ASEX", "BE": "XFRA", "DU": "XDUS", "HM": "XHAM",
    "MU": "XFRA", "SG": "XSTU", "HK": "XHKG", "SS": "XSHG", "SZ": "XSHG", "ST": "XSTO",
    "OL": "XOSL", "CO": "XCSE", "NS": "XBOM", "BO": "XBOM", "KS": "XKRX", "KQ": "XKRX",
    "TW": "XTAI", "TWO": "XTAI", "SI": "XSES", "SA": "BVMF", "MX": "XMEX", "JO": "XJSE",
    "TA": "XTAE", "WA": "XWAR", "IS": "XIST", "BK": "XBKK", "JK": "XIDX", "KL": "XKLS",
    "PR": "XPRA", "BD": "XBUD", "SR": "XSAU", "SN": "XSGO", "BA": "XBUE", "IC": "XICE",
}  # fmt: skip
_MAIN = {listing_currency(f".{s}"): name for s, name in reversed(_CALENDARS.items()) if s}
_MAIN |= {"USD": _CALENDARS[""]}
_INDICES = {
    "^FTSE": "L", "^N225": "T", "^GSPTSE": "TO", "^SSMI": "SW", "^AXJO": "AX", "^GDAXI": "DE",
    "^STOXX50E": "DE", "^STOXX": "DE", "^FCHI": "PA", "^AEX": "AS", "^IBEX": "MC", "^HSI": "HK",
    "^NSEI": "NS", "^KS11": "KS", "^BVSP": "SA",
}  # fmt: skip
_AMERICAN = re.compile(r"\^?[A-Z]{1,5}(-[A-Z])?")
_NO_EXCHANGE = re.compile(r".*=.*|.*-[A-Z]{3}")  # EURUSD=X, GC=F, BTC-USD


def usual_currency(ticker: str) -> str | None:
    """That of most prices on the exchange that a suffix or an index names, as Yahoo spells it."""
    if ticker in _INDICES:
        return listing_currency(f".{_INDICES[ticker]}")
    code = listing_currency(ticker)
    return next((minor for minor, whole in MINOR.items() if whole == code), code)


def looks_american(ticker: str) -> bool:
    return ticker not in _INDICES and bool(_AMERICAN.fullmatch(ticker))


def exchange_of(ticker: str, currency: str, project: str) -> str | None:
    """The calendar of a ticker that is quoted in `currency`, if anything tells it."""
    if "." in ticker or ticker in _INDICES:
        return _CALENDARS.get(_INDICES.get(ticker) or ticker.rpartition(".")[2])
    code = major(currency)[0]
    foreign = code != major(project)[0] and not _NO_EXCHANGE.fullmatch(ticker)
    return _MAIN.get(code) if foreign or (code == "USD" and looks_american(ticker)) else None
