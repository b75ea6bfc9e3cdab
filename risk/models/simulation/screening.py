"""Monte Carlo losses of a book's linear part, on only those paths that can reach the tail.

With y = s·(Az) and g = e·exp(m), the loss is a constant − Σ g_i·y_i − Σ g_i(exp(y_i) − 1 − y_i).
The first sum is c·z, with c almost wholly on the first draw. The second is a loss only for short
positions, and |y_i| ≤ s_i·‖z‖ bounds it. So paths are taken in order of their first draw, until
none that is left can be among the largest losses. The result is that of taking them all.
"""

from typing import NamedTuple

import numpy as np

from risk.arrays import Floats
from risk.kernels import simd

_TILE = 128  # paths at a time


class Tiles(NamedTuple):
    draws: Floats  # (T, F, _TILE) in order of the first draw, and padded with zeros
    radius: Floats  # (T,) the largest ‖z‖ in this tile or a later one
    paths: int

    @classmethod
    def of(cls, z: Floats) -> "Tiles":
        """`z` is (F, paths), with its first row ascending."""
        padded = np.pad(z, ((0, 0), (0, -z.shape[1] % _TILE)))
        draws = np.ascontiguousarray(padded.reshape(len(z), -1, _TILE).transpose(1, 0, 2))
        radius = np.linalg.norm(draws, axis=1).max(axis=1)
        return cls(draws, np.maximum.accumulate(radius[::-1])[::-1].copy(), z.shape[1])


def worst_losses(
    exposure: Floats,
    carry: Floats,
    m: Floats,
    s: Floats,
    loadings: Floats,
    tiles: Tiles,
    depth: int,
    others: Floats | None = None,
) -> list[Floats]:
    """For each horizon, (D, k) losses on the first k paths, which hold the `depth` largest.

    `exposure` is (D, F), `carry` (H, D), `m` and `s` (H, D, F). −∞ marks a path not taken.
    `others` are the (H, D, paths) losses of whatever else the book holds.
    """
    g = exposure * np.exp(m)
    constant = -carry - (exposure * np.expm1(m)).sum(axis=2)
    c = ((g * s)[:, :, None, :] @ loadings)[:, :, 0]
    # (H, D, T): no path from that tile on can lose more than this.
    first = np.where(c[..., :1] >= 0, tiles.draws[:, 0, 0], tiles.radius)
    bound = constant[..., None] - c[..., :1] * first
    bound += np.linalg.norm(c[..., 1:], axis=2, keepdims=True) * tiles.radius
    if (g < 0).any():
        far = s * tiles.radius[0]  # the convex part shrinks at least as fast as the radius²
        convex = (np.maximum(-g, 0) * (np.expm1(far) - far)).sum(axis=2, keepdims=True)
        bound += convex * (tiles.radius / tiles.radius[0]) ** 2

    losses = np.empty((*constant.shape, len(tiles.draws) * _TILE))
    added = others is not None
    if others is not None:
        losses[..., : tiles.paths], losses[..., tiles.paths :] = others, -np.inf
        most = losses.reshape(*constant.shape, -1, _TILE).max(axis=3)
        bound += np.maximum.accumulate(most[..., ::-1], axis=2)[..., ::-1]
    taken = _take_paths(g, s, constant, bound, loadings, tiles.draws, depth, losses, added)
    found = []
    for loss, count in zip(losses, np.minimum(taken, tiles.paths), strict=True):
        loss = loss[:, : count.max()]
        loss[np.arange(loss.shape[1]) >= count[:, None]] = -np.inf
        found.append(loss)
    return found


@simd.kernel
def _take_paths(
    g: Floats,
    s: Floats,
    constant: Floats,
    bound: Floats,
    loadings: Floats,
    draws: Floats,
    depth: int,
    losses: Floats,
    added: bool,
) -> np.ndarray:
    """Fills or adds to `losses` from its start, and returns (H, D) how many paths that took."""
    horizons, dates, size = g.shape
    taken = np.zeros((horizons, dates), np.int64)
    x, total = np.empty((size, _TILE)), np.empty(_TILE)
    for d in range(dates):
        for t in range(len(draws)):
            drawn = False
            for h in range(horizons):
                if taken[h, d] < t * _TILE:
                    continue
                beyond, known, most = 0, losses[h, d], bound[h, d, t]
                # Counting further would cost more than it saves when there are many paths.
                for k in range(min(t * _TILE, 4 * depth + 1024)):
                    beyond += known[k] > most
                if beyond >= depth:
                    continue
                if not drawn:
                    np.dot(loadings[d], draws[t], x)
                    drawn = True
                for k in range(_TILE):
                    total[k] = constant[h, d] + (known[t * _TILE + k] if added else 0.0)
                for i in range(size):
                    money, deviation = g[h, d, i], s[h, d, i]
                    for k in range(_TILE if money else 0):
                        total[k] -= money * (simd.exp(deviation * x[i, k]) - 1.0)
                for k in range(_TILE):
                    known[t * _TILE + k] = total[k]
                taken[h, d] += _TILE
            if not drawn:
                break
    return taken
