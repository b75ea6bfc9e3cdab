"""A book's Greeks, gathered by risk factor."""

from typing import NamedTuple

import numpy as np

from risk.arrays import Floats
from risk.books.book import Books


class Sensitivities(NamedTuple):
    """P&L ≈ linear·R + ½·gamma·R² + theta·T, for the simple moves R of the risk factors."""

    linear: Floats  # (D, N + U): money delta of each stock, then vega × volatility
    gamma: Floats  # (D, U): money gamma of each underlying
    theta: Floats  # (D,) a year


def sensitivities(books: Books) -> Sensitivities:
    o = books.options
    if not o:
        return Sensitivities(books.stock, np.zeros((len(books), 0)), np.zeros(len(books)))
    greeks = books.greeks()
    by_underlying = np.eye(len(o.underlyings))[o.factor]
    delta = books.stock.copy()
    delta[:, o.underlyings] += (o.units * greeks.delta * o.spot) @ by_underlying
    vega = (o.units * greeks.vega * 100 * o.vol) @ by_underlying
    gamma = (o.units * greeks.gamma * o.spot**2) @ by_underlying
    return Sensitivities(np.hstack([delta, vega]), gamma, (o.units * greeks.theta).sum(axis=1))
