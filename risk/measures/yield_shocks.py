"""What a shift in par yields does: to each curve, and to the prices that follow yields."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.optimize import nnls

from risk.arrays import Floats
from risk.books.book import Books
from risk.market.curve import TENORS, TIMES, ZERO, curve_of
from risk.market.factors import FactorKind, Factors
from risk.market.kinds import FX
from risk.remarks import abridged

_DAYS, _FEWEST_WEEKS, _WEEK = 756, 26, 5
_EXPLAINED = 0.3  # the share of a price's variance from which it counts as following yields
_AT = [TENORS.index(tenor) for tenor in ("6M", "2Y", "5Y", "10Y", "30Y")]


def shifted(
    book: Books,
    factors: Factors,
    shifts: Sequence[tuple[float, float]],
    given: Collection[tuple[FactorKind, str]],
) -> tuple[Floats, str]:
    """(F,) growth, and what to say of it. The factors that are `given` a move follow nothing."""
    market, row = book.market, int(book.rows[0])
    growth, others = np.ones(len(factors)), []
    currencies = {name.split()[0] for kind, name in factors.each if kind is ZERO}
    moved = {c: curve_of(market, c).shifted(row, shifts) for c in {market.currency, *currencies}}
    for i, (kind, name) in enumerate(factors.each[: factors.core]):
        if kind is ZERO:
            currency, tenor = name.split()
            growth[i] = moved[currency][TENORS.index(tenor)]
        elif not kind.by_difference and kind is not FX and (kind, name) not in given:
            others.append(i)
    if not others:
        return growth, ""
    if np.isnan(shift := np.log(moved[market.currency][_AT])).any():
        said = f"no {market.currency} yield curve, so bond funds are held flat: see data.curves"
        return growth, said
    rows = slice(max(row - _DAYS, 0), row + 1)
    curve = _weekly(curve_of(market, market.currency).chained[rows][:, _AT])
    prices = _weekly(np.log(factors.series(market).level[rows][:, others]))
    followers, young = [], []
    for i, moves in zip(others, prices.T, strict=True):
        known, name = np.isfinite(moves + curve[:, 0]), factors.each[i][1]
        if known.sum() < _FEWEST_WEEKS * _WEEK:
            young.append(name)
        elif (betas := _betas(moves[known], curve[known])).any():
            growth[i] = np.exp(betas @ shift)
            followers.append(f"{name} ({betas @ TIMES[_AT]:.1f})")
    notes = {
        "following yields (with duration)": followers,
        "too little history for a beta to yields": young,
    }
    return growth, "; ".join(f"{said}: {abridged(names)}" for said, names in notes.items() if names)


def _weekly(logs: Floats) -> Floats:
    """Yields are fixed at another hour than prices close, which blurs single days."""
    return logs[_WEEK:] - logs[:-_WEEK]


def _betas(moves: Floats, curve: Floats) -> Floats:
    """To zero-coupon prices, of one sign as a fund's holdings are; or zero if they fit badly."""
    moves, curve = moves - moves.mean(), curve - curve.mean(axis=0)
    (long, long_miss), (short, short_miss) = nnls(curve, moves), nnls(curve, -moves)
    betas, miss = (long, long_miss) if long_miss <= short_miss else (-short, short_miss)
    return betas * (miss**2 < (1 - _EXPLAINED) * (moves @ moves))
