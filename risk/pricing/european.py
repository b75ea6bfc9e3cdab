"""Black-Scholes prices and Greeks, with a continuous dividend yield.

Every function takes arrays of one shape. `sign` is +1 for a call and −1 for a put.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from risk.arrays import Floats

POINT = 0.01


class Terms(NamedTuple):
    """Options, as flat arrays of one length. Maturity and volatility are zero or more."""

    spot: Floats
    strike: Floats
    maturity: Floats
    rate: Floats
    vol: Floats
    dividend_yield: Floats
    sign: Floats  # +1 for a call, −1 for a put


class Greeks(NamedTuple):
    """Sensitivities of the price of one unit."""

    delta: Floats
    gamma: Floats
    vega: Floats  # per point (0.01) of volatility
    theta: Floats  # per year that passes
    rho: Floats  # per point (0.01) of the rate


def _legs(o: Terms) -> tuple[Floats, Floats, Floats]:
    """e^(−qT)·N(±d1), K·e^(−rT)·N(±d2) and e^(−qT)·n(d1)."""
    deviation = o.vol * np.sqrt(o.maturity)
    moneyness = np.log(o.spot / o.strike) + (o.rate - o.dividend_yield) * o.maturity
    # With no variance left d is ±∞, which is right, but for 0/0 at the money.
    d = np.where((moneyness == 0) | (o.spot + o.strike == 0), 0.0, moneyness / deviation)
    d1, d2 = d + deviation / 2, d - deviation / 2
    carry = np.exp(-o.dividend_yield * o.maturity)
    return (
        carry * ndtr(o.sign * d1),
        o.strike * np.exp(-o.rate * o.maturity) * ndtr(o.sign * d2),
        carry * np.exp(-d1 * d1 / 2) / np.sqrt(2 * np.pi),
    )


def price(o: Terms) -> Floats:
    """±[S·e^(−qT)·N(±d1) − K·e^(−rT)·N(±d2)]."""
    shares, cash, _ = _legs(o)
    return np.maximum(o.sign * (o.spot * shares - cash), 0.0)


def greeks(o: Terms) -> Greeks:
    """The derivatives of `price`. At the kink of a payoff, delta is a half and gamma is zero."""
    shares, cash, density = _legs(o)
    root = np.sqrt(o.maturity)
    spread = o.spot * o.vol * root
    gamma = np.where(spread == 0, 0.0, density / spread)
    carry = o.sign * (o.dividend_yield * o.spot * shares - o.rate * cash)
    return Greeks(
        delta=o.sign * shares,
        gamma=gamma,
        vega=POINT * o.spot * density * root,
        theta=np.where(root == 0, 0.0, carry - gamma * (o.spot * o.vol) ** 2 / 2),
        rho=POINT * o.sign * o.maturity * cash,
    )
