"""Scalar pieces that the compiled loops share. None branches, so the loops vectorise.

A loop works on CHUNK scenarios at a time, in one flat buffer whose rows start at constant
offsets. That keeps it in the first-level cache, and shows the compiler that no two rows overlap.
"""

import numpy as np

from risk.arrays import Floats
from risk.kernels import simd

CHUNK = 256
GROWTH, LOG_GROWTH, VOL_GROWTH, INVERSE_VOL_GROWTH, TOTAL, SHARED = range(0, 6 * CHUNK, CHUNK)

# Stands in for no volatility: every d is then enormous, and none is 0/0.
TINY = 1e-100
# The normal density is 1e-196 here. Further out, products would be subnormal, which is slow.
_FAR = 30.0


@simd.inline
def at_least(x: float, floor: float) -> float:
    """max(x, floor), and NaN if x is."""
    return floor if x < floor else x


@simd.inline
def at_most(x: float, ceiling: float) -> float:
    return ceiling if x > ceiling else x


@simd.inline
def _tail(z: float) -> tuple[float, float]:
    """A numerator and denominator of N(z)·e^(z²/2) for z ≤ 0, and of (N(z) − 1)·e^(z²/2) above.

    A weighted minimax fit on [0, 30]. N is right to 1e-15, and far tails to 2e-7 of themselves.
    """
    x = at_most(abs(z), _FAR)
    p = (9.248773464892727e-05 * x + 0.0017840481031927314) * x + 0.01583167680479965
    p = (p * x + 0.08237404806112086) * x + 0.26655139499655367
    p = (p * x + 0.5158900834085388) * x + 0.5
    q = (0.00023183135912772154 * x + 0.004472007124061884) * x + 0.03991436576143603
    q = (q * x + 0.21097810593757832) * x + 0.7070902000567106
    q = ((q * x + 1.4929640276055802) * x + 1.8296647276199702) * x + 1.0
    return -p if z > 0 else p, q


@simd.inline
def legs(forward: float, strike: float, d1: float, d2: float) -> tuple[float, float, float]:
    """F·N(d1), K·N(d2) and K·e^(−d2²/2). The last equals F·e^(−d1²/2), so one exp serves all."""
    bell = strike * simd.exp(at_least(-0.5 * d2 * d2, -0.5 * _FAR * _FAR))
    p1, q1 = _tail(d1)
    p2, q2 = _tail(d2)
    scale = bell / (q1 * q2)
    shares = (forward if d1 > 0 else 0.0) + scale * (p1 * q2)
    cash = (strike if d2 > 0 else 0.0) + scale * (p2 * q1)
    return shares, cash, bell


@simd.inline
def black_scholes(
    work: Floats, i: int, sign: float, forward: float, strike: float, moneyness: float, v: float
) -> float:
    """The European price in scenario i, from S·e^(−qT), K·e^(−rT), their log ratio and σ√T."""
    d = (moneyness + work[LOG_GROWTH + i]) * (work[INVERSE_VOL_GROWTH + i] * (sign / v))
    half = work[VOL_GROWTH + i] * (0.5 * sign * v)
    shares, cash, _ = legs(forward * work[GROWTH + i], strike, d + half, d - half)
    return sign * (shares - cash)


@simd.kernel
def load(work: Floats, spot: Floats, vol: Floats, d: int, u: int, start: int, n: int) -> None:
    """Fill the shared rows with n scenarios of one date and underlying. Empty `vol` is flat."""
    for i in range(n):
        growth = spot[d, u, np.uint64(start + i)]
        work[GROWTH + i] = growth
        work[LOG_GROWTH + i] = simd.log(at_least(growth, TINY)) if growth >= 0 else np.nan
        work[VOL_GROWTH + i] = work[INVERSE_VOL_GROWTH + i] = 1.0
        work[TOTAL + i] = 0.0
    for i in range(n if vol.size else 0):
        growth = vol[d, u, np.uint64(start + i)]
        growth = at_least(growth, TINY) if growth >= 0 else np.nan
        work[VOL_GROWTH + i] = growth
        work[INVERSE_VOL_GROWTH + i] = 1.0 / growth
