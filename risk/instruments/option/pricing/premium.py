"""The early-exercise premium of a put with strike 1, by the QD+ approximation.

With a = rT ≥ 0, b = qT, v = σ√T and h = 1 − e^(−a), Ju and Zhong (1999) write the premium as a
power λ of the spot with a correction in X = ln(S/S*). Li (2010) puts the exercise boundary S*
where that price meets the payoff with the same slope:

    W + (λ + c)·A = 0,   A = 1 − S* − European(S*),   W = S*·(1 + European delta(S*)).

Their correction 1/(1 − cX + βX²) has poles when the rate is near zero and the yield is below
it. Here the premium has the same value and slope at the boundary, and no pole:

    A·exp(−(W/A)·X − Z²·(t + Z/2)),   Z = √β·X.

Here t = 0.61 + 0.93·s + 1.72·s² − 0.82·c/√β, and s in (−1, 1) is the drift's share of the root
in λ. Those constants and the half are a least-squares fit to converged prices of random puts.
"""

from itertools import count, islice

import numpy as np

from risk.arrays import Floats
from risk.instruments.option.pricing.lanes import CHUNK, SHARED, VOL_GROWTH, at_least, at_most, legs
from risk.kernels import simd

_ROWS = count(SHARED, CHUNK)  # of the buffer
LOG_SPOT, DEVIATION, RATE, YIELD, RATE_LOSS, YIELD_LOSS = islice(_ROWS, 6)  # the caller's
_BOUNDARY, _HEIGHT, _SLOPE, _ROOT_BETA, _BEND = islice(_ROWS, 5)  # ln S*, A, −W/A, √β and t
_LAMBDA, _C1, _C2, _C3, _P, _N, _CEILING, _INVERSE = islice(_ROWS, 8)  # the equation
_SPOT, _D2, _SHARES, _CASH, _DENSITY = islice(_ROWS, 5)  # its terms at the present guess
_PLACE, _FAR, _SOLVED = islice(_ROWS, 3)  # of `solve_moved`
PREMIUM, SIZE = islice(_ROWS, 2)

# A fixed count keeps the price smooth, and the same in whatever company it is computed.
_STEPS = 2
_DEEPEST = -30.0
# A premium that rises with the spot faster than this starts from a boundary so deep (b < 0 and
# v near 2 or more) that it is all but nothing, and its error would grow over the long way up.
_STEEPEST = 0.25

NODES, _REACH = 8, 0.5  # Chebyshev's, over the logs of the volatility's growth up to this size
_AT = np.cos(np.pi * (np.arange(NODES) + 0.5) / NODES)
_LEAST, _MOST = np.exp(-_REACH), np.exp(_REACH)
_NODE_GROWTH, _TO_POWERS = np.exp(_REACH * _AT), np.linalg.inv(np.vander(_AT))


@simd.inline
def _prepare(work: Floats, i: int) -> None:
    """Set out the boundary's equation, and guess y = ln S*. The equation is

    c1·S·e^(−b)·N(d1) − c2·e^(−a)·N(d2) + c3·e^(−a)·n(d2) + p·S = n.
    """
    a, b, v, h = work[RATE + i], work[YIELD + i], work[DEVIATION + i], work[RATE_LOSS + i]
    inverse = 1.0 / v
    scale = 2.0 * inverse * inverse
    w = scale * (a / h if h > 0 else 1.0)
    drift = scale * (a - b) - 1.0
    root = np.sqrt(drift * drift + 4.0 * w)
    over = 1.0 / root
    # The negative root of λ² + drift·λ = w, in the form that does not cancel.
    larger = 0.5 * (root + abs(drift))
    power = -larger if drift > 0 else -w / larger
    beta = 0.5 * (1.0 - h) * (w * over) * (w * over)
    steep = -power - ((1.0 - h) * w - 2.0 * beta) * over
    c1, c2 = 1.0 + steep - scale * over * b, steep - scale * over * a
    p, n = work[YIELD_LOSS + i] * c1 + scale * over * b, h * c2 + scale * over * a
    ceiling = simd.log(n / p) if p > n else 0.0
    perpetual = simd.log(steep / (1.0 + steep))
    tail = np.sqrt(at_least(-2.0 * simd.log(2.0 * (at_least(n - p, 0.0) + v * abs(p))), 0.0))
    guess = at_most(ceiling + 0.6 * perpetual, tail * perpetual)
    work[_BOUNDARY + i], work[_CEILING + i] = at_least(guess, _DEEPEST), ceiling
    work[_C1 + i], work[_C2 + i], work[_C3 + i] = c1, c2, inverse * over
    work[_P + i], work[_N + i], work[_INVERSE + i] = p, n, inverse
    work[_LAMBDA + i], work[_ROOT_BETA + i] = power, np.sqrt(beta)
    work[_BEND + i] = 0.61 + drift * over * (0.93 + 1.72 * drift * over)


