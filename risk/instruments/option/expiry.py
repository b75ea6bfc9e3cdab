"""What an option that expires inside a horizon is worth at the horizon's end."""

import numpy as np
from scipy.special import ndtr

from risk.arrays import Bools, Floats
from risk.instruments.option import pricing


def after_expiry(
    o: pricing.Terms, delivers: Bools, then: Floats, deviation: Floats, end: Floats
) -> Floats:
    """Exercised in the money, it is shares against the strike, or else cash.

    At expiry the log of the price is normal around that of `then`. `end` is the last price.
    """
    d = o.sign * np.log(then / o.strike) / np.maximum(deviation, 1e-100)
    exercised = ndtr(np.nan_to_num(d))
    payoff = then * np.exp(deviation**2 / 2) * ndtr(d + o.sign * deviation) - o.strike * exercised
    return o.sign * np.where(delivers, exercised * (end - o.strike), payoff)
