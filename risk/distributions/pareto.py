"""The generalised Pareto distribution: P(excess > y) = (1 + ξ·y/β)^(−1/ξ), of shape ξ, scale β."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from risk.arrays import Floats, Ints
from risk.distributions.losses import Measures, Scenarios

# The search is over s = ln(1 + θ·largest excess), with θ = ξ/β. The grid avoids θ = 0.
_GRID = np.arange(-7.5, 20.0)
_HALVINGS = 42


def fit_pareto(excess: Floats, count: Ints) -> tuple[Floats, Floats]:
    """Each row's shape and scale by maximum likelihood. Zeros pad a row beyond its `count`.

    Given θ, the best shape is the mean of ln(1 + θ·y) (Grimshaw, 1993), which leaves one number to
    search for. Below a shape of −1 the likelihood has no maximum, so the search stays above.
    """
    largest = excess.max(axis=1)
    spread = largest > 0
    y = np.where(spread[:, None], excess / np.where(spread, largest, 1.0)[:, None], 1.0)

    def shape_at(theta: Floats) -> Floats:
        return np.log1p(theta[:, None] * y).sum(axis=1) / count

    thetas = np.expm1(_GRID)[:, None]
    shapes = np.array([shape_at(theta) for theta in thetas])
    profile = np.where(shapes > -1, -np.log(shapes / thetas) - shapes, -np.inf)
    middle = _GRID[profile.argmax(axis=0)] + 1e-3
    for halving in range(1, _HALVINGS):
        theta = np.expm1(middle)
        shape, share = shape_at(theta), (y / (1 + theta[:, None] * y)).sum(axis=1) / count
        rising = (1 / theta - share / shape - share > 0) | (shape <= -1)
        middle += np.where(rising, 1.0, -1.0) * 0.5**halving
    theta = np.expm1(middle)
    shape = shape_at(theta)
    # On that limit the best law is uniform up to the largest excess, with a likelihood of 1.
    uniform = ~spread | (np.log(shape / theta) + shape + 1 > 0)
    return np.where(uniform, -1.0, shape), np.where(uniform, 1.0, shape / theta) * largest


@dataclass(frozen=True)
class ParetoTail:
    """Scenarios whose worst `share`, those beyond `threshold`, give way to a Pareto tail.

    With r = (1 − p)/share: VaR = u + β·(r^(−ξ) − 1)/ξ, and ES = (VaR + β − ξ·u)/(1 − ξ), which
    exists only for ξ < 1. A confidence short of the tail takes its VaR from the scenarios.
    """

    scenarios: Scenarios
    threshold: Floats  # (D,), like the rest
    share: Floats
    shape: Floats
    scale: Floats

    @classmethod
    def over(cls, scenarios: Scenarios, tail: float) -> "ParetoTail":
        """Fit the worst `tail` of each date's scenarios. The next one is the threshold."""
        dates, width = scenarios.losses.shape
        total = np.full(dates, width) if scenarios.count is None else scenarios.count
        count = np.maximum(np.floor(np.round(total * tail, 9)).astype(np.int64), 1)
        first = width - int(count.max()) - 1
        worst = np.sort(np.partition(scenarios.losses, first, axis=1)[:, first:], axis=1)[:, ::-1]
        threshold = worst[np.arange(dates), count]
        excess = np.maximum(worst - threshold[:, None], 0.0)
        return cls(scenarios, threshold, count / total, *fit_pareto(excess, count))

    def measure(self, confidence: Floats, smooth: bool = False) -> Measures:
        u, share, xi, beta = (
            a[:, None] for a in (self.threshold, self.share, self.shape, self.scale)
        )
        depth = np.log(share / (1 - confidence))
        var = u + beta * depth * exprel(xi * depth)
        es = np.where(xi < 1, (var + beta - xi * u) / (1 - xi), np.inf)
        if (depth < 0).any():
            body = self.scenarios.measure(confidence, smooth)
            observed = np.maximum(self.scenarios.losses - u, 0.0).sum(axis=1, keepdims=True)
            total = self.scenarios.losses.shape[1]
            if self.scenarios.count is not None:
                observed = observed * (total / self.scenarios.count[:, None])
            swapped = (share * beta / (1 - xi) - observed / total) / (1 - confidence)
            var = np.where(depth < 0, body.var, var)
            es = np.where((depth < 0) & (xi < 1), body.es + swapped, es)
        return Measures(var, es)
