"""Black-Scholes prices and Greeks, with a continuous dividend yield."""

import numpy as np
from scipy.special import ndtr

from risk.arrays import Floats
from risk.instruments.option.pricing.terms import POINT, Greeks, Terms


def _legs(o: Terms) -> tuple[Floats, Floats, Floats]:
    """e^(−qT)·N(±d1), K·e^(−rT)·N(±d2) and e^(−qT)·n(d1)."""
    deviation = o.deviation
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
