"""The log-likelihood with its exact gradient and Hessian, compiled.

Each day adds l = g(z) − ½·ln h, with z = e/√h and g the log density. Before the sample, both the
variance and the squared residual are the mean squared residual (Fiorentini, Calzolari and
Panattoni, 1996), and the residual is as likely to have been a rise as a fall.
"""

import math

import numpy as np

from risk.arrays import Floats
from risk.kernels import simd
from risk.models.volatility import BETA, FALL, MEAN, OMEGA, RISE, SIZE, SKEW, TAIL

# Rows of the work array, with a column a day. Rows MEAN to BETA hold ∂h/∂parameter, and rows TAIL
# and SKEW hold ∂l/∂parameter. Suffixes are partial derivatives: G_ZT is ∂²g/∂z∂TAIL.
H, Z, INVERSE, G_Z, G_ZZ, G_ZT, G_ZS, L_H, L_HH, CARRIED = range(7, 17)
ROWS = 17


@simd.kernel
def evaluate(
    x: Floats, p: Floats, presample: float, mean: bool, work: Floats, grad: Floats, hess: Floats
) -> float:
    """Return the log-likelihood of x at p, and fill `grad`, `hess` and the (ROWS, n) `work`.

    Derivatives by μ are right only with `mean`. A positive `presample` replaces the usual one.
    """
    n = len(x)
    for i in range(SIZE):
        grad[i] = 0.0
        for j in range(SIZE):
            hess[i, j] = 0.0
    total = squares = 0.0
    for t in range(n):
        total += x[t] - p[MEAN]
        squares += (x[t] - p[MEAN]) ** 2
    start, slope, bend = squares / n, -2 * total / n, 2.0  # and its two derivatives by μ
    if presample > 0:
        start, slope, bend = presample, 0.0, 0.0
    value = _variances(x, p, start, work)
    if mean:
        by_mean = ((p[RISE] + p[FALL]) / 2 + p[BETA]) * slope
        for t in range(n):
            work[MEAN, t], e = by_mean, x[t] - p[MEAN]
            by_mean = p[BETA] * by_mean - 2 * p[FALL if e < 0 else RISE] * e
    value += _skew_t(p, work, grad, hess) if p[TAIL] > 0 else _normal(work)
    _through_variance(p, mean, work, grad, hess)
    if mean:
        _through_mean(x, p, slope, bend, work, grad, hess)
    for i in range(SIZE):
        for j in range(i):
            hess[i, j] = hess[j, i]
    return value


@simd.inline
def _inverse_root(h: float) -> float:
    """1/√h to the last digit, from the single-precision one, which is several times as quick."""
    rough = float(np.float64(np.float32(1) / np.sqrt(np.float32(h))))
    error = 1 - h * rough * rough
    return rough + rough * error * (0.5 + 0.375 * error)


@simd.kernel
def _variances(x: Floats, p: Floats, start: float, work: Floats) -> float:
    """Run the recursions of h and its derivatives, and return −½·Σ ln h."""
    mu, omega, rise, fall, beta = p[MEAN], p[OMEGA], p[RISE], p[FALL], p[BETA]
    persistence = (rise + fall) / 2 + beta
    h = omega + persistence * start
    by_omega, by_rise, by_fall, by_beta = 1.0, start / 2, start / 2, start
    for t in range(len(x)):
        up, down = max(x[t] - mu, 0.0) ** 2, min(x[t] - mu, 0.0) ** 2
        work[G_Z, t], work[G_ZZ, t], work[Z, t] = up, down, omega + rise * up + fall * down
    for t in range(len(x)):
        work[H, t], work[OMEGA, t] = h, by_omega
        work[RISE, t], work[FALL, t], work[BETA, t] = by_rise, by_fall, by_beta
        by_omega = beta * by_omega + 1
        by_rise = beta * by_rise + work[G_Z, t]
        by_fall = beta * by_fall + work[G_ZZ, t]
        by_beta = beta * by_beta + h
        h = beta * h + work[Z, t]
    for t in range(len(x)):
        inverse = _inverse_root(work[H, t])
        work[INVERSE, t], work[Z, t] = inverse, (x[t] - mu) * inverse
    logs, quarter = 0.0, len(x) // 4
    a, b, c, d = work[H], work[H, quarter:], work[H, 2 * quarter :], work[H, 3 * quarter :]
    for t in range(quarter):  # one log serves four days
        logs += simd.log(a[t] * b[t] * c[t] * d[t])
    for t in range(4 * quarter, len(x)):
        logs += math.log(a[t])
    return -logs / 2


