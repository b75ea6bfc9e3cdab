"""The volatility at which `price` gives a mark."""

import numpy as np

from risk.arrays import Floats
from risk.instruments.option.pricing.terms import Terms
from risk.instruments.option.pricing.valuation import price

LOWEST, HIGHEST = 0.01, 4.0
_HALVINGS = 36  # to 1e-10 of the volatility


@np.errstate(all="ignore")
def implied_vol(o: Terms, mark: Floats) -> Floats:
    """NaN where no volatility from LOWEST to HIGHEST gives it. `o.vol` is ignored.

    By bisection, which cannot fail where vega vanishes, and takes the same steps in any company.
    """
    low, high = np.full(o.spot.shape, LOWEST), np.full(o.spot.shape, HIGHEST)
    least, most = price(o._replace(vol=low)), price(o._replace(vol=high))
    solvable = (mark > least + 1e-9 * o.spot) & (mark < most)
    for _ in range(_HALVINGS if solvable.any() else 0):
        middle = np.sqrt(low * high)
        above = price(o._replace(vol=middle)) > mark
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(solvable, np.sqrt(low * high), np.nan)
