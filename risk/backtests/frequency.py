"""Are there too many exceptions? Each function takes x exceptions in n observations."""

import numpy as np
from scipy.special import bdtr, xlog1py, xlogy

from risk.arrays import Floats, Ints

_BASEL = np.array([3, 3, 3, 3, 3, 3.40, 3.50, 3.65, 3.75, 3.85, 4])
_FRTB = np.array([1.5, 1.5, 1.5, 1.5, 1.5, 1.70, 1.76, 1.83, 1.88, 1.92, 2])


def cumulative(n: Ints, x: Ints, confidence: float) -> Floats:
    """The probability that a true model has at most x exceptions."""
    return bdtr(x, n, 1 - confidence)


def zone(n: Ints, x: Ints, confidence: float) -> Ints:
    """An index into ZONES. No exception is green, however short the sample."""
    return np.where(x == 0, 0, np.digitize(cumulative(n, x, confidence), [0.95, 0.9999]))


def has_multipliers(horizon: int, confidence: float, window: int) -> bool:
    return (horizon, confidence, window) == (1, 0.99, 250)


def basel_multiplier(x: Ints) -> Floats:
    """For x exceptions in 250 days at 99%. NaN for a negative x, which marks no full window."""
    return np.where(x < 0, np.nan, _BASEL.take(x, mode="clip"))


def frtb_multiplier(x: Ints) -> Floats:
    return np.where(x < 0, np.nan, _FRTB.take(x, mode="clip"))


def binomial_z(n: Ints, x: Ints, confidence: float) -> Floats:
    expected = n * (1 - confidence)
    return (x - expected) / np.sqrt(expected * confidence)


def log_likelihood(n: Ints, x: Ints, rate: Floats | float | None = None) -> Floats:
    """Of Bernoulli trials at this rate, or else at the one observed."""
    rate = x / np.maximum(n, 1) if rate is None else rate
    return xlogy(x, rate) + xlog1py(n - x, -rate)


def pof(n: Ints, x: Ints, confidence: float) -> Floats:
    """Kupiec's (1995) proportion of failures, χ²(1)."""
    return np.maximum(2 * (log_likelihood(n, x) - log_likelihood(n, x, 1 - confidence)), 0)


def tuff(first: Ints, confidence: float) -> Floats:
    """Kupiec's time until first failure, χ²(1). `first` counts from 1; 0, for none, gives NaN."""
    return np.where(first > 0, pof(np.maximum(first, 1), np.ones_like(first), confidence), np.nan)
