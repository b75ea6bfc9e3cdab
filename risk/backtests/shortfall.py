"""Is ES large enough? One-sided tests on the residuals (L − ES)/ES of the exceptions.

Acerbi and Székely's (2014) Z1 and Z2 need the loss distribution, and only VaR and ES are known. The
null is a t(5), moved and scaled to both on each day. Under it a residual is k·ε, where the spread k
is (ES − VaR)/ES and ε has one distribution for all days. So one seeded table of sums of ε serves
every sample. Arrays over exceptions hold each sample's in turn; x counts them.
"""

from functools import lru_cache

import numpy as np
from scipy.special import bdtrc, gammaln, ndtr, stdtrit

from risk.arrays import Floats, Ints
from risk.backtests.frequency import log_likelihood

FEWEST_RESIDUALS = 10

_DOF = 5
_DRAWS, _LONGEST_SUM = 16_384, 64
_GRID = np.linspace(-4, 4, 801)  # asinh of a standardised sum
_RESAMPLES, _MOST_RESAMPLED = 999, 100


def z1(x: Ints, residuals: Floats, spreads: Floats, confidence: float) -> tuple[Floats, Floats]:
    """1 − the mean of L/ES over the exceptions, and its p-value; NaN without an exception."""
    spreads = np.maximum(spreads, 1e-9)
    total, second, third = (_sums(x, each) for each in (residuals, spreads**2, spreads**3))
    statistic, p_value = np.full((2, len(x)), np.nan)
    some = x > 0
    statistic[some] = -total[some] / x[some]
    # Unequal spreads act like fewer equal ones: take the number that gives the same skew.
    terms = np.rint(second[some] ** 3 / third[some] ** 2).astype(np.int64)
    p_value[some] = _survival(total[some] / np.sqrt(second[some]), terms, confidence)
    return statistic, p_value


def z2(
    n: Ints, x: Ints, residuals: Floats, squared_spreads: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """1 − Σ L/ES over the exceptions / their expected number, and its p-value.

    `squared_spreads` is each sample's Σk² over all n days. The p-value sums over the number of
    exceptions that a true model could have had.
    """
    rate, n = 1 - confidence, np.maximum(n, 1)
    total = x + _sums(x, residuals)
    spread = np.maximum(np.sqrt(squared_spreads / n), 1e-9)
    reach = 5 * np.sqrt(n * rate) + 3
    low = np.maximum(n * rate - reach, 1).astype(np.int64)
    high = np.minimum(n * rate + reach, n).astype(np.int64)

    width = high - low + 1
    sample = np.repeat(np.arange(len(n)), width)
    count = np.arange(len(sample)) - (np.cumsum(width) - width - low)[sample]
    days = n[sample]
    ways = gammaln(days + 1) - gammaln(count + 1) - gammaln(days - count + 1)
    chance = np.exp(ways + log_likelihood(days, count, rate))
    needed = (total[sample] - count) / (spread[sample] * np.sqrt(count))
    p_value = _sums(width, chance * _survival(needed, count, confidence)) + bdtrc(high, n, rate)
    return 1 - total / (n * rate), np.where(total > 0, np.minimum(p_value, 1), 1.0)


def residual_test(x: Ints, residuals: Floats) -> tuple[Floats, Floats]:
    """McNeil and Frey (2000): the t statistic of the mean residual, and its bootstrap p-value."""
    statistic, p_value = np.full((2, len(x)), np.nan)
    starts = np.cumsum(x) - x
    for count in np.unique(x[x >= FEWEST_RESIDUALS]).tolist():
        rows = np.flatnonzero(x == count)
        values = residuals[starts[rows, None] + np.arange(count)]
        varies = np.ptp(values, axis=1) > 1e-12
        rows, values = rows[varies], values[varies]
        mean, deviation = values.mean(axis=1), values.std(axis=1)
        statistic[rows] = t = np.sqrt(count - 1) * mean / deviation
        p_value[rows] = _bootstrap(t, (values - mean[:, None]) / deviation[:, None])
    return statistic, p_value


def _bootstrap(t: Floats, standardised: Floats) -> Floats:
    count = standardised.shape[1]
    if count > _MOST_RESAMPLED:
        # Hall's (1992) transformation agrees with the studentised bootstrap to second order.
        a = (standardised**3).mean(axis=1) / (3 * np.sqrt(count))
        return ndtr(-(t + a * t**2 + a**2 * t**3 / 3 + a / 2))
    weights = _resamples(count)
    mean, square = standardised @ weights, standardised**2 @ weights
    # t* ≥ t is mean/√square ≥ t/√(count − 1 + t²); signed squares keep the order without a root.
    bound = t * np.abs(t) / (count - 1 + t**2)
    beyond = np.count_nonzero(mean * np.abs(mean) >= bound[:, None] * square, axis=1)
    return (beyond + 1) / (_RESAMPLES + 1)


@lru_cache(maxsize=_MOST_RESAMPLED)
def _resamples(count: int) -> Floats:
    """(residual, resample): the share of each resample that each residual makes up."""
    picks = np.random.default_rng([2000, count]).integers(count, size=(count, _RESAMPLES))
    cells = (picks * _RESAMPLES + np.arange(_RESAMPLES)).ravel()
    return np.bincount(cells, minlength=picks.size).reshape(picks.shape) / count


def _sums(x: Ints, values: Floats) -> Floats:
    return np.bincount(np.repeat(np.arange(len(x)), x), values, len(x)).astype(float)


def _survival(value: Floats, terms: Ints, confidence: float) -> Floats:
    """P(Σε/√terms ≥ value)."""
    table, deviation = _sums_of_residuals(confidence)
    z = value / deviation
    place = np.clip((np.arcsinh(z) - _GRID[0]) / (_GRID[1] - _GRID[0]), 0, len(_GRID) - 1.000001)
    row, column = np.minimum(terms, _LONGEST_SUM) - 1, place.astype(np.int64)
    part = place - column
    tabled = table[row, column] * (1 - part) + table[row, column + 1] * part
    # A longer sum's distance from the normal shrinks like 1/√terms (Edgeworth).
    weight = np.sqrt((row + 1) / terms)
    return weight * tabled + (1 - weight) * ndtr(-z)


@lru_cache(maxsize=32)
def _sums_of_residuals(confidence: float) -> tuple[Floats, float]:
    """The survival function of standardised sums of 1, 2, … ε on the grid, and ε's deviation."""
    rate = 1 - confidence
    tail = -stdtrit(_DOF, rate * (np.arange(_DRAWS) + 0.5) / _DRAWS)
    epsilon = (tail - tail.mean()) / (tail.mean() + stdtrit(_DOF, rate))
    deviation = float(epsilon.std())
    rng = np.random.default_rng(2014)
    table, total = np.empty((_LONGEST_SUM, len(_GRID))), np.zeros(_DRAWS)
    for row in range(_LONGEST_SUM):
        total += rng.permutation(epsilon)
        below = np.searchsorted(np.sort(total), np.sinh(_GRID) * deviation * np.sqrt(row + 1))
        table[row] = (_DRAWS - below + 1) / (_DRAWS + 1)
    return table, deviation
