"""Monte Carlo: correlated GBMs, and the book revalued in full on each path."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np

from risk import simd
from risk.arrays import Floats, Ints
from risk.book import Books, Shocks, blocks
from risk.calibration import factor_correlations, factor_gbms
from risk.measures import Scenarios
from risk.models.base import Forecast
from risk.models.simulated import Simulated
from risk.sensitivities import sensitivities

# Added to the diagonal, so that a singular correlation matrix has a factor that varies smoothly.
_RIDGE = 1e-10
_TILE = 512  # paths at a time, so that their draws stay in the processor's cache


class MonteCarlo(Simulated):
    """Risk factor i grows by e^(m_i + s_i·x_i), where x = Az and AAᵀ is the correlation matrix."""

    method: Literal["monte_carlo"] = "monte_carlo"

    def forecast(self, books: Books, horizons: Sequence[int]) -> list[Forecast]:
        window = self.look_back(books)
        gbms = factor_gbms(books, window, self.weighting)
        correlation = factor_correlations(books, window, self.weighting)
        loadings = _loadings(correlation, sensitivities(books).linear * gbms.volatility)
        z, stretch = self.draws(loadings.shape[1])
        moves = [gbms.log_move(horizon / books.days_per_year) for horizon in horizons]
        m, s = np.array([move[0] for move in moves]), np.array([move[1] for move in moves])
        stocks = books.stock.shape[1]

        def shocks(h: int, dates: slice, x: Floats) -> Shocks:
            growth = self.growth(m[h, dates, :stocks], s[h, dates, :stocks], x[:, :stocks])
            if not window.vol_moves[dates].any():
                return Shocks(growth, None)
            return Shocks(growth, np.exp(np.minimum(s[h, dates, stocks:, None] * x[:, stocks:], 9)))

        def by_instrument(h: int, which: Ints) -> Floats:
            x = loadings[:1] @ z[:, which] * stretch[which]
            return -books.pnl_by_instrument(shocks(h, slice(1), x), horizons[h])

        losses = np.empty((len(horizons), len(books), self.paths))
        if books.options or self.distribution == "t":
            stretched = z * stretch
            for block in blocks(len(books), z.size):
                x = loadings[block] @ stretched
                for h, horizon in enumerate(horizons):
                    losses[h, block] = -books.take(block).pnl(shocks(h, block, x), horizon)
        else:
            interest = np.array([books.interest(horizon) for horizon in horizons])
            stock = np.ascontiguousarray(books.stock)
            _stock_losses(stock, interest, m, s, loadings, _tiled(z), losses)
        return [
            Forecast(
                Scenarios(loss, quantile=self.quantile, by_instrument=partial(by_instrument, h)),
                window,
            )
            for h, loss in enumerate(losses)
        ]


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


def _tiled(z: Floats) -> Floats:
    padded = np.pad(z, ((0, 0), (0, -z.shape[1] % _TILE)))
    return np.ascontiguousarray(padded.reshape(len(z), -1, _TILE).transpose(1, 0, 2))


@simd.kernel
def _stock_losses(
    stock: Floats,
    interest: Floats,
    m: Floats,
    s: Floats,
    loadings: Floats,
    tiles: Floats,
    losses: Floats,
) -> None:
    """losses[h, d] = −interest − Σ e_i (e^(m_i + s_i·x_i) − 1), without storing the paths."""
    horizons, dates, paths = losses.shape
    x, total = np.empty(tiles.shape[1:]), np.empty(_TILE)
    for d in range(dates):
        for t in range(len(tiles)):
            np.dot(loadings[d], tiles[t], x)
            for h in range(horizons):
                for k in range(_TILE):
                    total[k] = interest[h, d]
                for i in range(len(x)):
                    money, mean, deviation = stock[d, i], m[h, d, i], s[h, d, i]
                    for k in range(_TILE):
                        total[k] += money * (simd.exp(mean + deviation * x[i, k]) - 1.0)
                out = losses[h, d, t * _TILE :]
                for k in range(min(_TILE, paths - t * _TILE)):
                    out[k] = -total[k]
