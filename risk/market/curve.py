"""Zero curves from par yields, and the factors that move bonds.

A curve is the log of the discount factor at each of `TENORS`, and is linear between them: forward
rates are flat. So a payment's log moves by a weighted sum of the moves at two tenors.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from risk.arrays import Bools, Dates, Floats, Ints
from risk.market.factors import FactorKind, Role, Series
from risk.market.market import Market

TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
YEAR = 365.25  # days
SPREAD_YEARS = 10.0  # a spread's factor is the price of a payment so far off, at that spread alone


def years_of(tenor: str) -> float:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([WMY])", tenor.strip().upper())
    if not found or not float(found[1]):
        raise ValueError(f"{tenor!r} is not a tenor: write one such as 3M or 10Y")
    return float(found[1]) / {"W": YEAR / 7, "M": 12, "Y": 1}[found[2]]


TIMES = np.array([years_of(tenor) for tenor in TENORS])
_KNOTS = np.append(0.0, TIMES)


def bracket(years: Floats) -> tuple[Ints, Floats, Floats]:
    """The tenor after each time, and the weights of the one before it and of itself.

    Nothing comes before the first tenor. Beyond the last, the zero rate is flat.
    """
    after = np.minimum(TIMES.searchsorted(years), len(TIMES) - 1)
    share = (years - _KNOTS[after]) / np.diff(_KNOTS)[after]
    far = share > 1
    return (
        after,
        np.where(far | (after == 0), 0.0, 1 - share),
        np.where(far, years / TIMES[-1], share),
    )


def _par_bonds() -> tuple[Floats, Floats, Floats]:
    """(M, N) the tenors' weights at M times; (N, M) each par bond's accrual, and its principal."""
    times = np.r_[TIMES[TIMES < 0.5], np.arange(0.5, TIMES[-1] + 0.1, 0.5)]
    after, before, own = bracket(times)
    weights = (
        np.eye(len(TIMES))[after] * own[:, None] + np.eye(len(TIMES))[after - 1] * before[:, None]
    )
    principal = 1.0 * (times == TIMES[:, None])
    coupons = 0.5 * ((times >= 0.5) & (times <= TIMES[:, None]))
    return weights, np.where(TIMES[:, None] < 0.5, principal * times, coupons), principal


_WEIGHTS, _ACCRUAL, _PRINCIPAL = _par_bonds()
_SLOPES = [(m[:, :, None] * _WEIGHTS).transpose(1, 0, 2) for m in (_ACCRUAL, _PRINCIPAL)]


def _conditions(par: Floats, logs: Floats) -> tuple[Floats, Floats, Floats]:
    """Each par bond's price less 1, and the derivatives of that by the logs and by its yield."""
    discount = np.exp(logs @ _WEIGHTS.T)
    annuity = discount @ _ACCRUAL.T
    coupons, principal = (np.tensordot(discount, slopes, 1) for slopes in _SLOPES)
    return par * annuity + np.exp(logs) - 1, par[..., None] * coupons + principal, annuity


@np.errstate(all="ignore")
def bootstrap(par: Floats) -> Floats:
    """(T, N) par yields → the log discount factors that price their bonds at par; else NaN.

    Bonds pay twice a year, and those of under six months once, with simple interest.
    """
    logs, left = np.full(par.shape, np.nan), np.flatnonzero(np.isfinite(par).all(axis=1))
    guess = -2 * TIMES * np.log1p(par[left] / 2)
    for _ in range(30):
        miss, slopes, _ = _conditions(par[left], guess)
        done = np.abs(miss).max(axis=1) < 1e-14
        logs[left[done]] = guess[done]
        going = ~done & (np.abs(guess).max(axis=1) < 50)  # else no curve has these yields
        left, guess = left[going], guess[going]
        if not len(left):
            break
        guess -= np.linalg.solve(slopes[going], miss[going, :, None])[..., 0]
    return logs


@dataclass(frozen=True)
class Curve:
    """One currency's, on T days and at the N `TENORS`. Arrays are NaN on a day that has none."""

    currency: str
    par: Floats = field(compare=False)  # (T, N)
    logs: Floats = field(compare=False)  # (T, N) of discount factors
    quoted: Bools = field(compare=False)  # (T, N) the tenor is not interpolated
    late: Bools = field(compare=False)  # (T,) a yield is an earlier day's, and it is no holiday
    chained: Floats = field(compare=False)  # (T, N) the sum of the moves in `logs` so far

    def by_par(self, rows: Ints) -> Floats:
        """(D, N, N) the derivative of each log discount factor by each par yield."""
        known = np.isfinite(self.logs[rows, 0])
        _, slopes, annuity = _conditions(self.par[rows[known]], self.logs[rows[known]])
        found = np.full((len(rows), len(TIMES), len(TIMES)), np.nan)
        found[known] = -np.linalg.inv(slopes) * annuity[:, None, :]
        return found

    def shifted(self, row: int, shifts: Sequence[tuple[float, float]]) -> Floats:
        """(N,) the growth of each discount factor when par yields rise by (years, amount)."""
        years, amounts = zip(*sorted(shifts), strict=True)
        par = self.par[row] + np.interp(TIMES, years, amounts)
        return np.exp(bootstrap(par[None])[0] - self.logs[row])


