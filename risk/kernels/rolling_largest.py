"""The largest values of a moving window, without sorting it."""

import numpy as np

from risk.arrays import Floats, Ints
from risk.kernels.simd import kernel


@kernel
def rolling_largest(series: Floats, ends: Ints, counts: Ints, depth: int) -> Floats:
    """(D, depth) the largest of series[end − count : end], downward; −∞ where there are fewer.

    Most days take nothing out of the top, and then only the values that enter are looked at.
    Neither end of the window may move back.
    """
    largest, top = np.empty((len(ends), depth)), np.empty(depth)
    start = stop = 0
    for d in range(len(ends)):
        first = ends[d] - counts[d]
        afresh = d == 0
        for s in range(start, first):
            afresh = afresh or s >= stop or series[s] >= top[depth - 1]
        if afresh:
            stop = first
            for k in range(depth):
                top[k] = -np.inf
        for s in range(stop, ends[d]):
            k = depth - 1
            if series[s] > top[k]:
                while k and series[s] > top[k - 1]:
                    top[k] = top[k - 1]
                    k -= 1
                top[k] = series[s]
        start, stop = first, ends[d]
        for k in range(depth):
            largest[d, k] = top[k]
    return largest
