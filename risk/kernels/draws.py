"""Random numbers that depend on the settings alone, so the same draws serve every date."""

import warnings
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from risk.arrays import Floats

Sampling = Literal["sobol", "antithetic", "plain"]


class Draws(NamedTuple):
    normal: Floats  # (size, paths) independent standard normals; the first row ascends
    stretch: Floats  # (paths,) turns them into a multivariate t of unit variance; else ones


@lru_cache(maxsize=16)
def draws(size: int, paths: int, seed: int, sampling: Sampling, dof: float | None) -> Draws:
    rng = np.random.default_rng(seed)
    if sampling == "sobol":
        uniform = _sobol(size + (dof is not None), paths, rng)
        # Sobol's early coordinates are its best, and the χ² decides the tail.
        mixing = uniform[1 if dof else 0]
        normal = ndtri(np.delete(uniform, 1, axis=0) if dof else uniform)
    elif sampling == "antithetic":
        half = rng.standard_normal((size, (paths + 1) // 2))
        normal = _matched(np.hstack([half, -half])[:, :paths])
        mixing = np.tile(rng.random(half.shape[1]), 2)[:paths]
    else:
        normal, mixing = rng.standard_normal((size, paths)), rng.random(paths)
    stretch = np.sqrt((dof - 2) / chdtri(dof, mixing)) if dof else np.ones(paths)
    order = np.argsort(normal[0], kind="stable")
    return Draws(np.ascontiguousarray(normal[:, order]), stretch[order])


def _sobol(size: int, paths: int, rng: np.random.Generator) -> Floats:
    from scipy.stats.qmc import Sobol  # slow to import

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # paths need not be 2^k
        # The points are multiples of 2^-30; half a step keeps them off zero.
        return Sobol(size, rng=rng).random(paths).T + 2.0**-31


def _matched(sample: Floats) -> Floats:
    """Give the sample a mean of exactly 0 and, where it has the rank, the identity covariance."""
    size, paths = sample.shape
    sample = sample - sample.mean(axis=1, keepdims=True)
    if paths < 4 * size:
        return sample / sample.std(axis=1, keepdims=True)
    return np.linalg.solve(np.linalg.cholesky(sample @ sample.T / paths), sample)
