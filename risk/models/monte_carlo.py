"""Monte Carlo: correlated GBMs, and the book revalued in full on each path."""

from collections.abc import Sequence
from functools import cache, lru_cache, partial
from typing import Any, ClassVar, Literal

import numpy as np

from risk.arrays import Floats, Ints
from risk.books.book import Books, blocks
from risk.distributions.losses import Deferred, Scenarios
from risk.kernels.simd import exp_in_place
from risk.market.calibration import factor_correlations, factor_gbms
from risk.models.base import Forecast
from risk.models.simulation.screening import Tiles, worst_losses
from risk.models.simulation.simulated import Simulated

# Added to the diagonal, so that a singular correlation matrix has a factor that varies smoothly.
_RIDGE = 1e-10


class MonteCarlo(Simulated):
    """Risk factor i grows by e^(m_i + s_i·x_i), where x = Az and AAᵀ is the correlation matrix."""

    method: Literal["monte_carlo"] = "monte_carlo"
    correlates: ClassVar[bool] = True

    def forecast(self, books: Books, horizons: Sequence[int]) -> list[Forecast]:
        window = self.look_back(books)
        gbms = factor_gbms(window, self.weighting, books.days_per_year)
        correlation = factor_correlations(window, self.weighting)
        loadings = _loadings(correlation, books.sensitivities()[0] * gbms.volatility)
        z, stretch = self.draws(loadings.shape[1])
        moves = [gbms.log_move(horizon / books.days_per_year) for horizon in horizons]
        m, s = np.array([move[0] for move in moves]), np.array([move[1] for move in moves])

        def growth(h: int, dates: slice, x: Floats, at: Any, core: int) -> Floats:
            """Of the factors `at`, from their (D, F, n) correlated draws."""
            mean, deviation, grown = m[h, dates][:, at], s[h, dates][:, at], np.empty(x.shape)
            grown[:, :core] = self.growth(mean[:, :core], deviation[:, :core], x[:, :core])
            grown[:, core:] = exp_in_place(np.minimum(deviation[:, core:, None] * x[:, core:], 9))
            return grown

        def by_instrument(h: int, which: Ints) -> Floats:
            x = loadings[:1] @ z[:, which] * stretch[which]
            grown = growth(h, slice(1), x, slice(None), books.factors.core)
            return books.losses_by_instrument(grown, horizons[h])

        def revalued(part: Books) -> Floats:
            """(H, D, paths) the losses of some of the instruments."""
            at, core = books.factors.places(part.factors), part.factors.core
            every = np.empty((len(horizons), len(books), self.paths))
            stretched = z if self.distribution == "normal" else z * stretch
            for block in blocks(len(books), len(at) * self.paths):
                x, some = loadings[block][:, at] @ stretched, part.take(block)
                for h, horizon in enumerate(horizons):
                    every[h, block] = -some.pnl(growth(h, block, x, at, core), horizon)
            return every

        @cache
        def losses(depth: int) -> Sequence[Floats]:
            """For each horizon, on the first paths: enough of them to hold the largest `depth`."""
            if self.distribution != "normal":
                return list(revalued(books))
            carry = np.array([books.carry(horizon) for horizon in horizons])
            tiles = _tiles(self, len(books.factors))
            others = None if books.linear else revalued(books.curved)
            return worst_losses(books.exposure, carry, m, s, loadings, tiles, depth, others)

        def worst(h: int, depth: int) -> Scenarios:
            split = partial(by_instrument, h)
            return Scenarios(losses(depth)[h], count, self.quantile, by_instrument=split)

        count = np.full(len(books), self.paths)
        return [Forecast(Deferred(count, partial(worst, h)), window) for h in range(len(horizons))]


@lru_cache(maxsize=16)
def _tiles(model: MonteCarlo, size: int) -> Tiles:
    return Tiles.of(model.draws(size).normal)


def _loadings(correlation: Floats, exposure: Floats) -> Floats:
    """(D, F, F) factors A, turned so that the first draw moves the market the book's own way.

    The P&L then depends mostly on Sobol's first coordinate, which is evenly spread.
    """
    size = exposure.shape[1]
    lower = np.linalg.cholesky((correlation + _RIDGE * np.eye(size)) / (1 + _RIDGE))
    direction = (exposure[:, None, :] @ lower)[:, 0]
    direction /= np.maximum(np.linalg.norm(direction, axis=1, keepdims=True), 1e-300)
    # A Householder reflection takes the first axis to ∓direction; the sign avoids cancellation.
    sign = np.where(direction[:, 0] < 0, -1.0, 1.0)
    normal = direction
    normal[:, 0] += sign
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    loadings = lower - 2 * (lower @ normal[:, :, None]) * normal[:, None, :]
    loadings[:, :, 0] *= -sign[:, None]
    return loadings
