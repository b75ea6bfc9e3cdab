"""The variance recursion at given parameters: over the past, and along simulated paths."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from risk import simd
from risk.arrays import Floats, Ints
from risk.draws import draws
from risk.garch import BETA, FALL, MEAN, OMEGA, RISE

# As a share of the window's mean square. Without it, the first move after months of unchanged
# prices would be divided by next to nothing.
_LEAST_VARIANCE = 1e-4


@simd.kernel
def standardise(x: Floats, count: Ints, params: Floats, z: Floats, variance: Floats) -> None:
    """Filter the last `count` values in each row of x, with that row of `params`.

    Leaves each residual over its day's volatility in z, and the next day's variance in `variance`.
    """
    for d in range(len(x)):
        p, n = params[d], count[d]
        mu, omega, rise, fall, beta = p[MEAN], p[OMEGA], p[RISE], p[FALL], p[BETA]
        past, out = x[d, x.shape[1] - n :], z[d, x.shape[1] - n :]
        squares = 0.0
        for t in range(n):
            e = past[t] - mu
            squares += e * e
            out[t] = omega + (fall if e < 0 else rise) * e * e
        start = squares / max(n, 1)
        h, least = omega + ((rise + fall) / 2 + beta) * start, _LEAST_VARIANCE * start
        for t in range(n):
            out[t], h = h, out[t] + beta * h
        variance[d] = max(h, least)
        for t in range(n):
            out[t] = (past[t] - mu) / math.sqrt(max(out[t], least + 1e-300))


@simd.kernel
def simulate(
    shocks: Floats, picks: Ints, p: Floats, variance: float, growth: float, total: Floats
) -> None:
    """Leave in `total` each path's sum of moves. Path i takes z = shocks[picks[day, i]].

    The moves compound: a total of y so far scales the next by 1 + growth·y, which stops at zero.
    """
    paths = len(total)
    mu, omega, rise, fall, beta = p[MEAN], p[OMEGA], p[RISE], p[FALL], p[BETA]
    h, z = np.empty(paths), np.empty(paths)
    lowest = -1 / growth if growth > 0 else -np.inf
    highest = -1 / growth if growth < 0 else np.inf
    for i in range(paths):
        h[i], total[i] = variance, 0.0
    for day in range(len(picks)):
        for i in range(paths):
            z[i] = shocks[np.uint64(picks[day, i])]
        for i in range(paths):
            e = math.sqrt(h[i]) * z[i]
            total[i] += min(max(mu + e, lowest), highest) * (1 + growth * total[i])
            h[i] = omega + (fall if e < 0 else rise) * e * e + beta * h[i]


@lru_cache(maxsize=32)
def scores(horizon: int, paths: int, seed: int) -> Floats:
    """(horizon, paths) independent normals, turned so that Sobol's best coordinate is their sum."""
    normal = draws(horizon, paths, seed, "sobol", None).normal
    if horizon == 1:
        return normal
    mirror = np.eye(1, horizon)[0] - 1 / math.sqrt(horizon)
    return normal - np.outer(mirror, mirror @ normal) * (2 / (mirror @ mirror))


@lru_cache(maxsize=32)
def ranks(horizon: int, paths: int, seed: int, count: int) -> Ints:
    """(horizon, paths) draws from `count` equally likely shocks, best used in ascending order."""
    uniform = ndtr(scores(horizon, paths, seed))
    return np.minimum((uniform * count).astype(np.int64), count - 1)


SCORE_GRID = np.linspace(-4.8, 4.8, 1921)


@lru_cache(maxsize=32)
def grid_places(horizon: int, paths: int, seed: int) -> Ints:
    """(horizon, paths) normal draws, each as the nearest place in SCORE_GRID."""
    places = np.interp(scores(horizon, paths, seed), SCORE_GRID, np.arange(len(SCORE_GRID)))
    return np.rint(places).astype(np.int64)