@simd.inline
def _locate(work: Floats, i: int) -> None:
    y = work[_BOUNDARY + i]
    work[_SPOT + i] = simd.exp(y)
    forward = y + (work[RATE + i] - work[YIELD + i])
    work[_D2 + i] = forward * work[_INVERSE + i] - 0.5 * work[DEVIATION + i]


@simd.inline
def _evaluate(work: Floats, i: int) -> None:
    forward, d2 = work[_SPOT + i] * (1.0 - work[YIELD_LOSS + i]), work[_D2 + i]
    shares, cash, bell = legs(forward, 1.0 - work[RATE_LOSS + i], d2 + work[DEVIATION + i], d2)
    work[_SHARES + i], work[_CASH + i] = shares, cash
    work[_DENSITY + i] = 0.3989422804014327 * bell


@simd.inline
def _improve(work: Floats, i: int) -> None:
    """One Halley step on ln(left side / right side), which is nearly a parabola in y."""
    c1, c2, c3, d2 = work[_C1 + i], work[_C2 + i], work[_C3 + i], work[_D2 + i]
    inverse, density = work[_INVERSE + i], work[_DENSITY + i]
    linear = work[_P + i] * work[_SPOT + i]
    rising, moved = c1 * work[_SHARES + i] + at_least(linear, 0.0), at_least(-linear, 0.0)
    left = at_least(rising - c2 * work[_CASH + i] + c3 * density, 1e-300)
    over_left, over_right = 1.0 / left, 1.0 / (work[_N + i] + moved)
    k = c1 - c2 - c3 * d2
    first = (rising + density * inverse * k) * over_left
    second = (rising + density * inverse * (c1 - (d2 * k + c3) * inverse)) * over_left
    share = moved * over_right
    f, f1 = simd.log(left * over_right), at_least(first - share, 1e-9)
    f2 = second - first * first - share + share * share
    # Far from the root, stay between half and twice Newton's step.
    divisor = at_most(at_least(f1 * f1 - 0.5 * f * f2, 0.5 * f1 * f1), 2.0 * f1 * f1)
    y = work[_BOUNDARY + i] - f * f1 / divisor
    work[_BOUNDARY + i] = at_least(at_most(y, work[_CEILING + i]), _DEEPEST)


@simd.inline
def _shape(work: Floats, i: int) -> None:
    w = work[_SPOT + i] * work[YIELD_LOSS + i] + work[_SHARES + i]
    height = work[RATE_LOSS + i] + work[_CASH + i] - w
    slope = at_most(-w / height, _STEEPEST) if height > 0 else 0.0
    c = (slope - work[_LAMBDA + i]) / work[_ROOT_BETA + i]
    work[_HEIGHT + i], work[_SLOPE + i] = at_least(height, 0.0), slope
    work[_BEND + i] -= 0.82 * at_most(at_least(c, -1.0), 1.5)


