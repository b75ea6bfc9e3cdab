"""What bonds pay and when, the interest that they have accrued, and their yields."""

import datetime as dt
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from risk.arrays import Dates, Floats, Ints
from risk.instruments.holding import Bond
from risk.market.curve import YEAR

_SINCE = 1900  # the year that schedules go back to


@lru_cache(maxsize=16_384)
def _coupon_days(maturity: dt.date, frequency: int) -> Dates:
    """Counted back from maturity, with no move off weekends. A month's end stays one."""
    last, step = np.datetime64(maturity, "M"), 12 // frequency
    months = last - step * np.arange(max(maturity.year - _SINCE, 1) * frequency, -1, -1)
    ends = (months + 1).astype("M8[D]") - 1
    own = months.astype("M8[D]") + maturity.day - 1
    return ends if own[-1] == ends[-1] else np.minimum(own, ends)


def _thirty_360(start: Dates, end: Dates) -> Floats:
    """Years by the US rule for bonds."""
    months = [day.astype("M8[M]") for day in (start, end)]
    first, last = ((day - m).astype(int) + 1 for day, m in zip((start, end), months, strict=True))
    february = (months[0].astype(int) % 12 == 1) & ((start + 1).astype("M8[M]") != months[0])
    first = np.where(february & (end > start), 30, np.minimum(first, 30))
    last = np.where(first == 30, np.minimum(last, 30), last)
    return (30 * (months[1] - months[0]).astype(int) + last - first) / 360


def _period_gone(bond: Bond, days: Dates) -> Floats:
    """(D,) the share of the current coupon that has accrued."""
    assert bond.maturity
    dates = _coupon_days(bond.maturity, bond.frequency)
    following = np.minimum(dates.searchsorted(days, "right"), len(dates) - 1)
    start, end = dates[following - 1], dates[following]
    if bond.currency == "USD" and not bond.government:
        return _thirty_360(start, days) * bond.frequency * (days < end)
    return (days - start) / (end - start) * (days < end)


def accrued(bond: Bond, days: Dates) -> Floats:
    """(D,) for a face value of 1, settled on the day."""
    if not bond.coupon or not bond.maturity:
        return np.zeros(len(days))
    return bond.coupon / 100 / bond.frequency * _period_gone(bond, days)


def schedule(bond: Bond, after: np.datetime64) -> tuple[Dates, Floats]:
    """The payments after a day, for a face value of 1. The last is there even if it is past."""
    assert bond.maturity
    dates = _coupon_days(bond.maturity, bond.frequency)
    dates = dates[min(dates.searchsorted(after, "right"), len(dates) - 1) if bond.coupon else -1 :]
    amounts = np.full(len(dates), (bond.coupon or 0.0) / 100 / bond.frequency)
    amounts[-1] += 1
    return dates, amounts


def yield_and_duration(bond: Bond, day: np.datetime64, price: float) -> tuple[float, float]:
    """The yield to maturity of a clean price per 100, as a fraction, and its modified duration."""
    days, f = np.array([day]), bond.frequency
    amounts = schedule(bond, day)[1]
    left = (_coupon_days(bond.maturity, f) > day).sum()
    years = (np.arange(left - len(amounts), left) + 1 - _period_gone(bond, days)) / f
    rate = constant_rate(amounts, years, price / 100 + accrued(bond, days)[0])
    worth = amounts * np.exp(-rate * years)
    return f * float(np.expm1(rate / f)), float(worth @ years / worth.sum() / np.exp(rate / f))


def constant_rate(amounts: Floats, years: Floats, price: float) -> float:
    """The continuous rate that discounts payments to a price. Newton's method, on its log."""
    rate = 0.0
    for _ in range(50):
        worth = amounts * np.exp(-rate * years)
        step = np.log(worth.sum() / price) * worth.sum() / (worth @ years)
        rate += step
        if not abs(step) > 1e-13:
            break
    return float(rate)


class Payments(NamedTuple):
    """The M payments of K bonds, one bond after another."""

    days: Floats  # (M,) since 1970; or from any date, for one that never comes nearer
    rolling: Floats  # (M,) 1 for such a payment
    amounts: Floats  # (M,) for a face value of 1
    owner: Ints  # (M,)
    starts: Ints  # (K,) where each bond's begin

    @classmethod
    def of(cls, bonds: Sequence[Bond], after: np.datetime64) -> "Payments":
        """A bond that goes by its duration is one payment, always that far away."""
        each = [
            schedule(bond, after) if bond.duration is None else ([bond.duration * YEAR], [1.0])
            for bond in bonds
        ]
        owner = np.repeat(np.arange(len(bonds)), [len(days) for days, _ in each])
        days = np.concatenate([np.asarray(days).astype(float) for days, _ in each])
        rolling = np.array([bond.duration is not None for bond in bonds], float)[owner]
        amounts = np.concatenate([amounts for _, amounts in each])
        return cls(days, rolling, amounts, owner, np.flatnonzero(np.diff(owner, prepend=-1)))

    def years(self, dates: Dates) -> Floats:
        """(D, M) until each; zero or less for one that has been made."""
        return (self.days - dates.astype(float)[:, None] * (1 - self.rolling)) / YEAR

    def add_up(self, values: Floats) -> Floats:
        """(D, M, ...) → (D, K, ...)"""
        return np.add.reduceat(values, self.starts, axis=1)
