"""The bootstrap: h whole past days, drawn with replacement and compounded."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Literal

import numpy as np

from risk.arrays import Floats, Ints
from risk.books.book import Books, Shocks, blocks
from risk.distributions.losses import Scenarios
from risk.distributions.ranks import Quantile
from risk.market.moves import Window
from risk.models.base import Forecast, Model, Paths, Seed


class Bootstrap(Model):
    """A day is drawn for all risk factors at once, which keeps their correlations."""

    method: Literal["bootstrap"] = "bootstrap"
    paths: Paths = 8192
    seed: Seed = 0
    quantile: Quantile = "unbiased"

    def forecast(self, books: Books, horizons: Sequence[int]) -> list[Forecast]:
        window = self.look_back(books)

        def by_instrument(horizon: int, which: Ints) -> Floats:
            shocks = self._shocks(window.take([0]), horizon).only(which)
            return -books.pnl_by_instrument(shocks, horizon)

        forecasts = []
        for horizon in horizons:
            losses = np.empty((len(books), self.paths))
            for block in blocks(len(books), self.paths * books.stock.shape[1]):
                shocks = self._shocks(window.take(block), horizon)
                losses[block] = -books.take(block).pnl(shocks, horizon)
            split = partial(by_instrument, horizon)
            scenarios = Scenarios(losses, quantile=self.quantile, by_instrument=split)
            forecasts.append(Forecast(scenarios, window))
        return forecasts

    def _shocks(self, window: Window, horizon: int) -> Shocks:
        span, stocks = window.span, len(window.moves.stock)
        daily = np.concatenate([1 + window.moves.stock[:, span], window.moves.vol[:, span]])
        growth = np.ones((len(daily), len(window.end), self.paths))
        for day in range(horizon):
            age = (_uniforms(self.paths, self.seed, day) * window.count[:, None]).astype(np.int64)
            growth *= daily.take(window.end[:, None] - 1 - age - span.start, axis=1)
        growth = growth.transpose(1, 0, 2)
        return Shocks(growth[:, :stocks], window.vol_growth(growth[:, stocks:]))


@lru_cache(maxsize=512)
def _uniforms(paths: int, seed: int, day: int) -> Floats:
    """Evenly spread and shuffled, so that every past day is drawn about equally often."""
    return (np.random.default_rng([seed, day]).permutation(paths) + 0.5) / paths
