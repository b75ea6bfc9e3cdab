"""A statement's rows of foreign listings, held against the currencies of our prices."""

from dataclasses import replace

import numpy as np

from risk.instruments.holding import Holding
from risk.market.market import Market

_TENFOLD = np.log(10)  # halfway from pounds to pence


def in_listing_currency(h: Holding, market: Market, row: int) -> Holding:
    """With the currency that its file left open, and a stock's price in whole units of that.

    A figure is read as what it is nearest to on `row`. `identity` then says if it is near enough.
    """
    if h.contract and not h.currency and h.ticker in market.listings:
        cost = h.amount * (h.price or 0) * h.contract.multiplier
        value = None if h.value and np.isclose(h.value, cost, rtol=0.002) else h.value
        return replace(h, value=value, currency=market.listing(h.ticker).currency)
    if h.kind != "stock" or not h.price or h.price < 0 or h.symbol not in market.listings:
        return h
    listing, [column] = market.listings[h.symbol], market.columns([h.symbol])
    row = min(row, market.quoted_rows[1][column])
    rate = market.fx(listing.currency)[row]
    ours = market.prices.traded[row, column] / rate
    if not ours > 0 or conflict(h, market):
        return h
    price, value = h.price, h.value
    pence = listing.unit != 1 and not h.currency_given and np.log(price / ours) > _TENFOLD
    price = round(price * listing.unit, 10) if pence else price
    if h.currency == listing.currency:
        unconverted = pence and value and np.isclose(value, h.amount * h.price, rtol=0.01)
        return replace(h, price=price, value=None if unconverted else value)
    as_listed, as_converted = np.abs(np.log([price / ours, price / ours / rate]))
    if not h.currency and as_converted < as_listed / (1 if h.currency_given else 3):
        if h.unit == "quantity" and value is None:  # the file has converted the price
            value = h.amount * price
        return replace(h, price=price / rate, value=value, currency=listing.currency)
    if h.unit == "quantity" and value and np.isclose(value, h.amount * h.price, rtol=0.002):
        value = None  # it is in the listing's currency too
    return replace(h, price=price, value=value, currency=listing.currency)


def conflict(h: Holding, market: Market) -> str:
    """Why a row is not of the listing that we have prices for, if its currency shows that."""
    listing = market.listing(h.ticker)
    ours = listing.currency or market.currency
    by_suffix = not h.currency_given and "." in h.ticker and not listing.note
    if h.currency not in ("", listing.currency) and not by_suffix:
        said = f"the positions file has {h.ticker} in {h.currency}, and its prices are in {ours}"
        return f"{said}: give their source a `currency`, or correct the row"
    if h.contract and listing.unit != 1:
        spots = market.close[:, market.columns([h.ticker])[0]] / market.fx(listing.currency)
        least = np.min(spots, where=spots > 0, initial=np.inf) / listing.unit
        if h.contract.strike < least / 10 < np.inf:
            return (
                f"its strike seems to be in {ours}: give it in hundredths, as {h.ticker} is quoted"
            )
    return ""


def is_unsure(h: Holding, market: Market) -> bool:
    """Whether a bare ticker in the project's currency has the prices of a listing in another.

    MRK in euros may be Merck & Co at a German broker, or Merck KGaA.
    """
    foreign = market.listing(h.ticker).currency
    return bool(foreign) and h.currency_given and not h.currency and "." not in h.ticker
