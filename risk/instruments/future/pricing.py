"""A contract's price on each day: its own, or else an estimate that is named."""

from typing import NamedTuple

import numpy as np

from risk.arrays import Floats, Ints, Texts
from risk.instruments.future.history import TENORS, Curve
from risk.market.futures.contracts import Future

_MARK, _LAST = -1, -2  # beside the places of `Curve.names`
_ANOTHER = 0.25  # a mark so far from the other prices is of another day, or in another unit


class Priced(NamedTuple):
    price: Floats  # (D,) NaN where there is none
    note: Texts  # (D,) "" where it is the contract's own


def price_of(
    future: Future, curve: Curve, rows: Ints, left: Floats, mark: float | None, base: int
) -> Priced:
    """`left` are the (D,) days to expiry, and `mark` is the statement's price on the row `base`."""
    quotes = curve.quotes(future.ticker)
    price, notes = quotes[rows], np.full(len(rows), "", object)
    if not (lacking := np.flatnonzero(np.isnan(price))).size or not curve.names:
        return Priced(price, notes)
    at, tenor = rows[lacking], np.abs(left[lacking, None] - TENORS).argmin(axis=1)
    estimate, origin = nearest_price(future, curve, at)
    if (
        mark is not None
        and not abs(mark / nearest_price(future, curve, [base])[0][0] - 1) > _ANOTHER
    ):
        start = max([*np.flatnonzero(np.isfinite(curve.level[: base + 1, 0]))[-1:], 0])
        marked = curve.moved(np.full(len(at), mark), np.full(len(at), start), at, tenor)
        use = np.isfinite(marked) & ((at >= base) | np.isnan(estimate))
        estimate[use], origin[use] = marked[use], _MARK
    own = np.flatnonzero(np.isfinite(quotes))
    last = np.append(0, own)[own.searchsorted(at)]
    followed = curve.moved(quotes[last], last, at, tenor)
    use = np.isfinite(followed)
    price[lacking] = np.where(use, followed, estimate)
    origin[use] = _LAST

    mover = curve.source[at, tenor]
    leader = np.where(origin >= 0, origin, mover)
    for how, by in set(zip(origin.tolist(), leader.tolist(), strict=True)):
        name = curve.names[by] if by >= 0 else f"other prices of {curve.root.code}"
        start_at = {_MARK: " from the positions file's price", _LAST: " from its last"}.get(how, "")
        which = (origin == how) & (leader == by) & ~curve.carried[at]
        notes[lacking[which]] = (
            f"{future.symbol} has no price of its own: it follows {name}{start_at}"
        )
    return Priced(price, notes)


def nearest_price(future: Future, curve: Curve, rows: Ints | list[int]) -> tuple[Floats, Ints]:
    """(D,) the quote of the contract that expires nearest, or else of a stand-in; and whose it is.

    A day with no quote at all has that of the last one with any, for as long as that is carried.
    """
    quoted = np.flatnonzero(~curve.carried)
    prices = curve.prices[np.append(0, quoted)[quoted.searchsorted(rows, "right")]]
    away = np.abs(curve.expiry - np.datetime64(future.expiry).astype(float))
    away = np.where(np.isnan(away), 1e6 + np.arange(len(away)), away)
    unlike = np.isin(curve.names, curve.root.funds)
    prices = np.where(unlike | np.isnan(curve.level[rows, :1]), np.nan, prices)
    origin = np.where(np.isnan(prices), np.inf, away).argmin(axis=1)
    return prices[np.arange(len(prices)), origin], origin
