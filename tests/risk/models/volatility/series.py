"""Simulated GJR returns, and the model written plainly, to check the kernels against."""

import numpy as np
from arch.univariate import Normal, SkewStudent

from risk.models.volatility import BETA, FALL, MEAN, OMEGA, RISE, SKEW, TAIL

TRUTH = np.array([0.03, 0.04, 0.04, 0.14, 0.87, 1 / 7, -0.15])


def gjr_returns(days, seed=0, p=TRUTH):
    """In percent."""
    uniform = np.random.default_rng(seed).random(days)
    x, h = np.empty(days), 1.0
    for t, z in enumerate(SkewStudent().ppf(uniform, [1 / p[TAIL], p[SKEW]])):
        e = np.sqrt(h) * z
        x[t], h = p[MEAN] + e, p[OMEGA] + p[FALL if e < 0 else RISE] * e * e + p[BETA] * h
    return x


def gjr_prices(days, seed=0):
    return 50 * np.cumprod(1 + gjr_returns(days, seed) / 100)


def plain_variances(x, p, limit=np.inf):
    """One for each day, and then the next day's."""
    e = x - p[MEAN]
    start = np.mean(e * e)
    h = [p[OMEGA] + ((p[RISE] + p[FALL]) / 2 + p[BETA]) * start]
    for move in e:
        square = min(move**2, limit**2 * max(h[-1], start / 100))
        h.append(p[OMEGA] + p[FALL if move < 0 else RISE] * square + p[BETA] * h[-1])
    return np.array(h)


def plain_likelihood(x, p):
    """With arch's densities."""
    e, h = x - p[MEAN], plain_variances(x, p)[:-1]
    if p[TAIL]:
        return SkewStudent().loglikelihood(np.array([1 / p[TAIL], p[SKEW]]), e, h)
    return Normal().loglikelihood(np.array([]), e, h)
