"""Christoffersen's (1998) test: does an exception make another more likely at once?"""

import numpy as np

from risk.arrays import Floats, Ints
from risk.backtests.frequency import log_likelihood


def transitions(n: Ints, x: Ints, positions: Floats) -> tuple[Ints, Ints, Ints, Ints]:
    """n00, n01, n10 and n11 of each sample, from its exceptions' positions (counted from 1)."""
    sample = np.repeat(np.arange(len(n)), x)
    adjacent = (np.diff(positions) == 1) & (np.diff(sample) == 0)
    n11 = np.bincount(sample[1:][adjacent], minlength=len(n))
    n01 = np.bincount(sample[positions > 1], minlength=len(n)) - n11
    n10 = np.bincount(sample[positions < n[sample]], minlength=len(n)) - n11
    return np.maximum(n - 1, 0) - n01 - n10 - n11, n01, n10, n11


def independence(n00: Ints, n01: Ints, n10: Ints, n11: Ints) -> Floats:
    """The likelihood ratio of a Markov chain against independent trials, χ²(1)."""
    chain = log_likelihood(n00 + n01, n01) + log_likelihood(n10 + n11, n11)
    return np.maximum(2 * (chain - log_likelihood(n00 + n01 + n10 + n11, n01 + n11)), 0)
