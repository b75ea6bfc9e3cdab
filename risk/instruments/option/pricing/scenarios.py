"""Full revaluation of a book's options in every scenario: the hot loop of a backfill."""

import numpy as np

from risk.arrays import Bools, Floats, Ints
from risk.instruments.option.pricing import early_exercise
from risk.instruments.option.pricing.lanes import (
    CHUNK,
    GROWTH,
    LOG_GROWTH,
    TINY,
    TOTAL,
    at_least,
    black_scholes,
    load,
)
from risk.instruments.option.pricing.premium import (
    DEVIATION,
    LOG_SPOT,
    NODES,
    PREMIUM,
    SIZE,
    apply,
    fit_boundary,
    solve_for,
    solve_moved,
)
from risk.instruments.option.pricing.terms import Terms
from risk.instruments.option.pricing.valuation import price
from risk.kernels import simd

# A row of the table that the kernels read. _CARRY starts the four rates of `early_exercise.carry`.
_UNITS, _SIGN, _FORWARD, _DISCOUNTED, _MONEYNESS, _DEVIATION = range(6)
_SPOT, _STRIKE, _LOG_RATIO, _CARRY, _FACTOR = 6, 7, 8, 9, 13

# With σ√T below this, the American premium magnifies the rounding of the scenario's spot.
_CALM = 1e-3


@simd.kernel
def _add_european(
    total: Floats, spot: Floats, vol: Floats, table: Floats, groups: Ints, work: Floats
) -> None:
    """A group is a date, an underlying, and the first and last-plus-one of their table rows."""
    for g in range(len(groups)):
        d, u = groups[g, 0], groups[g, 1]
        for start in range(0, total.shape[1], CHUNK):
            n = min(CHUNK, total.shape[1] - start)
            load(work, spot, vol, d, u, start, n)
            for m in range(groups[g, 2], groups[g, 3]):
                units, sign, v = table[m, _UNITS], table[m, _SIGN], table[m, _DEVIATION]
                forward, strike = table[m, _FORWARD], table[m, _DISCOUNTED]
                moneyness = table[m, _MONEYNESS]
                for i in range(n):
                    value = black_scholes(work, i, sign, forward, strike, moneyness, v)
                    work[TOTAL + i] += units * at_least(value, 0.0)
            for i in range(n):
                total[d, np.uint64(start + i)] += work[TOTAL + i]


@simd.kernel
def _add_american(
    total: Floats, spot: Floats, vol: Floats, table: Floats, groups: Ints, work: Floats
) -> None:
    powers = np.empty((len(table), 5, NODES))
    for g in range(len(groups)):
        d, u = groups[g, 0], groups[g, 1]
        for m in range(groups[g, 2], groups[g, 3] if vol.size else 0):
            fit_boundary(work, table[m, _CARRY:], table[m, _DEVIATION], powers[m])
        for start in range(0, total.shape[1], CHUNK):
            n = min(CHUNK, total.shape[1] - start)
            load(work, spot, vol, d, u, start, n)
            for m in range(groups[g, 2], groups[g, 3]):
                # The boundary does not depend on the spot, so one serves all at a flat volatility.
                if vol.size:
                    solve_moved(work, table[m, _CARRY:], table[m, _DEVIATION], powers[m], n)
                else:
                    work[DEVIATION] = table[m, _DEVIATION]
                    solve_for(work, table[m, _CARRY:], 1)
                _add_one_american(work, table[m], n, n if vol.size else 1)
            for i in range(n):
                total[d, np.uint64(start + i)] += work[TOTAL + i]


@simd.inline
def _add_one_american(work: Floats, row: Floats, n: int, boundaries: int) -> None:
    units, sign, v, factor = row[_UNITS], row[_SIGN], row[_DEVIATION], row[_FACTOR]
    forward, discounted, moneyness = row[_FORWARD], row[_DISCOUNTED], row[_MONEYNESS]
    spot, strike, log_ratio = row[_SPOT], row[_STRIKE], row[_LOG_RATIO]
    for i in range(n):
        work[LOG_SPOT + i] = -sign * (log_ratio + work[LOG_GROWTH + i])
    apply(work, n, boundaries)
    for i in range(n):
        base = at_least(black_scholes(work, i, sign, forward, discounted, moneyness, v), 0.0)
        shocked = spot * work[GROWTH + i]
        held = factor * base + (shocked if sign > 0 else strike) * work[PREMIUM + i]
        work[TOTAL + i] += units * at_least(at_least(held, base), sign * (shocked - strike))


def _table(o: Terms, underlying: Ints, units: Floats, which: Bools) -> tuple[Floats, Ints]:
    """The chosen options' rows, by date and underlying, and the groups that those form."""
    date, option = np.nonzero(which)
    o, underlying = o.only(which), underlying[option]
    log_ratio = np.log(o.spot / o.strike)
    columns = (
        *(units[which], o.sign),
        o.spot * np.exp(-o.dividend_yield * o.maturity),
        o.strike * np.exp(-o.rate * o.maturity),
        log_ratio + (o.rate - o.dividend_yield) * o.maturity,
        np.maximum(o.deviation, TINY),
        *(o.spot, o.strike, log_ratio, *early_exercise.carry(o)),
    )
    key = date * (underlying.max() + 1) + underlying
    order = np.argsort(key, kind="stable")
    _, first, count = np.unique(key[order], return_index=True, return_counts=True)
    groups = np.column_stack([date[order[first]], underlying[order[first]], first, first + count])
    return np.column_stack(columns)[order], groups.astype(np.int64)


@np.errstate(all="ignore")
def revalue(
    spot_growth: Floats, vol_growth: Floats | None, underlying: Ints, units: Floats, o: Terms
) -> Floats:
    """(D, n) sums over M options of units × price(spot × growth, …, vol × growth).

    The growths are (D, U, n), and `underlying` (M,) indexes U. `units` and the terms broadcast to
    (D, M). An option with no units is not priced.
    """
    spots = simd.frozen(spot_growth)
    dates, underlyings, n = spots.shape
    vols = simd.frozen(
        np.empty((0, 0, 0)) if vol_growth is None else np.broadcast_to(vol_growth, spots.shape)
    )
    underlying = np.arange(underlyings)[underlying]  # the kernels check no bounds
    shape = (dates, len(underlying))
    o = Terms._make(np.broadcast_to(term, shape) for term in o)
    units, total = np.broadcast_to(units, shape), np.zeros((dates, n))
    if total.size == 0:
        return total

    held = units != 0
    pays = o.american & early_exercise.can_pay(o)
    compiled = held & o.valid & (o.spot > 0) & (o.strike > 0)
    if pays.any():
        least = 1.0 if vol_growth is None else vols.min(axis=2)[:, underlying]
        compiled &= ~pays | (o.deviation * least >= _CALM)
    for add, which in ((_add_european, compiled & ~pays), (_add_american, compiled & pays)):
        if which.any():
            add(total, spots, vols, *_table(o, underlying, units, which), np.empty(SIZE))
    for d, m in np.argwhere(held & ~compiled):
        s, k, t, r, v, q, sign, american = (term[d, m] for term in o)
        s = s * spots[d, underlying[m]]
        v = v if vol_growth is None else v * vols[d, underlying[m]]
        total[d] += units[d, m] * price(Terms.of(s, k, t, r, v, q, sign > 0, american))
    return total
