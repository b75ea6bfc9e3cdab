"""Standard errors and p-values of a fit, under the names that `garch_fits` gives them."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from risk.arrays import Floats
from risk.models.volatility import BETA, FALL, MEAN, OMEGA, RISE, SIZE, SKEW, TAIL, likelihood
from risk.models.volatility.fit import Fit, Spec, estimated, units
from risk.models.volatility.newton import LOWER, UPPER

NAMES = ("mean", "omega", "alpha", "gamma", "beta", "dof", "skew")
_ON_BOUND = 1e-9


def describe(x: Floats, spec: Spec, fitted: Fit) -> dict[str, Any]:
    """The parameters and their inference. What does not exist is None."""
    p = fitted.params
    values = p.copy()
    values[FALL], values[TAIL] = p[FALL] - p[RISE], 1 / p[TAIL] if p[TAIL] else np.nan
    if spec.distribution != "skew_t":
        values[SKEW] = np.nan
    errors = standard_errors(x, spec, p) if fitted.converged else np.full(SIZE, np.nan)
    row: dict[str, Any] = {
        "distribution": spec.distribution,
        "observations": len(x),
        "converged": fitted.converged,
        "log_likelihood": fitted.log_likelihood,
    }
    for name, value, error in zip(NAMES, values, errors, strict=True):
        row[name], row[f"{name}_se"] = _number(value), _number(error)
        if name != "dof":
            row[f"{name}_p_value"] = _number(2 * ndtr(-abs(value / error)))
    slack = 1 - (p[RISE] + p[FALL]) / 2 - p[BETA]
    row["persistence"] = min(float(1 - slack), 1.0)
    row["long_run_volatility"] = _number(np.sqrt(p[OMEGA] / slack)) if slack > _ON_BOUND else None
    return row


def standard_errors(x: Floats, spec: Spec, params: Floats, _presample: float = 0.0) -> Floats:
    """Of NAMES, by the sandwich H⁻¹·(Σ score·scoreᵀ)·H⁻¹ (Bollerslev and Wooldridge, 1992).

    They hold even if the distribution is wrong. A parameter on its bound is taken as fixed there,
    since its estimate is not normal; it gets NaN, like those that are not estimated.
    """
    variance = float(x @ x) / len(x)
    unit, free = units(variance), estimated(spec)
    p = params / unit
    work, grad, hess = np.zeros((likelihood.ROWS, len(x))), np.empty(SIZE), np.empty((SIZE, SIZE))
    likelihood.evaluate(x / unit[MEAN], p, _presample / variance, spec.mean, work, grad, hess)
    scores = work[:SIZE]
    scores[: BETA + 1] *= work[likelihood.L_H]
    scores[MEAN] -= work[likelihood.G_Z] * work[likelihood.INVERSE]

    moves = np.eye(SIZE)  # each column is a direction in which the parameters may move
    moves[FALL, RISE] = not spec.asymmetric
    inside = free & (p > LOWER + _ON_BOUND) & (p < UPPER - _ON_BOUND)
    if (p[RISE] + p[FALL]) / 2 + p[BETA] > 1 - _ON_BOUND:
        moves[BETA] = -(moves[RISE] + moves[FALL]) / 2
        inside[BETA] = False
    moves = moves[:, inside]
    curvature = -moves.T @ hess @ moves
    if not inside.any() or np.linalg.eigvalsh(curvature)[0] <= 0:
        return np.full(SIZE, np.nan)
    influence = moves @ np.linalg.solve(curvature, moves.T @ scores)
    influence[FALL] -= influence[RISE]
    if p[TAIL]:
        influence[TAIL] /= p[TAIL] ** 2
    errors = np.sqrt((influence**2).sum(axis=1)) * unit
    return np.where(errors > 0, errors, np.nan)


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
