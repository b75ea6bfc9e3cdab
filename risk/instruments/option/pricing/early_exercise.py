"""American prices and Greeks: the European ones, and what the right to exercise early adds."""

import numpy as np

from risk.arrays import Bools, Floats
from risk.instruments.option.pricing import european, premium
from risk.instruments.option.pricing.terms import POINT, Greeks, Terms

# With σ√T below this the path of the spot is taken as certain, which errs by less than it.
_CERTAIN = 1e-6
# Over the whole life, interest below this is lost in rounding.
_NEGLIGIBLE = 1e-14


def _as_put(o: Terms) -> tuple[Floats, Floats, Floats, Floats]:
    """Spot, strike, rT and qT of a put of the same value: C(S, K, r, q) = P(K, S, q, r)."""
    call = o.sign > 0
    a, b = o.rate * o.maturity, o.dividend_yield * o.maturity
    spot, strike = np.where(call, o.strike, o.spot), np.where(call, o.spot, o.strike)
    return spot, strike, np.where(call, b, a), np.where(call, a, b)


def can_pay(o: Terms) -> Bools:
    """Whether exercise before expiry is best at some spot."""
    _, _, a, b = _as_put(o)
    return (a > _NEGLIGIBLE) | (b < np.minimum(a, 0.0) - _NEGLIGIBLE)


def carry(o: Terms) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The put's a, b, 1 − e^(−a) and 1 − e^(−b), and a factor for its European price.

    With q < r < 0 a put has two boundaries. It is priced with both raised by −r, which keeps
    the drift and gives a lower bound within a factor e^(−rT) of the price.
    """
    _, _, a, b = _as_put(o)
    shift = np.minimum(a, 0.0)
    a, b = a - shift, b - shift
    return a, b, -np.expm1(-a), -np.expm1(-b), np.exp(shift)


def _certain(o: Terms) -> Floats:
    """With no volatility, the discounted payoff on the date where it is stationary."""
    spot, strike, a, b = _as_put(o)
    when = np.clip(np.nan_to_num(np.log(b * spot / (a * strike)) / (b - a)), 0.0, 1.0)
    return strike * np.exp(-a * when) - spot * np.exp(-b * when)


def _holding(o: Terms, base: Floats) -> Floats:
    """What early exercise adds to the European price `base` of an option that is held for now."""
    spot, strike, _, _ = _as_put(o)
    *rates, factor = carry(o)
    rows = np.array([np.log(spot / strike), np.maximum(o.deviation, _CERTAIN), *rates])
    added = np.empty(len(spot))
    premium.premiums(rows, added, np.empty(premium.SIZE))
    added = strike * added + (factor - 1) * base
    certain = o.deviation < _CERTAIN
    added[certain] = _certain(o.only(certain)) - base[certain]
    return np.where(can_pay(o), np.maximum(added, 0.0), 0.0)


def price(o: Terms, base: Floats) -> Floats:
    """The American price of valid options in flat arrays, given their European price."""
    return np.maximum(base + _holding(o, base), o.payoff)


def _added(o: Terms) -> Floats:
    """American less European. Far from the boundary it has none of the rounding of either."""
    base = european.price(o)
    return np.maximum(_holding(o, base), o.payoff - base)


def greeks(o: Terms) -> Greeks:
    """The European Greeks, and central differences of what early exercise adds."""

    def bumped(name: str, step: Floats | float) -> tuple[Floats, Floats]:
        value = getattr(o, name)
        up, down = (_added(o._replace(**{name: value + move})) for move in (step, -step))
        return up, down

    def slope(name: str, step: Floats | float) -> Floats:
        up, down = bumped(name, step)
        return np.where(step > 0, (up - down) / (2 * step), 0.0)

    step = 1e-3 * o.spot * np.clip(o.deviation, 1e-2, 1.0)
    up, down = bumped("spot", step)
    added = Greeks(
        delta=np.where(step > 0, (up - down) / (2 * step), 0.0),
        gamma=np.where(step * o.vol > 0, (up - 2 * _added(o) + down) / step**2, 0.0),
        vega=POINT * slope("vol", 1e-4 * o.vol),
        theta=-slope("maturity", 1e-4 * o.maturity),
        rho=POINT * slope("rate", 1e-6),
    )
    base = european.price(o)
    exercised = o.payoff > base + _holding(o, base)
    of_payoff = Greeks(o.sign, *np.zeros((4, len(base))))
    parts = zip(of_payoff, european.greeks(o), added, strict=True)
    return Greeks(*(np.where(exercised, now, plain + extra) for now, plain, extra in parts))
