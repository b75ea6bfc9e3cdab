"""What goes into a pricing formula, and what comes out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from risk.arrays import Bools, Floats

POINT = 0.01


class Greeks(NamedTuple):
    """Sensitivities of the price of one unit."""

    delta: Floats
    gamma: Floats
    vega: Floats  # per point (0.01) of volatility
    theta: Floats  # per year that passes
    rho: Floats  # per point (0.01) of the rate


class Terms(NamedTuple):
    """Options, as arrays of one shape."""

    spot: Floats
    strike: Floats
    maturity: Floats  # years, zero or more
    rate: Floats
    vol: Floats
    dividend_yield: Floats
    sign: Floats  # +1 for a call, −1 for a put
    american: Bools

    @classmethod
    def of(
        cls,
        spot: ArrayLike,
        strike: ArrayLike,
        maturity: ArrayLike,
        rate: ArrayLike,
        vol: ArrayLike,
        dividend_yield: ArrayLike,
        is_call: ArrayLike,
        american: ArrayLike,
    ) -> "Terms":
        """Arguments broadcast as in numpy."""
        given = (spot, strike, np.maximum(maturity, 0.0), rate, vol, dividend_yield)
        # Adding zero turns −0.0 into 0.0, which keeps its sign out of the divisions.
        numbers = (np.asarray(number, np.float64) + 0.0 for number in given)
        sign = np.where(is_call, 1.0, -1.0)
        return cls(*np.broadcast_arrays(*numbers, sign, np.asarray(american, np.bool_)))

    def only(self, which: Bools) -> "Terms":
        return Terms._make(term[which] for term in self)

    @property
    def payoff(self) -> Floats:
        return np.maximum(self.sign * (self.spot - self.strike), 0.0)

    @property
    def deviation(self) -> Floats:
        """σ√T."""
        return self.vol * np.sqrt(self.maturity)

    @property
    def valid(self) -> Bools:
        """Whether there is a price: every term is finite, and none has an impossible sign."""
        return np.isfinite(sum(self)) & (self.spot >= 0) & (self.strike >= 0) & (self.vol >= 0)
