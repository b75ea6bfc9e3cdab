"""Engle and Manganelli's (2004) test: can anything known beforehand predict an exception?

The exception, less its probability q, is regressed on a constant, the last four exceptions and VaR
over gross exposure. The statistic is the explained sum of squares over q(1 − q). Exceptions are
too rare for its χ² limit even in ten years, so the p-value is read from a seeded simulation of a
true model, shared by all samples of about the same length.
"""

from functools import lru_cache

import numpy as np

from risk.arrays import Bools, Floats, Ints

LAGS = 4
# The order of the terms in a Gram matrix: the constant, the lags, VaR, and the exception itself.
VAR, HIT = LAGS + 1, LAGS + 2
TERMS = LAGS + 3
FEWEST_EXPECTED, FEWEST_OBSERVATIONS = 1.0, 30

_SAMPLES = 4_000
_LENGTH_STEP = 1.1
_MOST_EXPECTED = 250  # longer samples use this null, whose tail is slightly the heavier


def dynamic_quantile(gram: Floats, confidence: float) -> tuple[Floats, Floats]:
    """The statistic and p-value from (sample, TERMS, TERMS); NaN where the sample is too short."""
    rate, n = 1 - confidence, gram[:, 0, 0]
    applies = (n >= FEWEST_OBSERVATIONS) & (n * rate >= FEWEST_EXPECTED)
    statistic, p_value = np.full((2, len(n)), np.nan)
    statistic[applies], varies = _statistic(gram[applies], rate)

    step = np.log(np.minimum(n[applies], _MOST_EXPECTED / rate)) / np.log(_LENGTH_STEP)
    lengths = np.rint(_LENGTH_STEP ** np.rint(step)).astype(np.int64)
    rows = np.flatnonzero(applies)
    for length, moving in set(zip(lengths.tolist(), varies.tolist(), strict=True)):
        chosen = rows[(lengths == length) & (varies == moving)]
        seen = statistic[chosen]
        # Without an exception the statistic is n·q/(1 − q): an atom, which must count as a tie.
        seen = np.where(gram[chosen, 0, HIT] == 0, length * rate / (1 - rate), seen)
        below = np.searchsorted(_null(length, rate, moving), seen * (1 - 1e-9))
        p_value[chosen] = (_SAMPLES - below + 1) / (_SAMPLES + 1)
    return statistic, p_value


def _statistic(gram: Floats, rate: float) -> tuple[Floats, Bools]:
    """Eliminate one regressor at a time, passing over any that those before it explain."""
    g = np.moveaxis(gram, 0, -1).copy()
    g[:, HIT] -= rate * g[:, 0]
    explained = np.zeros(len(gram))
    for k in range(HIT):
        useful = g[k, k] > 1e-9 * gram[:, k, k]
        inverse = useful / np.where(useful, g[k, k], 1.0)
        explained += g[k, HIT] ** 2 * inverse
        g[k + 1 : HIT, k + 1 :] -= (g[k, k + 1 : HIT] * inverse)[:, None] * g[k, k + 1 :]
    return explained / (rate * (1 - rate)), useful


@lru_cache(maxsize=512)
def _null(n: int, rate: float, var_moves: bool) -> Floats:
    """Sorted statistics of a true model. Each sample is a circle, which gives every day lags."""
    rng = np.random.default_rng([2004, n])
    count = rng.binomial(n * _SAMPLES, rate)
    # Geometric gaps place the exceptions of all the samples, laid end to end, in order.
    flat = np.cumsum(rng.geometric(rate, count + 8 * int(count**0.5) + 8)) - 1
    flat = flat[flat < n * _SAMPLES]
    sample, day = np.divmod(flat, n)

    pairs = np.zeros((LAGS + 1, _SAMPLES))  # exceptions that are 0, 1, … days apart
    pairs[0] = np.bincount(sample, minlength=_SAMPLES)
    for between in range(1, LAGS + 1):
        gap = flat[between:] - flat[:-between]
        near = np.flatnonzero(gap <= LAGS)
        np.add.at(pairs, (gap[near], sample[near]), 1)

    # A VaR that wanders as real ones do: lognormal, with a half-life of a month or so.
    wander = np.convolve(rng.standard_normal(n + _SAMPLES + 250), 0.97 ** np.arange(200), "valid")
    var = np.exp(0.3 * var_moves * wander / wander.std())

    gram = np.zeros((TERMS, TERMS, _SAMPLES))
    lag_of = {HIT: 0} | {k: k for k in range(1, LAGS + 1)}
    for i, lag in lag_of.items():
        gram[0, i] = gram[i, 0] = pairs[0]
        at_hits = var[sample + (day + lag) % n]
        gram[VAR, i] = gram[i, VAR] = np.bincount(sample, at_hits, _SAMPLES)
        for j, other in lag_of.items():
            gram[i, j] = pairs[abs(lag - other)]
    gram[0, 0] = n
    gram[0, VAR] = gram[VAR, 0] = _window_sums(var, n)
    gram[VAR, VAR] = _window_sums(var**2, n)
    return np.sort(_statistic(np.moveaxis(gram, -1, 0), rate)[0])


def _window_sums(values: Floats, n: int) -> Floats:
    total = np.append(0, np.cumsum(values))
    starts: Ints = np.arange(_SAMPLES)
    return total[starts + n] - total[starts]