def curve_of(market: Market, currency: str) -> Curve:
    def find() -> Curve:
        group = f"yield:{currency}"
        tenors = sorted(market.group(group), key=years_of)
        own, carried = np.full((2, len(market), len(tenors)), np.nan)
        for i, tenor in enumerate(tenors):
            name = f"{group}:{tenor}"
            own[:, i], carried[:, i] = market.series[name], market.carried(name)
        years = tuple(map(years_of, tenors))
        par, logs, chained = _solved(years, len(market), carried.tobytes())
        quoted = np.isfinite(carried) @ (np.array(years)[:, None] == TIMES)
        late = _late(market, currency, ~np.isfinite(own).any(axis=1)) & np.isfinite(logs[:, 0])
        return Curve(currency, par, logs, quoted, late, chained)

    return market.memo(("curve", currency), find)


@lru_cache(maxsize=8)
def _solved(years: tuple[float, ...], days: int, data: bytes) -> tuple[Floats, Floats, Floats]:
    """Keyed by the yields themselves, since each fill and each selection is another market.

    A day's move is taken on the tenors that both days have, so one that appears moves nothing.
    """
    quotes = np.frombuffer(data).reshape(days, len(years))
    par = _interpolated(years, quotes)
    logs = bootstrap(par)
    rows = np.flatnonzero(np.isfinite(logs[:, 0]))
    moves, known = np.diff(logs[rows], axis=0), np.isfinite(quotes[rows])
    at = np.flatnonzero((known[1:] != known[:-1]).any(axis=1))
    before, after = quotes[rows[at]], quotes[rows[at + 1]]
    old, new = (bootstrap(_interpolated(years, q + 0 * (before + after))) for q in (before, after))
    moves[at] = np.nan_to_num(new - old)
    chained = np.full(logs.shape, np.nan)
    chained[rows[:1]], chained[rows[1:]] = 0.0, np.cumsum(moves, axis=0)
    return par, logs, chained


def _interpolated(years: tuple[float, ...], quotes: Floats) -> Floats:
    """(T, N) linear between each day's tenors, and flat beyond them."""
    par = np.full((len(quotes), len(TIMES)), np.nan)
    known = np.isfinite(quotes)
    for pattern in {tuple(row) for row in known.tolist() if any(row)}:
        rows, at = (known == pattern).all(axis=1), np.flatnonzero(pattern)
        weights = [np.interp(TIMES, np.array(years)[at], one) for one in np.eye(len(at))]
        par[rows] = quotes[rows][:, at] @ np.array(weights)
    return par


# US federal holidays: a month and its day; or a month, a weekday and which of them.
_FIXED = ((1, 1), (6, 19), (7, 4), (11, 11), (12, 25))
_MOVING = (
    (1, "Mon", 2),
    (2, "Mon", 2),
    (6, "Mon", -1),
    (9, "Mon", 0),
    (10, "Mon", 1),
    (11, "Thu", 3),
)


def _late(market: Market, currency: str, silent: Bools) -> Bools:
    """(T,) the silent days that are no holiday. Outside the US, one alone is taken for one."""
    if currency != "USD":
        return silent & np.append(False, silent[:-1])
    days: Dates = market.days[: len(market)]
    january = np.unique(days.astype("M8[Y]")).astype("M8[M]")
    closed = [
        np.busday_offset((january + month - 1).astype("M8[D]"), n, "forward", weekmask=weekday)
        for month, weekday, n in _MOVING
    ]
    for month, day in _FIXED:
        date = (january + month - 1).astype("M8[D]") + day - 1
        closed.append(
            np.busday_offset(np.busday_offset(date, 0, "backward", "1111101"), 0, "forward")
        )
    return silent & ~np.isin(days, np.concatenate(closed))


def spread_of(market: Market, name: str) -> Floats:
    """(T,) a class's spread, carried for a few days; zero for the class ""."""
    return market.carried(f"spread:{name}") if name else np.zeros(len(market))


def spread_late(market: Market, name: str) -> Bools:
    own = market.series.get(f"spread:{name}", spread_of(market, name))
    return _late(market, "USD", np.isnan(own)) & np.isfinite(spread_of(market, name))


def _series(logs: Sequence[Floats], late: Sequence[Bools]) -> Series:
    level = np.exp(np.column_stack(logs))
    never = np.zeros(level.shape, bool)
    return Series(level, never, np.column_stack(late), never)


def _zeros(market: Market, names: tuple[str, ...]) -> Series:
    each = [(curve_of(market, currency), tenor) for currency, tenor in map(str.split, names)]
    logs = [curve.chained[:, TENORS.index(tenor)] for curve, tenor in each]
    return _series(logs, [curve.late for curve, _ in each])


def _spreads(market: Market, names: tuple[str, ...]) -> Series:
    logs = [-SPREAD_YEARS * spread_of(market, name) for name in names]
    return _series(logs, [spread_late(market, name) for name in names])


# The price of a payment that is always a tenor away, named as in "USD 10Y".
ZERO = FactorKind("zero-coupon price", Role.CORE, _zeros, "ZERO:", by_difference=True)
SPREAD = FactorKind("spread", Role.CORE, _spreads, "SPREAD:", by_difference=True)
