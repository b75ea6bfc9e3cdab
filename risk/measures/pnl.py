"""What each date's book, frozen, went on to make."""

from dataclasses import dataclass

import numpy as np

from risk.arrays import Dates, Floats, Ints
from risk.books.book import Books
from risk.market.moves import same_quotes
from risk.remarks import Remarks


@dataclass(frozen=True)
class Outcomes:
    end_date: Dates
    pnl: Floats  # NaN unless the status is ok
    status: np.ndarray  # ok, pending, stale or missing_data


def realised(books: Books, remarks: Remarks, horizon: int) -> Outcomes:
    market, prices, start = books.market, books.market.prices, books.rows
    pending = start + horizon > market.quoted_rows[1].min(initial=len(market) - 1)
    end = np.minimum(start + horizon, len(market) - 1)
    returns = prices.adjusted[end] / prices.adjusted[start] - 1
    pnl = (books.stock * returns).sum(axis=1) + books.interest(horizon)
    if books.options:
        pnl += _option_pnl(books, end, horizon)
    carried = (prices.carried[start] | prices.carried[end]).any(axis=1)
    status = np.select(
        [~remarks.usable, pending, ~np.isfinite(pnl), carried],
        ["missing_data", "pending", "missing_data", "stale"],
        "ok",
    )
    # Some exchanges' holidays are known only to the end of the year.
    end_date = np.append(market.days, np.datetime64("NaT", "D")).take(start + horizon, mode="clip")
    return Outcomes(end_date, np.where(status == "ok", pnl, np.nan), status)


def _option_pnl(books: Books, end: Ints, horizon: int) -> Floats:
    """Reprice with the spot, volatility and rate of the end date."""
    market, prices, o = books.market, books.market.prices, books.options
    before, after = np.ix_(books.rows, o.column), np.ix_(end, o.column)
    traded = prices.traded[after] * prices.shares[after] / prices.shares[before]
    adjusted = o.spot * prices.adjusted[after] / prices.adjusted[before]
    # The two differ by ordinary dividends. A contract is adjusted for anything much larger: a
    # special dividend, or a split that nobody listed.
    ordinary = np.abs(np.log(traded / adjusted)) < np.log(1.2)
    spot = np.where(prices.as_traded[before] & prices.as_traded[after] & ordinary, traded, adjusted)

    later = [market.volatility(int(column), books.days_per_year) for column in o.column]
    vol, source = (np.column_stack([each[k][end] for each in later]) for k in (0, 1))
    vol = np.where(same_quotes(o.vol_source, source), vol, o.vol)

    calendar_days = (market.days[end] - books.dates).astype(float)[:, None]
    elapsed = np.where(np.isnat(o.expiry), horizon / books.days_per_year, calendar_days / 365)
    price = o.reprice(spot, o.maturity - elapsed, market.rate[end], vol)
    return (o.units * (price - o.price)).sum(axis=1)