@simd.kernel
def _normal(work: Floats) -> float:
    """Σ g, and g's derivatives, for g = −½·(z² + ln 2π)."""
    squares = 0.0
    for t in range(work.shape[1]):
        squares += work[Z, t] ** 2
        work[G_Z, t], work[G_ZZ, t] = -work[Z, t], -1.0
    return -(squares + work.shape[1] * math.log(2 * math.pi)) / 2


@simd.kernel
def _terms(tail: float, skew: float) -> tuple[float, float, float, float, float, float]:
    """Hansen's (1994) log density is K − M·ln(1 + v²), with v = P·z + Q.

    Returns K, M, then P and Q where v < 0, then P and Q elsewhere.
    """
    dof = 1 / tail
    # Γ((ν+1)/2)/Γ(ν/2) by its series: a difference of lgammas is too rough to differentiate.
    y, ratio = dof / 2, 1.0
    while y < 20:
        ratio *= y / (y + 0.5)
        y += 1
    r = 1 / (y * y)
    ratio *= math.exp((((17 / 14336 * r - 1 / 640) * r + 1 / 192) * r - 1 / 8) / y)
    c = ratio * math.sqrt(y / (math.pi * (dof - 2)))
    a = 4 * skew * c * (dof - 2) / (dof - 1)
    b = math.sqrt(1 + 3 * skew * skew - a * a)
    left, right = (1 - skew) * math.sqrt(dof - 2), (1 + skew) * math.sqrt(dof - 2)
    return math.log(b * c), (dof + 1) / 2, b / left, a / left, b / right, a / right


@simd.kernel
def _term_slopes(tail: float, skew: float) -> Floats:
    """(6, 6): each term, then its derivatives T, S, TT, TS and SS by central differences."""
    dt, ds = 1e-4 * tail, 1e-4
    at = np.empty((3, 3, 6))
    for i in range(3):
        for j in range(3):
            terms = _terms(tail + (i - 1) * dt, skew + (j - 1) * ds)
            for k in range(6):
                at[i, j, k] = terms[k]
    out = np.empty((6, 6))
    for k in range(6):
        out[k, 0] = at[1, 1, k]
        out[k, 1] = (at[2, 1, k] - at[0, 1, k]) / (2 * dt)
        out[k, 2] = (at[1, 2, k] - at[1, 0, k]) / (2 * ds)
        out[k, 3] = (at[2, 1, k] - 2 * at[1, 1, k] + at[0, 1, k]) / (dt * dt)
        out[k, 4] = (at[2, 2, k] - at[2, 0, k] - at[0, 2, k] + at[0, 0, k]) / (4 * dt * ds)
        out[k, 5] = (at[1, 2, k] - 2 * at[1, 1, k] + at[1, 0, k]) / (ds * ds)
    return out


@simd.inline
def _row(d: Floats, k: int) -> tuple[float, ...]:
    return d[k, 0], d[k, 1], d[k, 2], d[k, 3], d[k, 4], d[k, 5]


@simd.kernel
def _skew_t(p: Floats, work: Floats, grad: Floats, hess: Floats) -> float:
    """Σ g, and g's derivatives, for g = K − M·f(v) with f = ln(1 + v²)."""
    n, d = work.shape[1], _term_slopes(p[TAIL], p[SKEW])
    k, k_t, k_s, k_tt, k_ts, k_ss = _row(d, 0)
    m, m_t, _, m_tt, _, _ = _row(d, 1)
    p_left, q_left, p_right, q_right = _row(d, 2), _row(d, 3), _row(d, 4), _row(d, 5)
    logs = by_t = by_s = by_tt = by_ts = by_ss = 0.0
    for t in range(n):
        z = work[Z, t]
        left = p_left[0] * z + q_left[0] < 0
        a, a_t, a_s, a_tt, a_ts, a_ss = p_left if left else p_right
        b, b_t, b_s, b_tt, b_ts, b_ss = q_left if left else q_right
        v, v_t, v_s = a * z + b, a_t * z + b_t, a_s * z + b_s
        w = 1 / (1 + v * v)
        f, f_v, f_vv = simd.log(1 + v * v), 2 * v * w, 2 * (1 - v * v) * w * w
        g_t, g_s = k_t - m_t * f - m * f_v * v_t, k_s - m * f_v * v_s
        work[TAIL, t], work[SKEW, t] = g_t, g_s
        work[G_Z, t], work[G_ZZ, t] = -m * f_v * a, -m * f_vv * a * a
        work[G_ZT, t] = -m_t * f_v * a - m * (f_vv * v_t * a + f_v * a_t)
        work[G_ZS, t] = -m * (f_vv * v_s * a + f_v * a_s)
        logs += f
        by_t += g_t
        by_s += g_s
        by_tt += 2 * m_t * f_v * v_t + m * (f_vv * v_t * v_t + f_v * (a_tt * z + b_tt))
        by_ts += m_t * f_v * v_s + m * (f_vv * v_t * v_s + f_v * (a_ts * z + b_ts))
        by_ss += m * (f_vv * v_s * v_s + f_v * (a_ss * z + b_ss))
    grad[TAIL], grad[SKEW] = by_t, by_s
    hess[TAIL, TAIL] = n * k_tt - m_tt * logs - by_tt
    hess[TAIL, SKEW], hess[SKEW, SKEW] = n * k_ts - by_ts, n * k_ss - by_ss
    return n * k - m * logs


