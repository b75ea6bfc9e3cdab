"""Which listing a row means. Merck KGaA is not MRK, and BAE Systems is not BA."""

import re
from dataclasses import dataclass, replace

from storage.sources import exchanges
from storage.sources.holdings.layout.rows import Entry
from storage.sources.holdings.securities.identifiers import ticker_for
from storage.sources.holdings.securities.money import DOLLARS, UNKNOWN, code, price_currency
from storage.sources.holdings.words import labels
from storage.sources.minor_units import major
from storage.sources.symbols import (
    SHARE_CLASSES,
    is_security_number,
    is_ticker,
    listing_currency,
    normal_ticker,
)


@dataclass(frozen=True)
class Listing:
    """`currency` is "" if nothing tells it, and UNKNOWN for a listing that is abroad somewhere.

    `doubt` is a clue that the listing may be abroad, which a company in New York may have too.
    """

    symbol: str
    named: bool  # by a ticker, not by a name or a number
    currency: str = ""
    doubt: str = ""
    chosen: bool = False  # by the user, in data.symbols
    place: str | None = None  # Yahoo's suffix for its exchange
    ticker: str = ""  # whose prices are its own, if that is certain


def listing_of(entry: Entry, project: str, tickers: dict[str, str]) -> Listing:
    listing = _listing_of(entry, project, tickers)
    symbol, currency = listing.symbol, major(listing.currency)[0]
    chosen = listing.chosen or (listing.named and bool(ticker_for(entry.name, tickers)))
    places = {
        exchanges.place_of(name) for name in entry.exchanges or [entry.text.get("exchange", "")]
    }
    fitting = [p for p in places if p and listing_currency(f".{p}") == currency]
    listing = replace(listing, chosen=chosen, place=fitting[0] if len(fitting) == 1 else None)
    settled = chosen or listing_currency(symbol)
    if listing.named and listing.place and not settled:
        return replace(listing, ticker=_with_suffix(symbol, listing.place))
    if not listing.named or currency in ("", project):
        return listing
    if settled:
        return replace(listing, ticker=symbol)
    origin = _by_origin(entry, symbol, True, entry.identifiers)
    checked = not origin.doubt or "price" in entry.figures
    at_home = "" in places or (not any(places) and not origin.currency and checked)
    at_home |= exchanges.split_place(entry.name)[1] == ""
    return replace(listing, ticker=symbol) if currency == "USD" and at_home else listing


def _with_suffix(symbol: str, place: str) -> str:
    return f"{symbol.rstrip('./').replace(' ', '-').zfill(4 * (place == 'HK'))}.{place}"


def _listing_of(entry: Entry, project: str, tickers: dict[str, str]) -> Listing:
    text, name = entry.text, entry.name
    name = name.rstrip("*!†‡ ") or name  # marks of footnotes
    numbers = entry.identifiers + ([name.upper()] if is_security_number(name.upper()) else [])
    for known in (*numbers, *([] if "symbol" in text and "number" not in text else [name])):
        if ticker := ticker_for(known, tickers):
            return _mapped(entry, ticker, project)
    named = "symbol" in text and "number" not in text
    if named and (ticker := ticker_for(name, tickers)):
        if listing_currency(ticker):
            return _mapped(entry, ticker, project)
        name = ticker
    written, place = exchanges.split_place(name) if named else (name, None)
    symbol = normal_ticker(written.rstrip("./") if place else written)
    symbol = SHARE_CLASSES.get(symbol, symbol)
    if place is None and "exchange" in text:
        place = exchanges.place_of(text["exchange"])
    own = code(text.get("market_currency", ""))
    quoted = price_currency(entry).replace("$", project if project in DOLLARS else "USD")
    named = named and is_ticker(symbol.rstrip("./").replace(" ", "-") if place else symbol)
    named = named and not is_security_number(symbol)
    if suffixed := listing_currency(symbol):
        # A column of currencies may give the account's. With a price, the run checks the listing.
        stated = quoted != project or (
            "currency" in text and "price" in entry.figures and not place
        )
        return Listing(symbol, named, own or (quoted if quoted and stated else suffixed))
    if place:
        there = listing_currency(f".{place}") or UNKNOWN
        currency = own or (quoted if quoted not in ("", project) else there)
        fits = currency.replace("GBX", "GBP") == there or currency == "USD"
        if named and fits:
            symbol = _with_suffix(symbol, place)
        return Listing(symbol, named, currency)
    if own or place == "":
        return Listing(symbol, named, own or "USD")
    if quoted not in ("", project) or project != "USD":
        return Listing(symbol, named, quoted)
    return _by_origin(entry, symbol, named, numbers)


def _mapped(entry: Entry, ticker: str, project: str) -> Listing:
    """The user's ticker is the listing, wherever the shares were bought."""
    there = listing_currency(ticker)
    if there and price_currency(entry) == project and entry.text.get("market_currency") == project:
        there = project
    american = project == "USD" or any(n.startswith("US") for n in entry.identifiers)
    currency = there or ("USD" if american else price_currency(entry).strip("$"))
    return Listing(ticker, True, currency, chosen=True)


def _by_origin(entry: Entry, symbol: str, named: bool, numbers: list[str]) -> Listing:
    """With no word of an exchange or a foreign currency, where the security is from is a clue."""
    text = entry.text
    isin = next(filter(exchanges.is_isin, numbers), "")
    if home := exchanges.home_currency(isin):
        return Listing(symbol, named, home)
    local, value = (entry.figures.get(name) for name in ("local_value", "value"))
    if (
        local
        and value
        and entry.money["local_value"] == "local"
        and entry.money["value"] == "USD"
        and abs(local / value - 1) > 0.01
    ):
        return Listing(symbol, named, UNKNOWN)
    if isin.startswith(exchanges.SEATS) or labels.RECEIPT.search(text.get("description", "")):
        return Listing(symbol, named)
    # The first digit of an old SEDOL tells its market, and 2 is the Americas.
    if re.fullmatch(r"[03-7]\d{6}", text.get("sedol", "")) and named:
        return Listing(symbol, named, UNKNOWN)
    if isin:
        return Listing(symbol, named, doubt=f"its ISIN is {isin}")
    if "country" in text and not exchanges.is_america(text["country"]) and "cusip" not in text:
        return Listing(symbol, named, doubt=f"its country is {text['country']}")
    return Listing(symbol, named)
