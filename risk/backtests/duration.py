"""Christoffersen and Pelletier's test: is the time between exceptions free of memory?

The statistic is the likelihood ratio of a Weibull against an exponential, with the spells before
the first exception and after the last censored. Its χ² limit is of no use: few exceptions bias the
shape, and so do whole days, the more the longer the sample. Given the number of exceptions, though,
a true model places them uniformly, and the ratio's signed root is then close to normal. Its mean
and deviation are response surfaces, fitted by `python -m benchmarks.backtest_sizes --refit`.
"""

import numpy as np
from scipy.special import ndtr

from risk.arrays import Floats, Ints
from risk.kernels.simd import kernel

FEWEST = 4  # exceptions
HIGHEST_RATE = 0.5  # the surfaces reach this far

_MEAN = np.array([0.6278, -0.3435, 0.0047, 0.5333, 1.5953, -3.2663, 5.2063, 0.8661, -1.2815])
_DEVIATION = np.array([1.0253, -0.1827, 2.8387, -0.5102, -0.0914, 0.1359, -0.1554])


def surface_terms(n: Ints, x: Ints) -> tuple[Floats, Floats]:
    """The regressors of the null's mean and of its deviation, each (sample, term)."""
    u, q = 1 / np.sqrt(x), x / n
    whole_days = [q / u, q * np.log(q) / u, q * np.log(q) ** 2 / u, q * q / u]
    mean = [*whole_days, u, u * u, u**3, u * np.sqrt(q), u * q]
    deviation = [np.ones_like(u), u * u, u**4, np.sqrt(q), q, q * q, u * u * np.sqrt(q)]
    return np.column_stack(mean), np.column_stack(deviation)


def duration(n: Ints, x: Ints, positions: Floats) -> tuple[Floats, Floats]:
    """The ratio and its two-sided p-value for each sample; NaN where the test does not apply.

    `positions` holds every sample's exceptions in turn, counting its observations from 1.
    """
    applies = (x >= FEWEST) & (x <= HIGHEST_RATE * n)
    root = signed_root(n[applies], x[applies], positions[np.repeat(applies, x)])
    mean, deviation = surface_terms(n[applies], x[applies])
    statistic, p_value = np.full((2, len(n)), np.nan)
    statistic[applies] = root**2
    p_value[applies] = 2 * ndtr(-np.abs(root - mean @ _MEAN) / (deviation @ _DEVIATION))
    return statistic, p_value


@kernel
def signed_root(n: Ints, x: Ints, positions: Floats) -> Floats:
    """±√ratio for samples of two or more exceptions: negative where they bunch (shape below 1)."""
    roots = np.empty(len(n))
    logs = np.empty(len(positions) + 1)
    first = 0
    for i in range(len(n)):
        whole, last, mean = x[i] - 1, first + x[i] - 1, 0.0
        for j in range(whole):
            logs[j] = np.log(positions[first + j + 1] - positions[first + j])
            mean += logs[j] / whole
        spells = whole
        if positions[first] > 1:
            logs[spells] = np.log(positions[first])
            spells += 1
        if positions[last] < n[i]:
            logs[spells] = np.log(n[i] - positions[last])
            spells += 1
        first = last + 1

        # With d centred on the whole spells, the profile likelihood of the shape b is
        # ln b − ln Σ e^(b·d) for each of them. It is concave: Newton's method, kept in a bracket.
        shape, low, high, exponential, weibull = 1.0, 0.0, np.inf, 0.0, 0.0
        for step in range(60):
            s0 = s1 = s2 = 0.0
            for j in range(spells):
                d = logs[j] - mean
                w = np.exp(shape * d)
                s0, s1, s2 = s0 + w, s1 + w * d, s2 + w * d * d
            weibull = np.log(shape / s0)
            if step == 0:
                exponential = weibull
            slope = 1 / shape - s1 / s0
            low, high = (shape, high) if slope > 0 else (low, shape)
            # Evenly spaced exceptions have no best shape, so it stops at 10.
            better = min(shape + slope / (1 / shape**2 + s2 / s0 - (s1 / s0) ** 2), 10.0)
            if abs(better - shape) < 1e-7:
                break
            shape = better if low < better < high else (low + high) / 2
        root = np.sqrt(max(2 * whole * (weibull - exponential), 0.0))
        roots[i] = root if shape > 1 else -root
    return roots