@simd.kernel
def _through_variance(p: Floats, mean: bool, work: Floats, grad: Floats, hess: Floats) -> None:
    """The chain rule through h, into the upper triangle."""
    n, first, beta = work.shape[1], MEAN if mean else OMEGA, p[BETA]
    for t in range(n):
        z, inverse = work[Z, t], work[INVERSE, t] ** 2
        work[L_H, t] = -(1 + z * work[G_Z, t]) * inverse / 2
        work[L_HH, t] = (2 + 3 * z * work[G_Z, t] + z * z * work[G_ZZ, t]) * inverse * inverse / 4
    # What a change in one day's h does to that day and, through β, to all later ones. With it
    # the second derivatives of h need no recursions of their own.
    carried = 0.0
    for t in range(n - 1, -1, -1):
        work[CARRIED, t] = carried  # as of the next day
        carried = beta * carried + work[L_H, t]
    for i in range(first, BETA + 1):
        slope = omega = rise = fall = with_beta = with_tail = with_skew = 0.0
        for t in range(n):
            bent = work[L_HH, t] * work[i, t]
            slope += work[L_H, t] * work[i, t]
            omega += bent * work[OMEGA, t]
            rise += bent * work[RISE, t]
            fall += bent * work[FALL, t]
            with_beta += bent * work[BETA, t] + (1 + (i == BETA)) * work[CARRIED, t] * work[i, t]
        grad[i] = slope
        hess[i, OMEGA], hess[i, RISE], hess[i, FALL], hess[i, BETA] = omega, rise, fall, with_beta
        if p[TAIL] > 0:
            for t in range(n):
                z_by = -work[Z, t] * work[INVERSE, t] ** 2 * work[i, t] / 2
                with_tail += work[G_ZT, t] * z_by
                with_skew += work[G_ZS, t] * z_by
            hess[i, TAIL], hess[i, SKEW] = with_tail, with_skew


@simd.kernel
def _through_mean(
    x: Floats, p: Floats, slope: float, bend: float, work: Floats, grad: Floats, hess: Floats
) -> None:
    """What μ adds by moving the residuals and the pre-sample value."""
    first = work[L_H, 0] + p[BETA] * work[CARRIED, 0]
    hess[MEAN, MEAN] += first * bend * ((p[RISE] + p[FALL]) / 2 + p[BETA])
    hess[MEAN, RISE] += first * slope / 2
    hess[MEAN, FALL] += first * slope / 2
    hess[MEAN, BETA] += first * slope
    for t in range(len(x)):
        e, inverse, carried = x[t] - p[MEAN], work[INVERSE, t], work[CARRIED, t]
        l_hm = (work[G_Z, t] + work[Z, t] * work[G_ZZ, t]) * inverse**3 / 2
        side = FALL if e < 0 else RISE
        grad[MEAN] -= work[G_Z, t] * inverse
        hess[MEAN, MEAN] += work[G_ZZ, t] * inverse**2 + l_hm * work[MEAN, t]
        hess[MEAN, MEAN] += 2 * carried * p[side] + work[L_HH, t] * work[MEAN, t] ** 2
        hess[MEAN, side] -= 2 * carried * e
        for j in range(BETA + 1):
            hess[MEAN, j] += l_hm * work[j, t]
        if p[TAIL] > 0:
            hess[MEAN, TAIL] -= work[G_ZT, t] * inverse
            hess[MEAN, SKEW] -= work[G_ZS, t] * inverse
