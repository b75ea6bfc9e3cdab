"""What a bond's price on the day of its statement says: its spread, or that its terms are off."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from risk.arrays import Floats
from risk.instruments.bond import payments
from risk.instruments.holding import Bond, Holding
from risk.market.curve import YEAR, bracket, curve_of, spread_of
from risk.market.market import MAX_CARRY, Market

# A stated duration that is further from ours than this share, and these years, shows a call.
_OTHER_DURATION = 0.06, 0.15
_ODD_SPREAD, _DISTRESSED = 0.01, 0.1
_ODD_PRICE = 0.005  # near maturity, a rounded price gives any spread


class Marked(NamedTuple):
    bond: Bond  # with a duration only if it goes by that, and a class only if there is data
    spread: float  # continuous, over the curve and its class
    scale: float  # of its payments: 1, unless it goes by its duration
    price: float  # with accrued interest, for a face value of 1, in its own currency
    notes: tuple[str, ...]  # each with a place for the names of the bonds that it is about


def marked(h: Holding, market: Market, base: int) -> Marked:
    return market.memo(("marked", h.bond, h.price, base), partial(_marked, h, market, base))


def _marked(h: Holding, market: Market, base: int) -> Marked:
    assert h.bond
    bond, notes = _with_class(h.bond, market)
    logs, of_class = curve_of(market, bond.currency).logs, spread_of(market, bond.spread)
    known = np.flatnonzero(np.isfinite(logs[:, 0] + of_class))
    row = known[max(int(known.searchsorted(base, "right")) - 1, 0)] if len(known) else base
    day = market.days[base]
    price = h.price if not bond.maturity or bond.maturity > day.item() else None
    if price and abs(base - row) > MAX_CARRY:
        notes.append(f"the price of {{}} is held against the yields of {market.days[row]}")
    if not price:
        notes.append("no price for {}: valued on the curve, with no spread of its own")

    def discount(years: Floats) -> Floats:
        after, before, own = bracket(years)
        return np.exp(
            before * logs[row, after - 1] + own * logs[row, after] - of_class[row] * years
        )

    dirty = (price or np.nan) / 100 + payments.accrued(bond, np.array([day]))[0]
    if bond.duration is not None and (bond.feature or _ends_early(bond, day, price)):
        notes.append("modelled by the duration that the file states: {}")
        # The file's is for a yield that compounds twice a year.
        years = np.array([max(bond.duration, 1 / YEAR)])
        years *= np.nan_to_num(discount(years) ** (-0.5 / years), nan=1.0)
        scale = dirty / discount(years)[0]
        return Marked(replace(bond, duration=float(years[0])), 0.0, scale, dirty, tuple(notes))
    dates, amounts = payments.schedule(bond, day)
    years = np.maximum((dates - day).astype(float), 0) / YEAR
    worth = amounts * discount(years)
    spread = payments.constant_rate(worth, years, dirty) if price else 0.0
    if price and abs(dirty / worth.sum() - 1) > _ODD_PRICE:
        notes += _doubts(bond, spread + of_class[row])
    dirty = dirty if price else float(worth.sum())
    return Marked(replace(bond, duration=None), spread, 1.0, dirty, tuple(notes))


def _with_class(bond: Bond, market: Market) -> tuple[Bond, list[str]]:
    name = f"spread:{bond.spread}"
    if name in market.series or name in market.awaited or (bond.government and not bond.spread):
        return bond, []
    why = f"data.spreads has no {bond.spread}" if bond.spread else "no spread class"
    return replace(bond, spread=""), [f"credit risk left out ({why}): {{}}"]


def _ends_early(bond: Bond, day: np.datetime64, price: float | None) -> bool:
    """Few files say that a bond is callable or will float, but its duration shows it."""
    if not price or bond.duration is None:
        return False
    ours = payments.yield_and_duration(bond, day, price)[1]
    share, years = _OTHER_DURATION
    return ours - bond.duration > max(share * ours, years)


def _doubts(bond: Bond, spread: float) -> list[str]:
    if spread < -_ODD_SPREAD or (bond.government and spread > _ODD_SPREAD):
        return ["the price of {} is far from the curve: check its coupon, maturity and date"]
    if spread > _DISTRESSED:
        return ["the price of {} suggests a default, which is never modelled"]
    return []
