"""Option prices and Greeks."""

import numpy as np
from numpy.typing import ArrayLike

from risk.arrays import Bools, Floats, Ints
from risk.pricing import european
from risk.pricing.european import Greeks, Terms

__all__ = ["Greeks", "greeks", "price", "revalue"]


def _terms(*arguments: ArrayLike) -> Terms:
    s, k, t, r, v, q, call, _ = np.broadcast_arrays(*(np.asarray(a, float) for a in arguments))
    return Terms(s, k, np.maximum(t, 0.0), r, v, q, 2 * call - 1)


def price(*arguments: ArrayLike) -> Floats:
    with np.errstate(all="ignore"):
        return european.price(_terms(*arguments))


def greeks(*arguments: ArrayLike) -> Greeks:
    with np.errstate(all="ignore"):
        return european.greeks(_terms(*arguments))


def revalue(
    spot_growth: Floats,
    vol_growth: Floats | None,
    underlying: Ints,
    units: Floats,
    spot: Floats,
    strike: Floats,
    maturity: Floats,
    rate: Floats,
    vol: Floats,
    dividend_yield: Floats,
    is_call: Bools,
    american: Bools,
) -> Floats:
    total = np.zeros((len(spot_growth), spot_growth.shape[2]))
    for m, u in enumerate(underlying):
        at = np.s_[:, m, None]
        shocked = vol[at] if vol_growth is None else vol[at] * vol_growth[:, u]
        terms = (dividend_yield[m], is_call[m], american[m])
        spots = spot[at] * spot_growth[:, u]
        total += units[at] * price(spots, strike[at], maturity[at], rate[:, None], shocked, *terms)
    return total