@simd.kernel
def solve(work: Floats, n: int) -> None:
    """Find n boundaries, from the rows DEVIATION to YIELD_LOSS (v, a, b, 1 − e^(−a), 1 − e^(−b)).

    Short loops let the processor overlap their turns; one long loop would wait on itself.
    """
    for i in range(n):
        _prepare(work, i)
    for step in range(_STEPS + 1):
        for i in range(n):
            _locate(work, i)
        for i in range(n):
            _evaluate(work, i)
        for i in range(n if step < _STEPS else 0):
            _improve(work, i)
    for i in range(n):
        _shape(work, i)


@simd.inline
def solve_for(work: Floats, rates: Floats, n: int) -> None:
    """As `solve`, for the first n of DEVIATION, with one option's four `rates`."""
    for k in range(4):
        for i in range(n):
            work[RATE + k * CHUNK + i] = rates[k]
    solve(work, n)


@simd.kernel
def fit_boundary(work: Floats, rates: Floats, v: float, powers: Floats) -> None:
    """Leave in (5, NODES) `powers` the boundary as polynomials in the log of the growth of v."""
    for k in range(NODES):
        work[DEVIATION + k] = v * _NODE_GROWTH[k]
    solve_for(work, rates, NODES)
    for row in range(5):
        for j in range(NODES):
            powers[row, j] = 0.0
            for k in range(NODES):
                powers[row, j] += _TO_POWERS[j, k] * work[_BOUNDARY + row * CHUNK + k]


@simd.kernel
def solve_moved(work: Floats, rates: Floats, v: float, powers: Floats, n: int) -> None:
    """The boundaries for n VOL_GROWTH: from the polynomials, or solved where those do not reach."""
    far = 0
    for i in range(n):
        work[_PLACE + i] = simd.log(work[VOL_GROWTH + i]) / _REACH
        far += not _LEAST <= work[VOL_GROWTH + i] <= _MOST
    k = 0
    for i in range(n if far else 0):
        if not _LEAST <= work[VOL_GROWTH + i] <= _MOST:
            work[DEVIATION + k], work[_FAR + k], k = v * work[VOL_GROWTH + i], i, k + 1
    solve_for(work, rates, far)
    for row in range(5):
        out, (a, b, c, d, e, f, g, h) = work[_BOUNDARY + row * CHUNK :], powers[row]
        for k in range(far):
            work[_SOLVED + k] = out[k]
        for i in range(n):
            x = work[_PLACE + i]
            out[i] = ((((((a * x + b) * x + c) * x + d) * x + e) * x + f) * x + g) * x + h
        for k in range(far):
            out[int(work[_FAR + k])] = work[_SOLVED + k]


@simd.kernel
def apply(work: Floats, n: int, solved: int) -> None:
    """Fill PREMIUM from LOG_SPOT, with zero where the put is exercised.

    `solved` boundaries are ready: n, or one that stands for all.
    """
    for row in range(_BOUNDARY, _BEND + 1 if solved < n else 0, CHUNK):
        first = work[row]
        for i in range(n):
            work[np.uint64(row + i)] = first
    for i in range(n):
        x = work[LOG_SPOT + i] - work[_BOUNDARY + i]
        z = x * work[_ROOT_BETA + i]
        exponent = work[_SLOPE + i] * x - z * z * (work[_BEND + i] + 0.5 * z)
        held = (x > 0) & (exponent > -500.0)
        share = simd.exp(at_least(exponent, -500.0)) if held else 0.0
        work[PREMIUM + i] = work[_HEIGHT + i] * share


@simd.kernel
def premiums(rows: Floats, out: Floats, work: Floats) -> None:
    """The premium for each column of `rows`, which are LOG_SPOT to YIELD_LOSS."""
    for start in range(0, len(out), CHUNK):
        n = min(CHUNK, len(out) - start)
        for row in range(len(rows)):
            for i in range(n):
                work[LOG_SPOT + row * CHUNK + i] = rows[row, start + i]
        solve(work, n)
        apply(work, n, n)
        for i in range(n):
            out[start + i] = work[PREMIUM + i]
