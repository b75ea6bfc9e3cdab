"""Prices and Greeks of European and American options.

Maturity is in years, and at zero or less an option is worth its payoff. The rate and the yield
are continuously compounded. A term that is not finite, or a negative spot, strike or volatility,
gives NaN.
"""

import numpy as np

from risk.arrays import Floats
from risk.instruments.option.pricing import early_exercise, european
from risk.instruments.option.pricing.terms import Greeks, Terms


@np.errstate(all="ignore")
def price(o: Terms) -> Floats:
    """The price of an option on one share."""
    valid, early = o.valid, o.american
    prices = np.where(valid, european.price(o), np.nan)
    pays = early & valid & early_exercise.can_pay(o) if early.any() else early
    if pays.any():
        prices[pays] = early_exercise.price(o.only(pays), prices[pays])
    # Where exercise never pays, rounding alone can put the European price below the payoff.
    return np.maximum(prices, o.payoff, out=prices, where=early)


@np.errstate(all="ignore")
def greeks(o: Terms) -> Greeks:
    """The derivatives of `price`."""
    valid, early = o.valid, o.american
    result = Greeks(*(np.where(valid, greek, np.nan) for greek in european.greeks(o)))
    early = early & valid & early_exercise.can_pay(o)
    if early.any():
        for greek, values in zip(result, early_exercise.greeks(o.only(early)), strict=True):
            greek[early] = values
    return result
