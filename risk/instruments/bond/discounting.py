"""The value of K bonds' M payments on D dates: now, and after time passes and the curve moves."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from risk.arrays import Dates, Floats, Ints
from risk.instruments.bond.payments import Payments
from risk.instruments.holding import Bond
from risk.market.curve import TIMES, Curve, bracket

_CELLS = 60_000  # payments in a block of dates
_N = len(TIMES)


class Discounted(NamedTuple):
    """A block of dates. Arrays are (D, M) unless they say otherwise."""

    dates: slice
    payments: Payments
    logs: Floats  # (D, K, N) each bond's curve
    spread: Floats
    amounts: Floats  # zero for one that has been made
    years: Floats

    def places(self, years: Floats) -> tuple[Ints, Floats, Floats]:
        """As `bracket`, but with places in the flattened `logs`."""
        after, before, own = bracket(years)
        bonds = np.arange(len(years))[:, None] * len(self.payments.starts) + self.payments.owner
        return bonds * _N + after, before, own

    def worth(self, years: Floats, at: Ints, before: Floats, own: Floats) -> Floats:
        logs = self.logs.ravel()
        return self.amounts * np.exp(before * logs[at - 1] + own * logs[at] - self.spread * years)


class Rates(NamedTuple):
    bonds: Sequence[Bond]
    curves: Sequence[Curve]
    rows: Ints  # (D,)
    days: Dates  # (D,)
    spread: Floats  # (D, K)
    scale: Floats  # (D, K)

    def discounted(self, scenarios: int = 1) -> Iterator[Discounted]:
        """A date with no curve gets NaN through its spread, which cannot leak to its neighbours."""
        paid = Payments.of(self.bonds, self.days.min())
        step = max(_CELLS // (len(paid.days) * scenarios), 1)
        for start in range(0, len(self.rows), step):
            dates = slice(start, start + step)
            own = {curve: curve.logs[self.rows[dates]] for curve in set(self.curves)}
            logs, years = np.stack([own[c] for c in self.curves], 1), paid.years(self.days[dates])
            spread = (self.spread[dates] + 0 * logs[..., 0])[:, paid.owner]
            amounts = paid.amounts * self.scale[dates][:, paid.owner] * (years > 0)
            yield Discounted(
                dates, paid, np.nan_to_num(logs), spread, amounts, np.maximum(years, 0)
            )


def summed(now: Discounted) -> tuple[Floats, Floats, Floats, Floats]:
    """The price, `timed`, `theta` and `mapped` of `Bonds`."""
    at, before, own = places = now.places(now.years)
    worth, size = now.worth(now.years, *places), now.logs.size
    mapped = np.bincount(at.ravel(), (worth * own).ravel(), size).astype(float)
    earlier = np.where(before > 0, worth * before, 0.0)
    mapped[:-1] += np.bincount(at.ravel(), earlier.ravel(), size)[1:]
    forward = -(np.diff(now.logs, prepend=0.0) / np.diff(TIMES, prepend=0.0)).ravel()[at]
    forward = np.where(own > 1, -now.logs.ravel()[at] / TIMES[-1], forward)
    sums = map(now.payments.add_up, (worth, worth * now.years, worth * (forward + now.spread)))
    price, timed, theta = sums
    return price, timed, theta, mapped.reshape(now.logs.shape).transpose(0, 2, 1)


def growth_of(now: Discounted, passed: Floats, tenors: Floats, widening: Floats) -> Floats:
    """(D, K, n) the gain in price after (D, 1) years. What is paid by then earns the short rate.

    `tenors` are (D, K, N, n) moves in the log discount factors, and `widening` is (D, K, n).
    """
    owner, left = now.payments.owner, np.maximum(now.years - passed, 0)
    at, before, own = places = now.places(left)
    interest = np.maximum(passed - now.years, 0) * (-now.logs[..., 0] / TIMES[0])[:, owner]
    later = now.worth(left, *places) * np.exp(interest)
    flat = tenors.reshape(-1, tenors.shape[-1])
    moves = np.where(before[..., None] > 0, before[..., None] * flat[at - 1], 0.0)
    moves += own[..., None] * flat[at] - left[..., None] * widening[:, owner]
    worth = now.worth(now.years, *now.places(now.years))
    return now.payments.add_up(later[..., None] * np.exp(moves) - worth[..., None])
